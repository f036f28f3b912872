/* Times and intervals, in microseconds. Times are on a monotonic clock with an arbitrary origin. */
#ifndef COMMON_USEC_H
#define COMMON_USEC_H

#include <stdint.h>

typedef int64_t usec;

#define MSEC ((usec)1000)
#define SEC ((usec)1000000)
#define NEVER INT64_MAX /* a deadline that never comes */

#endif
