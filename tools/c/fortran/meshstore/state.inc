! A solver's own state: arrays, attributes, fields with shapes, and series. A shape is given as
! Fortran has it, which is the reverse of what C and Python see.

  pure function reversed(lengths)
    integer(c_size_t), intent(in) :: lengths(:)
    integer(c_size_t) :: reversed(size(lengths))
    reversed = lengths(size(lengths):1:-1)
  end function

  ! What C takes for `of`, which is the store if absent. It points into `buffer`.
  function holder(buffer, of)
    type(c_text), intent(out), target :: buffer
    type(meshstore_owner), intent(in), optional :: of
    type(meshstore_holder) :: holder(1)
    holder = meshstore_holder(MESHSTORE_OF_STORE, c_null_ptr, 0)
    if (present(of)) holder = meshstore_holder(of%kind, pinned(of%name, buffer), of%entity)
  end function

  subroutine take_shape(status, found, shape, value_type, stat)
    integer(c_int32_t), intent(in) :: status
    type(meshstore_description), intent(in) :: found
    integer(c_size_t), allocatable, intent(out) :: shape(:)
    integer(c_int32_t), intent(out), optional :: value_type
    integer, intent(out), optional :: stat
    call report(status, stat)
    if (status /= MESHSTORE_OK) return
    shape = reversed(found%shape(:found%rank))
    if (present(value_type)) value_type = found%value_type
  end subroutine

  subroutine mesh_describe_array(mesh, name, shape, value_type, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    integer(c_size_t), allocatable, intent(out) :: shape(:)
    integer(c_int32_t), intent(out), optional :: value_type
    integer, intent(out), optional :: stat
    type(meshstore_description) :: found
    integer(c_int32_t) :: status
    status = meshstore_array_describe(mesh%raw, cstring(name), found)
    call take_shape(status, found, shape, value_type, stat)
  end subroutine

  ! All of an array, or as many items as there is room for after the first `offset`.
  subroutine read_items(mesh, name, value_type, address, length, offset, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    integer(c_int32_t), intent(in) :: value_type
    type(c_ptr), intent(in) :: address
    integer(c_size_t), intent(in) :: length
    integer(c_size_t), intent(in), optional :: offset
    integer, intent(out), optional :: stat
    if (present(offset)) then
      call report(meshstore_array_read(mesh%raw, cstring(name), offset, value_type, address, length), stat)
    else
      call report(meshstore_array_get(mesh%raw, cstring(name), value_type, address, length), stat)
    end if
  end subroutine

  ! Each item that stays keeps its indices, and new ones are zero.
  subroutine mesh_resize_array(tx, name, shape, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer(c_size_t), intent(in) :: shape(:)
    integer, intent(out), optional :: stat
    call report(meshstore_array_resize(tx%raw, cstring(name), reversed(shape), size(shape, kind=c_size_t)), stat)
  end subroutine

  subroutine mesh_delete_array(tx, name, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer, intent(out), optional :: stat
    call report(meshstore_array_delete(tx%raw, cstring(name)), stat)
  end subroutine

  subroutine set_items(tx, name, shape, value_type, address, length, of, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer(c_size_t), intent(in) :: shape(:), length
    integer(c_int32_t), intent(in) :: value_type
    type(c_ptr), intent(in) :: address
    type(meshstore_owner), intent(in), optional :: of
    integer, intent(out), optional :: stat
    type(c_text), target :: buffer
    call report(meshstore_attribute_set(tx%raw, holder(buffer, of), cstring(name), reversed(shape), &
                                        size(shape, kind=c_size_t), value_type, address, length), stat)
  end subroutine

  subroutine get_items(mesh, name, value_type, address, length, of, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    integer(c_int32_t), intent(in) :: value_type
    type(c_ptr), intent(in) :: address
    integer(c_size_t), intent(in) :: length
    type(meshstore_owner), intent(in), optional :: of
    integer, intent(out), optional :: stat
    type(c_text), target :: buffer
    call report(meshstore_attribute_get(mesh%raw, holder(buffer, of), cstring(name), value_type, address, length), stat)
  end subroutine

  subroutine set_text(tx, name, values, of, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name, values
    type(meshstore_owner), intent(in), optional :: of
    integer, intent(out), optional :: stat
    type(c_text), target :: buffer
    call set_items(tx, name, [integer(c_size_t) ::], MESHSTORE_TEXT, pinned(values, buffer), &
                   len_trim(values, c_size_t), of, stat)
  end subroutine

  subroutine get_text(mesh, name, values, of, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    character(:), allocatable, intent(out) :: values
    type(meshstore_owner), intent(in), optional :: of
    integer, intent(out), optional :: stat
    character(kind=c_char), allocatable, target :: letters(:)
    type(meshstore_description) :: found
    type(c_text), target :: buffer
    ! After a failure here, the read reports the same one.
    if (meshstore_attribute_describe(mesh%raw, holder(buffer, of), cstring(name), found) /= MESHSTORE_OK) found%length = 0
    allocate (letters(found%length + 1), source=c_null_char)
    call get_items(mesh, name, MESHSTORE_TEXT, c_loc(letters), found%length + 1, of, stat)
    values = before_nul(letters)
  end subroutine

  subroutine mesh_describe_attribute(mesh, name, shape, value_type, of, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    integer(c_size_t), allocatable, intent(out) :: shape(:)
    integer(c_int32_t), intent(out), optional :: value_type
    type(meshstore_owner), intent(in), optional :: of
    integer, intent(out), optional :: stat
    type(meshstore_description) :: found
    type(c_text), target :: buffer
    integer(c_int32_t) :: status
    status = meshstore_attribute_describe(mesh%raw, holder(buffer, of), cstring(name), found)
    call take_shape(status, found, shape, value_type, stat)
  end subroutine

  subroutine mesh_attribute_names(mesh, names, of, stat)
    class(meshstore_mesh), intent(in) :: mesh
    type(meshstore_string), allocatable, intent(out) :: names(:)
    type(meshstore_owner), intent(in), optional :: of
    integer, intent(out), optional :: stat
    type(meshstore_strings) :: found
    type(c_text), target :: buffer
    call report(meshstore_attribute_names(mesh%raw, holder(buffer, of), found), stat)
    call take_strings(found, names)
  end subroutine

  subroutine mesh_delete_attribute(tx, name, of, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    type(meshstore_owner), intent(in), optional :: of
    integer, intent(out), optional :: stat
    type(c_text), target :: buffer
    call report(meshstore_attribute_delete(tx%raw, holder(buffer, of), cstring(name)), stat)
  end subroutine

  ! The shape of one value as C takes it: that of a scalar, if it is absent.
  function value_shape(shape)
    integer, intent(in), optional :: shape(:)
    integer(c_size_t), allocatable :: value_shape(:)
    allocate (value_shape(0))
    if (present(shape)) value_shape = reversed(int(shape, c_size_t))
  end function

  ! Makes a field that keeps the shape of a value, unless it exists. A `ragged` one has any number of
  ! such values on each entity.
  subroutine mesh_open_or_create_field(tx, name, value_type, shape, ragged, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer(c_int32_t), intent(in) :: value_type
    integer, intent(in), optional :: shape(:)
    logical, intent(in), optional :: ragged
    integer, intent(out), optional :: stat
    associate (own => value_shape(shape))
      if (flag(ragged, 1_c_int32_t) /= 0) then
        call report(meshstore_ragged_open_or_create(tx%raw, cstring(name), own, size(own, kind=c_size_t), value_type), stat)
      else
        call report(meshstore_field_open_or_create(tx%raw, cstring(name), own, size(own, kind=c_size_t), value_type), stat)
      end if
    end associate
  end subroutine

  subroutine mesh_describe_field(mesh, name, shape, value_type, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    integer(c_size_t), allocatable, intent(out) :: shape(:)
    integer(c_int32_t), intent(out), optional :: value_type
    integer, intent(out), optional :: stat
    type(meshstore_description) :: found
    integer(c_int32_t) :: status
    status = meshstore_field_describe(mesh%raw, cstring(name), found)
    call take_shape(status, found, shape, value_type, stat)
  end subroutine

  ! The points of row i of a ragged field are starts(i) to starts(i + 1) - 1, counted from 1.
  subroutine mesh_ragged_starts(mesh, name, rows, starts, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_size_t), allocatable, intent(out) :: starts(:)
    integer, intent(out), optional :: stat
    allocate (starts(rows%count + 1), source=sized(0))
    call report(meshstore_ragged_offsets(mesh%raw, cstring(name), rows%first, rows%count, starts), stat)
    starts = starts + 1
  end subroutine

  ! The steps and times of the checkpoints at which `read_series` gives a field or an array.
  subroutine mesh_series(snapshot, of, steps, times, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    type(meshstore_owner), intent(in) :: of
    integer(c_int64_t), allocatable, intent(out) :: steps(:)
    real(c_double), allocatable, intent(out) :: times(:)
    integer, intent(out), optional :: stat
    type(meshstore_checkpoint), allocatable :: found(:)
    type(c_text), target :: buffer
    integer(c_size_t) :: count
    if (meshstore_series_count(snapshot%raw, holder(buffer, of), count) /= MESHSTORE_OK) count = 0
    allocate (found(count))
    call report(meshstore_series_checkpoints(snapshot%raw, holder(buffer, of), found, count), stat)
    steps = found%step
    times = found%time
  end subroutine
