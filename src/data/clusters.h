/* Sampling clusters, which a bootstrap resamples whole. */
#ifndef MFGMIX_DATA_CLUSTERS_H
#define MFGMIX_DATA_CLUSTERS_H

#include "data/shard.h"

/* Collective. Sets rows->cluster_key from the names in one of its side columns. Refuses a row that
   has weight but no cluster, and fewer than two clusters. */
mfgmix_status key_clusters(const side_column *column, shard *rows);

#endif
