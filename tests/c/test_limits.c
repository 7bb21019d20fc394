/* A job past a limit is refused before its memory is asked for, and a watch can stop a long one. */
#define _POSIX_C_SOURCE 200809L
#include "allocations.h"
#include "fixtures.h"

#include <float.h>
#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define EXPECT_TOO_LARGE(call)                                                                                         \
    do {                                                                                                               \
        take_largest_request();                                                                                        \
        EXPECT_CODE(619, call);                                                                                        \
        EXPECT(strstr(CAUSE, "limit"));                                                                                \
        EXPECT(take_largest_request() < 1 << 20);                                                                      \
    } while (0)

TEST(too_many_status_cells)
{
    open_line("");
    start_csa();
    EXPECT_TOO_LARGE(CSAopen(0, 1, 100000));
    EXPECT_TOO_LARGE(CSAopen(0, 0.01f, INT_MAX));
    expect_csa_results();
    close_all();
}

TEST(too_many_readings)
{
    open_line("");
    start_csa();
    EXPECT_TOO_LARGE(CSAsetbinary(1e-4f, "readings.txt"));
    EXPECT_TOO_LARGE(CSAsetbinary(FLT_TRUE_MIN, "readings.txt"));
    expect_csa_results();
    close_all();
}

TEST(too_large_a_text_file)
{
    open_line("");
    start_csa();
    write_text("huge.txt", "0\n");
    EXPECT_OK(truncate("huge.txt", 3000000000)); /* A hole, which takes no space. */
    EXPECT_TOO_LARGE(CSAaddsensor(1, "huge.txt"));
    EXPECT_TOO_LARGE(CSAsetbinary(3600, "huge.txt"));
    expect_csa_results();
    close_all();
}

TEST(too_many_periods_to_solve)
{
    open_line("");
    EXPECT_OK(ENsettimeparam(EN_DURATION, 365 * 86400));
    EXPECT_OK(ENsettimeparam(EN_HYDSTEP, 1));
    EXPECT_OK(CSAopen(0, 3600, 24));
    EXPECT_TOO_LARGE(CSAhydraulics(EN_MASS));
    close_all();
}

TEST(too_many_periods_in_a_file)
{
    const int64_t header_bytes = 32, record_bytes = 4 * (2 + 2 * 3 + 3 * 2);
    open_line("");
    EXPECT_OK(truncate("net.hyd", header_bytes + 30000000 * record_bytes + 1));
    EXPECT_OK(BTXopen("net.hyd"));
    EXPECT_TOO_LARGE(BTXinit(1, 1e-6f));
    close_all();
}

TEST(too_many_impact_cells)
{
    open_line("[TIMES]\nDuration 2000");
    EXPECT_OK(BTXopen("net.hyd"));
    EXPECT_OK(BTXinit(1e-6f, 1e-6f));
    EXPECT_TOO_LARGE(BTXsim("End", 2000));
    EXPECT_OK(BTXsim("End", 4));
    close_all();
}

/* Each of 18 pairs of pipes doubles the number of paths, which are then too many to be sorted in one piece. */
TEST(a_long_list_of_paths_is_whole_and_in_order)
{
    enum {
        RUNGS = 18
    };
    FILE *file = fopen("net.inp", "w");
    fputs("[TIMES]\nDuration 100\n[RESERVOIRS]\nJ0 100\n[JUNCTIONS]\n", file);
    for (int rung = 1; rung <= RUNGS; rung++)
        fprintf(file, "J%d 0 %d\n", rung, 500 * (rung == RUNGS));
    fputs("[PIPES]\n", file);
    for (int pipe = 0; pipe < 2 * RUNGS; pipe++)
        fprintf(file, "P%d J%d J%d %d 12 120\n", pipe, pipe / 2, pipe / 2 + 1, 100 + pipe * pipe % 13);
    EXPECT(!fclose(file) && !ENopen("net.inp", "net.rpt", "") && !ENsolveH() && !ENsavehydfile("net.hyd"));
    int count, node;
    EXPECT(!BTXopen("net.hyd") && !BTXinit(1, 0) && !BTXsetinput("J0", EN_CONCEN) && !BTXsim("J18", 100));
    EXPECT(!BTXgetpathnumber(&count) && count == 1 << RUNGS);
    double total = 0;
    float delay, last_delay = 0, coefficient;
    for (int path = 1; path <= count; path++, total += coefficient, last_delay = delay)
        EXPECT(!BTXgetpathinfor(path, &node, &delay, &coefficient) && delay >= last_delay);
    EXPECT_NEAR(1, total);
    close_all();
}

static int stop_at_once(void *context, double done)
{
    (void)context, (void)done;
    return 1;
}

TEST(a_watch_stops_each_long_call)
{
    open_line("");
    start_btx();
    start_csa();
    btx_legacy_context()->call.watch = stop_at_once;
    EXPECT_CODE(620, BTXinit(1, 1e-6f));
    EXPECT_CODE(620, CSAhydraulics(EN_MASS));
    EXPECT_CODE(620, CSAsetbinary(3600, "readings.txt"));
    EXPECT_CODE(620, CSAupdate());
    EXPECT(access("Smatrix.txt", F_OK) != 0);
    btx_legacy_context()->call.watch = NULL;
    expect_btx_results();
    expect_csa_results();
    close_all();
}
