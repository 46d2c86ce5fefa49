option(MFGMIX_REQUIRE_TESTS "Fail, rather than leave tests out, if their tools are missing" OFF)
set(MFGMIX_TEST_PYTHON "" CACHE FILEPATH "A Python with pytest, h5py, Matplotlib, pandas and xarray")

if(MFGMIX_SANITIZE)
  add_library(keep_plugins OBJECT keep_plugins.c)
  foreach(program mfgmix_program fit_in_memory)
    target_sources(${program} PRIVATE $<TARGET_OBJECTS:keep_plugins>)
  endforeach()
  set(sanitizer_support keep_plugins)
endif()

if(MFGMIX_FUZZ)
  add_subdirectory(fuzz)
  return()
endif()

# Shared memory alone, without UCX's memory hooks or a search for devices, starts faster and lets the
# tests have more ranks than cores. Looking up symbols would double the time of each sanitized run;
# repeat a failing command by hand for them.
set(open_mpi_4
    OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_hwloc_base_binding_policy=none
    OMPI_MCA_orte_execute_quiet=1 OMPI_MCA_ess_singleton_isolated=1
    OMPI_MCA_odls_base_sigkill_timeout=0)
set(open_mpi_5
    PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe PRTE_MCA_hwloc_default_binding_policy=none)
set(environment
    ${open_mpi_4} ${open_mpi_5} OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader UCX_MEM_EVENTS=no
    OMPI_MCA_mpi_yield_when_idle=1 OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE=1
    OMPI_MCA_osc=sm OMPI_MCA_coll=basic,tuned,libnbc,self HWLOC_PLUGINS_PATH=/none
    HWLOC_COMPONENTS=-linuxio,-x86
    ASAN_OPTIONS=symbolize=0:malloc_context_size=2
    LSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/leaks.supp:print_suppressions=0
    MFGMIX_BUILD_DIR=${PROJECT_BINARY_DIR} MFGMIX_SANITIZED=${MFGMIX_SANITIZE}
    MFGMIX_READSTAT=$<BOOL:${MFGMIX_READSTAT}>)
if(MFGMIX_SANITIZE)
  # Open MPI allocates 32 MB for each collective write, which AddressSanitizer is slow to mark.
  list(APPEND environment OMPI_MCA_io_ompio_bytes_per_agg=1048576)
endif()

function(register name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 900)
endfunction()

function(leave_out what reason)
  if(MFGMIX_REQUIRE_TESTS)
    message(FATAL_ERROR "${what} cannot be built: ${reason}")
  endif()
  message(STATUS "${what} are left out: ${reason}")
endfunction()

# A CUnit program, run on each of the rank counts that follow its name.
function(add_unit_test name)
  add_executable(test_${name} unit/${name}.c)
  target_link_libraries(test_${name} PRIVATE harness program mfgmix ${sanitizer_support})
  set_target_properties(test_${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  foreach(ranks ${ARGN})
    register(${name}_on_${ranks} ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
             $<TARGET_FILE:test_${name}>)
  endforeach()
endfunction()

find_package(PkgConfig)
if(PKG_CONFIG_FOUND)
  pkg_check_modules(CUNIT IMPORTED_TARGET cunit)
endif()
find_path(LAPACKE_INCLUDE_DIR lapacke.h)
# Before LAPACKE is installed, an OpenBLAS that lacks it would be found, and the cache would keep it.
if(LAPACKE_INCLUDE_DIR)
  find_library(LAPACKE_LIBRARY NAMES lapacke openblas flexiblas)
endif()
if(CUNIT_FOUND AND LAPACKE_INCLUDE_DIR AND LAPACKE_LIBRARY)
  add_library(harness STATIC unit/harness.c unit/problem.c)
  target_link_libraries(harness PUBLIC solver PkgConfig::CUNIT ${LAPACKE_LIBRARY})
  target_include_directories(harness SYSTEM PUBLIC ${LAPACKE_INCLUDE_DIR})
  file(GLOB programs CONFIGURE_DEPENDS unit/*.c)
  if(NOT MFGMIX_READSTAT)
    list(FILTER programs EXCLUDE REGEX "/packages\\.c$")
    register(packages ${CMAKE_COMMAND} -E echo "SKIPPED tests/unit/packages.c: needs ReadStat")
    set_tests_properties(packages PROPERTIES SKIP_REGULAR_EXPRESSION SKIPPED)
  endif()
  foreach(program ${programs})
    file(STRINGS ${program} line REGEX "^/\\* Ranks: [0-9 ]+ \\*/$")
    if(line)
      string(REGEX MATCHALL "[0-9]+" counts "${line}")
      get_filename_component(name ${program} NAME_WE)
      add_unit_test(${name} ${counts})
    elseif(NOT program MATCHES "/(harness|problem)\\.c$")
      message(FATAL_ERROR "${program} needs a line such as /* Ranks: 1 3 */")
    endif()
  endforeach()
else()
  leave_out("The unit tests" "CUnit or LAPACKE was not found")
endif()

if(MFGMIX_TEST_PYTHON)
  file(GLOB scripts CONFIGURE_DEPENDS cli/test_*.py)
  foreach(script ${scripts})
    get_filename_component(name ${script} NAME_WE)
    string(REPLACE test_ cli_ name ${name})
    register(${name} ${MFGMIX_TEST_PYTHON} -m pytest -q -rfEs -p no:cacheprovider ${script})
  endforeach()
else()
  leave_out("The tests of the program" "MFGMIX_TEST_PYTHON is not set; run/test sets it")
endif()

if(NOT MFGMIX_SANITIZE)
  register(soak ${CMAKE_CURRENT_SOURCE_DIR}/stress/soak 6)
  register(full_disk ${CMAKE_CURRENT_SOURCE_DIR}/stress/full-disk)
  set_tests_properties(full_disk PROPERTIES SKIP_RETURN_CODE 77)
endif()
