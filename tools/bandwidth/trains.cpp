#include "tools/bandwidth/trains.h"

#include <algorithm>
#include <cmath>

#include "bpf/packet/ip.h"

namespace pricemark {
namespace {

constexpr std::uint32_t probes_in_train = 15;
constexpr Seconds least_between_probes = 5ms; // a reflector answers one source 250 times a second

/// Ethernet, IP and UDP. Rates count whole frames, as tc does.
double header_bytes(pm_family family)
{
    return PM_ETHERNET_SIZE + pm_fixed_header_size(family) + 8;
}

} // namespace

Trains::Trains(const TargetSettings& target, const TrainSettings& settings, Interrupts& interrupts)
    : settings_(settings), timeout_(target.timeout), interrupts_(interrupts), socket_(target)
{
    const Seconds start = now();
    const auto kilobits = std::uint32_t(std::min<double>(settings.max_rate.bits_per_second / 1e3, UINT32_MAX));
    const auto grant = exchange(
        {.type = Message::Type::request, .values = {kilobits, std::uint32_t(std::ceil(settings.duration.count())), 0}});
    if (!grant)
        throw socket_.silence();
    if (grant->ticket == 0 || grant->values[0] == 0)
        throw Error("{} is busy with other measurements. Try again in a moment", remote().text());
    ticket_ = grant->ticket;
    max_rate_ = {1e3 * std::min(grant->values[0], kilobits)};
    end_ = start + std::min(Seconds(grant->values[1]), settings.duration);
}

std::optional<Message> Trains::exchange(Message request)
{
    request.nonce = unguessable();
    // The first may well be lost to the queue that a train has just filled, so it is soon repeated.
    for (const double share : {0.05, 0.1, 0.25, 1.0, 1.0}) {
        socket_.send(request.encode());
        for (const Seconds deadline = now() + share * timeout_; now() < deadline;) {
            interrupts_.wait_until(deadline, socket_.fd().get());
            if (auto answer = hear(request); answer || interrupts_.signalled())
                return answer;
        }
    }
    return std::nullopt;
}

std::optional<Message> Trains::hear(const Message& request)
{
    const auto answer = socket_.receive();
    if (!answer)
        return std::nullopt;
    if (const auto probe = std::ranges::find(probes_, answer->nonce, &TimedProbe::nonce);
        probe != probes_.end() && !probe->round_trip)
        probe->round_trip = now() - probe->sent;
    return answer->nonce == request.nonce && answer->type == request.type ? answer : std::nullopt;
}

std::uint32_t Trains::pace(BitRate rate, Seconds time, double frame_bytes, bool counted)
{
    std::vector<std::uint8_t> payload(std::size_t(frame_bytes - header_bytes(socket_.family())));
    std::ranges::copy(
        Message{.type = Message::Type::load, .flag = counted, .ticket = ticket_, .train = train_}.encode(),
        payload.begin());
    const Seconds gap = rate.time_to_send(frame_bytes);
    const auto count = std::uint32_t(time / gap);
    const Seconds start = now();
    // Probes take the place of some packets, and so add nothing to the rate.
    const std::uint32_t between_probes =
        std::max({count / probes_in_train, std::uint32_t(least_between_probes / gap), 2U});
    std::vector<std::uint8_t> probe(payload.size());
    probes_.clear();
    std::uint32_t sent = 0;
    for (; sent < count && !interrupts_.signalled() && now() < start + 2 * time; sent++) {
        const Seconds due = start + (sent + 1) * gap;
        for (const Seconds end = std::max<Seconds>(due, now() + 200us); now() < due && !interrupts_.signalled();)
            if (interrupts_.wait_until(end, socket_.fd().get()) == Interrupts::Event::readable)
                hear();
        const bool is_probe = counted && sent % between_probes == 0;
        if (is_probe) {
            probes_.push_back({unguessable(), now(), {}, now() - due});
            std::ranges::copy(Message{.nonce = probes_.back().nonce}.encode(), probe.begin());
        }
        socket_.send(is_probe ? probe : payload);
        stall_ = std::max(stall_, now() - due);
    }
    lateness_ = now() - start - sent * gap;
    return sent - std::uint32_t(probes_.size());
}

std::optional<Train> Trains::send(BitRate rate)
{
    constexpr int attempts = 4;
    constexpr double most_growth = 0.01;
    constexpr Seconds settling = 30ms;
    rate = std::min(rate, max_rate_);
    // Small packets at low rates, so that 1% of a train is several; and never so large as to need fragments.
    const double frame_bytes =
        std::round(std::clamp(rate.bytes_in(1ms), header_bytes(socket_.family()) + Message::size, 1280.0));
    const Seconds length = std::max(settings_.length, rate.time_to_send(100 * frame_bytes));
    const auto has_time = [&] { return now() + settings_.buffer + settling + length + timeout_ <= end_; };
    for (int attempt = 0; attempt < attempts; attempt++) {
        if (!has_time())
            return std::nullopt;
        train_++;
        // A lead-in that is late leaves room in the queue, which could hide a rate that is too high.
        std::uint32_t lead_in = 0;
        for (int tries = 1;; tries++) {
            lead_in +=
                pace(std::min(BitRate{2 * rate.bits_per_second}, max_rate_), settings_.buffer, frame_bytes, false);
            const Seconds late = lateness_;
            lead_in += pace(rate, settling, frame_bytes, false);
            if (late + lateness_ < 0.05 * (settings_.buffer + settling) || tries == attempts || !has_time())
                break;
        }
        stall_ = 0s;
        const std::uint32_t counted = pace(rate, length, frame_bytes, true);
        const auto report = exchange({.type = Message::Type::query, .ticket = ticket_, .train = train_});
        if (interrupts_.signalled())
            return std::nullopt;
        if (!report || report->ticket != ticket_)
            throw Error("{} has stopped answering or withdrawn its agreement, so nothing more is sent",
                        remote().text());

        const auto& [received, received_counted, dropped_by_reflector] = report->values;
        const double lost_counted = double(counted) - received_counted;
        const auto unanswered = std::ranges::count_if(probes_, [](const auto& probe) { return !probe.round_trip; });
        const double excess_loss = lost_counted - std::max(1.0, settings_.loss_tolerance * counted);
        const bool has_kept_up = lateness_ < 0.02 * length;
        const Train train{rate,
                          excess_loss <= 0 &&
                              !has_growing_delay(has_kept_up ? as_if_on_time(probes_) : probes_, most_growth),
                          lead_in + counted + std::uint32_t(probes_.size()),
                          lead_in + counted - std::min(received, lead_in + counted) + std::uint32_t(unanswered),
                          frame_bytes,
                          settling + length};
        sent_ += train.sent;
        lost_ += train.lost;
        // A slow sender could make a train pass, and a slow reflector could make it fail, through no doing of the path.
        // So could the burst in which the sender catches up after a stall; but hardly twice.
        const bool may_be_burst = attempt == 0 && excess_loss * frame_bytes < rate.bytes_in(stall_) && stall_ > 5ms;
        if (train.passed ? has_kept_up : dropped_by_reflector == 0 && !may_be_burst)
            return train;
    }
    throw Error(
        "this host or the reflector cannot keep up with {}, so loss would say nothing of the path. Lower --max-rate",
        to_string(rate));
}

} // namespace pricemark
