#include "common/link/serial_cipher.h"

#include "common/link/tls.h"
#include "common/xalloc.h"

#define WHY_SIZE 512

struct serial_cipher {
	struct efcl_cipher base;
	const struct link_config *config;
	const char *name;
	struct tls *tls; /* NULL between connections, or if the key file couldn't be read */
	bool proved;
	char why[WHY_SIZE]; /* why the key file couldn't be read */
};

static void open_tls(struct efcl_cipher *base, const char *protocol, struct buffer *in,
		     struct buffer *out)
{
	struct serial_cipher *cipher = (struct serial_cipher *)base;
	const struct link_config *config = cipher->config;
	struct key key;

	if (config->key_dir != NULL) {
		cipher->tls = tls_create_server(config->key_dir, in, out);
	} else if (key_read(config->key_file, &key, cipher->why, WHY_SIZE) == 0) {
		cipher->tls = tls_create_client(cipher->name, &key, in, out);
		key_erase(&key);
	}
	if (cipher->tls != NULL)
		tls_use_for_serial(cipher->tls, protocol);
}

static void close_tls(struct efcl_cipher *base)
{
	struct serial_cipher *cipher = (struct serial_cipher *)base;

	if (cipher->tls != NULL)
		tls_destroy(cipher->tls);
	cipher->tls = NULL;
	cipher->proved = false;
}

static bool handshake(struct efcl_cipher *base)
{
	struct serial_cipher *cipher = (struct serial_cipher *)base;

	cipher->proved = cipher->tls != NULL && tls_handshake(cipher->tls);
	return cipher->proved;
}

static size_t read_tls(struct efcl_cipher *base, void *buf, size_t size)
{
	return tls_read(((struct serial_cipher *)base)->tls, buf, size);
}

static void write_tls(struct efcl_cipher *base, const void *buf, size_t len)
{
	tls_write(((struct serial_cipher *)base)->tls, buf, len);
}

static const char *error(const struct efcl_cipher *base)
{
	const struct serial_cipher *cipher = (const struct serial_cipher *)base;

	return cipher->tls != NULL ? tls_error(cipher->tls) : cipher->why;
}

struct efcl_cipher *serial_cipher_create(const struct link_config *config, const char *name)
{
	static const struct efcl_cipher_ops ops = {open_tls, close_tls, handshake,
						   read_tls, write_tls, error};
	struct serial_cipher *cipher;

	/* On TCP the wire does the encrypting. */
	if (config->kind == LINK_CONNECT || config->kind == LINK_LISTEN ||
	    !link_config_has_key(config))
		return NULL;
	cipher = xmalloc(sizeof(*cipher));
	*cipher = (struct serial_cipher){.base.ops = &ops, .config = config, .name = name};
	return &cipher->base;
}

void serial_cipher_destroy(struct efcl_cipher *cipher)
{
	free(cipher);
}

const char *serial_cipher_name(const struct efcl_cipher *base)
{
	const struct serial_cipher *cipher = (const struct serial_cipher *)base;

	return cipher->proved ? tls_name(cipher->tls) : NULL;
}

bool serial_cipher_is_stale(const struct efcl_cipher *base, const struct link_config *config)
{
	const struct serial_cipher *cipher = (const struct serial_cipher *)base;
	char why[WHY_SIZE];

	/* The host has read no key until the concentrator has named itself. */
	if (cipher->tls == NULL || tls_error(cipher->tls) != NULL || *tls_name(cipher->tls) == '\0')
		return false;
	return !link_config_key_is(config, tls_name(cipher->tls), tls_key(cipher->tls), why,
				   sizeof(why));
}
