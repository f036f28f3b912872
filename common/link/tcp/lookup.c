#include "common/link/tcp/lookup.h"

#include <netdb.h>
#include <stdlib.h>
#include <string.h>

#include <event2/dns.h>

#include "common/link/tcp/address.h"
#include "common/log.h"
#include "common/loop.h"
#include "common/xalloc.h"

#define LOOKUP_TIMEOUT (12 * SEC) /* room for two name servers that don't answer, at 5 s each */

struct lookup {
	/* Each lookup has its own resolver, so that it rereads /etc/hosts and /etc/resolv.conf. */
	struct evdns_base *dns;
	/* NULL unless on_answer() is still to be called. */
	struct evdns_getaddrinfo_request *request;
	struct event *timer; /* first for LOOKUP_TIMEOUT, then to call `done` */
	struct lookup_result result;
	lookup_fn *done; /* NULL once cancelled */
	void *arg;
};

static void destroy(struct lookup *lookup)
{
	if (lookup->dns != NULL)
		evdns_base_free(lookup->dns, 0);
	loop_free(&lookup->timer);
	free(lookup);
}

static void store_addresses(struct lookup_result *result, const struct addrinfo *ai)
{
	for (; ai != NULL && result->count < LOOKUP_MAX; ai = ai->ai_next) {
		memcpy(&result->found[result->count].sa, ai->ai_addr, ai->ai_addrlen);
		result->found[result->count++].len = ai->ai_addrlen;
	}
}

/*
 * This may be called before evdns_getaddrinfo() returns, and the resolver can't be freed from
 * here, so the result is delivered from the timer.
 */
static void on_answer(int error, struct evutil_addrinfo *list, void *arg)
{
	struct lookup *lookup = arg;

	store_addresses(&lookup->result, list);
	if (list != NULL)
		evutil_freeaddrinfo(list);
	if (error == EVUTIL_EAI_NONAME || error == EVUTIL_EAI_NODATA)
		lookup->result.why = "no such host name";
	else
		lookup->result.why = "the name lookup failed: no name server gave an answer";
	lookup->request = NULL;
	loop_soon(lookup->timer);
}

static void on_timer(int fd, short what, void *arg)
{
	struct lookup *lookup = arg;

	if (lookup->request != NULL) {
		evdns_getaddrinfo_cancel(lookup->request);
		return;
	}
	if (lookup->done != NULL)
		lookup->done(lookup->arg, &lookup->result);
	destroy(lookup);
}

static void on_evdns_log(int warning, const char *message)
{
	log_debug("DNS: %s", message);
}

static void start_query(struct lookup *lookup, const struct address *address)
{
	struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_protocol = IPPROTO_TCP};

	evdns_set_log_fn(on_evdns_log);
	lookup->dns = xcheck(evdns_base_new(loop_base(), 0));
	evdns_base_resolv_conf_parse(lookup->dns, DNS_OPTIONS_ALL, "/etc/resolv.conf");
	loop_at(lookup->timer, loop_now() + LOOKUP_TIMEOUT);
	lookup->request = evdns_getaddrinfo(lookup->dns, address->host, address->port, &hints,
					    on_answer, lookup);
}

struct lookup *lookup_start(const char *text, lookup_fn *done, void *arg)
{
	struct addrinfo numeric = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICHOST}, *list;
	struct lookup *lookup = xcalloc(1, sizeof(*lookup));
	struct address address;

	lookup->done = done;
	lookup->arg = arg;
	lookup->timer = loop_timer(on_timer, lookup);
	if (!address_parse(text, &address, &lookup->result.why)) {
		loop_soon(lookup->timer);
	} else if (getaddrinfo(address.host, address.port, &numeric, &list) == 0) {
		store_addresses(&lookup->result, list);
		freeaddrinfo(list);
		loop_soon(lookup->timer);
	} else {
		start_query(lookup, &address);
	}
	return lookup;
}

void lookup_cancel(struct lookup *lookup)
{
	if (lookup->request == NULL) {
		destroy(lookup);
		return;
	}
	/*
	 * evdns calls on_answer() even for a cancelled request, so the lookup is freed after that.
	 */
	lookup->done = NULL;
	loop_at(lookup->timer, NEVER);
	evdns_getaddrinfo_cancel(lookup->request);
}
