/* Both example programs, built with the sanitizers. They report any fault on stderr, which fails the test. */
#include "fixtures.h"

#include <stdio.h>
#include <stdlib.h>

static void run_example(const char *name, const char *arguments)
{
    char command[256];
    snprintf(command, sizeof command, "../%s %s >printed.txt", name, arguments);
    EXPECT_OK(system(command));
}

TEST(the_btx_example)
{
    write_text("net.inp", LINE);
    run_example("btx_example", "net.inp R End Upper");
    double hour, concentration, delay;
    FILE *printed = fopen("printed.txt", "r");
    for (int expected = 25; expected <= 48; expected++) {
        EXPECT(fscanf(printed, "%lf %lf 1 1 3 %lf %*[^\n]", &hour, &concentration, &delay) == 3);
        EXPECT_NEAR(expected, hour);
        EXPECT_NEAR(2, concentration);
        EXPECT_NEAR(2.75, delay);
    }
    fclose(printed);
}

/* With a frame of 24 hours, R's cell 0 is in the window at hour 3, and its cell 1 at hour 4. */
TEST(the_csa_example)
{
    write_text("net.inp", LINE);
    write_csa_inputs();
    run_example("csa_example", "net.inp 1 sensors.txt readings.txt");
    EXPECT(file_holds("candidates.txt", "  0.00\t0\t0\n  1.00\t0\t1\n  2.00\t0\t3\n  3.00\t0\t6\n  4.00\t3\t6\n"));
}
