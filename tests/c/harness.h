/* Each test runs in a process and a folder of its own. It fails if it leaks memory or a file, or prints. */
#ifndef HARNESS_H
#define HARNESS_H

#include <stdbool.h>
#include <stddef.h>

#define TEST(name)                                                                                                     \
    static void name(void);                                                                                            \
    __attribute__((constructor)) static void register_##name(void)                                                     \
    {                                                                                                                  \
        register_test(#name, name);                                                                                    \
    }                                                                                                                  \
    static void name(void)

#define EXPECT(condition) ((condition) ? (void)0 : fail_test(__FILE__, __LINE__, "%s is false", #condition))
#define EXPECT_CODE(expected, call) expect_code(__FILE__, __LINE__, #call, (call), (expected))
#define EXPECT_OK(call) EXPECT_CODE(0, call)
#define EXPECT_NEAR(expected, value) expect_near(__FILE__, __LINE__, #value, (value), (expected))
#define COUNT(array) (sizeof(array) / sizeof *(array))

void register_test(const char *name, void (*test)(void));

/* Says where a loop has got to, should the test fail. */
void note_case(const char *format, ...) __attribute__((format(printf, 1, 2)));

_Noreturn void fail_test(const char *file, int line, const char *format, ...) __attribute__((format(printf, 3, 4)));
void expect_code(const char *file, int line, const char *call, int code, int expected);

/* To four digits, as EPANET's unit conversions have five. */
void expect_near(const char *file, int line, const char *name, double value, double expected);

#endif
