#pragma once

#include "common/protocol/scope.h"

namespace pricemark {

/// Writes a scope into the half of a program's settings that is not in force, and into its trie.
void write_scope(int trie, const Scope& scope, unsigned generation, pm_scope& target);

} // namespace pricemark
