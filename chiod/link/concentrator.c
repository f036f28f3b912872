#include "chiod/link/concentrator.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <bsd/string.h>

#include "chiod/line/quota.h"
#include "chiod/line/registry.h"
#include "chiod/request/requests.h"
#include "common/log.h"
#include "common/loop.h"
#include "common/stream/stream.h"
#include "common/words.h"
#include "common/xalloc.h"

struct concentrator {
	TAILQ_ENTRY(concentrator) entry;
	char name[NAME_SIZE];
	concentrator_authorize_fn *authorize; /* NULL unless the link is serial */
	struct trunk *trunk;

	struct line **lines;       /* indexed by channel; NULL when there is no session */
	bool listed;               /* the DCC has announced all its ports */
	struct requests *requests; /* NULL until the session's first request */

	LIST_HEAD(, order) orders;
	unsigned last_order, unanswered;
	unsigned reset_order; /* the id of an order whose success restarts the link, or 0 */

	usec last_up; /* when it was created, or last found to be up */
	usec sampled; /* when `sample` was taken */
	struct efcl_stats sample;
	uint64_t goodput_in, goodput_out;
};

static TAILQ_HEAD(, concentrator) all = TAILQ_HEAD_INITIALIZER(all);
static const struct chiod_config *current;

static void drop_port(struct concentrator *dcc, unsigned channel)
{
	if (dcc->lines[channel] == NULL)
		return;
	line_disconnect(dcc->lines[channel]);
	dcc->lines[channel] = NULL;
	registry_sweep();
}

static void add_port(struct concentrator *dcc, unsigned channel, const char *port,
		     const struct port_info *info)
{
	char name[LINE_NAME_SIZE];
	struct line *line;

	if (!name_valid(port)) {
		log_warn("concentrator %s: port \"%s\" is ignored: a name must be " NAME_RULE,
			 dcc->name, port);
		return;
	}
	if (dcc->requests != NULL && channel >= STREAM_FIRST_CHANNEL) {
		log_warn("concentrator %s: port %s is ignored: its channel is one for streams",
			 dcc->name, port);
		return;
	}
	snprintf(name, sizeof(name), "%s/%.*s", dcc->name, NAME_LEN_MAX, port);
	if (quota_lines_full(name) && registry_find(name) == NULL) {
		log_warn("line %s is ignored: its concentrator has %d lines, which is the limit",
			 name, QUOTA_LINES_MAX);
		return;
	}
	line = registry_get(name);
	if (line == NULL) {
		log_warn("line %s is ignored: chiod has %d lines, which is the limit", name,
			 REGISTRY_MAX);
		return;
	}
	if (dcc->lines[channel] != line) {
		if (line->channel != NULL) {
			log_warn("concentrator %s: a second port named %s is ignored", dcc->name,
				 port);
			return;
		}
		drop_port(dcc, channel);
		dcc->lines[channel] = line;
		line_connect(line, dcc->trunk, channel);
	}
	line_describe(line, info);
}

/* A setting that is missing or invalid keeps its default. */
static struct port_info parse_port_info(char **words)
{
	struct port_info info = {.device = strcmp(words_find(words, "device", "0"), "1") == 0};
	const char *term = words_find(words, "term", "");

	word_real(words_find(words, "cps", ""), 0, UINT_MAX, &info.cps);
	word_number(words_find(words, "rows", ""), 0, USHRT_MAX, &info.rows);
	word_number(words_find(words, "cols", ""), 0, USHRT_MAX, &info.cols);
	if (name_valid(term))
		strlcpy(info.term, term, sizeof(info.term));
	return info;
}

static bool on_port(struct concentrator *dcc, int count, char **words)
{
	const char *first_word = words_find(words, "first", NULL);
	struct port_info info = parse_port_info(words);
	unsigned channel, first, ports;

	if (count < 3 || !word_number(words[1], 1, CHANNEL_COUNT - 1, &channel))
		return false;
	if (first_word == NULL) {
		add_port(dcc, channel, words[2], &info);
		return true;
	}
	if (!word_number(first_word, 0, INT_MAX, &first) ||
	    !word_number(words_find(words, "count", ""), 1, CHANNEL_COUNT - channel, &ports))
		return false;
	for (unsigned i = 0; i < ports; i++) {
		char name[MUX_MESSAGE_MAX];

		snprintf(name, sizeof(name), "%s%u", words[2], first + i);
		add_port(dcc, channel + i, name, &info);
	}
	return true;
}

static bool on_drop(struct concentrator *dcc, int count, char **words)
{
	unsigned channel;

	if (count < 2 || !word_number(words[1], 1, CHANNEL_COUNT - 1, &channel))
		return false;
	drop_port(dcc, channel);
	return true;
}

static bool on_listed(struct concentrator *dcc, int count, char **words)
{
	dcc->listed = true;
	registry_sweep();
	return true;
}

static bool on_answer(struct concentrator *dcc, int count, char **words)
{
	bool last = strcmp(words[0], "row") != 0;
	struct order *order;
	unsigned id;

	if (count < 2 || !word_number(words[1], 0, dcc->last_order, &id))
		return false;
	if (id == 0) /* line_hang_up() uses id 0, and needs no answer */
		return true;
	LIST_FOREACH(order, &dcc->orders, entry)
		if (order->id == id)
			break;
	if (order != NULL) {
		order->answer(order->arg, words[0], words + 2);
		if (last)
			concentrator_cancel(order);
	}
	if (last && dcc->unanswered > 0)
		dcc->unanswered--;
	if (id == dcc->reset_order && strcmp(words[0], "done") == 0)
		trunk_restart(dcc->trunk, "is reset");
	return true;
}

/* A DCC that makes requests must leave the streams' channels free of ports. */
static bool on_request(struct concentrator *dcc, int count, char **words)
{
	if (!(trunk_features(dcc->trunk) & FEATURE_REQUESTS))
		return false;
	if (dcc->requests == NULL) {
		for (unsigned channel = STREAM_FIRST_CHANNEL; channel < CHANNEL_COUNT; channel++)
			drop_port(dcc, channel);
		dcc->requests = requests_create(trunk_mux(dcc->trunk), dcc->name, dcc->lines);
	}
	return requests_message(dcc->requests, chiod_config_allow(current, dcc->name), count,
				words);
}

static void on_message(void *arg, int count, char **words)
{
	static const struct {
		const char *verb;
		bool (*run)(struct concentrator *dcc, int count, char **words);
	} messages[] = {
		{"port", on_port},  {"drop", on_drop},   {"listed", on_listed},
		{"row", on_answer}, {"done", on_answer}, {"failed", on_answer},
	};
	struct concentrator *dcc = arg;
	bool ok = !requests_know(words[0]) || on_request(dcc, count, words);

	for (size_t i = 0; i < NELEM(messages); i++)
		if (strcmp(messages[i].verb, words[0]) == 0)
			ok = messages[i].run(dcc, count, words);
	if (!ok)
		log_warn("concentrator %s: a malformed \"%s\" message is ignored", dcc->name,
			 words[0]);
}

static const char *on_begin(void *arg, const char *name)
{
	struct concentrator *dcc = arg;
	const char *proved = link_proved_name(concentrator_link(dcc)), *why;

	if (proved != NULL && strcmp(name, proved) != 0)
		return "the greeting names another concentrator than the one whose key was used";
	if (dcc->authorize != NULL && (why = dcc->authorize(dcc, name)) != NULL)
		return why;
	strlcpy(dcc->name, name, sizeof(dcc->name));
	dcc->lines = xcalloc(CHANNEL_COUNT, sizeof(struct line *));
	log_notice("concentrator %s is here, connected through %s", name,
		   link_where(concentrator_link(dcc)));
	return NULL;
}

static void on_end(void *arg, const char *why)
{
	struct concentrator *dcc = arg;
	struct order *order;

	log_notice("concentrator %s %s; its calls are over", dcc->name, why);
	if (dcc->requests != NULL)
		requests_destroy(dcc->requests);
	dcc->requests = NULL;
	for (unsigned channel = 1; channel < CHANNEL_COUNT; channel++)
		drop_port(dcc, channel);
	free(dcc->lines);
	dcc->lines = NULL;
	dcc->listed = false;
	while ((order = LIST_FIRST(&dcc->orders)) != NULL) {
		order->answer(order->arg, "failed",
			      (char *[]){"the", "concentrator", "has", "gone", NULL});
		concentrator_cancel(order);
	}
	dcc->last_order = dcc->unanswered = dcc->reset_order = 0;
	if (dcc->authorize != NULL)
		dcc->name[0] = '\0';
}

/* If `text` is the order to hang up one of the DCC's ports, returns that port's line. */
static struct line *line_to_hang_up(const struct concentrator *dcc, const char *text)
{
	static const char verb[] = "hangup ";
	char name[LINE_NAME_SIZE];
	const char *port;
	struct line *line;

	if (strncmp(text, verb, strlen(verb)) != 0 || !name_valid(port = text + strlen(verb)))
		return NULL;
	snprintf(name, sizeof(name), "%s/%.*s", dcc->name, NAME_LEN_MAX, port);
	line = registry_find(name);
	return line != NULL && line->channel != NULL ? line : NULL;
}

bool concentrator_order(struct concentrator *dcc, struct order *order, const char *text,
			order_answer_fn *answer, void *arg)
{
	struct line *line = line_to_hang_up(dcc, text);

	if (dcc->unanswered == ORDERS_MAX)
		return false;
	dcc->unanswered++;
	*order = (struct order){
		.concentrator = dcc, .id = ++dcc->last_order, .answer = answer, .arg = arg};
	LIST_INSERT_HEAD(&dcc->orders, order, entry);
	if (strcmp(text, "reset") == 0)
		dcc->reset_order = order->id;
	if (line != NULL)
		line_order_hang_up(line, order->id);
	else
		mux_say(trunk_mux(dcc->trunk), "do %u %s", order->id, text);
	return true;
}

void concentrator_cancel(struct order *order)
{
	if (order->concentrator != NULL)
		LIST_REMOVE(order, entry);
	order->concentrator = NULL;
}

struct concentrator *concentrator_create(const struct link_config *config, const char *name,
					 concentrator_authorize_fn *authorize)
{
	static const struct trunk_user user = {on_begin, on_end, on_message};
	struct concentrator *dcc = xcalloc(1, sizeof(*dcc));

	if (name != NULL)
		strlcpy(dcc->name, name, sizeof(dcc->name));
	dcc->authorize = authorize;
	dcc->last_up = dcc->sampled = loop_now();
	LIST_INIT(&dcc->orders);
	TAILQ_INSERT_TAIL(&all, dcc, entry);
	dcc->trunk = trunk_create(config, true, name, &user, dcc);
	return dcc;
}

void concentrator_destroy(struct concentrator *dcc)
{
	trunk_destroy(dcc->trunk);
	TAILQ_REMOVE(&all, dcc, entry);
	free(dcc);
}

void concentrator_configure_all(const struct chiod_config *config)
{
	struct concentrator *dcc;

	TAILQ_FOREACH(dcc, &all, entry)
		if (dcc->requests != NULL && requests_granted(dcc->requests) &&
		    !allow_covers(chiod_config_allow(config, dcc->name),
				  chiod_config_allow(current, dcc->name)))
			trunk_restart(dcc->trunk, "is no longer allowed all that it was");
	current = config;
	registry_set_port_check(concentrator_lacks_port);
}

struct concentrator *concentrator_next(struct concentrator *dcc)
{
	return dcc == NULL ? TAILQ_FIRST(&all) : TAILQ_NEXT(dcc, entry);
}

struct concentrator *concentrator_find(const char *name)
{
	struct concentrator *dcc;

	TAILQ_FOREACH(dcc, &all, entry)
		if (strcmp(dcc->name, name) == 0)
			break;
	return dcc;
}

bool concentrator_lacks_port(const char *line_name)
{
	const struct line *line = registry_find(line_name);
	const struct concentrator *dcc;
	char name[NAME_SIZE];

	snprintf(name, sizeof(name), "%.*s", (int)strcspn(line_name, "/"), line_name);
	dcc = concentrator_find(name);
	return dcc != NULL && concentrator_up(dcc) && (line == NULL || line->channel == NULL);
}

const char *concentrator_name(const struct concentrator *dcc)
{
	return dcc->name;
}

struct trunk *concentrator_trunk(const struct concentrator *dcc)
{
	return dcc->trunk;
}

struct link *concentrator_link(const struct concentrator *dcc)
{
	return trunk_link(dcc->trunk);
}

bool concentrator_up(const struct concentrator *dcc)
{
	return dcc->listed && trunk_up(dcc->trunk);
}

usec concentrator_absence(const struct concentrator *dcc)
{
	return trunk_up(dcc->trunk) ? 0 : loop_now() - dcc->last_up + 1;
}

struct concentrator_state concentrator_state(const struct concentrator *dcc)
{
	struct concentrator_state state = {0, 0, dcc->goodput_in, dcc->goodput_out};

	for (unsigned channel = 1; dcc->lines != NULL && channel < CHANNEL_COUNT; channel++) {
		state.ports += dcc->lines[channel] != NULL;
		state.calls += dcc->lines[channel] != NULL && dcc->lines[channel]->in_call;
	}
	return state;
}

void concentrator_sample_all(void)
{
	struct concentrator *dcc;
	usec now = loop_now();

	TAILQ_FOREACH(dcc, &all, entry) {
		struct efcl_stats old = dcc->sample;
		uint64_t elapsed = now - dcc->sampled + 1;

		link_stats(concentrator_link(dcc), &dcc->sample);
		dcc->goodput_in =
			(dcc->sample.stream_received - old.stream_received) * SEC / elapsed;
		dcc->goodput_out = (dcc->sample.stream_sent - old.stream_sent) * SEC / elapsed;
		dcc->sampled = now;
		if (trunk_up(dcc->trunk))
			dcc->last_up = now;
	}
}
