/* Lists the TLS records in one direction of an encrypted session. It can't decrypt them. */
#ifndef CONTRIB_LINKDUMP_TLS_RECORDS_H
#define CONTRIB_LINKDUMP_TLS_RECORDS_H

#include "contrib/linkdump/show.h"

/* It starts zeroed. */
struct tls_records {
	uint8_t start[7]; /* the header, and as much of the body as a plain alert has */
	size_t seen;      /* bytes of the present record */
};

/* Prints each record that `data` completes. */
void tls_records_feed(struct tls_records *records, enum sender from, const uint8_t *data,
		      size_t len);

#endif
