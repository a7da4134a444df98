#include "receiver/feedback.h"

#include <cmath>

#include "common/system/cgroup.h"
#include "common/system/images.h"
#include "common/system/socket.h"

namespace pricemark {

Feedback::Feedback(const Observer& observer, const std::string& cgroup)
    : object_("feedback", {images::feedback()},
              [&](bpf_object* object) {
                  for (const char* shared : {"slots", "slot_of", "flow_sets", ".bss"})
                      checked(bpf_map__reuse_fd(bpf_object__find_map_by_name(object, shared),
                                                observer.object().map_fd(shared)),
                              "share the receiver's maps");
              }),
      link_(attach_sockops(object_.program("feed_back"), cgroup))
{}

pm_feedback_settings feedback_settings(const SharedSettings& shared)
{
    pm_feedback_settings settings{.netns_cookie = 0,
                                  .log2_phi = std::uint32_t(std::lround(std::log2(shared.phi) * 65536)),
                                  .powers = powers_of(shared.phi)};
    socklen_t size = sizeof settings.netns_cookie;
    checked(
        getsockopt(open_socket(PM_IPV4, SOCK_DGRAM).get(), SOL_SOCKET, SO_NETNS_COOKIE, &settings.netns_cookie, &size),
        "identify the network namespace");
    return settings;
}

} // namespace pricemark
