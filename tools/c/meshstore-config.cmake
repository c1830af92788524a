# find_package(meshstore) gives these targets:
#
#   meshstore::meshstore  the shared C library
#   meshstore::static     the static one
#   meshstore::fortran    the Fortran module, built with the project's own compiler and flags, if
#                         Fortran is enabled

if(NOT TARGET meshstore::meshstore)
  get_filename_component(_meshstore_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
  add_library(meshstore::meshstore SHARED IMPORTED)
  set_target_properties(meshstore::meshstore PROPERTIES
    IMPORTED_LOCATION "${_meshstore_prefix}/lib/libmeshstore.so.0"
    IMPORTED_SONAME libmeshstore.so.0
    INTERFACE_INCLUDE_DIRECTORIES "${_meshstore_prefix}/include")
  add_library(meshstore::static STATIC IMPORTED)
  set_target_properties(meshstore::static PROPERTIES
    IMPORTED_LOCATION "${_meshstore_prefix}/lib/libmeshstore.a"
    INTERFACE_INCLUDE_DIRECTORIES "${_meshstore_prefix}/include"
    INTERFACE_LINK_LIBRARIES "pthread;dl;m")
  unset(_meshstore_prefix)
endif()

if(CMAKE_Fortran_COMPILER_LOADED AND NOT TARGET meshstore::fortran)
  get_filename_component(_meshstore_sources "${CMAKE_CURRENT_LIST_DIR}/../../../share/meshstore" ABSOLUTE)
  add_library(meshstore_fortran STATIC EXCLUDE_FROM_ALL
    "${_meshstore_sources}/meshstore_c.f90" "${_meshstore_sources}/meshstore.f90")
  set_target_properties(meshstore_fortran PROPERTIES
    Fortran_MODULE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/meshstore_modules"
    POSITION_INDEPENDENT_CODE ON)
  target_include_directories(meshstore_fortran PUBLIC "${CMAKE_CURRENT_BINARY_DIR}/meshstore_modules")
  target_link_libraries(meshstore_fortran PUBLIC meshstore::meshstore)
  add_library(meshstore::fortran ALIAS meshstore_fortran)
  unset(_meshstore_sources)
endif()
