/*
 * Takes the place of tls.c in a build without TLS. Such a build refuses a config that has a key for
 * a link, so no connection is ever created.
 */
#include "common/link/tls.h"

#include "common/log.h"

static _Noreturn void unreachable(void)
{
	log_fatal("this program was built without TLS");
}

struct tls *tls_create_client(const char *name, const struct key *key, struct buffer *in,
			      struct buffer *out)
{
	unreachable();
}

struct tls *tls_create_server(const char *key_dir, struct buffer *in, struct buffer *out)
{
	unreachable();
}

void tls_use_for_serial(struct tls *tls, const char *protocol)
{
	unreachable();
}

void tls_destroy(struct tls *tls)
{
}

bool tls_handshake(struct tls *tls)
{
	unreachable();
}

size_t tls_read(struct tls *tls, void *buf, size_t size)
{
	unreachable();
}

void tls_write(struct tls *tls, const void *buf, size_t len)
{
	unreachable();
}

const char *tls_error(const struct tls *tls)
{
	unreachable();
}

const char *tls_name(const struct tls *tls)
{
	unreachable();
}

const struct key *tls_key(const struct tls *tls)
{
	unreachable();
}
