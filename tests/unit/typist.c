#include "tests/unit/typist.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <bsd/string.h>

#include "chiod/discipline/termfile.h"
#include "common/xalloc.h"
#include "tests/unit/unit.h"

struct typist typist;

static void append(void *arg, const void *bytes, size_t len)
{
	assert_true(len < sizeof(typist.paper) - typist.paper_len);
	memcpy(typist.paper + typist.paper_len, bytes, len);
	typist.paper_len += len;
	typist.paper[typist.paper_len] = '\0';
}

int typist_setup(void **state)
{
	typist.types = termfile_load(NULL);
	typist.sink.append = append;
	return 0;
}

int typist_teardown(void **state)
{
	discipline_destroy(typist.d);
	termfile_free(typist.types);
	return 0;
}

bool typist_load(const char *text)
{
	char path[] = "/tmp/bcc.terminals.XXXXXX";
	int fd = mkstemp(path);

	assert_int_equal(write(fd, text, strlen(text)), strlen(text));
	close(fd);
	struct termtypes *types = termfile_load(path);

	unlink(path);
	if (types == NULL)
		return false;
	termfile_free(typist.types);
	typist.types = types;
	return true;
}

void typist_clear_paper(void)
{
	typist.paper_len = 0;
	typist.paper[0] = '\0';
}

static void apply(struct options *options, const char *words)
{
	char *copy = xstrdup(words), *rest = copy, *word, error[OPTIONS_ERROR_SIZE];

	while ((word = strsep(&rest, " ")) != NULL) {
		const char *key = strsep(&word, "=");

		if (options_set(options, typist.types, key, word, error) != OPTIONS_OK)
			fail_msg("%s", error);
	}
	free(copy);
	if (options_check(options, error) != OPTIONS_OK)
		fail_msg("%s", error);
	typist_clear_paper();
}

void typist_begin(const char *words)
{
	struct options options;

	options_init(&options, typist.types);
	apply(&options, words);
	discipline_destroy(typist.d);
	typist.d = discipline_create(&options);
}

void typist_set(const char *words)
{
	struct options options = *discipline_options(typist.d);

	apply(&options, words);
	discipline_configure(typist.d, &options, &typist.sink);
}

const char *typist_type_bytes(const void *keys, size_t len, bool echoed)
{
	static const char *const marks[] = {
		[DISCIPLINE_MORE] = "",           [DISCIPLINE_LINE] = "<end>",
		[DISCIPLINE_EOF] = "<eof>",       [DISCIPLINE_BREAK] = "<break>",
		[DISCIPLINE_QUIT] = "<quit>",     [DISCIPLINE_TOO_LONG] = "<long>",
		[DISCIPLINE_PARITY] = "<parity>",
	};
	static char got[TYPIST_ROOM];
	char *end = got;

	typist_clear_paper();
	*end = '\0';
	for (const uint8_t *key = keys; len-- > 0; key++) {
		struct discipline_result result =
			*key == (uint8_t)TYPIST_BREAK[0]
				? discipline_break(typist.d, &typist.sink)
				: discipline_feed(typist.d, *key, echoed, &typist.sink);
		bool whole = result.len > 0 && result.text[result.len - 1] == '\n';

		assert_true(end + result.len + sizeof("<parity>") < got + sizeof(got));
		end = stpcpy(mempcpy(end, result.text, result.len),
			     whole ? "" : marks[result.outcome]);
	}
	return got;
}

const char *typist_type(const char *keys)
{
	return typist_type_bytes(keys, strlen(keys), false);
}

const char *typist_echo(const char *keys)
{
	typist_type(keys);
	return typist.paper;
}

const char *typist_write_bytes(const void *bytes, size_t len)
{
	typist_clear_paper();
	assert_int_equal(discipline_write(typist.d, bytes, len, SIZE_MAX, &typist.sink), len);
	discipline_flush(typist.d, &typist.sink);
	return typist.paper;
}

const char *typist_write(const char *text)
{
	return typist_write_bytes(text, strlen(text));
}

const char *typist_begin_read(void)
{
	typist_clear_paper();
	discipline_begin_read(typist.d, &typist.sink);
	return typist.paper;
}
