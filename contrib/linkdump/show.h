/* Formats linkdump's output. A run of data, or of idle filler, is gathered into one line. */
#ifndef CONTRIB_LINKDUMP_SHOW_H
#define CONTRIB_LINKDUMP_SHOW_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/usec.h"

#define SHOW_FORMAT(n) __attribute__((format(printf, n, (n) + 1)))

/* The end of the link that sent something. */
enum sender {
	FROM_DCC,
	FROM_HOST,
	SENDERS,
};

struct show_options {
	bool blocks, ports; /* which layers to show */
	bool fold;
	const char *port; /* the only port to show, or NULL for all */
};

void show_init(const struct show_options *options);
/* Sets the time for the lines that follow, measured from the start of the recording. */
void show_set_time(usec time);
/* Prints whatever is still being gathered. */
void show_flush(void);

/* Returns `data` as a quoted string of printable ASCII, which is valid until the next call. */
const char *show_quote(const uint8_t *data, size_t len);

/* These two print whatever the options are. No function that takes `fmt` escapes its arguments. */
void show_event(const char *fmt, ...) SHOW_FORMAT(1);
void show_warning(enum sender from, const char *fmt, ...) SHOW_FORMAT(2);

/* These print the block layer. With --fold, an `idle` block or frame is counted and not listed. */
void show_block(enum sender from, bool idle, const char *fmt, ...) SHOW_FORMAT(3);
void show_ign(enum sender from);

/* These print the port layer. `port` is NULL for a control character that belongs to no port. */
void show_data(enum sender from, const char *port, const uint8_t *data, size_t len);
void show_control(enum sender from, const char *port, const char *fmt, ...) SHOW_FORMAT(3);
/* Counts a CHS or ADC control character, which is what an idle multiplexer sends. */
void show_filler(enum sender from, const char *name);

#endif
