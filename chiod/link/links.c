#include "chiod/link/links.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "chiod/link/concentrator.h"
#include "common/link/tcp/address.h"
#include "common/link/tcp/listener.h"
#include "common/log.h"
#include "common/loop.h"
#include "common/xalloc.h"

#define SAMPLE_TIME SEC /* how often goodput is measured */
/* A concentrator that has calls keeps its place for this long after its link goes down. */
#define CALLS_KEPT_TIME (3600 * SEC)

/* An address that chiod listens on. */
struct binding {
	LIST_ENTRY(binding) entry;
	char *address;
	struct listener *listener; /* NULL while it is closed to free its port for a new one */
	bool prepared;             /* opened by links_prepare(), and not committed yet */
};

static LIST_HEAD(, binding) bindings = LIST_HEAD_INITIALIZER(bindings);
static const struct chiod_config *current;
static struct event *sample_timer;

static const char *link_location(const struct link_config *link)
{
	return link->kind == LINK_DEVICE ? link->device : link->addresses[0];
}

static const struct link_config *find_link(const struct chiod_config *config, const char *where)
{
	for (size_t i = 0; i < config->link_count; i++)
		if (strcmp(link_location(&config->links[i]), where) == 0)
			return &config->links[i];
	return NULL;
}

/* Returns 0 if the link's `key_dir` has a key for `name`, or else an errno value. */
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

static bool checks_keys(const struct link_config *link)
{
	return link->key_dir != NULL;
}

/*
 * Frees `name` for a concentrator on `link`, by ending the session of any other that has it.
 * Returns NULL on success, or else the reason why the name can't be used.
 */
static const char *claim_name(const char *name, const struct link_config *link)
{
	struct concentrator *holder = concentrator_find(name);

	if (!checks_keys(link) && has_key(name))
		return "that name has a key here, so it can be used only on a link that checks "
		       "keys";
	if (holder == NULL)
		return NULL;
	/* A connected holder keeps the name, unless only the newcomer has shown a key for it. */
	if (trunk_up(concentrator_trunk(holder)) &&
	    (!checks_keys(link) || checks_keys(link_config(concentrator_link(holder)))))
		return "a concentrator of that name is already connected";
	if (link_config(concentrator_link(holder))->kind == LINK_DEVICE)
		trunk_restart(concentrator_trunk(holder), "has moved to another link");
	else
		concentrator_destroy(holder);
	return NULL;
}

static const char *authorize_name(struct concentrator *dcc, const char *name)
{
	return claim_name(name, link_config(concentrator_link(dcc)));
}

/*
 * Returns the concentrator whose place can best be given to another, or NULL. That is one with no
 * session, or else the one that has been away for longest.
 */
static struct concentrator *least_missed(void)
{
	struct concentrator *best = NULL;
	usec longest = 0;

	for (struct concentrator *dcc = concentrator_next(NULL); dcc != NULL;
	     dcc = concentrator_next(dcc)) {
		usec absence = concentrator_absence(dcc);

		if (link_config(concentrator_link(dcc))->kind != LINK_LISTEN)
			continue;
		if (trunk_mux(concentrator_trunk(dcc)) == NULL)
			return dcc;
		if (absence > longest &&
		    (absence > CALLS_KEPT_TIME || concentrator_state(dcc).calls == 0)) {
			best = dcc;
			longest = absence;
		}
	}
	return best;
}

/* Returns whether another concentrator fits. At CONCENTRATORS_MAX, frees one that has gone. */
static bool make_room(void)
{
	struct concentrator *dcc;
	size_t count = 0;

	for (dcc = concentrator_next(NULL); dcc != NULL; dcc = concentrator_next(dcc))
		count++;
	if (count < CONCENTRATORS_MAX)
		return true;
	if ((dcc = least_missed()) == NULL)
		return false;
	concentrator_destroy(dcc);
	return true;
}

/* Whether `dcc` can keep its calls on `link`, which may be another of this host's addresses. */
static bool may_resume(struct concentrator *dcc, const struct link_config *link)
{
	const struct link_config *old = link_config(concentrator_link(dcc));

	if (old->kind != LINK_LISTEN || checks_keys(old) != checks_keys(link))
		return false;
	if (!checks_keys(link) && has_key(concentrator_name(dcc)))
		return false;
	if (strcmp(link_location(old), link_location(link)) == 0)
		return true;
	return !trunk_up(concentrator_trunk(dcc)) && link_reconfigure(concentrator_link(dcc), link);
}

static struct link *admit(void *arg, const char *name, const struct link_config *link,
			  const char **why)
{
	struct concentrator *dcc = concentrator_find(name);

	if (dcc != NULL && may_resume(dcc, link))
		return concentrator_link(dcc);
	if ((*why = claim_name(name, link)) != NULL)
		return NULL;
	if (!make_room()) {
		*why = "the host has 1024 concentrators, which is the limit";
		return NULL;
	}
	return concentrator_link(concentrator_create(link, name, NULL));
}

static struct binding *find_binding(const char *address)
{
	struct binding *binding;

	LIST_FOREACH(binding, &bindings, entry)
		if (strcmp(binding->address, address) == 0)
			break;
	return binding;
}

static void close_binding(struct binding *binding)
{
	LIST_REMOVE(binding, entry);
	if (binding->listener != NULL)
		listener_destroy(binding->listener);
	free(binding->address);
	free(binding);
}

static struct address address_of(const char *text)
{
	struct address address = {0};
	const char *why;

	address_parse(text, &address, &why);
	return address;
}

/*
 * Closes the listeners that `config` drops and that use the same port as `link`. Their addresses
 * may overlap, as 127.0.0.1 and 0.0.0.0 do, and then bind() would fail.
 */
static void close_overlapping(const struct chiod_config *config, const struct link_config *link)
{
	struct address new = address_of(link_location(link));
	struct binding *binding;

	LIST_FOREACH(binding, &bindings, entry) {
		struct address old = address_of(binding->address);

		if (binding->listener != NULL && find_link(config, binding->address) == NULL &&
		    strcmp(old.port, new.port) == 0) {
			listener_destroy(binding->listener);
			binding->listener = NULL;
		}
	}
}

bool links_prepare(const struct chiod_config *config)
{
	for (size_t i = 0; i < config->link_count; i++) {
		const struct link_config *link = &config->links[i];
		struct listener *listener;
		struct binding *binding;

		if (link->kind != LINK_LISTEN || find_binding(link_location(link)) != NULL)
			continue;
		close_overlapping(config, link);
		listener = listener_create(link, admit, NULL);
		if (listener == NULL) {
			links_abandon();
			return false;
		}
		binding = xmalloc(sizeof(*binding));
		*binding = (struct binding){.address = xstrdup(link_location(link)),
					    .listener = listener,
					    .prepared = true};
		LIST_INSERT_HEAD(&bindings, binding, entry);
	}
	return true;
}

void links_abandon(void)
{
	struct binding *binding, *next;

	LIST_FOREACH_SAFE(binding, &bindings, entry, next)
		if (binding->prepared)
			close_binding(binding);
	LIST_FOREACH_SAFE(binding, &bindings, entry, next) {
		if (binding->listener == NULL)
			binding->listener =
				listener_create(find_link(current, binding->address), admit, NULL);
		if (binding->listener == NULL)
			close_binding(binding);
	}
}

static bool has_device(const char *device)
{
	for (struct concentrator *dcc = concentrator_next(NULL); dcc != NULL;
	     dcc = concentrator_next(dcc))
		if (strcmp(link_location(link_config(concentrator_link(dcc))), device) == 0)
			return true;
	return false;
}

static void on_sample(evutil_socket_t fd, short what, void *arg)
{
	concentrator_sample_all();
	loop_at(sample_timer, loop_now() + SAMPLE_TIME);
}

/*
 * Returns the link in the new config that replaces `old`: the one with the same address or
 * device, or else a wildcard address with the same port. Returns NULL if there is neither.
 */
static const struct link_config *replacement_link(const struct link_config *old)
{
	const struct link_config *link = find_link(current, link_location(old));
	struct address address;
	char *wildcard;

	if (link != NULL || old->kind != LINK_LISTEN)
		return link;
	address = address_of(link_location(old));
	wildcard =
		xasprintf("%s:%s", link_location(old)[0] == '[' ? "[::]" : "0.0.0.0", address.port);
	link = find_link(current, wildcard);
	free(wildcard);
	return link;
}

/*
 * A concentrator that took its name before the name had a key may stay. But it must not get what
 * `allow` means for the holder of that key.
 */
static bool is_allowed_without_its_key(struct concentrator *dcc, const struct link_config *link)
{
	const char *name = concentrator_name(dcc);

	if (checks_keys(link) || !has_key(name) ||
	    allow_is_empty(chiod_config_allow(current, name)))
		return false;
	log_warn("concentrator %s is disconnected: its name now has a key and is in `allow`, but "
		 "its link checks no keys",
		 name);
	return true;
}

/*
 * Moves `dcc` to the new config, or returns false if it must be disconnected. If its key has
 * changed, one on TCP only has to dial again. If its key is gone, it can't return, so its calls
 * must end.
 */
static bool reconfigure_concentrator(struct concentrator *dcc)
{
	const struct link_config *link = replacement_link(link_config(concentrator_link(dcc)));

	return link != NULL && !is_allowed_without_its_key(dcc, link) &&
	       !(link->kind == LINK_LISTEN && checks_keys(link) &&
		 find_key(link, concentrator_name(dcc)) == ENOENT) &&
	       link_reconfigure(concentrator_link(dcc), link);
}

void links_commit(const struct chiod_config *config)
{
	const struct link_config *link;
	struct binding *binding, *next_binding;

	current = config;
	LIST_FOREACH_SAFE(binding, &bindings, entry, next_binding) {
		binding->prepared = false;
		if ((link = find_link(config, binding->address)) != NULL)
			listener_reconfigure(binding->listener, link);
		else
			close_binding(binding);
	}
	for (struct concentrator *dcc = concentrator_next(NULL), *next; dcc != NULL; dcc = next) {
		next = concentrator_next(dcc);
		if (!reconfigure_concentrator(dcc))
			concentrator_destroy(dcc);
	}
	for (link = config->links; link < config->links + config->link_count; link++)
		if (link->kind == LINK_DEVICE && !has_device(link->device))
			concentrator_create(link, NULL, authorize_name);
	if (sample_timer == NULL) {
		sample_timer = loop_timer(on_sample, NULL);
		loop_soon(sample_timer);
	}
}

void links_finish(void)
{
	struct binding *binding, *next;
	struct concentrator *dcc;

	LIST_FOREACH_SAFE(binding, &bindings, entry, next)
		close_binding(binding);
	while ((dcc = concentrator_next(NULL)) != NULL)
		concentrator_destroy(dcc);
	loop_free(&sample_timer);
}
