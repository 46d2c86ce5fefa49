/* What this node allows the process. */
#ifndef MFGMIX_BASE_MACHINE_H
#define MFGMIX_BASE_MACHINE_H

/* The bytes that this process and its neighbours may use together: the node's memory, or less
   under a batch system or in a container. */
double node_memory(void);

/* The lowest memory limit, of version 1 or 2, on the control groups that the file `membership`
   lists and on those above them in the tree at `mount`. Infinite if there is none. */
double cgroup_memory_limit(const char *membership, const char *mount);

/* A clock that, unlike MPI's, may be read before MPI has started. */
double node_seconds(void);

#endif
