#include "agent/priced_link.h"

#include <algorithm>

#include "agent/link_id.h"
#include "common/daemon/log.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

/// The most classes that are asked for in one interval. If more are active, they take turns.
constexpr std::size_t classes_at_once = 48;

bool is_active(const Qdisc* node)
{
    return node->counters.backlog_bytes > 0;
}

} // namespace

std::vector<Trouble> LinkReading::troubles() const
{
    std::vector<Trouble> all = lacks;
    all.insert(all.end(), doubts.begin(), doubts.end());
    return all;
}

PricedLink::PricedLink(const AgentSettings& settings, Marker& marker, std::string name)
    : settings_(&settings), marker_(&marker), name_(std::move(name)), fixed_price_(settings.price.of(name_)),
      named_classes_(classes_named(settings.class_rules, name_)), pricer_(settings, name_)
{
    reading_.id = settings.link_id.of(name_).value_or(default_link_id(name_));
}

void PricedLink::set_owner(const LinkOwner& owner, std::uint16_t id)
{
    reading_.owner = owner;
    reading_.id = settings_->link_id.of(name_).value_or(id);
}

bool PricedLink::follow(const Interface* interface, Trouble obstacle, bool is_spared)
{
    if (!obstacle && !fixed_price_ && interface != nullptr && !interface->up)
        obstacle = {"down", "is down"};
    const bool is_same = (interface != nullptr ? interface->index : 0) == (interface_ ? interface_->index : 0) &&
                         obstacle == obstacle_ && is_spared == is_spared_ && (!watch_ || watch_->alive());
    interface_ = interface != nullptr ? std::optional(*interface) : std::nullopt;
    obstacle_ = std::move(obstacle);
    is_spared_ = is_spared;
    pricer_.set_mtu(interface != nullptr ? interface->mtu : 0);
    if (!is_same) {
        if (!is_read())
            surroundings_ = {};
        watch_.reset();
        wanted_jobs_ = 0;
        next_plan_ = {};
    }
    return !is_same;
}

void PricedLink::detach()
{
    if (watch_)
        watch_->detach();
}

void PricedLink::read_survey(const QdiscReader& reader, const std::string& failure, Seconds time, Turn& turn)
{
    const QdiscTree none;
    const QdiscTree& tree = is_read() && failure.empty() ? reader.of(interface_->index) : none;
    layout_ = lay_out(tree, settings_->chosen_class.of(name_), named_classes_);
    if (!is_read() || (fixed_price_ && (!settings_->signals().has_others() || layout_.queues.empty())))
        layout_ = {
            .kind = "", .l4s_kind = layout_.l4s_kind, .offloaded_kind = layout_.offloaded_kind, .problem = obstacle_};
    else if (!failure.empty())
        layout_ = {.kind = "", .problem = {"not_read", "has no price, since " + failure}};
    has_classes_ = !tree.classes.empty() && !layout_.queues.empty();
    // A small tree is surveyed at every interval, and seldom changes.
    const std::array size = {tree.qdiscs.size(), tree.classes.size()};
    if (std::exchange(planned_for_, size) != size || layout_.kind != reading_.qdisc || time >= next_plan_)
        plan(time, turn);

    pricer_.update_all(layout_, watch_ ? watch_->offered_packets() : std::nullopt);
    has_room_ = true;
    lowest_ceiling_ = {INFINITY};
    for (std::size_t i = 0; i < layout_.classes.size(); i++) {
        set_class_levels(i);
        lowest_ceiling_ = std::min(lowest_ceiling_, layout_.classes[i].limits.most);
    }
    choose_wanted();
    take_reading(time);
}

void PricedLink::plan(Seconds time, Turn& turn)
{
    next_plan_ = time + 500ms;
    // Under --class, nothing says which of the link's packets are in that queue.
    may_draw_ = settings_->finds_fillers() && !layout_.queues.empty() && !settings_->chosen_class.of(name_);
    const bool is_wanted = wants_timing(*settings_, name_, layout_);
    const auto jobs_if = [&](bool is_timed) {
        if (is_spared_)
            return std::uint32_t(may_draw_ * PM_DRAW_AT_TRACEPOINT);
        const Method method = choose_method(*settings_, name_, layout_, is_timed);
        const bool counts = (settings_->law.counts_drops || settings_->signals().has(Asked::loss)) &&
                            !layout_.queues.empty() && !settings_->chosen_class.of(name_);
        const bool steers = (settings_->law.make == steering_law || settings_->signals().has(Asked::steering)) &&
                            !layout_.queues.empty();
        return std::uint32_t(is_timed * PM_STAMP | (method == Method::timing) * PM_PRICE_BY_WAIT |
                             prices_classes(*settings_, name_, layout_, method) * PM_PRICE_BY_CLASS |
                             counts * PM_COUNT_OFFERED | steers * PM_COUNT_FLOWS |
                             (may_draw_ && settings_->daemon.hook == Hook::xdp) * PM_DRAW);
    };
    const std::uint32_t jobs = jobs_if(is_wanted && settings_->times_packets);
    const bool is_slow = jobs != wanted_jobs_ && settings_->daemon.hook == Hook::xdp;
    if (is_slow && std::exchange(turn, Turn::taken) != Turn::free) {
        turn = Turn::awaited;
        next_plan_ = {};
    } else if (std::exchange(wanted_jobs_, jobs) != jobs) {
        try {
            untimed_.clear();
            start_watch(jobs);
        } catch (const Error& error) {
            untimed_ = error.what();
            if (is_spared_)
                log::warn("cannot tell who fills {}: {}", name_, untimed_);
            // At XDP, counting too needs the stamper.
            start_watch(jobs_if(false) & (settings_->daemon.hook == Hook::xdp ? unsigned(PM_PRICE_BY_CLASS)
                                                                              : ~unsigned(PM_DRAW_AT_TRACEPOINT)));
        }
    }
    if (!settings_->times_packets || is_spared_)
        untimed_ = is_spared_ ? "it has no marker" : "--timing is off";
    reading_.method = choose_method(*settings_, name_, layout_, is_wanted && is_timed());
    prices_classes_ = prices_classes(*settings_, name_, layout_, reading_.method);

    doubts_ = is_read() ? find_doubts(*settings_, *interface_, layout_, untimed_) : std::vector<Trouble>();
    if (is_spared_ && !layout_.queues.empty() && !settings_->scope.prefixes.empty() &&
        (settings_->node.empty() || reading_.owner.kind != LinkOwner::Kind::to_pod))
        doubts_.push_back(
            {"spared",
             "marks no packet, since the marker's clsact qdisc would leave no room for another tool's ingress qdisc",
             "Use Linux 6.6, or give it a clsact qdisc yourself"});
    class_ids_.clear();
    std::ranges::transform(layout_.classes, std::back_inserter(class_ids_), &Queue::id);
    std::ranges::sort(class_ids_);
    if (!watch_)
        return;
    watch_->describe(layout_);
    marker_->queue_maps().keep_classes(std::uint32_t(interface_->index), class_ids_);
}

bool PricedLink::is_drawn_on() const
{
    // Without timing or rules, a packet in an empty class would be blamed for another's queue.
    const bool knows_queues = layout_.is_one_fifo || class_ids_.empty() || is_timed() || !named_classes_.empty();
    return may_draw_ && knows_queues && is_read() &&
           ((settings_->daemon.hook == Hook::tc && !is_spared_) ||
            (watch_ && (watch_->has_job(PM_DRAW) || watch_->has_job(PM_DRAW_AT_TRACEPOINT))));
}

bool PricedLink::has_leaf(std::uint32_t id) const
{
    return !layout_.is_one_fifo && std::ranges::binary_search(class_ids_, id);
}

void PricedLink::start_watch(std::uint32_t jobs)
{
    watch_.reset();
    if (jobs != 0)
        watch_.emplace(*marker_, settings_->daemon, *interface_, jobs);
}

void PricedLink::choose_wanted()
{
    wanted_.clear();
    wanted_of_classes_.clear();
    const auto add = [](const Queue& queue, std::vector<const Qdisc*>& to) {
        // An inner class may have thousands of leaves.
        for (const auto* nodes : {&queue.parts, &queue.holders})
            for (const Qdisc* node : *nodes)
                if ((nodes->size() <= classes_at_once || is_active(node)) &&
                    (nodes == &queue.parts || node != queue.parts[0]))
                    to.push_back(node);
    };
    for (const Queue& queue : layout_.queues)
        add(queue, wanted_);
    if (prices_classes_)
        for (const std::size_t i : pricer_.active_classes())
            add(layout_.classes[i], wanted_of_classes_);
}

bool PricedLink::refresh(QdiscReader& reader)
{
    const auto read = [&](const Qdisc* node) { return reader.refresh(interface_->index, *node); };
    bool is_same = std::ranges::all_of(wanted_, read);
    for (std::size_t i = 0; is_same && i < std::min(wanted_of_classes_.size(), classes_at_once); i++)
        is_same = read(wanted_of_classes_[next_of_classes_++ % wanted_of_classes_.size()]);
    return is_same;
}

void PricedLink::read_refreshed(Seconds time)
{
    pricer_.update_active(layout_, watch_ ? watch_->offered_packets() : std::nullopt);
    for (const std::size_t i : pricer_.active_classes())
        set_class_levels(i);
    take_reading(time);
}

void PricedLink::set_class_levels(std::size_t index)
{
    if (!prices_classes_)
        return;
    const QueueReading& each = pricer_.of_class(index);
    const auto level_of = [&](std::optional<double> price) {
        return price ? settings_->shared.level(*price) : PM_NEVER;
    };
    ClassLevels levels = {level_of(fixed_price_)};
    if (reading_.method == Method::each_class && each.quantity)
        levels[PM_DELAY] = level_of(price_of(*each.quantity, *settings_));
    for (std::size_t other = 0; other < each.others.size(); other++)
        levels[other + 1] = level_of(each.price_of_other(other));
    has_room_ = marker_->queue_maps().set_class_levels(std::uint32_t(interface_->index), each.id, levels) && has_room_;
}

LinkLevels PricedLink::levels() const
{
    const SharedSettings& shared = settings_->shared;
    LinkLevels levels{.ifindex = std::uint32_t(interface_->index),
                      .level = shared.level(common_price_),
                      .is_alive = reading_.price.has_value(),
                      .id = reading_.id,
                      .detours = surroundings_.detours,
                      .is_sought = surroundings_.is_sought};
    for (std::size_t other = 0; other < levels.others.size(); other++)
        levels.others[other] = shared.level(pricer_.whole().price_of_other(other).value_or(0));
    if (settings_->signals().has(Asked::steering))
        levels.others[PM_STEERING - 1] = shared.level(pricer_.steering_price(prices_classes_).value_or(0));

    // If some class could not use all that the link has to spare, a packet of no known class learns nothing of it.
    if (pricer_.whole().others[PM_SPARE - 1] <= lowest_ceiling_.bytes_in(1s))
        levels.spare_if_unqueued = levels.others[PM_SPARE - 1];
    for (const std::size_t i : pricer_.active_classes())
        levels.loss_if_queued =
            std::max(levels.loss_if_queued, shared.level(pricer_.of_class(i).price_of_other(PM_LOSS - 1).value_or(0)));
    return levels;
}

double PricedLink::shown(double quantity) const
{
    return settings_->is_in_unit_of_scale() ? quantity : settings_->shared.quantity(price_of(quantity, *settings_));
}

/// Statistics follow a FIFO more closely than samples do, so timing decides only where they cannot tell.
std::optional<double> PricedLink::worst_delay(Seconds time)
{
    std::optional<double> worst = pricer_.whole().quantity;
    std::vector<std::pair<Seconds, BitRate>> busy;
    for (const std::size_t i : pricer_.active_classes()) {
        const QueueReading& each = pricer_.of_class(i);
        if (!each.rate || each.backlog_bytes == 0)
            continue;
        worst = std::max(worst, each.quantity);
        if (layout_.leaves_are_fifos)
            busy.emplace_back(*each.quantity, *each.rate);
    }
    if (reading_.method != Method::timing)
        return worst;
    const auto has_backlog = [](const Queue& queue) { return std::ranges::any_of(queue.parts, is_active); };
    watch_->follow_backlog(std::ranges::any_of(layout_.queues, has_backlog), time);
    watch_->set_queues(busy, Seconds(pricer_.whole().quantity.value_or(0)));
    const double timed = watch_->follow_waits(time).count();
    if (layout_.holds_packets())
        return timed;
    return layout_.leaves_are_fifos && !pricer_.lacks_rate() ? worst : std::max(worst.value_or(0), timed);
}

void PricedLink::note_waits(std::optional<double> by_law)
{
    const QueueReading& whole = pricer_.whole();
    waits_.longest = pricer_.longest_wait();
    waits_.mean = waits_.longest.value_or(0s);
    waits_.sent_bytes = whole.sent_bytes;
    waits_.sent_packets = whole.sent_packets;
    waits_.drops = whole.drops;
    waits_.classes.clear();
    for (const std::size_t i : pricer_.active_classes())
        if (const auto wait = pricer_.of_class(i).wait(); wait && *wait > 0s && !layout_.is_one_fifo) {
            waits_.classes.emplace_back(pricer_.of_class(i).id, *wait);
            waits_.longest = std::max(waits_.longest, wait);
        }
    if (settings_->law.is_delay() && by_law)
        waits_.longest = Seconds(*by_law);
    reading_.wait = waits_.longest;
}

void PricedLink::list_worst_classes()
{
    std::vector<ClassReading>& listed = reading_.worst_classes;
    listed.clear();
    for (const std::size_t i : layout_.is_one_fifo ? std::vector<std::size_t>() : pricer_.active_classes())
        if (pricer_.of_class(i).quantity)
            listed.push_back({pricer_.of_class(i)});
    const auto end = listed.begin() + std::ptrdiff_t(std::min<std::size_t>(listed.size(), settings_->max_classes));
    std::ranges::partial_sort(listed, end, {},
                              [](const ClassReading& each) { return std::pair(-*each.queue.quantity, each.queue.id); });
    listed.erase(end, listed.end());
    for (ClassReading& each : listed) {
        each.price = price_of(*each.queue.quantity, *settings_);
        each.quantity = shown(*each.queue.quantity);
    }
}

void PricedLink::note_carried()
{
    const QueueReading& whole = pricer_.whole();
    const bool is_queued = waits_.longest >= settings_->daemon.event_delay;
    carried_.packets += whole.sent_packets;
    carried_.queued_bytes += is_queued ? whole.sent_bytes : 0;
    carried_.held_back_bytes += is_queued && whole.is_held_back ? whole.sent_bytes : 0;
    carried_.bytes += whole.sent_bytes;
    carried_.backlog_bytes = 0;
    for (const Queue& queue : layout_.queues)
        for (const Qdisc* part : queue.parts)
            carried_.backlog_bytes += double(part->counters.backlog_bytes);
}

std::vector<Trouble> PricedLink::gather_doubts() const
{
    std::vector<Trouble> doubts = doubts_;
    doubts.insert(doubts.end(), surroundings_.doubts.begin(), surroundings_.doubts.end());
    if (!has_room_)
        doubts.push_back(
            {"too_many_classes",
             fmt::format("has classes that get the whole link's price, since an agent has room for {}", PM_MAX_CLASSES),
             "Run a second one for some links"});
    return doubts;
}

std::vector<Trouble> PricedLink::find_lacks() const
{
    std::vector<Trouble> lacks;
    if (layout_.problem)
        lacks.push_back(layout_.problem);
    const SignalSet signals = settings_->signals();
    const bool needs_rate = (reading_.method != Method::timing && !fixed_price_) || signals.has(Asked::spare) ||
                            signals.has(Asked::steering);
    if (pricer_.lacks_rate() && needs_rate)
        lacks.push_back({"no_rate",
                         "has no known rate: it has no shaper and has not yet been busy long enough to measure",
                         "Until then a price that needs the rate is left out. Give the rate with --rate"});
    return lacks;
}

void PricedLink::take_reading(Seconds time)
{
    if (const auto flows = watch_ ? watch_->count_flows(pricer_.is_crowded(time), time) : std::nullopt)
        pricer_.note_flows(*flows, time);
    if (watch_ && watch_->has_job(PM_STAMP))
        watch_->pace_stamps(time);
    const QueueReading& whole = pricer_.whole();
    const auto quantity = settings_->law.is_delay() ? worst_delay(time) : whole.quantity;
    note_waits(quantity);
    reading_.price = quantity ? std::optional(price_of(*quantity, *settings_)) : std::nullopt;
    reading_.quantity = shown(quantity.value_or(0));
    common_price_ = whole.quantity ? price_of(*whole.quantity, *settings_) : 0;
    if (settings_->law.make == steering_law)
        common_price_ = pricer_.steering_price(prices_classes_).value_or(0);
    if (fixed_price_ && !obstacle_) {
        reading_.price = common_price_ = *fixed_price_;
        reading_.quantity = settings_->shared.quantity(*fixed_price_);
    }
    reading_.qdisc = layout_.kind;
    reading_.backlog_bytes = layout_.queues.empty() ? std::nullopt : std::optional(whole.backlog_bytes);
    reading_.rate = whole.rate;
    reading_.others = whole.others;
    reading_.classes = layout_.classes.size();
    list_worst_classes();

    note_carried();
    const bool has_other_lacks = std::exchange(reading_.lacks, find_lacks()) != reading_.lacks;
    const bool has_other_doubts = std::exchange(reading_.doubts, gather_doubts()) != reading_.doubts;
    if ((has_other_lacks || has_other_doubts) && interface_ && !reading_.problem().is_null() &&
        (settings_->expects_queues || reading_.qdisc != "none"))
        log::warn("{} {}", name_, reading_.problem().get<std::string>());
}

} // namespace pricemark
