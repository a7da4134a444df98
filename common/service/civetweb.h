#pragma once

#include <civetweb.h>

namespace pricemark {

/// Call before any use of the library.
inline void start_civetweb()
{
    static const unsigned features = mg_init_library(MG_FEATURES_IPV6);
    static_cast<void>(features);
}

} // namespace pricemark
