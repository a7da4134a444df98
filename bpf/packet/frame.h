/* Bounded access to a frame's bytes, the same for an skb, an XDP buffer, a tracepoint and user space. */
#pragma once

#include "../types.h"

/* No header is looked for beyond this offset. */
#define PM_MAX_OFFSET 4096U

#ifdef __cplusplus

struct pm_frame {
	const __u8 *data = nullptr;
	__u32 captured = 0; /* the bytes at data */
	__u32 length = 0;   /* the bytes that the frame had on the link */
};

inline const __u8 *pm_direct(const pm_frame *frame, __u64 offset, __u32 size)
{
	return offset + size <= frame->captured ? frame->data + offset : nullptr;
}

inline bool pm_copy(const pm_frame *frame, __u32 offset, void *to, __u32 size)
{
	const __u8 *from = pm_direct(frame, offset, size);

	if (from)
		std::memcpy(to, from, size);
	return from != nullptr;
}

inline __u32 pm_length(const pm_frame *frame)
{
	return frame->length;
}

#elif defined(PM_TRACEPOINT)

#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

/* A tracepoint can only copy, and only from an skb's first buffer. */
typedef struct pm_frame { /* Linux 6.1 takes a struct without a name for the context */
	__u64 address;
	__u32 captured;
	__u32 length;
} pm_frame;

PM_INLINE const __u8 *pm_direct(pm_frame *frame, __u64 offset, __u32 size)
{
	const __u8 *none = 0;

	(void)frame, (void)offset, (void)size;
	PM_OPAQUE(none); /* or clang 14 knows that a header is on the stack, and adds to its address with an OR */
	return none;
}

PM_INLINE bool pm_copy(pm_frame *frame, __u32 offset, void *to, __u32 size)
{
	/* The verifier takes a global function's pointer for one that may be null. */
	return frame && offset + size <= frame->captured &&
	       bpf_probe_read_kernel(to, size, (const void *)(frame->address + offset)) == 0;
}

PM_INLINE __u32 pm_length(pm_frame *frame)
{
	return frame->length;
}

#else

#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

#ifdef PM_XDP
typedef struct xdp_md pm_frame;
#define PM_LOAD_BYTES bpf_xdp_load_bytes

PM_INLINE __u32 pm_length(pm_frame *frame)
{
	return (__u32)bpf_xdp_get_buff_len(frame);
}

/* The length, or as much of it as is known without a call. */
PM_INLINE __u32 pm_known_length(pm_frame *frame)
{
	return (__u32)((__u64)frame->data_end - frame->data);
}
#else
typedef struct __sk_buff pm_frame;
#define PM_LOAD_BYTES bpf_skb_load_bytes

PM_INLINE __u32 pm_length(pm_frame *frame)
{
	return frame->len;
}
#endif

PM_INLINE __u8 *pm_direct(pm_frame *frame, __u64 offset, __u32 size)
{
	__u8 *at = (__u8 *)(long)frame->data + offset;

	if (!__builtin_constant_p(offset))
		PM_OPAQUE(at);
	if (PM_UNLIKELY(at + size > (__u8 *)(long)frame->data_end))
		return 0;
	__builtin_assume(at != 0);
	return at;
}

PM_INLINE bool pm_copy(pm_frame *frame, __u32 offset, void *to, __u32 size)
{
	return PM_LOAD_BYTES(frame, offset, to, size) == 0;
}

#endif

#ifndef PM_XDP
PM_INLINE __u32 pm_known_length(pm_frame *frame)
{
	return pm_length(frame);
}
#endif

/* Shows the verifier that an offset is small. Larger ones are refused before they come here. */
PM_INLINE __u64 pm_bounded(__u64 offset)
{
	if (!__builtin_constant_p(offset))
		PM_OPAQUE(offset);
	return offset & (2 * PM_MAX_OFFSET - 1);
}

/* Room for a header that lies outside the frame's first buffer. */
struct pm_spare {
	__u64 words[5];
};

/* The `size` bytes at `offset`, in place if possible, else copied to `spare` if there is one, else null. */
PM_INLINE const __u8 *pm_peek(pm_frame *frame, __u32 offset, __u32 size, struct pm_spare *spare)
{
	const __u8 *at = pm_direct(frame, pm_bounded(offset), size);

	if (PM_LIKELY(at) || !spare)
		return at;
	return pm_copy(frame, offset, spare, size) ? (const __u8 *)spare : 0;
}
