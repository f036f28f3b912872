/*
 * The error-free communication link: an exact byte stream each way over a wire
 * that damages, drops and inserts bytes, and that may be cut and put back.
 *
 * It touches no descriptor and reads no clock. The caller hands in what the
 * wire brought, asks what to put on it, and asks again by the deadline. It
 * pulls its user's bytes only when they can leave at once, so that the backlog
 * stays where it can be flushed or overtaken.
 */
#ifndef COMMON_EFCL_EFCL_H
#define COMMON_EFCL_EFCL_H

#include "common/efcl/types.h"

struct efcl;

/* It has no wire until efcl_connect(). */
struct efcl *efcl_create(const struct efcl_config *config, const struct efcl_user *user, void *arg,
			 usec now);
void efcl_destroy(struct efcl *efcl);

/* Replaces the config's `rate`, just before efcl_connect(). Only an adaptive link's may change. */
void efcl_set_rate(struct efcl *efcl, uint32_t rate);
/* A new wire is in place. Whatever was on the old one is lost, a part of a block included. */
void efcl_connect(struct efcl *efcl, usec now);
/* The wire is gone. Reports DOWN if the link was up; no deadline falls until the next connect. */
void efcl_disconnect(struct efcl *efcl, const char *why, usec now);
/* Abandons both streams. Both ends see START once they are in touch. */
void efcl_restart(struct efcl *efcl, usec now);
/* The peer has said that it is stopping. On a console, nothing but reports is sent from now on. */
void efcl_peer_stopping(struct efcl *efcl);

void efcl_receive(struct efcl *efcl, const uint8_t *buf, size_t len, usec now);
/*
 * Runs the timers, and returns how many bytes it wrote for the wire. Call it
 * after efcl_receive(), when fill() has something new, at the deadline, and
 * again for as long as it returns more than half of EFCL_TRANSMIT_ROOM.
 */
size_t efcl_transmit(struct efcl *efcl, uint8_t buf[EFCL_TRANSMIT_ROOM], usec now);
/* When efcl_transmit() next has work of its own, or NEVER. */
usec efcl_deadline(const struct efcl *efcl);

void efcl_stats(const struct efcl *efcl, struct efcl_stats *stats);
const char *efcl_profile_name(enum efcl_profile profile);

#endif
