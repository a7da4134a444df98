#include "common/protocol/scope_map.h"

#include <bpf/bpf.h>

#include <algorithm>

#include "common/text/error.h"

namespace pricemark {
namespace {

void clear_generation(int trie, unsigned generation)
{
    std::vector<pm_trie_key> old;
    pm_trie_key key{};
    for (const void* previous = nullptr; bpf_map_get_next_key(trie, previous, &key) == 0; previous = &key)
        if (key.generation == generation)
            old.push_back(key);
    for (const pm_trie_key& each : old)
        checked(bpf_map_delete_elem(trie, &each), "remove a prefix from the scope");
}

} // namespace

void write_scope(int trie, const Scope& scope, unsigned generation, pm_scope& target)
{
    clear_generation(trie, generation);
    target = {};
    target.generation = generation;
    target.dscps = scope.dscps;
    for (auto& prefixes : target.first)
        std::ranges::fill(prefixes, pm_prefix{.network = {{0, 0, 0, 1}}, .mask = {}});
    for (const Prefix& prefix : scope.prefixes) {
        const std::uint32_t index = target.count[prefix.family]++;
        if (index < PM_INLINE_PREFIXES) {
            target.first[prefix.family][index] = {prefix.network, mask_of(prefix.family, prefix.length)};
            continue;
        }
        const unsigned bits = 32 + prefix.length + (prefix.family == PM_IPV4 ? 96 : 0);
        const pm_trie_key key = {bits, __u16(generation), __u16(prefix.family), prefix.network};
        const std::uint8_t present = 1;
        checked(bpf_map_update_elem(trie, &key, &present, BPF_ANY), "add a prefix to the scope");
    }
}

} // namespace pricemark
