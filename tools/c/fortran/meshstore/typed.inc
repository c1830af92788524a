! Generated from typed.in by tools/c/tests/generated.rs. Do not edit.

  subroutine write_tag__int32(tx, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_int32_t), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_tag_write(tx%raw, cstring(name), rows%first, rows%count, &
                                    MESHSTORE_INT32, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_tag__int32(mesh, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_int32_t), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_tag_read(mesh%raw, cstring(name), rows%first, rows%count, &
                                   MESHSTORE_INT32, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine view_tag__int32(snapshot, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_int32_t), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_tag(snapshot, name, rows, MESHSTORE_INT32, .true., found, stat)
    call point_int32(found, values)
  end subroutine

  subroutine view_tag__columns_int32(snapshot, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_int32_t), pointer, intent(out) :: values(:, :)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_tag(snapshot, name, rows, MESHSTORE_INT32, .false., found, stat)
    call point_columns_int32(found, values)
  end subroutine

  subroutine write_history__int32(tx, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    integer(c_int32_t), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_history_write_as(tx%raw, cstring(part), cstring(variable), sized(age), &
                rows%first, rows%count, MESHSTORE_INT32, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_history__int32(mesh, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    integer(c_int32_t), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_history_read_as(mesh%raw, cstring(part), cstring(variable), sized(age), &
                rows%first, rows%count, MESHSTORE_INT32, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine view_history__int32(snapshot, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    integer(c_int32_t), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_history(snapshot, part, variable, age, rows, MESHSTORE_INT32, .true., found, stat)
    call point_int32(found, values)
  end subroutine

  subroutine view_history__columns_int32(snapshot, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    integer(c_int32_t), pointer, intent(out) :: values(:, :)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_history(snapshot, part, variable, age, rows, MESHSTORE_INT32, .false., found, stat)
    call point_columns_int32(found, values)
  end subroutine

  subroutine write_ragged__int32(tx, name, rows, starts, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_size_t), intent(in) :: starts(:)
    integer(c_int32_t), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_ragged_write(tx%raw, cstring(name), rows%first, &
                agreed(rows%count, size(starts, kind=c_size_t) - 1), starts - 1, &
                MESHSTORE_INT32, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_ragged__int32(mesh, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_int32_t), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_ragged_read(mesh%raw, cstring(name), rows%first, rows%count, &
                                      MESHSTORE_INT32, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine put_array__int32(tx, name, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer(c_int32_t), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_array_put(tx%raw, cstring(name), reversed(shape(values, c_size_t)), &
                sized(rank(values)), MESHSTORE_INT32, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine write_array__int32(tx, name, values, offset, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer(c_int32_t), intent(in), contiguous, target :: values(..)
    integer(c_size_t), intent(in) :: offset
    integer, intent(out), optional :: stat
    call report(meshstore_array_write(tx%raw, cstring(name), offset, &
                                      MESHSTORE_INT32, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine append_array__int32(tx, name, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer(c_int32_t), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_array_append(tx%raw, cstring(name), &
                                       MESHSTORE_INT32, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_array__int32(mesh, name, values, offset, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    integer(c_int32_t), intent(out), contiguous, target :: values(..)
    integer(c_size_t), intent(in), optional :: offset
    integer, intent(out), optional :: stat
    call read_items(mesh, name, MESHSTORE_INT32, c_loc(values), size(values, kind=c_size_t), offset, stat)
  end subroutine

  subroutine view_array__int32(snapshot, name, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    integer(c_int32_t), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    type(place) :: found
    call report(meshstore_array_values(snapshot%raw, cstring(name), MESHSTORE_INT32, &
                                       found%address, found%count), stat)
    call point_int32(found, values)
  end subroutine

  subroutine set_attribute__int32(tx, name, values, of, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer(c_int32_t), intent(in), contiguous, target :: values(..)
    type(meshstore_owner), intent(in), optional :: of
    integer, intent(out), optional :: stat
    call set_items(tx, name, shape(values, c_size_t), MESHSTORE_INT32, c_loc(values), &
                   size(values, kind=c_size_t), of, stat)
  end subroutine

  subroutine get_attribute__int32(mesh, name, values, of, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    integer(c_int32_t), intent(out), contiguous, target :: values(..)
    type(meshstore_owner), intent(in), optional :: of
    integer, intent(out), optional :: stat
    call get_items(mesh, name, MESHSTORE_INT32, c_loc(values), size(values, kind=c_size_t), of, stat)
  end subroutine

  subroutine read_series__int32(snapshot, of, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    type(meshstore_owner), intent(in) :: of
    type(meshstore_rows), intent(in) :: rows
    integer(c_int32_t), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    type(c_text), target :: buffer
    call report(meshstore_series_read(snapshot%raw, holder(buffer, of), rows%first, rows%count, &
                                      MESHSTORE_INT32, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine point_int32(found, values)
    type(place), intent(in) :: found
    integer(c_int32_t), pointer, intent(out) :: values(:)
    values => null()
    if (.not. c_associated(found%address)) return
    call c_f_pointer(found%address, values, [found%count])
    values(found%start:) => values
  end subroutine

  subroutine point_columns_int32(found, values)
    type(place), intent(in) :: found
    integer(c_int32_t), pointer, intent(out) :: values(:, :)
    values => null()
    if (.not. c_associated(found%address)) return
    call c_f_pointer(found%address, values, [found%width, found%count])
    values(1:, found%start:) => values
  end subroutine

  subroutine write_tag__int64(tx, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_int64_t), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_tag_write(tx%raw, cstring(name), rows%first, rows%count, &
                                    MESHSTORE_INT64, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_tag__int64(mesh, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_int64_t), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_tag_read(mesh%raw, cstring(name), rows%first, rows%count, &
                                   MESHSTORE_INT64, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine view_tag__int64(snapshot, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_int64_t), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_tag(snapshot, name, rows, MESHSTORE_INT64, .true., found, stat)
    call point_int64(found, values)
  end subroutine

  subroutine view_tag__columns_int64(snapshot, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_int64_t), pointer, intent(out) :: values(:, :)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_tag(snapshot, name, rows, MESHSTORE_INT64, .false., found, stat)
    call point_columns_int64(found, values)
  end subroutine

  subroutine write_history__int64(tx, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    integer(c_int64_t), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_history_write_as(tx%raw, cstring(part), cstring(variable), sized(age), &
                rows%first, rows%count, MESHSTORE_INT64, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_history__int64(mesh, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    integer(c_int64_t), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_history_read_as(mesh%raw, cstring(part), cstring(variable), sized(age), &
                rows%first, rows%count, MESHSTORE_INT64, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine view_history__int64(snapshot, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    integer(c_int64_t), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_history(snapshot, part, variable, age, rows, MESHSTORE_INT64, .true., found, stat)
    call point_int64(found, values)
  end subroutine

  subroutine view_history__columns_int64(snapshot, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    integer(c_int64_t), pointer, intent(out) :: values(:, :)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_history(snapshot, part, variable, age, rows, MESHSTORE_INT64, .false., found, stat)
    call point_columns_int64(found, values)
  end subroutine

  subroutine write_ragged__int64(tx, name, rows, starts, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_size_t), intent(in) :: starts(:)
    integer(c_int64_t), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_ragged_write(tx%raw, cstring(name), rows%first, &
                agreed(rows%count, size(starts, kind=c_size_t) - 1), starts - 1, &
                MESHSTORE_INT64, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_ragged__int64(mesh, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_int64_t), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_ragged_read(mesh%raw, cstring(name), rows%first, rows%count, &
                                      MESHSTORE_INT64, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine put_array__int64(tx, name, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer(c_int64_t), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_array_put(tx%raw, cstring(name), reversed(shape(values, c_size_t)), &
                sized(rank(values)), MESHSTORE_INT64, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine write_array__int64(tx, name, values, offset, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer(c_int64_t), intent(in), contiguous, target :: values(..)
    integer(c_size_t), intent(in) :: offset
    integer, intent(out), optional :: stat
    call report(meshstore_array_write(tx%raw, cstring(name), offset, &
                                      MESHSTORE_INT64, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine append_array__int64(tx, name, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer(c_int64_t), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_array_append(tx%raw, cstring(name), &
                                       MESHSTORE_INT64, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_array__int64(mesh, name, values, offset, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    integer(c_int64_t), intent(out), contiguous, target :: values(..)
    integer(c_size_t), intent(in), optional :: offset
    integer, intent(out), optional :: stat
    call read_items(mesh, name, MESHSTORE_INT64, c_loc(values), size(values, kind=c_size_t), offset, stat)
  end subroutine

  subroutine view_array__int64(snapshot, name, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    integer(c_int64_t), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    type(place) :: found
    call report(meshstore_array_values(snapshot%raw, cstring(name), MESHSTORE_INT64, &
                                       found%address, found%count), stat)
    call point_int64(found, values)
  end subroutine

  subroutine set_attribute__int64(tx, name, values, of, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer(c_int64_t), intent(in), contiguous, target :: values(..)
    type(meshstore_owner), intent(in), optional :: of
    integer, intent(out), optional :: stat
    call set_items(tx, name, shape(values, c_size_t), MESHSTORE_INT64, c_loc(values), &
                   size(values, kind=c_size_t), of, stat)
  end subroutine

  subroutine get_attribute__int64(mesh, name, values, of, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    integer(c_int64_t), intent(out), contiguous, target :: values(..)
    type(meshstore_owner), intent(in), optional :: of
    integer, intent(out), optional :: stat
    call get_items(mesh, name, MESHSTORE_INT64, c_loc(values), size(values, kind=c_size_t), of, stat)
  end subroutine

  subroutine read_series__int64(snapshot, of, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    type(meshstore_owner), intent(in) :: of
    type(meshstore_rows), intent(in) :: rows
    integer(c_int64_t), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    type(c_text), target :: buffer
    call report(meshstore_series_read(snapshot%raw, holder(buffer, of), rows%first, rows%count, &
                                      MESHSTORE_INT64, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine point_int64(found, values)
    type(place), intent(in) :: found
    integer(c_int64_t), pointer, intent(out) :: values(:)
    values => null()
    if (.not. c_associated(found%address)) return
    call c_f_pointer(found%address, values, [found%count])
    values(found%start:) => values
  end subroutine

  subroutine point_columns_int64(found, values)
    type(place), intent(in) :: found
    integer(c_int64_t), pointer, intent(out) :: values(:, :)
    values => null()
    if (.not. c_associated(found%address)) return
    call c_f_pointer(found%address, values, [found%width, found%count])
    values(1:, found%start:) => values
  end subroutine

  subroutine write_tag__float(tx, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    real(c_float), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_tag_write(tx%raw, cstring(name), rows%first, rows%count, &
                                    MESHSTORE_FLOAT, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_tag__float(mesh, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    real(c_float), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_tag_read(mesh%raw, cstring(name), rows%first, rows%count, &
                                   MESHSTORE_FLOAT, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine view_tag__float(snapshot, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    real(c_float), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_tag(snapshot, name, rows, MESHSTORE_FLOAT, .true., found, stat)
    call point_float(found, values)
  end subroutine

  subroutine view_tag__columns_float(snapshot, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    real(c_float), pointer, intent(out) :: values(:, :)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_tag(snapshot, name, rows, MESHSTORE_FLOAT, .false., found, stat)
    call point_columns_float(found, values)
  end subroutine

  subroutine write_history__float(tx, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    real(c_float), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_history_write_as(tx%raw, cstring(part), cstring(variable), sized(age), &
                rows%first, rows%count, MESHSTORE_FLOAT, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_history__float(mesh, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    real(c_float), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_history_read_as(mesh%raw, cstring(part), cstring(variable), sized(age), &
                rows%first, rows%count, MESHSTORE_FLOAT, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine view_history__float(snapshot, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    real(c_float), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_history(snapshot, part, variable, age, rows, MESHSTORE_FLOAT, .true., found, stat)
    call point_float(found, values)
  end subroutine

  subroutine view_history__columns_float(snapshot, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    real(c_float), pointer, intent(out) :: values(:, :)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_history(snapshot, part, variable, age, rows, MESHSTORE_FLOAT, .false., found, stat)
    call point_columns_float(found, values)
  end subroutine

  subroutine write_ragged__float(tx, name, rows, starts, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_size_t), intent(in) :: starts(:)
    real(c_float), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_ragged_write(tx%raw, cstring(name), rows%first, &
                agreed(rows%count, size(starts, kind=c_size_t) - 1), starts - 1, &
                MESHSTORE_FLOAT, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_ragged__float(mesh, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    real(c_float), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_ragged_read(mesh%raw, cstring(name), rows%first, rows%count, &
                                      MESHSTORE_FLOAT, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine put_array__float(tx, name, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    real(c_float), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_array_put(tx%raw, cstring(name), reversed(shape(values, c_size_t)), &
                sized(rank(values)), MESHSTORE_FLOAT, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine write_array__float(tx, name, values, offset, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    real(c_float), intent(in), contiguous, target :: values(..)
    integer(c_size_t), intent(in) :: offset
    integer, intent(out), optional :: stat
    call report(meshstore_array_write(tx%raw, cstring(name), offset, &
                                      MESHSTORE_FLOAT, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine append_array__float(tx, name, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    real(c_float), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_array_append(tx%raw, cstring(name), &
                                       MESHSTORE_FLOAT, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_array__float(mesh, name, values, offset, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    real(c_float), intent(out), contiguous, target :: values(..)
    integer(c_size_t), intent(in), optional :: offset
    integer, intent(out), optional :: stat
    call read_items(mesh, name, MESHSTORE_FLOAT, c_loc(values), size(values, kind=c_size_t), offset, stat)
  end subroutine

  subroutine view_array__float(snapshot, name, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    real(c_float), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    type(place) :: found
    call report(meshstore_array_values(snapshot%raw, cstring(name), MESHSTORE_FLOAT, &
                                       found%address, found%count), stat)
    call point_float(found, values)
  end subroutine

  subroutine set_attribute__float(tx, name, values, of, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    real(c_float), intent(in), contiguous, target :: values(..)
    type(meshstore_owner), intent(in), optional :: of
    integer, intent(out), optional :: stat
    call set_items(tx, name, shape(values, c_size_t), MESHSTORE_FLOAT, c_loc(values), &
                   size(values, kind=c_size_t), of, stat)
  end subroutine

  subroutine get_attribute__float(mesh, name, values, of, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    real(c_float), intent(out), contiguous, target :: values(..)
    type(meshstore_owner), intent(in), optional :: of
    integer, intent(out), optional :: stat
    call get_items(mesh, name, MESHSTORE_FLOAT, c_loc(values), size(values, kind=c_size_t), of, stat)
  end subroutine

  subroutine read_series__float(snapshot, of, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    type(meshstore_owner), intent(in) :: of
    type(meshstore_rows), intent(in) :: rows
    real(c_float), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    type(c_text), target :: buffer
    call report(meshstore_series_read(snapshot%raw, holder(buffer, of), rows%first, rows%count, &
                                      MESHSTORE_FLOAT, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine point_float(found, values)
    type(place), intent(in) :: found
    real(c_float), pointer, intent(out) :: values(:)
    values => null()
    if (.not. c_associated(found%address)) return
    call c_f_pointer(found%address, values, [found%count])
    values(found%start:) => values
  end subroutine

  subroutine point_columns_float(found, values)
    type(place), intent(in) :: found
    real(c_float), pointer, intent(out) :: values(:, :)
    values => null()
    if (.not. c_associated(found%address)) return
    call c_f_pointer(found%address, values, [found%width, found%count])
    values(1:, found%start:) => values
  end subroutine

  subroutine write_tag__double(tx, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    real(c_double), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_tag_write(tx%raw, cstring(name), rows%first, rows%count, &
                                    MESHSTORE_DOUBLE, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_tag__double(mesh, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    real(c_double), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_tag_read(mesh%raw, cstring(name), rows%first, rows%count, &
                                   MESHSTORE_DOUBLE, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine view_tag__double(snapshot, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    real(c_double), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_tag(snapshot, name, rows, MESHSTORE_DOUBLE, .true., found, stat)
    call point_double(found, values)
  end subroutine

  subroutine view_tag__columns_double(snapshot, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    real(c_double), pointer, intent(out) :: values(:, :)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_tag(snapshot, name, rows, MESHSTORE_DOUBLE, .false., found, stat)
    call point_columns_double(found, values)
  end subroutine

  subroutine write_history__double(tx, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    real(c_double), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_history_write_as(tx%raw, cstring(part), cstring(variable), sized(age), &
                rows%first, rows%count, MESHSTORE_DOUBLE, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_history__double(mesh, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    real(c_double), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_history_read_as(mesh%raw, cstring(part), cstring(variable), sized(age), &
                rows%first, rows%count, MESHSTORE_DOUBLE, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine view_history__double(snapshot, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    real(c_double), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_history(snapshot, part, variable, age, rows, MESHSTORE_DOUBLE, .true., found, stat)
    call point_double(found, values)
  end subroutine

  subroutine view_history__columns_double(snapshot, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    real(c_double), pointer, intent(out) :: values(:, :)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_history(snapshot, part, variable, age, rows, MESHSTORE_DOUBLE, .false., found, stat)
    call point_columns_double(found, values)
  end subroutine

  subroutine write_ragged__double(tx, name, rows, starts, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_size_t), intent(in) :: starts(:)
    real(c_double), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_ragged_write(tx%raw, cstring(name), rows%first, &
                agreed(rows%count, size(starts, kind=c_size_t) - 1), starts - 1, &
                MESHSTORE_DOUBLE, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_ragged__double(mesh, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    real(c_double), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_ragged_read(mesh%raw, cstring(name), rows%first, rows%count, &
                                      MESHSTORE_DOUBLE, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine put_array__double(tx, name, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    real(c_double), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_array_put(tx%raw, cstring(name), reversed(shape(values, c_size_t)), &
                sized(rank(values)), MESHSTORE_DOUBLE, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine write_array__double(tx, name, values, offset, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    real(c_double), intent(in), contiguous, target :: values(..)
    integer(c_size_t), intent(in) :: offset
    integer, intent(out), optional :: stat
    call report(meshstore_array_write(tx%raw, cstring(name), offset, &
                                      MESHSTORE_DOUBLE, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine append_array__double(tx, name, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    real(c_double), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_array_append(tx%raw, cstring(name), &
                                       MESHSTORE_DOUBLE, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_array__double(mesh, name, values, offset, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    real(c_double), intent(out), contiguous, target :: values(..)
    integer(c_size_t), intent(in), optional :: offset
    integer, intent(out), optional :: stat
    call read_items(mesh, name, MESHSTORE_DOUBLE, c_loc(values), size(values, kind=c_size_t), offset, stat)
  end subroutine

  subroutine view_array__double(snapshot, name, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    real(c_double), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    type(place) :: found
    call report(meshstore_array_values(snapshot%raw, cstring(name), MESHSTORE_DOUBLE, &
                                       found%address, found%count), stat)
    call point_double(found, values)
  end subroutine

  subroutine set_attribute__double(tx, name, values, of, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    real(c_double), intent(in), contiguous, target :: values(..)
    type(meshstore_owner), intent(in), optional :: of
    integer, intent(out), optional :: stat
    call set_items(tx, name, shape(values, c_size_t), MESHSTORE_DOUBLE, c_loc(values), &
                   size(values, kind=c_size_t), of, stat)
  end subroutine

  subroutine get_attribute__double(mesh, name, values, of, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    real(c_double), intent(out), contiguous, target :: values(..)
    type(meshstore_owner), intent(in), optional :: of
    integer, intent(out), optional :: stat
    call get_items(mesh, name, MESHSTORE_DOUBLE, c_loc(values), size(values, kind=c_size_t), of, stat)
  end subroutine

  subroutine read_series__double(snapshot, of, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    type(meshstore_owner), intent(in) :: of
    type(meshstore_rows), intent(in) :: rows
    real(c_double), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    type(c_text), target :: buffer
    call report(meshstore_series_read(snapshot%raw, holder(buffer, of), rows%first, rows%count, &
                                      MESHSTORE_DOUBLE, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine point_double(found, values)
    type(place), intent(in) :: found
    real(c_double), pointer, intent(out) :: values(:)
    values => null()
    if (.not. c_associated(found%address)) return
    call c_f_pointer(found%address, values, [found%count])
    values(found%start:) => values
  end subroutine

  subroutine point_columns_double(found, values)
    type(place), intent(in) :: found
    real(c_double), pointer, intent(out) :: values(:, :)
    values => null()
    if (.not. c_associated(found%address)) return
    call c_f_pointer(found%address, values, [found%width, found%count])
    values(1:, found%start:) => values
  end subroutine

  subroutine write_tag__float_complex(tx, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    complex(c_float_complex), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_tag_write(tx%raw, cstring(name), rows%first, rows%count, &
                                    MESHSTORE_FLOAT_COMPLEX, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_tag__float_complex(mesh, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    complex(c_float_complex), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_tag_read(mesh%raw, cstring(name), rows%first, rows%count, &
                                   MESHSTORE_FLOAT_COMPLEX, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine view_tag__float_complex(snapshot, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    complex(c_float_complex), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_tag(snapshot, name, rows, MESHSTORE_FLOAT_COMPLEX, .true., found, stat)
    call point_float_complex(found, values)
  end subroutine

  subroutine view_tag__columns_float_complex(snapshot, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    complex(c_float_complex), pointer, intent(out) :: values(:, :)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_tag(snapshot, name, rows, MESHSTORE_FLOAT_COMPLEX, .false., found, stat)
    call point_columns_float_complex(found, values)
  end subroutine

  subroutine write_history__float_complex(tx, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    complex(c_float_complex), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_history_write_as(tx%raw, cstring(part), cstring(variable), sized(age), &
                rows%first, rows%count, MESHSTORE_FLOAT_COMPLEX, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_history__float_complex(mesh, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    complex(c_float_complex), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_history_read_as(mesh%raw, cstring(part), cstring(variable), sized(age), &
                rows%first, rows%count, MESHSTORE_FLOAT_COMPLEX, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine view_history__float_complex(snapshot, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    complex(c_float_complex), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_history(snapshot, part, variable, age, rows, MESHSTORE_FLOAT_COMPLEX, .true., found, stat)
    call point_float_complex(found, values)
  end subroutine

  subroutine view_history__columns_float_complex(snapshot, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    complex(c_float_complex), pointer, intent(out) :: values(:, :)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_history(snapshot, part, variable, age, rows, MESHSTORE_FLOAT_COMPLEX, .false., found, stat)
    call point_columns_float_complex(found, values)
  end subroutine

  subroutine write_ragged__float_complex(tx, name, rows, starts, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_size_t), intent(in) :: starts(:)
    complex(c_float_complex), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_ragged_write(tx%raw, cstring(name), rows%first, &
                agreed(rows%count, size(starts, kind=c_size_t) - 1), starts - 1, &
                MESHSTORE_FLOAT_COMPLEX, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_ragged__float_complex(mesh, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    complex(c_float_complex), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_ragged_read(mesh%raw, cstring(name), rows%first, rows%count, &
                                      MESHSTORE_FLOAT_COMPLEX, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine put_array__float_complex(tx, name, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    complex(c_float_complex), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_array_put(tx%raw, cstring(name), reversed(shape(values, c_size_t)), &
                sized(rank(values)), MESHSTORE_FLOAT_COMPLEX, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine write_array__float_complex(tx, name, values, offset, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    complex(c_float_complex), intent(in), contiguous, target :: values(..)
    integer(c_size_t), intent(in) :: offset
    integer, intent(out), optional :: stat
    call report(meshstore_array_write(tx%raw, cstring(name), offset, &
                                      MESHSTORE_FLOAT_COMPLEX, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine append_array__float_complex(tx, name, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    complex(c_float_complex), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_array_append(tx%raw, cstring(name), &
                                       MESHSTORE_FLOAT_COMPLEX, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_array__float_complex(mesh, name, values, offset, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    complex(c_float_complex), intent(out), contiguous, target :: values(..)
    integer(c_size_t), intent(in), optional :: offset
    integer, intent(out), optional :: stat
    call read_items(mesh, name, MESHSTORE_FLOAT_COMPLEX, c_loc(values), size(values, kind=c_size_t), offset, stat)
  end subroutine

  subroutine view_array__float_complex(snapshot, name, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    complex(c_float_complex), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    type(place) :: found
    call report(meshstore_array_values(snapshot%raw, cstring(name), MESHSTORE_FLOAT_COMPLEX, &
                                       found%address, found%count), stat)
    call point_float_complex(found, values)
  end subroutine

  subroutine set_attribute__float_complex(tx, name, values, of, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    complex(c_float_complex), intent(in), contiguous, target :: values(..)
    type(meshstore_owner), intent(in), optional :: of
    integer, intent(out), optional :: stat
    call set_items(tx, name, shape(values, c_size_t), MESHSTORE_FLOAT_COMPLEX, c_loc(values), &
                   size(values, kind=c_size_t), of, stat)
  end subroutine

  subroutine get_attribute__float_complex(mesh, name, values, of, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    complex(c_float_complex), intent(out), contiguous, target :: values(..)
    type(meshstore_owner), intent(in), optional :: of
    integer, intent(out), optional :: stat
    call get_items(mesh, name, MESHSTORE_FLOAT_COMPLEX, c_loc(values), size(values, kind=c_size_t), of, stat)
  end subroutine

  subroutine read_series__float_complex(snapshot, of, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    type(meshstore_owner), intent(in) :: of
    type(meshstore_rows), intent(in) :: rows
    complex(c_float_complex), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    type(c_text), target :: buffer
    call report(meshstore_series_read(snapshot%raw, holder(buffer, of), rows%first, rows%count, &
                                      MESHSTORE_FLOAT_COMPLEX, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine point_float_complex(found, values)
    type(place), intent(in) :: found
    complex(c_float_complex), pointer, intent(out) :: values(:)
    values => null()
    if (.not. c_associated(found%address)) return
    call c_f_pointer(found%address, values, [found%count])
    values(found%start:) => values
  end subroutine

  subroutine point_columns_float_complex(found, values)
    type(place), intent(in) :: found
    complex(c_float_complex), pointer, intent(out) :: values(:, :)
    values => null()
    if (.not. c_associated(found%address)) return
    call c_f_pointer(found%address, values, [found%width, found%count])
    values(1:, found%start:) => values
  end subroutine

  subroutine write_tag__double_complex(tx, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    complex(c_double_complex), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_tag_write(tx%raw, cstring(name), rows%first, rows%count, &
                                    MESHSTORE_DOUBLE_COMPLEX, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_tag__double_complex(mesh, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    complex(c_double_complex), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_tag_read(mesh%raw, cstring(name), rows%first, rows%count, &
                                   MESHSTORE_DOUBLE_COMPLEX, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine view_tag__double_complex(snapshot, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    complex(c_double_complex), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_tag(snapshot, name, rows, MESHSTORE_DOUBLE_COMPLEX, .true., found, stat)
    call point_double_complex(found, values)
  end subroutine

  subroutine view_tag__columns_double_complex(snapshot, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    complex(c_double_complex), pointer, intent(out) :: values(:, :)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_tag(snapshot, name, rows, MESHSTORE_DOUBLE_COMPLEX, .false., found, stat)
    call point_columns_double_complex(found, values)
  end subroutine

  subroutine write_history__double_complex(tx, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    complex(c_double_complex), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_history_write_as(tx%raw, cstring(part), cstring(variable), sized(age), &
                rows%first, rows%count, MESHSTORE_DOUBLE_COMPLEX, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_history__double_complex(mesh, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    complex(c_double_complex), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_history_read_as(mesh%raw, cstring(part), cstring(variable), sized(age), &
                rows%first, rows%count, MESHSTORE_DOUBLE_COMPLEX, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine view_history__double_complex(snapshot, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    complex(c_double_complex), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_history(snapshot, part, variable, age, rows, MESHSTORE_DOUBLE_COMPLEX, .true., found, stat)
    call point_double_complex(found, values)
  end subroutine

  subroutine view_history__columns_double_complex(snapshot, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    complex(c_double_complex), pointer, intent(out) :: values(:, :)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_history(snapshot, part, variable, age, rows, MESHSTORE_DOUBLE_COMPLEX, .false., found, stat)
    call point_columns_double_complex(found, values)
  end subroutine

  subroutine write_ragged__double_complex(tx, name, rows, starts, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_size_t), intent(in) :: starts(:)
    complex(c_double_complex), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_ragged_write(tx%raw, cstring(name), rows%first, &
                agreed(rows%count, size(starts, kind=c_size_t) - 1), starts - 1, &
                MESHSTORE_DOUBLE_COMPLEX, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_ragged__double_complex(mesh, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    complex(c_double_complex), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_ragged_read(mesh%raw, cstring(name), rows%first, rows%count, &
                                      MESHSTORE_DOUBLE_COMPLEX, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine put_array__double_complex(tx, name, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    complex(c_double_complex), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_array_put(tx%raw, cstring(name), reversed(shape(values, c_size_t)), &
                sized(rank(values)), MESHSTORE_DOUBLE_COMPLEX, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine write_array__double_complex(tx, name, values, offset, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    complex(c_double_complex), intent(in), contiguous, target :: values(..)
    integer(c_size_t), intent(in) :: offset
    integer, intent(out), optional :: stat
    call report(meshstore_array_write(tx%raw, cstring(name), offset, &
                                      MESHSTORE_DOUBLE_COMPLEX, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine append_array__double_complex(tx, name, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    complex(c_double_complex), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_array_append(tx%raw, cstring(name), &
                                       MESHSTORE_DOUBLE_COMPLEX, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_array__double_complex(mesh, name, values, offset, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    complex(c_double_complex), intent(out), contiguous, target :: values(..)
    integer(c_size_t), intent(in), optional :: offset
    integer, intent(out), optional :: stat
    call read_items(mesh, name, MESHSTORE_DOUBLE_COMPLEX, c_loc(values), size(values, kind=c_size_t), offset, stat)
  end subroutine

  subroutine view_array__double_complex(snapshot, name, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    complex(c_double_complex), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    type(place) :: found
    call report(meshstore_array_values(snapshot%raw, cstring(name), MESHSTORE_DOUBLE_COMPLEX, &
                                       found%address, found%count), stat)
    call point_double_complex(found, values)
  end subroutine

  subroutine set_attribute__double_complex(tx, name, values, of, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    complex(c_double_complex), intent(in), contiguous, target :: values(..)
    type(meshstore_owner), intent(in), optional :: of
    integer, intent(out), optional :: stat
    call set_items(tx, name, shape(values, c_size_t), MESHSTORE_DOUBLE_COMPLEX, c_loc(values), &
                   size(values, kind=c_size_t), of, stat)
  end subroutine

  subroutine get_attribute__double_complex(mesh, name, values, of, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    complex(c_double_complex), intent(out), contiguous, target :: values(..)
    type(meshstore_owner), intent(in), optional :: of
    integer, intent(out), optional :: stat
    call get_items(mesh, name, MESHSTORE_DOUBLE_COMPLEX, c_loc(values), size(values, kind=c_size_t), of, stat)
  end subroutine

  subroutine read_series__double_complex(snapshot, of, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    type(meshstore_owner), intent(in) :: of
    type(meshstore_rows), intent(in) :: rows
    complex(c_double_complex), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    type(c_text), target :: buffer
    call report(meshstore_series_read(snapshot%raw, holder(buffer, of), rows%first, rows%count, &
                                      MESHSTORE_DOUBLE_COMPLEX, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine point_double_complex(found, values)
    type(place), intent(in) :: found
    complex(c_double_complex), pointer, intent(out) :: values(:)
    values => null()
    if (.not. c_associated(found%address)) return
    call c_f_pointer(found%address, values, [found%count])
    values(found%start:) => values
  end subroutine

  subroutine point_columns_double_complex(found, values)
    type(place), intent(in) :: found
    complex(c_double_complex), pointer, intent(out) :: values(:, :)
    values => null()
    if (.not. c_associated(found%address)) return
    call c_f_pointer(found%address, values, [found%width, found%count])
    values(1:, found%start:) => values
  end subroutine

  subroutine write_tag__bool(tx, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    logical(c_bool), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_tag_write(tx%raw, cstring(name), rows%first, rows%count, &
                                    MESHSTORE_BOOL, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_tag__bool(mesh, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    logical(c_bool), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_tag_read(mesh%raw, cstring(name), rows%first, rows%count, &
                                   MESHSTORE_BOOL, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine view_tag__bool(snapshot, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    logical(c_bool), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_tag(snapshot, name, rows, MESHSTORE_BOOL, .true., found, stat)
    call point_bool(found, values)
  end subroutine

  subroutine view_tag__columns_bool(snapshot, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    logical(c_bool), pointer, intent(out) :: values(:, :)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_tag(snapshot, name, rows, MESHSTORE_BOOL, .false., found, stat)
    call point_columns_bool(found, values)
  end subroutine

  subroutine write_history__bool(tx, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    logical(c_bool), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_history_write_as(tx%raw, cstring(part), cstring(variable), sized(age), &
                rows%first, rows%count, MESHSTORE_BOOL, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_history__bool(mesh, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    logical(c_bool), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_history_read_as(mesh%raw, cstring(part), cstring(variable), sized(age), &
                rows%first, rows%count, MESHSTORE_BOOL, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine view_history__bool(snapshot, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    logical(c_bool), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_history(snapshot, part, variable, age, rows, MESHSTORE_BOOL, .true., found, stat)
    call point_bool(found, values)
  end subroutine

  subroutine view_history__columns_bool(snapshot, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    logical(c_bool), pointer, intent(out) :: values(:, :)
    integer, intent(out), optional :: stat
    type(place) :: found
    call find_history(snapshot, part, variable, age, rows, MESHSTORE_BOOL, .false., found, stat)
    call point_columns_bool(found, values)
  end subroutine

  subroutine write_ragged__bool(tx, name, rows, starts, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_size_t), intent(in) :: starts(:)
    logical(c_bool), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_ragged_write(tx%raw, cstring(name), rows%first, &
                agreed(rows%count, size(starts, kind=c_size_t) - 1), starts - 1, &
                MESHSTORE_BOOL, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_ragged__bool(mesh, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    logical(c_bool), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_ragged_read(mesh%raw, cstring(name), rows%first, rows%count, &
                                      MESHSTORE_BOOL, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine put_array__bool(tx, name, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    logical(c_bool), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_array_put(tx%raw, cstring(name), reversed(shape(values, c_size_t)), &
                sized(rank(values)), MESHSTORE_BOOL, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine write_array__bool(tx, name, values, offset, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    logical(c_bool), intent(in), contiguous, target :: values(..)
    integer(c_size_t), intent(in) :: offset
    integer, intent(out), optional :: stat
    call report(meshstore_array_write(tx%raw, cstring(name), offset, &
                                      MESHSTORE_BOOL, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine append_array__bool(tx, name, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    logical(c_bool), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_array_append(tx%raw, cstring(name), &
                                       MESHSTORE_BOOL, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_array__bool(mesh, name, values, offset, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    logical(c_bool), intent(out), contiguous, target :: values(..)
    integer(c_size_t), intent(in), optional :: offset
    integer, intent(out), optional :: stat
    call read_items(mesh, name, MESHSTORE_BOOL, c_loc(values), size(values, kind=c_size_t), offset, stat)
  end subroutine

  subroutine view_array__bool(snapshot, name, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    logical(c_bool), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    type(place) :: found
    call report(meshstore_array_values(snapshot%raw, cstring(name), MESHSTORE_BOOL, &
                                       found%address, found%count), stat)
    call point_bool(found, values)
  end subroutine

  subroutine set_attribute__bool(tx, name, values, of, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    logical(c_bool), intent(in), contiguous, target :: values(..)
    type(meshstore_owner), intent(in), optional :: of
    integer, intent(out), optional :: stat
    call set_items(tx, name, shape(values, c_size_t), MESHSTORE_BOOL, c_loc(values), &
                   size(values, kind=c_size_t), of, stat)
  end subroutine

  subroutine get_attribute__bool(mesh, name, values, of, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    logical(c_bool), intent(out), contiguous, target :: values(..)
    type(meshstore_owner), intent(in), optional :: of
    integer, intent(out), optional :: stat
    call get_items(mesh, name, MESHSTORE_BOOL, c_loc(values), size(values, kind=c_size_t), of, stat)
  end subroutine

  subroutine read_series__bool(snapshot, of, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    type(meshstore_owner), intent(in) :: of
    type(meshstore_rows), intent(in) :: rows
    logical(c_bool), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    type(c_text), target :: buffer
    call report(meshstore_series_read(snapshot%raw, holder(buffer, of), rows%first, rows%count, &
                                      MESHSTORE_BOOL, c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine point_bool(found, values)
    type(place), intent(in) :: found
    logical(c_bool), pointer, intent(out) :: values(:)
    values => null()
    if (.not. c_associated(found%address)) return
    call c_f_pointer(found%address, values, [found%count])
    values(found%start:) => values
  end subroutine

  subroutine point_columns_bool(found, values)
    type(place), intent(in) :: found
    logical(c_bool), pointer, intent(out) :: values(:, :)
    values => null()
    if (.not. c_associated(found%address)) return
    call c_f_pointer(found%address, values, [found%width, found%count])
    values(1:, found%start:) => values
  end subroutine
