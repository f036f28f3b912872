/*
 * One call on a port. It passes keys through local echo to the uplink, passes the host's output to
 * its writer, and applies flow control in both directions.
 */
#ifndef DCCD_CALL_H
#define DCCD_CALL_H

#include "common/echo/dcc.h"
#include "dccd/prediction.h"
#include "dccd/uplink.h"
#include "dccd/writer.h"

/* Only call.c changes these fields. The port may read them, and may call `writer`'s functions. */
struct call {
	struct terminal *terminal;
	struct uplink *uplink;
	unsigned number;
	/*
	 * Whether the host has sent ANSWER for `number`. Until then, its output is for an earlier
	 * call.
	 */
	bool answered;
	struct event *readable, *burst_timer;
	struct writer writer;
	struct echo_dcc echo;         /* the paper's local echo, which the host grants */
	struct prediction prediction; /* or predictions, if the host sends reports instead */

	/*
	 * The host's last INTERRUPT-KEYS and FLOW-KEYS signals: a key in each byte, and 0 for
	 * none.
	 */
	uint32_t interrupt_keys, flow_keys;
	/*
	 * The position in the input (CSEQ) of the interrupt key for which ATTENTION was last sent.
	 */
	uint64_t interrupt_place;
	/* Output is stopped if the last key was the stop key, or if the host has sent STOP. */
	bool stopped_here, stopped_by_host;
};

/* The arguments are as for writer_start(). Call call_announce() next. */
struct call *call_create(struct terminal *terminal, int fd, bool settle, struct uplink *uplink,
			 writer_progress_fn *progress, void *arg);
/* Tells the host of the hang-up, and discards any output that hasn't been written. */
void call_destroy(struct call *call);

/* Tells the host that a call has begun, and starts reading. For `replay`, see trunk_replays(). */
void call_announce(struct call *call, unsigned number, bool replay);
/* For a call that began before the link did. */
void call_set_replay(struct call *call, bool replay);
/*
 * Resets everything that the host had set, now that it is gone. Text that it sent is still
 * written. Unless `why` is NULL, the terminal is shown a notice that says "the host `why`". Call
 * call_announce() next.
 */
void call_forget_host(struct call *call, const char *why);

/* Input from the terminal. `quit_key` is -1 for none. `code` is CBREAK, SUB or SUBI. */
void call_keys(struct call *call, const uint8_t *keys, size_t len, int quit_key);
void call_input_mark(struct call *call, enum control code);
/* Resumes reading the terminal, once the uplink is no longer full. */
void call_resume(struct call *call);

/* What the host has sent. Call the first two only when `answered` is true. */
void call_output(struct call *call, const uint8_t *data, size_t len);
void call_output_mark(struct call *call, enum control code, uint32_t arg);
void call_signal(struct call *call, enum signal_kind kind, const uint32_t args[SIGNAL_ARGS]);

#endif
