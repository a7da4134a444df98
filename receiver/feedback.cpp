#include "receiver/feedback.h"

#include <feedback.skel.h>

#include <cmath>

#include "common/system/cgroup.h"
#include "common/system/socket.h"

namespace pricemark {

Feedback::Feedback(const Observer& observer, const std::string& cgroup)
    : skeleton_(load_skeleton<feedback_bpf>(
          "feedback", [&](feedback_bpf& opened) { SharedMaps::of(opened).reuse(observer.program().maps); })),
      link_(attach_sockops(bpf_program__fd(skeleton_->progs.feed_back), cgroup))
{}

pm_feedback_settings feedback_settings(const ReceiverSettings& settings)
{
    const SharedSettings& shared = settings.estimation.shared;
    return {.netns_cookie = namespace_cookie(),
            .has_price = settings.has_price_to_feed_back(),
            .log2_phi = std::uint32_t(std::lround(std::log2(shared.phi) * 65536)),
            .powers = powers_of(shared.phi)};
}

} // namespace pricemark
