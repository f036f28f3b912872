/*
 * A concentrator (DCC) as the host sees it. It owns the trunk to the DCC, connects a line to
 * each port that the DCC announces, and matches the DCC's answers to the orders sent to it.
 */
#ifndef CHIOD_LINK_CONCENTRATOR_H
#define CHIOD_LINK_CONCENTRATOR_H

#include <bsd/sys/queue.h>

#include "chiod/config.h"
#include "common/link/trunk.h"

#define ORDERS_MAX 64 /* the most orders that one concentrator may have unanswered */

struct concentrator;

/*
 * Receives an order's answer. It is called with `kind` "row" any number of times, and then once
 * with "done" or "failed". `words` come from the DCC unchecked, and end with NULL.
 */
typedef void order_answer_fn(void *arg, const char *kind, char **words);

/* An order to a DCC's control task. It starts zeroed, and only concentrator.c writes it. */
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

/* Returns NULL if `dcc` may use `name`, or else the reason for refusing it. */
typedef const char *concentrator_authorize_fn(struct concentrator *dcc, const char *name);

/*
 * For a TCP link, pass the DCC's `name` and no `authorize`. For a serial link, the name isn't
 * known until the DCC's greeting, so pass NULL and an `authorize` to check it then.
 */
struct concentrator *concentrator_create(const struct link_config *config, const char *name,
					 concentrator_authorize_fn *authorize);
void concentrator_destroy(struct concentrator *dcc);

/*
 * Sets the config whose `allow` applies, at start and at each reload. A concentrator that has used
 * its permissions, and now has fewer, loses its session. The old config must still be valid.
 */
void concentrator_configure_all(const struct chiod_config *config);

/* Iterates over all of them. Pass NULL to get the first; NULL is returned after the last. */
struct concentrator *concentrator_next(struct concentrator *dcc);
/* Returns NULL if none has that name. */
struct concentrator *concentrator_find(const char *name);
/* Whether the concentrator in `line_name` is up, and so is known not to have that port. */
bool concentrator_lacks_port(const char *line_name);

/* Returns "" for a serial link that has no session. */
const char *concentrator_name(const struct concentrator *dcc);
struct trunk *concentrator_trunk(const struct concentrator *dcc);
struct link *concentrator_link(const struct concentrator *dcc);
/* Whether the DCC answers and has listed its ports. Once it is up, all its lines exist. */
bool concentrator_up(const struct concentrator *dcc);
/* How long its link has been down, to within a sample's time. It is 0 only if the link is up. */
usec concentrator_absence(const struct concentrator *dcc);
struct concentrator_state concentrator_state(const struct concentrator *dcc);
/* Measures every concentrator's goodput over the time since the last call. */
void concentrator_sample_all(void);

/* Sends an order to `dcc`, which must be up. Returns false if ORDERS_MAX are unanswered. */
bool concentrator_order(struct concentrator *dcc, struct order *order, const char *text,
			order_answer_fn *answer, void *arg);
/* Stops waiting for the answer, if one is awaited. The DCC still carries the order out. */
void concentrator_cancel(struct order *order);

#endif
