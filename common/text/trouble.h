#pragma once

#include <string>
#include <vector>

#include "common/text/json.h"

namespace pricemark {

/// A `minor` trouble changes nothing that the usual screens show, so only the wide ones tell of it.
enum class Gravity { minor, notable, harmful };

/// Something that is wrong, or that keeps a figure from being known. Every field and screen that says so gets its
/// words from one of these.
template <typename Text>
struct TroubleOf {
    Text cause = {};  ///< one word, for programs and labels; empty if nothing is wrong
    Text text = {};   ///< of a link: the end of a sentence that starts with its name
    Text remedy = {}; ///< a sentence, if there is one
    Gravity gravity = Gravity::notable;

    explicit operator bool() const { return !cause.empty(); }
    bool operator==(const TroubleOf&) const = default;

    [[nodiscard]] std::string words() const
    {
        return std::string(text).append(remedy.empty() ? "" : ". ").append(remedy);
    }
    [[nodiscard]] TroubleOf<std::string> as(Gravity other) const
    {
        return {std::string(cause), std::string(text), std::string(remedy), other};
    }
};

using Trouble = TroubleOf<std::string>;
/// For the constants that thousands of estimates carry.
using FixedTrouble = TroubleOf<std::string_view>;

/// These three leave out those that are empty. This gives the field `troubles`;
Json json_of(const std::vector<Trouble>& troubles);
/// this `notes`;
std::vector<std::string> words_of_each(const std::vector<Trouble>& troubles);
/// and this a field with one sentence, or null.
Json sentence_of(const std::vector<Trouble>& troubles, std::string_view between = "; ");

/// A receiver's or a capture's `problem`, `notes` and `troubles`. The first is why no path has marks, or empty.
Json fields_for(const Trouble& problem, std::vector<Trouble> notes);

/// From the `troubles` of a daemon, a link or a path, or from another list of them.
std::vector<Trouble> troubles_in(const Json& entry, const char* key = "troubles");

} // namespace pricemark
