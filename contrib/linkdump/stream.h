/* Demultiplexes the data that one end sent, and prints each port's traffic. */
#ifndef CONTRIB_LINKDUMP_STREAM_H
#define CONTRIB_LINKDUMP_STREAM_H

#include "contrib/linkdump/show.h"

void stream_begin(enum sender from, bool classic);
/* This ignores the data unless it is called between stream_begin() and stream_end(). */
void stream_feed(enum sender from, const uint8_t *data, size_t len);
void stream_end(enum sender from);

#endif
