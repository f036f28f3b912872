/* The adaptive profile, as efcl.c sees it. */
#include "common/efcl/adaptive/input.h"
#include "common/efcl/adaptive/output.h"

static struct adaptive *adaptive_of(struct efcl *efcl)
{
	return (struct adaptive *)efcl;
}

static void init(struct efcl *efcl, usec now)
{
	state_init(adaptive_of(efcl), now);
}

static void destroy(struct efcl *efcl)
{
	state_release(adaptive_of(efcl));
}

static void connect_wire(struct efcl *efcl, usec now)
{
	state_connect(adaptive_of(efcl), &input_reader, now);
}

static void restart(struct efcl *efcl, usec now)
{
	state_end_session(adaptive_of(efcl), now);
}

static void peer_stopping(struct efcl *efcl)
{
	console_host_leaving(adaptive_of(efcl)->console);
}

static void receive(struct efcl *efcl, const uint8_t *buf, size_t len, usec now)
{
	input_receive(adaptive_of(efcl), buf, len, now);
}

static size_t transmit(struct efcl *efcl, uint8_t *buf, usec now)
{
	return output_transmit(adaptive_of(efcl), buf, now);
}

static usec deadline(const struct efcl *efcl)
{
	return output_deadline((const struct adaptive *)efcl);
}

static void stats(const struct efcl *efcl, struct efcl_stats *out)
{
	const struct adaptive *link = (const struct adaptive *)efcl;
	const struct sender *sender = &link->sender;

	out->compressing = link->compress != NULL;
	out->wire_use = console_use(link->console);
	out->encrypting = efcl->config.cipher != NULL;
	out->round_trip = link->delay.round_trip;
	out->rate = link->pacer.rate_known ? (uint64_t)(link->pacer.rate * SEC + 0.5) : 0;
	out->block = output_block_size(link);
	out->fec = link->protector.peer == PROTECTOR_AGREED;
	out->bit_error_rate = damage_bit_error_rate(&link->protector.damage);
	out->window = output_window(link);
	out->unacknowledged = (size_t)(sender->end - sender->acknowledged) +
			      (link->segmenter.end - link->segmenter.start);
}

const struct efcl_ops adaptive_ops = {
	.size = sizeof(struct adaptive),
	.init = init,
	.release = destroy,
	.connect = connect_wire,
	.restart = restart,
	.peer_stopping = peer_stopping,
	.receive = receive,
	.transmit = transmit,
	.deadline = deadline,
	.stats = stats,
};
