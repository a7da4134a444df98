#include "agent/queues/qdisc.h"

#include <linux/gen_stats.h>
#include <linux/if_ether.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "bpf/wire.h"
#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

/// Rates from 2^32 bytes a second come in an attribute of their own.
std::optional<BitRate> rate_of(std::uint32_t narrow, std::optional<std::uint64_t> wide = {})
{
    const BitRate rate = BitRate::of(double(wide.value_or(narrow)), 1s);
    return rate > BitRate() && rate < beyond_any_link ? std::optional(rate) : std::nullopt;
}

/// `bucket` is in the scheduler's ticks.
Framing framing_of(const tc_ratespec& rate, std::uint32_t bucket)
{
    constexpr Seconds tick = 64ns;
    return {.overhead = rate.overhead,
            .least_size = rate.mpu,
            .in_atm_cells = (rate.linklayer & TC_LINKLAYER_MASK) == TC_LINKLAYER_ATM,
            .bucket = bucket * tick};
}

void read_cake(const Attributes& options, Qdisc& qdisc)
{
    const auto number = [&](unsigned type) { return options.get<std::uint32_t>(type).value_or(0); };
    qdisc.rate = rate_of(0, options.get<std::uint64_t>(TCA_CAKE_BASE_RATE64));
    // Unless it is told `raw`, cake adds its overhead to the IP packet, and counts whole frames in its statistics.
    const int header = options.get<std::uint32_t>(TCA_CAKE_RAW) ? 0 : ETH_HLEN;
    qdisc.framing = {int(number(TCA_CAKE_OVERHEAD)) - header, number(TCA_CAKE_MPU),
                     number(TCA_CAKE_ATM) == CAKE_ATM_ATM};
    qdisc.has_one_flow_queue =
        number(TCA_CAKE_FLOW_MODE) == CAKE_FLOW_NONE && number(TCA_CAKE_DIFFSERV_MODE) == CAKE_DIFFSERV_BESTEFFORT;
}

void read_fq_codel(const Attributes& options, Qdisc& qdisc)
{
    qdisc.has_one_flow_queue = options.get<std::uint32_t>(TCA_FQ_CODEL_FLOWS) == 1;
    // It sets CE early on the packets whose traffic class, under the mask, is the selector.
    const unsigned mask = options.get<std::uint8_t>(TCA_FQ_CODEL_CE_THRESHOLD_MASK).value_or(0);
    const unsigned selector = options.get<std::uint8_t>(TCA_FQ_CODEL_CE_THRESHOLD_SELECTOR).value_or(0);
    const auto selects = [&](unsigned codepoint) { return (codepoint & mask) == selector % PM_CODEPOINTS; };
    qdisc.is_l4s = selects(PM_ECT0) != selects(PM_ECT1);
}

void read_netem(const Attributes& options, Qdisc& qdisc)
{
    const auto time = [&](unsigned type) { return options.get<std::int64_t>(type).value_or(0) * 1ns; };
    const auto shaper = options.get<tc_netem_rate>(TCA_NETEM_RATE).value_or(tc_netem_rate{});
    qdisc.rate = rate_of(shaper.rate, options.get<std::uint64_t>(TCA_NETEM_RATE64));
    qdisc.framing.overhead = shaper.packet_overhead;
    qdisc.jitter = time(TCA_NETEM_JITTER64);
    qdisc.delay = time(TCA_NETEM_LATENCY64) + qdisc.jitter;
}

void read_qdisc_options(const Attributes& attributes, Qdisc& qdisc)
{
    const auto options = [&] { return attributes.nested(TCA_OPTIONS); };
    const auto set_default = [&](std::uint32_t minor) { qdisc.default_class = minor != 0 ? qdisc.handle | minor : 0; };
    if (qdisc.kind == "tbf") {
        const Attributes all = options();
        const auto tbf = all.get<tc_tbf_qopt>(TCA_TBF_PARMS).value_or(tc_tbf_qopt{});
        qdisc.rate = rate_of(tbf.rate.rate, all.get<std::uint64_t>(TCA_TBF_RATE64));
        qdisc.framing = framing_of(tbf.rate, tbf.buffer);
    } else if (qdisc.kind == "cake") {
        read_cake(options(), qdisc);
    } else if (qdisc.kind == "netem") {
        read_netem(attributes.nested(TCA_OPTIONS, sizeof(tc_netem_qopt)), qdisc);
    } else if (qdisc.kind == "htb") {
        set_default(options().get<tc_htb_glob>(TCA_HTB_INIT).value_or(tc_htb_glob{}).defcls);
    } else if (qdisc.kind == "hfsc") {
        set_default(attributes.get<tc_hfsc_qopt>(TCA_OPTIONS).value_or(tc_hfsc_qopt{}).defcls);
    } else if (qdisc.kind == "fq_codel") {
        read_fq_codel(options(), qdisc);
    } else if (qdisc.kind == "dualpi2") {
        qdisc.is_l4s = true;
    } else if (qdisc.kind == "fq") {
        const auto fq = attributes.nested(TCA_STATS2).get<tc_fq_qd_stats>(TCA_STATS_APP).value_or(tc_fq_qd_stats{});
        qdisc.paced_share = fq.throttled_flows /
                            std::max<double>({fq.flows - double(fq.inactive_flows), double(fq.throttled_flows), 1});
    }
}

void read_class_options(const Attributes& options, Qdisc& qdisc)
{
    if (qdisc.kind == "htb") {
        const auto htb = options.get<tc_htb_opt>(TCA_HTB_PARMS).value_or(tc_htb_opt{});
        qdisc.ceiling = rate_of(htb.ceil.rate, options.get<std::uint64_t>(TCA_HTB_CEIL64));
        qdisc.rate = rate_of(htb.rate.rate, options.get<std::uint64_t>(TCA_HTB_RATE64));
        qdisc.rate = qdisc.ceiling ? std::min(qdisc.rate.value_or(*qdisc.ceiling), *qdisc.ceiling) : qdisc.rate;
        if (TC_H_MIN(qdisc.parent) == 0) // a top class has no one to borrow from
            qdisc.ceiling = qdisc.rate;
        qdisc.framing = framing_of(htb.rate, std::min(htb.buffer, htb.cbuffer));
    } else if (qdisc.kind == "hfsc") {
        const auto curve = [&](unsigned type) {
            return rate_of(options.get<tc_service_curve>(type).value_or(tc_service_curve{}).m2);
        };
        qdisc.rate = curve(TCA_HFSC_RSC);
        qdisc.ceiling = curve(TCA_HFSC_FSC) ? curve(TCA_HFSC_USC) : qdisc.rate;
        if (qdisc.ceiling) // it does not hold back what is promised
            qdisc.ceiling = std::max(qdisc.ceiling, qdisc.rate);
    }
    qdisc.framing.charges_later = true;
}

/// pfifo_fast counts on each CPU, and a packet may be seen leaving one before it is seen joining another.
std::uint32_t not_negative(std::uint32_t count)
{
    return count > INT32_MAX ? 0 : count;
}

std::optional<std::uint32_t> parse_hex16(std::string_view text)
{
    std::uint16_t value = 0;
    const auto [rest, error] = std::from_chars(text.begin(), text.end(), value, 16);
    return error == std::errc() && rest == text.end() && value != 0 ? std::optional(value) : std::nullopt;
}

} // namespace

double Framing::charged_for(double bytes) const
{
    constexpr double cell_payload = 48;
    constexpr double cell = 53;
    const double size = std::max({bytes + overhead, double(least_size), 1.0});
    return in_atm_cells ? std::ceil(size / cell_payload) * cell : size;
}

Qdisc parse_qdisc(const nlmsghdr& message)
{
    const auto& header = header_of<tcmsg>(message);
    const Attributes attributes(message, sizeof header);
    const Attributes stats = attributes.nested(TCA_STATS2);
    const auto basic = stats.get<gnet_stats_basic>(TCA_STATS_BASIC).value_or(gnet_stats_basic{});
    const auto queue = stats.get<gnet_stats_queue>(TCA_STATS_QUEUE).value_or(gnet_stats_queue{});
    Qdisc qdisc{std::string(attributes.text(TCA_KIND)), header.tcm_handle, header.tcm_parent};
    qdisc.counters = {
        basic.bytes,     basic.packets, queue.drops, not_negative(queue.backlog), not_negative(queue.qlen),
        queue.overlimits};
    qdisc.is_class = message.nlmsg_type == RTM_NEWTCLASS;
    if (!qdisc.is_class) {
        qdisc.is_offloaded = attributes.get<std::uint8_t>(TCA_HW_OFFLOAD).value_or(0) != 0;
        read_qdisc_options(attributes, qdisc);
        return qdisc;
    }
    if (qdisc.parent == TC_H_ROOT)
        qdisc.parent = TC_H_MAJ(qdisc.handle);
    read_class_options(attributes.nested(TCA_OPTIONS), qdisc);
    return qdisc;
}

bool has_classes(std::string_view kind)
{
    constexpr std::array kinds = {"htb", "hfsc", "prio", "drr", "ets", "qfq"};
    return std::ranges::find(kinds, kind) != kinds.end();
}

void QdiscTree::sort()
{
    for (auto* list : {&qdiscs, &classes})
        std::ranges::sort(*list, {}, [](const Qdisc& each) { return std::pair(each.parent, each.handle); });
}

const Qdisc* QdiscTree::root() const
{
    if (qdiscs.empty() || qdiscs.back().parent != TC_H_ROOT)
        return nullptr;
    return qdiscs.back().kind == "noqueue" || qdiscs.back().kind == "noop" ? nullptr : &qdiscs.back();
}

std::uint32_t parse_class_id(std::string_view text)
{
    const auto halves = split(trim(text), ':');
    const auto major = parse_hex16(halves.front());
    const auto minor = parse_hex16(halves.back());
    if (halves.size() != 2 || !major || !minor)
        throw UsageError("{} is not a class id, such as 1:10", in_quotes(text));
    return *major << 16 | *minor;
}

std::string format_class_id(std::uint32_t id)
{
    return fmt::format("{:x}:{:x}", id >> 16, id & 0xffff);
}

} // namespace pricemark
