#include "epanetbtx_core.h"

const char *btx_advice(int code)
{
#define ADVICE_CASE(name, number, advice)                                                                              \
    case name:                                                                                                         \
        return advice;
    switch (code) {
        BTX_CODES(ADVICE_CASE)
    default:
        return NULL;
    }
}
