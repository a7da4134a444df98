# Only the parsers and what they need, since the sanitizers make compiling slow.
set(patterns common/text/* common/protocol/[fmnpqr]* common/protocol/scheme common/protocol/scope
  common/protocol/shared_settings common/service/options common/service/config_file common/service/daemon_settings common/service/link_choice
  common/cluster/directory common/cluster/link_ids common/service/file_watch common/service/host_names
  common/service/config_words common/service/toml_limits common/service/log common/system/interface
  common/system/netlink common/system/sysctl agent/settings agent/class_rules agent/queues/qdisc agent/laws/* receiver/estimates/*
  receiver/reflector/responder receiver/peers/course receiver/peers/peer receiver/peers/peer_name receiver/peers/stopwatch
  tools/analyze/analysis tools/analyze/[b-s]* lab/sim/price_trace tools/trace/icmp)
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
