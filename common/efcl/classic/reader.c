#include "common/efcl/classic/reader.h"

#include "common/efcl/chars.h"

static enum classic_item enter(struct classic_reader *reader, enum classic_reader_state state)
{
	reader->state = state;
	reader->len = 0;
	return CLASSIC_ITEM_NONE;
}

static enum classic_item fail(struct classic_reader *reader, const char *error)
{
	enter(reader, CLASSIC_READER_HUNT);
	reader->error = error;
	return CLASSIC_ITEM_ERROR;
}

static enum classic_item put_block(struct classic_reader *reader, uint8_t c)
{
	if (c == CHAR_NULL && reader->len == 0)
		return enter(reader, CLASSIC_READER_NULLS);
	if (classic_reserved(c))
		return fail(reader, "a reserved character in a block");
	reader->buf[reader->len++] = c;
	if (reader->len < CLASSIC_BLOCK)
		return CLASSIC_ITEM_NONE;
	if (!classic_block_valid(reader->buf, reader->from, reader->next))
		return fail(reader, "a block fails its check");
	reader->len = 0;
	reader->count = reader->next;
	reader->next = (reader->next + 1) % CLASSIC_MODULUS;
	return CLASSIC_ITEM_BLOCK;
}

static enum classic_item put_message(struct classic_reader *reader, uint8_t c)
{
	struct classic_message *m = &reader->message;
	size_t length;

	if (classic_reserved(c))
		return fail(reader, "a reserved character in a message");
	reader->buf[reader->len++] = c;
	length = classic_message_length(reader->buf[0]);
	if (length == 0)
		return fail(reader, "a message of an unknown kind");
	if (reader->len < length)
		return CLASSIC_ITEM_NONE;
	if (!classic_message_parse(m, reader->buf))
		return fail(reader, "a message fails its check");
	if (m->kind == CLASSIC_ZERO || m->kind == CLASSIC_RTA) {
		reader->from = m->from;
		reader->next = m->count;
		enter(reader, CLASSIC_READER_BLOCK);
	} else {
		enter(reader, CLASSIC_READER_HUNT);
	}
	return CLASSIC_ITEM_MESSAGE;
}

enum classic_item classic_reader_put(struct classic_reader *reader, uint8_t c)
{
	bool sync = reader->after_null && c == CHAR_SYN;

	if (c != CHAR_INIT)
		reader->inits = 0;
	else if (reader->inits < CLASSIC_INITS)
		reader->inits++;
	if (c == CHAR_IGN)
		return CLASSIC_ITEM_IGN;
	reader->after_null = c == CHAR_NULL;

	switch (reader->state) {
	case CLASSIC_READER_HUNT:
		/*
		 * Only this state needs the test: in any other, the first INIT is an error that
		 * leads here.
		 */
		if (reader->inits == CLASSIC_INITS)
			return CLASSIC_ITEM_INIT;
		return sync ? enter(reader, CLASSIC_READER_SYNCED) : CLASSIC_ITEM_NONE;
	case CLASSIC_READER_BLOCK:
		return put_block(reader, c);
	case CLASSIC_READER_NULLS:
		if (sync)
			return enter(reader, CLASSIC_READER_SYNCED);
		return c == CHAR_NULL ? CLASSIC_ITEM_NONE : fail(reader, "NULL without SYN");
	case CLASSIC_READER_SYNCED:
		if (c != CHAR_MAF)
			return fail(reader, "SYN without MAF");
		return enter(reader, CLASSIC_READER_MESSAGE);
	case CLASSIC_READER_MESSAGE:
		break;
	}
	return put_message(reader, c);
}

void classic_reader_skip(struct classic_reader *reader)
{
	if (reader->state == CLASSIC_READER_BLOCK || reader->state == CLASSIC_READER_NULLS)
		enter(reader, CLASSIC_READER_HUNT);
}
