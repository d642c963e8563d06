cmake_minimum_required(VERSION 3.18)
project(logyard VERSION 0.1.0 LANGUAGES C)

option(LOGYARD_TESTS "Build the tests, which need Criterion and jansson" ON)
option(LOGYARD_WERROR "Treat warnings as errors" OFF)
set(LOGYARD_SANITIZE "" CACHE STRING "Sanitizers, as for -fsanitize=")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "" FORCE)
endif()
set(CMAKE_C_STANDARD 17)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(GNUInstallDirs)
include(packaging/dependencies.cmake)

# On a 32-bit host these widen off_t and time_t. The libraries may have been built without them, so use no function or
# struct of theirs that holds a time_t, timespec or timeval.
add_compile_definitions(_FILE_OFFSET_BITS=64 _TIME_BITS=64)
# libuv handles and socket addresses are used through pointers to their common first part.
add_compile_options(-fno-strict-aliasing)
if(LOGYARD_SANITIZE)
  add_compile_options(-fsanitize=${LOGYARD_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${LOGYARD_SANITIZE})
  if(CMAKE_C_COMPILER_ID STREQUAL GNU) # These start faster, and Clang's are static anyway.
    add_link_options(-static-libasan -static-libubsan -static-libtsan -no-pie)
  endif()
endif()

# Generated and foreign code is built apart, without the project's warnings.
set(generated ${CMAKE_BINARY_DIR}/generated)
add_custom_command(
  OUTPUT ${generated}/core/net/protocol/otlp.pb-c.c ${generated}/core/net/protocol/otlp.pb-c.h
  COMMAND ${CMAKE_COMMAND} -E make_directory ${generated}
  COMMAND ${PROTOC_C} --c_out=${generated} core/net/protocol/otlp.proto
  WORKING_DIRECTORY ${CMAKE_SOURCE_DIR}
  DEPENDS core/net/protocol/otlp.proto)
file(GLOB assets CONFIGURE_DEPENDS agent/web/*.html agent/web/*.css agent/web/*.js agent/web/*.svg)
list(APPEND assets ${CMAKE_SOURCE_DIR}/agent/api/openapi.json)
add_custom_command(
  OUTPUT ${generated}/assets.c
  COMMAND ${CMAKE_COMMAND} "-DFILES=${assets}" -DOUTPUT=${generated}/assets.c -P ${CMAKE_SOURCE_DIR}/packaging/embed.cmake
  DEPENDS ${assets} packaging/embed.cmake
  VERBATIM)
set_source_files_properties(${generated}/assets.c PROPERTIES INCLUDE_DIRECTORIES ${CMAKE_SOURCE_DIR})
add_library(foreign STATIC ${generated}/assets.c ${generated}/core/net/protocol/otlp.pb-c.c ${LLHTTP_SOURCES})
target_include_directories(foreign SYSTEM PUBLIC ${generated} ${LLHTTP_INCLUDE_DIR})
target_link_libraries(foreign PUBLIC PkgConfig::LIBRARIES ${LLHTTP_LIBRARIES} Threads::Threads m ${CMAKE_DL_LIBS})
if(LOGYARD_WITH_MSGPACK)
  target_link_libraries(foreign PUBLIC PkgConfig::MSGPACK)
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS core/*.c digesters/*.c inputs/*.c storage/*.c query/*.c outputs/*.c
     agent/*.c)
list(REMOVE_ITEM sources ${CMAKE_SOURCE_DIR}/agent/main.c ${replaced_sources})
add_library(parts STATIC ${sources} ${stand_ins})
target_include_directories(parts PUBLIC ${CMAKE_SOURCE_DIR})
target_compile_definitions(parts PUBLIC _GNU_SOURCE LOGYARD_VERSION="${PROJECT_VERSION}")
target_link_libraries(parts PUBLIC foreign)

if(NOT LOGYARD_SANITIZE)
  target_compile_options(parts PRIVATE $<$<CONFIG:Release,RelWithDebInfo>:-O3>)
endif()

add_executable(logyard agent/main.c)
target_link_libraries(logyard PRIVATE parts)
file(GLOB reference_sources CONFIGURE_DEPENDS packaging/reference/*.c)
add_executable(reference ${reference_sources})
target_link_libraries(reference PRIVATE parts)
foreach(target parts logyard reference)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wconversion -Wshadow $<$<BOOL:${LOGYARD_WERROR}>:-Werror>)
endforeach()

include(packaging/install.cmake)

if(LOGYARD_TESTS AND stand_ins)
  message(NOTICE "The tests need every optional library, so they are left out")
elseif(LOGYARD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
