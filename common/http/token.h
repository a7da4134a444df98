#pragma once

#include "common/config/options.h"

namespace pricemark {

/// No message ever quotes what is in the file.
std::string read_token(const std::string& path);
/// Declares --token-file.
void declare_token(Options& options, std::string help, std::string& token);
inline constexpr const char* token_help = "Answer only HTTP requests that have the bearer token in this file";

/// Whether an Authorization header, which may be null, has the token. Its time does not tell how much was right.
bool bears_token(const char* header, std::string_view token);

} // namespace pricemark
