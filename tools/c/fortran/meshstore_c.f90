! The constants, records and functions of meshstore.h, one for one.
! Generated from the header by tools/c/tests/generated.rs. Do not edit.
module meshstore_c
  use, intrinsic :: iso_c_binding
  implicit none

  integer(c_int32_t), parameter :: MESHSTORE_ALLOW_LOSSY = 8
  integer(c_int32_t), parameter :: MESHSTORE_NAME_CAPACITY = 256
  integer(c_int32_t), parameter :: MESHSTORE_COMPRESS = 256
  integer(c_int32_t), parameter :: MESHSTORE_BINARY = 512
  integer(c_int32_t), parameter :: MESHSTORE_MAX_RANK = 32
  integer(c_int32_t), parameter :: MESHSTORE_RANKS_BROADCAST = 1
  integer(c_int32_t), parameter :: MESHSTORE_RANKS_MIN = 2
  integer(c_int32_t), parameter :: MESHSTORE_RANKS_SUM = 3
  integer(c_int32_t), parameter :: MESHSTORE_RANKS_ALL_TO_ALL = 4
  integer(c_int32_t), parameter :: MESHSTORE_RANKS_SEND_AND_RECEIVE = 5
  integer(c_int32_t), parameter :: MESHSTORE_RANKS_FREE = 6
  integer(c_int32_t), parameter :: MESHSTORE_WRITE = 1
  integer(c_int32_t), parameter :: MESHSTORE_OVERWRITE = 2
  integer(c_int32_t), parameter :: MESHSTORE_LOCK_FREE = 4
  integer(c_int32_t), parameter :: MESHSTORE_OF_STORE = 0
  integer(c_int32_t), parameter :: MESHSTORE_OF_FIELD = 1
  integer(c_int32_t), parameter :: MESHSTORE_OF_ARRAY = 2
  integer(c_int32_t), parameter :: MESHSTORE_OF_GROUP = 3
  integer(c_int32_t), parameter :: MESHSTORE_OF_PART = 4
  integer(c_int32_t), parameter :: MESHSTORE_OF_PROCESS_INFO = 5
  integer(c_int32_t), parameter :: MESHSTORE_OF_PROPERTIES = 6
  integer(c_int32_t), parameter :: MESHSTORE_OF_RANK = 7
  integer(c_int32_t), parameter :: MESHSTORE_TAGS = 1
  integer(c_int32_t), parameter :: MESHSTORE_GROUPS = 2
  integer(c_int32_t), parameter :: MESHSTORE_ARRAYS = 3
  integer(c_int32_t), parameter :: MESHSTORE_PARTS = 4
  integer(c_int32_t), parameter :: MESHSTORE_LINK_COLLECTIONS = 5
  integer(c_int32_t), parameter :: MESHSTORE_NODES = 1
  integer(c_int32_t), parameter :: MESHSTORE_ELEMENTS = 2
  integer(c_int32_t), parameter :: MESHSTORE_CONDITIONS = 3
  integer(c_int32_t), parameter :: MESHSTORE_OK = 0
  integer(c_int32_t), parameter :: MESHSTORE_ERROR_IO = 1
  integer(c_int32_t), parameter :: MESHSTORE_ERROR_DISK_FULL = 2
  integer(c_int32_t), parameter :: MESHSTORE_ERROR_NOT_FOUND = 3
  integer(c_int32_t), parameter :: MESHSTORE_ERROR_ALREADY_EXISTS = 4
  integer(c_int32_t), parameter :: MESHSTORE_ERROR_NOT_A_STORE = 5
  integer(c_int32_t), parameter :: MESHSTORE_ERROR_UNSUPPORTED = 6
  integer(c_int32_t), parameter :: MESHSTORE_ERROR_DAMAGED = 7
  integer(c_int32_t), parameter :: MESHSTORE_ERROR_BUSY = 8
  integer(c_int32_t), parameter :: MESHSTORE_ERROR_NO_LOCKS = 9
  integer(c_int32_t), parameter :: MESHSTORE_ERROR_READ_ONLY = 10
  integer(c_int32_t), parameter :: MESHSTORE_ERROR_POISONED = 11
  integer(c_int32_t), parameter :: MESHSTORE_ERROR_INVALID_INPUT = 12
  integer(c_int32_t), parameter :: MESHSTORE_ERROR_TYPE_MISMATCH = 13
  integer(c_int32_t), parameter :: MESHSTORE_ERROR_IN_USE = 14
  integer(c_int32_t), parameter :: MESHSTORE_ERROR_STALE = 15
  integer(c_int32_t), parameter :: MESHSTORE_ERROR_MALFORMED = 16
  integer(c_int32_t), parameter :: MESHSTORE_ERROR_LIMIT = 17
  integer(c_int32_t), parameter :: MESHSTORE_ERROR_INTERNAL = 18
  integer(c_int32_t), parameter :: MESHSTORE_DENSE = 1
  integer(c_int32_t), parameter :: MESHSTORE_SPARSE = 2
  integer(c_int32_t), parameter :: MESHSTORE_MESH_WIDE = 3
  integer(c_int32_t), parameter :: MESHSTORE_VERTEX = 1
  integer(c_int32_t), parameter :: MESHSTORE_EDGE = 2
  integer(c_int32_t), parameter :: MESHSTORE_TRI = 3
  integer(c_int32_t), parameter :: MESHSTORE_QUAD = 4
  integer(c_int32_t), parameter :: MESHSTORE_POLYGON = 5
  integer(c_int32_t), parameter :: MESHSTORE_TET = 6
  integer(c_int32_t), parameter :: MESHSTORE_PYRAMID = 7
  integer(c_int32_t), parameter :: MESHSTORE_PRISM = 8
  integer(c_int32_t), parameter :: MESHSTORE_KNIFE = 9
  integer(c_int32_t), parameter :: MESHSTORE_HEX = 10
  integer(c_int32_t), parameter :: MESHSTORE_POLYHEDRON = 11
  integer(c_int32_t), parameter :: MESHSTORE_SET = 12
  integer(c_int32_t), parameter :: MESHSTORE_LINK = 13
  integer(c_int32_t), parameter :: MESHSTORE_PROPERTY = 14
  integer(c_int32_t), parameter :: MESHSTORE_INT8 = 1
  integer(c_int32_t), parameter :: MESHSTORE_INT16 = 2
  integer(c_int32_t), parameter :: MESHSTORE_INT32 = 3
  integer(c_int32_t), parameter :: MESHSTORE_INT64 = 4
  integer(c_int32_t), parameter :: MESHSTORE_UINT8 = 5
  integer(c_int32_t), parameter :: MESHSTORE_UINT16 = 6
  integer(c_int32_t), parameter :: MESHSTORE_UINT32 = 7
  integer(c_int32_t), parameter :: MESHSTORE_UINT64 = 8
  integer(c_int32_t), parameter :: MESHSTORE_FLOAT = 9
  integer(c_int32_t), parameter :: MESHSTORE_DOUBLE = 10
  integer(c_int32_t), parameter :: MESHSTORE_REFERENCE = 11
  integer(c_int32_t), parameter :: MESHSTORE_TEXT = 13
  integer(c_int32_t), parameter :: MESHSTORE_HALF = 16
  integer(c_int32_t), parameter :: MESHSTORE_BOOL = 17
  integer(c_int32_t), parameter :: MESHSTORE_FLOAT_COMPLEX = 18
  integer(c_int32_t), parameter :: MESHSTORE_DOUBLE_COMPLEX = 19

  type, bind(c) :: meshstore_list
    type(c_ptr) :: handles
    integer(c_size_t) :: count
  end type

  type, bind(c) :: meshstore_side
    integer(c_int64_t) :: entity
    integer(c_int32_t) :: sense
    integer(c_int32_t) :: offset
  end type

  type, bind(c) :: meshstore_archive_report
    integer(c_int64_t) :: sent
    integer(c_int64_t) :: pending
    integer(c_int64_t) :: missed
    integer(c_int64_t) :: raw_bytes
    integer(c_int64_t) :: packed_bytes
    integer(c_int64_t) :: reserved(8)
  end type

  type, bind(c) :: meshstore_description
    integer(c_int32_t) :: value_type
    integer(c_size_t) :: length
    integer(c_size_t) :: rank
    integer(c_size_t) :: shape(MESHSTORE_MAX_RANK)
    integer(c_int64_t) :: reserved(4)
  end type

  type, bind(c) :: meshstore_holder
    integer(c_int32_t) :: kind
    type(c_ptr) :: name
    integer(c_int64_t) :: entity
  end type

  type, bind(c) :: meshstore_strings
    type(c_ptr) :: items
    integer(c_size_t) :: count
  end type

  type, bind(c) :: meshstore_checkpoint
    integer(c_int64_t) :: step
    real(c_double) :: time
    character(kind=c_char) :: name(MESHSTORE_NAME_CAPACITY)
    integer(c_int64_t) :: reserved(8)
  end type

  type, bind(c) :: meshstore_block
    integer(c_int64_t) :: first
    integer(c_size_t) :: rows
    integer(c_size_t) :: count
    integer(c_size_t) :: width
    logical(c_bool) :: is_side
    logical(c_bool) :: is_implicit
    integer(c_int64_t) :: reserved(4)
  end type

  type, bind(c) :: meshstore_selection
    type(c_ptr) :: group
    type(c_ptr) :: corners
    type(c_ptr) :: fields
    integer(c_size_t) :: field_count
    type(c_ptr) :: checkpoints
    integer(c_int64_t) :: reserved(8)
  end type

  type, bind(c) :: meshstore_buffer
    type(c_ptr) :: bytes
    integer(c_int32_t) :: length
    integer(c_int32_t) :: rank
    logical(c_bool) :: is_incoming
  end type

  type, bind(c) :: meshstore_ranks
    type(c_funptr) :: transport
    integer(c_int64_t) :: context
    integer(c_int32_t) :: rank
    integer(c_int32_t) :: size
  end type

  type, bind(c) :: meshstore_location
    integer(c_int64_t) :: element
    real(c_double) :: point(3)
    real(c_double) :: local(3)
    real(c_double) :: distance
  end type

  interface
    function meshstore_adjacency_update( &
        tx) bind(c)
      import
      integer(c_int32_t) :: meshstore_adjacency_update
      type(c_ptr), value :: tx
    end function

    function meshstore_adjacent( &
        mesh, entities, count, dimension, offsets, out_list) bind(c)
      import
      integer(c_int32_t) :: meshstore_adjacent
      type(c_ptr), value :: mesh
      integer(c_int64_t) :: entities(*)
      integer(c_size_t), value :: count
      integer(c_int32_t), value :: dimension
      integer(c_size_t) :: offsets(*)
      type(meshstore_list) :: out_list
    end function

    function meshstore_neighbours( &
        mesh, entities, count, across, offsets, out_list) bind(c)
      import
      integer(c_int32_t) :: meshstore_neighbours
      type(c_ptr), value :: mesh
      integer(c_int64_t) :: entities(*)
      integer(c_size_t), value :: count
      integer(c_int32_t), value :: across
      integer(c_size_t) :: offsets(*)
      type(meshstore_list) :: out_list
    end function

    function meshstore_create_skin( &
        tx, elements, count, out_list) bind(c)
      import
      integer(c_int32_t) :: meshstore_create_skin
      type(c_ptr), value :: tx
      integer(c_int64_t) :: elements(*)
      integer(c_size_t), value :: count
      type(meshstore_list) :: out_list
    end function

    function meshstore_create_sides( &
        tx, elements, count, dimension, out_list) bind(c)
      import
      integer(c_int32_t) :: meshstore_create_sides
      type(c_ptr), value :: tx
      integer(c_int64_t) :: elements(*)
      integer(c_size_t), value :: count
      integer(c_int32_t), value :: dimension
      type(meshstore_list) :: out_list
    end function

    function meshstore_sides( &
        mesh, elements, count, dimension, sides, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_sides
      type(c_ptr), value :: mesh
      integer(c_int64_t) :: elements(*)
      integer(c_size_t), value :: count
      integer(c_int32_t), value :: dimension
      type(meshstore_side) :: sides(*)
      integer(c_size_t), value :: length
    end function

    function meshstore_archive( &
        store, dest, bounds, exact_every, flags, out_report) bind(c)
      import
      integer(c_int32_t) :: meshstore_archive
      character(kind=c_char) :: store(*)
      character(kind=c_char) :: dest(*)
      character(kind=c_char) :: bounds(*)
      integer(c_int64_t), value :: exact_every
      integer(c_int32_t), value :: flags
      type(meshstore_archive_report) :: out_report
    end function

    function meshstore_archiver_start( &
        store, dest, bounds, exact_every, flags, out_archiver) bind(c)
      import
      integer(c_int32_t) :: meshstore_archiver_start
      character(kind=c_char) :: store(*)
      character(kind=c_char) :: dest(*)
      character(kind=c_char) :: bounds(*)
      integer(c_int64_t), value :: exact_every
      integer(c_int32_t), value :: flags
      type(c_ptr) :: out_archiver
    end function

    function meshstore_archiver_report( &
        archiver, seconds, out_report) bind(c)
      import
      integer(c_int32_t) :: meshstore_archiver_report
      type(c_ptr), value :: archiver
      real(c_double), value :: seconds
      type(meshstore_archive_report) :: out_report
    end function

    function meshstore_archiver_finish( &
        archiver, out_report) bind(c)
      import
      integer(c_int32_t) :: meshstore_archiver_finish
      type(c_ptr), value :: archiver
      type(meshstore_archive_report) :: out_report
    end function

    function meshstore_checkpoint_retain_until_archived( &
        tx, last, every, dest) bind(c)
      import
      integer(c_int32_t) :: meshstore_checkpoint_retain_until_archived
      type(c_ptr), value :: tx
      integer(c_size_t), value :: last
      integer(c_int64_t), value :: every
      character(kind=c_char) :: dest(*)
    end function

    function meshstore_checkpoint_error_bound( &
        mesh, name, field, out_bound) bind(c)
      import
      integer(c_int32_t) :: meshstore_checkpoint_error_bound
      type(c_ptr), value :: mesh
      character(kind=c_char) :: name(*)
      character(kind=c_char) :: field(*)
      real(c_double) :: out_bound
    end function

    function meshstore_archive_thin( &
        dest, last, every) bind(c)
      import
      integer(c_int32_t) :: meshstore_archive_thin
      character(kind=c_char) :: dest(*)
      integer(c_size_t), value :: last
      integer(c_int64_t), value :: every
    end function

    function meshstore_copy( &
        source, checkpoint, target, flags) bind(c)
      import
      integer(c_int32_t) :: meshstore_copy
      character(kind=c_char) :: source(*)
      character(kind=c_char) :: checkpoint(*)
      character(kind=c_char) :: target(*)
      integer(c_int32_t), value :: flags
    end function

    function meshstore_array_put( &
        tx, name, shape, rank, value_type, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_array_put
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
      integer(c_size_t) :: shape(*)
      integer(c_size_t), value :: rank
      integer(c_int32_t), value :: value_type
      type(c_ptr), value :: values
      integer(c_size_t), value :: length
    end function

    function meshstore_array_describe( &
        mesh, name, out_description) bind(c)
      import
      integer(c_int32_t) :: meshstore_array_describe
      type(c_ptr), value :: mesh
      character(kind=c_char) :: name(*)
      type(meshstore_description) :: out_description
    end function

    function meshstore_array_values( &
        snapshot, name, value_type, out_values, out_length) bind(c)
      import
      integer(c_int32_t) :: meshstore_array_values
      type(c_ptr), value :: snapshot
      character(kind=c_char) :: name(*)
      integer(c_int32_t), value :: value_type
      type(c_ptr) :: out_values
      integer(c_size_t) :: out_length
    end function

    function meshstore_array_get( &
        mesh, name, value_type, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_array_get
      type(c_ptr), value :: mesh
      character(kind=c_char) :: name(*)
      integer(c_int32_t), value :: value_type
      type(c_ptr), value :: values
      integer(c_size_t), value :: length
    end function

    function meshstore_array_read( &
        mesh, name, first, value_type, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_array_read
      type(c_ptr), value :: mesh
      character(kind=c_char) :: name(*)
      integer(c_size_t), value :: first
      integer(c_int32_t), value :: value_type
      type(c_ptr), value :: values
      integer(c_size_t), value :: length
    end function

    function meshstore_array_write( &
        tx, name, first, value_type, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_array_write
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
      integer(c_size_t), value :: first
      integer(c_int32_t), value :: value_type
      type(c_ptr), value :: values
      integer(c_size_t), value :: length
    end function

    function meshstore_array_append( &
        tx, name, value_type, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_array_append
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
      integer(c_int32_t), value :: value_type
      type(c_ptr), value :: values
      integer(c_size_t), value :: length
    end function

    function meshstore_array_resize( &
        tx, name, shape, rank) bind(c)
      import
      integer(c_int32_t) :: meshstore_array_resize
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
      integer(c_size_t) :: shape(*)
      integer(c_size_t), value :: rank
    end function

    function meshstore_array_delete( &
        tx, name) bind(c)
      import
      integer(c_int32_t) :: meshstore_array_delete
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
    end function

    function meshstore_attribute_set( &
        tx, holder, name, shape, rank, value_type, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_attribute_set
      type(c_ptr), value :: tx
      type(meshstore_holder) :: holder(*)
      character(kind=c_char) :: name(*)
      integer(c_size_t) :: shape(*)
      integer(c_size_t), value :: rank
      integer(c_int32_t), value :: value_type
      type(c_ptr), value :: values
      integer(c_size_t), value :: length
    end function

    function meshstore_attribute_get( &
        mesh, holder, name, value_type, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_attribute_get
      type(c_ptr), value :: mesh
      type(meshstore_holder) :: holder(*)
      character(kind=c_char) :: name(*)
      integer(c_int32_t), value :: value_type
      type(c_ptr), value :: values
      integer(c_size_t), value :: length
    end function

    function meshstore_attribute_describe( &
        mesh, holder, name, out_description) bind(c)
      import
      integer(c_int32_t) :: meshstore_attribute_describe
      type(c_ptr), value :: mesh
      type(meshstore_holder) :: holder(*)
      character(kind=c_char) :: name(*)
      type(meshstore_description) :: out_description
    end function

    function meshstore_attribute_names( &
        mesh, holder, out_names) bind(c)
      import
      integer(c_int32_t) :: meshstore_attribute_names
      type(c_ptr), value :: mesh
      type(meshstore_holder) :: holder(*)
      type(meshstore_strings) :: out_names
    end function

    function meshstore_attribute_delete( &
        tx, holder, name) bind(c)
      import
      integer(c_int32_t) :: meshstore_attribute_delete
      type(c_ptr), value :: tx
      type(meshstore_holder) :: holder(*)
      character(kind=c_char) :: name(*)
    end function

    function meshstore_checkpoint_create( &
        tx, name, step, time) bind(c)
      import
      integer(c_int32_t) :: meshstore_checkpoint_create
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
      integer(c_int64_t), value :: step
      real(c_double), value :: time
    end function

    function meshstore_checkpoint_create_with_metadata( &
        tx, name, step, time, keys, values, count) bind(c)
      import
      integer(c_int32_t) :: meshstore_checkpoint_create_with_metadata
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
      integer(c_int64_t), value :: step
      real(c_double), value :: time
      type(c_ptr) :: keys(*)
      type(c_ptr) :: values(*)
      integer(c_size_t), value :: count
    end function

    function meshstore_checkpoint_metadata( &
        mesh, name, out_keys, out_values) bind(c)
      import
      integer(c_int32_t) :: meshstore_checkpoint_metadata
      type(c_ptr), value :: mesh
      character(kind=c_char) :: name(*)
      type(meshstore_strings) :: out_keys
      type(meshstore_strings) :: out_values
    end function

    function meshstore_checkpoint_restore( &
        tx, name) bind(c)
      import
      integer(c_int32_t) :: meshstore_checkpoint_restore
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
    end function

    function meshstore_checkpoint_rewind( &
        tx, name) bind(c)
      import
      integer(c_int32_t) :: meshstore_checkpoint_rewind
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
    end function

    function meshstore_checkpoint_delete( &
        tx, name) bind(c)
      import
      integer(c_int32_t) :: meshstore_checkpoint_delete
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
    end function

    function meshstore_checkpoint_retain( &
        tx, last, every) bind(c)
      import
      integer(c_int32_t) :: meshstore_checkpoint_retain
      type(c_ptr), value :: tx
      integer(c_size_t), value :: last
      integer(c_int64_t), value :: every
    end function

    function meshstore_checkpoint_last( &
        mesh, out_checkpoint) bind(c)
      import
      integer(c_int32_t) :: meshstore_checkpoint_last
      type(c_ptr), value :: mesh
      type(meshstore_checkpoint) :: out_checkpoint
    end function

    function meshstore_checkpoint_current( &
        mesh, out_checkpoint) bind(c)
      import
      integer(c_int32_t) :: meshstore_checkpoint_current
      type(c_ptr), value :: mesh
      type(meshstore_checkpoint) :: out_checkpoint
    end function

    function meshstore_checkpoint_count( &
        mesh, out_count) bind(c)
      import
      integer(c_int32_t) :: meshstore_checkpoint_count
      type(c_ptr), value :: mesh
      integer(c_size_t) :: out_count
    end function

    function meshstore_checkpoint_list( &
        mesh, checkpoints, count) bind(c)
      import
      integer(c_int32_t) :: meshstore_checkpoint_list
      type(c_ptr), value :: mesh
      type(meshstore_checkpoint) :: checkpoints(*)
      integer(c_size_t), value :: count
    end function

    function meshstore_count( &
        mesh, entity_type, out_count) bind(c)
      import
      integer(c_int32_t) :: meshstore_count
      type(c_ptr), value :: mesh
      integer(c_int32_t), value :: entity_type
      integer(c_size_t) :: out_count
    end function

    function meshstore_entities( &
        mesh, entity_type, out_list) bind(c)
      import
      integer(c_int32_t) :: meshstore_entities
      type(c_ptr), value :: mesh
      integer(c_int32_t), value :: entity_type
      type(meshstore_list) :: out_list
    end function

    function meshstore_block_count( &
        mesh, entity_type, out_count) bind(c)
      import
      integer(c_int32_t) :: meshstore_block_count
      type(c_ptr), value :: mesh
      integer(c_int32_t), value :: entity_type
      integer(c_size_t) :: out_count
    end function

    function meshstore_block_at( &
        mesh, entity_type, position, out_block) bind(c)
      import
      integer(c_int32_t) :: meshstore_block_at
      type(c_ptr), value :: mesh
      integer(c_int32_t), value :: entity_type
      integer(c_size_t), value :: position
      type(meshstore_block) :: out_block
    end function

    function meshstore_add_vertices( &
        tx, x, y, z, count, out_first) bind(c)
      import
      integer(c_int32_t) :: meshstore_add_vertices
      type(c_ptr), value :: tx
      real(c_double) :: x(*)
      real(c_double) :: y(*)
      real(c_double) :: z(*)
      integer(c_size_t), value :: count
      integer(c_int64_t) :: out_first
    end function

    function meshstore_add_elements( &
        tx, shape, width, indices, length, out_first) bind(c)
      import
      integer(c_int32_t) :: meshstore_add_elements
      type(c_ptr), value :: tx
      integer(c_int32_t), value :: shape
      integer(c_size_t), value :: width
      integer(c_int32_t) :: indices(*)
      integer(c_size_t), value :: length
      integer(c_int64_t) :: out_first
    end function

    function meshstore_add_elements_64( &
        tx, shape, width, indices, length, out_first) bind(c)
      import
      integer(c_int32_t) :: meshstore_add_elements_64
      type(c_ptr), value :: tx
      integer(c_int32_t), value :: shape
      integer(c_size_t), value :: width
      integer(c_int64_t) :: indices(*)
      integer(c_size_t), value :: length
      integer(c_int64_t) :: out_first
    end function

    function meshstore_delete( &
        tx, entities, count) bind(c)
      import
      integer(c_int32_t) :: meshstore_delete
      type(c_ptr), value :: tx
      integer(c_int64_t) :: entities(*)
      integer(c_size_t), value :: count
    end function

    function meshstore_coordinates( &
        snapshot, first, count, out_x, out_y, out_z) bind(c)
      import
      integer(c_int32_t) :: meshstore_coordinates
      type(c_ptr), value :: snapshot
      integer(c_int64_t), value :: first
      integer(c_size_t), value :: count
      type(c_ptr) :: out_x
      type(c_ptr) :: out_y
      type(c_ptr) :: out_z
    end function

    function meshstore_read_positions( &
        mesh, first, count, positions, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_read_positions
      type(c_ptr), value :: mesh
      integer(c_int64_t), value :: first
      integer(c_size_t), value :: count
      real(c_double) :: positions(*)
      integer(c_size_t), value :: length
    end function

    function meshstore_write_coordinates( &
        tx, first, count, x, y, z) bind(c)
      import
      integer(c_int32_t) :: meshstore_write_coordinates
      type(c_ptr), value :: tx
      integer(c_int64_t), value :: first
      integer(c_size_t), value :: count
      real(c_double) :: x(*)
      real(c_double) :: y(*)
      real(c_double) :: z(*)
    end function

    function meshstore_connectivity( &
        snapshot, first, count, out_indices, out_length) bind(c)
      import
      integer(c_int32_t) :: meshstore_connectivity
      type(c_ptr), value :: snapshot
      integer(c_int64_t), value :: first
      integer(c_size_t), value :: count
      type(c_ptr) :: out_indices
      integer(c_size_t) :: out_length
    end function

    function meshstore_read_connectivity( &
        mesh, first, count, indices, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_read_connectivity
      type(c_ptr), value :: mesh
      integer(c_int64_t), value :: first
      integer(c_size_t), value :: count
      integer(c_int64_t) :: indices(*)
      integer(c_size_t), value :: length
    end function

    function meshstore_field_open_or_create( &
        tx, name, shape, rank, value_type) bind(c)
      import
      integer(c_int32_t) :: meshstore_field_open_or_create
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
      integer(c_size_t) :: shape(*)
      integer(c_size_t), value :: rank
      integer(c_int32_t), value :: value_type
    end function

    function meshstore_field_describe( &
        mesh, name, out_description) bind(c)
      import
      integer(c_int32_t) :: meshstore_field_describe
      type(c_ptr), value :: mesh
      character(kind=c_char) :: name(*)
      type(meshstore_description) :: out_description
    end function

    function meshstore_ragged_open_or_create( &
        tx, name, shape, rank, value_type) bind(c)
      import
      integer(c_int32_t) :: meshstore_ragged_open_or_create
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
      integer(c_size_t) :: shape(*)
      integer(c_size_t), value :: rank
      integer(c_int32_t), value :: value_type
    end function

    function meshstore_ragged_write( &
        tx, name, first, count, offsets, value_type, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_ragged_write
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
      integer(c_int64_t), value :: first
      integer(c_size_t), value :: count
      integer(c_size_t) :: offsets(*)
      integer(c_int32_t), value :: value_type
      type(c_ptr), value :: values
      integer(c_size_t), value :: length
    end function

    function meshstore_ragged_offsets( &
        mesh, name, first, count, offsets) bind(c)
      import
      integer(c_int32_t) :: meshstore_ragged_offsets
      type(c_ptr), value :: mesh
      character(kind=c_char) :: name(*)
      integer(c_int64_t), value :: first
      integer(c_size_t), value :: count
      integer(c_size_t) :: offsets(*)
    end function

    function meshstore_ragged_read( &
        mesh, name, first, count, value_type, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_ragged_read
      type(c_ptr), value :: mesh
      character(kind=c_char) :: name(*)
      integer(c_int64_t), value :: first
      integer(c_size_t), value :: count
      integer(c_int32_t), value :: value_type
      type(c_ptr), value :: values
      integer(c_size_t), value :: length
    end function

    function meshstore_import( &
        file, path, format, flags, out_warnings) bind(c)
      import
      integer(c_int32_t) :: meshstore_import
      character(kind=c_char) :: file(*)
      character(kind=c_char) :: path(*)
      character(kind=c_char) :: format(*)
      integer(c_int32_t), value :: flags
      type(meshstore_strings) :: out_warnings
    end function

    function meshstore_export( &
        store, file, format, checkpoint, selection, flags, out_warnings) bind(c)
      import
      integer(c_int32_t) :: meshstore_export
      type(c_ptr), value :: store
      character(kind=c_char) :: file(*)
      character(kind=c_char) :: format(*)
      character(kind=c_char) :: checkpoint(*)
      type(meshstore_selection) :: selection(*)
      integer(c_int32_t), value :: flags
      type(meshstore_strings) :: out_warnings
    end function

    function meshstore_extract( &
        store, path, selection, flags) bind(c)
      import
      integer(c_int32_t) :: meshstore_extract
      type(c_ptr), value :: store
      character(kind=c_char) :: path(*)
      type(meshstore_selection) :: selection(*)
      integer(c_int32_t), value :: flags
    end function

    function meshstore_history_add( &
        tx, part, variable, entity_type, components) bind(c)
      import
      integer(c_int32_t) :: meshstore_history_add
      type(c_ptr), value :: tx
      character(kind=c_char) :: part(*)
      character(kind=c_char) :: variable(*)
      integer(c_int32_t), value :: entity_type
      integer(c_size_t), value :: components
    end function

    function meshstore_history_values( &
        snapshot, part, variable, age, first, count, out_values, out_length) bind(c)
      import
      integer(c_int32_t) :: meshstore_history_values
      type(c_ptr), value :: snapshot
      character(kind=c_char) :: part(*)
      character(kind=c_char) :: variable(*)
      integer(c_size_t), value :: age
      integer(c_int64_t), value :: first
      integer(c_size_t), value :: count
      type(c_ptr) :: out_values
      integer(c_size_t) :: out_length
    end function

    function meshstore_history_read( &
        mesh, part, variable, age, first, count, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_history_read
      type(c_ptr), value :: mesh
      character(kind=c_char) :: part(*)
      character(kind=c_char) :: variable(*)
      integer(c_size_t), value :: age
      integer(c_int64_t), value :: first
      integer(c_size_t), value :: count
      real(c_double) :: values(*)
      integer(c_size_t), value :: length
    end function

    function meshstore_history_write( &
        tx, part, variable, age, first, count, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_history_write
      type(c_ptr), value :: tx
      character(kind=c_char) :: part(*)
      character(kind=c_char) :: variable(*)
      integer(c_size_t), value :: age
      integer(c_int64_t), value :: first
      integer(c_size_t), value :: count
      real(c_double) :: values(*)
      integer(c_size_t), value :: length
    end function

    function meshstore_history_add_as( &
        tx, part, variable, entity_type, shape, rank, value_type) bind(c)
      import
      integer(c_int32_t) :: meshstore_history_add_as
      type(c_ptr), value :: tx
      character(kind=c_char) :: part(*)
      character(kind=c_char) :: variable(*)
      integer(c_int32_t), value :: entity_type
      integer(c_size_t) :: shape(*)
      integer(c_size_t), value :: rank
      integer(c_int32_t), value :: value_type
    end function

    function meshstore_history_values_as( &
        snapshot, part, variable, age, first, count, value_type, out_values, out_length) bind(c)
      import
      integer(c_int32_t) :: meshstore_history_values_as
      type(c_ptr), value :: snapshot
      character(kind=c_char) :: part(*)
      character(kind=c_char) :: variable(*)
      integer(c_size_t), value :: age
      integer(c_int64_t), value :: first
      integer(c_size_t), value :: count
      integer(c_int32_t), value :: value_type
      type(c_ptr) :: out_values
      integer(c_size_t) :: out_length
    end function

    function meshstore_history_read_as( &
        mesh, part, variable, age, first, count, value_type, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_history_read_as
      type(c_ptr), value :: mesh
      character(kind=c_char) :: part(*)
      character(kind=c_char) :: variable(*)
      integer(c_size_t), value :: age
      integer(c_int64_t), value :: first
      integer(c_size_t), value :: count
      integer(c_int32_t), value :: value_type
      type(c_ptr), value :: values
      integer(c_size_t), value :: length
    end function

    function meshstore_history_write_as( &
        tx, part, variable, age, first, count, value_type, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_history_write_as
      type(c_ptr), value :: tx
      character(kind=c_char) :: part(*)
      character(kind=c_char) :: variable(*)
      integer(c_size_t), value :: age
      integer(c_int64_t), value :: first
      integer(c_size_t), value :: count
      integer(c_int32_t), value :: value_type
      type(c_ptr), value :: values
      integer(c_size_t), value :: length
    end function

    function meshstore_ids_set( &
        tx, entities, count, ids) bind(c)
      import
      integer(c_int32_t) :: meshstore_ids_set
      type(c_ptr), value :: tx
      integer(c_int64_t) :: entities(*)
      integer(c_size_t), value :: count
      integer(c_int64_t) :: ids(*)
    end function

    function meshstore_ids_get( &
        mesh, entities, count, ids) bind(c)
      import
      integer(c_int32_t) :: meshstore_ids_get
      type(c_ptr), value :: mesh
      integer(c_int64_t) :: entities(*)
      integer(c_size_t), value :: count
      integer(c_int64_t) :: ids(*)
    end function

    function meshstore_ids_find( &
        mesh, entity_type, ids, count, entities) bind(c)
      import
      integer(c_int32_t) :: meshstore_ids_find
      type(c_ptr), value :: mesh
      integer(c_int32_t), value :: entity_type
      integer(c_int64_t) :: ids(*)
      integer(c_size_t), value :: count
      integer(c_int64_t) :: entities(*)
    end function

    function meshstore_links_create( &
        tx, name, slots) bind(c)
      import
      integer(c_int32_t) :: meshstore_links_create
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
      integer(c_size_t), value :: slots
    end function

    function meshstore_links_delete( &
        tx, name) bind(c)
      import
      integer(c_int32_t) :: meshstore_links_delete
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
    end function

    function meshstore_links( &
        mesh, name, out_slots, out_list) bind(c)
      import
      integer(c_int32_t) :: meshstore_links
      type(c_ptr), value :: mesh
      character(kind=c_char) :: name(*)
      integer(c_size_t) :: out_slots
      type(meshstore_list) :: out_list
    end function

    function meshstore_links_add( &
        tx, name, targets, count, length, out_list) bind(c)
      import
      integer(c_int32_t) :: meshstore_links_add
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
      integer(c_int64_t) :: targets(*)
      integer(c_size_t), value :: count
      integer(c_size_t), value :: length
      type(meshstore_list) :: out_list
    end function

    function meshstore_links_get( &
        mesh, name, links, count, targets, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_links_get
      type(c_ptr), value :: mesh
      character(kind=c_char) :: name(*)
      integer(c_int64_t) :: links(*)
      integer(c_size_t), value :: count
      integer(c_int64_t) :: targets(*)
      integer(c_size_t), value :: length
    end function

    function meshstore_links_set( &
        tx, name, link, slot, entity) bind(c)
      import
      integer(c_int32_t) :: meshstore_links_set
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
      integer(c_int64_t), value :: link
      integer(c_size_t), value :: slot
      integer(c_int64_t), value :: entity
    end function

    function meshstore_links_update_index( &
        tx, name) bind(c)
      import
      integer(c_int32_t) :: meshstore_links_update_index
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
    end function

    function meshstore_links_of( &
        mesh, name, entities, count, offsets, out_list) bind(c)
      import
      integer(c_int32_t) :: meshstore_links_of
      type(c_ptr), value :: mesh
      character(kind=c_char) :: name(*)
      integer(c_int64_t) :: entities(*)
      integer(c_size_t), value :: count
      integer(c_size_t) :: offsets(*)
      type(meshstore_list) :: out_list
    end function

    subroutine meshstore_list_free( &
        list) bind(c)
      import
      type(meshstore_list) :: list
    end subroutine

    subroutine meshstore_strings_free( &
        strings) bind(c)
      import
      type(meshstore_strings) :: strings
    end subroutine

    function meshstore_names( &
        mesh, of, out_names) bind(c)
      import
      integer(c_int32_t) :: meshstore_names
      type(c_ptr), value :: mesh
      integer(c_int32_t), value :: of
      type(meshstore_strings) :: out_names
    end function

    function meshstore_part_create( &
        tx, part) bind(c)
      import
      integer(c_int32_t) :: meshstore_part_create
      type(c_ptr), value :: tx
      character(kind=c_char) :: part(*)
    end function

    function meshstore_part_add( &
        tx, part, member_class, entities, count) bind(c)
      import
      integer(c_int32_t) :: meshstore_part_add
      type(c_ptr), value :: tx
      character(kind=c_char) :: part(*)
      integer(c_int32_t), value :: member_class
      integer(c_int64_t) :: entities(*)
      integer(c_size_t), value :: count
    end function

    function meshstore_part_set_buffer_depth( &
        tx, part, depth) bind(c)
      import
      integer(c_int32_t) :: meshstore_part_set_buffer_depth
      type(c_ptr), value :: tx
      character(kind=c_char) :: part(*)
      integer(c_size_t), value :: depth
    end function

    function meshstore_part_advance( &
        tx, part, time) bind(c)
      import
      integer(c_int32_t) :: meshstore_part_advance
      type(c_ptr), value :: tx
      character(kind=c_char) :: part(*)
      real(c_double), value :: time
    end function

    function meshstore_part_clock( &
        mesh, part, age, out_step, out_time) bind(c)
      import
      integer(c_int32_t) :: meshstore_part_clock
      type(c_ptr), value :: mesh
      character(kind=c_char) :: part(*)
      integer(c_size_t), value :: age
      integer(c_int64_t) :: out_step
      real(c_double) :: out_time
    end function

    function meshstore_part_members( &
        mesh, part, member_class, out_list) bind(c)
      import
      integer(c_int32_t) :: meshstore_part_members
      type(c_ptr), value :: mesh
      character(kind=c_char) :: part(*)
      integer(c_int32_t), value :: member_class
      type(meshstore_list) :: out_list
    end function

    function meshstore_part_fix( &
        tx, part, dof, nodes, count, fixed) bind(c)
      import
      integer(c_int32_t) :: meshstore_part_fix
      type(c_ptr), value :: tx
      character(kind=c_char) :: part(*)
      character(kind=c_char) :: dof(*)
      integer(c_int64_t) :: nodes(*)
      integer(c_size_t), value :: count
      logical(c_bool), value :: fixed
    end function

    function meshstore_part_fixed( &
        mesh, part, dof, out_list) bind(c)
      import
      integer(c_int32_t) :: meshstore_part_fixed
      type(c_ptr), value :: mesh
      character(kind=c_char) :: part(*)
      character(kind=c_char) :: dof(*)
      type(meshstore_list) :: out_list
    end function

    function meshstore_properties( &
        mesh, part, id, out_properties) bind(c)
      import
      integer(c_int32_t) :: meshstore_properties
      type(c_ptr), value :: mesh
      character(kind=c_char) :: part(*)
      integer(c_int64_t), value :: id
      integer(c_int64_t) :: out_properties
    end function

    function meshstore_properties_create( &
        tx, part, id, out_properties) bind(c)
      import
      integer(c_int32_t) :: meshstore_properties_create
      type(c_ptr), value :: tx
      character(kind=c_char) :: part(*)
      integer(c_int64_t), value :: id
      integer(c_int64_t) :: out_properties
    end function

    function meshstore_properties_assign( &
        tx, properties, cells, count) bind(c)
      import
      integer(c_int32_t) :: meshstore_properties_assign
      type(c_ptr), value :: tx
      integer(c_int64_t), value :: properties
      integer(c_int64_t) :: cells(*)
      integer(c_size_t), value :: count
    end function

    function meshstore_properties_of( &
        mesh, cells, count, properties) bind(c)
      import
      integer(c_int32_t) :: meshstore_properties_of
      type(c_ptr), value :: mesh
      integer(c_int64_t) :: cells(*)
      integer(c_size_t), value :: count
      integer(c_int64_t) :: properties(*)
    end function

    function meshstore_properties_set_table( &
        tx, properties, argument, result, pairs, count) bind(c)
      import
      integer(c_int32_t) :: meshstore_properties_set_table
      type(c_ptr), value :: tx
      integer(c_int64_t), value :: properties
      character(kind=c_char) :: argument(*)
      character(kind=c_char) :: result(*)
      real(c_double) :: pairs(*)
      integer(c_size_t), value :: count
    end function

    function meshstore_properties_look_up( &
        mesh, properties, argument, result, arguments, length, results) bind(c)
      import
      integer(c_int32_t) :: meshstore_properties_look_up
      type(c_ptr), value :: mesh
      integer(c_int64_t), value :: properties
      character(kind=c_char) :: argument(*)
      character(kind=c_char) :: result(*)
      real(c_double) :: arguments(*)
      integer(c_size_t), value :: length
      real(c_double) :: results(*)
    end function

    function meshstore_run_open( &
        ranks, folder, mode, archive, flags, out_run) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_open
      type(meshstore_ranks), value :: ranks
      character(kind=c_char) :: folder(*)
      character(kind=c_char) :: mode(*)
      character(kind=c_char) :: archive(*)
      integer(c_int32_t), value :: flags
      type(c_ptr) :: out_run
    end function

    function meshstore_run_close( &
        run) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_close
      type(c_ptr), value :: run
    end function

    function meshstore_run_agree( &
        run, status) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_agree
      type(c_ptr), value :: run
      integer(c_int32_t), value :: status
    end function

    function meshstore_run_set_retention( &
        run, last, every) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_set_retention
      type(c_ptr), value :: run
      integer(c_size_t), value :: last
      integer(c_int64_t), value :: every
    end function

    function meshstore_run_set_ghost_layers( &
        run, layers) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_set_ghost_layers
      type(c_ptr), value :: run
      integer(c_int32_t), value :: layers
    end function

    function meshstore_run_current( &
        run, out_checkpoint) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_current
      type(c_ptr), value :: run
      type(meshstore_checkpoint) :: out_checkpoint
    end function

    function meshstore_run_checkpoints( &
        run, out_names) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_checkpoints
      type(c_ptr), value :: run
      type(meshstore_strings) :: out_names
    end function

    function meshstore_run_restore( &
        run, name, rewind) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_restore
      type(c_ptr), value :: run
      character(kind=c_char) :: name(*)
      logical(c_bool), value :: rewind
    end function

    function meshstore_run_begin( &
        run, out_tx) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_begin
      type(c_ptr), value :: run
      type(c_ptr) :: out_tx
    end function

    function meshstore_run_checkpoint( &
        run, tx, name, step, time) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_checkpoint
      type(c_ptr), value :: run
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
      integer(c_int64_t), value :: step
      real(c_double), value :: time
    end function

    function meshstore_run_put( &
        run, tx, name, ids, count, shape, rank, value_type, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_put
      type(c_ptr), value :: run
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
      integer(c_int64_t) :: ids(*)
      integer(c_size_t), value :: count
      integer(c_size_t) :: shape(*)
      integer(c_size_t), value :: rank
      integer(c_int32_t), value :: value_type
      type(c_ptr), value :: values
      integer(c_size_t), value :: length
    end function

    function meshstore_run_describe( &
        run, checkpoint, name, on, out_description) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_describe
      type(c_ptr), value :: run
      character(kind=c_char) :: checkpoint(*)
      character(kind=c_char) :: name(*)
      integer(c_int32_t), value :: on
      type(meshstore_description) :: out_description
    end function

    function meshstore_run_read( &
        run, checkpoint, name, on, ids, count, value_type, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_read
      type(c_ptr), value :: run
      character(kind=c_char) :: checkpoint(*)
      character(kind=c_char) :: name(*)
      integer(c_int32_t), value :: on
      integer(c_int64_t) :: ids(*)
      integer(c_size_t), value :: count
      integer(c_int32_t), value :: value_type
      type(c_ptr), value :: values
      integer(c_size_t), value :: length
    end function

    function meshstore_run_read_part( &
        run, checkpoint, part, out_snapshot) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_read_part
      type(c_ptr), value :: run
      character(kind=c_char) :: checkpoint(*)
      integer(c_int32_t), value :: part
      type(c_ptr) :: out_snapshot
    end function

    function meshstore_run_read_mesh( &
        run, checkpoint, out_snapshot) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_read_mesh
      type(c_ptr), value :: run
      character(kind=c_char) :: checkpoint(*)
      type(c_ptr) :: out_snapshot
    end function

    function meshstore_run_label( &
        run, tx, first, count, ids, owned) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_label
      type(c_ptr), value :: run
      type(c_ptr), value :: tx
      integer(c_int64_t), value :: first
      integer(c_size_t), value :: count
      integer(c_int64_t) :: ids(*)
      type(c_ptr), value :: owned
    end function

    function meshstore_run_new_ids( &
        run, tx, of, keys, width, ids, count) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_new_ids
      type(c_ptr), value :: run
      type(c_ptr), value :: tx
      integer(c_int32_t), value :: of
      integer(c_int64_t) :: keys(*)
      integer(c_size_t), value :: width
      integer(c_int64_t) :: ids(*)
      integer(c_size_t), value :: count
    end function

    function meshstore_run_synchronize( &
        run, tx) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_synchronize
      type(c_ptr), value :: run
      type(c_ptr), value :: tx
    end function

    function meshstore_run_distribute( &
        run, tx, snapshot) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_distribute
      type(c_ptr), value :: run
      type(c_ptr), value :: tx
      type(c_ptr), value :: snapshot
    end function

    function meshstore_run_migrate( &
        run, tx, entities, ranks, count) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_migrate
      type(c_ptr), value :: run
      type(c_ptr), value :: tx
      integer(c_int64_t) :: entities(*)
      integer(c_int32_t) :: ranks(*)
      integer(c_size_t), value :: count
    end function

    function meshstore_run_rebalance( &
        run, tx, entities, weights, count) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_rebalance
      type(c_ptr), value :: run
      type(c_ptr), value :: tx
      integer(c_int64_t) :: entities(*)
      integer(c_int32_t) :: weights(*)
      integer(c_size_t), value :: count
    end function

    function meshstore_run_labels( &
        run, mesh, of, ids, owners, count) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_labels
      type(c_ptr), value :: run
      type(c_ptr), value :: mesh
      integer(c_int32_t), value :: of
      integer(c_int64_t) :: ids(*)
      integer(c_int32_t) :: owners(*)
      integer(c_size_t), value :: count
    end function

    function meshstore_run_neighbour( &
        run, mesh, of, position, out_rank, out_shared, out_ghosts) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_neighbour
      type(c_ptr), value :: run
      type(c_ptr), value :: mesh
      integer(c_int32_t), value :: of
      integer(c_size_t), value :: position
      integer(c_int32_t) :: out_rank
      type(meshstore_list) :: out_shared
      type(meshstore_list) :: out_ghosts
    end function

    function meshstore_run_exchange( &
        run, mesh, of, sum, value_type, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_exchange
      type(c_ptr), value :: run
      type(c_ptr), value :: mesh
      integer(c_int32_t), value :: of
      logical(c_bool), value :: sum
      integer(c_int32_t), value :: value_type
      type(c_ptr), value :: values
      integer(c_size_t), value :: length
    end function

    function meshstore_run_exchange_tag( &
        run, tx, name, sum) bind(c)
      import
      integer(c_int32_t) :: meshstore_run_exchange_tag
      type(c_ptr), value :: run
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
      logical(c_bool), value :: sum
    end function

    function meshstore_search_update( &
        tx) bind(c)
      import
      integer(c_int32_t) :: meshstore_search_update
      type(c_ptr), value :: tx
    end function

    function meshstore_locate( &
        mesh, points, count, locations) bind(c)
      import
      integer(c_int32_t) :: meshstore_locate
      type(c_ptr), value :: mesh
      real(c_double) :: points(*)
      integer(c_size_t), value :: count
      type(meshstore_location) :: locations(*)
    end function

    function meshstore_closest_points( &
        mesh, points, count, locations) bind(c)
      import
      integer(c_int32_t) :: meshstore_closest_points
      type(c_ptr), value :: mesh
      real(c_double) :: points(*)
      integer(c_size_t), value :: count
      type(meshstore_location) :: locations(*)
    end function

    function meshstore_cast_rays( &
        mesh, origins, directions, count, locations) bind(c)
      import
      integer(c_int32_t) :: meshstore_cast_rays
      type(c_ptr), value :: mesh
      real(c_double) :: origins(*)
      real(c_double) :: directions(*)
      integer(c_size_t), value :: count
      type(meshstore_location) :: locations(*)
    end function

    function meshstore_interpolate( &
        mesh, field, points, count, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_interpolate
      type(c_ptr), value :: mesh
      character(kind=c_char) :: field(*)
      real(c_double) :: points(*)
      integer(c_size_t), value :: count
      real(c_double) :: values(*)
      integer(c_size_t), value :: length
    end function

    function meshstore_nearest( &
        mesh, points, count, k, vertices, distances) bind(c)
      import
      integer(c_int32_t) :: meshstore_nearest
      type(c_ptr), value :: mesh
      real(c_double) :: points(*)
      integer(c_size_t), value :: count
      integer(c_size_t), value :: k
      integer(c_int64_t) :: vertices(*)
      real(c_double) :: distances(*)
    end function

    function meshstore_within_radius( &
        mesh, points, count, radius, offsets, out_list) bind(c)
      import
      integer(c_int32_t) :: meshstore_within_radius
      type(c_ptr), value :: mesh
      real(c_double) :: points(*)
      integer(c_size_t), value :: count
      real(c_double), value :: radius
      integer(c_size_t) :: offsets(*)
      type(meshstore_list) :: out_list
    end function

    function meshstore_within_box( &
        mesh, entity_type, corners, out_list) bind(c)
      import
      integer(c_int32_t) :: meshstore_within_box
      type(c_ptr), value :: mesh
      integer(c_int32_t), value :: entity_type
      real(c_double) :: corners(*)
      type(meshstore_list) :: out_list
    end function

    function meshstore_pairs( &
        mesh, cutoff, out_list) bind(c)
      import
      integer(c_int32_t) :: meshstore_pairs
      type(c_ptr), value :: mesh
      real(c_double), value :: cutoff
      type(meshstore_list) :: out_list
    end function

    function meshstore_series_count( &
        snapshot, of, out_count) bind(c)
      import
      integer(c_int32_t) :: meshstore_series_count
      type(c_ptr), value :: snapshot
      type(meshstore_holder) :: of(*)
      integer(c_size_t) :: out_count
    end function

    function meshstore_series_checkpoints( &
        snapshot, of, checkpoints, count) bind(c)
      import
      integer(c_int32_t) :: meshstore_series_checkpoints
      type(c_ptr), value :: snapshot
      type(meshstore_holder) :: of(*)
      type(meshstore_checkpoint) :: checkpoints(*)
      integer(c_size_t), value :: count
    end function

    function meshstore_series_read( &
        snapshot, of, first, count, value_type, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_series_read
      type(c_ptr), value :: snapshot
      type(meshstore_holder) :: of(*)
      integer(c_int64_t), value :: first
      integer(c_size_t), value :: count
      integer(c_int32_t), value :: value_type
      type(c_ptr), value :: values
      integer(c_size_t), value :: length
    end function

    function meshstore_set_create( &
        tx, name, ordered, out_set) bind(c)
      import
      integer(c_int32_t) :: meshstore_set_create
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
      logical(c_bool), value :: ordered
      integer(c_int64_t) :: out_set
    end function

    function meshstore_group( &
        mesh, name, out_set) bind(c)
      import
      integer(c_int32_t) :: meshstore_group
      type(c_ptr), value :: mesh
      character(kind=c_char) :: name(*)
      integer(c_int64_t) :: out_set
    end function

    function meshstore_set_add( &
        tx, set, entities, count) bind(c)
      import
      integer(c_int32_t) :: meshstore_set_add
      type(c_ptr), value :: tx
      integer(c_int64_t), value :: set
      integer(c_int64_t) :: entities(*)
      integer(c_size_t), value :: count
    end function

    function meshstore_set_remove( &
        tx, set, entities, count) bind(c)
      import
      integer(c_int32_t) :: meshstore_set_remove
      type(c_ptr), value :: tx
      integer(c_int64_t), value :: set
      integer(c_int64_t) :: entities(*)
      integer(c_size_t), value :: count
    end function

    function meshstore_set_members( &
        mesh, set, out_list) bind(c)
      import
      integer(c_int32_t) :: meshstore_set_members
      type(c_ptr), value :: mesh
      integer(c_int64_t), value :: set
      type(meshstore_list) :: out_list
    end function

    function meshstore_set_add_child( &
        tx, parent, child) bind(c)
      import
      integer(c_int32_t) :: meshstore_set_add_child
      type(c_ptr), value :: tx
      integer(c_int64_t), value :: parent
      integer(c_int64_t), value :: child
    end function

    function meshstore_set_children( &
        mesh, set, hops, out_list) bind(c)
      import
      integer(c_int32_t) :: meshstore_set_children
      type(c_ptr), value :: mesh
      integer(c_int64_t), value :: set
      integer(c_size_t), value :: hops
      type(meshstore_list) :: out_list
    end function

    function meshstore_last_error( &
        ) bind(c)
      import
      type(c_ptr) :: meshstore_last_error
    end function

    function meshstore_version( &
        ) bind(c)
      import
      type(c_ptr) :: meshstore_version
    end function

    function meshstore_create( &
        path, flags, out_store) bind(c)
      import
      integer(c_int32_t) :: meshstore_create
      character(kind=c_char) :: path(*)
      integer(c_int32_t), value :: flags
      type(c_ptr) :: out_store
    end function

    function meshstore_open( &
        path, flags, out_store) bind(c)
      import
      integer(c_int32_t) :: meshstore_open
      character(kind=c_char) :: path(*)
      integer(c_int32_t), value :: flags
      type(c_ptr) :: out_store
    end function

    function meshstore_close( &
        store) bind(c)
      import
      integer(c_int32_t) :: meshstore_close
      type(c_ptr), value :: store
    end function

    function meshstore_snapshot( &
        store, checkpoint, out_snapshot) bind(c)
      import
      integer(c_int32_t) :: meshstore_snapshot
      type(c_ptr), value :: store
      character(kind=c_char) :: checkpoint(*)
      type(c_ptr) :: out_snapshot
    end function

    function meshstore_begin( &
        store, out_tx) bind(c)
      import
      integer(c_int32_t) :: meshstore_begin
      type(c_ptr), value :: store
      type(c_ptr) :: out_tx
    end function

    function meshstore_commit( &
        tx) bind(c)
      import
      integer(c_int32_t) :: meshstore_commit
      type(c_ptr), value :: tx
    end function

    function meshstore_commit_in_background( &
        tx) bind(c)
      import
      integer(c_int32_t) :: meshstore_commit_in_background
      type(c_ptr), value :: tx
    end function

    subroutine meshstore_release( &
        mesh) bind(c)
      import
      type(c_ptr), value :: mesh
    end subroutine

    function meshstore_tag_open_or_create( &
        tx, name, storage, value_type, components, default_value) bind(c)
      import
      integer(c_int32_t) :: meshstore_tag_open_or_create
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
      integer(c_int32_t), value :: storage
      integer(c_int32_t), value :: value_type
      integer(c_size_t), value :: components
      type(c_ptr), value :: default_value
    end function

    function meshstore_tag_info( &
        mesh, name, out_value_type, out_components) bind(c)
      import
      integer(c_int32_t) :: meshstore_tag_info
      type(c_ptr), value :: mesh
      character(kind=c_char) :: name(*)
      integer(c_int32_t) :: out_value_type
      integer(c_size_t) :: out_components
    end function

    function meshstore_tag_delete( &
        tx, name) bind(c)
      import
      integer(c_int32_t) :: meshstore_tag_delete
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
    end function

    function meshstore_tag_values( &
        snapshot, name, first, count, value_type, out_values, out_length) bind(c)
      import
      integer(c_int32_t) :: meshstore_tag_values
      type(c_ptr), value :: snapshot
      character(kind=c_char) :: name(*)
      integer(c_int64_t), value :: first
      integer(c_size_t), value :: count
      integer(c_int32_t), value :: value_type
      type(c_ptr) :: out_values
      integer(c_size_t) :: out_length
    end function

    function meshstore_tag_read( &
        mesh, name, first, count, value_type, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_tag_read
      type(c_ptr), value :: mesh
      character(kind=c_char) :: name(*)
      integer(c_int64_t), value :: first
      integer(c_size_t), value :: count
      integer(c_int32_t), value :: value_type
      type(c_ptr), value :: values
      integer(c_size_t), value :: length
    end function

    function meshstore_tag_write( &
        tx, name, first, count, value_type, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_tag_write
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
      integer(c_int64_t), value :: first
      integer(c_size_t), value :: count
      integer(c_int32_t), value :: value_type
      type(c_ptr), value :: values
      integer(c_size_t), value :: length
    end function

    function meshstore_tag_get( &
        mesh, name, entities, count, value_type, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_tag_get
      type(c_ptr), value :: mesh
      character(kind=c_char) :: name(*)
      integer(c_int64_t) :: entities(*)
      integer(c_size_t), value :: count
      integer(c_int32_t), value :: value_type
      type(c_ptr), value :: values
      integer(c_size_t), value :: length
    end function

    function meshstore_tag_set( &
        tx, name, entities, count, value_type, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_tag_set
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
      integer(c_int64_t) :: entities(*)
      integer(c_size_t), value :: count
      integer(c_int32_t), value :: value_type
      type(c_ptr), value :: values
      integer(c_size_t), value :: length
    end function

    function meshstore_tag_get_mesh_value( &
        mesh, name, value_type, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_tag_get_mesh_value
      type(c_ptr), value :: mesh
      character(kind=c_char) :: name(*)
      integer(c_int32_t), value :: value_type
      type(c_ptr), value :: values
      integer(c_size_t), value :: length
    end function

    function meshstore_tag_set_mesh_value( &
        tx, name, value_type, values, length) bind(c)
      import
      integer(c_int32_t) :: meshstore_tag_set_mesh_value
      type(c_ptr), value :: tx
      character(kind=c_char) :: name(*)
      integer(c_int32_t), value :: value_type
      type(c_ptr), value :: values
      integer(c_size_t), value :: length
    end function

    function meshstore_tag_entities( &
        mesh, name, out_list) bind(c)
      import
      integer(c_int32_t) :: meshstore_tag_entities
      type(c_ptr), value :: mesh
      character(kind=c_char) :: name(*)
      type(meshstore_list) :: out_list
    end function

    function meshstore_handle_of( &
        entity_type, index) bind(c)
      import
      integer(c_int64_t) :: meshstore_handle_of
      integer(c_int32_t), value :: entity_type
      integer(c_int64_t), value :: index
    end function

    function meshstore_type_of( &
        handle) bind(c)
      import
      integer(c_int32_t) :: meshstore_type_of
      integer(c_int64_t), value :: handle
    end function

    function meshstore_index_of( &
        handle) bind(c)
      import
      integer(c_int64_t) :: meshstore_index_of
      integer(c_int64_t), value :: handle
    end function
  end interface
end module
