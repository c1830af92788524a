// Uses every call of meshstore_mpi.h, on 3 ranks, with a cube of 5 x 5 x 5 vertices in 2 parts.
#include <mpi.h>
#include <stdio.h>
#include <string.h>

#include "meshstore_mpi.h"

#define EXPECT(condition)                                                      \
  if (!(condition)) {                                                          \
    fprintf(stderr, "line %d: %s\n", __LINE__, meshstore_last_error());        \
    MPI_Abort(MPI_COMM_WORLD, 1);                                              \
  }
#define OK(call) EXPECT((call) == MESHSTORE_OK)

int main(void) {
  MPI_Init(NULL, NULL);
  int rank, world = MPI_Comm_c2f(MPI_COMM_WORLD);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  meshstore_job *job;
  meshstore_mesh *whole, *tx;
  EXPECT(meshstore_mpi_open(world, "parts", 0, &job) == MESHSTORE_ERROR_INVALID_INPUT);
  OK(meshstore_mpi_restart(world, "parts", NULL, "three", 0, &job));
  OK(meshstore_mpi_open_shared(world, "cube.mstore", NULL, 0, &whole));
  const double *x, *y, *z;
  meshstore_handle first = meshstore_handle_of(MESHSTORE_VERTEX, 0);
  OK(meshstore_coordinates(whole, first, 125, &x, &y, &z));

  size_t count;
  uint64_t ids[125];
  int32_t owners[125];
  double heights[125], holders[125], stored[125];
  OK(meshstore_mpi_begin(job, &tx));
  OK(meshstore_count(tx, MESHSTORE_VERTEX, &count));
  OK(meshstore_mpi_labels(job, tx, MESHSTORE_VERTEX, ids, owners, count));
  for (size_t i = 0; i < count; i++) {
    heights[i] = owners[i] == rank ? z[meshstore_index_of(ids[i])] : -1;
    holders[i] = 1;
  }
  OK(meshstore_mpi_exchange(job, MESHSTORE_VERTEX, heights, count));
  for (size_t i = 0; i < count; i++) EXPECT(heights[i] == z[meshstore_index_of(ids[i])]);
  EXPECT(meshstore_mpi_exchange(job, MESHSTORE_VERTEX, rank == 1 ? NULL : heights, count));
  EXPECT(strstr(meshstore_last_error(), "rank 1"));

  OK(meshstore_tag_open_or_create(tx, "holders", MESHSTORE_DENSE, MESHSTORE_DOUBLE, 1, NULL));
  OK(meshstore_tag_write(tx, "holders", first, count, MESHSTORE_DOUBLE, holders, count));
  OK(meshstore_mpi_sum_tag_to_owner(job, tx, "holders"));
  OK(meshstore_mpi_exchange_tag(job, tx, "holders"));
  OK(meshstore_mpi_sum_to_owner(job, MESHSTORE_VERTEX, holders, count));
  OK(meshstore_mpi_exchange(job, MESHSTORE_VERTEX, holders, count));
  double surplus = -(double)count;
  for (size_t i = 0; i < count; i++) surplus += owners[i] == rank ? holders[i] : 0;
  MPI_Allreduce(MPI_IN_PLACE, &surplus, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  EXPECT(surplus == 0);
  OK(meshstore_mpi_set_retention(job, 1, 0));
  OK(meshstore_mpi_checkpoint(job, tx, "step-1", 1, 0.5));
  OK(meshstore_mpi_close(job));

  OK(meshstore_mpi_open(world, "three", 0, &job));
  OK(meshstore_mpi_begin(job, &tx));
  OK(meshstore_tag_read(tx, "holders", first, count, MESHSTORE_DOUBLE, stored, count));
  EXPECT(memcmp(stored, holders, count * sizeof(double)) == 0);
  meshstore_release(tx);
  meshstore_release(whole);
  OK(meshstore_mpi_close(job));
  return MPI_Finalize();
}
