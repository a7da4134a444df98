# Only the parsers and what they need, since the sanitizers make compiling slow.
set(patterns common/units common/address common/scope common/probe_table common/mapping common/scheme
  common/reflection common/text/strings common/text/text_file common/text/rows common/settings/* common/kernel/netlink
  agent/settings agent/qdisc agent/laws/* receiver/estimat* receiver/responder receiver/path_report
  receiver/flow_report receiver/routes receiver/ecn_advice common/kernel/sysctl
  receiver/capture/analysis receiver/capture/link_layer sender/probe/icmp)
list(TRANSFORM patterns REPLACE "(.+)" "${PROJECT_SOURCE_DIR}/\\1.cpp")
file(GLOB parsers CONFIGURE_DEPENDS ${patterns})
add_compile_options(-O1)
add_library(parsers STATIC ${parsers})
target_link_libraries(parsers PUBLIC PkgConfig::LIBRARIES)

add_custom_target(fuzzers)
file(GLOB sources CONFIGURE_DEPENDS *_fuzzer.cpp)
foreach(source ${sources})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE parsers)
  target_link_options(${name} PRIVATE -fsanitize=fuzzer)
  add_dependencies(fuzzers ${name})
endforeach()
