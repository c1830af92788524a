! The parts of the Fortran module that its example leaves out. It runs in an empty folder.
program module_test
  use meshstore
  implicit none

  real(c_double), parameter :: line(4) = [0, 1, 2, 3]
  real(c_double), parameter :: flow(2, 4) = reshape([1, 2, 3, 4, 5, 6, 7, 8], [2, 4])
  type(meshstore_store) :: store
  type(meshstore_mesh) :: tx, mesh
  type(meshstore_rows) :: nodes, edges, tail
  real(c_double), pointer :: vectors(:, :), scalars(:)
  real(c_double) :: copy(3, 4)
  integer(c_int32_t), pointer :: labels(:)
  integer(c_int32_t) :: label_copy(3)
  integer(meshstore_handle), allocatable :: found(:)
  integer(c_size_t), allocatable :: starts(:)
  integer :: stat

  call store%open('absent.mstore', stat=stat)
  call expect(stat == MESHSTORE_ERROR_NOT_FOUND, 'a missing file is a status')
  call expect(index(meshstore_message(), 'absent.mstore') > 0, 'the message names the file')

  call store%create('module.mstore   ', overwrite=.true.)
  call store%begin(tx)
  call tx%add_vertices(line, line(:3), line, nodes, stat)
  call expect(stat == MESHSTORE_ERROR_INVALID_INPUT, 'x, y and z must have one size')
  call tx%add_vertices(line, line, line, nodes)
  call tx%add_elements(MESHSTORE_EDGE, reshape([0, 1, 1, 2, 2, 3], [2, 3]), edges)
  call tx%open_or_create_tag('flow', MESHSTORE_DOUBLE, 2)
  call tx%write_tag('flow', nodes, line, stat)
  call expect(stat == MESHSTORE_ERROR_INVALID_INPUT, 'too few values are refused')
  call tx%write_tag('flow', nodes, flow)
  call tx%open_or_create_tag('label', MESHSTORE_INT32, 1)
  call tx%write_tag('label', edges, [7, 8, 9])
  call tx%create_group('bad', [nodes%first + 99], stat)
  call expect(stat == MESHSTORE_ERROR_NOT_FOUND, 'a group needs its members')
  call tx%group('bad', found, stat)
  call expect(stat == MESHSTORE_ERROR_NOT_FOUND, 'a refused group is not left behind')
  call tx%create_part('Rod', nodes%handles(), depth=2)
  call tx%add_history('Rod', 'heat', MESHSTORE_VERTEX, 1)
  call tx%write_history('Rod', 'heat', 0, nodes, flow(2, :))
  call tx%advance('Rod', 1.0_c_double)
  call tx%write_history('Rod', 'heat', 0, nodes, line)
  call tx%update_adjacency()
  call tx%checkpoint('start', 0_c_int64_t, 0.0_c_double)
  call tx%commit()
  call tx%commit(stat)
  call expect(stat == MESHSTORE_ERROR_INVALID_INPUT, 'an ended transaction is refused')

  call store%begin(tx)
  call tx%write_tag('label', edges, [0, 0, 0])
  call tx%restore('start')
  call tx%read_tag('label', edges, label_copy)
  call expect(all(label_copy == [7, 8, 9]), 'a restore brings values back')
  call tx%release()

  call store%snapshot(mesh, 'start')
  call store%close()
  tail = meshstore_rows(nodes%first + 2, 2)
  call mesh%view_tag('flow', tail, vectors)
  call expect(all(lbound(vectors) == [1, 2]), 'a view starts at the index of its first entity')
  call expect(all(vectors == flow(:, 3:)), 'a view has a column for each entity')
  call mesh%view_tag('label', edges, labels)
  call expect(labels(0) == 7 .and. labels(2) == 9, 'integers can be viewed')
  call mesh%view_tag('label', edges, scalars, stat)
  call expect(stat == MESHSTORE_ERROR_TYPE_MISMATCH, 'a view must have the stored type')
  call expect(.not. associated(scalars), 'a failed view points nowhere')
  call mesh%view_history('Rod', 'heat', 1, nodes, scalars)
  call expect(all(scalars == flow(2, :)), 'an array section can be written')
  call expect(lbound(scalars, 1) == 0, 'a view of a history starts at its first entity')
  call mesh%view_history('Rod', 'heat', 0, tail, vectors)
  call expect(all(lbound(vectors) == [1, 2]) .and. all(vectors(1, :) == line(3:)), 'it can have columns')
  call mesh%view_tag('flow', nodes, scalars, stat)
  call expect(stat == MESHSTORE_ERROR_INVALID_INPUT, 'vectors need a view of rank 2')
  call expect(.not. associated(scalars), 'a view of the wrong rank points nowhere')
  copy = 0
  call mesh%read_tag('flow', nodes, copy(2:, :))
  call expect(all(copy(2:, :) == flow) .and. all(copy(1, :) == 0), 'a section can be read into')
  call mesh%adjacent(tail%handles(), 1, starts, found)
  call expect(all(starts == [1, 3, 4]), 'starts count from 1')
  call expect(all(found - edges%first == [1, 2, 2]), 'vertices find their edges')
  call mesh%release()

contains

  subroutine expect(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (.not. holds) error stop 'not true: '//what
  end subroutine
end program
