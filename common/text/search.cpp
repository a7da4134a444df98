#include "common/text/search.h"

#include <iconv.h>

#include <algorithm>
#include <clocale>

#include "common/text/strings.h"

namespace pricemark {
namespace {

std::string without_accents(std::string text)
{
    static const locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr); // which has the table for this
    const locale_t before = uselocale(utf8);
    std::string plain(4 * text.size(), ' ');
    std::pair from(text.data(), text.size());
    std::pair to(plain.data(), plain.size());
    iconv_t converter = iconv_open("ASCII//TRANSLIT", "UTF-8");
    iconv(converter, &from.first, &from.second, &to.first, &to.second);
    iconv_close(converter);
    uselocale(before);
    return plain;
}

} // namespace

Search::Search(std::string_view words)
{
    constexpr std::size_t most = 8;
    for (const std::string_view word : split(words, ' '))
        if (!word.empty() && words_.size() < most)
            words_.push_back(lowercase(word));
}

bool Search::finds(std::string text) const
{
    if (std::ranges::any_of(text, [](unsigned char each) { return each > '~'; }))
        text += " " + without_accents(text);
    text = lowercase(text);
    return std::ranges::all_of(words_, [&](const std::string& word) { return text.find(word) != std::string::npos; });
}

} // namespace pricemark
