include(GNUInstallDirs)
set(PRICEMARK_UNIT_DIR lib/systemd/system CACHE STRING "Where the systemd units go")

install(TARGETS pricemark)
function(add_unit name role rights more_of_unit more_of_service)
  configure_file(systemd/pricemark.service.in ${name}.service @ONLY)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${name}.service DESTINATION ${PRICEMARK_UNIT_DIR})
endfunction()

set(rights "CAP_BPF CAP_NET_ADMIN CAP_PERFMON")
# CAP_NET_RAW is for --ping and --shape, and packet sockets for --shape.
add_unit(pricemark run "${rights} CAP_NET_RAW" "Conflicts=pricemark-agent.service pricemark-receiver.service\nAfter=pricemark-agent.service pricemark-receiver.service\n"
         "StateDirectory=pricemark\nStateDirectoryMode=0700\nRestrictAddressFamilies=AF_PACKET\nExecStopPost=${CMAKE_INSTALL_FULL_BINDIR}/pricemark unshape\n")
foreach(role agent receiver sender)
  add_unit(pricemark-${role} ${role} "${rights}" "" "")
endforeach()

add_custom_command(OUTPUT pricemark.8 completion
  COMMAND pricemark manual > pricemark.8
  COMMAND pricemark manual --bash-completion > completion
  DEPENDS pricemark)
add_custom_target(manual ALL DEPENDS pricemark.8 completion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/pricemark.8 DESTINATION ${CMAKE_INSTALL_MANDIR}/man8)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/completion RENAME pricemark
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)

install(DIRECTORY prometheus grafana DESTINATION ${CMAKE_INSTALL_DATADIR}/pricemark PATTERN *_test.yml EXCLUDE)
install(FILES pricemark.toml DESTINATION ${CMAKE_INSTALL_DATADIR}/pricemark)
install(FILES ../README.md ../CHANGELOG.md TYPE DOC)
install(DIRECTORY ../docs TYPE DOC)

# The operator's config is never overwritten.
install(CODE "
  if(NOT EXISTS \$ENV{DESTDIR}/etc/pricemark/pricemark.toml)
    file(INSTALL ${CMAKE_CURRENT_SOURCE_DIR}/pricemark.toml DESTINATION /etc/pricemark)
  endif()")
