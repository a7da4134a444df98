#include "common/text/text_file.h"

#include <iconv.h>

#include <array>
#include <cctype>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <optional>
#include <utility>

#include <utf8cpp/utf8.h>

#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

using namespace std::string_view_literals;

/// As iconv names it. Without a byte-order mark, the zero beside the first character tells UTF-16.
const char* encoding_of(std::string_view bytes)
{
    if (bytes.starts_with("\xff\xfe\0\0"sv) || bytes.starts_with("\0\0\xfe\xff"sv))
        return "UTF-32";
    if (bytes.starts_with("\xff\xfe") || bytes.starts_with("\xfe\xff"))
        return "UTF-16";
    if (bytes.size() < 2 || (bytes[0] != 0 && bytes[1] != 0))
        return nullptr;
    return bytes[1] == 0 ? "UTF-16LE" : "UTF-16BE";
}

class Decoder {
public:
    explicit Decoder(const char* encoding)
    {
        iconv_t opened = iconv_open("UTF-8", encoding);
        if (std::intptr_t(opened) == -1)
            throw UsageError("the C library cannot read {}. Save it as UTF-8 text", encoding);
        state_.reset(opened);
    }

    /// Nothing if the bytes are not in its encoding.
    [[nodiscard]] std::optional<std::string> to_utf8(std::string bytes) const
    {
        std::string text(bytes.size() / 2 * 3 + 3, 0);
        char* from = bytes.data();
        char* to = text.data();
        std::size_t left = bytes.size();
        std::size_t room = text.size();
        iconv(state_.get(), &from, &left, &to, &room);
        text.resize(text.size() - room);
        return left == 0 ? std::optional(std::move(text)) : std::nullopt;
    }

private:
    std::unique_ptr<void, int (*)(iconv_t)> state_{nullptr, iconv_close};
};

/// Byte by byte, since a file that two editors have worked on can have both.
std::string from_utf8_or_windows(std::string bytes)
{
    if (utf8::is_valid(bytes))
        return bytes;
    const Decoder windows("WINDOWS-1252");
    std::string text;
    for (auto at = bytes.begin(); at != bytes.end();) {
        const auto bad = utf8::find_invalid(at, bytes.end());
        text.append(std::exchange(at, bad), bad);
        if (at != bytes.end())
            text += windows.to_utf8({*at++}).value_or("?");
    }
    return text;
}

/// A '#' starts one, unless it is in quotes that open a word.
std::string_view without_comment(std::string_view line)
{
    for (std::size_t at = 0; (at = line.find_first_of("#\"", at)) != std::string_view::npos; at++) {
        if (line[at] == '#')
            return line.substr(0, at);
        const bool opens = at == 0 || std::isalnum(static_cast<unsigned char>(line[at - 1])) == 0;
        if (const std::size_t closes = line.find('"', at + 1); opens && closes != std::string_view::npos)
            at = closes;
    }
    return line;
}

} // namespace

std::string decode_text(std::string bytes)
{
    const char* wide = encoding_of(bytes);
    auto decoded = wide != nullptr ? Decoder(wide).to_utf8(std::move(bytes)) : from_utf8_or_windows(std::move(bytes));
    if (!decoded)
        throw UsageError("it starts as {} but does not go on so. Save it as UTF-8 text", wide);
    std::string text = std::move(*decoded);
    if (text.find('\0') != std::string::npos)
        throw UsageError("it is not text. Save it as plain UTF-8 text");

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
        try {
            if (const std::string_view entry = trim(without_comment(take_line(text))); !entry.empty())
                visit(entry);
        } catch (const UsageError& error) {
            throw UsageError("{}, line {}: {}", path, number, error.what());
        }
    }
}

} // namespace pricemark
