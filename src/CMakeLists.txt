add_library(internal INTERFACE)
target_include_directories(internal INTERFACE . ../include)
target_compile_definitions(internal INTERFACE _GNU_SOURCE MFGMIX_VERSION_STRING="${PROJECT_VERSION}")

function(list_sources variable)
  list(TRANSFORM ARGN APPEND /*.c)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${ARGN})
  set(${variable} ${sources} PARENT_SCOPE)
endfunction()

# Files named *body.c are compiled once per instruction set, and these flags touch nothing else.
file(GLOB kernel_bodies CONFIGURE_DEPENDS kernel/*body.c)
function(add_kernel name)
  add_library(kernel_${name} OBJECT ${kernel_bodies})
  target_link_libraries(kernel_${name} PRIVATE internal)
  target_compile_definitions(kernel_${name} PRIVATE KERNEL_NAME=${name})
  target_compile_options(kernel_${name} PRIVATE ${ARGN})
  # Otherwise GCC moves a row's additions after all the loads of its offsets, which then spill.
  target_compile_options(kernel_${name} PRIVATE $<$<C_COMPILER_ID:GNU>:-fno-tree-ter>)
  set(kernels ${kernels} $<TARGET_OBJECTS:kernel_${name}> PARENT_SCOPE)
endfunction()

add_kernel(portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  # The few processors with AVX2 and no PREFETCHW pass over that instruction.
  add_kernel(avx2 -mavx2 -mfma -mprfchw)
  add_kernel(avx512 -mavx512f -mavx512bw -mavx512dq -mavx512vl -mprfchw)
endif()

list_sources(solver_sources base game data mixture stats inference options search fit outcome)
list_sources(kernel_sources kernel)
list(FILTER kernel_sources EXCLUDE REGEX "body\\.c$")
add_library(solver STATIC ${solver_sources} ${kernel_sources} ${kernels})
target_link_libraries(solver PUBLIC internal MPI::MPI_C m PRIVATE dep::Random123
                             dep::GSL dep::GSL_CBLAS)

list_sources(io_sources io)
if(MFGMIX_READSTAT)
  list(FILTER io_sources EXCLUDE REGEX "/without_readstat\\.c$")
  set(readstat dep::ReadStat)
else()
  list(FILTER io_sources EXCLUDE REGEX "/io/statistical/[a-z_]+\\.c$")
  list(APPEND io_sources io/statistical/format.c io/statistical/without_readstat.c)
endif()
add_library(io STATIC ${io_sources})
target_include_directories(io SYSTEM PUBLIC ${HDF5_INCLUDE_DIRS})
target_link_libraries(io PUBLIC solver ${HDF5_HL_LIBRARIES} ${HDF5_LIBRARIES} ZLIB::ZLIB
                                Iconv::Iconv dep::libcsv ${readstat} dep::utf8proc PRIVATE dep::stb)

list_sources(api_sources api)
add_library(mfgmix SHARED ${api_sources})
add_library(mfgmix::mfgmix ALIAS mfgmix)
target_link_libraries(mfgmix PUBLIC MPI::MPI_C PRIVATE io)
target_link_options(mfgmix PRIVATE LINKER:--exclude-libs,ALL)
target_include_directories(mfgmix INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                            $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# The soname changes only if a program that was linked with an earlier release would stop working.
set_target_properties(mfgmix PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 1)

list_sources(program_sources cli)
list(FILTER program_sources EXCLUDE REGEX "/cli/(main|in_process)\\.c$")
add_library(program STATIC ${program_sources})
target_link_libraries(program PUBLIC io dep::inih)

add_executable(mfgmix_program cli/main.c)
target_link_libraries(mfgmix_program PRIVATE program)
set_target_properties(mfgmix_program PROPERTIES OUTPUT_NAME mfgmix)

# The Python package looks for this at ../lib/mfgmix, from the program. No Python can load code that
# was built for the sanitizers.
if(NOT MFGMIX_SANITIZE)
  add_library(predict MODULE cli/in_process.c)
  target_link_libraries(predict PRIVATE program)
  set_target_properties(predict PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/mfgmix)
  add_dependencies(mfgmix_program predict)
  install(TARGETS predict DESTINATION lib/mfgmix)
endif()
