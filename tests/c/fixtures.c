#include "fixtures.h"

#include <stdio.h>
#include <string.h>

/* The pipes hold 45 and 25 m3. */
const char LINE[] = "[JUNCTIONS]\nMid 0 10\nEnd 0 20\n[RESERVOIRS]\nR 100\n"
                    "[PIPES]\nUpper R Mid 1432.3945 200 120\nLower Mid End 795.7747 200 120\n"
                    "[TIMES]\nDuration 4\n[OPTIONS]\nUnits CMH\n";

/* End's reading at hour h speaks of End in cell h, Mid in cell h - 2 and R in cell h - 3. Only the last is positive. */
const char LINE_SMATRIX[] = "1.00\n0\t0\t\n0\t-1\t\n0\t0\t\n"
                            "2.00\n-1\t0\t0\t\n0\t-1\t-1\t\n0\t0\t0\t\n"
                            "3.00\n-1\t0\t0\t\n-1\t-1\t-1\t\n0\t0\t0\t\n"
                            "4.00\n1\t0\t0\t\n-1\t-1\t1\t\n0\t0\t0\t\n";
const char LINE_CANDIDATES[] = "  0.00\t0\t0\n  1.00\t0\t1\n  2.00\t0\t3\n  3.00\t0\t4\n  4.00\t2\t2\n";

void write_file(const char *path, const void *bytes, size_t size)
{
    FILE *file = fopen(path, "wb");
    EXPECT(file && fwrite(bytes, 1, size, file) == size && !fclose(file));
}

void write_text(const char *path, const char *text)
{
    write_file(path, text, strlen(text));
}

void read_file(const char *path, file_content *content)
{
    FILE *file = fopen(path, "rb");
    EXPECT(file);
    content->size = fread(content->bytes, 1, sizeof content->bytes - 1, file);
    content->bytes[content->size] = 0;
    EXPECT(feof(file) && !fclose(file));
}

bool file_holds(const char *path, const char *text)
{
    static file_content content;
    read_file(path, &content);
    return content.size == strlen(text) && !memcmp(content.bytes, text, content.size);
}

static void open_and_solve(const char *path)
{
    EXPECT_OK(ENopen(path, "net.rpt", ""));
    EXPECT_OK(ENsolveH());
    EXPECT_OK(ENsavehydfile("net.hyd"));
}

void open_line(const char *more)
{
    char text[2048];
    snprintf(text, sizeof text, "%s%s\n", LINE, more);
    write_text("net.inp", text);
    open_and_solve("net.inp");
}

void open_village(void)
{
    open_and_solve("../village.inp");
}

void close_all(void)
{
    EXPECT_OK(BTXclose());
    EXPECT_OK(CSAclose());
    EXPECT_OK(ENclose());
}

btx_model *solved_model(void)
{
    btx_epanet *epanet;
    btx_model *model;
    EXPECT_OK(btx_epanet_bind(NULL, NULL, &epanet, NULL));
    EXPECT_OK(btx_model_create(epanet, NULL, &model, NULL));
    EXPECT_OK(btx_model_solve(model, epanet, NULL, 1e99, NULL));
    btx_epanet_free(epanet);
    return model;
}

void start_btx(void)
{
    EXPECT_OK(BTXopen("net.hyd"));
    EXPECT_OK(BTXinit(1, 1e-6f));
    EXPECT_OK(BTXsetinput("R", EN_CONCEN));
    EXPECT_OK(BTXsetinputstrength("R", (float[]){2}, 1, 1));
    EXPECT_OK(BTXsim("End", 4));
}

void expect_btx_results(void)
{
    float concentration, impacts[3], delay, coefficient;
    int paths, end_node, passed;
    EXPECT_OK(BTXout(&concentration));
    EXPECT_OK(BTXgetimpact("R", impacts, 3));
    EXPECT_OK(BTXgetpathnumber(&paths));
    EXPECT_OK(BTXgetpathinfor(1, &end_node, &delay, &coefficient));
    EXPECT_OK(BTXpipeinpath("Upper", &passed));
    EXPECT_NEAR(2, concentration);
    EXPECT_NEAR(1, impacts[1]);
    EXPECT_NEAR(2.75, delay);
    EXPECT_NEAR(1, coefficient);
    EXPECT(impacts[0] == 0 && impacts[2] == 0 && paths == 1 && end_node == 3 && passed == 1);
}

void write_csa_inputs(void)
{
    write_text("sensors.txt", "End\n");
    write_text("readings.txt", "0\n0\n0\n1\n");
}

void start_csa(void)
{
    write_csa_inputs();
    EXPECT_OK(CSAopen(1e-10, 3600, 3));
    EXPECT_OK(CSAhydraulics(EN_MASS));
    EXPECT_OK(CSAaddsensor(1, "sensors.txt"));
    EXPECT_OK(CSAsetbinary(3600, "readings.txt"));
}

void expect_csa_results(void)
{
    remove("Smatrix.txt");
    remove("candidates.txt");
    EXPECT_OK(CSAupdate());
    EXPECT_OK(CSAcandidates());
    EXPECT(file_holds("Smatrix.txt", LINE_SMATRIX));
    EXPECT(file_holds("candidates.txt", LINE_CANDIDATES));
}
