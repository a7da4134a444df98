#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "common/config/options.h"

namespace pricemark {

/// A TOML file whose keys are the options' names, in the options' sections.
class ConfigFile {
public:
    static ConfigFile read(const std::string& path);
    static ConfigFile parse(const std::string& path, std::string_view text);

    /// Throws for a section or key that none of the `known` options has, naming the line and the nearest spelling.
    void check_keys(const std::vector<Option>& known) const;
    /// Sets the options that the file names and the command line does not.
    void apply(Options& options, const Arguments& overriding) const;
    [[nodiscard]] bool has_keys_in(std::string_view section) const;

private:
    struct Entry {
        std::string section;
        std::string key;
        std::vector<std::string> values;
        std::size_t line = 0;
    };

    std::string path_;
    std::vector<Entry> entries_;
};

} // namespace pricemark
