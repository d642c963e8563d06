# What `cmake --install` puts where, and the manuals that are made from the program's own tables.
foreach(manual logyard.1 logyard.bash _logyard)
  add_custom_command(OUTPUT ${CMAKE_BINARY_DIR}/${manual} COMMAND reference ${manual} > ${manual} DEPENDS reference)
  list(APPEND manuals ${CMAKE_BINARY_DIR}/${manual})
endforeach()
if(NOT LOGYARD_SANITIZE)
  set(by_default ALL)
endif()
add_custom_target(manuals ${by_default} DEPENDS ${manuals})
add_custom_target(docs COMMAND reference options.md > docs/options.md COMMAND reference metrics.md > docs/metrics.md
                  WORKING_DIRECTORY ${CMAKE_SOURCE_DIR})

install(TARGETS logyard)
install(FILES ${CMAKE_BINARY_DIR}/logyard.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${CMAKE_BINARY_DIR}/logyard.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
        RENAME logyard)
set(LOGYARD_ZSH_DIR ${CMAKE_INSTALL_DATADIR}/zsh/site-functions CACHE STRING "Where zsh's completion goes")
set(LOGYARD_UNIT_DIR lib/systemd/system CACHE STRING "Where the systemd unit goes")
install(FILES ${CMAKE_BINARY_DIR}/_logyard DESTINATION ${LOGYARD_ZSH_DIR})
install(FILES packaging/logyard.service DESTINATION ${LOGYARD_UNIT_DIR})
install(FILES README.md CONTRIBUTING.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY conf.d DESTINATION ${CMAKE_INSTALL_DOCDIR}/examples)
install(FILES packaging/alerts.yaml packaging/logyard.socket DESTINATION ${CMAKE_INSTALL_DOCDIR}/examples)
