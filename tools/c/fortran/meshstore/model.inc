! Ids, names, model parts, properties and links.

  subroutine mesh_set_ids(tx, entities, ids, stat)
    class(meshstore_mesh), intent(in) :: tx
    integer(meshstore_handle), intent(in), contiguous :: entities(:)
    integer(c_int64_t), intent(in), contiguous :: ids(:)
    integer, intent(out), optional :: stat
    call report(meshstore_ids_set(tx%raw, entities, agreed(counted(entities), counted(ids)), ids), stat)
  end subroutine

  subroutine mesh_ids(mesh, entities, ids, stat)
    class(meshstore_mesh), intent(in) :: mesh
    integer(meshstore_handle), intent(in), contiguous :: entities(:)
    integer(c_int64_t), allocatable, intent(out) :: ids(:)
    integer, intent(out), optional :: stat
    allocate (ids(counted(entities)))
    call report(meshstore_ids_get(mesh%raw, entities, counted(entities), ids), stat)
  end subroutine

  ! For each id, the first entity of a type that has it, or 0.
  subroutine mesh_find_ids(mesh, entity_type, ids, entities, stat)
    class(meshstore_mesh), intent(in) :: mesh
    integer(c_int32_t), intent(in) :: entity_type
    integer(c_int64_t), intent(in), contiguous :: ids(:)
    integer(meshstore_handle), allocatable, intent(out) :: entities(:)
    integer, intent(out), optional :: stat
    allocate (entities(counted(ids)))
    call report(meshstore_ids_find(mesh%raw, entity_type, ids, counted(ids), entities), stat)
  end subroutine

  ! The names of all MESHSTORE_TAGS, _GROUPS, _ARRAYS, _PARTS or _LINK_COLLECTIONS.
  subroutine mesh_names(mesh, of, names, stat)
    class(meshstore_mesh), intent(in) :: mesh
    integer(c_int32_t), intent(in) :: of
    type(meshstore_string), allocatable, intent(out) :: names(:)
    integer, intent(out), optional :: stat
    type(meshstore_strings) :: found
    call report(meshstore_names(mesh%raw, of, found), stat)
    call take_strings(found, names)
  end subroutine

  ! The metadata of a checkpoint, in the order of the keys.
  subroutine mesh_checkpoint_metadata(mesh, name, keys, values, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    type(meshstore_string), allocatable, intent(out) :: keys(:), values(:)
    integer, intent(out), optional :: stat
    type(meshstore_strings) :: own_keys, own_values
    call report(meshstore_checkpoint_metadata(mesh%raw, cstring(name), own_keys, own_values), stat)
    call take_strings(own_keys, keys)
    call take_strings(own_values, values)
  end subroutine

  ! The names, steps and times of all checkpoints, oldest first.
  subroutine mesh_checkpoints(mesh, names, steps, times, stat)
    class(meshstore_mesh), intent(in) :: mesh
    type(meshstore_string), allocatable, intent(out) :: names(:)
    integer(c_int64_t), allocatable, intent(out), optional :: steps(:)
    real(c_double), allocatable, intent(out), optional :: times(:)
    integer, intent(out), optional :: stat
    type(meshstore_checkpoint), allocatable :: found(:)
    integer(c_size_t) :: count, at
    if (meshstore_checkpoint_count(mesh%raw, count) /= MESHSTORE_OK) count = 0
    allocate (found(count), names(count))
    call report(meshstore_checkpoint_list(mesh%raw, found, count), stat)
    do at = 1, count
      names(at)%text = before_nul(found(at)%name)
    end do
    if (present(steps)) steps = found%step
    if (present(times)) times = found%time
  end subroutine

  ! Starts to keep the history of a variable of any type and shape, on vertices or else on cells.
  subroutine mesh_add_history_of(tx, part, variable, entity_type, value_type, shape, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: part, variable
    integer(c_int32_t), intent(in) :: entity_type, value_type
    integer, intent(in), optional :: shape(:)
    integer, intent(out), optional :: stat
    associate (own => value_shape(shape))
      call report(meshstore_history_add_as(tx%raw, cstring(part), cstring(variable), entity_type, own, &
                                           size(own, kind=c_size_t), value_type), stat)
    end associate
  end subroutine

  ! Makes entities MESHSTORE_NODES, _ELEMENTS or _CONDITIONS of a part and of those above it.
  subroutine mesh_add_members(tx, part, member_class, entities, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: part
    integer(c_int32_t), intent(in) :: member_class
    integer(meshstore_handle), intent(in), contiguous :: entities(:)
    integer, intent(out), optional :: stat
    call report(meshstore_part_add(tx%raw, cstring(part), member_class, entities, counted(entities)), stat)
  end subroutine

  subroutine mesh_members(mesh, part, member_class, entities, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: part
    integer(c_int32_t), intent(in) :: member_class
    integer(meshstore_handle), allocatable, intent(out) :: entities(:)
    integer, intent(out), optional :: stat
    type(meshstore_list) :: list
    call report(meshstore_part_members(mesh%raw, cstring(part), member_class, list), stat)
    call take_list(list, entities)
  end subroutine

  ! Fixes a variable, or a component such as DISPLACEMENT_X, on some nodes, or else frees it.
  subroutine mesh_fix(tx, part, dof, nodes, fixed, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: part, dof
    integer(meshstore_handle), intent(in), contiguous :: nodes(:)
    logical, intent(in) :: fixed
    integer, intent(out), optional :: stat
    call report(meshstore_part_fix(tx%raw, cstring(part), cstring(dof), nodes, counted(nodes), &
                                   logical(fixed, c_bool)), stat)
  end subroutine

  subroutine mesh_fixed(mesh, part, dof, nodes, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: part, dof
    integer(meshstore_handle), allocatable, intent(out) :: nodes(:)
    integer, intent(out), optional :: stat
    type(meshstore_list) :: list
    call report(meshstore_part_fixed(mesh%raw, cstring(part), cstring(dof), list), stat)
    call take_list(list, nodes)
  end subroutine

  ! Makes properties with no values. Give them some with `set_attribute`.
  subroutine mesh_create_properties(tx, part, id, properties, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: part
    integer, intent(in) :: id
    type(meshstore_owner), intent(out) :: properties
    integer, intent(out), optional :: stat
    properties%kind = MESHSTORE_OF_PROPERTIES
    call report(meshstore_properties_create(tx%raw, cstring(part), int(id, c_int64_t), properties%entity), stat)
  end subroutine

  subroutine mesh_properties(mesh, part, id, properties, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: part
    integer, intent(in) :: id
    type(meshstore_owner), intent(out) :: properties
    integer, intent(out), optional :: stat
    properties%kind = MESHSTORE_OF_PROPERTIES
    call report(meshstore_properties(mesh%raw, cstring(part), int(id, c_int64_t), properties%entity), stat)
  end subroutine

  subroutine mesh_assign_properties(tx, properties, cells, stat)
    class(meshstore_mesh), intent(in) :: tx
    type(meshstore_owner), intent(in) :: properties
    integer(meshstore_handle), intent(in), contiguous :: cells(:)
    integer, intent(out), optional :: stat
    call report(meshstore_properties_assign(tx%raw, properties%entity, cells, counted(cells)), stat)
  end subroutine

  ! The handle of each cell's properties, or 0.
  subroutine mesh_properties_of(mesh, cells, properties, stat)
    class(meshstore_mesh), intent(in) :: mesh
    integer(meshstore_handle), intent(in), contiguous :: cells(:)
    integer(meshstore_handle), allocatable, intent(out) :: properties(:)
    integer, intent(out), optional :: stat
    allocate (properties(counted(cells)))
    call report(meshstore_properties_of(mesh%raw, cells, counted(cells), properties), stat)
  end subroutine

  ! Gives `result` as a piecewise linear function of `argument`, from a column for each pair of the two.
  subroutine mesh_set_table(tx, properties, argument, result, pairs, stat)
    class(meshstore_mesh), intent(in) :: tx
    type(meshstore_owner), intent(in) :: properties
    character(*), intent(in) :: argument, result
    real(c_double), intent(in), contiguous :: pairs(:, :)
    integer, intent(out), optional :: stat
    call report(meshstore_properties_set_table(tx%raw, properties%entity, cstring(argument), cstring(result), &
                                               pairs, columns(pairs, 2)), stat)
  end subroutine

  subroutine mesh_look_up(mesh, properties, argument, result, arguments, results, stat)
    class(meshstore_mesh), intent(in) :: mesh
    type(meshstore_owner), intent(in) :: properties
    character(*), intent(in) :: argument, result
    real(c_double), intent(in), contiguous :: arguments(:)
    real(c_double), allocatable, intent(out) :: results(:)
    integer, intent(out), optional :: stat
    allocate (results, mold=arguments)
    call report(meshstore_properties_look_up(mesh%raw, properties%entity, cstring(argument), cstring(result), &
                                             arguments, size(arguments, kind=c_size_t), results), stat)
  end subroutine

  subroutine mesh_create_links(tx, name, slots, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer, intent(in) :: slots
    integer, intent(out), optional :: stat
    call report(meshstore_links_create(tx%raw, cstring(name), sized(slots)), stat)
  end subroutine

  ! Adds a link for each column of handles, in which 0 is an empty slot.
  subroutine mesh_add_links(tx, name, targets, links, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer(meshstore_handle), intent(in), contiguous :: targets(:, :)
    integer(meshstore_handle), allocatable, intent(out) :: links(:)
    integer, intent(out), optional :: stat
    type(meshstore_list) :: list
    call report(meshstore_links_add(tx%raw, cstring(name), targets, size(targets, 2, c_size_t), &
                                    size(targets, kind=c_size_t), list), stat)
    call take_list(list, links)
  end subroutine

  ! All links of a collection, and a column of what each points at.
  subroutine mesh_links(mesh, name, links, targets, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    integer(meshstore_handle), allocatable, intent(out) :: links(:), targets(:, :)
    integer, intent(out), optional :: stat
    type(meshstore_list) :: list
    integer(c_size_t) :: slots
    integer(c_int32_t) :: status
    slots = 0
    status = meshstore_links(mesh%raw, cstring(name), slots, list)
    call take_list(list, links)
    allocate (targets(slots, counted(links)))
    if (status == MESHSTORE_OK) then
      status = meshstore_links_get(mesh%raw, cstring(name), links, counted(links), targets, size(targets, kind=c_size_t))
    end if
    call report(status, stat)
  end subroutine

  ! Points a slot of a link, counted from 1, at an entity, or with 0 at none.
  subroutine mesh_set_link(tx, name, link, slot, entity, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer(meshstore_handle), intent(in) :: link, entity
    integer, intent(in) :: slot
    integer, intent(out), optional :: stat
    call report(meshstore_links_set(tx%raw, cstring(name), link, sized(slot - 1), entity), stat)
  end subroutine

  subroutine mesh_update_links(tx, name, stat)
    class(meshstore_mesh), intent(in) :: tx
    character(*), intent(in) :: name
    integer, intent(out), optional :: stat
    call report(meshstore_links_update_index(tx%raw, cstring(name)), stat)
  end subroutine

  ! The links that point at each entity, laid out as by `adjacent`. Needs `update_links` after any edit.
  subroutine mesh_links_of(mesh, name, entities, starts, found, stat)
    class(meshstore_mesh), intent(in) :: mesh
    character(*), intent(in) :: name
    integer(meshstore_handle), intent(in), contiguous :: entities(:)
    integer(c_size_t), allocatable, intent(out) :: starts(:)
    integer(meshstore_handle), allocatable, intent(out) :: found(:)
    integer, intent(out), optional :: stat
    type(meshstore_list) :: list
    allocate (starts(counted(entities) + 1), source=sized(0))
    call report(meshstore_links_of(mesh%raw, cstring(name), entities, counted(entities), starts, list), stat)
    starts = starts + 1
    call take_list(list, found)
  end subroutine
