! Sides, spatial search and files. Points are columns of x, y and z.

  ! Makes the edges (1) or faces (2) of elements that are not entities yet, and gives all of them.
  subroutine mesh_create_sides(tx, elements, dimension, sides, stat)
    class(meshstore_mesh), intent(in) :: tx
    integer(meshstore_handle), intent(in), contiguous :: elements(:)
    integer, intent(in) :: dimension
    integer(meshstore_handle), allocatable, intent(out) :: sides(:)
    integer, intent(out), optional :: stat
    type(meshstore_list) :: list
    call report(meshstore_create_sides(tx%raw, elements, counted(elements), int(dimension, c_int32_t), list), stat)
    call take_list(list, sides)
  end subroutine

  ! Fills a column for each element with its sides, and how they lie on it.
  subroutine mesh_sides(mesh, elements, dimension, sides, stat)
    class(meshstore_mesh), intent(in) :: mesh
    integer(meshstore_handle), intent(in), contiguous :: elements(:)
    integer, intent(in) :: dimension
    type(meshstore_side), intent(out), contiguous :: sides(:, :)
    integer, intent(out), optional :: stat
    call report(meshstore_sides(mesh%raw, elements, counted(elements), int(dimension, c_int32_t), sides, &
                                size(sides, kind=c_size_t)), stat)
  end subroutine

  ! Stores the search trees. Without them each search builds its own.
  subroutine mesh_update_search(tx, stat)
    class(meshstore_mesh), intent(in) :: tx
    integer, intent(out), optional :: stat
    call report(meshstore_search_update(tx%raw), stat)
  end subroutine

  ! The cell that holds each point, or with `closest` the nearest point of any.
  subroutine mesh_locate(mesh, points, locations, closest, stat)
    class(meshstore_mesh), intent(in) :: mesh
    real(c_double), intent(in), contiguous :: points(:, :)
    type(meshstore_location), allocatable, intent(out) :: locations(:)
    logical, intent(in), optional :: closest
    integer, intent(out), optional :: stat
    allocate (locations(size(points, 2, c_size_t)))
    if (flag(closest, 1_c_int32_t) /= 0) then
      call report(meshstore_closest_points(mesh%raw, points, columns(points, 3), locations), stat)
    else
      call report(meshstore_locate(mesh%raw, points, columns(points, 3), locations), stat)
    end if
  end subroutine

  subroutine mesh_cast_rays(mesh, origins, directions, locations, stat)
    class(meshstore_mesh), intent(in) :: mesh
    real(c_double), intent(in), contiguous :: origins(:, :), directions(:, :)
    type(meshstore_location), allocatable, intent(out) :: locations(:)
    integer, intent(out), optional :: stat
    allocate (locations(size(origins, 2, c_size_t)))
    call report(meshstore_cast_rays(mesh%raw, origins, directions, &
                                    agreed(columns(origins, 3), columns(directions, 3)), locations), stat)
  end subroutine

  ! A field at each point, with its components first, or NaN outside the mesh.
  subroutine mesh_interpolate(mesh, field, points, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: field
    real(c_double), intent(in), contiguous :: points(:, :)
    real(c_double), intent(out), contiguous, target :: values(..)
    integer, intent(out), optional :: stat
    real(c_double), pointer, contiguous :: flat(:)
    call c_f_pointer(c_loc(values), flat, [size(values, kind=c_size_t)])
    call report(meshstore_interpolate(mesh%raw, cstring(field), points, columns(points, 3), flat, &
                                      size(flat, kind=c_size_t)), stat)
  end subroutine

  ! For each point, a column of the `k` nearest vertices, and one of their distances.
  subroutine mesh_nearest(mesh, points, k, vertices, distances, stat)
    class(meshstore_mesh), intent(in) :: mesh
    real(c_double), intent(in), contiguous :: points(:, :)
    integer, intent(in) :: k
    integer(meshstore_handle), allocatable, intent(out) :: vertices(:, :)
    real(c_double), allocatable, intent(out) :: distances(:, :)
    integer, intent(out), optional :: stat
    allocate (vertices(k, size(points, 2, c_size_t)), distances(k, size(points, 2, c_size_t)))
    call report(meshstore_nearest(mesh%raw, points, columns(points, 3), sized(k), vertices, distances), stat)
  end subroutine

  ! The vertices near each point, laid out as by `adjacent`.
  subroutine mesh_within_radius(mesh, points, radius, starts, found, stat)
    class(meshstore_mesh), intent(in) :: mesh
    real(c_double), intent(in), contiguous :: points(:, :)
    real(c_double), intent(in) :: radius
    integer(c_size_t), allocatable, intent(out) :: starts(:)
    integer(meshstore_handle), allocatable, intent(out) :: found(:)
    integer, intent(out), optional :: stat
    type(meshstore_list) :: list
    allocate (starts(size(points, 2, c_size_t) + 1), source=sized(0))
    call report(meshstore_within_radius(mesh%raw, points, columns(points, 3), radius, starts, list), stat)
    starts = starts + 1
    call take_list(list, found)
  end subroutine

  ! The vertices in a box, or the cells of another type whose bounding boxes meet it.
  subroutine mesh_within_box(mesh, entity_type, low, high, found, stat)
    class(meshstore_mesh), intent(in) :: mesh
    integer(c_int32_t), intent(in) :: entity_type
    real(c_double), intent(in) :: low(3), high(3)
    integer(meshstore_handle), allocatable, intent(out) :: found(:)
    integer, intent(out), optional :: stat
    type(meshstore_list) :: list
    call report(meshstore_within_box(mesh%raw, entity_type, [low, high], list), stat)
    call take_list(list, found)
  end subroutine

  ! A column for each pair of vertices that are no further apart than `cutoff`.
  subroutine mesh_pairs(mesh, cutoff, pairs, stat)
    class(meshstore_mesh), intent(in) :: mesh
    real(c_double), intent(in) :: cutoff
    integer(meshstore_handle), allocatable, intent(out) :: pairs(:, :)
    integer, intent(out), optional :: stat
    integer(meshstore_handle), allocatable :: found(:)
    type(meshstore_list) :: list
    call report(meshstore_pairs(mesh%raw, cutoff, list), stat)
    call take_list(list, found)
    pairs = reshape(found, [sized(2), counted(found)/2])
  end subroutine

  ! Reads a mesh file into a new store at `path`, and opens that for writing.
  subroutine store_import(store, file, path, format, overwrite, warnings, stat)
    class(meshstore_store), intent(out) :: store
    character(*), intent(in) :: file, path
    character(*), intent(in), optional :: format
    logical, intent(in), optional :: overwrite
    type(meshstore_string), allocatable, intent(out), optional :: warnings(:)
    integer, intent(out), optional :: stat
    type(meshstore_strings) :: found
    integer(c_int32_t) :: status
    status = meshstore_import(cstring(file), cstring(path), or_empty(format), flag(overwrite, MESHSTORE_OVERWRITE), found)
    if (status == MESHSTORE_OK) status = meshstore_open(cstring(path), MESHSTORE_WRITE, store%raw)
    call take_strings(found, warnings)
    call report(status, stat)
  end subroutine

  ! What C takes for a part of a run. It points into `kept`.
  function selection(kept, group, box, fields, checkpoints)
    type(choice), intent(out), target :: kept
    character(*), intent(in), optional :: group, fields(:), checkpoints
    real(c_double), intent(in), optional :: box(3, 2)
    type(meshstore_selection) :: selection(1)
    selection = meshstore_selection(c_null_ptr, c_null_ptr, c_null_ptr, 0, c_null_ptr, 0)
    if (present(group)) selection%group = pinned(group, kept%group)
    if (present(checkpoints)) selection%checkpoints = pinned(checkpoints, kept%checkpoints)
    if (present(box)) then
      kept%box = box
      selection%corners = c_loc(kept%box)
    end if
    if (present(fields)) then
      call pin_all(fields, kept%fields)
      selection%fields = c_loc(kept%fields%addresses)
      selection%field_count = size(fields)
    end if
  end function

  ! Writes a mesh file. `checkpoints` is a slice as in Python, such as '::10', for formats that hold a series.
  subroutine store_export(store, file, format, at, group, fields, checkpoints, overwrite, compress, binary, warnings, stat)
    class(meshstore_store), intent(in) :: store
    character(*), intent(in) :: file
    character(*), intent(in), optional :: format, at, group, fields(:), checkpoints
    logical, intent(in), optional :: overwrite, compress, binary
    type(meshstore_string), allocatable, intent(out), optional :: warnings(:)
    integer, intent(out), optional :: stat
    type(meshstore_strings) :: found
    type(choice), target :: kept
    integer(c_int32_t) :: flags
    flags = flag(overwrite, MESHSTORE_OVERWRITE) + flag(compress, MESHSTORE_COMPRESS) + flag(binary, MESHSTORE_BINARY)
    call report(meshstore_export(store%raw, cstring(file), or_empty(format), or_empty(at), &
                                 selection(kept, group, fields=fields, checkpoints=checkpoints), flags, found), stat)
    call take_strings(found, warnings)
  end subroutine

  ! Makes a smaller store from a group or a box, some fields and a slice of the checkpoints.
  subroutine store_extract(store, path, group, box, fields, checkpoints, overwrite, stat)
    class(meshstore_store), intent(in) :: store
    character(*), intent(in) :: path
    character(*), intent(in), optional :: group, fields(:), checkpoints
    real(c_double), intent(in), optional :: box(3, 2)
    logical, intent(in), optional :: overwrite
    integer, intent(out), optional :: stat
    type(choice), target :: kept
    call report(meshstore_extract(store%raw, cstring(path), selection(kept, group, box, fields, checkpoints), &
                                  flag(overwrite, MESHSTORE_OVERWRITE)), stat)
  end subroutine
