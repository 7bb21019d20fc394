/* A program as written for the Water Security Toolkit's CSA. Compile it with CSA_WST defined.
 *
 * usage: wst_example MODEL SENSOR_COUNT SENSOR_FILE MEASUREMENT_FILE HOURS PREFIX
 * Prints the number of possible sources, the first one's index, and its first six cells.
 */
#include "csa.h"
#include "epanet2.h"

#include "check.h"

enum {
    CELLS = 6
};

int main(int argc, char **argv)
{
    if (argc != 7) return EXIT_FAILURE;
    int count, first, cells[CELLS];
    char id[32];

    CHECK(ENopen(argv[1], "net.rpt", ""));
    CHECK(CSAopen(0.0, 3600.0, 24.0f, (float)atof(argv[5])));
    CHECK(CSAhydraulics(EN_MASS));
    CHECK(CSAaddsensor(atoi(argv[2]), argv[3]));
    CHECK(CSAsetbinary(3600.0, argv[4]));
    CHECK(CSAupdate(argv[6]));
    CHECK(CSAcandidates(argv[6]));

    CHECK(CSAlocations(&count, &first, 1));
    CHECK(ENgetnodeid(first, id));
    CHECK(CSAout(id, cells, CELLS));
    printf("%d %d", count, first);
    for (int cell = 0; cell < CELLS; cell++)
        printf(" %d", cells[cell]);
    putchar('\n');

    CHECK(CSAclose());
    CHECK(ENclose());
    return EXIT_SUCCESS;
}
