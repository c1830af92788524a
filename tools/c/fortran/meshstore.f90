! meshstore for Fortran: stores and meshes as objects, over the C interface in meshstore_c.
!
! - Every call takes an optional `stat`. Without one, a failure stops the program with its message.
! - Vertex indices count from 0. A view's last dimension starts at the index of its first entity,
!   so connectivity indexes coordinates and fields directly.
! - A view points into the file's map. It is read-only, and valid until its snapshot is released.
module meshstore_objects
  use, intrinsic :: iso_c_binding
  use meshstore_c
  implicit none
  private
  public :: meshstore_handle, meshstore_rows, meshstore_store, meshstore_mesh, meshstore_owner
  public :: meshstore_run, meshstore_string, meshstore_message, MESHSTORE_INTEGER

  integer, parameter :: meshstore_handle = c_int64_t
  ! The value type of a default integer, which a compiler's flag may have made longer.
  integer(c_int32_t), parameter :: MESHSTORE_INTEGER = merge(MESHSTORE_INT64, MESHSTORE_INT32, bit_size(0) == 64)

  ! Consecutive entities.
  type :: meshstore_rows
    integer(meshstore_handle) :: first = 0
    integer(c_size_t) :: count = 0
  contains
    procedure :: handles => rows_handles
  end type

  ! Whose attributes a call is about, such as meshstore_owner(MESHSTORE_OF_FIELD, 'T').
  type :: meshstore_owner
    integer(c_int32_t) :: kind = MESHSTORE_OF_STORE
    character(MESHSTORE_NAME_CAPACITY) :: name = ''
    integer(meshstore_handle) :: entity = 0
  end type

  ! One of a list of texts.
  type :: meshstore_string
    character(:), allocatable :: text
  end type

  ! Values in the map: `width` for each of `count` entities, whose indices begin at `start`.
  type :: place
    type(c_ptr) :: address = c_null_ptr
    integer(c_size_t) :: width = 1, count = 0, start = 1
  end type

  ! These three hold what pointers that are passed to C point at.
  type :: c_text
    character(kind=c_char), allocatable :: letters(:)
  end type

  type :: c_texts
    type(c_text), allocatable :: items(:)
    type(c_ptr), allocatable :: addresses(:)
  end type

  type :: choice
    type(c_text) :: group, checkpoints
    type(c_texts) :: fields
    real(c_double) :: box(3, 2)
  end type

  ! One open file. `raw` is the pointer that the functions of meshstore_c take.
  type :: meshstore_store
    type(c_ptr) :: raw = c_null_ptr
  contains
    procedure :: create => store_create, open => store_open, close => store_close
    procedure :: snapshot => store_snapshot, begin => store_begin
    procedure :: import => store_import, export => store_export, extract => store_extract
  end type

  ! A snapshot or a transaction.
  type :: meshstore_mesh
    type(c_ptr) :: raw = c_null_ptr
  contains
    procedure :: commit => mesh_commit, release => mesh_release, rows => mesh_rows
    procedure :: add_vertices => mesh_add_vertices
    procedure, private :: mesh_add_elements, mesh_add_elements_64, set_text, get_text
    generic :: add_elements => mesh_add_elements, mesh_add_elements_64
    generic :: set_attribute => set_text
    generic :: get_attribute => get_text
    procedure :: coordinates => mesh_coordinates, connectivity => mesh_connectivity
    procedure :: open_or_create_tag => mesh_open_or_create_tag
    procedure :: create_group => mesh_create_group, group => mesh_group
    procedure :: update_adjacency => mesh_update_adjacency, adjacent => mesh_adjacent
    procedure :: create_part => mesh_create_part, advance => mesh_advance, clock => mesh_clock
    procedure :: add_history => mesh_add_history
    procedure :: checkpoint => mesh_checkpoint, restore => mesh_restore
    procedure :: last_checkpoint => mesh_last_checkpoint
    procedure :: rewind => mesh_rewind, current_checkpoint => mesh_current_checkpoint
    procedure :: set_ids => mesh_set_ids, ids => mesh_ids, find_ids => mesh_find_ids, names => mesh_names
    procedure :: checkpoint_metadata => mesh_checkpoint_metadata, checkpoints => mesh_checkpoints
    procedure :: add_history_of => mesh_add_history_of, add_members => mesh_add_members
    procedure :: members => mesh_members, fix => mesh_fix, fixed => mesh_fixed
    procedure :: create_properties => mesh_create_properties, properties => mesh_properties
    procedure :: assign_properties => mesh_assign_properties, properties_of => mesh_properties_of
    procedure :: set_table => mesh_set_table, look_up => mesh_look_up, create_links => mesh_create_links
    procedure :: add_links => mesh_add_links, links => mesh_links, set_link => mesh_set_link
    procedure :: update_links => mesh_update_links, links_of => mesh_links_of
    procedure :: describe_array => mesh_describe_array, resize_array => mesh_resize_array
    procedure :: delete_array => mesh_delete_array, describe_attribute => mesh_describe_attribute
    procedure :: attribute_names => mesh_attribute_names, delete_attribute => mesh_delete_attribute
    procedure :: open_or_create_field => mesh_open_or_create_field, describe_field => mesh_describe_field
    procedure :: ragged_starts => mesh_ragged_starts, series => mesh_series
    procedure :: create_sides => mesh_create_sides, sides => mesh_sides, update_search => mesh_update_search
    procedure :: locate => mesh_locate, cast_rays => mesh_cast_rays, interpolate => mesh_interpolate
    procedure :: nearest => mesh_nearest, within_radius => mesh_within_radius, within_box => mesh_within_box
    procedure :: pairs => mesh_pairs
    include 'meshstore/typed_bindings.inc'
  end type

  ! One rank's end of a run on many ranks.
  type :: meshstore_run
    type(c_ptr) :: raw = c_null_ptr
  contains
    procedure :: open => run_open, close => run_close, agree => run_agree, current => run_current
    procedure :: begin => run_begin, checkpoint => run_checkpoint, put => run_put, read => run_read
    procedure :: read_part => run_read_part, read_mesh => run_read_mesh, label => run_label
    procedure :: labels => run_labels, new_ids => run_new_ids, synchronize => run_synchronize
    procedure :: distribute => run_distribute, migrate => run_migrate, rebalance => run_rebalance
    procedure :: exchange => run_exchange
  end type

contains

  include 'meshstore/arguments.inc'
  include 'meshstore/typed.inc'
  include 'meshstore/model.inc'
  include 'meshstore/state.inc'
  include 'meshstore/search.inc'
  include 'meshstore/run.inc'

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
    integer(c_int32_t), intent(in) :: entity_type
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
    integer(c_int32_t), intent(in) :: shape
    integer(c_int32_t), intent(in), contiguous :: indices(:, :)
    type(meshstore_rows), intent(out) :: rows
    integer, intent(out), optional :: stat
    rows%count = size(indices, 2, c_size_t)
    call report(meshstore_add_elements(tx%raw, shape, size(indices, 1, c_size_t), indices, &
                                       size(indices, kind=c_size_t), rows%first), stat)
  end subroutine

  subroutine mesh_add_elements_64(tx, shape, indices, rows, stat)
    class(meshstore_mesh), intent(in) :: tx
    integer(c_int32_t), intent(in) :: shape
    integer(c_int64_t), intent(in), contiguous :: indices(:, :)
    type(meshstore_rows), intent(out) :: rows
    integer, intent(out), optional :: stat
    rows%count = size(indices, 2, c_size_t)
    call report(meshstore_add_elements_64(tx%raw, shape, size(indices, 1, c_size_t), indices, &
                                          size(indices, kind=c_size_t), rows%first), stat)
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
    call point_double(place_of(at(1), rows%count, rows), x)
    call point_double(place_of(at(2), rows%count, rows), y)
    call point_double(place_of(at(3), rows%count, rows), z)
  end subroutine

  ! A view with a column of vertex indices for each element.
  subroutine mesh_connectivity(snapshot, rows, indices, stat)
    class(meshstore_mesh), intent(in) :: snapshot
    type(meshstore_rows), intent(in) :: rows
    integer(c_int32_t), pointer, intent(out) :: indices(:, :)
    integer, intent(out), optional :: stat
    type(c_ptr) :: address
    integer(c_size_t) :: length
    address = c_null_ptr
    length = 0
    call report(meshstore_connectivity(snapshot%raw, rows%first, rows%count, address, length), stat)
    call point_columns_int32(place_of(address, length, rows), indices)
  end subroutine

  ! Makes a dense tag unless it exists. For complex or logical values, use `open_or_create_field`.
  subroutine mesh_open_or_create_tag(tx, name, value_type, components, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer(c_int32_t), intent(in) :: value_type
    integer, intent(in) :: components
    integer, intent(out), optional :: stat
    call report(meshstore_tag_open_or_create(tx%raw, cstring(name), MESHSTORE_DENSE, value_type, &
                                             sized(components), c_null_ptr), stat)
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
    call report(meshstore_adjacent(mesh%raw, entities, counted(entities), int(dimension, c_int32_t), &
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
    integer(c_int32_t), intent(in) :: entity_type
    integer, intent(in) :: components
    integer, intent(out), optional :: stat
    call report(meshstore_history_add(tx%raw, cstring(part), cstring(variable), entity_type, &
                                      sized(components)), stat)
  end subroutine

  ! Names the state that this transaction commits. It costs only what has changed.
  ! `metadata` is a key, its value, another key and so on.
  subroutine mesh_checkpoint(tx, name, step, time, stat, metadata)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer(c_int64_t), intent(in) :: step
    real(c_double), intent(in) :: time
    integer, intent(out), optional :: stat
    character(*), intent(in), optional :: metadata(:)
    type(c_texts), target :: keys, values
    if (present(metadata)) then
      call pin_all(metadata(1::2), keys)
      call pin_all(metadata(2::2), values)
      call report(meshstore_checkpoint_create_with_metadata(tx%raw, cstring(name), step, time, keys%addresses, &
                  values%addresses, agreed(size(keys%items, kind=c_size_t), size(values%items, kind=c_size_t))), stat)
    else
      call report(meshstore_checkpoint_create(tx%raw, cstring(name), step, time), stat)
    end if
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

! All that a program needs: the objects, and the C interface under them.
module meshstore
  use meshstore_c
  use meshstore_objects
end module
