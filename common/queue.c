#include "common/queue.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/uio.h>

#include "common/xalloc.h"

#define BLOCK_DATA 4064 /* fills a page, with the block's header and malloc's */
#define SPARE_MAX 128   /* free blocks that the pool keeps */
#define WRITE_BLOCKS 16

struct block {
	struct block *next;
	unsigned start, end;
	uint8_t data[BLOCK_DATA];
};

static struct {
	struct block *spare;
	size_t spare_count, used_count;
} pool;

static struct block *block_get(void)
{
	struct block *b = pool.spare;

	if (b != NULL) {
		pool.spare = b->next;
		pool.spare_count--;
	} else {
		b = xmalloc(sizeof(*b));
	}
	pool.used_count++;
	b->next = NULL;
	b->start = b->end = 0;
	return b;
}

static void block_release(struct block *b)
{
	pool.used_count--;
	if (pool.spare_count == SPARE_MAX) {
		free(b);
		return;
	}
	b->next = pool.spare;
	pool.spare = b;
	pool.spare_count++;
}

size_t queue_pool_used(void)
{
	return pool.used_count * sizeof(struct block);
}

void queue_put(struct queue *q, const void *data, size_t len)
{
	const uint8_t *p = data;

	q->len += len;
	while (len > 0) {
		size_t n;

		if (q->tail == NULL)
			q->head = q->tail = block_get();
		else if (q->tail->end == BLOCK_DATA)
			q->tail = q->tail->next = block_get();
		n = MIN(len, BLOCK_DATA - q->tail->end);
		memcpy(q->tail->data + q->tail->end, p, n);
		q->tail->end += n;
		p += n;
		len -= n;
	}
}

void queue_move(struct queue *q, struct queue *from, size_t len)
{
	while (len > 0) {
		const struct block *b = from->head;
		size_t n = MIN(len, b->end - b->start);

		queue_put(q, b->data + b->start, n);
		queue_drop(from, n);
		len -= n;
	}
}

void queue_append(struct queue *q, struct queue *from)
{
	for (; from->first != NULL; queue_drop_mark(from)) {
		queue_move(q, from, queue_run(from));
		queue_put_mark(q, from->first->code, from->first->arg);
	}
	queue_move(q, from, from->len);
}

void queue_printf(struct queue *q, const char *fmt, ...)
{
	va_list ap;
	char *text;
	int len;

	va_start(ap, fmt);
	len = vasprintf(&text, fmt, ap);
	va_end(ap);
	queue_put(q, xcheck(len < 0 ? NULL : text), len);
	free(text);
}

void queue_put_mark(struct queue *q, uint8_t code, uint32_t arg)
{
	struct mark *m = xmalloc(sizeof(*m));

	*m = (struct mark){.place = q->taken + q->len, .code = code, .arg = arg};
	if (q->last != NULL)
		q->last->next = m;
	else
		q->first = m;
	q->last = m;
	q->marks++;
}

const struct mark *queue_mark(const struct queue *q)
{
	return q->first != NULL && q->first->place <= q->taken ? q->first : NULL;
}

void queue_drop_mark(struct queue *q)
{
	struct mark *m = q->first;

	q->first = m->next;
	if (q->first == NULL)
		q->last = NULL;
	q->marks--;
	free(m);
}

size_t queue_run(const struct queue *q)
{
	if (q->first == NULL)
		return q->len;
	return q->first->place > q->taken ? q->first->place - q->taken : 0;
}

void queue_copy(const struct queue *q, void *buf, size_t len)
{
	uint8_t *p = buf;

	for (const struct block *b = q->head; len > 0; b = b->next) {
		size_t n = MIN(len, b->end - b->start);

		memcpy(p, b->data + b->start, n);
		p += n;
		len -= n;
	}
}

void queue_drop(struct queue *q, size_t len)
{
	q->len -= len;
	q->taken += len;
	while (len > 0 && q->head != NULL) {
		struct block *b = q->head;
		size_t n = MIN(len, b->end - b->start);

		b->start += n;
		len -= n;
		if (b->start == b->end) {
			q->head = b->next;
			block_release(b);
		}
	}
	if (q->head == NULL)
		q->tail = NULL;
}

void queue_take(struct queue *q, void *buf, size_t len)
{
	queue_copy(q, buf, len);
	queue_drop(q, len);
}

struct queue_cursor queue_seek(const struct queue *q, size_t offset)
{
	const struct block *b = q->head;

	for (; b != NULL && offset >= b->end - b->start; b = b->next)
		offset -= b->end - b->start;
	return (struct queue_cursor){b, offset};
}

size_t queue_next(struct queue_cursor *cursor, const uint8_t **data)
{
	const struct block *b = cursor->block;
	size_t start;

	if (b == NULL)
		return 0;
	start = b->start + cursor->offset;
	*data = b->data + start;
	*cursor = (struct queue_cursor){b->next, 0};
	return b->end - start;
}

size_t queue_match(const struct queue *q, size_t offset, const uint8_t *data, size_t len)
{
	struct queue_cursor cursor = queue_seek(q, offset);
	const uint8_t *bytes;
	size_t matched = 0, n;

	while (matched < len && (n = queue_next(&cursor, &bytes)) > 0) {
		for (; n > 0 && matched < len && *bytes++ == data[matched]; n--)
			matched++;
		if (n > 0)
			break;
	}
	return matched;
}

ssize_t queue_write(struct queue *q, int fd, size_t len)
{
	struct iovec iov[WRITE_BLOCKS];
	ssize_t written;
	int count = 0;

	for (struct block *b = q->head; b != NULL && len > 0 && count < WRITE_BLOCKS; b = b->next) {
		iov[count] = (struct iovec){b->data + b->start, MIN(len, b->end - b->start)};
		len -= iov[count++].iov_len;
	}
	written = writev(fd, iov, count);
	if (written > 0)
		queue_drop(q, written);
	return written;
}

void queue_clear(struct queue *q)
{
	queue_drop(q, q->len);
	while (q->first != NULL)
		queue_drop_mark(q);
}
