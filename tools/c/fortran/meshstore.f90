! meshstore for Fortran: stores and meshes as objects, over the C interface in meshstore_c.
!
! - Every call takes an optional `stat`. Without one, a failure stops the program with its message.
! - Vertex indices count from 0. A view's last dimension starts at the index of its first entity,
!   so connectivity indexes coordinates and fields directly.
! - A view points into the file's map. It is read-only, and valid until its snapshot is released.
module meshstore
  use, intrinsic :: iso_c_binding
  use meshstore_c
  implicit none

  ! All of meshstore_c stays public, so what is private has to be named.
  private :: cstring, sized, before_nul, report, take_list, rows_handles, store_create, store_open
  private :: flag, store_close, store_snapshot, store_begin, mesh_commit, mesh_release, mesh_rows
  private :: mesh_add_vertices, mesh_add_elements, view_of, mesh_coordinates, mesh_connectivity
  private :: mesh_open_or_create_tag, write_reals, write_integers, read_reals, read_integers, locate_tag
  private :: view_reals, view_vectors, view_integers, mesh_create_group, mesh_group
  private :: mesh_update_adjacency, mesh_adjacent, mesh_create_part, mesh_advance, mesh_clock
  private :: is_vector, columns_of, view_history_reals, view_history_vectors
  private :: mesh_add_history, mesh_read_history, mesh_write_history
  private :: mesh_checkpoint, mesh_restore, mesh_last_checkpoint
  private :: mesh_rewind, mesh_current_checkpoint

  integer, parameter :: meshstore_handle = c_int64_t

  ! Consecutive entities.
  type :: meshstore_rows
    integer(meshstore_handle) :: first = 0
    integer(c_size_t) :: count = 0
  contains
    procedure :: handles => rows_handles
  end type

  ! One open file. `raw` is the pointer that the functions of meshstore_c take.
  type :: meshstore_store
    type(c_ptr) :: raw = c_null_ptr
  contains
    procedure :: create => store_create, open => store_open, close => store_close
    procedure :: snapshot => store_snapshot, begin => store_begin
  end type

  ! A snapshot or a transaction.
  type :: meshstore_mesh
    type(c_ptr) :: raw = c_null_ptr
  contains
    procedure :: commit => mesh_commit, release => mesh_release, rows => mesh_rows
    procedure :: add_vertices => mesh_add_vertices, add_elements => mesh_add_elements
    procedure :: coordinates => mesh_coordinates, connectivity => mesh_connectivity
    procedure :: open_or_create_tag => mesh_open_or_create_tag
    procedure, private :: write_reals, write_integers, read_reals, read_integers
    procedure, private :: view_reals, view_vectors, view_integers
    generic :: write_tag => write_reals, write_integers
    generic :: read_tag => read_reals, read_integers
    generic :: view_tag => view_reals, view_vectors, view_integers
    procedure :: create_group => mesh_create_group, group => mesh_group
    procedure :: update_adjacency => mesh_update_adjacency, adjacent => mesh_adjacent
    procedure :: create_part => mesh_create_part, advance => mesh_advance, clock => mesh_clock
    procedure :: add_history => mesh_add_history
    procedure, private :: view_history_reals, view_history_vectors
    generic :: view_history => view_history_reals, view_history_vectors
    procedure :: read_history => mesh_read_history, write_history => mesh_write_history
    procedure :: checkpoint => mesh_checkpoint, restore => mesh_restore
    procedure :: last_checkpoint => mesh_last_checkpoint
    procedure :: rewind => mesh_rewind, current_checkpoint => mesh_current_checkpoint
  end type

contains

  pure function cstring(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1, c_char) :: cstring
    cstring = trim(text)//c_null_char
  end function

  pure integer(c_size_t) function sized(number)
    integer, intent(in) :: number
    sized = number
  end function

  ! The message of this thread's last failed call.
  function meshstore_message() result(message)
    character(:), allocatable :: message
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(meshstore_last_error(), letters, [huge(0)])
    message = before_nul(letters)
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

  ! The handle of each row.
  function rows_handles(rows) result(handles)
    class(meshstore_rows), intent(in) :: rows
    integer(meshstore_handle) :: handles(rows%count), row
    do row = 1, rows%count
      handles(row) = rows%first + row - 1
    end do
  end function

  ! Makes an empty store and opens it for writing.
  subroutine store_create(store, path, overwrite, stat)
    class(meshstore_store), intent(out) :: store
    character(*), intent(in) :: path
    logical, intent(in), optional :: overwrite
    integer, intent(out), optional :: stat
    call report(meshstore_create(cstring(path), flag(overwrite, MESHSTORE_OVERWRITE), store%raw), stat)
  end subroutine

  ! Opens a store for reading, or as its one writer.
  subroutine store_open(store, path, write, stat)
    class(meshstore_store), intent(out) :: store
    character(*), intent(in) :: path
    logical, intent(in), optional :: write
    integer, intent(out), optional :: stat
    call report(meshstore_open(cstring(path), flag(write, MESHSTORE_WRITE), store%raw), stat)
  end subroutine

  pure integer(c_int32_t) function flag(wanted, bits)
    logical, intent(in), optional :: wanted
    integer(c_int32_t), intent(in) :: bits
    flag = 0
    if (present(wanted)) flag = merge(bits, flag, wanted)
  end function

  ! Snapshots stay valid.
  subroutine store_close(store, stat)
    class(meshstore_store), intent(inout) :: store
    integer, intent(out), optional :: stat
    call report(meshstore_close(store%raw), stat)
    store%raw = c_null_ptr
  end subroutine

  ! The newest commit, or the state at a checkpoint.
  subroutine store_snapshot(store, snapshot, checkpoint, stat)
    class(meshstore_store), intent(in) :: store
    type(meshstore_mesh), intent(out) :: snapshot
    character(*), intent(in), optional :: checkpoint
    integer, intent(out), optional :: stat
    if (present(checkpoint)) then
      call report(meshstore_snapshot(store%raw, cstring(checkpoint), snapshot%raw), stat)
    else
      call report(meshstore_snapshot(store%raw, c_null_char, snapshot%raw), stat)
    end if
  end subroutine

  ! Starts a transaction. End it with `commit`, or roll it back with `release`.
  subroutine store_begin(store, tx, stat)
    class(meshstore_store), intent(in) :: store
    type(meshstore_mesh), intent(out) :: tx
    integer, intent(out), optional :: stat
    call report(meshstore_begin(store%raw, tx%raw), stat)
  end subroutine

  subroutine mesh_commit(tx, stat)
    class(meshstore_mesh), intent(inout) :: tx
    integer, intent(out), optional :: stat
    call report(meshstore_commit(tx%raw), stat)
    tx%raw = c_null_ptr
  end subroutine

  subroutine mesh_release(mesh)
    class(meshstore_mesh), intent(inout) :: mesh
    call meshstore_release(mesh%raw)
    mesh%raw = c_null_ptr
  end subroutine

  ! The rows of the first block of a type, or of another, counted from 1.
  subroutine mesh_rows(mesh, entity_type, rows, block, stat)
    class(meshstore_mesh), intent(in) :: mesh
    integer, intent(in) :: entity_type
    type(meshstore_rows), intent(out) :: rows
    integer, intent(in), optional :: block
    integer, intent(out), optional :: stat
    type(meshstore_block) :: found
    integer(c_size_t) :: position
    position = 0
    if (present(block)) position = block - 1
    found%first = 0
    found%rows = 0
    call report(meshstore_block_at(mesh%raw, entity_type, position, found), stat)
    rows = meshstore_rows(found%first, found%rows)
  end subroutine

  ! Adds vertices from their x, y and z.
  subroutine mesh_add_vertices(tx, x, y, z, rows, stat)
    class(meshstore_mesh), intent(in) :: tx
    real(c_double), intent(in), contiguous :: x(:), y(:), z(:)
    type(meshstore_rows), intent(out) :: rows
    integer, intent(out), optional :: stat
    ! The library refuses -1 as a length, so arrays of unequal sizes are an error like any other.
    rows%count = size(x, kind=c_size_t)
    if (any([size(y, kind=c_size_t), size(z, kind=c_size_t)] /= rows%count)) rows%count = -1
    call report(meshstore_add_vertices(tx%raw, x, y, z, rows%count, rows%first), stat)
  end subroutine

  ! Adds an element for each column of vertex indices.
  subroutine mesh_add_elements(tx, shape, indices, rows, stat)
    class(meshstore_mesh), intent(in) :: tx
    integer, intent(in) :: shape
    integer(c_int32_t), intent(in), contiguous :: indices(:, :)
    type(meshstore_rows), intent(out) :: rows
    integer, intent(out), optional :: stat
    rows%count = size(indices, 2, c_size_t)
    call report(meshstore_add_elements(tx%raw, shape, size(indices, 1, c_size_t), indices, &
                                       size(indices, kind=c_size_t), rows%first), stat)
  end subroutine

  ! Points `values` at `length` doubles, of which the first belongs to the first of `rows`.
  subroutine view_of(address, length, rows, values)
    type(c_ptr), intent(in) :: address
    integer(c_size_t), intent(in) :: length
    type(meshstore_rows), intent(in) :: rows
    real(c_double), pointer, intent(out) :: values(:)
    values => null()
    if (.not. c_associated(address)) return
    call c_f_pointer(address, values, [length])
    values(meshstore_index_of(rows%first):) => values
  end subroutine

  ! Views of the x, y and z of vertices.
  subroutine mesh_coordinates(snapshot, rows, x, y, z, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    type(meshstore_rows), intent(in) :: rows
    real(c_double), pointer, intent(out) :: x(:), y(:), z(:)
    integer, intent(out), optional :: stat
    type(c_ptr) :: at(3)
    at = c_null_ptr
    call report(meshstore_coordinates(snapshot%raw, rows%first, rows%count, at(1), at(2), at(3)), stat)
    call view_of(at(1), rows%count, rows, x)
    call view_of(at(2), rows%count, rows, y)
    call view_of(at(3), rows%count, rows, z)
  end subroutine

  ! A view with a column of vertex indices for each element.
  subroutine mesh_connectivity(snapshot, rows, indices, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    type(meshstore_rows), intent(in) :: rows
    integer(c_int32_t), pointer, intent(out) :: indices(:, :)
    integer, intent(out), optional :: stat
    type(c_ptr) :: address
    integer(c_size_t) :: length
    indices => null()
    address = c_null_ptr
    call report(meshstore_connectivity(snapshot%raw, rows%first, rows%count, address, length), stat)
    if (.not. c_associated(address)) return
    call c_f_pointer(address, indices, [length/max(rows%count, sized(1)), rows%count])
    indices(1:, meshstore_index_of(rows%first):) => indices
  end subroutine

  ! Makes a dense tag unless it exists. `value_type` is MESHSTORE_DOUBLE or MESHSTORE_INT32.
  subroutine mesh_open_or_create_tag(tx, name, value_type, components, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer, intent(in) :: value_type, components
    integer, intent(out), optional :: stat
    call report(meshstore_tag_open_or_create(tx%raw, cstring(name), MESHSTORE_DENSE, value_type, &
                                             sized(components), c_null_ptr), stat)
  end subroutine

  subroutine write_reals(tx, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    real(c_double), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_tag_write(tx%raw, cstring(name), rows%first, rows%count, MESHSTORE_DOUBLE, &
                                    c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine write_integers(tx, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_int32_t), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_tag_write(tx%raw, cstring(name), rows%first, rows%count, MESHSTORE_INT32, &
                                    c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_reals(mesh, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    real(c_double), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_tag_read(mesh%raw, cstring(name), rows%first, rows%count, MESHSTORE_DOUBLE, &
                                   c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  subroutine read_integers(mesh, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_int32_t), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    call report(meshstore_tag_read(mesh%raw, cstring(name), rows%first, rows%count, MESHSTORE_INT32, &
                                   c_loc(values), size(values, kind=c_size_t)), stat)
  end subroutine

  ! Finds a tag's values in the map. `address` is null after a failure.
  subroutine locate_tag(snapshot, name, rows, value_type, address, length, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer, intent(in) :: value_type
    type(c_ptr), intent(out) :: address
    integer(c_size_t), intent(out) :: length
    integer, intent(out), optional :: stat
    address = c_null_ptr
    call report(meshstore_tag_values(snapshot%raw, cstring(name), rows%first, rows%count, &
                                     value_type, address, length), stat)
  end subroutine

  ! Whether a view at `address` has several values for each of `rows`, where one was expected.
  logical function is_vector(address, length, rows)
    type(c_ptr), intent(in) :: address
    integer(c_size_t), intent(in) :: length
    type(meshstore_rows), intent(in) :: rows
    is_vector = c_associated(address)
    if (is_vector) is_vector = length /= rows%count
  end function

  ! As view_of, with a column of components for each entity.
  subroutine columns_of(address, length, rows, values)
    type(c_ptr), intent(in) :: address
    integer(c_size_t), intent(in) :: length
    type(meshstore_rows), intent(in) :: rows
    real(c_double), pointer, intent(out) :: values(:, :)
    values => null()
    if (.not. c_associated(address)) return
    call c_f_pointer(address, values, [length/max(rows%count, sized(1)), rows%count])
    values(1:, meshstore_index_of(rows%first):) => values
  end subroutine

  ! A view of rank 1 is for one component. For more, a read into that shape reports the error.
  subroutine view_reals(snapshot, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    real(c_double), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    real(c_double), allocatable :: too_few(:)
    type(c_ptr) :: address
    integer(c_size_t) :: length
    call locate_tag(snapshot, name, rows, MESHSTORE_DOUBLE, address, length, stat)
    if (is_vector(address, length, rows)) then
      address = c_null_ptr
      allocate (too_few(rows%count))
      call read_reals(snapshot, name, rows, too_few, stat)
    end if
    call view_of(address, length, rows, values)
  end subroutine

  subroutine view_vectors(snapshot, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    real(c_double), pointer, intent(out) :: values(:, :)
    integer, intent(out), optional :: stat
    type(c_ptr) :: address
    integer(c_size_t) :: length
    call locate_tag(snapshot, name, rows, MESHSTORE_DOUBLE, address, length, stat)
    call columns_of(address, length, rows, values)
  end subroutine

  subroutine view_integers(snapshot, name, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: name
    type(meshstore_rows), intent(in) :: rows
    integer(c_int32_t), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    integer(c_int32_t), allocatable :: too_few(:)
    type(c_ptr) :: address
    integer(c_size_t) :: length
    values => null()
    call locate_tag(snapshot, name, rows, MESHSTORE_INT32, address, length, stat)
    if (is_vector(address, length, rows)) then
      allocate (too_few(rows%count))
      call read_integers(snapshot, name, rows, too_few, stat)
    else if (c_associated(address)) then
      call c_f_pointer(address, values, [length])
      values(meshstore_index_of(rows%first):) => values
    end if
  end subroutine

  ! Makes a set with a name and members.
  subroutine mesh_create_group(tx, name, members, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer(meshstore_handle), intent(in), contiguous :: members(:)
    integer, intent(out), optional :: stat
    integer(meshstore_handle) :: set(1)
    integer(c_int32_t) :: status, undone
    status = meshstore_set_create(tx%raw, cstring(name), .false._c_bool, set(1))
    if (status == MESHSTORE_OK) then
      status = meshstore_set_add(tx%raw, set(1), members, size(members, kind=c_size_t))
      if (status /= MESHSTORE_OK) undone = meshstore_delete(tx%raw, set, sized(1))
    end if
    call report(status, stat)
  end subroutine

  ! The members of a group.
  subroutine mesh_group(mesh, name, members, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    integer(meshstore_handle), allocatable, intent(out) :: members(:)
    integer, intent(out), optional :: stat
    integer(meshstore_handle) :: set
    integer(c_int32_t) :: status
    type(meshstore_list) :: list
    list = meshstore_list(c_null_ptr, 0)
    status = meshstore_group(mesh%raw, cstring(name), set)
    if (status == MESHSTORE_OK) status = meshstore_set_members(mesh%raw, set, list)
    call take_list(list, members)
    call report(status, stat)
  end subroutine

  ! Stores the adjacency, or what edits have changed of it.
  subroutine mesh_update_adjacency(tx, stat)
    class(meshstore_mesh), intent(in) :: tx
    integer, intent(out), optional :: stat
    call report(meshstore_adjacency_update(tx%raw), stat)
  end subroutine

  ! Those of a dimension that are adjacent to entities(i) are found(starts(i):starts(i + 1) - 1).
  subroutine mesh_adjacent(mesh, entities, dimension, starts, found, stat)
    class(meshstore_mesh), intent(in) :: mesh
    integer(meshstore_handle), intent(in), contiguous :: entities(:)
    integer, intent(in) :: dimension
    integer(c_size_t), allocatable, intent(out) :: starts(:)
    integer(meshstore_handle), allocatable, intent(out) :: found(:)
    integer, intent(out), optional :: stat
    type(meshstore_list) :: list
    allocate (starts(size(entities, kind=c_size_t) + 1), source=sized(0))
    call report(meshstore_adjacent(mesh%raw, entities, size(entities, kind=c_size_t), dimension, &
                                   starts, list), stat)
    starts = starts + 1
    call take_list(list, found)
  end subroutine

  ! Makes a model part of some nodes, which keeps `depth` steps, the current one included.
  subroutine mesh_create_part(tx, part, nodes, depth, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: part
    integer(meshstore_handle), intent(in), contiguous :: nodes(:)
    integer, intent(in) :: depth
    integer, intent(out), optional :: stat
    integer(c_int32_t) :: status
    status = meshstore_part_create(tx%raw, cstring(part))
    if (status == MESHSTORE_OK) status = meshstore_part_set_buffer_depth(tx%raw, cstring(part), sized(depth))
    if (status == MESHSTORE_OK) then
      status = meshstore_part_add(tx%raw, cstring(part), MESHSTORE_NODES, nodes, size(nodes, kind=c_size_t))
    end if
    call report(status, stat)
  end subroutine

  ! Starts the next step, at `time`. Nothing is copied.
  subroutine mesh_advance(tx, part, time, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: part
    real(c_double), intent(in) :: time
    integer, intent(out), optional :: stat
    call report(meshstore_part_advance(tx%raw, cstring(part), time), stat)
  end subroutine

  ! The number and the time of the current step.
  subroutine mesh_clock(mesh, part, step, time, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: part
    integer(c_int64_t), intent(out) :: step
    real(c_double), intent(out) :: time
    integer, intent(out), optional :: stat
    call report(meshstore_part_clock(mesh%raw, cstring(part), sized(0), step, time), stat)
  end subroutine

  ! Starts to keep the history of a real variable, on vertices or else on cells.
  subroutine mesh_add_history(tx, part, variable, entity_type, components, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: part, variable
    integer, intent(in) :: entity_type, components
    integer, intent(out), optional :: stat
    call report(meshstore_history_add(tx%raw, cstring(part), cstring(variable), entity_type, &
                                      sized(components)), stat)
  end subroutine

  ! A view of a variable as it was `age` steps back.
  subroutine view_history_reals(snapshot, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    real(c_double), pointer, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    real(c_double), pointer :: columns(:, :)
    real(c_double), allocatable :: too_few(:)
    values => null()
    call view_history_vectors(snapshot, part, variable, age, rows, columns, stat)
    if (.not. associated(columns)) return
    if (size(columns, 1) > 1) then
      allocate (too_few(rows%count))
      call mesh_read_history(snapshot, part, variable, age, rows, too_few, stat)
    else if (size(columns) > 0) then
      values(lbound(columns, 2, c_size_t):) => columns(1, :)
    end if
  end subroutine

  subroutine view_history_vectors(snapshot, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    real(c_double), pointer, intent(out) :: values(:, :)
    integer, intent(out), optional :: stat
    type(c_ptr) :: address
    integer(c_size_t) :: length
    address = c_null_ptr
    call report(meshstore_history_values(snapshot%raw, cstring(part), cstring(variable), sized(age), &
                                         rows%first, rows%count, address, length), stat)
    call columns_of(address, length, rows, values)
  end subroutine

  subroutine mesh_read_history(mesh, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    real(c_double), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    real(c_double), pointer, contiguous :: flat(:)
    call c_f_pointer(c_loc(values), flat, [size(values, kind=c_size_t)])
    call report(meshstore_history_read(mesh%raw, cstring(part), cstring(variable), sized(age), &
                                       rows%first, rows%count, flat, size(flat, kind=c_size_t)), stat)
  end subroutine

  subroutine mesh_write_history(tx, part, variable, age, rows, values, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: part, variable
    integer, intent(in) :: age
    type(meshstore_rows), intent(in) :: rows
    real(c_double), intent(in), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    real(c_double), pointer, contiguous :: flat(:)
    call c_f_pointer(c_loc(values), flat, [size(values, kind=c_size_t)])
    call report(meshstore_history_write(tx%raw, cstring(part), cstring(variable), sized(age), &
                                        rows%first, rows%count, flat, size(flat, kind=c_size_t)), stat)
  end subroutine

  ! Names the state that this transaction commits. It costs only what has changed.
  subroutine mesh_checkpoint(tx, name, step, time, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer(c_int64_t), intent(in) :: step
    real(c_double), intent(in) :: time
    integer, intent(out), optional :: stat
    call report(meshstore_checkpoint_create(tx%raw, cstring(name), step, time), stat)
  end subroutine

  ! Makes the mesh what it was at a checkpoint. Copies no data, and keeps all checkpoints.
  subroutine mesh_restore(tx, name, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer, intent(out), optional :: stat
    call report(meshstore_checkpoint_restore(tx%raw, cstring(name)), stat)
  end subroutine

  ! Restores a checkpoint and deletes those of later commits, so that a run can make them again.
  subroutine mesh_rewind(tx, name, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer, intent(out), optional :: stat
    call report(meshstore_checkpoint_rewind(tx%raw, cstring(name)), stat)
  end subroutine

  ! The name of the checkpoint to restart from: the one that was last made or restored. Fails with
  ! MESHSTORE_ERROR_NOT_FOUND if there is none.
  subroutine mesh_current_checkpoint(mesh, name, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(:), allocatable, intent(out) :: name
    integer, intent(out), optional :: stat
    type(meshstore_checkpoint) :: found
    found%name = c_null_char
    call report(meshstore_checkpoint_current(mesh%raw, found), stat)
    name = before_nul(found%name)
  end subroutine

  ! The name of the newest checkpoint. Fails with MESHSTORE_ERROR_NOT_FOUND if there is none.
  subroutine mesh_last_checkpoint(mesh, name, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(:), allocatable, intent(out) :: name
    integer, intent(out), optional :: stat
    type(meshstore_checkpoint) :: found
    found%name = c_null_char
    call report(meshstore_checkpoint_last(mesh%raw, found), stat)
    name = before_nul(found%name)
  end subroutine
end module
