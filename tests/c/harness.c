/* usage: run [WORD]    Runs the tests, or those with WORD in their names. */
#define _XOPEN_SOURCE 700
#include "harness.h"

#include "allocations.h"

#include <fcntl.h>
#include <ftw.h>
#include <libgen.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#define MOST_TESTS 256
#define MOST_CPU_SECONDS 60
#define MOST_SECONDS 600

static struct {
    const char *name;
    void (*run)(void);
} tests[MOST_TESTS];
static int test_count;
static char current_case[256];
static char programs[4096]; /* The folder that holds them, and each test's own folder. */

void register_test(const char *name, void (*test)(void))
{
    if (test_count == MOST_TESTS) abort();
    tests[test_count].name = name;
    tests[test_count++].run = test;
}

void note_case(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    vsnprintf(current_case, sizeof current_case, format, values);
    va_end(values);
}

void fail_test(const char *file, int line, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    fprintf(stderr, "%s:%d: ", file, line);
    vfprintf(stderr, format, values);
    fprintf(stderr, "\n%s\n", current_case);
    va_end(values);
    _exit(EXIT_FAILURE);
}

void expect_code(const char *file, int line, const char *call, int code, int expected)
{
    if (code != expected) fail_test(file, line, "%s gave %d, not %d", call, code, expected);
}

void expect_near(const char *file, int line, const char *name, double value, double expected)
{
    if (!(fabs(value - expected) <= 1e-6 + 1e-4 * fabs(expected)))
        fail_test(file, line, "%s is %g, not %g", name, value, expected);
}

static int count_open_files(void)
{
    int count = 0;
    for (int descriptor = 0; descriptor < 256; descriptor++)
        count += fcntl(descriptor, F_GETFD) != -1;
    return count;
}

static int refuse_scratch_file(const char *path, const struct stat *facts, int kind, struct FTW *place)
{
    (void)facts, (void)kind, (void)place;
    if (strstr(path, ".tmp")) fail_test(__FILE__, __LINE__, "%s was left behind", path);
    return 0;
}

static _Noreturn void run_in_child(void (*test)(void), const char *folder, FILE *output)
{
    EXPECT(dup2(fileno(output), STDOUT_FILENO) >= 0 && dup2(fileno(output), STDERR_FILENO) >= 0);
    EXPECT(!chdir(folder) && !setenv("TMPDIR", folder, 1));
    EXPECT(!setrlimit(RLIMIT_CPU, &(struct rlimit){MOST_CPU_SECONDS, MOST_CPU_SECONDS}));
    alarm(MOST_SECONDS);
    int open_files = count_open_files();
    test();
    note_case("after the test");
    EXPECT(live_blocks() == 0);
    EXPECT(count_open_files() == open_files);
    EXPECT(!nftw(".", refuse_scratch_file, 8, FTW_PHYS));
    fflush(NULL);
    _exit(EXIT_SUCCESS);
}

static int remove_entry(const char *path, const struct stat *facts, int kind, struct FTW *place)
{
    (void)facts, (void)kind, (void)place;
    return remove(path);
}

static bool passes(const char *name, void (*test)(void))
{
    char folder[sizeof programs + 16];
    snprintf(folder, sizeof folder, "%s/test-XXXXXX", programs);
    FILE *output = tmpfile();
    EXPECT(output && mkdtemp(folder) && !fflush(NULL));
    pid_t child = fork();
    if (!child) run_in_child(test, folder, output);
    int status;
    EXPECT(child > 0 && waitpid(child, &status, 0) == child);
    nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);

    rewind(output);
    int next = getc(output);
    bool passed = status == 0 && next == EOF;
    if (!passed) printf("FAILED %s (wait status %d)\n", name, status);
    for (; next != EOF; next = getc(output))
        putchar(next);
    fclose(output);
    return passed;
}

int main(int argc, char **argv)
{
    EXPECT(realpath(dirname(argv[0]), programs));
    int passed = 0, failed = 0;
    for (int i = 0; i < test_count; i++)
        if (argc < 2 || strstr(tests[i].name, argv[1])) ++*(passes(tests[i].name, tests[i].run) ? &passed : &failed);
    printf("C tests: %d passed, %d failed\n", passed, failed);
    return failed || !passed ? EXIT_FAILURE : EXIT_SUCCESS;
}
