/* Sends an order to a concentrator's control task, and collects the answer from "dcc" events. */
#include <string.h>

#include "chiod/libchio/call.h"

/* The largest answer, in bytes. The table for 4000 ports is far smaller. */
#define ROWS_MAX (8u << 20)

/* If c->msg is "event dcc KIND", returns the words after that. Otherwise it returns NULL. */
static const char *order_words(const struct chio *c, const char *kind)
{
	const char *text = c->msg.text;

	if (c->msg.kind != CHIO_EVENT_OTHER || strncmp(text, "dcc ", 4) != 0 ||
	    strncmp(text + 4, kind, strlen(kind)) != 0)
		return NULL;
	text += 4 + strlen(kind);
	return *text == ' ' ? text + 1 : *text == '\0' ? text : NULL;
}

static int order_add_row(struct chio *c, struct buffer *rows, const char *words)
{
	if (rows->len > ROWS_MAX)
		return chio_conn_fail(c, CHIO_ELIMIT, "the concentrator's answer is too long");
	if (!buffer_try_add(rows, words, strlen(words)) || !buffer_try_add(rows, "\n", 1))
		return chio_conn_die(c, CHIO_ESYSTEM, NULL);
	return 0;
}

/* The time-out restarts with each row, because a long table takes minutes on a slow link. */
static int order_await(struct chio *c, struct buffer *rows)
{
	int64_t deadline = chio_conn_deadline(c->reply_timeout);
	const char *words;
	int rc;

	while ((rc = chio_conn_step(c, deadline)) == 0 && !order_words(c, "done")) {
		if ((words = order_words(c, "failed")))
			return chio_conn_fail(c, CHIO_EREFUSED, words);
		if ((words = order_words(c, "row"))) {
			if ((rc = order_add_row(c, rows, words)) < 0)
				return rc;
			deadline = chio_conn_deadline(c->reply_timeout);
		}
	}
	if (rc == CHIO_ETIMEDOUT)
		return chio_conn_fail(c, rc, "no answer in time; the order may yet be carried out");
	return rc;
}

int chio_order(struct chio *c, const char *concentrator, const char *order,
	       struct chio_table **table)
{
	struct buffer rows = {0};
	int rc = chio_call_check_word(c, concentrator);

	if (table)
		*table = NULL;
	if (rc == 0)
		rc = chio_request(c, NULL, "dcc %s %s", concentrator, order);
	if (rc < 0)
		return rc;
	rc = order_await(c, &rows);
	chio_conn_take_event(c, CHIO_EVENT_OTHER);
	if (rc == 0 && table) {
		*table = chio_table_parse(&(struct chio_msg){
			.kind = CHIO_REPLY_LIST,
			.data = rows.len > 0 ? (const char *)buffer_data(&rows) : "",
			.len = rows.len});
		if (!*table)
			rc = chio_conn_die(c, CHIO_ESYSTEM, NULL);
	}
	buffer_free(&rows);
	return rc;
}
