# Finds the libraries. Site installations are found through CMAKE_PREFIX_PATH.

find_package(MPI 3.1 REQUIRED COMPONENTS C)
find_package(ZLIB REQUIRED)

set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C HL)
include(${CMAKE_CURRENT_LIST_DIR}/CheckHDF5.cmake)
check_hdf5("${HDF5_INCLUDE_DIRS}" "${HDF5_LIBRARIES}" "${MPI_C_LIBRARIES}")

# Defines the target dep::NAME from a header and, if any are listed, the first library found.
function(find_plain_dependency name header package)
  find_path(${name}_INCLUDE_DIR ${header})
  if(ARGN)
    find_library(${name}_LIBRARY NAMES ${ARGN})
  endif()
  if(NOT ${name}_INCLUDE_DIR OR (ARGN AND NOT ${name}_LIBRARY))
    message(FATAL_ERROR "${name} was not found. Install it (on Debian: ${package}), or add its "
                        "folder to CMAKE_PREFIX_PATH.")
  endif()
  add_library(dep::${name} INTERFACE IMPORTED)
  target_include_directories(dep::${name} INTERFACE ${${name}_INCLUDE_DIR})
  if(ARGN)
    target_link_libraries(dep::${name} INTERFACE ${${name}_LIBRARY})
  endif()
endfunction()

find_plain_dependency(ReadStat readstat.h libreadstat-dev readstat)
find_plain_dependency(GSL gsl/gsl_cdf.h libgsl-dev gsl)
find_plain_dependency(GSL_CBLAS gsl/gsl_cblas.h libgsl-dev gslcblas)
find_plain_dependency(inih ini.h libinih-dev inih)
find_plain_dependency(libcsv csv.h libcsv-dev csv)
find_plain_dependency(utf8proc utf8proc.h libutf8proc-dev utf8proc)
find_plain_dependency(Random123 Random123/philox.h librandom123-dev)
find_plain_dependency(stb stb/stb_sprintf.h libstb-dev)
