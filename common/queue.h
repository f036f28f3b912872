/*
 * A port's characters on their way somewhere, with marks between them: a TAG, a
 * hang-up. The bytes lie in blocks taken from one pool as needed (section 3), so
 * an empty queue holds no memory. A zeroed struct is an empty queue. Whoever
 * fills a queue keeps it within a bound.
 */
#ifndef COMMON_QUEUE_H
#define COMMON_QUEUE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#define MARK_WEIGHT 16 /* what a mark counts as, in bytes, against a bound */

struct mark {
	struct mark *next;
	uint64_t place; /* how many bytes were put before it */
	uint32_t arg;
	uint8_t code;
};

struct queue {
	struct block *head, *tail;
	struct mark *first, *last;
	uint64_t taken; /* bytes that have left */
	size_t len;     /* bytes now here */
	size_t marks;
};

/* Walks a queue's bytes, past any marks. It is void once the queue changes. */
struct queue_cursor {
	const struct block *block;
	size_t offset;
};

void queue_put(struct queue *q, const void *data, size_t len);
void queue_put_mark(struct queue *q, uint8_t code, uint32_t arg);

/* Moves the first `len` bytes of `from` to the end of `q`. */
void queue_move(struct queue *q, struct queue *from, size_t len);
/* Moves all of `from`, marks too. */
void queue_append(struct queue *q, struct queue *from);
void queue_printf(struct queue *q, const char *fmt, ...) __attribute__((format(printf, 2, 3)));

/* The mark that is next to leave, or NULL if a byte is or nothing is. */
const struct mark *queue_mark(const struct queue *q);
void queue_drop_mark(struct queue *q);

/* How many bytes come before the first mark. */
size_t queue_run(const struct queue *q);
/* These three need that many bytes to be there. Marks among dropped bytes move to the front. */
void queue_copy(const struct queue *q, void *buf, size_t len);
void queue_drop(struct queue *q, size_t len);
void queue_take(struct queue *q, void *buf, size_t len);

struct queue_cursor queue_seek(const struct queue *q, size_t offset);
/* Returns the length of the next stretch of bytes, or 0 at the end. */
size_t queue_next(struct queue_cursor *cursor, const uint8_t **data);
/* How many bytes at the start of `data` equal the queue's bytes from `offset` on. */
size_t queue_match(const struct queue *q, size_t offset, const uint8_t *data, size_t len);

/* Writes up to `len` bytes and drops those that went. Returns as write(2) does. */
ssize_t queue_write(struct queue *q, int fd, size_t len);

void queue_clear(struct queue *q);

static inline bool queue_empty(const struct queue *q)
{
	return q->len == 0 && q->marks == 0;
}

static inline size_t queue_weight(const struct queue *q)
{
	return q->len + q->marks * MARK_WEIGHT;
}

/* The bytes of the pool that all queues together now hold. */
size_t queue_pool_used(void);

#endif
