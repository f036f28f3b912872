/* Helpers for the blocking calls, which send a request and wait for its reply. */
#ifndef CHIOD_LIBCHIO_CALL_H
#define CHIOD_LIBCHIO_CALL_H

#include "chiod/libchio/conn.h"

/*
 * The two deadlines that come from a caller's time-out. `terminal` limits the wait for keys or for
 * room to write. `reply` limits the wait for chiod's replies, and can be later, so that a call with
 * a time-out of 0 can still succeed.
 */
struct chio_deadlines {
	int64_t terminal;
	int64_t reply;
};

struct chio_deadlines chio_call_deadlines(int timeout);
/* Fails if the connection has failed, or a request from chio_submit() is still unanswered. */
int chio_call_begin(struct chio *c);
/* Waits for the reply to the request just submitted, and leaves it in c->msg. */
int chio_call_finish(struct chio *c, int64_t deadline);
/* Waits for every outstanding reply, including those for which earlier calls timed out. */
int chio_call_catch_up(struct chio *c, int64_t deadline);
/* Does chio_call_begin(), submits the request, and does chio_call_finish(). */
int chio_call(struct chio *c, int64_t deadline, const char *format, ...) CHIO_PRINTF(3, 4);
/* Parses the reply in c->msg as a table. If `rc` is an error, it returns that instead. */
int chio_call_table(struct chio *c, int rc, struct chio_table **table);
int chio_call_write(struct chio *c, const char *data, size_t len, size_t *taken,
		    struct chio_deadlines until);
/* Fails with CHIO_EINVAL if `word` is null, is empty or contains a space. */
int chio_call_check_word(struct chio *c, const char *word);

#endif
