#include "common/efcl/adaptive/wire/frame_writer.h"

#include <string.h>
#include <sys/param.h>

#define LEAD (8 * MSEC)     /* queued in the port: enough to cover a late timer */
#define SILENCE (50 * MSEC) /* after this, the peer may take noise for the start of a frame */

void frame_writer_init(struct frame_writer *writer, const struct efcl_config *config, usec now)
{
	*writer = (struct frame_writer){
		.alphabet = config->alphabet, .rate = config->rate, .idle_at = now - SILENCE};
}

void frame_writer_set_filter(struct frame_writer *writer, frame_writer_filter *filter, void *arg)
{
	writer->filter = filter;
	writer->filter_arg = arg;
}

void frame_writer_begin(struct frame_writer *writer, uint8_t *buf)
{
	writer->buf = buf;
	writer->len = 0;
}

static void commit(struct frame_writer *writer, size_t len, usec now)
{
	writer->len += len;
	writer->total += len;
	writer->idle_at = MAX(writer->idle_at, now) + frame_writer_time(writer, len);
}

void frame_writer_put_zeros(struct frame_writer *writer, size_t count, usec now)
{
	memset(writer->buf + writer->len, 0, count);
	commit(writer, count, now);
}

void frame_writer_put(struct frame_writer *writer, const struct frame *frame, uint32_t key,
		      usec now)
{
	if (now - writer->idle_at >= SILENCE)
		frame_writer_put_zeros(writer, 1, now);
	if (frame->type == FRAME_HELLO)
		commit(writer, frame_encode_label(writer->buf + writer->len, writer->alphabet),
		       now);

	uint8_t *wire = writer->buf + writer->len;
	size_t bare = frame_encode(wire, frame, key, writer->alphabet), len = bare;

	if (writer->filter != NULL)
		len = writer->filter(writer->filter_arg, frame, wire, bare, now);
	writer->added += len - bare;
	commit(writer, len, now);
}

usec frame_writer_ready_at(const struct frame_writer *writer)
{
	return writer->idle_at - LEAD;
}

usec frame_writer_time(const struct frame_writer *writer, size_t bytes)
{
	return writer->rate ? ((usec)bytes * SEC + writer->rate - 1) / writer->rate : 0;
}
