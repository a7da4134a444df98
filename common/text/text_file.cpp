#include "common/text/text_file.h"

#include <array>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <optional>

#include <utf8cpp/utf8.h>

#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

using namespace std::string_view_literals;

struct WideEncoding {
    std::size_t unit_bytes;
    bool is_big_endian;
};

/// Nothing for UTF-8. Without a mark, the zeros beside the first ASCII character tell UTF-16.
std::optional<WideEncoding> wide_encoding(std::string_view bytes)
{
    if (bytes.starts_with("\xff\xfe\0\0"sv) || bytes.starts_with("\0\0\xfe\xff"sv))
        return {{4, bytes[0] == 0}};
    if (bytes.size() < 2)
        return std::nullopt;
    if (bytes.starts_with("\xff\xfe") || bytes[1] == 0)
        return {{2, false}};
    if (bytes.starts_with("\xfe\xff") || bytes[0] == 0)
        return {{2, true}};
    return std::nullopt;
}

template <typename Unit>
std::basic_string<Unit> units_of(std::string_view bytes, bool is_big_endian)
{
    std::basic_string<Unit> units(bytes.size() / sizeof(Unit), 0);
    for (std::size_t i = 0; i < units.size() * sizeof(Unit); i++) {
        const std::size_t place = is_big_endian ? sizeof(Unit) - 1 - i % sizeof(Unit) : i % sizeof(Unit);
        units[i / sizeof(Unit)] |= Unit(Unit(static_cast<unsigned char>(bytes[i])) << 8 * place);
    }
    return units;
}

std::string to_utf8(std::string_view bytes, WideEncoding encoding)
{
    const auto mistake = [&] {
        return UsageError("it starts as UTF-{}{} but does not go on so. Save it as UTF-8 text", 8 * encoding.unit_bytes,
                          encoding.is_big_endian ? "BE" : "LE");
    };
    if (bytes.size() % encoding.unit_bytes != 0)
        throw mistake();
    try {
        return encoding.unit_bytes == 2 ? utf8::utf16to8(units_of<char16_t>(bytes, encoding.is_big_endian))
                                        : utf8::utf32to8(units_of<char32_t>(bytes, encoding.is_big_endian));
    } catch (const utf8::exception&) {
        throw mistake();
    }
}

/// In place, with one '?' for each bad byte.
void repair_utf8(std::string& text)
{
    for (auto bad = text.begin(); (bad = utf8::find_invalid(bad, text.end())) != text.end();)
        *bad = '?';
}

} // namespace

std::string decode_text(std::string bytes)
{
    const auto encoding = wide_encoding(bytes);
    std::string text = encoding ? to_utf8(bytes, *encoding) : std::move(bytes);
    if (text.find('\0') != std::string::npos)
        throw UsageError("it is not text. Save it as plain UTF-8 text");
    repair_utf8(text);

    std::string_view rest = text;
    while (rest.starts_with("\ufeff"))
        rest.remove_prefix(3);
    if (rest.ends_with('\x1a')) // DOS's end of file
        rest.remove_suffix(1);
    std::size_t size = 0;
    for (std::size_t i = 0; i < rest.size(); i++)
        if (rest[i] != '\r')
            text[size++] = rest[i];
        else if (!rest.substr(i + 1).starts_with('\n'))
            text[size++] = '\n';
    text.resize(size);
    return text;
}

std::string read_text_file(const std::string& path, std::size_t max_bytes)
{
    try {
        const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "re"), std::fclose);
        if (!file)
            throw UsageError("{}", describe_errno());
        std::error_code is_no_file;
        const std::uintmax_t size = std::filesystem::file_size(path, is_no_file);
        std::string bytes;
        bytes.reserve(is_no_file || size > max_bytes ? 0 : size);
        std::array<char, 65536> buffer{};
        while (std::feof(file.get()) == 0) {
            bytes.append(buffer.data(), std::fread(buffer.data(), 1, buffer.size(), file.get()));
            if (std::ferror(file.get()) != 0)
                throw UsageError("{}", describe_errno());
            if (bytes.size() > max_bytes || (!is_no_file && size > max_bytes))
                throw UsageError("it is over the limit of {} MiB", max_bytes >> 20);
        }
        return decode_text(std::move(bytes));
    } catch (const UsageError& error) {
        throw UsageError("cannot read {}: {}", path, error.what());
    }
}

void for_each_entry(const std::string& path, std::string_view text, const std::function<void(std::string_view)>& visit)
{
    for (std::size_t number = 1; !text.empty(); number++) {
        std::string_view line = take_line(text);
        try {
            if (const std::string_view entry = trim(take_until(line, '#')); !entry.empty())
                visit(entry);
        } catch (const UsageError& error) {
            throw UsageError("{}, line {}: {}", path, number, error.what());
        }
    }
}

} // namespace pricemark
