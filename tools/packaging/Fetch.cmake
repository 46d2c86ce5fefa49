# Fetches those small libraries that were not found, and compiles them into mfgmix. They are the
# sources that Debian builds, from the archive in which Debian keeps every version.
include(FetchContent)
if(POLICY CMP0135)
  cmake_policy(SET CMP0135 NEW)
endif()

set(debian_pool https://snapshot.debian.org/archive/debian/20250811T000000Z/pool/main)

# Unpacks the archive, and sets `sources` to its folder.
function(fetch name path sha256)
  set(url ${debian_pool}/${path})
  if(NOT "$ENV{MFGMIX_ARCHIVES}" STREQUAL "")
    get_filename_component(archive ${path} NAME)
    get_filename_component(url "$ENV{MFGMIX_ARCHIVES}/${archive}" ABSOLUTE)
  endif()
  message(NOTICE "mfgmix: ${name} is not installed, so it is fetched from ${url}")
  # Naming a folder that does not exist keeps the library's own CMakeLists.txt out of the build.
  FetchContent_Declare(${name} URL ${url} URL_HASH SHA256=${sha256} SOURCE_SUBDIR none)
  FetchContent_MakeAvailable(${name})
  FetchContent_GetProperties(${name} SOURCE_DIR folder)
  set(sources ${folder} PARENT_SCOPE)
endfunction()

# Defines the target dep::NAME from a folder of headers and, if there is one, a source file in it.
function(add_fetched name folder)
  add_library(dep::${name} INTERFACE IMPORTED)
  target_include_directories(dep::${name} INTERFACE ${folder})
  if(ARGN)
    add_library(${name} STATIC ${folder}/${ARGN})
    target_compile_options(${name} PRIVATE -w)
    target_link_libraries(dep::${name} INTERFACE ${name})
  endif()
endfunction()

if(NOT TARGET dep::inih)
  fetch(inih libi/libinih/libinih_59.orig.tar.gz
        062279922805f5e9a369551a08d5ddb506140fe50774183ffdbb7c22bb97e3f4)
  add_fetched(inih ${sources} ini.c)
endif()

if(NOT TARGET dep::libcsv)
  fetch(libcsv libc/libcsv/libcsv_3.0.3+dfsg.orig.tar.gz
        06fddfaca720a4be7603bad63eb1833bca5b6c5a69b42b1c518a02cda2a73aef)
  add_fetched(libcsv ${sources} libcsv.c)
endif()

if(NOT TARGET dep::utf8proc)
  fetch(utf8proc u/utf8proc/utf8proc_2.8.0.orig.tar.gz
        a0a60a79fe6f6d54e7d411facbfcc867a6e198608f2cd992490e46f04b1bcecc)
  add_fetched(utf8proc ${sources} utf8proc.c)
  target_compile_definitions(utf8proc PRIVATE UTF8PROC_STATIC)
endif()

if(NOT TARGET dep::Random123)
  fetch(Random123 libr/librandom123/librandom123_1.14.0+dfsg.orig.tar.xz
        0ed9bf1de7732303f35529ff9b42b0ab84e1fbeaad8ba97768440d8e2b109e87)
  add_fetched(Random123 ${sources}/include)
endif()

if(NOT TARGET dep::stb)
  fetch(stb libs/libstb/libstb_0.0~git20220908.8b5f1f3+ds.orig.tar.xz
        6949c8ff9f86d982cff1b384f1301a731cbaf3b3fa4d1728c7b48a02386d31d8)
  configure_file(${sources}/stb_sprintf.h fetched/stb/stb_sprintf.h COPYONLY)
  add_fetched(stb ${PROJECT_BINARY_DIR}/fetched)
endif()
