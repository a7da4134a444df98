/* What marker and receiver must agree on. docs/wire-format.md is the specification. */
#pragma once

#include "types.h"

#define PM_FULL_SCALE 65536U /* the level of q = 1 */
#define PM_TABLE_SIZE 65536U
#define PM_MAX_HOPS 32U /* that base-two marking can tell apart */

enum pm_ecn_bits { PM_NOT_ECT, PM_ECT1, PM_ECT0, PM_CE, PM_CODEPOINTS };

/* The rules that read a probe id come first. */
enum pm_rule { PM_RULE_DMTM, PM_RULE_BASE_TWO, PM_RULE_RAM, PM_RULE_REM, PM_RULE_STRETCHED_REM };

enum pm_probe_mode { PM_PROBE_AUTO, PM_PROBE_IPID, PM_PROBE_PAYLOAD };

struct pm_wire {
	__u8 rule;  /* enum pm_rule */
	__u8 probe; /* enum pm_probe_mode */
	__u8 mark;  /* the codepoint that means "marked": PM_ECT1, or PM_ECT0 in the duals */
	__u8 omega; /* the assumed initial TTL, or 0 to guess it from each packet */
	__u8 hops;  /* base-two marking */
	__u8 bits;
	__u16 shared_vxlan_port; /* these two are 0 unless tunnels take their probe id from the inner packet */
	__u16 shared_geneve_port;
};

/* A rule with the default for all else that it reads. Programs have faster forms for these. */
PM_INLINE struct pm_wire pm_usual_wire(enum pm_rule rule)
{
	const struct pm_wire usual = { (__u8)rule, PM_PROBE_AUTO, PM_ECT1, 0, 0, 0, 0, 0 };

	return usual;
}

PM_INLINE bool pm_is_usual(const struct pm_wire *wire)
{
	const struct pm_wire usual = pm_usual_wire((enum pm_rule)wire->rule);

	return wire->rule != PM_RULE_BASE_TWO && wire->probe == usual.probe && wire->mark == usual.mark &&
	       wire->omega == usual.omega && wire->shared_vxlan_port == usual.shared_vxlan_port;
}

PM_INLINE bool pm_is_ect(__u32 ecn)
{
	__u32 bits_differ = (ecn ^ ecn >> 1) & 1;

	PM_OPAQUE(bits_differ); /* or there would be a branch for each, which depends on the mark */
	return bits_differ;
}

PM_INLINE __u32 pm_codepoint(const struct pm_wire *wire, bool marked)
{
	return marked ? wire->mark : wire->mark ^ 3U;
}

PM_INLINE bool pm_uses_probe_ids(const struct pm_wire *wire)
{
	return wire->rule <= PM_RULE_BASE_TWO;
}

PM_INLINE __u32 pm_omega(const struct pm_wire *wire, __u32 ttl)
{
	if (wire->omega)
		return wire->omega;
	if (ttl <= 64)
		return ttl <= 32 ? 32 : 64;
	return ttl <= 128 ? 128 : 255;
}

/* Which link of its path a packet with this TTL is on, from 1; or 0 if the TTL is above a fixed omega. */
PM_INLINE __u32 pm_position(const struct pm_wire *wire, __u32 ttl)
{
	const __u32 omega = pm_omega(wire, ttl);

	return ttl > omega ? 0 : omega - ttl + 1;
}
