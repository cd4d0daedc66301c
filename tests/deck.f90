! A stand-in for a code with a fixed-width deck. It prints the height of a flood as it rises and falls.
program deck
  implicit none
  double precision :: flow, friction, slope, height
  integer :: gates, step
  open (10, file="deck.inp", status="old")
  read (10, "(F8.2, F8.3, E10.4, I2)") flow, friction, slope, gates
  height = (flow / (300 * friction * sqrt(slope)))**0.6d0 * (1 + 0.1d0 * gates)
  open (11, file="deck.out")
  write (11, "(A)") " FLOOD WAVE"
  write (11, "(A6, A16)") "STEP", "HEIGHT"
  do step = 0, 10
    write (11, "(I6, D16.8)") step, height * sin(acos(-1d0) * step / 10)
  end do
end program deck
