#include "common/link/tls.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include <bsd/string.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include "common/log.h"
#include "common/name.h"
#include "common/xalloc.h"

/* A pre-shared key is tied to one hash function, so all the cipher suites must use SHA-256. */
#define SUITES "TLS_AES_128_GCM_SHA256:TLS_CHACHA20_POLY1305_SHA256"
#define KEY_SUITE ((const unsigned char[]){0x13, 0x01}) /* TLS_AES_128_GCM_SHA256 */

/*
 * A serial link's handshake must be short, so it offers little. It prefers ChaCha20 because a small
 * board has no AES instructions. It uses no signature, but a ClientHello must list one.
 */
#define SERIAL_SUITES "TLS_CHACHA20_POLY1305_SHA256:TLS_AES_128_GCM_SHA256"
#define SERIAL_GROUPS "X25519:P-256"
#define SERIAL_SIGNATURES "ECDSA+SHA256"

struct tls {
	SSL *ssl;
	struct buffer *in, *out;
	char *key_dir; /* NULL in a client */
	char name[NAME_SIZE];
	struct key key;
	unsigned char protocols[32]; /* ALPN's list: a length and one name, or empty for TCP */
	bool failed;
	char why[512];
};

static int bio_read(BIO *bio, char *buf, size_t size, size_t *len)
{
	struct tls *tls = BIO_get_data(bio);

	BIO_clear_retry_flags(bio);
	*len = buffer_take(tls->in, buf, size);
	if (*len == 0)
		BIO_set_retry_read(bio);
	return *len > 0;
}

static int bio_write(BIO *bio, const char *buf, size_t size, size_t *len)
{
	struct tls *tls = BIO_get_data(bio);

	buffer_add(tls->out, buf, size);
	*len = size;
	return 1;
}

static long bio_control(BIO *bio, int command, long number, void *pointer)
{
	return command == BIO_CTRL_FLUSH;
}

static const BIO_METHOD *bio_method(void)
{
	static BIO_METHOD *method;

	if (method == NULL) {
		method = xcheck(BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "buffer"));
		BIO_meth_set_read_ex(method, bio_read);
		BIO_meth_set_write_ex(method, bio_write);
		BIO_meth_set_ctrl(method, bio_control);
	}
	return method;
}

static SSL_SESSION *make_session(const struct tls *tls)
{
	const SSL_CIPHER *suite = SSL_CIPHER_find(tls->ssl, KEY_SUITE);
	SSL_SESSION *session = xcheck(SSL_SESSION_new());

	if (suite != NULL && SSL_SESSION_set_cipher(session, suite) &&
	    SSL_SESSION_set1_master_key(session, tls->key.bytes, KEY_LEN) &&
	    SSL_SESSION_set_protocol_version(session, TLS1_3_VERSION))
		return session;
	SSL_SESSION_free(session);
	return NULL;
}

static int offer_key(SSL *ssl, const EVP_MD *hash, const unsigned char **identity, size_t *len,
		     SSL_SESSION **session)
{
	struct tls *tls = SSL_get_app_data(ssl);

	*identity = (const unsigned char *)tls->name;
	*len = strlen(tls->name);
	*session = make_session(tls);
	return *session != NULL;
}

static bool load_key(struct tls *tls, const char *identity, size_t len)
{
	char cause[400];

	snprintf(tls->name, sizeof(tls->name), "%.*s", (int)len, identity);
	if (strlen(tls->name) != len || !name_valid(tls->name)) {
		strlcpy(tls->why, "its TLS identity is not a concentrator's name",
			sizeof(tls->why));
		return false;
	}
	if (key_find(tls->key_dir, tls->name, &tls->key, cause, sizeof(cause)) == 0)
		return true;
	snprintf(tls->why, sizeof(tls->why), "%s %s: %s",
		 errno == ENOENT ? "unknown concentrator" : "no usable key for", tls->name, cause);
	return false;
}

/* If *session is left NULL, OpenSSL sends handshake_failure, since we have no certificate. */
static int find_key(SSL *ssl, const unsigned char *identity, size_t len, SSL_SESSION **session)
{
	struct tls *tls = SSL_get_app_data(ssl);

	/* A client may offer many identities. After one has failed, read no more key files. */
	if (tls->why[0] == '\0' && load_key(tls, (const char *)identity, len))
		*session = make_session(tls);
	else
		*session = NULL;
	return 1;
}

/* A TCP link has no ALPN name. It ignores the client's, and a serial link's client then fails. */
static int select_protocol(SSL *ssl, const unsigned char **chosen, unsigned char *len,
			   const unsigned char *offered, unsigned offered_len, void *arg)
{
	const struct tls *tls = SSL_get_app_data(ssl);

	*len = tls->protocols[0];
	*chosen = tls->protocols + 1;
	if (*len == 0)
		return SSL_TLSEXT_ERR_NOACK;
	for (unsigned i = 0; i + *len < offered_len; i += 1 + offered[i])
		if (memcmp(offered + i, tls->protocols, 1 + *len) == 0)
			return SSL_TLSEXT_ERR_OK;
	return SSL_TLSEXT_ERR_ALERT_FATAL;
}

static SSL_CTX *context(void)
{
	static SSL_CTX *ctx;

	if (ctx != NULL)
		return ctx;
	ctx = SSL_CTX_new(TLS_method());
	if (ctx == NULL || !SSL_CTX_set_min_proto_version(ctx, TLS1_3_VERSION) ||
	    !SSL_CTX_set_ciphersuites(ctx, SUITES) || !SSL_CTX_set_num_tickets(ctx, 0) ||
	    !SSL_CTX_set_max_early_data(ctx, 0))
		log_fatal("OpenSSL, as it is configured, can't do TLS 1.3 with " SUITES);
	SSL_CTX_clear_options(ctx, SSL_OP_ALLOW_NO_DHE_KEX);
	SSL_CTX_set_options(ctx, SSL_OP_NO_TICKET);
	SSL_CTX_set_session_cache_mode(ctx, SSL_SESS_CACHE_OFF);
	SSL_CTX_set_alpn_select_cb(ctx, select_protocol, NULL);
	return ctx;
}

static struct tls *create(struct buffer *in, struct buffer *out)
{
	struct tls *tls = xcalloc(1, sizeof(*tls));
	BIO *bio = xcheck(BIO_new(bio_method()));

	tls->in = in;
	tls->out = out;
	tls->ssl = xcheck(SSL_new(context()));
	BIO_set_data(bio, tls);
	BIO_set_init(bio, 1);
	SSL_set_bio(tls->ssl, bio, bio);
	SSL_set_app_data(tls->ssl, tls);
	return tls;
}

struct tls *tls_create_client(const char *name, const struct key *key, struct buffer *in,
			      struct buffer *out)
{
	struct tls *tls = create(in, out);

	strlcpy(tls->name, name, sizeof(tls->name));
	tls->key = *key;
	SSL_set_psk_use_session_callback(tls->ssl, offer_key);
	/*
	 * No CA is trusted, so this rejects a server that offers a certificate in place of the
	 * key.
	 */
	SSL_set_verify(tls->ssl, SSL_VERIFY_PEER, NULL);
	SSL_set_connect_state(tls->ssl);
	return tls;
}

struct tls *tls_create_server(const char *key_dir, struct buffer *in, struct buffer *out)
{
	struct tls *tls = create(in, out);

	tls->key_dir = xstrdup(key_dir);
	SSL_set_psk_find_session_callback(tls->ssl, find_key);
	SSL_set_accept_state(tls->ssl);
	return tls;
}

void tls_use_for_serial(struct tls *tls, const char *protocol)
{
	size_t len = strlcpy((char *)tls->protocols + 1, protocol, sizeof(tls->protocols) - 1);

	tls->protocols[0] = (unsigned char)len;
	SSL_clear_options(tls->ssl, SSL_OP_ENABLE_MIDDLEBOX_COMPAT);
	if (!SSL_set_ciphersuites(tls->ssl, SERIAL_SUITES) ||
	    !SSL_set1_groups_list(tls->ssl, SERIAL_GROUPS) ||
	    !SSL_set1_sigalgs_list(tls->ssl, SERIAL_SIGNATURES) ||
	    SSL_set_alpn_protos(tls->ssl, tls->protocols, 1 + len) != 0) {
		strlcpy(tls->why, "OpenSSL, as it is configured, lacks " SERIAL_GROUPS,
			sizeof(tls->why));
		tls->failed = true;
		ERR_clear_error();
	}
}

void tls_destroy(struct tls *tls)
{
	if (!tls->failed && SSL_is_init_finished(tls->ssl))
		SSL_shutdown(tls->ssl);
	SSL_free(tls->ssl);
	ERR_clear_error();
	key_erase(&tls->key);
	free(tls->key_dir);
	free(tls);
}

static void describe_error(struct tls *tls, unsigned long error)
{
	const char *text = ERR_reason_error_string(error);
	int reason = ERR_GET_LIB(error) == ERR_LIB_SSL ? ERR_GET_REASON(error) : 0;
	bool offered = tls->key_dir == NULL && SSL_get_state(tls->ssl) == TLS_ST_CW_CLNT_HELLO;
	/*
	 * For a wrong key RFC 8446 specifies decrypt_error, but OpenSSL 3.0 sends
	 * illegal_parameter.
	 */
	bool wrong_key = reason == SSL_R_TLSV1_ALERT_DECRYPT_ERROR ||
			 reason == SSL_R_SSLV3_ALERT_ILLEGAL_PARAMETER;

	if (reason == SSL_R_BINDER_DOES_NOT_VERIFY || (offered && wrong_key))
		snprintf(tls->why, sizeof(tls->why),
			 "wrong key for %s: the two ends' key files differ", tls->name);
	else if (offered && reason == SSL_R_SSLV3_ALERT_HANDSHAKE_FAILURE)
		snprintf(tls->why, sizeof(tls->why),
			 "unknown concentrator %s: the host has no usable %s.key in its key_dir",
			 tls->name, tls->name);
	else if (reason == SSL_R_DECRYPTION_FAILED_OR_BAD_RECORD_MAC)
		strlcpy(tls->why, "data that arrived was forged, replayed or damaged",
			sizeof(tls->why));
	else if (reason == SSL_R_SSLV3_ALERT_BAD_RECORD_MAC)
		strlcpy(tls->why, "data that the other end got was forged, replayed or damaged",
			sizeof(tls->why));
	else
		snprintf(tls->why, sizeof(tls->why), "TLS failed: %s",
			 text != NULL ? text : "no reason given");
}

/* Handles an OpenSSL call's unsuccessful `result`, which may only mean that it needs more input. */
static void handle_failure(struct tls *tls, int result)
{
	int error = SSL_get_error(tls->ssl, result);

	if (error == SSL_ERROR_WANT_READ)
		return;
	if (error == SSL_ERROR_ZERO_RETURN)
		strlcpy(tls->why, "the peer closed the connection", sizeof(tls->why));
	else if (tls->why[0] == '\0')
		describe_error(tls, ERR_peek_error());
	/* All connections share OpenSSL's error queue, and SSL_get_error() needs it left empty. */
	ERR_clear_error();
	tls->failed = true;
}

/* Returns what is wrong with a handshake that OpenSSL has completed, or NULL. */
static const char *check_handshake(const struct tls *tls)
{
	const unsigned char *protocol;
	unsigned len;

	if (!SSL_session_reused(tls->ssl))
		return "the peer didn't prove that it has the key";
	SSL_get0_alpn_selected(tls->ssl, &protocol, &len);
	if (len != tls->protocols[0] || (len > 0 && memcmp(protocol, tls->protocols + 1, len) != 0))
		return "the peer's TLS handshake was not meant for a serial link";
	return NULL;
}

bool tls_handshake(struct tls *tls)
{
	const char *why;
	int result;

	if (tls->failed)
		return false;
	result = SSL_do_handshake(tls->ssl);
	if (result != 1) {
		handle_failure(tls, result);
		return false;
	}
	ERR_clear_error();
	if ((why = check_handshake(tls)) != NULL) {
		strlcpy(tls->why, why, sizeof(tls->why));
		tls->failed = true;
	}
	return !tls->failed;
}

size_t tls_read(struct tls *tls, void *buf, size_t size)
{
	size_t total = 0, len;

	while (!tls->failed && total < size && (tls->in->len > 0 || SSL_pending(tls->ssl) > 0)) {
		if (!SSL_read_ex(tls->ssl, (char *)buf + total, size - total, &len)) {
			handle_failure(tls, 0);
			break;
		}
		total += len;
	}
	return total;
}

void tls_write(struct tls *tls, const void *buf, size_t len)
{
	size_t written;

	if (tls->failed || SSL_write_ex(tls->ssl, buf, len, &written))
		return;
	handle_failure(tls, 0);
	/*
	 * OpenSSL wants to read first and then be given the same bytes again, but we don't keep
	 * them.
	 */
	if (!tls->failed)
		strlcpy(tls->why, "the peer left a TLS message unfinished", sizeof(tls->why));
	tls->failed = true;
}

const char *tls_error(const struct tls *tls)
{
	return tls->failed ? tls->why : NULL;
}

const char *tls_name(const struct tls *tls)
{
	return tls->name;
}

const struct key *tls_key(const struct tls *tls)
{
	return &tls->key;
}
