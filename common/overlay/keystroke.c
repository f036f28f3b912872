#include "common/overlay/keystroke.h"

#include <string.h>
#include <wchar.h>

#include "common/overlay/vt.h"
#include "common/utf8.h"

/* The bytes of one key come this close together even at 300 baud. Separate keys rarely do. */
#define SEQUENCE_GAP (50 * MSEC)

/*
 * The control keys that leave readline, zle and fish on their line: ^A, ^E, Tab, ^W and so on. ^B
 * is left out because tmux takes it, and may then switch to another pane.
 */
#define EDITING_CONTROLS "\001\005\006\t\013\014\016\020\024\025\027\031"

static enum key_kind control_kind(uint8_t byte)
{
	if (byte == 0177 || byte == '\b')
		return KEY_ERASE;
	if (byte == '\r' || byte == '\n' || byte == '\003')
		return KEY_ENTER;
	return byte != 0 && strchr(EDITING_CONTROLS, byte) != NULL ? KEY_EDIT : KEY_OTHER;
}

/* These two return false if the key is unfinished. */

static bool read_character(const struct keystroke_reader *r, struct keystroke *key)
{
	int len = utf8_decode(r->bytes, r->len, &key->code), width;

	if (len == UTF8_INCOMPLETE || len == UTF8_INVALID)
		return len == UTF8_INVALID;
	if (len == 1)
		key->kind =
			key->code < ' ' || key->code == 0177 ? control_kind(key->code) : KEY_ASCII;
	else if ((width = wcwidth((wchar_t)key->code)) >= 0)
		key->kind = width == 0 ? KEY_MARK : KEY_UNICODE;
	return true;
}

static bool read_sequence(const struct keystroke_reader *r, struct keystroke *key)
{
	uint8_t final = r->bytes[r->len - 1];

	if (r->len <= 2)
		return r->len == 2 && final != '[' && final != 'O';
	if (final >= ' ' && final < '@')
		return r->len == sizeof(r->bytes);
	key->code = r->bytes[1];
	if (r->len == 3 && (final == 'C' || final == 'D'))
		key->kind = final == 'C' ? KEY_RIGHT : KEY_LEFT;
	/* The other arrows, also with modifiers, and Home, End and Delete in their usual forms. */
	else if ((final != 0 && strchr("ABCDFH", final) != NULL) ||
		 (r->len == 4 && final == '~' && strchr("13478", r->bytes[2]) != NULL))
		key->kind = KEY_EDIT;
	return true;
}

struct keystroke keystroke_read(struct keystroke_reader *r, uint8_t byte, usec now, bool *continues)
{
	struct keystroke key = {KEY_OTHER, 0};

	if (r->bytes[0] == ESC && now - r->last > SEQUENCE_GAP)
		r->len = 0;
	*continues = r->len > 0;
	r->last = now;
	r->bytes[r->len++] = byte;
	if (r->bytes[0] == ESC ? read_sequence(r, &key) : read_character(r, &key))
		r->len = 0;
	return key;
}
