#include "common/http/token.h"

#include <algorithm>

#include "common/text/error.h"
#include "common/text/strings.h"
#include "common/text/text_file.h"

namespace pricemark {

std::string read_token(const std::string& path)
{
    constexpr std::size_t most_bytes = 4096;
    std::string token(trim(read_text_file(path, most_bytes)));
    if (token.empty() || !std::ranges::all_of(token, [](char each) { return each > ' ' && each <= '~'; }))
        throw UsageError("{} must hold one word of ASCII letters, digits and signs. `openssl rand -hex 16` makes one",
                         printable(path));
    return token;
}

void declare_token(Options& options, std::string help, std::string& token)
{
    options.value("token-file", "FILE", std::move(help),
                  [&options, &token](const std::string& path) { token = read_token(options.place(path)); });
}

bool bears_token(const char* header, std::string_view token)
{
    std::string_view given = header != nullptr ? header : "";
    if (lowercase(take_until(given, ' ')) != "bearer")
        return false;
    given = trim(given);
    std::size_t difference = given.size() ^ token.size();
    for (std::size_t i = 0; i < given.size(); i++)
        difference |= std::uint8_t(given[i] ^ token[i % token.size()]);
    return difference == 0;
}

} // namespace pricemark
