/* Puts frames on the wire, and keeps track of when the serial port will have sent them. */
#ifndef COMMON_EFCL_ADAPTIVE_WIRE_FRAME_WRITER_H
#define COMMON_EFCL_ADAPTIVE_WIRE_FRAME_WRITER_H

#include "common/efcl/adaptive/wire/frame.h"

#define FRAME_WRITER_ZEROS_MAX 4096 /* in one preamble */

/*
 * May put more bytes before a frame, whose `len` bytes are at `wire`, up to FRAME_WIRE_MAX in all.
 * Returns the new length.
 */
typedef size_t frame_writer_filter(void *arg, const struct frame *frame, uint8_t *wire, size_t len,
				   usec now);

struct frame_writer {
	enum efcl_alphabet alphabet;
	uint32_t rate;  /* the port's, in bytes a second, or 0 */
	usec idle_at;   /* when the last byte written will have left the port */
	uint64_t total; /* bytes written to this wire */
	uint8_t *buf;
	size_t len;

	frame_writer_filter *filter; /* or NULL */
	void *filter_arg;
	uint64_t added; /* bytes of `total` that the filter put in */
};

void frame_writer_init(struct frame_writer *writer, const struct efcl_config *config, usec now);
void frame_writer_set_filter(struct frame_writer *writer, frame_writer_filter *filter, void *arg);
/* Frames go into `buf` from now on, and `len` counts their bytes. */
void frame_writer_begin(struct frame_writer *writer, uint8_t *buf);
/* There must be room for FRAME_WIRE_MAX + 1 bytes. */
void frame_writer_put(struct frame_writer *writer, const struct frame *frame, uint32_t key,
		      usec now);
/* Writes a preamble, which a receiver takes for empty frames. */
void frame_writer_put_zeros(struct frame_writer *writer, size_t count, usec now);

/* When the port is near enough to idle to be given more. */
usec frame_writer_ready_at(const struct frame_writer *writer);
/* How long the port takes to send so many bytes; 0 if its rate is unknown. */
usec frame_writer_time(const struct frame_writer *writer, size_t bytes);

#endif
