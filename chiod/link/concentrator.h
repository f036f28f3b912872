/* A DCC as the host sees it: its trunk, its ports' lines, and the orders that it has been given. */
#ifndef CHIOD_LINK_CONCENTRATOR_H
#define CHIOD_LINK_CONCENTRATOR_H

#include <bsd/sys/queue.h>

#include "common/link/trunk.h"

#define ORDERS_MAX 64 /* unanswered, for one concentrator */

struct concentrator;

/* `kind` is "row" any number of times, then "done" or "failed". The words are the DCC's. */
typedef void order_answer_fn(void *arg, const char *kind, char **words);

/* An order to the control task. It is zeroed to begin with, and concentrator.c keeps it. */
struct order {
	LIST_ENTRY(order) entry;
	struct concentrator *concentrator; /* NULL unless an answer is awaited */
	unsigned id;
	order_answer_fn *answer;
	void *arg;
};

struct concentrator_state {
	size_t ports, calls;
	uint64_t goodput_in, goodput_out; /* bytes a second */
};

/*
 * `name` is NULL for a device, whose DCC says who it is. `vouch` is then asked
 * whether it may be that, and returns NULL or the reason why not.
 */
struct concentrator *concentrator_create(const struct link_config *config, const char *name,
					 const char *(*vouch)(struct concentrator *,
							      const char *name));
void concentrator_destroy(struct concentrator *dcc);

/* NULL gives the first, and follows the last. */
struct concentrator *concentrator_next(struct concentrator *dcc);
struct concentrator *concentrator_find(const char *name);
/* Whether a line's concentrator is up, has listed its ports, and has no such port. */
bool concentrator_lacks(const char *line_name);

/* "" for a device that has no session. */
const char *concentrator_name(const struct concentrator *dcc);
struct trunk *concentrator_trunk(const struct concentrator *dcc);
struct link *concentrator_link(const struct concentrator *dcc);
bool concentrator_up(const struct concentrator *dcc);
struct concentrator_state concentrator_state(const struct concentrator *dcc);
/* Brings every concentrator's goodput up to date. */
void concentrator_sample_all(void);

/* The concentrator must be up. Returns false if it has ORDERS_MAX to answer. */
bool concentrator_order(struct concentrator *dcc, struct order *order, const char *text,
			order_answer_fn *answer, void *arg);
void concentrator_cancel(struct order *order);

#endif
