#include "common/link/trunk.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include <bsd/string.h>

#include "common/log.h"
#include "common/loop.h"
#include "common/name.h"
#include "common/words.h"
#include "common/xalloc.h"

/* How long to wait before restarting after a refusal or a protocol error, so as not to spin. */
#define RESTART_DELAY (2 * SEC)

enum trunk_state {
	TRUNK_GREETING,
	TRUNK_SESSION,
	TRUNK_OVER, /* until the next EFCL_START */
};

struct trunk {
	const struct trunk_user *user;
	void *arg;
	bool host;
	char name[NAME_SIZE]; /* the concentrator's; "" for a device at the host */
	unsigned features;    /* those that both ends have */
	struct link *link;
	struct mux *mux; /* NULL until the first EFCL_START */
	enum trunk_state state;
	bool leaving;
	struct event *retry;
};

static const char *label(const struct trunk *t)
{
	return t->host && t->name[0] != '\0' ? t->name : link_where(t->link);
}

static void end_session(struct trunk *t, const char *why)
{
	if (t->state == TRUNK_SESSION)
		t->user->end(t->arg, why);
	t->state = TRUNK_OVER;
}

static void on_retry(evutil_socket_t fd, short what, void *arg)
{
	link_restart(((struct trunk *)arg)->link);
}

static void give_up(struct trunk *t, const char *why)
{
	end_session(t, why);
	loop_at(t->retry, loop_now() + RESTART_DELAY);
}

static void refuse(struct trunk *t, const char *why)
{
	log_warn("link %s: refused: %s", label(t), why);
	mux_say(t->mux, "refuse %s", why);
	t->state = TRUNK_OVER;
}

/* We speak only version 1. Every peer supports that, so any version will do. */
static void on_hello(struct trunk *t, int count, char **words)
{
	const char *name = t->host && count > 3 ? words[3] : "", *why;
	unsigned version, features;

	if (count < 3 || !word_number(words[1], 1, UINT_MAX, &version)) {
		refuse(t, "the greeting has no version");
	} else if (t->host && !name_valid(name)) {
		refuse(t, "a concentrator's name is " NAME_RULE);
	} else if (t->host && t->name[0] != '\0' && strcmp(name, t->name) != 0) {
		refuse(t, "the greeting names another concentrator than the one that connected");
	} else {
		t->state = TRUNK_SESSION;
		t->features =
			word_number(words[2], 0, UINT_MAX, &features) ? features & MUX_FEATURES : 0;
		if ((why = t->user->begin(t->arg, name)) != NULL)
			refuse(t, why);
		else if (t->host)
			mux_say(t->mux, "hello %d %u", MUX_VERSION, t->features);
	}
}

static void on_refusal(struct trunk *t, char **words)
{
	char why[MUX_MESSAGE_MAX] = "";

	while (*++words != NULL) {
		strlcat(why, " ", sizeof(why));
		strlcat(why, *words, sizeof(why));
	}
	log_warn("link %s: the other end refused the link:%s", label(t), why);
	give_up(t, "has refused the link");
}

static void on_goodbye(struct trunk *t)
{
	link_peer_stopping(t->link);
	end_session(t, "has stopped");
}

static void on_message(void *arg, int count, char **words)
{
	struct trunk *t = arg;

	if (t->state == TRUNK_OVER || t->leaving)
		return;
	if (strcmp(words[0], "refuse") == 0)
		on_refusal(t, words);
	else if (strcmp(words[0], "bye") == 0)
		on_goodbye(t);
	else if (t->state == TRUNK_SESSION)
		t->user->message(t->arg, count, words);
	else if (strcmp(words[0], "hello") == 0)
		on_hello(t, count, words);
}

static void on_fault(void *arg, const char *why, bool fatal)
{
	struct trunk *t = arg;

	if (!fatal) {
		log_warn("link %s: the multiplexer is out of step, and characters may be lost: %s",
			 label(t), why);
		return;
	}
	log_warn("link %s: protocol error from the other end: %s; restarting the link", label(t),
		 why);
	give_up(t, "has broken the protocol");
}

static void on_wake(void *arg)
{
	link_kick(((struct trunk *)arg)->link);
}

static void on_event(void *arg, enum efcl_event event, const char *why)
{
	static const struct mux_user user = {on_wake, on_message, on_fault};
	struct trunk *t = arg;

	if (event != EFCL_START)
		return;
	end_session(t, "has restarted");
	loop_at(t->retry, NEVER);
	mux_destroy(t->mux);
	t->mux = mux_create(&(struct mux_config){t->host, !trunk_replays(t), link_rate(t->link)},
			    &user, t);
	t->state = TRUNK_GREETING;
	if (!t->host)
		mux_say(t->mux, "hello %d %u %s", MUX_VERSION, MUX_FEATURES, t->name);
}

static size_t on_fill(void *arg, uint8_t *buf, size_t room, usec now)
{
	return mux_fill(((struct trunk *)arg)->mux, buf, room);
}

static void on_deliver(void *arg, const uint8_t *buf, size_t len, usec now)
{
	struct trunk *t = arg;
	struct efcl_stats stats;

	link_stats(t->link, &stats);
	mux_set_time(t->mux, now, stats.round_trip);
	mux_deliver(t->mux, buf, len);
}

struct trunk *trunk_create(const struct link_config *config, bool host, const char *name,
			   const struct trunk_user *user, void *arg)
{
	static const struct efcl_user efcl_user = {on_fill, on_deliver, on_event};
	struct trunk *t = xcalloc(1, sizeof(*t));

	t->user = user;
	t->arg = arg;
	t->host = host;
	t->state = TRUNK_OVER;
	strlcpy(t->name, name != NULL ? name : "", sizeof(t->name));
	t->retry = loop_timer(on_retry, t);
	t->link = link_create(config, host, name, &efcl_user, t);
	return t;
}

void trunk_destroy(struct trunk *t)
{
	if (t == NULL)
		return;
	end_session(t, "is no longer linked");
	link_destroy(t->link);
	mux_destroy(t->mux);
	loop_free(&t->retry);
	free(t);
}

struct link *trunk_link(const struct trunk *t)
{
	return t->link;
}

struct mux *trunk_mux(const struct trunk *t)
{
	return t->state == TRUNK_SESSION ? t->mux : NULL;
}

bool trunk_up(const struct trunk *t)
{
	struct efcl_stats stats;

	link_stats(t->link, &stats);
	return t->state == TRUNK_SESSION && stats.up;
}

unsigned trunk_features(const struct trunk *t)
{
	return t->features;
}

bool trunk_replays(const struct trunk *t)
{
	return link_config(t->link)->profile == EFCL_ADAPTIVE;
}

void trunk_restart(struct trunk *t, const char *why)
{
	end_session(t, why);
	link_restart(t->link);
}

void trunk_say_goodbye(struct trunk *t)
{
	t->leaving = true;
	if (t->state == TRUNK_SESSION)
		mux_say(t->mux, "bye");
}

bool trunk_quiet(const struct trunk *t)
{
	struct efcl_stats stats;

	link_stats(t->link, &stats);
	if (!trunk_up(t))
		return true;
	/* With compression, `unacknowledged` can't be mapped to a position in the mux's stream. */
	return (!stats.compressing || stats.unacknowledged == 0) &&
	       mux_messages_acked(t->mux, stats.unacknowledged);
}
