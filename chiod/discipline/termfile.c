#include "chiod/discipline/termfile.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include <bsd/string.h>

#include "chiod/discipline/character.h"
#include "chiod/discipline/options.h"
#include "common/conf/text.h"
#include "common/conf/value.h"
#include "common/log.h"
#include "common/name.h"
#include "common/xalloc.h"

#define TYPES_MAX 256 /* the most types that one file may define */

/* The visible characters that stand for invisible ones in the table of a `code` setting. */
#define SHOWN_UNASSIGNED 0xb7 /* a middle dot */
#define SHOWN_NUL 0x2400      /* Unicode's pictures of the controls begin here */
#define SHOWN_DEL 0x2421
#define SHOWN_NEWLINE 0x2424

static_assert(TERMTYPE_NAME_SIZE == NAME_SIZE, "conf_name() fills the name");

/* Reads a setting's text as exactly `count` characters. `shape` describes them in the error. */
static bool read_characters(struct conf *conf, const config_setting_t *setting, uint32_t *chars,
			    size_t count, const char *shape)
{
	const char *text = conf_text(conf, setting);
	size_t found = 0, len = 1;

	if (text == NULL)
		return false;
	for (; *text != '\0' && found < count && len > 0; text += len)
		len = text_char(text, &chars[found++]);
	if (len == 0 || found < count || *text != '\0') {
		conf_fail(conf, setting, "expected %zu characters: %s", count, shape);
		return false;
	}
	return true;
}

static bool check_ascii(struct conf *conf, const config_setting_t *setting, const uint32_t *chars,
			size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (chars[i] >= TERMTYPE_ASCII || !character_is_graphic(chars[i]))
			return conf_fail(conf, setting, "U+%04X is not an ASCII graphic", chars[i]);
	return true;
}

static bool read_ascii(struct conf *conf, const config_setting_t *setting, uint32_t *chars,
		       size_t count, const char *shape)
{
	return read_characters(conf, setting, chars, count, shape) &&
	       check_ascii(conf, setting, chars, count);
}

/* This skips `like`, which start_type() has already read. */
static bool read_nothing(struct conf *conf, const config_setting_t *setting,
			 const struct conf_field *field, void *to)
{
	return true;
}

/*
 * Reads a member of struct setup with options_set(), so that it takes the same values as the
 * option.
 */
static bool read_setup(struct conf *conf, const config_setting_t *setting,
		       const struct conf_field *field, void *to)
{
	struct setup *setup = to;
	struct options options = {.type.setup = *setup};
	const char *text = conf_text(conf, setting);
	char key[NAME_SIZE], error[OPTIONS_ERROR_SIZE];

	if (text == NULL)
		return false;
	/* In a type, `escapes` is the list of the device's own escapes. */
	strlcpy(key, strcmp(field->name, "escape_rules") == 0 ? "escapes" : field->name,
		sizeof(key));
	for (char *p = key; (p = strchr(p, '_')) != NULL;)
		*p = '-';
	if (options_set(&options, NULL, key, text, error) != OPTIONS_OK)
		return conf_fail(conf, setting, "%s", error + strlen(key) + strlen(" "));
	*setup = options.setup;
	return true;
}

static bool read_ability(struct conf *conf, const config_setting_t *setting,
			 const struct conf_field *field, void *to)
{
	int ability;

	if (!conf_choice(conf, setting, field, &ability))
		return false;
	*(unsigned *)to |= (unsigned)ability;
	return true;
}

static bool read_abilities(struct conf *conf, const config_setting_t *setting,
			   const struct conf_field *field, void *to)
{
	*(unsigned *)to = 0;
	return conf_each(conf, setting, field, read_ability, to);
}

static bool read_sequence(struct conf *conf, const config_setting_t *setting,
			  const struct conf_field *field, void *to)
{
	const char *text = conf_text(conf, setting);

	if (text != NULL && strlcpy(to, text, TERMTYPE_SEQUENCE_SIZE) >= TERMTYPE_SEQUENCE_SIZE)
		return conf_fail(conf, setting, "longer than %d bytes", TERMTYPE_SEQUENCE_SIZE - 1);
	return text != NULL;
}

static bool read_case_shifts(struct conf *conf, const config_setting_t *setting,
			     const struct conf_field *field, void *to)
{
	struct termtype *type = to;
	const char *text = conf_text(conf, setting);
	uint32_t keys[2] = {0};

	if (text == NULL || (*text != '\0' && !read_ascii(conf, setting, keys, NELEM(keys),
							  "the keys for upper and lower case")))
		return false;
	if (keys[0] != 0 && character_upper(keys[0]) == character_upper(keys[1]))
		return conf_fail(conf, setting, "the two keys must differ");
	type->upper_shift = (char)keys[0];
	type->lower_shift = (char)keys[1];
	return true;
}

static bool read_lacks(struct conf *conf, const config_setting_t *setting,
		       const struct conf_field *field, void *to)
{
	struct spelling *spellings = to;
	const char *text = conf_text(conf, setting);

	for (const char *p = text; p != NULL && *p != '\0'; p++)
		if (*p <= ' ' || *p > '~')
			return conf_fail(conf, setting, "expected ASCII graphics, with no spaces");
	for (int c = '!'; text != NULL && c < CH_DEL; c++)
		spellings[c].absent = strchr(text, c) != NULL;
	return text != NULL;
}

static bool read_stand_in(struct conf *conf, const config_setting_t *setting,
			  const struct conf_field *field, void *to)
{
	uint32_t pair[2];

	if (!read_characters(conf, setting, pair, NELEM(pair), "a graphic, then the device's") ||
	    !check_ascii(conf, setting, pair, 1))
		return false;
	if (!character_is_graphic(pair[1]))
		return conf_fail(conf, setting, "a stand-in must be a graphic");
	((struct spelling *)to)[pair[0]].stand_in = pair[1];
	return true;
}

static bool read_escape(struct conf *conf, const config_setting_t *setting,
			const struct conf_field *field, void *to)
{
	struct spelling *spellings = to;
	uint32_t pair[2];

	if (!read_ascii(conf, setting, pair, NELEM(pair), "a graphic, then its key"))
		return false;
	if (pair[1] >= '0' && pair[1] <= '3')
		return conf_fail(conf, setting, "the keys 0 to 3 begin octal escapes");
	for (int c = '!'; c < CH_DEL; c++)
		if (spellings[c].escape == (char)pair[1])
			return conf_fail(conf, setting, "the key %c already stands for %c",
					 spellings[c].escape, c);
	spellings[pair[0]].escape = (char)pair[1];
	return true;
}

static bool read_overstrike(struct conf *conf, const config_setting_t *setting,
			    const struct conf_field *field, void *to)
{
	struct spelling *spellings = to;
	uint32_t chars[3];

	if (!read_ascii(conf, setting, chars, NELEM(chars), "a graphic, then two that draw it"))
		return false;
	spellings[chars[0]].overstrike[0] = (char)chars[1];
	spellings[chars[0]].overstrike[1] = (char)chars[2];
	return true;
}

/* Reads `stand_ins`, `escapes` or `overstrikes`. The list replaces the inherited one entirely. */
static bool read_spellings(struct conf *conf, const config_setting_t *setting,
			   const struct conf_field *field, void *to)
{
	conf_reader *read = read_overstrike;

	if (strcmp(field->name, "stand_ins") == 0)
		read = read_stand_in;
	else if (strcmp(field->name, "escapes") == 0)
		read = read_escape;
	for (struct spelling *s = to, *end = s + TERMTYPE_ASCII; s < end; s++) {
		if (read == read_stand_in)
			s->stand_in = 0;
		else if (read == read_escape)
			s->escape = 0;
		else
			memset(s->overstrike, 0, sizeof(s->overstrike));
	}
	return conf_each(conf, setting, field, read, to);
}

static uint32_t meaning_of(uint32_t shown)
{
	if (shown >= SHOWN_NUL && shown < SHOWN_NUL + ' ')
		return shown - SHOWN_NUL;
	if (shown == SHOWN_DEL || shown == SHOWN_NEWLINE)
		return shown == SHOWN_DEL ? CH_DEL : CH_NEL;
	return shown == SHOWN_UNASSIGNED ? TERMTYPE_UNASSIGNED : shown;
}

/* Reads `unshifted` or `shifted`. The first also fills the shifted table, in case there is none. */
static bool read_table(struct conf *conf, const config_setting_t *setting,
		       const struct conf_field *field, void *to)
{
	struct line_code *code = to;
	uint32_t *table = code->characters[!field->required];
	size_t count = (size_t)1 << code->bits;

	if (!read_characters(conf, setting, table, count, "one for each code"))
		return false;
	for (size_t i = 0; i < count; i++)
		code->characters[true][i] = table[i] = meaning_of(table[i]);
	return true;
}

static bool read_code(struct conf *conf, const config_setting_t *setting,
		      const struct conf_field *field, void *to)
{
#define CODE(setting, reader, member) CONF_FIELD(setting, reader, struct line_code, member)
	static const struct conf_field fields[] = {
		{CODE("bits", conf_unsigned, bits), .required = true, .min = 5, .max = 8},
		{CODE("high_bit_first", conf_bool, high_bit_first)},
		{.name = "unshifted", .read = read_table, .required = true},
		{.name = "shifted", .read = read_table, .needs = {"shift"}},
		{CODE("shift", conf_unsigned, shift[true]), .max = UINT8_MAX, .needs = {"unshift"}},
		{CODE("unshift", conf_unsigned, shift[false]), .max = UINT8_MAX,
		 .needs = {"shifted"}},
		{CODE("start", conf_unsigned, start), .max = UINT8_MAX, .needs = {"end"}},
		{CODE("end", conf_unsigned, end), .max = UINT8_MAX},
		{0},
	};
	struct line_code *code = to;

	memset(code, 0, sizeof(*code));
	code->shift[false] = code->shift[true] = code->start = code->end = -1;
	if (!conf_group(conf, setting, fields, code))
		return false;
	int codes[] = {code->shift[false], code->shift[true], code->start, code->end};

	for (size_t i = 0; i < NELEM(codes); i++)
		if (codes[i] >= 1 << code->bits)
			return conf_fail(conf, setting, "%d doesn't fit in %u bits", codes[i],
					 code->bits);
	return true;
}

static const struct conf_word abilities[] = {
	{"lower_case", CAN_LOWER_CASE},
	{"utf8", CAN_UTF8},
	{"backspace", CAN_BACKSPACE},
	{"return", CAN_RETURN},
	{"line_feed", CAN_LINE_FEED},
	{"tab", CAN_TAB},
	{"vertical_tab", CAN_VERTICAL_TAB},
	{"form_feed", CAN_FORM_FEED},
	{"bell", CAN_BELL},
	{"erase", CAN_ERASE},
	{"half_duplex", CAN_PRINT_KEYS},
	{"attn", CAN_ATTN},
	{0},
};

#define TYPE(setting, reader, member) CONF_FIELD(setting, reader, struct termtype, member)
#define SEQUENCE(setting, which, partner) \
	TYPE(setting, read_sequence, sequences[which]), .needs = {partner}

static const struct conf_field type_fields[] = {
	{TYPE("name", conf_name, name), .required = true},
	{.name = "like", .read = read_nothing},
	{TYPE("abilities", read_abilities, abilities), .words = abilities},
	{TYPE("width", read_setup, setup)},
	{TYPE("page_length", read_setup, setup)},
	{TYPE("tabs", read_setup, setup)},
	{TYPE("timing", read_setup, setup)},
	{TYPE("cps", read_setup, setup)},
	{TYPE("parity", read_setup, setup)},
	{TYPE("enter", read_setup, setup)},
	{TYPE("escape_rules", read_setup, setup)},
	{TYPE("overstrike", read_setup, setup)},
	{TYPE("idle", conf_unsigned, idle), .max = CH_DEL},
	{TYPE("lacks", read_lacks, spellings)},
	{TYPE("stand_ins", read_spellings, spellings)},
	{TYPE("escapes", read_spellings, spellings)},
	{TYPE("overstrikes", read_spellings, spellings)},
	{.name = "case_shifts", .read = read_case_shifts},
	{SEQUENCE("red", SEQUENCE_RED, "black")},
	{SEQUENCE("black", SEQUENCE_BLACK, "red")},
	{SEQUENCE("half_forward", SEQUENCE_HALF_FORWARD, "half_reverse")},
	{SEQUENCE("half_reverse", SEQUENCE_HALF_REVERSE, "half_forward")},
	{SEQUENCE("printer_off", SEQUENCE_PRINTER_OFF, "printer_on")},
	{SEQUENCE("printer_on", SEQUENCE_PRINTER_ON, "printer_off")},
	{TYPE("code", read_code, code)},
	{0},
};

/*
 * Fills `type` with what it inherits: the type that `like` names, or else the existing type of the
 * same name, or else TERMTYPE_DEFAULT.
 */
static bool start_type(struct conf *conf, const config_setting_t *group,
		       const struct termtypes *types, struct termtype *type)
{
	bool is_group = config_setting_is_group(group);
	const config_setting_t *like = is_group ? conf_member(group, "like") : NULL;
	const config_setting_t *from = like == NULL && is_group ? conf_member(group, "name") : like;
	const char *name = from != NULL ? conf_text(conf, from) : "";

	if (name == NULL)
		return false;
	const struct termtype *base = termtype_find(types, name);

	if (base == NULL && like != NULL)
		return conf_fail(conf, like, "there is no type \"%.60s\" before this one", name);
	/* A file from before "display" was built in may define it, and must keep its meaning. */
	if (base == NULL || (like == NULL && strcmp(name, "display") == 0))
		base = termtype_find(types, TERMTYPE_DEFAULT);
	if (base != NULL)
		memcpy(type, base, sizeof(*type));
	return true;
}

/* Checks that the device can print every character that its escapes and overstrikes are made of. */
static bool check_type(struct conf *conf, const config_setting_t *group,
		       const struct termtype *type)
{
	char needed[3 * TERMTYPE_ASCII + 1] = "\\01234567";
	size_t count = strlen(needed);

	needed[count++] = type->upper_shift;
	needed[count++] = type->lower_shift;
	for (int c = '!'; c < CH_DEL; c++) {
		needed[count++] = type->spellings[c].escape;
		needed[count++] = type->spellings[c].overstrike[0];
		needed[count++] = type->spellings[c].overstrike[1];
	}
	for (size_t i = 0; i < count; i++)
		if (!termtype_prints(type, termtype_in_case(type, (unsigned char)needed[i])))
			return conf_fail(conf, group, "%s lacks %c, which its escapes need",
					 type->name, needed[i]);
	return true;
}

static bool read_type(struct conf *conf, const config_setting_t *group,
		      const struct conf_field *field, void *to)
{
	struct termtypes *types = to;
	struct termtype type = {0};

	if (!start_type(conf, group, types, &type) ||
	    !conf_group(conf, group, type_fields, &type) ||
	    !conf_claim(conf, group, "terminal type", type.name))
		return false;
	termtype_derive(&type);
	if (!check_type(conf, group, &type))
		return false;
	const struct termtype *old = termtype_find(types, type.name);
	size_t index = old != NULL ? (size_t)(old - types->types) : types->count++;

	types->types = xreallocarray(types->types, types->count, sizeof(type));
	memcpy(&types->types[index], &type, sizeof(type));
	return true;
}

static bool read_types(struct conf *conf, const config_setting_t *list,
		       const struct conf_field *field, void *to)
{
	return conf_each(conf, list, field, read_type, to);
}

static const struct conf_field file_fields[] = {
	{.name = "terminals", .read = read_types, .max = TYPES_MAX},
	{0},
};

static const struct termtypes *builtin(void)
{
	static struct termtypes types;

	if (types.count == 0 &&
	    !conf_load_text("terminals.conf", termfile_builtin, file_fields, &types))
		log_fatal("the built-in terminal types are faulty");
	return &types;
}

struct termtypes *termfile_load(const char *path)
{
	struct termtypes *types = xmalloc(sizeof(*types));

	types->count = builtin()->count;
	types->types = xcalloc(types->count, sizeof(struct termtype));
	memcpy(types->types, builtin()->types, types->count * sizeof(struct termtype));
	if (path == NULL || conf_load(path, file_fields, types))
		return types;
	termfile_free(types);
	return NULL;
}

void termfile_free(struct termtypes *types)
{
	if (types != NULL)
		free(types->types);
	free(types);
}
