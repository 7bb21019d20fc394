/* A flag of btx_settings that is no part of the public interface. */
#ifndef BTX_COARSE_H
#define BTX_COARSE_H

/* Water may be joined over a whole step, not a quarter. It suits a caller that always adds up several cells. */
enum {
    BTXI_COARSE = 1 << 16
};

#endif
