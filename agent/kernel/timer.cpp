#include "agent/kernel/timer.h"

#include <drawer.skel.h>
#include <stamper.skel.h>
#include <timer.skel.h>

#include <filesystem>

#include "common/text/strings.h"

namespace pricemark {
namespace {

void share(bpf_map* map, const bpf_map* loaded)
{
    checked(bpf_map__reuse_fd(map, bpf_map__fd(loaded)), "share the marker's maps");
}

} // namespace

void Timer::load()
{
    if (!timer_ && failure_.empty()) {
        try {
            timer_ = load_skeleton<timer_bpf>(
                "timer", [&](timer_bpf& opened) { share(opened.maps.queue_memory, maps_.memory); });
        } catch (const Error& error) {
            std::error_code ignored;
            failure_ = std::filesystem::exists("/sys/kernel/btf/vmlinux", ignored)
                           ? std::string(split(error.what(), '.').front())
                           : "the kernel has no /sys/kernel/btf/vmlinux (CONFIG_DEBUG_INFO_BTF)";
        }
    }
    if (!failure_.empty())
        throw Error("{}", failure_);
}

std::shared_ptr<const void> Timer::start()
{
    if (auto link = running_.lock())
        return link;
    load();
    bpf_link* attached = bpf_program__attach(timer_->progs.on_transmit);
    if (attached == nullptr) {
        failure_ = fmt::format("the kernel refuses the tracepoint net_dev_start_xmit ({})", describe_errno());
        throw Error("{}", failure_);
    }
    std::shared_ptr<bpf_link> link(attached, bpf_link__destroy);
    running_ = link;
    return link;
}

std::shared_ptr<const void> Timer::start_drawer()
{
    if (auto link = drawing_.lock())
        return link;
    if (!drawer_)
        drawer_ = load_skeleton<drawer_bpf>("drawer", [&](drawer_bpf& opened) {
            share(opened.maps.queue_memory, maps_.memory);
            share(opened.maps.drawn_packets, maps_.drawn_packets);
        });
    bpf_link* attached = bpf_program__attach(drawer_->progs.on_queue);
    if (attached == nullptr)
        throw Error("the kernel refuses the tracepoint net_dev_queue ({})", describe_errno());
    std::shared_ptr<bpf_link> link(attached, bpf_link__destroy);
    drawing_ = link;
    return link;
}

EntryPoints Timer::stamper()
{
    if (!stamper_) {
        stamper_ = load_skeleton<stamper_bpf>("stamper", [&](stamper_bpf& opened) {
            share(opened.maps.queue_memory, maps_.memory);
            share(opened.maps.class_levels, maps_.class_levels);
            share(opened.maps.class_rules, maps_.class_rules);
            share(opened.maps.drawn_packets, maps_.drawn_packets);
        });
        maps_.offered_packets = stamper_->maps.offered_packets;
    }
    return EntryPoints::of(*stamper_);
}

} // namespace pricemark
