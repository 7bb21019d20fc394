/* For cffi: status/rule.h. */
static const double TIME_SLACK;
int cell_before(double, double, double);
size_t keep_reach(btx_impact *, size_t, double);
void mark_cells(signed char *, size_t, int, const btx_impact *, size_t, int, double);
