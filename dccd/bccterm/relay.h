/*
 * Copies bytes from one descriptor to another for a poll() loop. It never sets O_NONBLOCK on a
 * descriptor that it is given, since the user's shell and other programs share those.
 */
#ifndef DCCD_BCCTERM_RELAY_H
#define DCCD_BCCTERM_RELAY_H

#include <poll.h>

#include "common/buffer.h"

#define RELAY_READ_MAX (64u << 10)

/* Others may read these fields, and add to `pending`. */
struct relay {
	int from, to;
	size_t read_max, write_max;
	bool to_socket;
	struct buffer pending; /* read, and not yet written */
	bool read_ended;       /* by the end of the input, or by an error */
	int error;             /* the errno value that ended reading or writing, or 0 */
	bool write_failed;
};

/* At most `read_max` bytes are read at a time, and no more while that many are pending. */
void relay_init(struct relay *relay, int from, int to, size_t read_max);
void relay_finish(struct relay *relay);

/* Fills in what to wait for: fds[0] to read, and fds[1] to write. */
void relay_poll(const struct relay *relay, struct pollfd fds[2]);
/* Call this when `from` is ready. Returns how many bytes it put in `buf`. */
size_t relay_read(struct relay *relay, uint8_t buf[RELAY_READ_MAX]);
/*
 * Call this when `to` is ready. Returns how many bytes it wrote, and points *written at them until
 * `pending` is next added to.
 */
size_t relay_write(struct relay *relay, const uint8_t **written);
/* Whether nothing more will be written. */
bool relay_done(const struct relay *relay);

#endif
