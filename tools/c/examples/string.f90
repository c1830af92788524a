! A vibrating string, whose whole state is in a store.
!
!   string STORE STEPS
!
! It runs up to step STEPS with a checkpoint every ten. Kill it at any moment and start it again:
! it goes on from the current checkpoint, and ends with the same bits.
program string
  use meshstore
  implicit none

  integer, parameter :: dp = c_double, cells = 32, checkpoint_every = 10
  real(dp), parameter :: pi = acos(-1.0_dp), spacing = 1.0_dp/cells, dt = spacing/2
  character(*), parameter :: part = 'String', height = 'height'

  type(meshstore_store) :: store
  character(4096) :: path, steps
  character(:), allocatable :: current
  integer(c_int64_t) :: last_step
  integer :: stat

  call get_command_argument(1, path)
  call get_command_argument(2, steps)
  read (steps, *, iostat=stat) last_step
  if (stat /= 0) error stop 'usage: string STORE STEPS'

  call store%open(path, write=.true., stat=stat)
  if (stat == MESHSTORE_ERROR_NOT_FOUND) call store%create(path, stat=stat)
  if (stat /= MESHSTORE_OK) error stop meshstore_message()
  call start()
  call solve()
  call store%close()

contains

  ! The lowest mode of the discrete string, which the leapfrog scheme follows exactly.
  elemental real(dp) function exact(x, step)
    real(dp), intent(in) :: x
    integer(c_int64_t), intent(in) :: step
    exact = sin(pi*x)*cos(2*asin(dt/spacing*sin(pi*spacing/2))*step)
  end function

  subroutine start()
    type(meshstore_mesh) :: tx
    type(meshstore_rows) :: nodes, edges
    real(dp) :: x(0:cells)
    integer :: i

    call store%begin(tx)
    call tx%current_checkpoint(current, stat)
    if (stat == MESHSTORE_OK) then
      call tx%rewind(current)
      print '(2a)', 'restarting from ', current
    else
      x = [(i*spacing, i=0, cells)]
      call tx%add_vertices(x, 0*x, 0*x, nodes)
      call tx%add_elements(MESHSTORE_EDGE, reshape([(i - 1, i, i=1, cells)], [2, cells]), edges)
      call tx%create_group('ends', [nodes%first, nodes%first + cells])
      call tx%create_part(part, nodes%handles(), depth=2)
      call tx%add_history(part, height, MESHSTORE_VERTEX, components=1)
      call tx%write_history(part, height, 0, nodes, exact(x, 0_c_int64_t))
      call tx%write_history(part, height, 1, nodes, exact(x, -1_c_int64_t))
      call tx%checkpoint('step-0', 0_c_int64_t, 0.0_dp)
    end if
    call tx%commit()
  end subroutine

  subroutine solve()
    type(meshstore_mesh) :: mesh, tx
    type(meshstore_rows) :: nodes, edges
    real(dp), pointer :: x(:), y(:), z(:)
    integer(c_int32_t), pointer :: ends(:, :)
    integer(meshstore_handle), allocatable :: held(:)
    real(dp) :: now(0:cells), before(0:cells), next(0:cells), time, pull, error
    integer(c_int64_t) :: step, edge
    character(32) :: name

    ! The mesh is read straight from the map.
    call store%snapshot(mesh)
    call mesh%rows(MESHSTORE_VERTEX, nodes)
    call mesh%rows(MESHSTORE_EDGE, edges)
    call mesh%coordinates(nodes, x, y, z)
    call mesh%connectivity(edges, ends)
    call mesh%group('ends', held)
    call mesh%clock(part, step, time)

    call store%begin(tx)
    do while (step < last_step)
      call tx%read_history(part, height, 0, nodes, now)
      call tx%read_history(part, height, 1, nodes, before)
      next = 2*now - before
      do edge = lbound(ends, 2), ubound(ends, 2)
        associate (a => ends(1, edge), b => ends(2, edge))
          pull = (dt/(x(b) - x(a)))**2*(now(b) - now(a))
          next(a) = next(a) + pull
          next(b) = next(b) - pull
        end associate
      end do
      next(held - nodes%first) = 0
      step = step + 1
      call tx%advance(part, step*dt)
      call tx%write_history(part, height, 0, nodes, next)

      if (mod(step, int(checkpoint_every, c_int64_t)) == 0 .or. step == last_step) then
        write (name, '(a, i0)') 'step-', step
        call tx%checkpoint(name, step, step*dt)
        call tx%commit()
        call store%begin(tx)
      end if
    end do

    call tx%read_tag(height, nodes, now)
    error = sum(abs(now - exact(x, step)))
    print '(a, i0, 2(a, es24.16))', 'step ', step, ': centre', now(cells/2), ', error', error
    if (.not. error < 1e-9_dp) error stop 'the result is wrong'
    call tx%release()
    call mesh%release()
  end subroutine
end program
