#include "contrib/linkdump/show.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <bsd/string.h>

#include "common/name.h"
#include "common/xalloc.h"

#define TEXT_MAX 64 /* the most data bytes on one line of output */
#define QUOTED_SIZE(len) (4 * (len) + 3)
#define NO_PORT "-"

static const char *const sender_names[SENDERS] = {[FROM_DCC] = "dcc", [FROM_HOST] = "host"};

/* Counts of the idle traffic that one end has sent since its last line of output. */
struct idle {
	usec since;
	uint64_t blocks, igns, fillers;
	const char *filler;
};

static struct {
	struct show_options options;
	usec time;
	struct idle idle[SENDERS];

	struct {
		usec since;
		enum sender from;
		char port[NAME_SIZE];
		uint8_t data[TEXT_MAX];
		size_t len;
	} text;
} show;

void show_init(const struct show_options *options)
{
	show.options = *options;
}

void show_set_time(usec time)
{
	show.time = time;
}

static char *quote(char *text, const uint8_t *data, size_t len)
{
	static const char plain[] = "\"\\\r\n\t", letters[] = "\"\\rnt";
	char *p = text;

	*p++ = '"';
	for (size_t i = 0; i < len; i++) {
		const char *special = memchr(plain, data[i], sizeof(plain) - 1);

		if (special != NULL)
			p += sprintf(p, "\\%c", letters[special - plain]);
		else if (data[i] < ' ' || data[i] > '~')
			p += sprintf(p, "\\%03o", data[i]);
		else
			*p++ = (char)data[i];
	}
	memcpy(p, "\"", 2);
	return text;
}

const char *show_quote(const uint8_t *data, size_t len)
{
	static char *text;

	text = xreallocarray(text, QUOTED_SIZE(len), 1);
	return quote(text, data, len);
}

static void begin_line(usec time, const char *who, const char *port)
{
	printf("%9.3f %-4s ", (double)time / SEC, who);
	if (port != NULL)
		printf("  %-8s ", port);
}

static void end_line(const char *fmt, va_list ap) __attribute__((format(printf, 1, 0)));

static void end_line(const char *fmt, va_list ap)
{
	vprintf(fmt, ap);
	putchar('\n');
}

static void flush_text(void)
{
	char text[QUOTED_SIZE(
		TEXT_MAX)]; /* not show_quote()'s buffer, which the caller may be using */

	if (show.text.len == 0)
		return;
	begin_line(show.text.since, sender_names[show.text.from], show.text.port);
	puts(quote(text, show.text.data, show.text.len));
	show.text.len = 0;
}

static void print_count(enum sender from, const char *port, const char *name, uint64_t count)
{
	if (count == 0)
		return;
	flush_text();
	begin_line(show.idle[from].since, sender_names[from], port);
	if (count == 1)
		puts(name);
	else
		printf("%s x%" PRIu64 "\n", name, count);
}

static void flush_idle(enum sender from)
{
	struct idle *idle = &show.idle[from];

	print_count(from, NULL, "idle", idle->blocks);
	print_count(from, NO_PORT, idle->filler, idle->fillers);
	print_count(from, NULL, "IGN", idle->igns);
	*idle = (struct idle){0};
}

static struct idle *idle_of(enum sender from)
{
	struct idle *idle = &show.idle[from];

	if (idle->blocks + idle->igns + idle->fillers == 0)
		idle->since = show.time;
	return idle;
}

void show_flush(void)
{
	flush_text();
	flush_idle(FROM_HOST);
	flush_idle(FROM_DCC);
}

/*
 * Prints what has been gathered, so that lines come out in order. With --fold, the other end's idle
 * counts keep accumulating.
 */
static void flush_pending(enum sender from)
{
	flush_text();
	if (!show.options.fold)
		flush_idle(!from);
	flush_idle(from);
}

static void print_line(enum sender from, const char *port, const char *fmt, va_list ap)
	__attribute__((format(printf, 3, 0)));

static void print_line(enum sender from, const char *port, const char *fmt, va_list ap)
{
	flush_pending(from);
	begin_line(show.time, sender_names[from], port);
	end_line(fmt, ap);
}

void show_event(const char *fmt, ...)
{
	va_list ap;

	show_flush();
	begin_line(show.time, "*", NULL);
	va_start(ap, fmt);
	end_line(fmt, ap);
	va_end(ap);
}

void show_warning(enum sender from, const char *fmt, ...)
{
	va_list ap;

	va_start(ap, fmt);
	print_line(from, NULL, fmt, ap);
	va_end(ap);
}

void show_block(enum sender from, bool idle, const char *fmt, ...)
{
	va_list ap;

	if (!show.options.blocks)
		return;
	if (idle && show.options.fold) {
		idle_of(from)->blocks++;
		return;
	}
	va_start(ap, fmt);
	print_line(from, NULL, fmt, ap);
	va_end(ap);
}

void show_ign(enum sender from)
{
	if (show.options.blocks)
		idle_of(from)->igns++;
}

static bool wanted(const char *port)
{
	return show.options.ports && (show.options.port == NULL ||
				      (port != NULL && strcmp(port, show.options.port) == 0));
}

void show_data(enum sender from, const char *port, const uint8_t *data, size_t len)
{
	if (!wanted(port))
		return;
	if (from != show.text.from || strcmp(port, show.text.port) != 0 ||
	    show.idle[from].fillers > 0)
		flush_text();
	for (size_t i = 0; i < len; i++) {
		if (show.text.len == 0) {
			flush_pending(from);
			show.text.since = show.time;
			show.text.from = from;
			strlcpy(show.text.port, port, sizeof(show.text.port));
		}
		show.text.data[show.text.len++] = data[i];
		if (show.text.len == TEXT_MAX || data[i] == '\n')
			flush_text();
	}
}

void show_control(enum sender from, const char *port, const char *fmt, ...)
{
	va_list ap;

	if (!wanted(port))
		return;
	va_start(ap, fmt);
	print_line(from, port != NULL ? port : NO_PORT, fmt, ap);
	va_end(ap);
}

void show_filler(enum sender from, const char *name)
{
	struct idle *idle;

	if (!wanted(NULL))
		return;
	idle = idle_of(from);
	idle->filler = name;
	idle->fillers++;
}
