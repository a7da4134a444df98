#pragma once

#include <string>
#include <vector>

namespace pricemark {

/// Words to find, in any letter case, and with or without accents.
class Search {
public:
    explicit Search(std::string_view words);

    /// Whether it has any.
    explicit operator bool() const { return !words_.empty(); }
    /// Whether the text has them all.
    [[nodiscard]] bool finds(std::string text) const;

private:
    std::vector<std::string> words_;
};

} // namespace pricemark
