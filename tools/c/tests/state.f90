! The module's calls for a solver's own state, its model, search and files. It is also compiled with
! default integers of 8 bytes, and runs in an empty folder.
program state_test
  use meshstore
  implicit none

  integer, parameter :: dp = c_double
  real(dp), parameter :: x(4) = [0, 1, 1, 0], y(4) = [0, 0, 1, 1]
  type(meshstore_store) :: store
  type(meshstore_mesh) :: tx, mesh
  type(meshstore_rows) :: nodes, cells
  type(meshstore_string), allocatable :: names(:), texts(:)
  integer(meshstore_handle), allocatable :: found(:), table(:, :)
  integer(c_size_t), allocatable :: lengths(:), starts(:)
  integer(c_int64_t), allocatable :: numbers(:)
  real(dp), allocatable :: reals(:)
  integer :: stat

  call store%create('state.mstore', overwrite=.true.)
  call store%begin(tx)
  call tx%add_vertices(x, y, 0*x, nodes)
  call tx%add_elements(MESHSTORE_TRI, reshape([0, 1, 2, 0, 2, 3], [3, 2]), cells)
  call tx%open_or_create_field('T', MESHSTORE_DOUBLE)
  call tx%write_tag('T', nodes, x + 2*y)
  call arrays_and_attributes()
  call fields()
  call model()
  call links_and_search()
  call time_and_files()

contains

  subroutine expect(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (.not. holds) error stop 'not true: '//what
  end subroutine

  subroutine arrays_and_attributes()
    integer :: tries, grid(3, 3), pair(2)
    integer(c_int32_t) :: value_type
    character(:), allocatable :: units
    logical(c_bool) :: converged
    call tx%put_array('grid', reshape([1, 2, 3, 4, 5, 6], [3, 2]))
    call tx%append_array('grid', [7, 8, 9])
    call tx%write_array('grid', -5, offset=4_c_size_t)
    call tx%resize_array('grid', [3_c_size_t, 4_c_size_t])
    call tx%describe_array('grid', lengths, value_type)
    call expect(all(lengths == [3, 4]) .and. value_type == MESHSTORE_INTEGER, 'an array grows along its last axis')
    call tx%read_array('grid', grid, stat=stat)
    call expect(stat == MESHSTORE_ERROR_INVALID_INPUT, 'a whole array needs room for all of it')
    call tx%read_array('grid', pair, offset=4_c_size_t)
    call expect(all(pair == [-5, 6]), 'a part can be read')
    call tx%delete_array('grid')
    call tx%put_array('waves', [(1.0_dp, 2.0_dp), (3.0_dp, 4.0_dp)])

    call tx%set_attribute('units', 'K', meshstore_owner(MESHSTORE_OF_FIELD, 'T'))
    call tx%set_attribute('tries', 3)
    call tx%set_attribute('converged', .true._c_bool)
    call tx%set_attribute('frame', reshape(x, [4, 1]))
    call tx%get_attribute('units', units, meshstore_owner(MESHSTORE_OF_FIELD, 'T'))
    call tx%get_attribute('tries', tries)
    call tx%get_attribute('converged', converged)
    call tx%describe_attribute('frame', lengths)
    call expect(units == 'K' .and. tries == 3 .and. converged .and. all(lengths == [4, 1]), 'attributes come back')
    call tx%get_attribute('unit', units, stat=stat)
    call expect(stat == MESHSTORE_ERROR_NOT_FOUND, 'an unknown attribute is a status')
    call tx%delete_attribute('frame')
    call tx%attribute_names(names)
    call expect(size(names) == 2 .and. names(2)%text == 'tries', 'attributes are listed')
  end subroutine

  subroutine fields()
    complex(c_float_complex) :: stress(3, 2, 2), one(3, 2)
    type(meshstore_side) :: sides(3, 2)
    real(dp) :: points(2, 2)
    integer :: i
    stress = reshape([(cmplx(i, -i, c_float), i=1, 12)], shape(stress))
    call tx%open_or_create_field('S', MESHSTORE_FLOAT_COMPLEX, [3, 2])
    call tx%write_tag('S', cells, stress)
    call tx%read_tag('S', meshstore_rows(cells%first + 1, 1), one)
    call tx%describe_field('S', lengths)
    call expect(all(one == stress(:, :, 2)) .and. all(lengths == [3, 2]), 'a field keeps its shape')

    call tx%open_or_create_field('D', MESHSTORE_DOUBLE, [2], ragged=.true.)
    call tx%write_ragged('D', cells, int([1, 2], c_size_t), x, stat)
    call expect(stat == MESHSTORE_ERROR_INVALID_INPUT, 'there is one more start than there are rows')
    call tx%write_ragged('D', cells, int([1, 1, 3], c_size_t), x)
    call tx%ragged_starts('D', cells, starts)
    call tx%read_ragged('D', cells, points)
    call expect(all(starts == [1, 1, 3]) .and. all(points(:, 2) == x(3:)), 'cells differ in their points')

    call tx%create_sides(cells%handles(), 1, found)
    call tx%sides(cells%handles(), 1, sides)
    call expect(size(found) == 5 .and. sides(3, 1)%entity == sides(1, 2)%entity, 'two cells share an edge')
    call expect(sides(3, 1)%sense == -sides(1, 2)%sense, 'and run along it in opposite ways')
  end subroutine

  subroutine model()
    type(meshstore_owner) :: steel
    real(c_float) :: old(4)
    real(dp) :: density
    call tx%set_ids(nodes%handles(), int([40, 30, 20, 10], c_int64_t))
    call tx%find_ids(MESHSTORE_VERTEX, int([20, 5], c_int64_t), found)
    call tx%ids(found(:1), numbers)
    call expect(all(found == [nodes%first + 2, 0_c_int64_t]) .and. numbers(1) == 20, 'ids find their nodes')

    call tx%create_part('Plate', nodes%handles(), depth=2)
    call tx%add_members('Plate', MESHSTORE_ELEMENTS, cells%handles())
    call tx%members('Plate', MESHSTORE_ELEMENTS, found)
    call expect(all(found == cells%handles()), 'a part lists its elements')
    call tx%add_history_of('Plate', 'H', MESHSTORE_VERTEX, MESHSTORE_FLOAT)
    call tx%add_history('Plate', 'U', MESHSTORE_VERTEX, 3)
    call tx%write_history('Plate', 'H', 0, nodes, real(x, c_float))
    call tx%advance('Plate', 1.0_dp)
    call tx%write_history('Plate', 'H', 0, nodes, real(y, c_float))
    call tx%read_history('Plate', 'H', 1, nodes, old)
    call expect(all(old == x), 'floats have a history')
    call tx%fix('Plate', 'U_Z', [nodes%first], .true.)
    call tx%fixed('Plate', 'U_Z', found)
    call expect(all(found == [nodes%first]), 'a component can be fixed')

    call tx%create_properties('Plate', 7, steel)
    call tx%set_attribute('DENSITY', 7850.0_dp, steel)
    call tx%set_table(steel, 'T', 'K', reshape([0.0_dp, 4.0_dp, 100.0_dp, 2.0_dp], [2, 2]))
    call tx%assign_properties(steel, [cells%first])
    call tx%properties('Plate', 7, steel)
    call tx%properties_of(cells%handles(), found)
    call tx%get_attribute('DENSITY', density, steel)
    call tx%look_up(steel, 'T', 'K', [25.0_dp], reals)
    call expect(all(found == [steel%entity, 0_c_int64_t]) .and. density == 7850 .and. reals(1) == 3.5_dp, 'properties')
  end subroutine

  subroutine links_and_search()
    real(dp), parameter :: points(3, 2) = reshape([0.75_dp, 0.25_dp, 0.0_dp, 3.0_dp, 0.0_dp, 0.0_dp], [3, 2])
    integer(meshstore_handle), allocatable :: links(:)
    type(meshstore_location), allocatable :: at(:)
    real(dp), allocatable :: distances(:, :)
    real(dp) :: values(2)
    call tx%create_links('ties', 2)
    call tx%add_links('ties', reshape(nodes%handles(), [2, 2]), links)
    call tx%set_link('ties', links(2), 2, nodes%first)
    call tx%update_links('ties')
    call tx%links_of('ties', [nodes%first], starts, found)
    call expect(all(starts == [1, 3]) .and. all(found == links), 'a node finds its links')
    call tx%links('ties', found, table)
    call expect(all(table(:, 2) - nodes%first == [2, 0]), 'slots count from 1')

    call tx%update_search()
    call tx%locate(points, at)
    call expect(all(at%element == [cells%first, 0_c_int64_t]), 'points find their cells')
    call tx%locate(points, at, closest=.true.)
    call expect(at(2)%distance == 2, 'or the closest')
    call tx%locate(points(:2, :), at, stat=stat)
    call expect(stat == MESHSTORE_ERROR_INVALID_INPUT, 'a point has three coordinates')
    call tx%cast_rays(points(:, 2:), -points(:, 2:), at)
    call expect(abs(at(1)%distance - 2) < 1e-12_dp, 'a ray meets the plate')
    call tx%interpolate('T', points, values)
    call expect(abs(values(1) - 1.25_dp) < 1e-12_dp, 'a field is interpolated')
    call tx%nearest(points, 2, table, distances)
    call expect(all(table(:, 2) - nodes%first == [1, 2]) .and. distances(1, 2) == 2, 'nearest vertices')
    call tx%within_radius(points, 0.5_dp, starts, found)
    call expect(all(starts == [1, 2, 2]), 'vertices within a radius')
    call tx%within_box(MESHSTORE_VERTEX, points(:, 1), [2.0_dp, 2.0_dp, 0.0_dp], found)
    call expect(all(found == [nodes%first + 2]), 'vertices within a box')
    call tx%pairs(1.0_dp, table)
    call expect(all(shape(table) == [2, 4]), 'the sides of the square are its close pairs')
  end subroutine

  subroutine time_and_files()
    type(meshstore_owner), parameter :: heat = meshstore_owner(MESHSTORE_OF_FIELD, 'T')
    complex(c_double_complex), pointer :: waves(:)
    type(meshstore_store) :: part
    real(dp) :: history(4, 3)
    integer(c_int64_t) :: step
    do step = 1, 3
      call tx%write_tag('T', nodes, step*x)
      call tx%checkpoint(achar(96 + step), step, 0.5_dp*step, metadata=['scheme', 'BDF2  '])
      call tx%commit()
      call store%begin(tx)
    end do
    call tx%release()
    call store%snapshot(mesh)
    call mesh%view_array('waves', waves)
    call expect(waves(2) == (3.0_dp, 4.0_dp), 'an array can be viewed')
    call mesh%series(heat, numbers, reals)
    call mesh%read_series(heat, nodes, history)
    call expect(all(history(2, :) == numbers) .and. reals(3) == 1.5_dp, 'time is the last axis')
    call mesh%release()

    call store%extract('corner.mstore', box=reshape([0.5_dp, 0.0_dp, -1.0_dp, 1.0_dp, 0.5_dp, 1.0_dp], [3, 2]), &
                       fields=['T'], checkpoints='-2:', overwrite=.true.)
    call store%close()
    call part%open('corner.mstore')
    call part%snapshot(mesh)
    call mesh%names(MESHSTORE_TAGS, names)
    call expect(size(names) == 1 .and. names(1)%text == 'T', 'an extract has the chosen fields')
    call mesh%checkpoints(names, times=reals)
    call expect(names(1)%text == 'b' .and. all(reals == [1.0_dp, 1.5_dp]), 'and checkpoints')
    call mesh%checkpoint_metadata('c', names, texts)
    call expect(names(1)%text == 'scheme' .and. texts(1)%text == 'BDF2', 'with their metadata')
    call mesh%release()
    call part%export('corner.msh', at='b', overwrite=.true., warnings=texts)
    call expect(size(texts) > 0, 'what a format cannot hold is said')
    call part%close()
    call part%import('corner.msh', 'again.mstore', overwrite=.true.)
    call part%snapshot(mesh)
    call mesh%rows(MESHSTORE_VERTEX, nodes)
    call mesh%read_tag('T', nodes, history(:3, 1))
    call expect(all(history(:3, 1) == 2*x(:3)), 'a file comes back')
    call mesh%release()
    call part%close()
  end subroutine
end program
