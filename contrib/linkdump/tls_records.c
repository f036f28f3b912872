#include "contrib/linkdump/tls_records.h"

/* From RFC 8446, section 5.1. A header is a type, a version of two bytes, and a length of two. */
#define HEADER_LEN 5
#define TYPE_ALERT 21
#define TYPE_HANDSHAKE 22
#define TYPE_ENCRYPTED 23

static void show_record(enum sender from, const uint8_t *start, size_t len)
{
	if (start[0] == TYPE_ALERT && len == 2)
		show_block(from, false, "TLS alert %u", start[HEADER_LEN + 1]);
	else if (start[0] == TYPE_HANDSHAKE)
		show_block(from, false, "TLS handshake, %zu bytes", len);
	else if (start[0] == TYPE_ENCRYPTED)
		show_block(from, false, "TLS encrypted record, %zu bytes", len);
	else
		show_block(from, false, "TLS record of type %u, %zu bytes", start[0], len);
}

void tls_records_feed(struct tls_records *records, enum sender from, const uint8_t *data,
		      size_t len)
{
	for (size_t i = 0; i < len; i++) {
		if (records->seen < sizeof(records->start))
			records->start[records->seen] = data[i];
		records->seen++;

		size_t body = (size_t)records->start[3] << 8 | records->start[4];

		if (records->seen == HEADER_LEN + body) {
			show_record(from, records->start, body);
			*records = (struct tls_records){0};
		}
	}
}
