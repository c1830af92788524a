// The ranks of a run, from an MPI communicator. Your own MPI compiles this, so the library fits any.
//
//     meshstore_run_open(meshstore_ranks_of(MPI_COMM_WORLD), "run", "a", NULL, 0, &run);
#ifndef MESHSTORE_RANKS_H
#define MESHSTORE_RANKS_H

#include <mpi.h>
#include <stdlib.h>

#include "meshstore.h"

static inline int meshstore_send_and_receive_(MPI_Comm all, const meshstore_buffer *buffers, int count) {
    MPI_Request *requests = (MPI_Request *)malloc(((size_t)count + 1) * sizeof(MPI_Request));
    int code = requests ? MPI_SUCCESS : MPI_ERR_NO_MEM, started = 0;
    while (code == MPI_SUCCESS && started < count) {
        const meshstore_buffer *it = &buffers[started];
        code = it->is_incoming
                   ? MPI_Irecv(it->bytes, it->length, MPI_BYTE, it->rank, 0, all, &requests[started])
                   : MPI_Isend(it->bytes, it->length, MPI_BYTE, it->rank, 0, all, &requests[started]);
        started += code == MPI_SUCCESS;
    }
    for (int at = 0; at < started; at++) {
        int waited = MPI_Wait(&requests[at], MPI_STATUS_IGNORE);
        code = code == MPI_SUCCESS ? waited : code;
    }
    free(requests);
    return code;
}

static inline int32_t meshstore_transport_(int64_t context, int32_t operation,
                                           const meshstore_buffer *buffers, int32_t count) {
    MPI_Comm all = MPI_Comm_f2c((MPI_Fint)context);
    switch (operation) {
    case MESHSTORE_RANKS_BROADCAST:
        return MPI_Bcast(buffers->bytes, buffers->length, MPI_BYTE, buffers->rank, all);
    case MESHSTORE_RANKS_MIN:
    case MESHSTORE_RANKS_SUM:
        return MPI_Allreduce(MPI_IN_PLACE, buffers->bytes, buffers->length / 8, MPI_INT64_T,
                             operation == MESHSTORE_RANKS_MIN ? MPI_MIN : MPI_SUM, all);
    case MESHSTORE_RANKS_ALL_TO_ALL:
        return MPI_Alltoall(MPI_IN_PLACE, 1, MPI_INT64_T, buffers->bytes, 1, MPI_INT64_T, all);
    case MESHSTORE_RANKS_SEND_AND_RECEIVE:
        return meshstore_send_and_receive_(all, buffers, count);
    case MESHSTORE_RANKS_FREE:
        return MPI_Comm_free(&all);
    default:
        return MPI_ERR_OTHER;
    }
}

// A copy of an intracommunicator, for one call of meshstore_run_open. All its ranks must call this.
static inline meshstore_ranks meshstore_ranks_of(MPI_Comm communicator) {
    meshstore_ranks ranks = {meshstore_transport_, 0, 0, 0};
    int rank = 0, size = 0;
    MPI_Comm copy = MPI_COMM_NULL;
    MPI_Comm_dup(communicator, &copy);
    MPI_Comm_rank(copy, &rank);
    MPI_Comm_size(copy, &size);
    ranks.context = MPI_Comm_c2f(copy), ranks.rank = rank, ranks.size = size;
    return ranks;
}

#endif
