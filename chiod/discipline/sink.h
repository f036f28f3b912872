/* A callback that receives the bytes that a discipline wants sent to the terminal. */
#ifndef DISCIPLINE_SINK_H
#define DISCIPLINE_SINK_H

#include <stddef.h>

/* `append` must accept all the bytes, and must not call back into the discipline. */
struct sink {
	void (*append)(void *arg, const void *bytes, size_t len);
	void *arg;
};

#endif
