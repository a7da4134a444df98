#include "common/text/text_file.h"

#include <fcntl.h>
#include <iconv.h>

#include <array>

#include "common/system/fd.h"
#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

using namespace std::string_view_literals;

/// Null for UTF-8. Without a mark, the zeros beside the first ASCII character tell UTF-16.
const char* wide_encoding(std::string_view bytes)
{
    if (bytes.starts_with("\xff\xfe\0\0"sv))
        return "UTF-32LE";
    if (bytes.starts_with("\0\0\xfe\xff"sv))
        return "UTF-32BE";
    if (bytes.size() < 2)
        return nullptr;
    if (bytes.starts_with("\xff\xfe") || bytes[1] == 0)
        return "UTF-16LE";
    return bytes.starts_with("\xfe\xff") || bytes[0] == 0 ? "UTF-16BE" : nullptr;
}

std::string convert(std::string bytes, const char* encoding)
{
    std::string text(2 * bytes.size(), '\0');
    char* from = bytes.data();
    char* to = text.data();
    std::size_t from_left = bytes.size();
    std::size_t to_left = text.size();
    iconv_t converter = iconv_open("UTF-8", encoding);
    const bool converted = iconv(converter, &from, &from_left, &to, &to_left) != std::size_t(-1);
    iconv_close(converter);
    if (!converted)
        throw UsageError("it starts as {} but does not go on so. Save it as UTF-8 text", encoding);
    text.resize(text.size() - to_left);
    return text;
}

std::string repair_utf8(std::string_view bytes)
{
    std::string text;
    for (std::size_t valid = valid_utf8_length(bytes); valid < bytes.size(); valid = valid_utf8_length(bytes)) {
        text.append(bytes.substr(0, valid)).append("\ufffd");
        bytes.remove_prefix(valid + 1);
    }
    return text.append(bytes);
}

} // namespace

std::string decode_text(std::string_view bytes)
{
    const char* encoding = wide_encoding(bytes);
    const std::string decoded = encoding != nullptr ? convert(std::string(bytes), encoding) : repair_utf8(bytes);
    if (decoded.find('\0') != std::string::npos)
        throw UsageError("it is not text. Save it as plain UTF-8 text");

    std::string_view rest = decoded;
    while (rest.starts_with("\ufeff"))
        rest.remove_prefix(3);
    if (rest.ends_with('\x1a')) // DOS's end of file
        rest.remove_suffix(1);
    std::string text;
    for (std::size_t i = 0; i < rest.size(); i++)
        if (rest[i] != '\r')
            text += rest[i];
        else if (!rest.substr(i + 1).starts_with('\n'))
            text += '\n';
    return text;
}

std::string read_text_file(const std::string& path, std::size_t max_bytes)
{
    try {
        const Fd file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
        if (!file)
            throw UsageError("{}", describe_errno());
        std::string bytes;
        std::array<char, 65536> buffer{};
        while (const ssize_t got = read(file.get(), buffer.data(), buffer.size())) {
            if (got < 0)
                throw UsageError("{}", describe_errno());
            bytes.append(buffer.data(), std::size_t(got));
            if (bytes.size() > max_bytes)
                throw UsageError("it is over the limit of {} MiB", max_bytes >> 20);
        }
        return decode_text(bytes);
    } catch (const UsageError& error) {
        throw UsageError("cannot read {}: {}", path, error.what());
    }
}

} // namespace pricemark
