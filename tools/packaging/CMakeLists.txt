# What is installed, and the Debian package.
include(CMakePackageConfigHelpers)

set(MFGMIX_INSTALL_PYTHONDIR lib/python3/dist-packages CACHE STRING
    "Where the Python package goes, relative to the prefix")
set(here ${CMAKE_CURRENT_BINARY_DIR})

add_executable(describe_options describe_options.c ../../src/options/option_table.c)
target_link_libraries(describe_options PRIVATE internal MPI::MPI_C)
set_target_properties(describe_options PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${here})
add_custom_command(OUTPUT mfgmix.1 mfgmix.bash options.md
                   COMMAND describe_options man mfgmix.1
                   COMMAND describe_options bash mfgmix.bash
                   COMMAND describe_options markdown options.md
                   DEPENDS describe_options)
add_custom_target(option_pages ALL DEPENDS mfgmix.1 mfgmix.bash options.md)

# Paths inside the install are relative, so that it can be moved.
file(RELATIVE_PATH PYTHON_FROM_BIN ${CMAKE_INSTALL_FULL_BINDIR}
     ${CMAKE_INSTALL_PREFIX}/${MFGMIX_INSTALL_PYTHONDIR})
configure_file(mfgmix-report.in mfgmix-report @ONLY)
file(RELATIVE_PATH PYTHON_FROM_BIN ${CMAKE_RUNTIME_OUTPUT_DIRECTORY} ${PROJECT_SOURCE_DIR}/tools)
configure_file(mfgmix-report.in ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/mfgmix-report @ONLY)

file(RELATIVE_PATH PREFIX_FROM_PKGCONFIG ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig
     ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH INCLUDE_FROM_PREFIX ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
list(TRANSFORM MPI_C_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE MPI_INCLUDE_FLAGS)
list(JOIN MPI_INCLUDE_FLAGS " " MPI_INCLUDE_FLAGS)
list(JOIN MPI_C_LIBRARIES " " MPI_LIBRARY_FLAGS)
configure_file(mfgmix.pc.in mfgmix.pc @ONLY)
get_filename_component(MPI_WRAPPER "${MPI_C_COMPILER}" PROGRAM)
configure_file(mfgmixConfig.cmake.in mfgmixConfig.cmake @ONLY)
write_basic_package_version_file(mfgmixConfigVersion.cmake COMPATIBILITY AnyNewerVersion)

set(cmake_folder ${CMAKE_INSTALL_LIBDIR}/cmake/mfgmix)
install(TARGETS mfgmix EXPORT mfgmixTargets)
install(TARGETS mfgmix_program)
install(EXPORT mfgmixTargets NAMESPACE mfgmix:: DESTINATION ${cmake_folder})
install(FILES ${here}/mfgmixConfig.cmake ${here}/mfgmixConfigVersion.cmake
        DESTINATION ${cmake_folder})
install(FILES ${here}/mfgmix.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(DIRECTORY ../../include/mfgmix TYPE INCLUDE)
install(PROGRAMS ${here}/mfgmix-report TYPE BIN)
install(DIRECTORY ../mfgmix DESTINATION ${MFGMIX_INSTALL_PYTHONDIR} PATTERN __pycache__ EXCLUDE)
install(FILES ${here}/mfgmix.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${here}/mfgmix.bash RENAME mfgmix
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(DIRECTORY ../../configs DESTINATION ${CMAKE_INSTALL_DATADIR}/mfgmix)
install(FILES ../../run/slurm.sbatch DESTINATION ${CMAKE_INSTALL_DATADIR}/mfgmix)
install(DIRECTORY ../../docs TYPE DOC)
install(FILES ../../README.md TYPE DOC)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The mfgmix maintainers" CACHE STRING "The maintainer of the package")
set(CPACK_PACKAGE_DESCRIPTION
    "An MPI solver for mixtures of Bernoulli and categorical distributions,\nwith its C library and a Python package that fits models and reports on them.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON) # finds HDF5, GSL, ReadStat and every other library
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "openmpi-bin, python3, python3-h5py, python3-matplotlib, python3-numpy")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3-docx, python3-pandas, python3-pylatexenc, python3-sklearn")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libopenmpi-dev")
include(CPack)
