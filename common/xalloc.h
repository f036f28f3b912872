/*
 * Allocation functions that exit on failure. That is safe because every queue is bounded, so no
 * peer can make the daemon run out of memory.
 */
#ifndef COMMON_XALLOC_H
#define COMMON_XALLOC_H

#include <stddef.h>

#define NELEM(array) (sizeof(array) / sizeof((array)[0]))

/* Returns `p`, the result of a library's allocation, or exits if it is NULL. */
void *xcheck(void *p) __attribute__((returns_nonnull));

void *xmalloc(size_t size) __attribute__((returns_nonnull));
void *xcalloc(size_t count, size_t size) __attribute__((returns_nonnull));
void *xreallocarray(void *p, size_t count, size_t size) __attribute__((returns_nonnull));
char *xstrdup(const char *s) __attribute__((returns_nonnull));
char *xasprintf(const char *fmt, ...) __attribute__((format(printf, 1, 2), returns_nonnull));

#endif
