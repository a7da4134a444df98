find_package(GTest REQUIRED)
find_library(RAPIDCHECK rapidcheck REQUIRED)
include(GoogleTest)

# The tests spend their time in the product's code, so their own is compiled for a quick build.
add_compile_options(-O0)
add_compile_definitions(PRICEMARK_BINARY="$<TARGET_FILE:pricemark>" PRICEMARK_SOURCE="${PROJECT_SOURCE_DIR}")

file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support})
target_link_libraries(test_support PUBLIC cli GTest::gmock ${RAPIDCHECK})
add_custom_target(test_skeletons)
add_skeleton(test_skeletons neighbours tests/support/neighbours.bpf.c)
add_dependencies(test_support test_skeletons)
compile_as_one(test_support)
set_source_files_properties(support/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON) # the benchmarks have their own
target_precompile_headers(test_support PRIVATE ${SLOW_HEADERS} <gmock/gmock.h>)

# But the models run for many hours of virtual time.
file(GLOB models CONFIGURE_DEPENDS support/models/*.cpp)
add_library(test_models STATIC ${models})
target_compile_options(test_models PRIVATE -O2)
target_link_libraries(test_models PUBLIC test_support)
target_link_libraries(test_support PUBLIC test_models)
compile_as_one(test_models)

function(add_program name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${name}/*.cpp)
  add_executable(${name}_tests ${sources})
  target_link_libraries(${name}_tests PRIVATE test_support)
  target_precompile_headers(${name}_tests REUSE_FROM test_support)
  compile_as_one(${name}_tests)
  add_dependencies(${name}_tests pricemark)
  # The linker keeps the first copy of an inline function, which should be an optimised one.
  foreach(library test_models lab tools receiver)
    target_link_options(${name}_tests PRIVATE LINKER:--whole-archive,$<TARGET_FILE:${library}>,--no-whole-archive)
  endforeach()
endfunction()

# Makes a program's tests that match a filter known to ctest, with any further properties.
function(add_tests name filter)
  gtest_discover_tests(${name}_tests TEST_PREFIX ${name}. TEST_FILTER ${filter} NO_PRETTY_VALUES DISCOVERY_MODE PRE_TEST
                       PROPERTIES TIMEOUT 180 ${ARGN})
endfunction()

add_program(unit)
target_link_libraries(unit_tests PRIVATE kube)
# The long seeded runs are `make test-accuracy`'s.
string(JOIN : sweeps Adoption.Costs* BurstyQueues.* DefaultMarks.* FalseMarks.* SparseTraffic.* *Paper*)
add_tests(unit ${sweeps} LABELS sweeps)
add_tests(unit -${sweeps})
add_test(NAME unit.ReleasedNames COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/released/names check $<TARGET_FILE:pricemark>)
add_program(network)
# Those that are labelled `queues` have real queues or rates, which a busy CPU would change. scripts/run-tests runs them
# apart from the others, and three at a time.
string(JOIN : fixed_prices Asking.* Attaching.* BesideCilium.* Capture.* Devices.* Doctor.* Doubts.ALinkWhose* Doubts.ThePricing* Doubts.XdpGives*
       Ecmp.Many* Ecmp.Ping* Ecmp.Twelve* Fillers.Nat* Fillers.Watch* Http.* Hubs.* Lifecycle.* MainJob.* NoEcn.* NoFlags.An* Offloads.*
       Operating.* Peering.* Quic.* Running.* Runtimes.* Rules.* Schemes.* Traffic.* Tunnel* Unshaping.* Watching.AnOdd* Watching.ThePercentile*)
# The kernel has one list of congestion controls for the whole machine.
string(JOIN : with_sender Adopting.* AskingEcn.* BesideCubic.* Control.* Ecmp.Each* Ecmp.Under* JumpStart.* Loop.*)
string(JOIN : with_floods Bandwidth.* Demo.* Links.* Offloads.TcpWithoutTimestampsGives* OwnQueue.TwoHundred*
       RootTest.Bandwidth* Surroundings.* Timestamps/WebServer.*)
# These long ones are `make test-accuracy`'s too, and run alone.
string(JOIN : long *.AMillion* Bandwidth.*/20 Bandwidth.*/100 Demo.Ends* Links.TwoHundredPods* LossSignal.* OwnQueue.AFlood*
       RootTest.Trackers*)
add_tests(network ${long} LABELS sweeps RUN_SERIAL ON)
add_tests(network Ecmp.Ping* COST 1)
add_tests(network ${fixed_prices}-Ecmp.Ping*:${with_floods}:${long})
add_tests(network ${with_sender} LABELS queues RESOURCE_LOCK sender COST 2)
add_tests(network ${with_floods}-${long} LABELS queues RESOURCE_LOCK core COST 1)
add_tests(network -${fixed_prices}:${with_sender}:${with_floods}:${long} LABELS queues)

add_program(bpf)
add_tests(bpf *)
get_target_property(programs skeletons SKELETONS)
foreach(program ${programs})
  get_target_property(arguments skeletons ARGUMENTS_${program})
  add_test(NAME bpf.NewerCompiler.${program} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/bpf/load-with-newer-compiler ${arguments})
  set_tests_properties(bpf.NewerCompiler.${program} PROPERTIES SKIP_RETURN_CODE 77)
endforeach()

# These have their own make targets, and so are not known to ctest.
add_program(kernel)
add_program(bench_control)
add_program(accuracy)
add_program(scale)
add_program(sites)
add_program(line)
add_program(shape)
add_program(page)
add_program(upgrade)
add_program(kubernetes)
set_target_properties(kubernetes_tests PROPERTIES EXCLUDE_FROM_ALL ON)
target_link_libraries(kubernetes_tests PRIVATE curl)
add_dependencies(kubernetes_tests pricemark-kube)
# What other platforms run, without the time that all of network_tests would take to build.
add_executable(platform_tests EXCLUDE_FROM_ALL network/bpf/main_job_test.cpp network/sender/control_test.cpp)
target_link_libraries(platform_tests PRIVATE test_support)
target_precompile_headers(platform_tests REUSE_FROM test_support)
add_dependencies(platform_tests pricemark)
add_program(bench)
add_custom_target(bench_skeletons)
add_dependencies(bench_tests bench_skeletons)
foreach(program marker receiver)
  add_skeleton(bench_skeletons bench_${program}_tc tests/bench/${program}.bpf.c)
  add_skeleton(bench_skeletons bench_${program}_xdp tests/bench/${program}.bpf.c -DPM_XDP)
endforeach()
add_skeleton(bench_skeletons bench_marker_tc_in_place tests/bench/marker.bpf.c -DPM_IN_PLACE)
add_skeleton(bench_skeletons bench_empty tests/bench/empty.bpf.c)
