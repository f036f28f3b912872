/* The parts that blocking calls are made of. */
#ifndef CHIOD_LIBCHIO_CALL_H
#define CHIOD_LIBCHIO_CALL_H

#include "chiod/libchio/conn.h"

/* A time-out bounds the wait for the terminal. chiod gets a little longer, so that 0 is of use. */
struct chio_limit {
	int64_t terminal;
	int64_t reply;
};

struct chio_limit chio_call_limit(int timeout);
/* Fails if the connection is finished, or the caller has submitted requests still unanswered. */
int chio_call_begin(struct chio *c);
/* Claims the request just submitted, and waits for its reply, which it leaves in c->msg. */
int chio_call_finish(struct chio *c, int64_t deadline);
/* Waits out the replies that earlier calls gave up on. */
int chio_call_catch_up(struct chio *c, int64_t deadline);
/* Begins, submits and finishes. */
int chio_call(struct chio *c, int64_t deadline, const char *format, ...) CHIO_PRINTF(3, 4);
/* Makes a table of the reply in c->msg, unless rc says that there is none. */
int chio_call_table(struct chio *c, int rc, struct chio_table **table);
int chio_call_write(struct chio *c, const char *data, size_t len, size_t *taken,
		    struct chio_limit limit);
/* Fails with CHIO_EINVAL unless it is one word. */
int chio_call_check_word(struct chio *c, const char *word);

#endif
