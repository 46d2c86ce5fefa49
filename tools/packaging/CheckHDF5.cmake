# Refuses an HDF5 that would link and then fail at the first file.

# The names of the MPI libraries under `tag` (NEEDED or SONAME) in the given shared libraries.
function(list_mpi_libraries tag libraries variable)
  set(names "")
  foreach(library ${libraries})
    if(TARGET ${library})
      get_target_property(library ${library} LOCATION)
    endif()
    if(CMAKE_OBJDUMP AND EXISTS "${library}")
      execute_process(COMMAND ${CMAKE_OBJDUMP} -p ${library} OUTPUT_VARIABLE header ERROR_QUIET)
      string(REGEX MATCHALL "${tag} +libmpi(ch)?(_[a-z]+_?[0-9]*)?\\.so[.0-9]*" found "${header}")
      list(TRANSFORM found REPLACE "${tag} +" "")
      list(APPEND names ${found})
    endif()
  endforeach()
  set(${variable} "${names}" PARENT_SCOPE)
endfunction()

function(check_hdf5 folders hdf5_libraries mpi_libraries)
  set(advice "or set HDF5_ROOT, then delete this build folder, which keeps the choice.")

  # The package files of HDF5 2 do not set HDF5_IS_PARALLEL, so the header is asked.
  set(parallel "")
  foreach(folder ${folders})
    file(GLOB headers ${folder}/H5pubconf*.h)
    foreach(header ${headers})
      file(STRINGS ${header} found REGEX "^#define H5_HAVE_PARALLEL +1")
      list(APPEND parallel ${found})
    endforeach()
  endforeach()
  if(NOT parallel)
    message(FATAL_ERROR "The HDF5 in ${folders} is serial, and mfgmix needs the parallel build. "
                        "Install libhdf5-openmpi-dev ${advice}")
  endif()

  # Static libraries, and compilers that add MPI by themselves, leave nothing to compare.
  list_mpi_libraries(NEEDED "${hdf5_libraries}" needed)
  list_mpi_libraries(SONAME "${mpi_libraries}" offered)
  foreach(name ${needed})
    if(name IN_LIST offered)
      return()
    endif()
  endforeach()
  if(needed AND offered)
    list(REMOVE_DUPLICATES needed)
    message(FATAL_ERROR "The HDF5 in ${folders} was built for another MPI: it needs ${needed}, and "
                        "this build uses ${offered}. Set MPI_C_COMPILER ${advice}")
  endif()
endfunction()
