/* The models and files that the tests share. */
#ifndef FIXTURES_H
#define FIXTURES_H

#include "csa.h"
#include "epanetbtx.h"
#include "harness.h"

#include "epanet2.h"

#define HOUR 3600.0
#define CAUSE (btx_legacy_context()->call.cause)

/* The line runs for 4 hours: R to Mid takes 1.5 h in pipe Upper, and Mid to End 1.25 h in Lower.
 * Its nodes, in order, are Mid, End and R. */
extern const char LINE[];

/* What CSA makes of sensors.txt and readings.txt on the line, with hourly steps and a frame of 3 hours. */
extern const char LINE_SMATRIX[], LINE_CANDIDATES[];

typedef struct {
    unsigned char bytes[1 << 16]; /* With a terminator. */
    size_t size;
} file_content;

void write_file(const char *path, const void *bytes, size_t size);
void write_text(const char *path, const char *text);
void read_file(const char *path, file_content *content);
bool file_holds(const char *path, const char *text);

/* Each opens its model with ENopen, and saves its hydraulics as net.hyd. `more` is added to the model's text. */
void open_line(const char *more);
void open_village(void);

/* Closes BTX, CSA and EPANET. */
void close_all(void);

/* The open model with its flows, for the caller to free. */
btx_model *solved_model(void);

/* Makes the calls from BTXopen to BTXsim on the line, with 2 mg/L at R and a sample at End at hour 4. */
void start_btx(void);

/* Checks every result of that sample. */
void expect_btx_results(void);

/* Writes sensors.txt and readings.txt for the line. */
void write_csa_inputs(void);

/* Makes the calls from CSAopen to CSAsetbinary on the line. */
void start_csa(void);

/* Makes the last two calls, and checks both files. */
void expect_csa_results(void);

#endif
