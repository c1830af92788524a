! The ranks of a run, from an MPI communicator. Your own MPI compiles this, so the library fits any.
!
!   call run%open(meshstore_ranks_of(MPI_COMM_WORLD), 'run', 'a')
module meshstore_mpi_ranks
  use, intrinsic :: iso_c_binding
  use mpi_f08
  use meshstore_c
  implicit none
  private
  public :: meshstore_ranks_of

  ! A copy of an intracommunicator of `mpi_f08` or of `mpi`, for one run. All its ranks must call this.
  interface meshstore_ranks_of
    module procedure of_communicator, of_handle
  end interface

contains

  type(meshstore_ranks) function of_communicator(communicator) result(ranks)
    type(MPI_Comm), intent(in) :: communicator
    type(MPI_Comm) :: copy
    call MPI_Comm_dup(communicator, copy)
    call MPI_Comm_rank(copy, ranks%rank)
    call MPI_Comm_size(copy, ranks%size)
    ranks%transport = c_funloc(transport)
    ranks%context = copy%MPI_VAL
  end function

  type(meshstore_ranks) function of_handle(handle)
    integer(c_int), intent(in) :: handle
    of_handle = of_communicator(MPI_Comm(handle))
  end function

  integer(c_int32_t) function transport(context, operation, buffers, count) result(code) bind(c, name='')
    integer(c_int64_t), value :: context
    integer(c_int32_t), value :: operation, count
    type(meshstore_buffer), intent(in) :: buffers(count)
    type(MPI_Comm) :: ranks
    type(MPI_Request) :: requests(count)
    integer(c_int8_t), pointer, contiguous, asynchronous :: bytes(:)
    integer(c_int) :: at
    ranks%MPI_VAL = int(context, c_int)
    if (count > 0) call c_f_pointer(buffers(1)%bytes, bytes, [buffers(1)%length])
    select case (operation)
    case (MESHSTORE_RANKS_BROADCAST)
      call MPI_Bcast(bytes, buffers(1)%length, MPI_BYTE, buffers(1)%rank, ranks, code)
    case (MESHSTORE_RANKS_MIN)
      call MPI_Allreduce(MPI_IN_PLACE, bytes, shiftr(buffers(1)%length, 3), MPI_INTEGER8, MPI_MIN, ranks, code)
    case (MESHSTORE_RANKS_SUM)
      call MPI_Allreduce(MPI_IN_PLACE, bytes, shiftr(buffers(1)%length, 3), MPI_INTEGER8, MPI_SUM, ranks, code)
    case (MESHSTORE_RANKS_ALL_TO_ALL)
      call MPI_Alltoall(MPI_IN_PLACE, 1_c_int, MPI_INTEGER8, bytes, 1_c_int, MPI_INTEGER8, ranks, code)
    case (MESHSTORE_RANKS_SEND_AND_RECEIVE)
      do at = 1, count
        call c_f_pointer(buffers(at)%bytes, bytes, [buffers(at)%length])
        if (buffers(at)%is_incoming) then
          call MPI_Irecv(bytes, buffers(at)%length, MPI_BYTE, buffers(at)%rank, 0_c_int, ranks, requests(at))
        else
          call MPI_Isend(bytes, buffers(at)%length, MPI_BYTE, buffers(at)%rank, 0_c_int, ranks, requests(at))
        end if
      end do
      call MPI_Waitall(count, requests, MPI_STATUSES_IGNORE, code)
    case (MESHSTORE_RANKS_FREE)
      call MPI_Comm_free(ranks, code)
    case default
      code = MPI_ERR_OTHER
    end select
  end function
end module
