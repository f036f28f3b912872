#include "chiod/link/links.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "chiod/link/concentrator.h"
#include "common/link/tcp/address.h"
#include "common/link/tcp/listener.h"
#include "common/loop.h"
#include "common/xalloc.h"

#define SAMPLE_TIME SEC /* of goodput */

struct door {
	LIST_ENTRY(door) entry;
	char *address;
	struct listener *listener; /* NULL while it makes way for a prepared one */
	bool prepared;             /* and not yet committed */
};

static LIST_HEAD(, door) doors = LIST_HEAD_INITIALIZER(doors);
static const struct chiod_config *current;
static struct event *sample_timer;

static const char *place(const struct link_config *link)
{
	return link->kind == LINK_DEVICE ? link->device : link->addresses[0];
}

static const struct link_config *configured(const struct chiod_config *config, const char *where)
{
	for (size_t i = 0; i < config->link_count; i++)
		if (strcmp(place(&config->links[i]), where) == 0)
			return &config->links[i];
	return NULL;
}

/* 0 if a link's folder has a key for that name, or else an error number. */
static int find_key(const struct link_config *link, const char *name)
{
	char *path = xasprintf("%s/%s.key", link->key_dir, name);
	int error = access(path, F_OK) == 0 ? 0 : errno;

	free(path);
	return error;
}

static bool has_key(const char *name)
{
	for (size_t i = 0; i < current->link_count; i++)
		if (current->links[i].key_dir != NULL && find_key(&current->links[i], name) == 0)
			return true;
	return false;
}

static bool keyed(const struct link_config *link)
{
	return link->kind == LINK_LISTEN && !link->insecure;
}

/* Makes way for a name on a new link, or returns why not. */
static const char *claim(const char *name, const struct link_config *link)
{
	struct concentrator *holder = concentrator_find(name);

	if (!keyed(link) && has_key(name))
		return "that name has a key here, so it is taken only on a link that checks it";
	if (holder == NULL)
		return NULL;
	/* One that has proved its name takes it from one that came before there was a key. */
	if (trunk_up(concentrator_trunk(holder)) &&
	    (!keyed(link) || keyed(link_config(concentrator_link(holder)))))
		return "a concentrator of that name is already connected";
	if (link_config(concentrator_link(holder))->kind == LINK_DEVICE)
		trunk_restart(concentrator_trunk(holder), "has moved to another link");
	else
		concentrator_destroy(holder);
	return NULL;
}

static const char *vouch(struct concentrator *dcc, const char *name)
{
	return claim(name, link_config(concentrator_link(dcc)));
}

/* At the limit, one that has left for good is forgotten. */
static bool make_room(void)
{
	struct concentrator *spare = NULL;
	size_t count = 0;

	for (struct concentrator *dcc = concentrator_next(NULL); dcc != NULL;
	     dcc = concentrator_next(dcc)) {
		count++;
		if (link_config(concentrator_link(dcc))->kind == LINK_LISTEN &&
		    trunk_mux(concentrator_trunk(dcc)) == NULL && spare == NULL)
			spare = dcc;
	}
	if (count >= CONCENTRATORS_MAX && spare != NULL)
		concentrator_destroy(spare);
	return count < CONCENTRATORS_MAX || spare != NULL;
}

/* A DCC that fails over between two of this host's addresses keeps its calls. */
static bool may_resume(struct concentrator *dcc, const struct link_config *link)
{
	const struct link_config *old = link_config(concentrator_link(dcc));

	if (old->kind != LINK_LISTEN || keyed(old) != keyed(link))
		return false;
	if (!keyed(link) && has_key(concentrator_name(dcc)))
		return false;
	if (strcmp(place(old), place(link)) == 0)
		return true;
	return !trunk_up(concentrator_trunk(dcc)) && link_reconfigure(concentrator_link(dcc), link);
}

static struct link *admit(void *arg, const char *name, const struct link_config *link,
			  const char **why)
{
	struct concentrator *dcc = concentrator_find(name);

	if (dcc != NULL && may_resume(dcc, link))
		return concentrator_link(dcc);
	if ((*why = claim(name, link)) != NULL)
		return NULL;
	if (!make_room()) {
		*why = "the host has 1024 concentrators, which is the limit";
		return NULL;
	}
	return concentrator_link(concentrator_create(link, name, NULL));
}

static struct door *find_door(const char *address)
{
	struct door *door;

	LIST_FOREACH(door, &doors, entry)
		if (strcmp(door->address, address) == 0)
			break;
	return door;
}

static void close_door(struct door *door)
{
	LIST_REMOVE(door, entry);
	if (door->listener != NULL)
		listener_destroy(door->listener);
	free(door->address);
	free(door);
}

static struct address address_of(const char *text)
{
	struct address address = {0};
	const char *why;

	address_parse(text, &address, &why);
	return address;
}

/* An address that is being given up may overlap the new one, as 127.0.0.1 does 0.0.0.0. */
static void make_way(const struct chiod_config *config, const struct link_config *link)
{
	struct address new = address_of(place(link));
	struct door *door;

	LIST_FOREACH(door, &doors, entry) {
		struct address old = address_of(door->address);

		if (door->listener != NULL && configured(config, door->address) == NULL &&
		    strcmp(old.port, new.port) == 0) {
			listener_destroy(door->listener);
			door->listener = NULL;
		}
	}
}

bool links_prepare(const struct chiod_config *config)
{
	for (size_t i = 0; i < config->link_count; i++) {
		const struct link_config *link = &config->links[i];
		struct listener *listener;
		struct door *door;

		if (link->kind != LINK_LISTEN || find_door(place(link)) != NULL)
			continue;
		make_way(config, link);
		listener = listener_create(link, admit, NULL);
		if (listener == NULL) {
			links_abandon();
			return false;
		}
		door = xmalloc(sizeof(*door));
		*door = (struct door){
			.address = xstrdup(place(link)), .listener = listener, .prepared = true};
		LIST_INSERT_HEAD(&doors, door, entry);
	}
	return true;
}

void links_abandon(void)
{
	struct door *door, *next;

	LIST_FOREACH_SAFE(door, &doors, entry, next)
		if (door->prepared)
			close_door(door);
	LIST_FOREACH_SAFE(door, &doors, entry, next) {
		if (door->listener == NULL)
			door->listener =
				listener_create(configured(current, door->address), admit, NULL);
		if (door->listener == NULL)
			close_door(door);
	}
}

static bool has_device(const char *device)
{
	for (struct concentrator *dcc = concentrator_next(NULL); dcc != NULL;
	     dcc = concentrator_next(dcc))
		if (strcmp(place(link_config(concentrator_link(dcc))), device) == 0)
			return true;
	return false;
}

static void on_sample(evutil_socket_t fd, short what, void *arg)
{
	concentrator_sample_all();
	loop_at(sample_timer, loop_now() + SAMPLE_TIME);
}

/* The link that takes over a concentrator: its own, or a wildcard that covers its address. */
static const struct link_config *heir(const struct link_config *old)
{
	const struct link_config *link = configured(current, place(old));
	struct address address;
	char *wildcard;

	if (link != NULL || old->kind != LINK_LISTEN)
		return link;
	address = address_of(place(old));
	wildcard = xasprintf("%s:%s", place(old)[0] == '[' ? "[::]" : "0.0.0.0", address.port);
	link = configured(current, wildcard);
	free(wildcard);
	return link;
}

/* A changed key only makes it dial again. Without one it can't return, so its calls must end. */
static bool carry_over(struct concentrator *dcc)
{
	const struct link_config *link = heir(link_config(concentrator_link(dcc)));

	return link != NULL && !(keyed(link) && find_key(link, concentrator_name(dcc)) == ENOENT) &&
	       link_reconfigure(concentrator_link(dcc), link);
}

void links_commit(const struct chiod_config *config)
{
	const struct link_config *link;
	struct door *door, *next_door;

	current = config;
	LIST_FOREACH_SAFE(door, &doors, entry, next_door) {
		door->prepared = false;
		if ((link = configured(config, door->address)) != NULL)
			listener_reconfigure(door->listener, link);
		else
			close_door(door);
	}
	for (struct concentrator *dcc = concentrator_next(NULL), *next; dcc != NULL; dcc = next) {
		next = concentrator_next(dcc);
		if (!carry_over(dcc))
			concentrator_destroy(dcc);
	}
	for (link = config->links; link < config->links + config->link_count; link++)
		if (link->kind == LINK_DEVICE && !has_device(link->device))
			concentrator_create(link, NULL, vouch);
	if (sample_timer == NULL) {
		sample_timer = loop_timer(on_sample, NULL);
		loop_soon(sample_timer);
	}
}

void links_finish(void)
{
	struct door *door, *next;
	struct concentrator *dcc;

	LIST_FOREACH_SAFE(door, &doors, entry, next)
		close_door(door);
	while ((dcc = concentrator_next(NULL)) != NULL)
		concentrator_destroy(dcc);
	loop_free(&sample_timer);
}
