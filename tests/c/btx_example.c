/* A program as written for BTX 1.0: follows a day of hourly samples back to one dosing point.
 *
 * usage: btx_example MODEL SOURCE OUTPUT PIPE
 * Prints a line for each sample: hour, concentration, whether PIPE was passed, number of paths,
 * the quickest path's end node, delay and coefficient, then the impacts.
 */
#include "epanetbtx.h"

#include "check.h"
#include "epanet2.h"

#ifndef RUN_HOURS
#define RUN_HOURS 48
#endif

static void report(float hour, char *source, char *pipe)
{
    float concentration, delay, coefficient, impacts[RUN_HOURS];
    int passed, path_count, end_node;

    CHECK(BTXout(&concentration));
    CHECK(BTXgetimpact(source, impacts, RUN_HOURS));
    CHECK(BTXgetpathnumber(&path_count));
    CHECK(BTXgetpathinfor(1, &end_node, &delay, &coefficient));
    CHECK(BTXpipeinpath(pipe, &passed));

    printf("%g %g %d %d %d %g %g", hour, concentration, passed, path_count, end_node, delay, coefficient);
    for (int cell = 0; cell < RUN_HOURS; cell++)
        printf(" %g", impacts[cell]);
    putchar('\n');
}

int main(int argc, char **argv)
{
    if (argc != 5) return EXIT_FAILURE;
    char *model = argv[1], *source = argv[2], *output = argv[3], *pipe = argv[4];
    float dose = 2.0f;

    CHECK(ENopen(model, "net.rpt", ""));
    CHECK(ENsettimeparam(EN_DURATION, RUN_HOURS * 3600L));
    CHECK(ENsolveH());
    CHECK(ENsavehydfile("net.hyd"));

    CHECK(BTXopen("net.hyd"));
    CHECK(BTXinit(1.0f, 1e-6f));
    CHECK(BTXsetinput(source, EN_SETPOINT));
    CHECK(BTXsetinputstrength(source, &dose, 1, 1.0f));
    for (int hour = RUN_HOURS - 23; hour <= RUN_HOURS; hour++) {
        int tracked = BTXsim(output, (float)hour);
        if (tracked != 604) CHECK(tracked); /* 604 is a warning. */
        report((float)hour, source, pipe);
    }

    CHECK(BTXclose());
    CHECK(ENclose());
    return EXIT_SUCCESS;
}
