function(add_fuzzers source)
  foreach(reader ${ARGN})
    add_executable(fuzz_${reader} ${source})
    target_compile_definitions(fuzz_${reader} PRIVATE FUZZ_${reader})
    target_link_libraries(fuzz_${reader} PRIVATE program ${sanitizer_support} -fsanitize=fuzzer)
    add_dependencies(fuzzers fuzz_${reader})
  endforeach()
endfunction()

add_custom_target(fuzzers)
add_fuzzers(fuzz.c idx npy csv config package)
add_fuzzers(sparse.c mtx tenx svmlight long plink)

# No reader runs a kernel, and instrumenting them would take most of the build.
foreach(name portable avx2 avx512)
  if(TARGET kernel_${name})
    target_compile_options(kernel_${name} PRIVATE -O0 -fno-sanitize=all)
  endif()
endforeach()
