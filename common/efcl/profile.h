/* What a link profile supplies to stand behind efcl.h. Only common/efcl includes this. */
#ifndef COMMON_EFCL_PROFILE_H
#define COMMON_EFCL_PROFILE_H

#include "common/efcl/diagnosis.h"
#include "common/efcl/types.h"

/*
 * The first member of each profile's own struct. efcl.c counts the wire's and the streams' bytes
 * and keeps stats.up; the other stats are the profile's.
 */
struct efcl {
	const struct efcl_ops *ops;
	struct efcl_config config;
	struct efcl_user user;
	void *arg;
	struct efcl_stats stats;
	struct diagnosis diagnosis;
	bool connected; /* false until the first efcl_connect() */
};

/* receive(), transmit() and deadline() are called only while connected. */
struct efcl_ops {
	size_t size; /* of the profile's struct, zeroed for init() but for its first member */
	void (*init)(struct efcl *efcl, usec now);
	void (*release)(struct efcl *efcl); /* frees what the struct points to; may be NULL */
	void (*connect)(struct efcl *efcl, usec now);
	void (*restart)(struct efcl *efcl, usec now);
	void (*peer_stopping)(struct efcl *efcl); /* may be NULL */
	void (*receive)(struct efcl *efcl, const uint8_t *buf, size_t len, usec now);
	size_t (*transmit)(struct efcl *efcl, uint8_t *buf, usec now);
	usec (*deadline)(const struct efcl *efcl);
	/* Fills in the stats that are worked out when asked for; may be NULL. */
	void (*stats)(const struct efcl *efcl, struct efcl_stats *stats);
};

extern const struct efcl_ops adaptive_ops;
extern const struct efcl_ops classic_ops;

/* A profile reaches its user through these alone. */
size_t efcl_fill(struct efcl *efcl, uint8_t *buf, size_t room, usec now);
void efcl_deliver(struct efcl *efcl, const uint8_t *buf, size_t len, usec now);
/* Drops an UP if the link is up already, and a DOWN if it is not. After START it is not up. */
void efcl_report(struct efcl *efcl, enum efcl_event event, const char *why);

#endif
