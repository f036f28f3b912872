#include "common/efcl/profile.h"

size_t efcl_fill(struct efcl *efcl, uint8_t *buf, size_t room, usec now)
{
	size_t len = efcl->user.fill(efcl->arg, buf, room, now);

	efcl->stats.stream_sent += len;
	return len;
}

void efcl_deliver(struct efcl *efcl, const uint8_t *buf, size_t len, usec now)
{
	efcl->stats.stream_received += len;
	efcl->user.deliver(efcl->arg, buf, len, now);
}

void efcl_report(struct efcl *efcl, enum efcl_event event, const char *why)
{
	if ((event == EFCL_UP && efcl->stats.up) || (event == EFCL_DOWN && !efcl->stats.up))
		return;
	if (event == EFCL_FAULT)
		diagnosis_explained(&efcl->diagnosis);
	else if (event != EFCL_HINT)
		efcl->stats.up = event == EFCL_UP;
	efcl->user.event(efcl->arg, event, why);
}
