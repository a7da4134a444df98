# A program of its own, so that no other needs libcurl. It is built only when asked for.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(kube STATIC EXCLUDE_FROM_ALL ${sources})
target_link_libraries(kube PUBLIC common)
target_precompile_headers(kube REUSE_FROM common)
compile_as_one(kube)

file(GLOB sources CONFIGURE_DEPENDS program/*.cpp)
add_executable(pricemark-kube EXCLUDE_FROM_ALL ${sources})
target_link_libraries(pricemark-kube PRIVATE kube curl)
set_target_properties(pricemark-kube PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
compile_as_one(pricemark-kube)
