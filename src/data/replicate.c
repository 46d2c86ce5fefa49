#include "data/replicate.h"

#include <stddef.h>
#include <string.h>

/* Rows travel in parcels, so that no rank holds more than its share and one parcel. */
enum { PARCEL_BYTES = 1 << 20, PARCEL_ROWS = 4096 };

typedef struct {
    size_t first, count; /* among all rows */
    size_t end[PARCEL_ROWS];
    size_t unit[PARCEL_ROWS];
} parcel_list;

typedef struct {
    parcel_list *list;
    char *bytes;
} parcel;

static void pack(const shard *rows, size_t first, parcel *p) {
    parcel_list *list = p->list;
    list->first = rows->first_row + first;
    list->count = 0;
    for (size_t n = first, size = 0;
         n < rows->n_rows && list->count < PARCEL_ROWS && size < PARCEL_BYTES; n++) {
        size += shard_export_row(rows, n, p->bytes + size);
        list->unit[list->count] = rows->sampling.unit ? rows->sampling.unit[n] : 0;
        list->end[list->count++] = size;
    }
}

/* A person's rows go where the first of them does, whose place among all rows is *head. */
static mfgmix_status unpack(const parcel *p, range own, size_t *head, shard *copy) {
    const parcel_list *list = p->list;
    mfgmix_status status = MFGMIX_OK;
    if (!copy->by_person && overlap(own, (range){list->first, list->count}).count == 0)
        return status;
    for (size_t i = 0, start = 0; !status && i < list->count; start = list->end[i++]) {
        row_facts facts;
        memcpy(&facts, p->bytes + start, sizeof facts);
        *head = facts.follows ? *head : list->first + i;
        if (*head - own.first >= own.count)
            continue;
        if (copy->sampling.unit)
            copy->sampling.unit[copy->n_rows] = list->unit[i];
        status = shard_import_rows(copy, p->bytes + start, list->end[i] - start);
    }
    return status;
}

static mfgmix_status deal_parcels(const shard *rows, range own, parcel *p, shard *copy) {
    communicator all = rows->ranks;
    mfgmix_status status = MFGMIX_OK;
    size_t head = 0;
    for (int root = 0; root < all.size; root++)
        for (size_t sent = 0;; sent += p->list->count) {
            if (all.rank == root)
                pack(rows, sent, p);
            parcel_list *list = p->list;
            comm_broadcast(all, list, offsetof(parcel_list, end), root);
            if (list->count == 0)
                break;
            comm_broadcast(all, list->end, list->count * sizeof *list->end, root);
            if (copy->sampling.unit)
                comm_broadcast(all, list->unit, list->count * sizeof *list->unit, root);
            comm_broadcast(all, p->bytes, list->end[list->count - 1], root);
            status = status ? status : unpack(p, own, &head, copy);
        }
    return status;
}

mfgmix_status replicate_rows(const shard *rows, communicator group, shard *copy) {
    communicator all = rows->ranks;
    range own = partition(rows->total_rows, group.rank, group.size);
    size_t longest = 0;
    for (size_t n = 0; n < rows->n_rows; n++)
        longest = max_size(longest, shard_export_row(rows, n, NULL));
    longest = (size_t)comm_max(all, (double)longest);

    mfgmix_status status = shard_create_like(group, rows, copy);
    parcel p = {allocate(1, sizeof *p.list, &status), allocate(PARCEL_BYTES + longest, 1, &status)};
    if (!status)
        status = sampling_copy(&rows->sampling, own.count + rows->features->waves.count,
                               &copy->sampling);
    status = agree(all, status);
    if (!status)
        status = shard_finish(copy, deal_parcels(rows, own, &p, copy));
    free(p.list);
    free(p.bytes);
    return agree(all, status);
}
