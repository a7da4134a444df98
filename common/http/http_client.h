#pragma once

#include <string>

#include "common/text/address.h"
#include "common/text/error.h"

namespace pricemark {

class NoServer : public Error {
public:
    using Error::Error;
};

/// The body of a page. Throws unless the server answers 200 within a few seconds.
std::string http_get(const Endpoint& server, const std::string& path);

} // namespace pricemark
