! Turning Fortran's arguments into C's, and C's results into Fortran's.

  pure function cstring(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1, c_char) :: cstring
    cstring = trim(text)//c_null_char
  end function

  function or_empty(text)
    character(*), intent(in), optional :: text
    character(:, c_char), allocatable :: or_empty
    or_empty = c_null_char
    if (present(text)) or_empty = cstring(text)
  end function

  ! The address of a string for C, which lasts as long as `buffer`.
  type(c_ptr) function pinned(text, buffer)
    character(*), intent(in) :: text
    type(c_text), intent(out), target :: buffer
    allocate (buffer%letters(len_trim(text) + 1))
    buffer%letters(:) = transfer(cstring(text), buffer%letters)
    pinned = c_loc(buffer%letters)
  end function

  ! One more address than there are strings is allocated, so that an empty list has one too.
  subroutine pin_all(texts, buffers)
    character(*), intent(in) :: texts(:)
    type(c_texts), intent(out), target :: buffers
    integer :: at
    allocate (buffers%items(size(texts)), buffers%addresses(size(texts) + 1))
    do at = 1, size(texts)
      buffers%addresses(at) = pinned(texts(at), buffers%items(at))
    end do
  end subroutine

  pure integer(c_size_t) function sized(number)
    integer, intent(in) :: number
    sized = number
  end function

  pure integer(c_size_t) function counted(handles)
    integer(meshstore_handle), intent(in) :: handles(:)
    counted = size(handles, kind=c_size_t)
  end function

  ! The library refuses -1 as a length, so arrays of unequal sizes are an error like any other.
  pure integer(c_size_t) function agreed(first, second)
    integer(c_size_t), intent(in) :: first, second
    agreed = merge(first, sized(-1), first == second)
  end function

  ! The number of columns, which must have this height.
  pure integer(c_size_t) function columns(values, height)
    real(c_double), intent(in) :: values(:, :)
    integer, intent(in) :: height
    columns = merge(size(values, 2, c_size_t), sized(-1), size(values, 1) == height)
  end function

  pure integer(c_int32_t) function flag(wanted, bits)
    logical, intent(in), optional :: wanted
    integer(c_int32_t), intent(in) :: bits
    flag = 0
    if (present(wanted)) flag = merge(bits, flag, wanted)
  end function

  ! The message of this thread's last failed call.
  function meshstore_message() result(message)
    character(:), allocatable :: message
    message = text_at(meshstore_last_error())
  end function

  function text_at(address) result(text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable :: text
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(address, letters, [huge(0_c_int32_t)])
    text = before_nul(letters)
  end function

  function before_nul(letters) result(text)
    character(kind=c_char), intent(in) :: letters(*)
    character(:), allocatable :: text
    integer :: length
    length = 0
    do while (letters(length + 1) /= c_null_char)
      length = length + 1
    end do
    text = transfer(letters(:length), repeat(' ', length))
  end function

  subroutine report(status, stat)
    integer(c_int32_t), intent(in) :: status
    integer, intent(out), optional :: stat
    character(:), allocatable :: message
    if (present(stat)) then
      stat = status
    else if (status /= MESHSTORE_OK) then
      message = 'meshstore: '//meshstore_message()
      error stop message
    end if
  end subroutine

  ! Copies a list and frees it.
  subroutine take_list(list, handles)
    type(meshstore_list), intent(inout) :: list
    integer(meshstore_handle), allocatable, intent(out) :: handles(:)
    integer(meshstore_handle), pointer :: listed(:)
    allocate (handles(list%count))
    if (list%count > 0) then
      call c_f_pointer(list%handles, listed, [list%count])
      handles(:) = listed
    end if
    call meshstore_list_free(list)
  end subroutine

  ! Copies strings, if they are wanted, and frees them.
  subroutine take_strings(strings, texts)
    type(meshstore_strings), intent(inout) :: strings
    type(meshstore_string), allocatable, intent(out), optional :: texts(:)
    type(c_ptr), pointer :: items(:)
    integer(c_size_t) :: at
    if (present(texts)) then
      allocate (texts(strings%count))
      if (strings%count > 0) call c_f_pointer(strings%items, items, [strings%count])
      do at = 1, strings%count
        texts(at)%text = text_at(items(at))
      end do
    end if
    call meshstore_strings_free(strings)
  end subroutine

  ! The place of `length` values that belong to `rows`.
  type(place) function place_of(address, length, rows)
    type(c_ptr), intent(in) :: address
    integer(c_size_t), intent(in) :: length
    type(meshstore_rows), intent(in) :: rows
    place_of = place(address, length/max(rows%count, sized(1)), rows%count, meshstore_index_of(rows%first))
  end function

  ! Finds a tag's values in the map. If there must be one for each entity and are more, a read into
  ! that length reports the error.
  subroutine find_tag(snapshot, name, rows, value_type, is_scalar, found, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_int32_t), intent(in) :: value_type
    logical, intent(in) :: is_scalar
    type(place), intent(out) :: found
    integer, intent(out), optional :: stat
    type(c_ptr) :: address
    integer(c_size_t) :: length
    integer(c_int32_t) :: status
    length = 0
    status = meshstore_tag_values(snapshot%raw, cstring(name), rows%first, rows%count, value_type, address, length)
    if (status == MESHSTORE_OK .and. is_scalar .and. length /= rows%count) then
      status = meshstore_tag_read(snapshot%raw, cstring(name), rows%first, rows%count, value_type, c_null_ptr, rows%count)
    end if
    if (status == MESHSTORE_OK) found = place_of(address, length, rows)
    call report(status, stat)
  end subroutine

  ! As find_tag, for a variable as it was `age` steps back.
  subroutine find_history(snapshot, part, variable, age, rows, value_type, is_scalar, found, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    integer(c_int32_t), intent(in) :: value_type
    logical, intent(in) :: is_scalar
    type(place), intent(out) :: found
    integer, intent(out), optional :: stat
    type(c_ptr) :: address
    integer(c_size_t) :: length
    integer(c_int32_t) :: status
    length = 0
    status = meshstore_history_values_as(snapshot%raw, cstring(part), cstring(variable), sized(age), &
                                         rows%first, rows%count, value_type, address, length)
    if (status == MESHSTORE_OK .and. is_scalar .and. length /= rows%count) then
      status = meshstore_history_read_as(snapshot%raw, cstring(part), cstring(variable), sized(age), &
                                         rows%first, rows%count, value_type, c_null_ptr, rows%count)
    end if
    if (status == MESHSTORE_OK) found = place_of(address, length, rows)
    call report(status, stat)
  end subroutine
