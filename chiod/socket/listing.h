/* Answers the `status` and `lines` requests. Each function appends its reply to `out`. */
#ifndef CHIOD_SOCKET_LISTING_H
#define CHIOD_SOCKET_LISTING_H

#include "common/queue.h"

void listing_status(struct queue *out);
void listing_lines(const char *glob, struct queue *out);

#endif
