#pragma once

#include "receiver/observer.h"

struct feedback_bpf;

namespace pricemark {

/// Returns the Observer's prices on the TCP connections that a cgroup opens or accepts from now on.
class Feedback {
public:
    Feedback(const Observer& observer, const std::string& cgroup);

private:
    std::shared_ptr<feedback_bpf> skeleton_;
    Fd link_;
};

/// What the feedback program needs to know, for the calling thread's network namespace.
pm_feedback_settings feedback_settings(const ReceiverSettings& settings);

} // namespace pricemark
