#include "chiod/socket/settings.h"

#include <ctype.h>
#include <stddef.h>
#include <string.h>

#include "chiod/socket/reply.h"
#include "chiod/socket/socket_program.h"
#include "common/tty/tty.h"
#include "common/words.h"
#include "common/xalloc.h"

struct setting {
	const char *key;
	const char *expected; /* the valid values, for an error message */
	bool (*parse)(const struct setting *s, const char *value,
		      struct socket_program_settings *to);
	void (*print)(const struct setting *s, const struct socket_program_settings *from,
		      struct queue *out);

	/* For parse_choice(): the index of the word in `choices` goes in the `mask` bits. */
	const char *const *choices;
	size_t field; /* the offset of the member that has those bits */
	unsigned mask;
};

static unsigned lowest_bit(unsigned mask)
{
	return mask & -mask;
}

static bool parse_choice(const struct setting *s, const char *value,
			 struct socket_program_settings *to)
{
	unsigned *field = (unsigned *)((char *)to + s->field);
	int choice = word_choice(value, s->choices);

	if (choice >= 0)
		*field = (*field & ~s->mask) | choice * lowest_bit(s->mask);
	return choice >= 0;
}

static void print_choice(const struct setting *s, const struct socket_program_settings *from,
			 struct queue *out)
{
	unsigned field = *(const unsigned *)((const char *)from + s->field);

	reply_word(out, s->choices[(field & s->mask) / lowest_bit(s->mask)]);
}

static bool parse_quit(const struct setting *s, const char *value,
		       struct socket_program_settings *to)
{
	int letter = value[0] == '^' && strlen(value) == 2 ? toupper((unsigned char)value[1]) : 0;
	unsigned code;

	if (strcmp(value, "none") == 0)
		to->quit_key = -1;
	else if (letter >= '?' && letter <= '_')
		to->quit_key = letter ^ 0100;
	else if (word_number(value, 0, 255, &code))
		to->quit_key = (int)code;
	else
		return false;
	return true;
}

static void print_quit(const struct setting *s, const struct socket_program_settings *from,
		       struct queue *out)
{
	if (from->quit_key < 0)
		queue_printf(out, "none");
	else
		queue_printf(out, "%d", from->quit_key);
}

static bool parse_buffer(const struct setting *s, const char *value,
			 struct socket_program_settings *to)
{
	return word_number(value, INPUT_BUFFER_MIN, INPUT_BUFFER_MAX, &to->input_buffer);
}

static void print_buffer(const struct setting *s, const struct socket_program_settings *from,
			 struct queue *out)
{
	queue_printf(out, "%u", from->input_buffer);
}

static void choose(struct socket_program_settings *to, enum change_kind field, uint32_t value)
{
	to->format.field[field] = value;
	to->chosen |= 1u << field;
}

static bool parse_baud(const struct setting *s, const char *value,
		       struct socket_program_settings *to)
{
	unsigned baud;

	if (!word_number(value, 1, CHANGE_VALUE_MAX, &baud))
		return false;
	choose(to, CHANGE_BAUD, baud);
	return true;
}

static const char parity_letters[] = {
	[TTY_PARITY_NONE] = 'N', [TTY_PARITY_EVEN] = 'E', [TTY_PARITY_ODD] = 'O', '\0'};

/* The key can't be `parity`, which is an option of the disciplines. */
static bool parse_format(const struct setting *s, const char *value,
			 struct socket_program_settings *to)
{
	const char *parity;

	if (strlen(value) != 3 || !format_valid(CHANGE_BITS, value[0] - '0') ||
	    (parity = strchr(parity_letters, toupper((unsigned char)value[1]))) == NULL ||
	    !format_valid(CHANGE_STOP_BITS, value[2] - '0'))
		return false;
	choose(to, CHANGE_BITS, value[0] - '0');
	choose(to, CHANGE_PARITY, parity - parity_letters);
	choose(to, CHANGE_STOP_BITS, value[2] - '0');
	return true;
}

static const char *const flows[] = {[TTY_FLOW_NONE] = "none",
				    [TTY_FLOW_RTSCTS] = "rtscts",
				    [TTY_FLOW_XONXOFF] = "xonxoff",
				    NULL};

static bool parse_flow(const struct setting *s, const char *value,
		       struct socket_program_settings *to)
{
	int flow = word_choice(value, flows);

	if (flow >= 0)
		choose(to, CHANGE_FLOW, flow);
	return flow >= 0;
}

/* These are known only once the DCC has reported them. */
static void print_port_format(const struct port_control *control, struct queue *out)
{
	uint32_t parity = port_control_format(control, CHANGE_PARITY);
	uint32_t flow = port_control_format(control, CHANGE_FLOW);

	if (control->known && format_valid(CHANGE_PARITY, parity) &&
	    format_valid(CHANGE_FLOW, flow))
		queue_printf(out, " baud=%u format=%u%c%u flow=%s",
			     port_control_format(control, CHANGE_BAUD),
			     port_control_format(control, CHANGE_BITS), parity_letters[parity],
			     port_control_format(control, CHANGE_STOP_BITS), flows[flow]);
}

static const char *const off_on[] = {"off", "on", NULL};
static const char *const breaks[] = {"none", "control", "nonalnum", "all", NULL};
static const char *const wakes[] = {"break", "any", NULL};

#define CHOICE(choices, field, mask) \
	parse_choice, print_choice, choices, offsetof(struct socket_program_settings, field), mask

static const struct setting settings[] = {
	{"break", "none, control, nonalnum or all", CHOICE(breaks, strategy, BREAK_MASK)},
	{"echo", "on or off", CHOICE(off_on, strategy, STRATEGY_EST)},
	/* "printer" is Multics's name for "echo". */
	{"printer", "on or off", CHOICE(off_on, strategy, STRATEGY_EST)},
	{"echo-break", "on or off", CHOICE(off_on, strategy, STRATEGY_EBC)},
	{"echo-newline", "on or off", CHOICE(off_on, strategy, STRATEGY_NEWLINE)},
	{"utf8", "on or off", CHOICE(off_on, strategy, STRATEGY_UTF8)},
	{"wake", "break or any", CHOICE(wakes, strategy, STRATEGY_EAGER)},
	{"quit", "none, a key such as ^C, or 0 to 255", .parse = parse_quit, .print = print_quit},
	{"input-buffer", "256 to 1048576", .parse = parse_buffer, .print = print_buffer},
	{"dtr", "on or off", CHOICE(off_on, modem, MODEM_DTR)},
	{"rts", "on or off", CHOICE(off_on, modem, MODEM_RTS)},
	{"baud", "1 to 33554431", .parse = parse_baud},
	{"format", "the bits, parity and stop bits, as in 8N1 or 7E2", .parse = parse_format},
	{"flow", "none, rtscts or xonxoff", .parse = parse_flow},
};

static const struct setting *find(const char *key)
{
	for (size_t i = 0; i < NELEM(settings); i++)
		if (strcmp(settings[i].key, key) == 0)
			return &settings[i];
	return NULL;
}

static bool option_failed(enum options_status status, const char *error, struct queue *out)
{
	if (status != OPTIONS_OK)
		reply_error(out, status == OPTIONS_UNSUPPORTED ? "unsupported" : "syntax", "%s",
			    error);
	return status != OPTIONS_OK;
}

struct proposal {
	struct socket_program_settings settings;
	struct options options;
	bool options_changed;
};

static bool parse(char *key, const struct termtypes *types, struct proposal *change,
		  struct queue *out)
{
	char error[OPTIONS_ERROR_SIZE], *value = strchr(key, '=');
	const struct setting *s;

	if (value == NULL) {
		reply_error(out, "syntax", "\"%s\" is not KEY=VALUE", key);
		return false;
	}
	*value++ = '\0';
	if ((s = find(key)) == NULL) {
		change->options_changed = true;
		return !option_failed(options_set(&change->options, types, key, value, error),
				      error, out);
	}
	if (s->parse(s, value, &change->settings))
		return true;
	reply_error(out, "syntax", "%s must be %s, not \"%s\"", s->key, s->expected, value);
	return false;
}

/* Returns whether the line's port can be given a format. If not, replies with an error. */
static bool check_port(const struct line *line, struct queue *out)
{
	if (line->channel != NULL && !line->port.device)
		reply_error(out, "unsupported", "%s is a PTY, which has no speed or format",
			    line->name);
	else if (line->channel != NULL && !line->control.agreed)
		reply_error(out, "unsupported",
			    "the dccd of %s is too old to take a speed or format from a program",
			    line->name);
	else
		return true;
	return false;
}

void settings_set(struct line *line, char **words, struct queue *out)
{
	struct socket_program *program = socket_program_of(line);
	struct proposal change = {*socket_program_settings(program),
				  *socket_program_options(program), false};
	char error[OPTIONS_ERROR_SIZE];
	bool printer;

	for (; *words != NULL; words++)
		if (!parse(*words, line->chiod_config->types, &change, out))
			return;
	if (change.settings.chosen != 0 && !check_port(line, out))
		return;
	printer = change.settings.strategy & STRATEGY_EST;
	change.options_changed |=
		change.options.discipline != DISCIPLINE_NONE && printer != change.options.printer;
	change.options.printer = printer;
	if (change.options_changed &&
	    option_failed(options_check(&change.options, error), error, out))
		return;
	socket_program_set(program, &change.settings,
			   change.options_changed ? &change.options : NULL);
	reply_ok(out);
}

static void print_options(const struct options *options, struct queue *out)
{
	char value[OPTIONS_VALUE_SIZE];
	const char *key;

	for (size_t i = 0; (key = options_key(i)) != NULL; i++)
		if (find(key) == NULL && options_get(options, key, value) &&
		    (options->discipline != DISCIPLINE_NONE || strcmp(key, "discipline") == 0 ||
		     (options->idle != 0 && strcmp(key, "idle") == 0)))
			queue_printf(out, " %s=%s", key, value);
}

static void print_modem(unsigned lines, struct queue *out)
{
	static const char *const names[] = {"cd", "cts", "dsr", "ri"};
	const char *comma = "";

	for (size_t i = 0; i < NELEM(names); i++) {
		if (lines & MODEM_CD << i) {
			queue_printf(out, "%s%s", comma, names[i]);
			comma = ",";
		}
	}
}

void settings_get(struct line *line, struct queue *out)
{
	unsigned rows, cols;

	line_size(line, &rows, &cols);
	queue_printf(out, "ok line=%s attached=%s term=%s rows=%u cols=%u modem=", line->name,
		     line->in_call ? "yes" : "no", line_term(line), rows, cols);
	print_modem(line->modem, out);
	for (const struct setting *s = settings; s < settings + NELEM(settings); s++) {
		if (s->print == NULL)
			continue;
		queue_printf(out, " %s=", s->key);
		s->print(s, socket_program_settings(socket_program_of(line)), out);
	}
	print_options(socket_program_options(socket_program_of(line)), out);
	print_port_format(&line->control, out);
	queue_put(out, "\n", 1);
}
