#include "dccd/port_config.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "common/conf/shared.h"
#include "common/conf/value.h"
#include "common/mux/control.h"
#include "common/words.h"
#include "common/xalloc.h"

#define PORT_BAUD_MIN 45     /* for Baudot teleprinters, whose 45.45 is 1% away */
#define PORT_BAUD 9600       /* the usual speed of a console */
#define LINE_DELAY_MAX 60000 /* milliseconds */
#define WINDOW_MAX 9999      /* rows or columns */

static const struct conf_word parities[] = {
	{"none", TTY_PARITY_NONE},
	{"even", TTY_PARITY_EVEN},
	{"odd", TTY_PARITY_ODD},
	{0},
};

/* Drivers take whole numbers, but a teleprinter's speed is often written with a fraction. */
static bool read_baud(struct conf *conf, const config_setting_t *setting,
		      const struct conf_field *field, void *to)
{
	double baud = 0;

	if (!conf_double(conf, setting, field, &baud))
		return false;
	*(unsigned *)to = (unsigned)lround(baud);
	return true;
}

#define PORT(name, reader, member) CONF_FIELD(name, reader, struct port_entry, port.member)
#define PTY_ONLY .excludes = {"device"}
#define DEVICE_ONLY .needs = {"device"}

static const struct conf_field port_fields[] = {
	{PORT("name", conf_name, name), .required = true},
	{CONF_FIELD("count", conf_unsigned, struct port_entry, count), .min = 1, .max = PORTS_MAX,
	 PTY_ONLY},
	{PORT("cps", conf_double, cps), .min = CPS_MIN, .max = CPS_MAX},
	{PORT("line_delay", conf_unsigned, line_delay), .max = LINE_DELAY_MAX},
	{PORT("term", conf_name, term)},
	{PORT("rows", conf_unsigned, rows), .min = 1, .max = WINDOW_MAX},
	{PORT("cols", conf_unsigned, cols), .min = 1, .max = WINDOW_MAX},
	{PORT("ask_size", conf_bool, ask_size)},
	{PORT("notices", conf_bool, notices)},
	{PORT("owner", conf_uid, access.owner), PTY_ONLY},
	{PORT("group", conf_gid, access.group), PTY_ONLY},
	{PORT("mode", conf_mode, access.mode), PTY_ONLY},
	{PORT("device", conf_device, device)},
	{PORT("baud", read_baud, format.baud), .min = PORT_BAUD_MIN, .max = BAUD_MAX, DEVICE_ONLY},
	{PORT("bits", conf_unsigned, format.bits), .min = 5, .max = 8, DEVICE_ONLY},
	{PORT("parity", conf_choice, format.parity), .words = parities, DEVICE_ONLY},
	{PORT("stop_bits", conf_unsigned, format.stop_bits), .min = 1, .max = 2, DEVICE_ONLY},
	{PORT("flow", conf_choice, format.flow), .words = conf_flows, DEVICE_ONLY},
	{PORT("carrier", conf_bool, carrier), DEVICE_ONLY},
	{0},
};

/* The port_fields that "set" may change, each with its reply to a bad value. */
static const struct {
	const char *name, *error;
} settable[] = {
	{"cps", "cps is out of range; 0 means unpaced"},
	{"line_delay", "line_delay is 0 to 60000 milliseconds"},
	{"baud", "baud is out of range"},
	{"bits", "bits is 5 to 8"},
	{"parity", "parity is none, even or odd"},
	{"stop_bits", "stop_bits is 1 or 2"},
	{"flow", "flow is none, rtscts or xonxoff"},
};

bool port_config_read(struct conf *conf, const config_setting_t *group, const struct access *access,
		      struct port_entry *entry)
{
	*entry = (struct port_entry){
		.port.access = *access,
		.port.format = {.baud = PORT_BAUD, .bits = 8, .stop_bits = 1},
	};
	if (!conf_group(conf, group, port_fields, entry))
		return false;
	conf_access_finish(&entry->port.access);
	if (conf_member(group, "notices") == NULL)
		entry->port.notices = entry->port.device == NULL;
	return true;
}

/* Stores `value` in the member that the row of port_fields called `name` describes. */
static bool set_field(struct port_entry *entry, const char *name, const char *value)
{
	const struct conf_field *field = port_fields;
	double baud;
	void *to;

	while (strcmp(field->name, name) != 0)
		field++;
	to = (char *)entry + field->offset;
	if (field->read == read_baud) {
		if (!word_real(value, field->min, field->max, &baud))
			return false;
		*(unsigned *)to = (unsigned)lround(baud);
		return true;
	}
	if (field->read == conf_unsigned)
		return word_number(value, (unsigned)field->min, (unsigned)field->max, to);
	/* The file turns cps off by leaving it out. An order does so with 0. */
	if (field->read == conf_double)
		return word_real(value, 0, 0, to) || word_real(value, field->min, field->max, to);
	for (const struct conf_word *choice = field->words; choice->word != NULL; choice++) {
		if (strcmp(choice->word, value) == 0) {
			memcpy(to, &choice->value, sizeof(choice->value));
			return true;
		}
	}
	return false;
}

static const char *set_modem_line(struct port_config *config, unsigned line, const char *value)
{
	if (strcmp(value, "on") == 0)
		config->lowered &= ~line;
	else if (strcmp(value, "off") == 0)
		config->lowered |= line;
	else
		return "dtr and rts are on or off";
	return NULL;
}

static const char *set_word(struct port_entry *entry, const char *word)
{
	const char *value;

	if ((value = word_value(word, "dtr")) != NULL)
		return set_modem_line(&entry->port, MODEM_DTR, value);
	if ((value = word_value(word, "rts")) != NULL)
		return set_modem_line(&entry->port, MODEM_RTS, value);
	for (size_t i = 0; i < NELEM(settable); i++)
		if ((value = word_value(word, settable[i].name)) != NULL)
			return set_field(entry, settable[i].name, value) ? NULL : settable[i].error;
	return "the settings are cps, line_delay, baud, bits, parity, stop_bits, flow, dtr and rts";
}

const char *port_config_set(struct port_config *config, char *const *words)
{
	struct port_entry entry = {.port = *config};

	for (; *words != NULL; words++) {
		const char *why = set_word(&entry, *words);

		if (why != NULL)
			return why;
		if (config->device == NULL && word_value(*words, "cps") == NULL &&
		    word_value(*words, "line_delay") == NULL)
			return "a PTY has no format or modem lines; its speed is cps";
	}
	if (entry.port.lowered & MODEM_RTS && entry.port.format.flow == TTY_FLOW_RTSCTS)
		return "rts can't be off while flow is rtscts";
	*config = entry.port;
	return NULL;
}

bool port_config_change_format(struct tty_format *format, enum change_kind field, uint32_t value)
{
	if (!format_valid(field, value) || (field == CHANGE_BAUD && value < PORT_BAUD_MIN))
		return false;
	if (field == CHANGE_BAUD)
		format->baud = value;
	else if (field == CHANGE_BITS)
		format->bits = value;
	else if (field == CHANGE_PARITY)
		format->parity = value;
	else if (field == CHANGE_STOP_BITS)
		format->stop_bits = value;
	else
		format->flow = value;
	return true;
}

struct format port_config_link_format(const struct tty_format *f)
{
	return (struct format){{f->baud, f->bits, f->parity, f->stop_bits, f->flow}};
}

static const char *word_for(const struct conf_word *choices, int value)
{
	while (choices->value != value)
		choices++;
	return choices->word;
}

void port_config_describe_format(const struct tty_format *format, char *text, size_t size)
{
	snprintf(text, size, "baud=%u bits=%u parity=%s stop_bits=%u flow=%s", format->baud,
		 format->bits, word_for(parities, format->parity), format->stop_bits,
		 word_for(conf_flows, format->flow));
}
