/* Decrypts and expands the incoming stream, and delivers it. This undoes the segmenter's work. */
#ifndef COMMON_EFCL_ADAPTIVE_DELIVERY_H
#define COMMON_EFCL_ADAPTIVE_DELIVERY_H

#include "common/efcl/adaptive/compress.h"
#include "common/efcl/adaptive/encryption.h"

/* A stage that is off is NULL. Returns false if the peer's compressed data is bad. */
bool delivery_take(struct efcl *efcl, struct encryption *encryption, struct compress *compress,
		   const uint8_t *data, size_t len, usec now);

#endif
