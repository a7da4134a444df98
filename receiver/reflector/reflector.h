#pragma once

#include <mutex>
#include <thread>

#include "common/system/fd.h"
#include "receiver/reflector/responder.h"

namespace pricemark {

/// The far end of ping and bandwidth: one UDP socket for both families, served by a thread of its own.
class Reflector : NonCopyable {
public:
    Reflector(std::uint16_t port, ReflectorRules rules);
    ~Reflector();

    void set_rules(ReflectorRules rules);

private:
    void serve_one();

    Fd socket_;
    std::mutex mutex_;
    Responder responder_;
    std::jthread thread_;
};

} // namespace pricemark
