/* Seeded walks through the 2009 calls. A plain model of the state says which code and result each call must give. */
#include "fixtures.h"

#include <stdint.h>
#include <stdio.h>

#define STEPS 3000

typedef struct {
    bool has_model;
    struct {
        bool is_open, is_ready, has_input, has_strength, has_sample;
    } btx;
    struct {
        bool is_open, has_flows, has_sensors, has_readings, is_updated;
    } csa;
    int results; /* How often a call gave one, to show that the walk gets that far. */
} state;

static uint32_t next_random(uint32_t bound)
{
    static uint64_t seed = 1;
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(seed >> 33) % bound;
}

static int unless(bool condition, int code)
{
    return condition ? 0 : code;
}

static void open_or_close_model(state *now)
{
    EXPECT_OK(now->has_model ? ENclose() : ENopen("net.inp", "net.rpt", ""));
    now->has_model = !now->has_model;
}

static void btx_open(state *now)
{
    EXPECT_CODE(unless(now->has_model, 102), BTXopen("net.hyd"));
    if (now->has_model) now->btx = (state){.btx.is_open = true}.btx;
}

static void btx_init(state *now)
{
    int code = now->btx.is_open ? unless(now->has_model, 102) : 611;
    EXPECT_CODE(code, BTXinit(1, 1e-6f));
    if (!code) now->btx = (state){.btx = {.is_open = true, .is_ready = true}}.btx;
}

static void btx_set_input(state *now)
{
    EXPECT_CODE(unless(now->btx.is_ready, 611), BTXsetinput("R", EN_CONCEN));
    now->btx.has_input = now->btx.is_ready;
}

static void btx_set_strength(state *now)
{
    EXPECT_CODE(now->btx.is_ready ? unless(now->btx.has_input, 606) : 611,
                BTXsetinputstrength("R", (float[]){2}, 1, 1));
    now->btx.has_strength = now->btx.has_input;
}

static void btx_sim(state *now)
{
    bool is_good = next_random(5);
    EXPECT_CODE(now->btx.is_ready ? unless(is_good, 609) : 611, BTXsim("End", is_good ? 4 : 5));
    now->btx.has_sample = now->btx.is_ready && is_good;
}

static void btx_out(state *now)
{
    float concentration = -1;
    EXPECT_CODE(unless(now->btx.has_sample, 611), BTXout(&concentration));
    EXPECT_NEAR(now->btx.has_sample ? 2 * now->btx.has_strength : -1, concentration);
    now->results += concentration > 0;
}

static void btx_impacts(state *now)
{
    float impacts[2] = {-1, -1};
    int code = now->btx.is_ready && !now->btx.has_input ? 606 : unless(now->btx.has_sample, 611);
    EXPECT_CODE(code, BTXgetimpact("R", impacts, 2));
    EXPECT_NEAR(code ? -1 : 1, impacts[1]);
}

static void btx_path_count(state *now)
{
    int count = -1;
    EXPECT_CODE(unless(now->btx.has_sample, 611), BTXgetpathnumber(&count));
    EXPECT(count == (now->btx.has_sample ? 1 : -1));
}

static void btx_path(state *now)
{
    int node = -1;
    float delay = -1, coefficient = -1;
    EXPECT_CODE(unless(now->btx.has_sample, 611), BTXgetpathinfor(1, &node, &delay, &coefficient));
    EXPECT_NEAR(now->btx.has_sample ? 2.75 : -1, delay);
    EXPECT_NEAR(now->btx.has_sample ? now->btx.has_input : -1, coefficient);
}

static void btx_pipe(state *now)
{
    int passed = -1;
    EXPECT_CODE(unless(now->btx.has_sample, 611), BTXpipeinpath("Upper", &passed));
    EXPECT(passed == (now->btx.has_sample ? 1 : -1));
}

static void btx_close(state *now)
{
    EXPECT_OK(BTXclose());
    now->btx = (state){0}.btx;
}

static void csa_open(state *now)
{
    EXPECT_CODE(unless(now->has_model, 102), CSAopen(1e-10, 3600, 3));
    if (now->has_model) now->csa = (state){.csa.is_open = true}.csa;
}

static void csa_hydraulics(state *now)
{
    int code = now->csa.is_open ? unless(now->has_model, 102) : 611;
    EXPECT_CODE(code, CSAhydraulics(EN_MASS));
    if (code) return;
    now->csa.has_flows = true;
    now->csa.is_updated = false;
}

static void csa_sensors(state *now)
{
    EXPECT_CODE(unless(now->csa.is_open, 611), CSAaddsensor(1, "sensors.txt"));
    now->csa.has_sensors = now->csa.is_open;
    now->csa.has_readings = now->csa.is_updated = false;
}

static void csa_readings(state *now)
{
    EXPECT_CODE(unless(now->csa.has_sensors, 611), CSAsetbinary(3600, "readings.txt"));
    now->csa.has_readings = now->csa.has_sensors;
    now->csa.is_updated = false;
}

static void csa_update(state *now)
{
    now->csa.is_updated = now->csa.has_flows && now->csa.has_readings;
    EXPECT_CODE(unless(now->csa.is_updated, 611), CSAupdate());
    EXPECT(!now->csa.is_updated || file_holds("Smatrix.txt", LINE_SMATRIX));
    EXPECT(!remove("Smatrix.txt") == now->csa.is_updated);
}

static void csa_candidates(state *now)
{
    EXPECT_CODE(unless(now->csa.is_updated, 611), CSAcandidates());
    EXPECT(!now->csa.is_updated || file_holds("candidates.txt", LINE_CANDIDATES));
    EXPECT(!remove("candidates.txt") == now->csa.is_updated);
    now->results += now->csa.is_updated;
}

static void csa_results(state *now)
{
    int cells[3] = {0}, count = -1, first = -1;
    EXPECT_CODE(unless(now->csa.is_updated, 611), CSAout("Mid", cells, 3));
    EXPECT_CODE(unless(now->csa.is_updated, 611), CSAlocations(&count, &first, 1));
    EXPECT(!now->csa.is_updated || (cells[1] == CSA_SAFE && cells[2] == CSA_UNSAFE && count == 2 && first == 1));
}

static void csa_close(state *now)
{
    EXPECT_OK(CSAclose());
    now->csa = (state){0}.csa;
}

typedef void (*step)(state *);

/* Half of the steps take the manual's next call, or the walk would seldom reach a result. */
static void walk(const step *steps, uint32_t count)
{
    open_line("");
    write_csa_inputs();
    state now = {.has_model = true};
    for (uint32_t taken = 0, choice = 0; taken < STEPS; taken++) {
        choice = next_random(2) ? (choice + 1) % count : next_random(count);
        note_case("step %u, call %u", taken, choice);
        if (!next_random(now.has_model ? 40 : 8)) open_or_close_model(&now);
        steps[choice](&now);
    }
    EXPECT(now.results >= 3);
    if (!now.has_model) open_or_close_model(&now);
    close_all();
}

#define BTX_STEPS                                                                                                      \
    btx_open, btx_init, btx_set_input, btx_set_strength, btx_sim, btx_out, btx_impacts, btx_path_count, btx_path,      \
        btx_pipe, btx_close
#define CSA_STEPS                                                                                                      \
    csa_open, csa_hydraulics, csa_sensors, csa_readings, csa_update, csa_candidates, csa_results, csa_close

TEST(btx_calls_in_any_order)
{
    const step steps[] = {BTX_STEPS};
    walk(steps, COUNT(steps));
}

TEST(csa_calls_in_any_order)
{
    const step steps[] = {CSA_STEPS};
    walk(steps, COUNT(steps));
}

TEST(btx_and_csa_calls_mixed)
{
    const step steps[] = {BTX_STEPS, CSA_STEPS};
    walk(steps, COUNT(steps));
}

TEST(calls_before_any_model)
{
    EXPECT_CODE(102, BTXopen("net.hyd"));
    EXPECT_CODE(102, CSAopen(1e-10, 3600, 3));
    EXPECT_OK(BTXclose());
    EXPECT_OK(CSAclose());
}

TEST(csa_while_the_program_has_the_solver_open)
{
    long time;
    open_line("");
    EXPECT(!ENopenH() && !ENinitH(0) && !ENrunH(&time) && !ENnextH(&time));
    start_csa();
    expect_csa_results();
    close_all();
}

TEST(handle_calls_before_the_flows)
{
    btx_epanet *epanet;
    btx_model *model;
    btx_tracker *tracker;
    csa_status *status;
    btx_trace trace;
    const btx_settings settings = {.step = HOUR, .threshold = 1e-6};
    const csa_reading reading = {4 * HOUR, 1, true};
    open_line("");
    EXPECT_OK(btx_epanet_bind(NULL, NULL, &epanet, NULL));
    EXPECT_OK(btx_model_create(epanet, NULL, &model, NULL));
    EXPECT_OK(btx_tracker_create(model, &tracker, NULL));
    EXPECT_OK(
        csa_status_create(model, &(csa_settings){.step = HOUR, .frame = 3, .source_type = BTX_MASS}, &status, NULL));
    btx_model_forget(model, HOUR);
    EXPECT_CODE(611, btx_track(tracker, &settings, 1, 4 * HOUR, &trace, NULL));
    EXPECT_CODE(611, csa_status_add(status, &reading, 1, NULL));
    EXPECT_CODE(611, btx_model_make_steady(model, NULL));

    EXPECT_OK(btx_model_solve(model, epanet, NULL, HOUR, NULL));
    EXPECT_CODE(609, btx_track(tracker, &settings, 1, 4 * HOUR, &trace, NULL));
    for (int twice = 0; twice < 2; twice++)
        EXPECT_OK(btx_model_solve(model, epanet, NULL, 4 * HOUR, NULL));
    EXPECT_OK(btx_track(tracker, &settings, 1, 4 * HOUR, &trace, NULL));
    EXPECT_NEAR(1, trace.from_sources);
    EXPECT_OK(csa_status_add(status, &reading, 1, NULL));

    EXPECT_CODE(602, btx_model_read(model, "absent.hyd", NULL));
    EXPECT_OK(btx_model_read(model, "net.hyd", NULL));
    btx_model_forget(model, 2 * HOUR);
    EXPECT_OK(btx_track(tracker, &settings, 1, 4 * HOUR, &trace, NULL));
    EXPECT_NEAR(1, trace.beyond_horizon);

    csa_status_free(status);
    btx_tracker_free(tracker);
    btx_model_free(model);
    btx_epanet_free(epanet);
    close_all();
}

TEST(solving_after_the_program_opened_another_model)
{
    btx_epanet *epanet;
    btx_model *model;
    open_line("");
    EXPECT_OK(btx_epanet_bind(NULL, NULL, &epanet, NULL));
    EXPECT_OK(btx_model_create(epanet, NULL, &model, NULL));
    EXPECT_OK(ENclose());
    EXPECT_CODE(102, btx_model_solve(model, epanet, NULL, 4 * HOUR, NULL));
    open_village();
    EXPECT_CODE(611, btx_model_solve(model, epanet, NULL, 4 * HOUR, NULL));
    btx_model_free(model);
    btx_epanet_free(epanet);
    close_all();
}
