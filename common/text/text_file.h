#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace pricemark {

/// Turns UTF-8, UTF-16 or UTF-32, with or without a byte-order mark and with any line ends, into UTF-8 with "\n".
/// Any other byte is read as Windows-1252.
std::string decode_text(std::string bytes);

/// Reads and decodes a file. Throws UsageError if it is unreadable, binary or over `max_bytes`.
std::string read_text_file(const std::string& path, std::size_t max_bytes);

/// Visits each line that has more than white space and a comment, which starts at a '#' outside quotes. A UsageError
/// gets the file and line.
void for_each_entry(const std::string& path, std::string_view text, const std::function<void(std::string_view)>& visit);

} // namespace pricemark
