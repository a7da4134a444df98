#pragma once

#include "lab/net/scratch.h"
#include "lab/shape/gateway_line.h"

namespace pricemark::test {

/// An HTTP/3 server on a line's far host, and transfers with it that outlast any test.
class QuicLoad {
public:
    explicit QuicLoad(const GatewayLine& line);

    std::shared_ptr<void> operator()(const Host& inside, Way way) const;

private:
    std::string address_;
    Scratch scratch_;
    std::unique_ptr<Process> server_;
};

} // namespace pricemark::test
