/*
 * Which optional parts this build has, as constants that need no #ifdef where they are used.
 * docs/install.md lists the options.
 */
#ifndef COMMON_BUILT_IN_H
#define COMMON_BUILT_IN_H

#include <stdbool.h>

#ifdef HAVE_COMPRESSION
#define BUILT_IN_COMPRESSION true
#else
#define BUILT_IN_COMPRESSION false
#endif

#ifdef HAVE_TLS
#define BUILT_IN_TLS true
#else
#define BUILT_IN_TLS false
#endif

/* The message for a setting that needs a missing part. Its arguments are string literals. */
#define NOT_BUILT_IN(part, option) \
	"this program was built without " part "; build it with -D" option "=enabled"

#endif
