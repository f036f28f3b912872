/* A queue of bytes. Passwords pass through it, so memory is wiped before it is given back. */
#ifndef CHIOD_LIBCHIO_BUF_H
#define CHIOD_LIBCHIO_BUF_H

#include <stdbool.h>
#include <stddef.h>

/* All zero is empty. The bytes are data[0] to data[len - 1]. */
struct chio_buf {
	char *data;
	size_t len;
	char *base;
	size_t size;
};

/* Makes room for len more bytes. This and chio_buf_add() fail only for want of memory. */
bool chio_buf_reserve(struct chio_buf *buf, size_t len);
bool chio_buf_add(struct chio_buf *buf, const void *data, size_t len);
/* Removes bytes from the front. They stay readable until the buffer next grows or is scrubbed. */
void chio_buf_drain(struct chio_buf *buf, size_t len);
/* Wipes all but the bytes that are still queued. */
void chio_buf_scrub(struct chio_buf *buf);
void chio_buf_free(struct chio_buf *buf);

#endif
