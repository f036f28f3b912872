/*
 * A line's input buffer and its echo, for a program that reads it (section 3 and
 * Appendix A). A character that the DCC didn't echo is echoed as it arrives if the
 * program is waiting for it, and otherwise when it is read.
 */
#ifndef COMMON_ECHO_HOST_H
#define COMMON_ECHO_HOST_H

#include "common/echo/grants.h"

enum read_stop {
	READ_BREAK,
	READ_COUNT,
	READ_EMPTY,
	READ_TAG,
	READ_LOST,
	READ_EOF,
};

/* Echo is handed over in a queue, which the callback must empty. */
struct echo_host_user {
	void (*print)(void *arg, struct queue *text);   /* to be sent to the terminal */
	void (*printed)(void *arg, struct queue *text); /* already printed by the DCC */
};

struct echo_host {
	struct grants *grants;
	const struct echo_host_user *user;
	void *arg;

	unsigned strategy;
	bool waiting; /* the program has read all there was, and no break has come since */
	size_t tags;  /* TAGs sent to the DCC that have not come back */

	struct queue input;
	size_t echoed;      /* bytes at its front that need no more echo */
	size_t plain;       /* bytes at its front that are known to hold no break character */
	uint32_t read_tail; /* the last bytes read, as in utf8.h */
};

void echo_host_init(struct echo_host *host, struct grants *grants,
		    const struct echo_host_user *user, void *arg);
void echo_host_finish(struct echo_host *host);

void echo_host_receive(struct echo_host *host, const uint8_t *data, size_t len);
/* Counts a byte that arrived and is not to be buffered, such as a quit key. */
void echo_host_skip(struct echo_host *host, uint8_t c);
/* Buffers a TAG, SUB, SUBI or HUP mark. Each stops a read. */
void echo_host_mark(struct echo_host *host, enum control code);

/* Changes the break strategy and the echo flags. */
void echo_host_set(struct echo_host *host, unsigned strategy);
/* A TAG is about to be sent. It acts as a break, so there is no local echo until it is back. */
void echo_host_tag(struct echo_host *host);
/* The program has gone. If it had echo off, its unread input is never echoed. */
void echo_host_abandon(struct echo_host *host);
/* Sends RER if it is due. Call it after a read, when output has gone, and after any arrival. */
void echo_host_resume(struct echo_host *host);

/* The paper's Read String and Peek String. They return how many bytes they gave. */
size_t echo_host_read(struct echo_host *host, uint8_t *buf, size_t max, enum read_stop *why);
size_t echo_host_peek(struct echo_host *host, uint8_t *buf, size_t max, enum read_stop *why);
/* Whether a read would stop at a break or a mark, or under STRATEGY_EAGER return anything. */
bool echo_host_ready(struct echo_host *host);

/* Whether a buffer of `size`, with `used` in it, is full enough to wake the program. */
bool echo_host_nearly_full(size_t used, size_t size);

/* Why a read stops at a mark. */
enum read_stop echo_host_stop_at(uint8_t code);

/* Moves the buffer to `to`. Returns how many bytes at its front need no more echo. */
size_t echo_host_give_up(struct echo_host *host, struct queue *to);
/* Moves `from` into the buffer. None of it will be echoed. */
void echo_host_take_back(struct echo_host *host, struct queue *from);

/* Discards the unread characters. The marks stay, unless `all`. */
void echo_host_flush(struct echo_host *host, bool all);

#endif
