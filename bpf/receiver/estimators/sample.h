/* The sample that a packet carries, and the settings that it is read by. */
#pragma once

#include "../../packet/probe_id.h"
#include "../../questions.h"
#include "../../rules/rules.h"

#define PM_NO_THRESHOLD PM_FULL_SCALE

/* Time is counted in ticks of any length: the kernel's, or a capture's milliseconds. They may wrap. */
struct pm_estimation {
	struct pm_wire wire;
	__u16 plain_hops; /* routers at the end of the path that do not mark */
	__u32 epoch_ticks;
	__u32 second_ticks;
	__u32 paper_batch;   /* 0 for the default estimators; else the papers', with this batch for RAM and REM */
	__u8 is_linear;	     /* the mapping */
	__u8 measures;	     /* TCP's delay and loss, beside the marks */
	__u16 for_each_flow; /* keep the other signals of every flow, not only where a path has several routes */
	__u32 signals;	     /* 0 without --signals; else the settings' checksum, made odd */
	struct pm_address group[PM_FAMILIES] __attribute__((aligned(8))); /* masks for both addresses of a path */
};

/* A mark may have been made for a larger packet, and so for another threshold: see cuts.h. */
enum pm_certainty {
	PM_SURE,    /* the mark answers this threshold */
	PM_GUESSED, /* it does if the flow goes on as it has */
	PM_BLIND,   /* a new mark has been made, for a threshold that is not known */
	PM_COPY,    /* it may be a copy of the last */
	PM_NOTHING, /* the question is a copy too */
};

struct pm_sample {
	__u32 threshold; /* or PM_NO_THRESHOLD, which only RAM and REM accept */
	__u32 segments;
	__u8 ttl;
	__u8 marked;
	__u8 shares_id; /* all segments of a large packet have this probe id */
	__u8 certainty; /* enum pm_certainty */
	__u8 is_cut;	/* its flow may have large packets, so that the loss of a first segment gives a wrong answer */
	__u8 is_hint;	/* it counts as a copy or not at all, but is probably a first segment */
	__u16 likely_calm; /* unmarked bursts in a row, if they are at most twice as long as usual */
	__u16 vouches_for; /* the highest threshold of the marked hints that it has shown to be first segments */
	__u8 head_pair;	   /* these two are for pm_check_heads */
	__u8 gap;
	__u8 signal; /* these two are its pm_asking's, under --signals */
	__u8 links;
	struct pm_asking head; /* unless the mark is an answer: the last question whose answer it may be a copy of */
};

/* Whether the mark is taken to answer the packet's own question. */
PM_INLINE bool pm_is_answer(const struct pm_sample *sample)
{
	return sample->certainty == PM_SURE || sample->certainty == PM_GUESSED;
}

PM_INLINE struct pm_asking pm_question_in(const struct pm_sample *sample)
{
	const struct pm_asking question = { (__u16)sample->threshold, sample->signal, sample->links };

	return question;
}

PM_INLINE bool pm_asks_price(struct pm_asking question)
{
	return question.signal == PM_DELAY && question.links == PM_ANY_LINK;
}

/* The time from `then` to `now`. Another CPU, or a capture that is out of order, can be a little ahead. */
PM_INLINE __u32 pm_ticks_since(__u32 then, __u32 now)
{
	return now - then > 0xff000000U ? 0 : now - then;
}

/* The position of the last link that marked, or 0 if the TTL fits no such link. */
PM_INLINE __u32 pm_last_position(const struct pm_estimation *estimation, __u32 ttl)
{
	const __u32 on_last_link = ttl + estimation->plain_hops;

	return on_last_link > 255 ? 0 : pm_position(&estimation->wire, on_last_link);
}

/* Fills in what an ECT packet itself says of its sample, but for its segments. Returns PM_OK or an enum pm_failure. */
PM_INLINE int pm_read_sample(const struct pm_packet *packet, const struct pm_estimation *estimation, const __u16 *table,
			     const struct pm_asking *questions, struct pm_sample *sample)
{
	sample->marked = (pm_ecn(packet) ^ estimation->wire.mark ^ 1) & 1;
	sample->ttl = (__u8)pm_ttl(packet);
	if (pm_uses_position(&estimation->wire) && !pm_last_position(estimation, sample->ttl))
		return PM_BAD_TTL;

	const int probe_id = pm_probe_id(packet, &estimation->wire);

	sample->links = PM_ANY_LINK;
	if (estimation->signals && probe_id >= 0) {
		const struct pm_asking *question = pm_asking_for(questions, probe_id);

		sample->threshold = question->threshold;
		sample->signal = question->signal;
		sample->links = question->links;
	} else {
		sample->threshold = PM_LIKELY(probe_id >= 0) ? pm_threshold_for(table, probe_id) : PM_NO_THRESHOLD;
	}
	sample->shares_id = pm_survives_gso(probe_id);
	return probe_id >= 0 || (probe_id == PM_NO_PROBE_ID && !pm_uses_probe_ids(&estimation->wire)) ? PM_OK
												      : probe_id;
}
