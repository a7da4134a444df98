#pragma once

#include <thread>

#include "lab/net/host.h"

namespace pricemark::test {

/// Opens this many connections a second, until it is stopped. Each carries 2 kB, to the client or from it.
std::jthread make_requests(const Host& client, const Host& server, const std::string& address, double a_second,
                           bool uploads = false);

} // namespace pricemark::test
