#include "dccd/uplink.h"

/* Both are compared with queue_weight(). Marks can still be added to a full uplink. */
#define UPLINK_FULL (64u << 10)
#define UPLINK_MAX (256u << 10)

void uplink_attach(struct uplink *uplink, struct mux *mux, unsigned number,
		   const struct channel_user *user, void *owner)
{
	uplink->channel = mux_attach(mux, number, user, owner, &uplink->input);
}

void uplink_detach(struct uplink *uplink)
{
	if (uplink->channel != NULL)
		channel_detach(uplink->channel);
	uplink->channel = NULL;
	queue_clear(&uplink->input);
}

bool uplink_full(const struct uplink *uplink)
{
	return queue_weight(&uplink->input) >= UPLINK_FULL;
}

bool uplink_at_limit(const struct uplink *uplink)
{
	return queue_weight(&uplink->input) >= UPLINK_MAX;
}

void uplink_put_mark(struct uplink *uplink, enum control code, uint32_t arg)
{
	queue_put_mark(&uplink->input, code, arg);
}

void uplink_release(struct uplink *uplink)
{
	if (uplink->channel != NULL && !uplink->held)
		channel_release(uplink->channel);
}

void uplink_hold(struct uplink *uplink, bool held)
{
	uplink->held = held;
	uplink_release(uplink);
}

bool uplink_return_tag(struct uplink *uplink)
{
	if (uplink_at_limit(uplink))
		return false;
	uplink_put_mark(uplink, CTL_TAG, 0);
	uplink_release(uplink);
	return true;
}

void uplink_hang_up(struct uplink *uplink, unsigned call_number)
{
	uplink_put_mark(uplink, CTL_HUP, 0);
	uplink_release(uplink);
	/*
	 * If the program has stopped reading, the HUP would wait for credit for ever. STUCK asks
	 * for it.
	 */
	if (uplink->channel != NULL &&
	    channel_credit(uplink->channel) < queue_weight(&uplink->input))
		uplink_signal(uplink, SIGNAL_STUCK, call_number);
}

void uplink_signal(struct uplink *uplink, enum signal_kind kind, uint32_t arg)
{
	if (uplink->channel != NULL)
		channel_signal(uplink->channel, kind, arg);
}

void uplink_offer(struct uplink *uplink, ssize_t room)
{
	if (uplink->channel != NULL)
		channel_offer(uplink->channel, room);
}
