#pragma once

#include "common/kernel/bpf_object.h"
#include "common/scope.h"

namespace pricemark {

/// Writes a scope into the half of a program's settings that is not in force, and into its trie.
void write_scope(const BpfObject& program, const Scope& scope, unsigned generation, pm_scope& target);

} // namespace pricemark
