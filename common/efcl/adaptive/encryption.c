#include "common/efcl/adaptive/encryption.h"

#include "common/xalloc.h"

/*
 * A HELLO's features can be forged. So the handshake names what is inside the records, or someone
 * on the wire could make one end take the other's compressed bytes for plain ones.
 */
#define PROTOCOL "bcc/1"
#define COMPRESSED_PROTOCOL "bcc/1+zstd"

/* A pause is a fixed time, and on a slow line also the time that some bytes take. */
struct pause {
	usec time;
	unsigned bytes;
};

/* A handshake is abandoned when none of it has come for this long. */
static const struct pause stall_pause = {30 * SEC, 2000};
/* A failed handshake is tried again after this, so a wrong key leaves a radio channel quiet. */
static const struct pause retry_pause = {4 * SEC, 2000};
/* After a bad record, this lets the alert reach the peer, so that both ends log the cause. */
static const struct pause alert_pause = {SEC, 200};

enum encryption_state {
	ENCRYPTION_HANDSHAKE,
	ENCRYPTION_ESTABLISHED,
	ENCRYPTION_FAILED,
};

struct encryption {
	struct efcl *efcl;
	struct efcl_cipher *cipher;
	struct buffer in,
		out; /* the cipher empties `in` at once, and the segmenter empties `out` */
	enum encryption_state state;
	usec restart_at;
};

static void restart_after(struct encryption *encryption, struct pause pause, usec now)
{
	uint32_t rate = encryption->efcl->config.rate;

	encryption->restart_at = now + pause.time + (rate > 0 ? pause.bytes * SEC / rate : 0);
}

static void check_for_failure(struct encryption *encryption, usec now)
{
	const char *why = encryption->cipher->ops->error(encryption->cipher);
	struct efcl *efcl = encryption->efcl;

	if (why == NULL)
		return;
	restart_after(encryption, encryption_established(encryption) ? alert_pause : retry_pause,
		      now);
	encryption->state = ENCRYPTION_FAILED;
	efcl_report(efcl, efcl->stats.up ? EFCL_DOWN : EFCL_FAULT, why);
}

static void continue_handshake(struct encryption *encryption, usec now)
{
	if (encryption->cipher->ops->handshake(encryption->cipher)) {
		encryption->state = ENCRYPTION_ESTABLISHED;
		encryption->restart_at = NEVER;
		efcl_report(encryption->efcl, EFCL_UP, NULL);
	} else {
		restart_after(encryption, stall_pause, now);
		check_for_failure(encryption, now);
	}
}

struct encryption *encryption_create(struct efcl *efcl, bool compressed, usec now)
{
	struct efcl_cipher *cipher = efcl->config.cipher;
	struct encryption *encryption;

	if (cipher == NULL)
		return NULL;
	encryption = xcalloc(1, sizeof(*encryption));
	encryption->efcl = efcl;
	encryption->cipher = cipher;
	cipher->ops->open(cipher, compressed ? COMPRESSED_PROTOCOL : PROTOCOL, &encryption->in,
			  &encryption->out);
	continue_handshake(encryption, now);
	return encryption;
}

void encryption_destroy(struct encryption *encryption)
{
	if (encryption == NULL)
		return;
	encryption->cipher->ops->close(encryption->cipher);
	buffer_free(&encryption->in);
	buffer_free(&encryption->out);
	free(encryption);
}

bool encryption_established(const struct encryption *encryption)
{
	return encryption->state == ENCRYPTION_ESTABLISHED;
}

void encryption_hear(struct encryption *encryption, const uint8_t *data, size_t len, usec now)
{
	if (encryption->state == ENCRYPTION_FAILED)
		return;
	buffer_add(&encryption->in, data, len);
	if (encryption->state == ENCRYPTION_HANDSHAKE)
		continue_handshake(encryption, now);
}

size_t encryption_read(struct encryption *encryption, uint8_t *buf, size_t size, usec now)
{
	if (!encryption_established(encryption))
		return 0;

	size_t len = encryption->cipher->ops->read(encryption->cipher, buf, size);

	/* The good records before a bad one are delivered before the failure is reported. */
	if (len == 0)
		check_for_failure(encryption, now);
	return len;
}

void encryption_write(struct encryption *encryption, const uint8_t *data, size_t len, usec now)
{
	encryption->cipher->ops->write(encryption->cipher, data, len);
	check_for_failure(encryption, now);
}

size_t encryption_take(struct encryption *encryption, uint8_t *buf, size_t size)
{
	return buffer_take(&encryption->out, buf, size);
}

usec encryption_deadline(const struct encryption *encryption)
{
	return encryption != NULL ? encryption->restart_at : NEVER;
}

bool encryption_expired(struct encryption *encryption, usec now)
{
	if (now < encryption_deadline(encryption))
		return false;
	if (encryption->state == ENCRYPTION_HANDSHAKE)
		efcl_report(encryption->efcl, EFCL_FAULT,
			    "the other end didn't finish the TLS handshake; starting afresh");
	return true;
}
