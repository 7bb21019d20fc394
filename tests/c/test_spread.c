/* Forward tracking on the line: its results, and its refusals. */
#include "fixtures.h"

#include <limits.h>
#include <math.h>

enum {
    MID,
    END,
    RESERVOIR
};

static const btx_settings HOURLY = {.step = HOUR, .threshold = 1e-6};
static const btx_injection DOSE = {RESERVOIR, BTX_CONCEN, 0, HOUR / 2, 2};

TEST(spread_along_the_line)
{
    open_line("");
    btx_model *model = solved_model();
    btx_arrival arrivals[3];
    float cells[3][2] = {{0}}, litres[3][2];
    btx_plume plume = {.until = 4 * HOUR, .arrivals = arrivals, .cells = *cells, .first_cell = 2, .cell_count = 2};
    EXPECT_OK(btx_spread(model, &HOURLY, &DOSE, 1, &plume, NULL));
    EXPECT_NEAR(1.5 * HOUR, arrivals[MID].first);
    EXPECT_NEAR(3.25 * HOUR, arrivals[END].last);
    EXPECT_NEAR(2, arrivals[END].peak);
    EXPECT_NEAR(HOUR, arrivals[END].exposure);
    EXPECT_NEAR(plume.injected, arrivals[MID].consumed + arrivals[END].consumed);
    EXPECT_NEAR(0.5, cells[END][0]);
    EXPECT_NEAR(0.5, cells[END][1]);

    EXPECT_OK(btx_model_consumption(model, HOUR, 2, 2, *litres, NULL));
    EXPECT_NEAR(arrivals[END].consumed, litres[END][0]);
    EXPECT(litres[RESERVOIR][0] == 0);

    plume = (btx_plume){.until = 4 * HOUR, .arrivals = arrivals, .limit = 3};
    EXPECT_OK(btx_spread(model, &HOURLY, &DOSE, 1, &plume, NULL));
    EXPECT(isnan(arrivals[END].first) && arrivals[END].peak > 0);
    EXPECT_OK(btx_spread(model, &HOURLY, NULL, 0, &plume, NULL));
    EXPECT(arrivals[END].peak == 0 && plume.injected == 0);
    btx_model_free(model);
    close_all();
}

TEST(bad_arguments_to_spread)
{
    open_line("");
    btx_model *model = solved_model();
    float cells[3] = {0};
    btx_plume plume = {.until = 4 * HOUR};
    EXPECT_CODE(612, btx_spread(NULL, &HOURLY, &DOSE, 1, &plume, NULL));
    EXPECT_CODE(612, btx_spread(model, NULL, &DOSE, 1, &plume, NULL));
    EXPECT_CODE(612, btx_spread(model, &HOURLY, NULL, 1, &plume, NULL));
    EXPECT_CODE(612, btx_spread(model, &HOURLY, &DOSE, 1, NULL, NULL));
    EXPECT_CODE(612, btx_spread(model, &(btx_settings){.step = 0}, &DOSE, 1, &plume, NULL));

    const struct {
        btx_injection injection;
        int code;
    } injections[] = {
        {{-1, BTX_MASS, 0, 1, 1}, 607},      {{3, BTX_MASS, 0, 1, 1}, 607},
        {{MID, BTX_NO_INPUT, 0, 1, 1}, 605}, {{MID, 4, 0, 1, 1}, 605},
        {{MID, BTX_MASS, -1, 1, 1}, 609},    {{MID, BTX_MASS, 2, 1, 1}, 612},
        {{MID, BTX_MASS, NAN, 1, 1}, 612},   {{MID, BTX_MASS, 0, NAN, 1}, 612},
        {{MID, BTX_MASS, 0, 1, -1}, 612},    {{MID, BTX_MASS, 0, 1, INFINITY}, 612},
        {{MID, BTX_MASS, 0, 1, 1e300}, 612}, {{MID, BTX_MASS, 0, INFINITY, 1}, 0},
        {{MID, BTX_MASS, 1e9, 2e9, 1}, 0},   {{MID, BTX_MASS, 1, 1, 0}, 0},
    };
    for (size_t i = 0; i < COUNT(injections); i++) {
        note_case("injection %zu", i);
        EXPECT_CODE(injections[i].code, btx_spread(model, &HOURLY, &injections[i].injection, 1, &plume, NULL));
    }

    struct {
        btx_plume plume;
        int code;
    } plumes[] = {
        {{.until = 5 * HOUR}, 609},
        {{.until = NAN}, 609},
        {{.until = HOUR, .decay = -1}, 612},
        {{.until = HOUR, .decay = INFINITY}, 612},
        {{.until = HOUR, .limit = NAN}, 612},
        {{.until = HOUR, .cells = cells}, 612},
        {{.until = HOUR, .cells = cells, .first_cell = INT_MAX, .cell_count = 1}, 0},
        {{.until = HOUR, .cells = cells, .first_cell = INT_MIN, .cell_count = 1}, 0},
        {{.until = 4 * HOUR, .decay = 1e300}, 0},
    };
    for (size_t i = 0; i < COUNT(plumes); i++) {
        note_case("plume %zu", i);
        EXPECT_CODE(plumes[i].code, btx_spread(model, &HOURLY, &DOSE, 1, &plumes[i].plume, NULL));
    }

    EXPECT_CODE(612, btx_model_consumption(NULL, HOUR, 0, 1, cells, NULL));
    EXPECT_CODE(612, btx_model_consumption(model, HOUR, 0, 1, NULL, NULL));
    EXPECT_CODE(612, btx_model_consumption(model, NAN, 0, 1, cells, NULL));
    EXPECT_CODE(612, btx_model_consumption(model, HOUR, 0, 0, cells, NULL));
    EXPECT_CODE(609, btx_model_consumption(model, HOUR, 4, 1, cells, NULL));
    EXPECT_CODE(609, btx_model_consumption(model, HOUR, INT_MIN, 1, cells, NULL));
    btx_model_free(model);
    close_all();
}
