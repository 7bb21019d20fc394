/* Sizes past which a call refuses with BTX_TOO_LARGE. docs/limits.md explains them. */
#ifndef BTX_LIMITS_H
#define BTX_LIMITS_H

#define MAX_FLOW_VALUES 2e9  /* Links times hydraulic periods. */
#define MAX_PERIODS 2e7      /* Hydraulic periods held at once. */
#define MAX_CELL_INDEX 1e9   /* Time over step. */
#define MAX_STATUS_CELLS 1e9 /* Nodes times the cells of the window. */
#define MAX_READINGS 1e8     /* Sensors times sample times, in a measurement file. */
#define MAX_TEXT_BYTES 1.6e9 /* Of a sensor or measurement file. */
#define MAX_LISTED 2e7       /* Particles, paths, hops or impacts of one query. */

#endif
