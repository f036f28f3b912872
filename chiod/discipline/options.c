#include "chiod/discipline/options.h"

#include <assert.h>
#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <bsd/stdlib.h>
#include <bsd/string.h>

#include "chiod/discipline/character.h"
#include "chiod/discipline/timing.h"
#include "common/xalloc.h"

#define WIDTH_MIN 10      /* columns; a heading needs room for the page number */
#define PAGE_LENGTH_MIN 4 /* lines; a heading takes two of them */
#define FORM_MAX 255 /* the largest width or page length, which bounds one character's output */
#define CPS_MAX 1000000
#define IDLE_MAX (7 * 24 * 3600) /* seconds */
#define BLOCK_MAX (1 << 20)      /* bytes */

struct option;

/*
 * The value being parsed, with %XX decoded. A parser that refuses `text` describes the valid values
 * in `rule`.
 */
struct parser {
	const struct termtypes *types;
	const char *text;
	char rule[OPTIONS_ERROR_SIZE / 2];
};

struct kind {
	bool (*parse)(const struct option *option, void *field, struct parser *parser);
	void (*format)(const struct option *option, const void *field, char *text, size_t size);
};

struct option {
	const char *key;
	const struct kind *kind;
	size_t offset, size;
	unsigned min, max; /* the range of a number (0 is always allowed too), or of a key's code */
	const char *words[6];
};

__attribute__((format(printf, 2, 3))) static bool refuse(struct parser *parser, const char *fmt,
							 ...)
{
	va_list args;

	va_start(args, fmt);
	vsnprintf(parser->rule, sizeof(parser->rule), fmt, args);
	va_end(args);
	return false;
}

static bool parse_switch(const struct option *option, void *field, struct parser *parser)
{
	bool on = strcmp(parser->text, "on") == 0;

	if (!on && strcmp(parser->text, "off") != 0)
		return refuse(parser, "on or off");
	*(bool *)field = on;
	return true;
}

static void format_switch(const struct option *option, const void *field, char *text, size_t size)
{
	strlcpy(text, *(const bool *)field ? "on" : "off", size);
}

static bool parse_word(const struct option *option, void *field, struct parser *parser)
{
	for (unsigned i = 0; option->words[i] != NULL; i++) {
		if (strcmp(parser->text, option->words[i]) == 0) {
			*(unsigned *)field = i;
			return true;
		}
		if (i > 0)
			strlcat(parser->rule, option->words[i + 1] ? ", " : " or ",
				sizeof(parser->rule));
		strlcat(parser->rule, option->words[i], sizeof(parser->rule));
	}
	return false;
}

static void format_word(const struct option *option, const void *field, char *text, size_t size)
{
	strlcpy(text, option->words[*(const unsigned *)field], size);
}

static bool parse_number(const struct option *option, void *field, struct parser *parser)
{
	const char *wrong;
	unsigned n = (unsigned)strtonum(parser->text, 0, option->max, &wrong);

	if (wrong != NULL || (n > 0 && n < option->min))
		return refuse(parser, "%sa number from %u to %u", option->min > 0 ? "0 or " : "",
			      option->min, option->max);
	*(unsigned *)field = n;
	return true;
}

static void format_number(const struct option *option, const void *field, char *text, size_t size)
{
	snprintf(text, size, "%u", *(const unsigned *)field);
}

/* A fractional speed is rounded up, so that it selects the right row of the table in timing.c. */
static bool parse_speed(const struct option *option, void *field, struct parser *parser)
{
	char *end;
	double cps = strtod(parser->text, &end);

	if (*end != '\0' || !(cps > 0 && cps <= option->max))
		return refuse(parser, "a number above 0 and up to %u", option->max);
	*(unsigned *)field = (unsigned)cps + (cps > (unsigned)cps);
	return true;
}

static bool parse_key(const struct option *option, void *field, struct parser *parser)
{
	unsigned char key = (unsigned char)parser->text[0];

	if (strcmp(parser->text, "none") == 0)
		key = 0;
	else if (key < option->min || key > option->max || parser->text[1] != '\0')
		return refuse(parser, "none or one character from %%%02X to %%%02X", option->min,
			      option->max);
	*(char *)field = (char)key;
	return true;
}

static void format_key(const struct option *option, const void *field, char *text, size_t size)
{
	char key[] = {*(const char *)field, '\0'};

	strlcpy(text, key[0] ? key : "none", size);
}

static bool parse_text(const struct option *option, void *field, struct parser *parser)
{
	bool plain = strlen(parser->text) < option->size;

	for (const char *p = parser->text; *p != '\0'; p++)
		plain = plain && (unsigned char)*p >= ' ' && *p != CH_DEL;
	if (!plain)
		return refuse(parser, "up to %zu bytes with no control character",
			      option->size - 1);
	strlcpy(field, parser->text, option->size);
	return true;
}

static void format_text(const struct option *option, const void *field, char *text, size_t size)
{
	strlcpy(text, field, size);
}

static bool parse_tabs(const struct option *option, void *field, struct parser *parser)
{
	return tabs_parse(field, parser->text) || refuse(parser, TABS_RULE);
}

static void format_tabs(const struct option *option, const void *field, char *text, size_t size)
{
	tabs_format(field, text, size);
}

static bool parse_type(const struct option *option, void *field, struct parser *parser)
{
	const struct termtype *type = termtype_find(parser->types, parser->text);

	if (type != NULL) {
		*(struct termtype *)field = *type;
		return true;
	}
	refuse(parser, "one of");
	for (size_t i = 0; i < parser->types->count; i++) {
		strlcat(parser->rule, " ", sizeof(parser->rule));
		strlcat(parser->rule, parser->types->types[i].name, sizeof(parser->rule));
	}
	return false;
}

static void format_type(const struct option *option, const void *field, char *text, size_t size)
{
	strlcpy(text, ((const struct termtype *)field)->name, size);
}

static const struct kind a_switch = {parse_switch, format_switch};
static const struct kind a_word = {parse_word, format_word};
static const struct kind a_number = {parse_number, format_number};
static const struct kind a_speed = {parse_speed, format_number};
static const struct kind a_key = {parse_key, format_key};
static const struct kind a_text = {parse_text, format_text};
static const struct kind a_tab_list = {parse_tabs, format_tabs};
static const struct kind a_type = {parse_type, format_type};

#define FIELD(name) \
	.offset = offsetof(struct options, name), .size = sizeof(((struct options *)0)->name)

static const struct option table[] = {
	{"discipline", &a_word, FIELD(discipline), .words = {"none", "multics", "cpv"}},
	{"terminal", &a_type, FIELD(type)},
	{"mode", &a_word, FIELD(mode), .words = {"normal", "raw", "edited"}},
	{"printer", &a_switch, FIELD(printer)},
	{"prompt", &a_text, FIELD(prompt)},
	{"heading", &a_text, FIELD(heading)},
	{"break-key", &a_key, FIELD(break_key), .min = 1, .max = CH_DEL},
	{"paper-tape", &a_switch, FIELD(paper_tape)},
	{"idle", &a_number, FIELD(idle), .max = IDLE_MAX},
	{"block", &a_number, FIELD(block), .max = BLOCK_MAX},
	{"unblock", &a_number, FIELD(unblock), .max = BLOCK_MAX},
	{"width", &a_number, FIELD(setup.width), .min = WIDTH_MIN, .max = FORM_MAX},
	{"page-length", &a_number, FIELD(setup.page_length), .min = PAGE_LENGTH_MIN,
	 .max = FORM_MAX},
	{"tabs", &a_tab_list, FIELD(setup.tabs)},
	{"timing", &a_number, FIELD(setup.timing), .max = TIMING_MAX},
	{"cps", &a_speed, FIELD(setup.cps), .max = CPS_MAX},
	{"parity", &a_word, FIELD(setup.parity), .words = {"none", "even", "odd", "mark", "space"}},
	{"enter", &a_word, FIELD(setup.enter), .words = {"cr", "lf"}},
	{"erase", &a_key, FIELD(erase), .min = '!', .max = '~'},
	{"kill", &a_key, FIELD(kill), .min = '!', .max = '~'},
	{"tabs-through", &a_switch, FIELD(tabs_through)},
	{"tab-simulation", &a_switch, FIELD(tab_simulation)},
	{"space-insertion", &a_switch, FIELD(space_insertion)},
	{"tab-relative", &a_switch, FIELD(tab_relative)},
	{"suppress-lower", &a_switch, FIELD(suppress_lower)},
	{"lower-shift", &a_switch, FIELD(lower_shift)},
	{"escapes", &a_word, FIELD(setup.escapes), .words = {"1970", "later"}},
	{"overstrike", &a_word, FIELD(setup.overstrike), .words = {"keep", "replace"}},
};

static_assert(NELEM(table) <= 32, "`given` has a bit for each key");

static const struct option *find(const char *key)
{
	for (size_t i = 0; i < NELEM(table); i++)
		if (strcmp(table[i].key, key) == 0)
			return &table[i];
	return NULL;
}

/*
 * Returns a copy of `value` with %XX decoded. It leaves %00, which a string can't hold, and any %
 * that two hex digits don't follow.
 */
static char *unquote(const char *value)
{
	char *text = xstrdup(value), *out = text;

	for (const char *p = value; *p != '\0'; p++) {
		*out = *p;
		if (*p == '%' && isxdigit((unsigned char)p[1]) && isxdigit((unsigned char)p[2]) &&
		    strncmp(p, "%00", 3) != 0) {
			*out = (char)strtol((char[]){p[1], p[2], '\0'}, NULL, 16);
			p += 2;
		}
		out++;
	}
	*out = '\0';
	return text;
}

static const char *quote(const char *text, char *value, size_t size)
{
	size_t len = 0;

	value[0] = '\0';
	for (const unsigned char *p = (const void *)text; *p != '\0' && len + 3 < size; p++) {
		bool plain = *p > ' ' && *p < CH_DEL && *p != '%';

		len += (size_t)snprintf(value + len, size - len, plain ? "%c" : "%%%02X", *p);
	}
	return value;
}

/*
 * Copies the terminal type's default into each member of `setup` that hasn't been set explicitly.
 */
static void follow_type(struct options *options)
{
	for (size_t i = 0; i < NELEM(table); i++) {
		size_t at = table[i].offset - offsetof(struct options, setup);

		if (at < sizeof(struct setup) && !(options->given & 1U << i))
			memcpy((char *)&options->setup + at, (char *)&options->type.setup + at,
			       table[i].size);
	}
}

void options_init(struct options *options, const struct termtypes *types)
{
	const struct termtype *type = termtype_find(types, TERMTYPE_DEFAULT);

	assert(type != NULL);
	*options = (struct options){
		.type = *type,
		.setup = type->setup,
		.printer = true,
		.erase = '#',
		.kill = '@',
		.tab_simulation = true,
	};
}

enum options_status options_set(struct options *options, const struct termtypes *types,
				const char *key, const char *value, char error[OPTIONS_ERROR_SIZE])
{
	const struct option *option = find(key);
	char shown[OPTIONS_TEXT_SIZE];

	if (option == NULL) {
		snprintf(error, OPTIONS_ERROR_SIZE, "there is no setting \"%s\"",
			 quote(key, shown, sizeof(shown)));
		return OPTIONS_UNKNOWN;
	}
	char *text = unquote(value);
	struct parser parser = {.types = types, .text = text};
	bool taken = option->kind->parse(option, (char *)options + option->offset, &parser);

	if (taken) {
		options->given |= 1U << (option - table);
		follow_type(options);
	} else {
		snprintf(error, OPTIONS_ERROR_SIZE, "%s can't be \"%s\": it takes %s", option->key,
			 quote(text, shown, sizeof(shown)), parser.rule);
	}
	free(text);
	return taken ? OPTIONS_OK : OPTIONS_INVALID;
}

enum options_status options_check(const struct options *options, char error[OPTIONS_ERROR_SIZE])
{
	const struct termtype *type = &options->type;

	if (options->erase != 0 && options->erase == options->kill) {
		strlcpy(error, "erase and kill must differ", OPTIONS_ERROR_SIZE);
		return OPTIONS_INVALID;
	}
	if (options->unblock > 0 && options->unblock >= options->block) {
		strlcpy(error, "unblock must be less than block", OPTIONS_ERROR_SIZE);
		return OPTIONS_INVALID;
	}
	if (!options->printer && termtype_can(type, CAN_PRINT_KEYS) &&
	    type->sequences[SEQUENCE_PRINTER_OFF][0] == '\0') {
		snprintf(
			error, OPTIONS_ERROR_SIZE,
			"terminal type %s prints its own keys, and its printer can't be turned off",
			type->name);
		return OPTIONS_UNSUPPORTED;
	}
	if (options->setup.parity != PARITY_NONE && type->code.bits == 8) {
		snprintf(error, OPTIONS_ERROR_SIZE,
			 "terminal type %s has an 8-bit code, which leaves no bit for parity",
			 type->name);
		return OPTIONS_UNSUPPORTED;
	}
	return OPTIONS_OK;
}

const char *options_key(size_t index)
{
	return index < NELEM(table) ? table[index].key : NULL;
}

bool options_get(const struct options *options, const char *key, char value[OPTIONS_VALUE_SIZE])
{
	const struct option *option = find(key);
	char text[OPTIONS_TEXT_SIZE];

	if (option == NULL)
		return false;
	option->kind->format(option, (const char *)options + option->offset, text, sizeof(text));
	quote(text, value, OPTIONS_VALUE_SIZE);
	return true;
}

bool options_raw(const struct options *options)
{
	return options->discipline == DISCIPLINE_NONE || options->mode == MODE_RAW;
}
