! Goes on under MPI from the chain of nine edges that ranks.c has left.
program ranks
  use, intrinsic :: iso_c_binding
  use mpi_f08
  use meshstore
  use meshstore_mpi_ranks
  implicit none
  type(meshstore_run) :: run
  type(meshstore_mesh) :: tx
  type(meshstore_rows) :: vertices
  real(c_float) :: u(2, 2)
  integer(c_int64_t), allocatable :: ids(:), values(:)
  integer(c_int64_t) :: fresh(1), last(1)
  integer(c_int32_t), allocatable :: owners(:)
  integer :: rank, stat

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call run%open(meshstore_ranks_of(MPI_COMM_WORLD), 'run', 'r+')
  call run%read('u', [7_c_int64_t, 2_c_int64_t], MESHSTORE_FLOAT, u, checkpoint='chain')
  if (any(nint(u) /= reshape([7, -1, 2, -1], [2, 2]))) error stop 'read'
  call run%read('v', [7_c_int64_t], MESHSTORE_FLOAT, u, stat=stat)
  if (stat /= MESHSTORE_ERROR_NOT_FOUND) error stop 'unknown name'

  call run%begin(tx)
  call run%rebalance(tx)
  call tx%rows(MESHSTORE_VERTEX, vertices)
  allocate (ids(vertices%count), values(vertices%count), owners(vertices%count))
  call run%labels(tx, MESHSTORE_VERTEX, ids, owners)
  values(:) = merge(ids, -1_c_int64_t, owners == rank)
  call run%exchange(tx, MESHSTORE_VERTEX, MESHSTORE_INT64, values)
  if (any(values /= ids) .or. all(owners == rank)) error stop 'exchange'
  call run%new_ids(tx, MESHSTORE_EDGE, fresh)
  if (fresh(1) /= 9 + rank) error stop 'new ids'
  call run%put(tx, 'squares', pack(ids, owners == rank), MESHSTORE_INT64, pack(ids**2, owners == rank))
  call run%checkpoint(tx, 'fortran', 6_c_int64_t, 1.0_c_double)
  call run%read('squares', [9_c_int64_t], MESHSTORE_INT64, last)
  if (last(1) /= 81) error stop 'put'
  call run%close()
  call MPI_Finalize()
end program
