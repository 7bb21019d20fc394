/* Each allocation fails in turn. The call must give 601, leak nothing, and work when it is made again. */
#include "allocations.h"
#include "fixtures.h"

#include <stdio.h>
#include <string.h>

#define VILLAGE_NODES 11
#define QUERIES 12

static int refusals;

static void expect_refusal(const char *call, int code)
{
    if (!restore_allocations() || code != BTX_NO_MEMORY) fail_test(__FILE__, __LINE__, "%s gave %d", call, code);
    refusals++;
}

#define RETRYING(call)                                                                                                 \
    for (int code; (code = (call)) != BTX_OK && code != BTX_INITIAL_WATER;)                                            \
    expect_refusal(#call, code)

/* `work` sums up its results in a number, which must not depend on a failure on the way. */
static void fail_each_allocation(double (*work)(void), long least_refusals)
{
    open_village();
    double undisturbed = work();
    EXPECT(undisturbed > 0);
    for (int for_good = 0; for_good < 2; for_good++) {
        refusals = 0;
        for (long granted = 0;; granted++) {
            note_case("allocation %ld fails%s", granted, for_good ? ", and all after it" : "");
            fail_allocation_after(granted, for_good);
            double result = work();
            bool has_failed = restore_allocations();
            EXPECT(result == undisturbed);
            EXPECT(live_blocks() == 0);
            if (!has_failed) break;
        }
        EXPECT(refusals >= least_refusals);
    }
    close_all();
}

static double btx_calls(void)
{
    float concentration, impacts[12], delay, coefficient;
    int paths, end_node, passed;
    RETRYING(BTXopen("net.hyd"));
    RETRYING(BTXinit(0.1f, 1e-6f));
    RETRYING(BTXsetinput("R", EN_CONCEN));
    RETRYING(BTXsetinputstrength("R", (float[]){2, 1}, 2, 1));
    RETRYING(BTXsetinput("A", EN_MASS));
    RETRYING(BTXsim("D", 10));
    RETRYING(BTXgetpathnumber(&paths));
    RETRYING(BTXgetpathinfor(paths, &end_node, &delay, &coefficient));
    RETRYING(BTXpipeinpath("ToFifo", &passed));
    RETRYING(BTXout(&concentration));
    RETRYING(BTXgetimpact("A", impacts, 12));
    EXPECT_OK(BTXclose());
    return (double)concentration + impacts[11] + delay + coefficient + paths + end_node + passed;
}

TEST(no_memory_in_btx_calls)
{
    fail_each_allocation(btx_calls, 25);
}

static double weighted_sum(const void *bytes, size_t size)
{
    double sum = 0;
    for (size_t i = 0; i < size; i++)
        sum += (double)(i + 1) * ((const unsigned char *)bytes)[i];
    return sum;
}

static double csa_calls(void)
{
    static file_content matrix;
    write_file("sensors.txt",
               "\xFF\xFE"
               "D\0 \0B\0",
               8);
    write_text("readings.txt", "0 0\n1 0\n1 1\n0 1\n");
    RETRYING(CSAopen(1e-10, 3600, 6));
    RETRYING(CSAhydraulics(EN_MASS));
    RETRYING(CSAaddsensor(2, "sensors.txt"));
    RETRYING(CSAsetbinary(3 * 3600, "readings.txt"));
    RETRYING(CSAupdate());
    RETRYING(CSAcandidates());
    EXPECT_OK(CSAclose());
    read_file("Smatrix.txt", &matrix);
    EXPECT(!remove("Smatrix.txt"));
    return weighted_sum(matrix.bytes, matrix.size);
}

TEST(no_memory_in_csa_calls)
{
    fail_each_allocation(csa_calls, 40);
}

static int keep_sum(void *sums, size_t query, const btx_trace *trace)
{
    double sum = trace->from_sources + (double)(trace->origin_count + trace->hop_count + trace->link_count);
    for (size_t i = 0; i < trace->impact_count; i++)
        sum += trace->impacts[i].value;
    ((double *)sums)[query] = sum;
    return 0;
}

static double handle_calls(void)
{
    btx_epanet *epanet;
    btx_model *model;
    csa_status *status;
    int nodes[QUERIES];
    double times[QUERIES], sums[QUERIES];
    csa_reading readings[QUERIES];
    for (int i = 0; i < QUERIES; i++)
        readings[i] = (csa_reading){times[i] = (12 - 0.3 * i) * HOUR, nodes[i] = i % VILLAGE_NODES, i % 3 > 0};
    signed char inputs[VILLAGE_NODES], cells[VILLAGE_NODES * 6];
    memset(inputs, BTX_FLOWPACED, sizeof inputs);
    int lists = BTX_REACT | BTX_LIST_ORIGINS | BTX_LIST_LINKS | BTX_SPLIT_PATHS;
    const btx_settings settings = {.step = 600, .threshold = 1e-4, .inputs = inputs, .flags = lists};
    const csa_settings window = {.step = HOUR, .threshold = 1e-6, .frame = 6, .source_type = BTX_MASS, .threads = 3};

    RETRYING(btx_epanet_bind(NULL, NULL, &epanet, NULL));
    RETRYING(btx_model_create(epanet, NULL, &model, NULL));
    RETRYING(btx_model_solve(model, epanet, NULL, 3 * HOUR, NULL));
    RETRYING(btx_model_solve(model, epanet, NULL, 12 * HOUR, NULL));
    RETRYING(btx_track_batch(model, &settings, nodes, times, QUERIES, 3, keep_sum, sums, NULL));
    btx_tracker *tracker;
    btx_trace routes;
    RETRYING(btx_tracker_create(model, &tracker, NULL));
    RETRYING(btx_track_routes(tracker, &settings, nodes[1], times[1], 1e-3, &routes, NULL));
    btx_tracker_free(tracker);
    RETRYING(csa_status_create(model, &window, &status, NULL));
    RETRYING(csa_status_add(status, readings, QUERIES, NULL));
    csa_status_copy(status, cells);
    csa_status_free(status);
    btx_model_free(model);
    btx_epanet_free(epanet);
    return weighted_sum(sums, sizeof sums) + weighted_sum(cells, sizeof cells);
}

TEST(no_memory_in_handle_calls_on_threads)
{
    fail_each_allocation(handle_calls, 40);
}

static double forward_calls(void)
{
    btx_epanet *epanet;
    btx_model *model;
    btx_arrival arrivals[VILLAGE_NODES];
    btx_injection pulses[200];
    RETRYING(btx_epanet_bind(NULL, NULL, &epanet, NULL));
    RETRYING(btx_model_create(epanet, NULL, &model, NULL));
    RETRYING(btx_model_solve(model, epanet, NULL, 12 * HOUR, NULL));
    /* So many that the slugs and the profiles must grow. */
    for (size_t i = 0; i < COUNT(pulses); i++)
        pulses[i] = (btx_injection){btx_node_index(model, "R"), BTX_MASS, 20.0 * i, 20.0 * i + 10, 1000};
    const btx_settings settings = {.step = 4, .threshold = 1e-8, .flags = BTX_REACT};
    btx_plume plume = {.until = 12 * HOUR, .arrivals = arrivals};
    RETRYING(btx_spread(model, &settings, pulses, COUNT(pulses), &plume, NULL));
    btx_model_free(model);
    btx_epanet_free(epanet);
    return weighted_sum(arrivals, sizeof arrivals);
}

TEST(no_memory_in_forward_tracking)
{
    fail_each_allocation(forward_calls, 30);
}

TEST(no_threads_to_be_had)
{
    open_village();
    double with_threads = handle_calls();
    deny_threads(true);
    EXPECT(handle_calls() == with_threads);
    close_all();
}

TEST(no_memory_keeps_the_earlier_analysis)
{
    open_line("");
    start_btx();
    start_csa();
    fail_allocation_after(0, true);
    EXPECT_CODE(601, BTXinit(2, 1e-6f));
    EXPECT_CODE(601, BTXsetinputstrength("R", (float[]){5}, 1, 1));
    EXPECT_CODE(601, CSAopen(1, 600, 1));
    EXPECT_CODE(601, CSAhydraulics(EN_FLOWPACED));
    EXPECT_CODE(601, CSAaddsensor(1, "sensors.txt"));
    EXPECT_CODE(601, CSAsetbinary(7200, "readings.txt"));
    restore_allocations();
    expect_btx_results();
    expect_csa_results();
    fail_allocation_after(0, true);
    close_all();
}
