/* A hydraulics file that is cut short, damaged or from another network gives 603. */
#include "fixtures.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

/* The village's file, in words of 4 bytes. */
enum {
    NODES = 11,
    LINKS = 12,
    FROM_PUMP_TO_VALVE = 1,
    TO_LIFO = 9,
    PUMP = 10,
    VALVE = 11,
    HEADER = 8,
    DEMANDS = 1,
    FLOWS = DEMANDS + 2 * NODES,
    RECORD = 2 + 2 * NODES + 3 * LINKS
};

static file_content saved, damaged;

static size_t save_village(void)
{
    open_village();
    read_file("net.hyd", &saved);
    return (saved.size / 4 - HEADER) / RECORD;
}

static int load(const file_content *content, size_t size)
{
    write_file("bad.hyd", content->bytes, size);
    int code = BTXopen("bad.hyd");
    if (!code) code = BTXinit(1, 1e-6f);
    EXPECT(!code || strstr(CAUSE, "bad.hyd"));
    return code;
}

static int load_with(size_t word, const void *values, size_t count)
{
    damaged = saved;
    memcpy(damaged.bytes + 4 * word, values, 4 * count);
    return load(&damaged, damaged.size);
}

static float float_at(size_t word)
{
    float value;
    memcpy(&value, saved.bytes + 4 * word, 4);
    return value;
}

TEST(a_file_cut_at_any_byte_or_with_more_after_it)
{
    save_village();
    for (size_t size = 0; size <= saved.size + 2 * 4 * RECORD; size++) {
        note_case("%zu of %zu bytes", size, saved.size);
        EXPECT_CODE(size == saved.size ? 0 : 603, load(&saved, size));
    }
    close_all();
}

TEST(a_damaged_header)
{
    const int32_t values[] = {INT32_MIN, -1, 0, 2, 1000, INT32_MAX};
    save_village();
    for (size_t word = 0; word < HEADER - 1; word++) {
        if (word == 1) continue; /* The version says nothing about the layout. */
        for (size_t i = 0; i < COUNT(values); i++) {
            note_case("word %zu is %d", word, values[i]);
            EXPECT_CODE(603, load_with(word, &values[i], 1));
        }
    }
    for (size_t i = 0; i + 1 < COUNT(values); i++)
        EXPECT_CODE(603, load_with(HEADER - 1, &values[i], 1));
    close_all();
}

TEST(damaged_times)
{
    const int32_t values[] = {INT32_MIN, -1, 1, INT32_MAX};
    for (size_t record = save_village(); record--;) {
        for (size_t i = 0; i < COUNT(values); i++) {
            note_case("record %zu has %d", record, values[i]);
            EXPECT_CODE(603, load_with(HEADER + record * RECORD, &values[i], 1));
            EXPECT_CODE(603, load_with(HEADER + (record + 1) * RECORD - 1, &values[i], 1));
        }
    }
    close_all();
}

TEST(flows_and_demands_that_are_not_numbers)
{
    const float values[] = {NAN, INFINITY, -1e30f};
    for (size_t record = save_village(); record--;) {
        for (size_t i = 0; i < COUNT(values); i++) {
            note_case("record %zu has %g", record, values[i]);
            EXPECT_CODE(603, load_with(HEADER + record * RECORD + DEMANDS + record % NODES, &values[i], 1));
            EXPECT_CODE(603, load_with(HEADER + record * RECORD + FLOWS + record % LINKS, &values[i], 1));
        }
    }
    close_all();
}

/* The last record lasts no time, so its flows do not matter. Nor need EPANET's own add up beside a pump or valve,
 * which leaves two links that nothing can check. */
TEST(any_one_flow_zeroed_reversed_or_doubled)
{
    const float factors[] = {0, -1, 2};
    int tried = 0;
    for (size_t record = save_village() - 1; record--;) {
        for (size_t link = 0; link < LINKS; link++) {
            if (link == FROM_PUMP_TO_VALVE || link == VALVE) continue;
            size_t word = HEADER + record * RECORD + FLOWS + link;
            for (size_t i = 0; i < COUNT(factors) && fabsf(float_at(word)) > 0.02f; i++, tried++) {
                note_case("record %zu, link %zu, times %g", record, link, factors[i]);
                EXPECT_CODE(603, load_with(word, &(float){factors[i] * float_at(word)}, 1));
            }
        }
    }
    EXPECT(tried > 200);
    close_all();
}

/* Found by fuzzing: such a file was taken, and tracking then spent seconds on each query. */
TEST(a_huge_flow_between_a_pump_or_valve_and_storage)
{
    save_village();
    EXPECT_CODE(603, load_with(HEADER + FLOWS + PUMP, &(float){-2.8e6f}, 1));
    EXPECT_CODE(603, load_with(HEADER + FLOWS + TO_LIFO, &(float){-2.8e6f}, 1));
    close_all();
}

/* Found by fuzzing: one huge head and an excess beside a closed pipe excused every other flow. */
TEST(a_wrong_flow_to_a_tank_in_what_looks_like_a_disconnection)
{
    const float demand = 5, head = -5e8f;
    save_village();
    memcpy(saved.bytes + 4 * (HEADER + DEMANDS), &demand, 4);
    memcpy(saved.bytes + 4 * (HEADER + DEMANDS + NODES), &head, 4);
    EXPECT_OK(load(&saved, saved.size));
    EXPECT_CODE(603, load_with(HEADER + FLOWS + TO_LIFO, &(float){-1e8f}, 1));
    close_all();
}

/* Zero flows beside a demand look like a part that is cut off, but for the statuses and heads. */
TEST(a_run_of_zeros)
{
    const float zeros[3 * LINKS] = {0};
    for (size_t record = save_village() - 1; record--;) {
        note_case("record %zu", record);
        EXPECT_CODE(603, load_with(HEADER + record * RECORD + FLOWS, zeros, LINKS));
        EXPECT_CODE(603, load_with(HEADER + record * RECORD + FLOWS, zeros, 3 * LINKS));
    }
    close_all();
}

TEST(a_file_of_another_network_of_the_same_size)
{
    open_line("");
    EXPECT_OK(ENclose());
    write_text("fork.inp", "[JUNCTIONS]\nMid 0 10\nEnd 0 20\n[RESERVOIRS]\nR 100\n"
                           "[PIPES]\nUpper R Mid 100 200 120\nLower R End 100 200 120\n[TIMES]\nDuration 4\n");
    EXPECT_OK(ENopen("fork.inp", "net.rpt", ""));
    EXPECT_OK(BTXopen("net.hyd"));
    EXPECT_CODE(603, BTXinit(1, 1e-6f));
    close_all();
}

TEST(a_file_from_before_a_tank_level_was_changed)
{
    int tank;
    open_village();
    EXPECT(!ENgetnodeindex("Fifo", &tank) && !ENsetnodevalue(tank, EN_TANKLEVEL, 2));
    EXPECT_OK(BTXopen("net.hyd"));
    EXPECT_CODE(603, BTXinit(1, 1e-6f));
    EXPECT(strstr(CAUSE, "Fifo"));
    close_all();
}

TEST(a_refused_file_leaves_the_analysis_as_it_was)
{
    open_line("");
    start_btx();
    write_text("bad.hyd", LINE);
    EXPECT_CODE(603, BTXopen("bad.hyd"));
    EXPECT_CODE(602, BTXopen("."));
    write_text("net.hyd", "");
    EXPECT_CODE(603, BTXinit(1, 1e-6f));
    expect_btx_results();
    close_all();
}

/* Twice the demand at End: 45 m3 at 50 m3/h, then 25 m3 at 40 m3/h. */
TEST(init_takes_a_file_that_was_saved_again_as_it_is_now)
{
    open_line("");
    EXPECT_OK(BTXopen("net.hyd"));
    EXPECT_OK(ENsetnodevalue(2, EN_BASEDEMAND, 40));
    for (int hours = 4; hours <= 6; hours += 2) {
        int node;
        float delay, coefficient;
        EXPECT(!ENsettimeparam(EN_DURATION, hours * 3600) && !ENsolveH() && !ENsavehydfile("net.hyd"));
        EXPECT_OK(BTXinit(1, 1e-6f));
        EXPECT_OK(BTXsim("End", (float)hours));
        EXPECT_OK(BTXgetpathinfor(1, &node, &delay, &coefficient));
        EXPECT_NEAR(0.9 + 0.625, delay);
    }
    close_all();
}
