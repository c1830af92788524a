// Solvers under MPI on a partition. Link with -lmeshstore_mpi alone: it has all of meshstore.h too.
//
// Every call but meshstore_mpi_labels and meshstore_mpi_set_retention is collective, and fails on
// all ranks if it fails on one.
// A communicator is given by its Fortran handle: MPI_Comm_c2f(MPI_COMM_WORLD), for example.
// `flags` is 0 or MESHSTORE_LOCK_FREE.
#ifndef MESHSTORE_MPI_H
#define MESHSTORE_MPI_H

#include "meshstore.h"

#ifdef __cplusplus
extern "C" {
#endif

// One rank's share of a partition, open for writing.
typedef struct meshstore_job meshstore_job;

// Opens a partition that has a part for each rank, at its newest checkpoint.
meshstore_status meshstore_mpi_open(int communicator, const char *folder, uint32_t flags,
                                    meshstore_job **out_job);

// Writes a checkpoint of a partition of any number of parts to the new folder `to`, with a part for
// each rank, and opens that. A `checkpoint` that is null or "" is the newest.
meshstore_status meshstore_mpi_restart(int communicator, const char *from, const char *checkpoint,
                                       const char *to, uint32_t flags, meshstore_job **out_job);

// Opens the same state of one whole store on every rank. Free it with meshstore_release.
meshstore_status meshstore_mpi_open_shared(int communicator, const char *store,
                                           const char *checkpoint, uint32_t flags,
                                           meshstore_mesh **out_snapshot);

// Closes a job and frees it, whatever the status. Call it before MPI_Finalize.
meshstore_status meshstore_mpi_close(meshstore_job *job);

// Starts a transaction on every part. End it with meshstore_mpi_checkpoint or meshstore_release.
meshstore_status meshstore_mpi_begin(const meshstore_job *job, meshstore_mesh **out_tx);

// The global id and the owning rank of each of the part's `count` entities of a type.
meshstore_status meshstore_mpi_labels(const meshstore_job *job, const meshstore_mesh *mesh,
                                      meshstore_entity_type entity_type, uint64_t *global_ids,
                                      int32_t *owners, size_t count);

// Gives each ghost the values of its owner. `values` has `length` in all: the same number for each
// of the part's entities of a type, in handle order.
meshstore_status meshstore_mpi_exchange(const meshstore_job *job, meshstore_entity_type entity_type,
                                        double *values, size_t length);

// Adds the values of each ghost to those of its owner, and leaves the ghost's as they are.
meshstore_status meshstore_mpi_sum_to_owner(const meshstore_job *job,
                                            meshstore_entity_type entity_type, double *values,
                                            size_t length);

// As meshstore_mpi_exchange, for a tag of any type but references.
meshstore_status meshstore_mpi_exchange_tag(const meshstore_job *job, meshstore_mesh *tx,
                                            const char *name);

// As meshstore_mpi_sum_to_owner, for a tag of numbers.
meshstore_status meshstore_mpi_sum_tag_to_owner(const meshstore_job *job, meshstore_mesh *tx,
                                                const char *name);

// Commits every rank's transaction as one checkpoint, and frees `tx` whatever the status. A negative
// `step` and a `time` of NaN stand for none.
meshstore_status meshstore_mpi_checkpoint(meshstore_job *job, meshstore_mesh *tx, const char *name,
                                          int64_t step, double time);

// From the next checkpoint on, keeps only those that meshstore_checkpoint_retain would, and always
// the newest. All ranks must choose alike. Until it is called, all are kept.
meshstore_status meshstore_mpi_set_retention(meshstore_job *job, size_t last, uint64_t every);

#ifdef __cplusplus
}
#endif

#endif
