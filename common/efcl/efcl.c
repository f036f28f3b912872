#include "common/efcl/efcl.h"

#include <stdlib.h>
#include <sys/param.h>

#include "common/efcl/profile.h"
#include "common/xalloc.h"

static const struct {
	const char *name;
	const struct efcl_ops *ops;
} profiles[] = {
	[EFCL_ADAPTIVE] = {"adaptive", &adaptive_ops},
	[EFCL_CLASSIC] = {"classic", &classic_ops},
};

const char *efcl_profile_name(enum efcl_profile profile)
{
	return profiles[profile].name;
}

struct efcl *efcl_create(const struct efcl_config *config, const struct efcl_user *user, void *arg,
			 usec now)
{
	const struct efcl_ops *ops = profiles[config->profile].ops;
	struct efcl *efcl = xcalloc(1, ops->size);

	efcl->ops = ops;
	efcl->config = *config;
	efcl->user = *user;
	efcl->arg = arg;
	diagnosis_stop(&efcl->diagnosis);
	ops->init(efcl, now);
	return efcl;
}

void efcl_destroy(struct efcl *efcl)
{
	if (efcl != NULL && efcl->ops->release != NULL)
		efcl->ops->release(efcl);
	free(efcl);
}

void efcl_set_rate(struct efcl *efcl, uint32_t rate)
{
	efcl->config.rate = rate;
}

void efcl_connect(struct efcl *efcl, usec now)
{
	efcl->connected = true;
	diagnosis_start(&efcl->diagnosis, &efcl->config, now);
	efcl->ops->connect(efcl, now);
}

void efcl_disconnect(struct efcl *efcl, const char *why, usec now)
{
	efcl->connected = false;
	efcl_report(efcl, EFCL_DOWN, why);
}

void efcl_restart(struct efcl *efcl, usec now)
{
	efcl->ops->restart(efcl, now);
}

void efcl_peer_stopping(struct efcl *efcl)
{
	if (efcl->ops->peer_stopping != NULL)
		efcl->ops->peer_stopping(efcl);
}

void efcl_receive(struct efcl *efcl, const uint8_t *buf, size_t len, usec now)
{
	if (!efcl->connected)
		return;
	efcl->stats.wire_received += len;
	diagnosis_hear(&efcl->diagnosis, buf, len);
	efcl->ops->receive(efcl, buf, len, now);
}

/* Listens to the wire for as long as the link is not up, and reports what it makes of it. */
static void diagnose(struct efcl *efcl, usec now)
{
	const char *hint;

	/* On a console, text and silence are no fault. */
	if (efcl->stats.up || efcl->config.console != NULL)
		diagnosis_stop(&efcl->diagnosis);
	else if (diagnosis_deadline(&efcl->diagnosis) == NEVER)
		diagnosis_start(&efcl->diagnosis, &efcl->config, now);
	else if ((hint = diagnosis_conclude(&efcl->diagnosis, now)) != NULL)
		efcl_report(efcl, EFCL_HINT, hint);
}

size_t efcl_transmit(struct efcl *efcl, uint8_t buf[EFCL_TRANSMIT_ROOM], usec now)
{
	size_t len;

	if (!efcl->connected)
		return 0;
	len = efcl->ops->transmit(efcl, buf, now);
	efcl->stats.wire_sent += len;
	diagnose(efcl, now);
	return len;
}

usec efcl_deadline(const struct efcl *efcl)
{
	if (!efcl->connected)
		return NEVER;

	usec deadline = efcl->ops->deadline(efcl);

	return MIN(deadline, diagnosis_deadline(&efcl->diagnosis));
}

void efcl_stats(const struct efcl *efcl, struct efcl_stats *stats)
{
	*stats = efcl->stats;
	if (efcl->ops->stats != NULL)
		efcl->ops->stats(efcl, stats);
}
