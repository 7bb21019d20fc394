/* The calls that CSA 1.0 did not have. */
#include "csa.h"
