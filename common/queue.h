/*
 * A FIFO of bytes, with marks between them for events such as a TAG or a hang-up. The bytes are
 * kept in blocks from a shared pool (section 3 of the paper), so an empty queue holds no memory. A
 * zeroed struct is an empty queue. A queue has no size limit of its own: whoever fills it must
 * enforce one.
 */
#ifndef COMMON_QUEUE_H
#define COMMON_QUEUE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#define MARK_WEIGHT 16 /* the bytes that a mark counts for in queue_weight() */

struct mark {
	struct mark *next;
	uint64_t place; /* how many bytes were put before it */
	uint32_t arg;
	uint8_t code;
};

struct queue {
	struct block *head, *tail;
	struct mark *first, *last;
	uint64_t taken; /* bytes removed since the queue was created */
	size_t len;     /* bytes now in the queue */
	size_t marks;
};

/* Iterates over a queue's bytes, ignoring marks. Any change to the queue invalidates it. */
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

/* Returns the mark at the front, or NULL if the queue is empty or a byte comes first. */
const struct mark *queue_mark(const struct queue *q);
void queue_drop_mark(struct queue *q);

/* How many bytes come before the first mark. */
size_t queue_run(const struct queue *q);
/* The queue must hold at least `len` bytes. Marks among the removed bytes stay, at the front. */
void queue_copy(const struct queue *q, void *buf, size_t len);
void queue_drop(struct queue *q, size_t len);
void queue_take(struct queue *q, void *buf, size_t len);

struct queue_cursor queue_seek(const struct queue *q, size_t offset);
/* Points *data at the next contiguous bytes and returns their length, or 0 at the end. */
size_t queue_next(struct queue_cursor *cursor, const uint8_t **data);
/* How many bytes at the start of `data` equal the queue's bytes from `offset` on. */
size_t queue_match(const struct queue *q, size_t offset, const uint8_t *data, size_t len);

/* Writes up to `len` bytes and removes those that were written. Returns what write(2) would. */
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

/* How many bytes of the pool all the queues together are using. */
size_t queue_pool_used(void);

#endif
