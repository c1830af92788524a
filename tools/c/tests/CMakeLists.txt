# A user's project, with default integers of 8 bytes in its Fortran.
cmake_minimum_required(VERSION 3.16)
project(user C Fortran)
string(APPEND CMAKE_Fortran_FLAGS " -fdefault-integer-8 -std=f2018 -Wall -Werror -fcheck=bounds,pointer")
find_package(meshstore 0.1 REQUIRED)

add_executable(membrane ../examples/membrane.c)
target_link_libraries(membrane meshstore::meshstore m)
add_executable(static ../examples/membrane.c)
target_link_libraries(static meshstore::static)
add_executable(state state.f90)
target_link_libraries(state meshstore::fortran)
