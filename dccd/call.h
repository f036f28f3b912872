/* One call on a port: its keys, their echo, its output, and the flow control of both. */
#ifndef DCCD_CALL_H
#define DCCD_CALL_H

#include "common/echo/dcc.h"
#include "dccd/uplink.h"
#include "dccd/writer.h"

struct call_user {
	/* The descriptor has something to read, or has failed. This may destroy the call. */
	void (*readable)(void *arg);
	/* As a printer's. */
	bool (*same_caller)(void *arg);
	/* Output has gone to the terminal, or been discarded if `bytes` is 0. */
	void (*printed)(void *arg, size_t bytes);
	/* The kernel's output is to be discarded too. */
	void (*flush)(void *arg);
};

/* The port reads these fields, and sets the printer's pace and the echo's replay. */
struct call {
	const struct call_user *user;
	void *arg;
	struct uplink *uplink;
	unsigned number;
	bool answered; /* until then, what the host sends is the last call's */
	struct event *readable, *burst_timer;
	struct writer writer;
	struct echo_dcc echo;

	/* As the host has told them: a key in each byte, and 0 for none. */
	uint32_t interrupt_keys, flow_keys;
	uint64_t interrupt_place; /* CSEQ of the last interrupt key that met a backlog */
	bool stopped_here, stopped_by_host;
};

/* call_announce() must follow. `settle` is writer_start()'s. */
struct call *call_create(struct uplink *uplink, int fd, bool settle, const struct call_user *user,
			 void *arg);
/* Tells the host of the hang-up, and drops the output. */
void call_destroy(struct call *call);

void call_announce(struct call *call, unsigned number, bool replay);
/*
 * Forgets the host, which is gone, but not the text that it sent. The terminal is told
 * that "the host `why`", unless that is NULL. call_announce() must follow.
 */
void call_forget_host(struct call *call, const char *why);

/* From the terminal. `quit_key` is -1 for none; a mark is CBREAK, SUB or SUBI. */
void call_keys(struct call *call, const uint8_t *keys, size_t len, int quit_key);
void call_input_mark(struct call *call, enum control code);
/* The uplink is no longer full. */
void call_resume(struct call *call);

/* From the host. Output is for a call that is answered. */
void call_output(struct call *call, const uint8_t *data, size_t len);
void call_output_mark(struct call *call, enum control code, uint32_t arg);
void call_signal(struct call *call, enum signal_kind kind, const uint32_t args[SIGNAL_ARGS]);

#endif
