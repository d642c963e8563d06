add_subdirectory(fuzz)
if(LOGYARD_SANITIZE MATCHES fuzzer)
  return()
endif()

# Only so that the linter knows how to compile them.
file(GLOB all_stand_ins ${CMAKE_SOURCE_DIR}/packaging/without/*.c)
add_library(stand_ins OBJECT EXCLUDE_FROM_ALL ${all_stand_ins})
target_link_libraries(stand_ins PRIVATE parts)

foreach(tool measure send_udp)
  add_executable(bench_${tool} bench/${tool}.c)
  target_link_libraries(bench_${tool} PRIVATE parts)
endforeach()

pkg_check_modules(TEST_LIBRARIES QUIET IMPORTED_TARGET criterion jansson)
if(NOT TEST_LIBRARIES_FOUND)
  message(STATUS "Criterion or jansson is missing, so the tests are left out; ./bootstrap test installs them")
  return()
endif()

file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support_sources})
target_link_libraries(test_support PUBLIC parts PkgConfig::TEST_LIBRARIES)
target_compile_options(test_support PUBLIC -Wall -Wextra $<$<BOOL:${LOGYARD_WERROR}>:-Werror>)
target_compile_definitions(test_support PUBLIC SOURCE_DIR="${CMAKE_SOURCE_DIR}" BINARY_DIR="${CMAKE_BINARY_DIR}")

# add_suite(NAME JOBS SOURCE_GLOB...)
function(add_suite name jobs)
  file(GLOB suite_sources CONFIGURE_DEPENDS ${ARGN})
  add_executable(${name}_tests ${suite_sources})
  target_link_libraries(${name}_tests PRIVATE test_support)
  add_dependencies(${name}_tests logyard)
  add_test(NAME ${name} COMMAND ${name}_tests --jobs ${jobs})
  set_tests_properties(${name} PROPERTIES TIMEOUT 900 ENVIRONMENT "TZ=UTC")
endfunction()

# A library that the suite preloads into the agent, to inject a fault.
function(add_stub suite name)
  add_library(${name} MODULE ${suite}/stub/${name}.c)
  target_compile_definitions(${name} PRIVATE _GNU_SOURCE)
  add_dependencies(${suite}_tests ${name})
endfunction()

add_suite(unit 2 core/*.c digesters/*.c inputs/*.c storage/*.c query/*.c)
# These spend most of their time waiting for the agent.
add_suite(e2e 6 agent/*.c e2e/*.c)
add_dependencies(e2e_tests manuals)
add_stub(e2e hanging_disk)
add_stub(e2e no_inotify)
add_stub(e2e slow_checkpoint)

add_test(NAME page COMMAND node --test --test-reporter=spec ${CMAKE_CURRENT_SOURCE_DIR}/e2e/clients/page/page.test.js)
set_tests_properties(page PROPERTIES TIMEOUT 900 ENVIRONMENT "TZ=UTC;LOGYARD=${CMAKE_BINARY_DIR}/logyard")

add_suite(outputs 6 outputs/*.c)
add_stub(outputs stuck_resolver)
target_link_libraries(outputs_tests PRIVATE rdkafka)

add_suite(faults 2 faults/*.c)
foreach(call disk_open disk_make_directory disk_write disk_truncate disk_sync disk_sync_directory disk_rename
             disk_remove clock_wall clock_steady)
  target_link_options(faults_tests PRIVATE -Wl,--wrap=${call})
endforeach()
