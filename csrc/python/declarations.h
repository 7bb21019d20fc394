/* For cffi: the parts of the headers that Python uses. The codes are added from BTX_CODES. */

#define BTX_JUNCTION ...
#define BTX_RESERVOIR ...
#define BTX_TANK ...
#define BTX_NO_INPUT ...
#define BTX_CONCEN ...
#define BTX_MASS ...
#define BTX_SETPOINT ...
#define BTX_FLOWPACED ...
#define BTX_REACT ...
#define BTX_LIST_ORIGINS ...
#define BTX_LIST_LINKS ...
#define BTX_BEFORE_INPUT ...
#define BTX_FROM_SOURCE ...
#define BTX_FROM_INITIAL ...
#define BTX_FROM_BEYOND ...
#define GLUE_INITIAL_CELL ...
#define GLUE_TRACED_CELL ...
#define CSA_SAFE ...
#define CSA_UNKNOWN ...
#define CSA_UNSAFE ...

typedef struct btx_epanet btx_epanet;
typedef struct btx_model btx_model;
typedef struct btx_tracker btx_tracker;
typedef struct csa_status csa_status;

typedef struct {
    char cause[...];
    int (*watch)(void *, double);
    void *context;
} btx_call;

typedef struct {
    int node_count, link_count, period_count;
    double duration, begin, end, halted_at;
} btx_model_info;

typedef struct {
    double step, threshold, horizon;
    const signed char *inputs;
    int flags;
} btx_settings;

typedef struct {
    int node, cell;
    double value;
} btx_impact;

typedef struct {
    double time, share, weight, impact;
    int kind, node, first_hop;
} btx_origin;

typedef struct {
    int link, next;
} btx_hop;

typedef struct {
    int link;
    double share;
} btx_link_share;

typedef struct {
    double from_sources, initial, beyond_horizon, dropped;
    const btx_impact *impacts;
    const btx_origin *origins;
    const btx_hop *hops;
    const btx_link_share *links;
    size_t impact_count, origin_count, hop_count, link_count, crossings;
} btx_trace;

typedef struct {
    int node, type;
    double start, end, strength;
} btx_injection;

typedef struct {
    double first, last, peak, exposure, consumed;
} btx_arrival;

typedef struct {
    double until, decay, limit;
    btx_arrival *arrivals;
    float *cells;
    int first_cell, cell_count;
    double injected;
} btx_plume;

typedef struct {
    const btx_epanet *epanet;
    void *project;
    btx_call call;
} btx_legacy;

typedef struct {
    double step, epsilon, threshold;
    int frame, source_type, flags, threads;
    double horizon;
} csa_settings;

typedef struct {
    double time;
    int node, detected;
} csa_reading;

typedef struct {
    btx_impact *impacts;
    size_t count;
} glue_impacts;

const char *btx_advice(int);
int btx_epanet_bind(void *(*)(void *, const char *), void *, btx_epanet **, btx_call *);
int btx_model_create(const btx_epanet *, void *, btx_model **, btx_call *);
void btx_model_free(btx_model *);
int btx_model_read(btx_model *, const char *, btx_call *);
int btx_model_solve(btx_model *, const btx_epanet *, void *, double, btx_call *);
void btx_model_forget(btx_model *, double);
int btx_model_make_steady(btx_model *, btx_call *);
void btx_model_describe(const btx_model *, btx_model_info *);
int btx_model_warning(const btx_model *, double, btx_call *);
int btx_node_index(const btx_model *, const char *);
int btx_link_index(const btx_model *, const char *);
const char *btx_node_id(const btx_model *, int);
const char *btx_link_id(const btx_model *, int);
int btx_tracker_create(const btx_model *, btx_tracker **, btx_call *);
void btx_tracker_free(btx_tracker *);
int btx_track(btx_tracker *, const btx_settings *, int, double, btx_trace *, btx_call *);
int btx_track_routes(btx_tracker *, const btx_settings *, int, double, double, btx_trace *, btx_call *);
int btx_track_batch(const btx_model *, const btx_settings *, const int *, const double *, size_t, int,
                    int (*)(void *, size_t, const btx_trace *), void *, btx_call *);
int btx_spread(const btx_model *, const btx_settings *, const btx_injection *, size_t, btx_plume *, btx_call *);
int btx_model_consumption(const btx_model *, double, int, int, float *, btx_call *);
btx_legacy *btx_legacy_context(void);

int csa_status_create(const btx_model *, const csa_settings *, csa_status **, btx_call *);
void csa_status_free(csa_status *);
int csa_status_add(csa_status *, const csa_reading *, size_t, btx_call *);
int csa_status_window(const csa_status *, int *);
void csa_status_copy(const csa_status *, signed char *);

int BTXopen(const char *);
int BTXinit(float, float);
int BTXsetinput(const char *, int);
int BTXsetinputstrength(const char *, const float *, int, float);
int BTXsim(const char *, float);
int BTXout(float *);
int BTXgetimpact(const char *, float *, int);
int BTXgetpathnumber(int *);
int BTXgetpathinfor(int, int *, float *, float *);
int BTXpipeinpath(const char *, int *);
int BTXclose(void);

int CSAopen(double, float, int);
int CSAhydraulics(int);
int CSAaddsensor(int, const char *);
int CSAsetbinary(float, const char *);
int CSAupdate(void);
int CSAcandidates(void);
int CSAclose(void);

void *glue_open_library(const char *, btx_call *);
void *glue_find_symbol(void *, const char *);
int glue_keep_impacts(void *, size_t, const btx_trace *);
void glue_join_impacts(glue_impacts *, size_t, btx_impact *);
void glue_flush_files(void);

extern "Python" int watch_from_python(void *, double);
int CSAout(const char *, int *, int);
int CSAlocations(int *, int *, int);
int csa_wst_open(double, double, float, float);
int csa_wst_setbinary(double, const char *);
int csa_wst_update(const char *);
int csa_wst_candidates(const char *);
