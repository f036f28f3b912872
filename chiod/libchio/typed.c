#include "chiod/libchio/typed.h"

#include "common/utf8.h"

bool chio_typed_add(struct chio_typed *typed, char key)
{
	if (typed->bytes.len >= TYPED_MAX) {
		typed->overflow = true;
		return true;
	}
	return key == '\0' || buffer_try_add(&typed->bytes, &key, 1);
}

static void drop_character(struct buffer *bytes, bool utf8)
{
	while (bytes->len > 0)
		if (!utf8_continues(buffer_pop(bytes)) || !utf8)
			break;
}

size_t chio_typed_erase(struct chio_typed *typed, bool all, bool utf8)
{
	size_t count = 0;

	for (; typed->bytes.len > 0 && (count == 0 || all); count++)
		drop_character(&typed->bytes, utf8);
	if (all)
		typed->overflow = false;
	return count;
}

size_t chio_typed_take(struct chio_typed *typed, void *buf, size_t size)
{
	return buffer_take(&typed->bytes, buf, size);
}

bool chio_typed_note_cr(struct chio_typed *typed, bool cr)
{
	bool before = typed->after_cr;

	typed->after_cr = cr;
	return before;
}

void chio_typed_clear(struct chio_typed *typed)
{
	buffer_free(&typed->bytes);
	typed->overflow = false;
}

void chio_typed_clear_flags(struct chio_typed *typed)
{
	typed->overflow = typed->after_cr = false;
}
