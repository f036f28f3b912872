#include "chiod/socket/reply.h"

#include <stdarg.h>
#include <stdio.h>

#define SENTENCE_MAX 400

void reply_ok(struct queue *out)
{
	queue_put(out, "ok\n", 3);
}

void reply_error(struct queue *out, const char *code, const char *fmt, ...)
{
	char sentence[SENTENCE_MAX];
	va_list ap;

	va_start(ap, fmt);
	vsnprintf(sentence, sizeof(sentence), fmt, ap);
	va_end(ap);
	for (char *p = sentence; *p != '\0'; p++)
		if (*p < ' ' || *p > '~')
			*p = '?';
	queue_printf(out, "error %s %s\n", code, sentence);
}

void reply_payload(struct queue *out, const char *word, struct queue *payload, const char *why)
{
	queue_printf(out, "%s %zu%s%s\n", word, payload->len, why != NULL ? " " : "",
		     why != NULL ? why : "");
	queue_move(out, payload, payload->len);
	queue_put(out, "\n", 1);
}

void reply_word(struct queue *out, const char *text)
{
	for (const unsigned char *p = (const unsigned char *)text; *p != '\0'; p++) {
		if (*p <= ' ' || *p > '~' || *p == '%')
			queue_printf(out, "%%%02X", *p);
		else
			queue_put(out, p, 1);
	}
}
