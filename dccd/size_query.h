/*
 * Asks a terminal for its size, by sending the cursor to the far corner and asking where it is.
 * The answer comes among the keys, so they pass through here, and all but the answer are passed on.
 */
#ifndef DCCD_SIZE_QUERY_H
#define DCCD_SIZE_QUERY_H

#include <stddef.h>
#include <stdint.h>

/* No callback may destroy the query. */
struct size_query_user {
	void (*write)(void *arg, const char *text);
	void (*keys)(void *arg, const uint8_t *keys, size_t len);
	/* The terminal has answered. A slow one may do so after waited() has been called. */
	void (*size)(void *arg, unsigned rows, unsigned cols);
	/* Called once, when the answer has come or isn't worth waiting for any longer. */
	void (*waited)(void *arg);
};

struct size_query;

/* Calls write() with the question. */
struct size_query *size_query_create(const struct size_query_user *user, void *arg);
/* First passes on any keys that it holds, and calls waited() if it hasn't yet. */
void size_query_destroy(struct size_query *query);

void size_query_keys(struct size_query *query, const uint8_t *keys, size_t len);
/* Passes on any keys that it holds, so that a mark can follow them. */
void size_query_release_keys(struct size_query *query);

#endif
