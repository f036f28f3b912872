#include "common/efcl/adaptive/delivery.h"

static bool expand(struct efcl *efcl, struct compress *compress, const uint8_t *data, size_t len,
		   usec now)
{
	if (compress != NULL)
		return compress_expand(compress, data, len, efcl, now);
	efcl_deliver(efcl, data, len, now);
	return true;
}

bool delivery_take(struct efcl *efcl, struct encryption *encryption, struct compress *compress,
		   const uint8_t *data, size_t len, usec now)
{
	uint8_t plain[COMPRESS_PIECE_MAX];

	if (encryption == NULL)
		return expand(efcl, compress, data, len, now);
	encryption_hear(encryption, data, len, now);
	while ((len = encryption_read(encryption, plain, sizeof(plain), now)) > 0)
		if (!expand(efcl, compress, plain, len, now))
			return false;
	return true;
}
