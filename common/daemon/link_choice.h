#pragma once

#include <string>
#include <vector>

#include "common/system/interface.h"

namespace pricemark {

inline constexpr std::size_t max_links = 1024;

/// Whether it is of the form kind:KIND, which takes interfaces by what they are.
bool is_kind(const std::string& word);
/// Whether it is that, or has a wildcard of the shell's.
bool is_pattern(const std::string& word);
/// Whether the word is this name, or a pattern that fits it.
bool fits(const std::string& word, const std::string& name);
/// The same for any of the interface's names, or for its kind.
bool fits(const std::string& word, const Interface& interface);

/// How closely the user has asked for an interface.
enum class Taken { by_name, by_pattern, with_all };

/// The interfaces that the user has asked for.
struct LinkChoice {
    std::vector<std::string> words = {};      ///< names, altnames and patterns
    std::vector<std::string> exceptions = {}; ///< to the patterns

    /// Each name as it was given, even if it is missing, unless an earlier one means the same interface. Then the own
    /// names of the other interfaces that a pattern fits, but for the loopback.
    [[nodiscard]] std::vector<std::string> names_among(const Interfaces& interfaces) const;
    /// Whether a pattern takes the interface.
    [[nodiscard]] bool takes(const Interface& interface) const;
    /// For one of names_among(), and its interface.
    [[nodiscard]] Taken how_taken(const std::string& name, const Interface& interface) const;
    /// The words that no interface answers to.
    [[nodiscard]] std::vector<std::string> awaited(const Interfaces& interfaces) const;
    /// Throws if there are only names, and all are missing.
    void check_any_exists(const Interfaces& interfaces) const;
};

} // namespace pricemark
