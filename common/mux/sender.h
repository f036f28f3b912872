/*
 * The sending half of the multiplexer: it chooses which channel goes next, and encodes the stream.
 * At the host it is the paper's meta-multiplexer (section 4.2.1). At the DCC it sends input in
 * bursts. Only common/mux/ should include this.
 */
#ifndef COMMON_MUX_SENDER_H
#define COMMON_MUX_SENDER_H

#include "common/mux/channel_table.h"
#include "common/mux/config.h"

struct sender;

struct sender *sender_create(const struct mux_config *config, struct channel_table *channels);
void sender_destroy(struct sender *sender);

size_t sender_fill(struct sender *sender, uint8_t *buf, size_t room);
/* How many encoded bytes didn't fit in the last fill, and will begin the next. */
size_t sender_carried(const struct sender *sender);
/* Restates everything that the peer needs to parse the stream, after it has sent RESYNC. */
void sender_resync(struct sender *sender);
/* DCC only: sends the control channel's next `len` bytes before anything else. */
void sender_put_first(struct sender *sender, size_t len);

#endif
