/* A program as written for CSA 1.0: turns hourly readings into Smatrix.txt and candidates.txt.
 *
 * usage: csa_example MODEL SENSOR_COUNT SENSOR_FILE MEASUREMENT_FILE
 */
#include "csa.h"
#include "epanet2.h"
#include "epanetbtx.h"

#include "check.h"

int main(int argc, char **argv)
{
    if (argc != 5) return EXIT_FAILURE;
    const float hourly = 3600.0f;
    const int frame_hours = 24;

    CHECK(ENopen(argv[1], "net.rpt", ""));
    CHECK(CSAopen(1e-10, hourly, frame_hours));
    CHECK(CSAhydraulics(EN_MASS));
    CHECK(CSAaddsensor(atoi(argv[2]), argv[3]));
    CHECK(CSAsetbinary(hourly, argv[4]));
    CHECK(CSAupdate());
    CHECK(CSAcandidates());
    CHECK(CSAclose());
    CHECK(ENclose());
    return EXIT_SUCCESS;
}
