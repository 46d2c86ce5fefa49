/* The stated limits. */
#ifndef MFGMIX_BASE_BOUNDS_H
#define MFGMIX_BASE_BOUNDS_H

enum {
    MAX_FEATURES = 1000000,
    MAX_STATES = 1024,
    MAX_COMPONENTS = 4096,
    MAX_CELL_BYTES = 65536,
    MAX_LABELS = 4096
};

#endif
