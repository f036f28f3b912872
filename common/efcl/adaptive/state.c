#include "common/efcl/adaptive/state.h"

#include <string.h>

#include "common/efcl/chars.h"
#include "common/efcl/prng.h"

/* A classic end sends NULL NULL NULL SYN MAF. Only our preamble has three zeros in a row. */
#define CLASSIC_PATTERN (CHAR_SYN << 8 | CHAR_MAF)
#define CLASSIC_MASK 0xffffffffffU

void state_lose_touch(struct adaptive *link, usec now)
{
	link->in_touch = false;
	link->recent = UINT64_MAX;
	protector_set_touch(&link->protector, false, now);
	handshake_start_calling(&link->handshake, true, now);
}

void state_fault(struct adaptive *link, const char *why)
{
	diagnosis_explained(&link->base.diagnosis);
	if (link->fault != why)
		efcl_report(&link->base, EFCL_FAULT, why);
	link->fault = why;
}

static void release_streams(struct adaptive *link)
{
	sender_release(&link->sender);
	receiver_release(&link->receiver);
	compress_destroy(link->compress);
	encryption_destroy(link->encryption);
	link->encryption = NULL;
}

static void reset_streams(struct adaptive *link, usec now)
{
	release_streams(link);
	link->compress = link->handshake.compress ? compress_create(link->base.config.rate) : NULL;
	memset(&link->receiver, 0, sizeof(link->receiver));
	sender_init(&link->sender);
	poller_init(&link->poller, &link->writer, &link->sender, &link->delay, &link->pacer,
		    prng_next(&link->prng), now);
	segmenter_init(&link->segmenter, &link->base, link->compress);
	link->delay = (struct delay){0}; /* a new session may have a new clock */
	pacer_restart(&link->pacer, now);
	rate_probe_start(&link->probe, &link->base.config, now);
	state_lose_touch(link, now);
}

void state_release(struct adaptive *link)
{
	release_streams(link);
	console_destroy(link->console);
}

void state_init(struct adaptive *link, usec now)
{
	struct efcl *efcl = &link->base;

	link->prng = efcl->config.seed ^ (uint64_t)efcl->config.host << 32;
	handshake_init(&link->handshake, &efcl->config);
	link->console = console_create(efcl, &link->handshake);
	pacer_init(&link->pacer, efcl->config.rate, now);
	reset_streams(link, now);
}

void state_connect(struct adaptive *link, const struct fec_reader_user *reader, usec now)
{
	const struct efcl *efcl = &link->base;

	link->heard_at = now;
	fec_reader_init(&link->reader, &efcl->config, reader, link, now);
	frame_writer_init(&link->writer, &efcl->config, now);
	protector_init(&link->protector, &efcl->config, &link->writer, now);
	turns_init(&link->turns, &efcl->config, prng_next(&link->prng), now);
	link->collisions = (struct collisions){0};
	link->delay = (struct delay){0};
	pacer_init(&link->pacer, efcl->config.rate, now);
	rate_probe_start(&link->probe, &efcl->config, now);
	sender_note_outage(&link->sender);
	poller_connect(&link->poller, now);
	state_lose_touch(link, now);
}

void state_end_session(struct adaptive *link, usec now)
{
	handshake_end_session(&link->handshake);
	reset_streams(link, now);
}

void state_begin_session(struct adaptive *link, usec now)
{
	reset_streams(link, now);
	handshake_start_calling(&link->handshake, false, now);
	efcl_report(&link->base, EFCL_START, NULL);
	link->encryption = encryption_create(&link->base, link->compress != NULL, now);
	segmenter_encrypt(&link->segmenter, link->encryption);
}

void state_note_heard(struct adaptive *link, usec now)
{
	link->heard_at = now;
	console_hear_frame(link->console, now);
	if (!link->in_touch) {
		link->in_touch = true;
		link->fault = NULL;
		handshake_stop_calling(&link->handshake);
		protector_set_touch(&link->protector, true, now);
	}
}

void state_listen_for_classic(struct adaptive *link, const uint8_t *buf, size_t len)
{
	for (size_t i = 0; i < len; i++) {
		link->recent = link->recent << 8 | buf[i];
		if ((link->recent & CLASSIC_MASK) == CLASSIC_PATTERN)
			state_fault(link,
				    "the other end has the classic profile, and this one adaptive");
	}
}
