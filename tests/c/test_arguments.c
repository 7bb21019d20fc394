/* Null pointers, numbers that make no sense and long IDs: each gives its code, and does no harm. */
#include "fixtures.h"

#include <float.h>
#include <limits.h>
#include <math.h>
#include <string.h>

static const float NOT_A_STEP[] = {0, -0.0f, -1, NAN, INFINITY, -INFINITY, -FLT_MAX};

static const char *repeated(char letter, size_t length)
{
    static char text[100001];
    memset(text, letter, length);
    text[length] = '\0';
    return text;
}

TEST(null_pointers_in_btx_calls)
{
    int whole;
    float real = 1;
    open_line("");
    start_btx();
    EXPECT_CODE(612, BTXopen(NULL));
    EXPECT_CODE(612, BTXsetinput(NULL, EN_CONCEN));
    EXPECT_CODE(612, BTXsetinputstrength(NULL, &real, 1, 1));
    EXPECT_CODE(612, BTXsetinputstrength("R", NULL, 1, 1));
    EXPECT_CODE(612, BTXout(NULL));
    EXPECT_CODE(612, BTXgetimpact(NULL, &real, 1));
    EXPECT_CODE(612, BTXgetimpact("R", NULL, 1));
    EXPECT_CODE(612, BTXgetpathnumber(NULL));
    EXPECT_CODE(612, BTXgetpathinfor(1, NULL, &real, &real));
    EXPECT_CODE(612, BTXgetpathinfor(1, &whole, NULL, &real));
    EXPECT_CODE(612, BTXgetpathinfor(1, &whole, &real, NULL));
    EXPECT_CODE(612, BTXpipeinpath(NULL, &whole));
    EXPECT_CODE(612, BTXpipeinpath("Upper", NULL));
    expect_btx_results();
    EXPECT_CODE(612, BTXsim(NULL, 4));
    EXPECT_OK(BTXsim("End", 4));
    expect_btx_results();
    close_all();
}

TEST(bad_numbers_in_btx_calls)
{
    int whole;
    float real = 1;
    open_line("");
    start_btx();
    for (size_t i = 0; i < COUNT(NOT_A_STEP); i++) {
        note_case("step %g", NOT_A_STEP[i]);
        EXPECT_CODE(612, BTXinit(NOT_A_STEP[i], 1e-6f));
        EXPECT_CODE(612, BTXsetinputstrength("R", &real, 1, NOT_A_STEP[i]));
    }
    const float thresholds[] = {-1e-6f, 1, NAN, INFINITY}, hours[] = {-1, 4.01f, NAN, INFINITY, -INFINITY, FLT_MAX};
    const int indices[] = {INT_MIN, -1, 4, INT_MAX};
    for (size_t i = 0; i < 4; i++) {
        note_case("value %zu", i);
        EXPECT_CODE(612, BTXinit(1, thresholds[i]));
        EXPECT_CODE(605, BTXsetinput("R", indices[i]));
        EXPECT_CODE(610, BTXgetpathinfor(indices[i], &whole, &real, &real));
    }
    EXPECT_CODE(612, BTXinit(FLT_MIN, 1e-6f));
    EXPECT_CODE(612, BTXsetinputstrength("R", &real, INT_MIN, 1));
    EXPECT_CODE(612, BTXsetinputstrength("R", (float[]){1, INFINITY}, 2, 1));
    EXPECT_CODE(612, BTXgetimpact("R", &real, INT_MIN));
    EXPECT_OK(BTXgetimpact("R", &real, 0));
    EXPECT(real == 1);
    expect_btx_results();
    for (size_t i = 0; i < COUNT(hours); i++)
        EXPECT_CODE(609, BTXsim("End", hours[i]));
    EXPECT_OK(BTXsim("End", 4));
    expect_btx_results();
    close_all();
}

TEST(extreme_but_valid_numbers_in_btx_calls)
{
    const float steps[] = {1e-6f, 1e9f, FLT_MAX}, thresholds[] = {0, FLT_MIN, 0.999f};
    const float pattern_steps[] = {FLT_TRUE_MIN, 1, FLT_MAX};
    open_line("");
    EXPECT_OK(BTXopen("net.hyd"));
    for (int i = 0; i < 27; i++) {
        note_case("step %g, threshold %g, pattern step %g", steps[i % 3], thresholds[i / 3 % 3], pattern_steps[i / 9]);
        float concentration;
        EXPECT_OK(BTXinit(steps[i % 3], thresholds[i / 3 % 3]));
        EXPECT_OK(BTXsetinput("R", EN_CONCEN));
        EXPECT_OK(BTXsetinputstrength("R", (float[]){2, 2, 2}, 3, pattern_steps[i / 9]));
        EXPECT_OK(BTXsim("End", 4));
        EXPECT_OK(BTXout(&concentration));
        EXPECT_NEAR(2, concentration);
    }
    close_all();
}

TEST(long_and_odd_ids)
{
    const size_t lengths[] = {0, 31, 32, 33, 255, 256, 1023, 1024, 100000};
    int whole;
    float real = 1;
    open_line("");
    start_btx();
    start_csa();
    for (size_t i = 0; i < COUNT(lengths); i++) {
        note_case("%zu bytes", lengths[i]);
        const char *id = repeated(i % 2 ? '%' : '\xE9', lengths[i]);
        EXPECT_CODE(607, BTXsetinput(id, EN_MASS));
        EXPECT_CODE(607, BTXsetinputstrength(id, &real, 1, 1));
        EXPECT_CODE(607, BTXgetimpact(id, &real, 1));
        EXPECT_CODE(608, BTXpipeinpath(id, &whole));
        EXPECT_CODE(607, BTXsim(id, 4));
        EXPECT_CODE(602, BTXopen(id));
        EXPECT_CODE(616, CSAaddsensor(1, id));
        EXPECT_CODE(616, CSAsetbinary(3600, id));
        write_text("bad.txt", id);
        EXPECT_CODE(lengths[i] ? 607 : 617, CSAaddsensor(1, "bad.txt"));
        EXPECT_CODE(617, CSAsetbinary(3600, "bad.txt"));
        EXPECT(strstr(CAUSE, "bad.txt, line 1"));
    }
    EXPECT_OK(BTXsim("End", 4));
    expect_btx_results();
    expect_csa_results();
    close_all();
}

TEST(bad_arguments_in_csa_calls)
{
    open_line("");
    start_csa();
    for (size_t i = 0; i < COUNT(NOT_A_STEP); i++) {
        note_case("step %g", NOT_A_STEP[i]);
        EXPECT_CODE(612, CSAopen(1e-10, NOT_A_STEP[i], 3));
        EXPECT_CODE(612, CSAsetbinary(NOT_A_STEP[i], "readings.txt"));
    }
    EXPECT_CODE(612, CSAopen(NAN, 3600, 3));
    EXPECT_CODE(612, CSAopen(-1, 3600, 3));
    EXPECT_CODE(612, CSAopen(0, 3600, 0));
    EXPECT_CODE(612, CSAopen(0, 3600, INT_MIN));
    EXPECT_CODE(612, CSAopen(0, FLT_MAX, 3));
    EXPECT_CODE(605, CSAhydraulics(INT_MIN));
    EXPECT_CODE(605, CSAhydraulics(256 + EN_MASS));
    EXPECT_CODE(612, CSAaddsensor(1, NULL));
    EXPECT_CODE(612, CSAaddsensor(INT_MIN, "sensors.txt"));
    EXPECT_CODE(617, CSAaddsensor(INT_MAX, "sensors.txt"));
    EXPECT_CODE(616, CSAaddsensor(1, "."));
    EXPECT_CODE(612, CSAsetbinary(3600, NULL));
    EXPECT_CODE(616, CSAsetbinary(3600, "."));
    EXPECT_CODE(612, csa_wst_open(0, NAN, 3, -1));
    EXPECT_CODE(612, csa_wst_open(0, 3600, NAN, -1));
    EXPECT_CODE(612, csa_wst_open(0, 3600, 3, NAN));
    EXPECT(csa_wst_open(0, 3600, 3, FLT_MAX) > 600);
    EXPECT(csa_wst_update(repeated('x', 100000)) > 600);
    expect_csa_results();
    int whole;
    EXPECT_CODE(612, CSAout(NULL, &whole, 1));
    EXPECT_CODE(612, CSAout("End", NULL, 1));
    EXPECT_CODE(612, CSAout("End", &whole, -1));
    EXPECT_CODE(607, CSAout(repeated('x', 100000), &whole, 1));
    EXPECT_CODE(612, CSAlocations(NULL, &whole, 1));
    EXPECT_CODE(612, CSAlocations(&whole, NULL, 1));
    EXPECT_CODE(612, CSAlocations(&whole, &whole, INT_MIN));
    close_all();
}

static int ignore_trace(void *context, size_t query, const btx_trace *trace)
{
    (void)context, (void)query, (void)trace;
    return 0;
}

static void *find_nothing(void *context, const char *name)
{
    (void)context, (void)name;
    return NULL;
}

TEST(null_pointers_in_model_calls)
{
    open_line("");
    btx_model *model = solved_model(), *other = model;
    btx_epanet *epanet;
    btx_model_info info;
    EXPECT_CODE(612, btx_epanet_bind(NULL, NULL, NULL, NULL));
    EXPECT_CODE(613, btx_epanet_bind(find_nothing, NULL, &epanet, NULL));
    EXPECT(!epanet);
    EXPECT_OK(btx_epanet_bind(NULL, NULL, &epanet, NULL));
    EXPECT_CODE(612, btx_model_create(NULL, NULL, &other, NULL));
    EXPECT(!other);
    EXPECT_CODE(612, btx_model_create(epanet, NULL, NULL, NULL));
    EXPECT_CODE(612, btx_model_read(NULL, "net.hyd", NULL));
    EXPECT_CODE(612, btx_model_read(model, NULL, NULL));
    EXPECT_CODE(612, btx_model_solve(NULL, epanet, NULL, 0, NULL));
    EXPECT_CODE(612, btx_model_solve(model, NULL, NULL, 0, NULL));
    EXPECT_CODE(609, btx_model_solve(model, epanet, NULL, NAN, NULL));
    EXPECT_CODE(612, btx_model_make_steady(NULL, NULL));
    EXPECT_CODE(612, btx_model_make_steady(model, NULL));
    EXPECT_CODE(612, btx_model_warning(NULL, 0, NULL));
    EXPECT(btx_node_index(NULL, "R") == -1 && btx_node_index(model, NULL) == -1);
    EXPECT(btx_link_index(NULL, "Upper") == -1 && btx_link_index(model, NULL) == -1);
    EXPECT(!btx_node_id(NULL, 0) && !btx_node_id(model, -1) && !btx_node_id(model, 3));
    EXPECT(!btx_link_id(NULL, 0) && !btx_link_id(model, -1) && !btx_link_id(model, 2));
    btx_model_forget(NULL, 0);
    btx_model_forget(model, NAN);
    btx_model_describe(NULL, &info);
    btx_model_describe(model, NULL);
    btx_model_describe(model, &info);
    EXPECT(info.begin == 0 && info.end == 4 * HOUR);
    btx_model_free(NULL);
    btx_epanet_free(NULL);
    btx_model_free(model);
    btx_epanet_free(epanet);
    close_all();
}

TEST(bad_arguments_in_tracking)
{
    open_line("");
    btx_model *model = solved_model();
    const btx_settings good = {.step = HOUR, .threshold = 1e-6};
    const int node = 1;
    const double time = 4 * HOUR;
    btx_tracker *tracker;
    btx_trace trace;
    EXPECT_CODE(612, btx_tracker_create(NULL, &tracker, NULL));
    EXPECT_CODE(612, btx_tracker_create(model, NULL, NULL));
    btx_tracker_free(tracker);
    EXPECT_OK(btx_tracker_create(model, &tracker, NULL));
    EXPECT_CODE(612, btx_check_settings(NULL, &good, NULL));
    EXPECT_CODE(612, btx_check_sample(model, NULL, node, time, NULL));
    EXPECT_CODE(612, btx_track(NULL, &good, node, time, &trace, NULL));
    EXPECT_CODE(612, btx_track(tracker, NULL, node, time, &trace, NULL));
    EXPECT_CODE(612, btx_track(tracker, &good, node, time, NULL, NULL));
    EXPECT_CODE(607, btx_track(tracker, &good, -1, time, &trace, NULL));
    EXPECT_CODE(607, btx_track(tracker, &good, 3, time, &trace, NULL));
    EXPECT_CODE(609, btx_track(tracker, &good, node, NAN, &trace, NULL));

    const btx_settings bad[] = {{.step = NAN},
                                {.step = 0},
                                {.step = INFINITY},
                                {.step = HOUR, .threshold = NAN},
                                {.step = HOUR, .horizon = NAN},
                                {.step = HOUR, .horizon = -1}};
    for (size_t i = 0; i < COUNT(bad); i++) {
        note_case("settings %zu", i);
        EXPECT_CODE(612, btx_track(tracker, &bad[i], node, time, &trace, NULL));
        EXPECT_CODE(612, btx_track_batch(model, &bad[i], &node, &time, 1, 1, ignore_trace, NULL, NULL));
    }
    EXPECT_CODE(612, btx_track_batch(NULL, &good, &node, &time, 1, 1, ignore_trace, NULL, NULL));
    EXPECT_CODE(612, btx_track_batch(model, NULL, &node, &time, 1, 1, ignore_trace, NULL, NULL));
    EXPECT_CODE(612, btx_track_batch(model, &good, NULL, &time, 1, 1, ignore_trace, NULL, NULL));
    EXPECT_CODE(612, btx_track_batch(model, &good, &node, NULL, 1, 1, ignore_trace, NULL, NULL));
    EXPECT_CODE(612, btx_track_batch(model, &good, &node, &time, 1, 1, NULL, NULL, NULL));
    EXPECT_CODE(612, btx_track_batch(model, &good, &node, &time, 1, -1, ignore_trace, NULL, NULL));
    EXPECT_CODE(612, btx_track_batch(model, &good, &node, &time, 1, INT_MAX, ignore_trace, NULL, NULL));
    EXPECT_CODE(612, btx_track_pools(model, &good, &node, (size_t[]){1, 0}, &time, 1, 1, ignore_trace, NULL, NULL));
    EXPECT_CODE(607,
                btx_track_pools(model, &good, (int[]){1, 3}, (size_t[]){0, 2}, &time, 1, 1, ignore_trace, NULL, NULL));
    EXPECT_OK(btx_track_batch(model, &good, NULL, NULL, 0, 0, ignore_trace, NULL, NULL));

    EXPECT_OK(btx_track(tracker, &(btx_settings){.step = DBL_MAX, .horizon = INFINITY}, node, time, &trace, NULL));
    EXPECT_NEAR(1, trace.from_sources);
    btx_tracker_free(tracker);
    btx_model_free(model);
    close_all();
}

TEST(bad_arguments_in_status_calls)
{
    open_line("");
    btx_model *model = solved_model();
    const csa_settings good = {.step = HOUR, .threshold = 1e-6, .frame = 3, .source_type = BTX_MASS};
    csa_status *status;
    EXPECT_CODE(612, csa_status_create(NULL, &good, &status, NULL));
    EXPECT_CODE(612, csa_status_create(model, NULL, &status, NULL));
    EXPECT_CODE(612, csa_status_create(model, &good, NULL, NULL));
    csa_settings endless = good;
    endless.horizon = NAN;
    EXPECT_CODE(612, csa_status_create(model, &endless, &status, NULL));
    csa_status_free(status);
    EXPECT_OK(csa_status_create(model, &good, &status, NULL));

    const csa_reading unsafe = {4 * HOUR, 1, true}, safe = {4 * HOUR, 1, false};
    EXPECT_CODE(612, csa_status_add(NULL, &safe, 1, NULL));
    EXPECT_CODE(612, csa_status_add(status, NULL, 1, NULL));
    EXPECT_CODE(607, csa_status_add(status, (csa_reading[]){safe, {HOUR, INT_MAX, true}}, 2, NULL));
    EXPECT_CODE(609, csa_status_add(status, (csa_reading[]){safe, {NAN, 1, true}}, 2, NULL));
    EXPECT_OK(csa_status_add(status, NULL, 0, NULL));
    EXPECT_OK(csa_status_add(status, &unsafe, 1, NULL));

    signed char cells[9];
    csa_status_copy(NULL, cells);
    csa_status_copy(status, NULL);
    EXPECT(csa_status_window(NULL, NULL) == 0 && csa_status_window(status, NULL) == 3);
    csa_status_copy(status, cells);
    EXPECT(!memcmp(cells, (signed char[]){0, 1, 0, 0, 0, 1, 1, 0, 0}, sizeof cells));
    csa_status_free(status);
    btx_model_free(model);
    close_all();
}
