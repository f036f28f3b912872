/*
 * Carries out what one concentrator asks of the host in one session: to run a command, to connect
 * to a TCP address, or to listen on one. Each request is checked against the concentrator's entry
 * in `allow` first. docs/protocol-requests.md defines the messages.
 */
#ifndef CHIOD_REQUEST_REQUESTS_H
#define CHIOD_REQUEST_REQUESTS_H

#include "chiod/allow.h"
#include "chiod/line/line.h"

struct requests;

/* Whether a control message that starts with `verb` is for requests_message(). */
bool requests_know(const char *verb);

/*
 * `name` is the concentrator's, and `lines` are its lines, indexed by channel. Both must outlive
 * the result. No line may have a channel of STREAM_FIRST_CHANNEL or more, now or later.
 */
struct requests *requests_create(struct mux *mux, const char *name, struct line *const *lines);
/* Hangs up the commands on pipes, and closes every connection and listener. It sends nothing. */
void requests_destroy(struct requests *requests);

/* Returns false if the message is malformed. */
bool requests_message(struct requests *requests, const struct allow *allow, int count,
		      char **words);
/* Whether any request has been granted in this session. */
bool requests_granted(const struct requests *requests);

#endif
