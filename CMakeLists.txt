cmake_minimum_required(VERSION 3.18)

# R cannot take a package's version from elsewhere, so the program takes its version from R's file.
file(STRINGS tools/R/DESCRIPTION version REGEX "^Version: ")
string(REPLACE "Version: " "" version "${version}")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS tools/R/DESCRIPTION)
project(mfgmix VERSION ${version} LANGUAGES C
        DESCRIPTION "Clusters categorical data with mixtures fitted as a Mean Field Game")

option(BUILD_TESTING "Build the tests, if CUnit is found" ON)
option(MFGMIX_WERROR "Treat warnings as errors" OFF)
option(MFGMIX_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(MFGMIX_FUZZ "Build the libFuzzer targets (needs Clang and MFGMIX_SANITIZE)" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

# Multiply-adds that the compiler fuses round differently, and every kernel must give the same bits.
add_compile_options(-Wall -Wextra -Wconversion -ffp-contract=off -fno-math-errno)
if(MFGMIX_WERROR)
  add_compile_options(-Werror)
endif()
if(MFGMIX_SANITIZE)
  # Reports need only line numbers, and more would make the kernels slow to build.
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
                      -fno-omit-frame-pointer -g1)
  add_link_options(-fsanitize=address,undefined)
  add_compile_definitions(MFGMIX_SANITIZE)
endif()
if(MFGMIX_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

include(GNUInstallDirs)
include(tools/packaging/Dependencies.cmake)
add_subdirectory(src)
add_subdirectory(docs/examples)
add_subdirectory(tools/packaging)
if(BUILD_TESTING)
  enable_testing()
  add_subdirectory(tests)
endif()
