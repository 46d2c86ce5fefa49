# Builds within mfgmix, or on its own against an installed one.
cmake_minimum_required(VERSION 3.18)
project(mfgmix_examples LANGUAGES C)

if(NOT TARGET mfgmix::mfgmix)
  find_package(mfgmix 1 REQUIRED)
endif()

foreach(example fit_in_memory custom_cost)
  add_executable(${example} ${example}.c)
  target_link_libraries(${example} PRIVATE mfgmix::mfgmix)
endforeach()
