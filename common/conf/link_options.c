#include "common/conf/link_options.h"

#include <stdio.h>
#include <unistd.h>

#include "common/conf/shared.h"
#include "common/log.h"
#include "common/words.h"
#include "common/xalloc.h"

#define GIVEN_DEVICE "/dev/stdin" /* a LINK_GIVEN takes the same settings as a device */

static void add_text(struct buffer *text, const char *more)
{
	buffer_add(text, more, strlen(more));
}

static void add_escaped(struct buffer *text, const char *value)
{
	for (; *value != '\0'; value++) {
		char escape[sizeof("\\xff")];

		snprintf(escape, sizeof(escape), "\\x%02x", (uint8_t)*value);
		if ((uint8_t)*value < ' ' || (uint8_t)*value > '~' ||
		    strchr("\"\\", *value) != NULL)
			add_text(text, escape);
		else
			buffer_add(text, value, 1);
	}
}

static void add_setting(struct buffer *text, const char *name, const char *value)
{
	static const char *const paths[] = {"device",   "record",  "console_log",
					    "key_file", "key_dir", NULL};
	char *folder = word_choice(name, paths) >= 0 && value[0] != '/' ? getcwd(NULL, 0) : NULL;

	add_text(text, name);
	add_text(text, " = \"");
	if (folder != NULL) {
		add_escaped(text, folder);
		add_text(text, "/");
	}
	add_escaped(text, value);
	add_text(text, "\"; ");
	free(folder);
}

bool link_options_add(struct link_options *options, const char *word)
{
	size_t len = strspn(word, "abcdefghijklmnopqrstuvwxyz_");
	char *name;

	if (len == 0 || word[len] != '=') {
		log_warn("-o %s: expected NAME=VALUE, such as compress=false", word);
		return false;
	}
	name = xasprintf("%.*s", (int)len, word);
	add_setting(&options->text, name, word + len + 1);
	options->has_baud |= strcmp(name, "baud") == 0;
	options->has_compress |= strcmp(name, "compress") == 0;
	free(name);
	return true;
}

void link_options_add_baud(struct link_options *options, const char *baud)
{
	add_setting(&options->text, "baud", baud);
	options->has_baud = true;
}

bool link_options_read(const struct link_options *options, bool host, const char *device,
		       struct link_config *config)
{
	const struct conf_field fields[] = {
		{.name = "link", .read = host ? conf_host_link : conf_dcc_link},
		{0},
	};
	struct buffer text = {0};
	bool ok;

	add_text(&text, "link = { ");
	add_setting(&text, "device", device != NULL ? device : GIVEN_DEVICE);
	buffer_add(&text, buffer_data(&options->text), options->text.len);
	buffer_add(&text, "};\n", sizeof("};\n"));
	ok = conf_load_text("command line", (const char *)buffer_data(&text), fields, config);
	buffer_free(&text);
	if (!ok || device != NULL)
		return ok;
	if (config->rs485) {
		log_warn("rs485 needs a device; for chiod, give it one in chiod.conf");
		return false;
	}
	config->kind = LINK_GIVEN;
	/* The classic profile and half duplex can't do without a speed, and so keep the default. */
	if (!options->has_baud && config->profile != EFCL_CLASSIC &&
	    config->duplex != LINK_HALF_DUPLEX)
		config->baud = 0;
	/* Compression needs both ends, so the host leaves the choice to bccterm. */
	if (!options->has_compress && !host && config->baud == 0)
		config->compress = false;
	return true;
}
