int CSAout(const char *, int *, int);
int CSAlocations(int *, int *, int);
int csa_wst_open(double, double, float, float);
int csa_wst_setbinary(double, const char *);
int csa_wst_update(const char *);
int csa_wst_candidates(const char *);
