  ! Runs on many ranks. As in MPI, an array of any type goes with the code of that type.

  ! Opens the folder of a run, in the mode 'r', 'r+', 'a', 'x' or 'w'.
  subroutine run_open(run, ranks, folder, mode, archive, lock_free, stat)
    class(meshstore_run), intent(inout) :: run
    type(meshstore_ranks), intent(in) :: ranks
    character(*), intent(in) :: folder, mode
    character(*), intent(in), optional :: archive
    logical, intent(in), optional :: lock_free
    integer, intent(out), optional :: stat
    call report(meshstore_run_open(ranks, cstring(folder), cstring(mode), or_empty(archive), &
                                   flag(lock_free, MESHSTORE_LOCK_FREE), run%raw), stat)
  end subroutine

  subroutine run_close(run, stat)
    class(meshstore_run), intent(inout) :: run
    integer, intent(out), optional :: stat
    call report(meshstore_run_close(run%raw), stat)
    run%raw = c_null_ptr
  end subroutine

  ! Makes the `status` of a call that failed on any rank a failure on all.
  subroutine run_agree(run, status, stat)
    class(meshstore_run), intent(in) :: run
    integer, value :: status
    integer, intent(out), optional :: stat
    call report(meshstore_run_agree(run%raw, int(status, c_int32_t)), stat)
  end subroutine

  ! The checkpoint to go on from. Fails with MESHSTORE_ERROR_NOT_FOUND if there is none.
  subroutine run_current(run, found, stat)
    class(meshstore_run), intent(in) :: run
    type(meshstore_checkpoint), intent(out) :: found
    integer, intent(out), optional :: stat
    call report(meshstore_run_current(run%raw, found), stat)
  end subroutine

  subroutine run_begin(run, tx, stat)
    class(meshstore_run), intent(in) :: run
    type(meshstore_mesh), intent(out) :: tx
    integer, intent(out), optional :: stat
    call report(meshstore_run_begin(run%raw, tx%raw), stat)
  end subroutine

  ! Commits every rank's transaction as one checkpoint, and ends it.
  subroutine run_checkpoint(run, tx, name, step, time, stat)
    class(meshstore_run), intent(in) :: run
    type(meshstore_mesh), intent(inout) :: tx
    character(*), intent(in) :: name
    integer(c_int64_t), intent(in) :: step
    real(c_double), intent(in) :: time
    integer, intent(out), optional :: stat
    call report(meshstore_run_checkpoint(run%raw, tx%raw, cstring(name), step, time), stat)
    tx%raw = c_null_ptr
  end subroutine

  ! Writes this rank's rows of a distributed array. The last dimension of `values` goes with `ids`.
  subroutine run_put(run, tx, name, ids, value_type, values, stat)
    class(meshstore_run), intent(in) :: run
    type(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer(c_int64_t), intent(in) :: ids(:)
    integer(c_int32_t), intent(in) :: value_type
    type(*), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    integer(c_size_t) :: extents(rank(values)), row(max(rank(values) - 1, 0))
    extents = shape(values, c_size_t)
    row = extents(size(row):1:-1)
    call report(meshstore_run_put(run%raw, tx%raw, cstring(name), ids, counted(ids), row, counted(row), &
                                  value_type, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  ! Reads the rows that have these ids: of a distributed array, or of a field `on` a type of entity.
  subroutine run_read(run, name, ids, value_type, values, checkpoint, on, stat)
    class(meshstore_run), intent(in) :: run
    character(*), intent(in) :: name
    integer(c_int64_t), intent(in) :: ids(:)
    integer(c_int32_t), intent(in) :: value_type
    type(*), intent(inout), contiguous, target :: values(..)
    character(*), intent(in), optional :: checkpoint
    integer(c_int32_t), intent(in), optional :: on
    integer, intent(out), optional :: stat
    integer(c_int32_t) :: entities
    entities = 0
    if (present(on)) entities = on
    call report(meshstore_run_read(run%raw, or_empty(checkpoint), cstring(name), entities, ids, counted(ids), &
                                   value_type, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  ! This rank's part of a checkpoint, or on another number of ranks one near it, for its attributes.
  subroutine run_read_part(run, snapshot, checkpoint, stat)
    class(meshstore_run), intent(in) :: run
    type(meshstore_mesh), intent(out) :: snapshot
    character(*), intent(in), optional :: checkpoint
    integer, intent(out), optional :: stat
    call report(meshstore_run_read_part(run%raw, or_empty(checkpoint), -1_c_int32_t, snapshot%raw), stat)
  end subroutine

  ! A balanced piece of a checkpoint's mesh, with ghosts.
  subroutine run_read_mesh(run, piece, checkpoint, stat)
    class(meshstore_run), intent(in) :: run
    type(meshstore_mesh), intent(out) :: piece
    character(*), intent(in), optional :: checkpoint
    integer, intent(out), optional :: stat
    call report(meshstore_run_read_mesh(run%raw, or_empty(checkpoint), piece%raw), stat)
  end subroutine

  ! Gives entities their global ids. Those that are not `owned` are ghosts.
  subroutine run_label(run, tx, rows, ids, owned, stat)
    class(meshstore_run), intent(in) :: run
    type(meshstore_mesh), intent(in) :: tx
    type(meshstore_rows), intent(in) :: rows
    integer(c_int64_t), intent(in) :: ids(:)
    logical(c_bool), intent(in), optional, contiguous, target :: owned(:)
    integer, intent(out), optional :: stat
    integer(c_size_t) :: count
    type(c_ptr) :: flags
    count = agreed(rows%count, counted(ids))
    flags = c_null_ptr
    if (present(owned)) count = agreed(count, size(owned, kind=c_size_t))
    if (present(owned) .and. count > 0) flags = c_loc(owned)
    call report(meshstore_run_label(run%raw, tx%raw, rows%first, count, ids, flags), stat)
  end subroutine

  ! The global id and the owner of each of a part's entities of a type.
  subroutine run_labels(run, mesh, of, ids, owners, stat)
    class(meshstore_run), intent(in) :: run
    type(meshstore_mesh), intent(in) :: mesh
    integer(c_int32_t), intent(in) :: of
    integer(c_int64_t), intent(out) :: ids(:)
    integer(c_int32_t), intent(out) :: owners(:)
    integer, intent(out), optional :: stat
    call report(meshstore_run_labels(run%raw, mesh%raw, of, ids, owners, &
                                     agreed(counted(ids), size(owners, kind=c_size_t))), stat)
  end subroutine

  ! Fills `ids` with new global ids. Equal columns of `keys` get the same id on all ranks.
  subroutine run_new_ids(run, tx, of, ids, keys, stat)
    class(meshstore_run), intent(in) :: run
    type(meshstore_mesh), intent(in) :: tx
    integer(c_int32_t), intent(in) :: of
    integer(c_int64_t), intent(out) :: ids(:)
    integer(c_int64_t), intent(in), optional :: keys(:, :)
    integer, intent(out), optional :: stat
    if (present(keys)) then
      call report(meshstore_run_new_ids(run%raw, tx%raw, of, keys, size(keys, 1, c_size_t), ids, &
                                        agreed(counted(ids), size(keys, 2, c_size_t))), stat)
    else
      call report(meshstore_run_new_ids(run%raw, tx%raw, of, [0_c_int64_t], sized(0), ids, counted(ids)), stat)
    end if
  end subroutine

  subroutine run_synchronize(run, tx, stat)
    class(meshstore_run), intent(in) :: run
    type(meshstore_mesh), intent(in) :: tx
    integer, intent(out), optional :: stat
    call report(meshstore_run_synchronize(run%raw, tx%raw), stat)
  end subroutine

  subroutine run_distribute(run, tx, whole, stat)
    class(meshstore_run), intent(in) :: run
    type(meshstore_mesh), intent(in) :: tx, whole
    integer, intent(out), optional :: stat
    call report(meshstore_run_distribute(run%raw, tx%raw, whole%raw), stat)
  end subroutine

  ! Gives entities of this rank to other ranks, and makes ghosts anew. All handles change.
  subroutine run_migrate(run, tx, entities, ranks, stat)
    class(meshstore_run), intent(in) :: run
    type(meshstore_mesh), intent(in) :: tx
    integer(meshstore_handle), intent(in) :: entities(:)
    integer(c_int32_t), intent(in) :: ranks(:)
    integer, intent(out), optional :: stat
    call report(meshstore_run_migrate(run%raw, tx%raw, entities, ranks, &
                                      agreed(counted(entities), size(ranks, kind=c_size_t))), stat)
  end subroutine

  ! Migrates so that all ranks own the same weight. An element that is not named weighs 1.
  subroutine run_rebalance(run, tx, entities, weights, stat)
    class(meshstore_run), intent(in) :: run
    type(meshstore_mesh), intent(in) :: tx
    integer(meshstore_handle), intent(in), optional :: entities(:)
    integer(c_int32_t), intent(in), optional :: weights(:)
    integer, intent(out), optional :: stat
    if (present(entities) .and. present(weights)) then
      call report(meshstore_run_rebalance(run%raw, tx%raw, entities, weights, &
                                          agreed(counted(entities), size(weights, kind=c_size_t))), stat)
    else
      call report(meshstore_run_rebalance(run%raw, tx%raw, [0_c_int64_t], [0_c_int32_t], sized(0)), stat)
    end if
  end subroutine

  ! Gives each ghost the values of its owner, or with `sum` adds each ghost's to its owner's.
  subroutine run_exchange(run, mesh, of, value_type, values, sum, stat)
    class(meshstore_run), intent(in) :: run
    type(meshstore_mesh), intent(in) :: mesh
    integer(c_int32_t), intent(in) :: of, value_type
    type(*), intent(inout), contiguous, target :: values(..)
    logical, intent(in), optional :: sum
    integer, intent(out), optional :: stat
    call report(meshstore_run_exchange(run%raw, mesh%raw, of, logical(flag(sum, 1_c_int32_t) /= 0, c_bool), &
                                       value_type, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine
