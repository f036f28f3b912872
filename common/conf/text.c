#include "common/conf/text.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/conf/report.h"
#include "common/utf8.h"
#include "common/xalloc.h"

#define DOS_EOF '\032'

struct text {
	const char *path;
	char *bytes; /* with room for a NUL after them */
	size_t len;
};

/*
 * An encoding is recognised by its byte-order mark, or else by the NULs in the first character,
 * which is always ASCII. In `start`, '?' matches any byte but NUL. The first match wins.
 */
static const struct encoding {
	const char *name;
	const char *start;
	size_t len;
} encodings[] = {
	{"UTF-32LE", "\xff\xfe\0\0", 4}, {"UTF-32BE", "\0\0\xfe\xff", 4},
	{"UTF-32LE", "?\0\0\0", 4},      {"UTF-32BE", "\0\0\0?", 4},
	{"UTF-16LE", "\xff\xfe", 2},     {"UTF-16BE", "\xfe\xff", 2},
	{"UTF-16LE", "?\0", 2},          {"UTF-16BE", "\0?", 2},
};

static bool check_file(const char *path, int fd, size_t *size)
{
	struct stat st;

	if (fstat(fd, &st) < 0)
		return report_fault(path, 0, "cannot read: %s", strerror(errno));
	if (S_ISDIR(st.st_mode))
		return report_fault(path, 0, "is a directory, not a file");
	if (!S_ISREG(st.st_mode))
		return report_fault(path, 0, "is not a regular file");
	if (st.st_size > TEXT_SIZE_MAX)
		return report_fault(path, 0, "is larger than the limit of %d MiB",
				    TEXT_SIZE_MAX >> 20);
	*size = st.st_size;
	return true;
}

static bool slurp(struct text *text, int fd, size_t size)
{
	ssize_t got;

	text->bytes = xmalloc(size + 1);
	while ((got = read(fd, text->bytes + text->len, size + 1 - text->len)) > 0)
		text->len += got;
	if (got < 0)
		return report_fault(text->path, 0, "cannot read: %s", strerror(errno));
	return text->len == size || report_fault(text->path, 0, "changed while it was being read");
}

static const struct encoding *find_encoding(const struct text *text)
{
	for (const struct encoding *e = encodings; e < encodings + NELEM(encodings); e++) {
		size_t i = 0;

		while (i < e->len && i < text->len &&
		       (e->start[i] == '?' ? text->bytes[i] != '\0'
					   : text->bytes[i] == e->start[i]))
			i++;
		if (i == e->len)
			return e;
	}
	return NULL;
}

static unsigned line_at(const struct text *text, size_t offset)
{
	unsigned line = 1;

	for (size_t i = 0; i < offset; i++)
		line += text->bytes[i] == '\n';
	return line;
}

static bool decode(struct text *text)
{
	const struct encoding *encoding = find_encoding(text);
	size_t left = text->len, room = 2 * text->len;
	char *in = text->bytes, *utf8, *out;
	iconv_t converter;

	if (encoding == NULL)
		return true;
	converter = iconv_open("UTF-8", encoding->name);
	if ((intptr_t)converter == -1)
		return report_fault(text->path, 0, "cannot convert %s here; save the file as UTF-8",
				    encoding->name);
	out = utf8 = xmalloc(room + 1);
	iconv(converter, &in, &left, &out, &room);
	iconv_close(converter);
	free(text->bytes);
	text->bytes = utf8;
	text->len = out - utf8;
	return left == 0 || report_fault(text->path, line_at(text, text->len),
					 "damaged %s text; save the file as UTF-8", encoding->name);
}

static bool normalise_lines(struct text *text)
{
	char *s = text->bytes;
	size_t len = 0;

	if (text->len > 0 && s[text->len - 1] == DOS_EOF)
		text->len--;
	s[text->len] = '\0';
	for (size_t i = 0; i < text->len; i++) {
		if (s[i] == '\0')
			return report_fault(text->path, line_at(text, len),
					    "a NUL byte: this is not a text file");
		if (s[i] != '\r')
			s[len++] = s[i];
		else if (s[i + 1] != '\n' && (s[i + 1] != '\r' || s[i + 2] != '\n'))
			s[len++] = '\n';
	}
	s[len] = '\0';
	return true;
}

char *text_read(const char *path)
{
	/* Without O_NONBLOCK, opening a FIFO would wait for a writer. */
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
	struct text text = {.path = path};
	size_t size = 0;
	bool ok;

	if (fd < 0) {
		report_fault(path, 0, "cannot open: %s", strerror(errno));
		return NULL;
	}
	ok = check_file(path, fd, &size) && slurp(&text, fd, size) && decode(&text) &&
	     normalise_lines(&text);
	close(fd);
	if (ok)
		return text.bytes;
	free(text.bytes);
	return NULL;
}

size_t text_char(const char *s, uint32_t *code)
{
	int len = utf8_decode(s, strnlen(s, 4), code);

	return len > 0 ? (size_t)len : 0;
}
