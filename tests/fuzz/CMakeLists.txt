# Only the parsers and what they need, since the sanitizers make compiling slow.
set(patterns common/text/* common/protocol/[fmnpqr]* common/protocol/scheme common/protocol/scope
  common/protocol/shared_settings common/config/options common/config/config_file common/daemon/daemon_settings common/daemon/link_choice
  common/cluster/directory common/cluster/link_ids common/config/file_watch common/http/host_names common/http/token
  common/config/toml_limits common/daemon/log common/system/interface
  common/system/netlink common/system/socket common/system/sysctl agent/settings agent/class_rules agent/queues/qdisc agent/laws/* receiver/marks/*
  receiver/measures/* receiver/answer/* receiver/estimation_settings
  receiver/reflector/responder receiver/peers/course receiver/peers/peer receiver/peers/peer_name common/past/events common/past/words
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
