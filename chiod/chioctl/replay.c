#include "chiod/chioctl/replay.h"

#define ENQ 005
#define ESC 033

/* Returns the length of the escape sequence, as in ECMA-48, that starts `text`. */
static size_t sequence_length(const uint8_t *text, size_t len)
{
	bool control = len > 1 && text[1] == '[';
	size_t n = 1 + control;

	while (n < len && text[n] >= ' ' && text[n] < (control ? '@' : '0'))
		n++;
	return n < len && text[n] >= ' ' ? n + 1 : n;
}

static void put_harmless(struct queue *out, const uint8_t *text, size_t len)
{
	for (size_t n; len > 0; text += n, len -= n) {
		n = text[0] == ESC ? sequence_length(text, len) : 1;
		if (text[0] == ESC ? n > 2 && text[1] == '[' && text[n - 1] == 'm' : text[0] != ENQ)
			queue_put(out, text, n);
	}
}

void replay_fetch(struct chio *c, long long max, bool terminal, struct queue *out)
{
	const struct chio_msg *reply;
	/* Even a request for nothing tells chiod that this is a console client. */
	int rc = chio_request(c, &reply, "recent %lld", max);
	const void *text;
	size_t len;

	if (rc == CHIO_ESYNTAX || rc == CHIO_EDENIED)
		return;
	cmd_check(rc);
	text = chio_msg_data(reply, &len);
	if (terminal)
		put_harmless(out, text, len);
	else
		queue_put(out, text, len);
}
