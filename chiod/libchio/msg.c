#include "chiod/libchio/msg.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

struct word {
	const char *text;
	int value;
};

/*
 * The last entry of each table gives the value for an unknown word. The first match is taken, so
 * "ok full" must come before "ok".
 */
static const struct word kinds[] = {
	{"ok full", CHIO_REPLY_FULL},
	{"ok", CHIO_REPLY_OK},
	{"data", CHIO_REPLY_DATA},
	{"list", CHIO_REPLY_LIST},
	{"error", CHIO_REPLY_ERROR},
	{"event input", CHIO_EVENT_INPUT},
	{"event output", CHIO_EVENT_OUTPUT},
	{"event attach", CHIO_EVENT_ATTACH},
	{"event hangup", CHIO_EVENT_HANGUP},
	{"event quit", CHIO_EVENT_QUIT},
	{"event break", CHIO_EVENT_BREAK},
	{"event accept", CHIO_EVENT_ACCEPT},
	{"event data", CHIO_EVENT_DATA},
	{"event", CHIO_EVENT_OTHER},
	{NULL, 0},
};

static const struct word whys[] = {
	{"break", CHIO_WHY_BREAK}, {"count", CHIO_WHY_COUNT}, {"empty", CHIO_WHY_EMPTY},
	{"tag", CHIO_WHY_TAG},     {"lost", CHIO_WHY_LOST},   {"eof", CHIO_WHY_EOF},
	{NULL, CHIO_WHY_OTHER},
};

static const struct word codes[] = {
	{"syntax", CHIO_ESYNTAX},
	{"state", CHIO_ESTATE},
	{"noline", CHIO_ENOLINE},
	{"busy", CHIO_EBUSY},
	{"denied", CHIO_EDENIED},
	{"limit", CHIO_ELIMIT},
	{"unsupported", CHIO_EUNSUPPORTED},
	{"taken", CHIO_ECLOSED},
	{NULL, CHIO_EREFUSED},
};

static bool msg_skip(struct chio_msg *msg, size_t len)
{
	if (msg->text[len] != ' ' && msg->text[len] != '\0')
		return false;
	msg->text += len + strspn(msg->text + len, " ");
	return true;
}

static int msg_take_word(struct chio_msg *msg, const struct word *word)
{
	for (; word->text; word++) {
		size_t len = strlen(word->text);

		if (strncmp(msg->text, word->text, len) == 0 && msg_skip(msg, len))
			break;
	}
	return word->value;
}

static bool msg_take_count(struct chio_msg *msg)
{
	size_t digits = strspn(msg->text, "0123456789");

	msg->len = strtoul(msg->text, NULL, 10);
	return digits > 0 && msg->len <= MSG_PAYLOAD_MAX && msg_skip(msg, digits);
}

static void msg_set_head(struct chio_msg *msg, const char *bytes, size_t len)
{
	if (len > 0 && bytes[len - 1] == '\r')
		len--;
	for (size_t i = 0; i < len; i++)
		msg->head[i] = (char)(bytes[i] >= ' ' && bytes[i] <= '~' ? bytes[i] : '?');
	msg->head[len] = '\0';
	msg->text = msg->head;
	msg->why = CHIO_WHY_OTHER;
	msg->error = 0;
	msg->data = "";
	msg->len = 0;
}

static int msg_parse_payload(struct chio_msg *msg, const char *bytes, size_t len, size_t at)
{
	if (!msg_take_count(msg))
		return CHIO_EPROTO;
	if (msg->kind == CHIO_REPLY_DATA)
		msg->why = msg_take_word(msg, whys);
	msg->data = bytes + at;
	at += msg->len;
	if (at < len && bytes[at] == '\r')
		at++;
	if (at >= len)
		return 0;
	return bytes[at] == '\n' ? (int)at + 1 : CHIO_EPROTO;
}

int chio_msg_parse(struct chio_msg *msg, const char *bytes, size_t len)
{
	if (len == 0)
		return 0;

	const char *end = memchr(bytes, '\n', len < MSG_HEAD_MAX ? len : MSG_HEAD_MAX);

	if (!end)
		return len < MSG_HEAD_MAX ? 0 : CHIO_EPROTO;

	size_t at = (size_t)(end - bytes) + 1;

	msg_set_head(msg, bytes, at - 1);
	msg->kind = msg_take_word(msg, kinds);
	if (!msg->kind)
		return CHIO_EPROTO;
	if (msg->kind == CHIO_REPLY_ERROR)
		msg->error = msg_take_word(msg, codes);
	if (msg->kind == CHIO_REPLY_DATA || msg->kind == CHIO_REPLY_LIST ||
	    msg->kind == CHIO_EVENT_DATA)
		return msg_parse_payload(msg, bytes, len, at);
	return (int)at;
}

void chio_msg_make_event(struct chio_msg *msg, enum chio_kind kind, const char *text,
			 const char *data, size_t len)
{
	msg_set_head(msg, text, strlen(text));
	msg->kind = kind;
	if (len > 0)
		msg->data = data;
	msg->len = len;
}

enum chio_kind chio_msg_kind(const struct chio_msg *msg)
{
	return msg->kind;
}

const char *chio_msg_text(const struct chio_msg *msg)
{
	return msg->text;
}

const void *chio_msg_data(const struct chio_msg *msg, size_t *len)
{
	*len = msg->len;
	return msg->data;
}

enum chio_why chio_msg_why(const struct chio_msg *msg)
{
	return msg->why;
}

int chio_msg_error(const struct chio_msg *msg)
{
	return msg->error;
}
