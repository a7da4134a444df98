#pragma once

#include "agent/doubts/blind_spots.h"
#include "agent/fillers/link_fillers.h"
#include "agent/kernel/link_watch.h"
#include "agent/link_pricer.h"
#include "agent/method.h"
#include "agent/queues/qdisc_reader.h"

namespace pricemark {

struct ClassReading {
    QueueReading queue;
    double price = 0;
    double quantity = 0; ///< in the unit of the full scale
};

/// A link's price at one moment, and what it came from.
struct LinkReading {
    std::optional<double> price = {}; ///< under the delay law, of its worst queue
    double quantity = 0;              ///< in the unit of the full scale, which it may exceed
    std::vector<Trouble> lacks = {};  ///< why it has no price, or not all of them
    std::vector<Trouble> doubts = {}; ///< what may make its price wrong, or its marks harmful
    Method method = Method::whole_link;
    std::string qdisc = {};
    std::optional<double> backlog_bytes = {};
    std::optional<BitRate> rate = {};
    std::array<std::optional<double>, PM_OTHER_SIGNALS> others = {}; ///< as a QueueReading's
    std::uint16_t id = 0;
    LinkOwner owner = {}; ///< in a cluster
    std::size_t classes = 0;
    std::optional<Seconds> wait = {}; ///< of its longest queue, whatever the law
    std::vector<ClassReading> worst_classes = {};

    [[nodiscard]] std::vector<Trouble> troubles() const;
    /// All of those, as the end of a sentence that starts with the link's name; or null.
    [[nodiscard]] Json problem() const { return sentence_of(troubles(), ". It also "); }
};

/// What is known of a link that its qdiscs do not show.
struct Surroundings {
    std::vector<Trouble> doubts;
    Detours detours = {}; ///< these two as in LinkLevels
    bool is_sought = false;
};

/// One link of --dev: its queues, their prices, and what the kernel needs to give each packet its own.
class PricedLink : NonCopyable {
public:
    /// Under XDP a link may need a program of its own. Attaching one is slow, so each survey has a turn for one link.
    enum class Turn { free, taken, awaited };

    /// The settings and the marker must outlive this.
    PricedLink(const AgentSettings& settings, Marker& marker, std::string name);

    /// `interface` is null while the link is not in use. It has no price while there is an `obstacle`.
    /// One that `is_spared` has no marker. Returns whether anything has changed, so that read_survey() must come next.
    bool follow(const Interface* interface, Trouble obstacle, bool is_spared);
    /// For just before its end, as LinkWatch::detach.
    void detach();
    void set_surroundings(Surroundings found) { surroundings_ = std::move(found); }
    /// In a cluster. --link-id comes before the id that goes with the owner.
    void set_owner(const LinkOwner& owner, std::uint16_t id);
    /// Whether its queues are to be read, and so must be in the survey.
    [[nodiscard]] bool is_read() const { return interface_ && !obstacle_; }

    /// `failure` is why there is no survey, if the kernel has refused it.
    void read_survey(const QdiscReader& reader, const std::string& failure, Seconds time, Turn& turn);
    /// Between surveys, these two in turn. The first returns false if a survey is needed at once.
    bool refresh(QdiscReader& reader);
    void read_refreshed(Seconds time);
    /// How many qdiscs and classes refresh() asks for.
    [[nodiscard]] std::size_t wanted() const { return wanted_.size() + wanted_of_classes_.size(); }
    /// Whether surveys bring it anything but changes of its qdiscs.
    [[nodiscard]] bool has_classes() const { return has_classes_; }

    [[nodiscard]] const std::string& name() const { return name_; }
    [[nodiscard]] const std::optional<Interface>& interface() const { return interface_; }
    [[nodiscard]] const LinkReading& reading() const { return reading_; }
    [[nodiscard]] const Waits& waits() const { return waits_; }
    [[nodiscard]] const Carried& carried() const { return carried_; }
    /// Whether its packets are to be drawn, to find its fillers.
    [[nodiscard]] bool is_drawn_on() const;
    [[nodiscard]] bool is_spared() const { return is_spared_; }
    [[nodiscard]] bool is_one_fifo() const { return layout_.is_one_fifo; }
    [[nodiscard]] bool is_timed() const { return watch_ && watch_->has_job(PM_STAMP); }
    /// Whether it has several queues, and this class is one.
    [[nodiscard]] bool has_leaf(std::uint32_t id) const;
    /// For the packets whose own queue is not known. The link must be in use.
    [[nodiscard]] LinkLevels levels() const;

private:
    void plan(Seconds time, Turn& turn);
    void start_watch(std::uint32_t jobs);
    void choose_wanted();
    void set_class_levels(std::size_t index);
    void take_reading(Seconds time);
    std::optional<double> worst_delay(Seconds time);
    void note_waits(std::optional<double> by_law);
    void list_worst_classes();
    void note_carried();
    [[nodiscard]] std::vector<Trouble> find_lacks() const;
    [[nodiscard]] std::vector<Trouble> gather_doubts() const;
    [[nodiscard]] double shown(double quantity) const;

    const AgentSettings* settings_;
    Marker* marker_;
    std::string name_;
    std::optional<double> fixed_price_;
    std::set<std::uint32_t> named_classes_;
    std::optional<Interface> interface_;
    Trouble obstacle_;
    bool is_spared_ = false;

    Layout layout_;
    LinkPricer pricer_;
    std::optional<LinkWatch> watch_;
    std::uint32_t wanted_jobs_ = 0;
    std::string untimed_;         ///< why, if timing is wanted
    std::vector<Trouble> doubts_; ///< that come from its qdiscs and the settings
    Surroundings surroundings_;
    bool may_draw_ = false;
    Seconds next_plan_{};
    std::array<std::size_t, 2> planned_for_{};
    bool has_classes_ = false;
    bool prices_classes_ = false;
    BitRate lowest_ceiling_; ///< of its classes
    bool has_room_ = true;   ///< for the levels of all its classes
    std::vector<const Qdisc*> wanted_;
    std::vector<const Qdisc*> wanted_of_classes_;
    std::size_t next_of_classes_ = 0;

    std::vector<std::uint32_t> class_ids_; ///< sorted
    LinkReading reading_;
    Waits waits_;
    Carried carried_;
    double common_price_ = 0;
};

} // namespace pricemark
