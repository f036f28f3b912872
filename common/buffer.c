#include "common/buffer.h"

#include "common/xalloc.h"

uint8_t *buffer_reserve(struct buffer *buffer, size_t len)
{
	return xcheck(buffer_try_reserve(buffer, len));
}

void buffer_add(struct buffer *buffer, const void *buf, size_t len)
{
	if (!buffer_try_add(buffer, buf, len))
		xcheck(NULL);
}
