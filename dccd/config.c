#include "dccd/config.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/conf/shared.h"
#include "common/conf/value.h"
#include "common/link/link_config.h"
#include "common/xalloc.h"

#define PTY_DIR "/run/dccd"

/* What the top-level settings are read into. */
struct file {
	struct dccd_config config;
	struct access access; /* the ports' default */
};

static bool add_port(struct conf *conf, const config_setting_t *group, struct dccd_config *config,
		     const struct port_config *model, const char *suffix)
{
	const config_setting_t *name = conf_member(group, "name");
	struct port_config port = *model;

	if (config->port_count == PORTS_MAX)
		return conf_fail(conf, group, "more ports than the limit of %d", PORTS_MAX);
	if (snprintf(port.name, sizeof(port.name), "%s%s", model->name, suffix) > NAME_LEN_MAX)
		return conf_fail(conf, name, "\"%s%s\" is longer than the limit of %d characters",
				 model->name, suffix, NAME_LEN_MAX);
	if (!conf_claim(conf, name, "port", port.name))
		return false;
	if (model->device != NULL)
		port.device = xstrdup(model->device);
	config->ports[config->port_count++] = port;
	return true;
}

static bool add_entry(struct conf *conf, const config_setting_t *group, struct dccd_config *config,
		      const struct port_entry *entry)
{
	if (entry->count == 0)
		return add_port(conf, group, config, &entry->port, "");
	for (unsigned i = 0; i < entry->count; i++) {
		char number[16];

		snprintf(number, sizeof(number), "%u", i);
		if (!add_port(conf, group, config, &entry->port, number))
			return false;
	}
	return true;
}

static bool read_entry(struct conf *conf, const config_setting_t *group,
		       const struct conf_field *field, void *to)
{
	struct file *file = to;
	struct port_entry entry;
	bool ok = port_config_read(conf, group, &file->access, &entry) &&
		  add_entry(conf, group, &file->config, &entry);

	free(entry.port.device);
	return ok;
}

static bool read_ports(struct conf *conf, const config_setting_t *list,
		       const struct conf_field *field, void *to)
{
	struct dccd_config *config = &((struct file *)to)->config;

	config->ports = xcalloc(PORTS_MAX, sizeof(*config->ports));
	if (!conf_each(conf, list, field, read_entry, to))
		return false;
	config->ports =
		xreallocarray(config->ports, config->port_count + 1, sizeof(*config->ports));
	return true;
}

static bool read_link(struct conf *conf, const config_setting_t *group,
		      const struct conf_field *field, void *to)
{
	struct file *file = to;
	struct link_config *link = &file->config.link;

	if (!conf_dcc_link(conf, group, field, link))
		return false;
	file->config.console_access = file->access;
	conf_access_finish(&file->config.console_access);
	/* The console's PTY is in the same folder as the ports'. */
	return link->console[0] == '\0' ||
	       conf_claim(conf, conf_member(group, "console"), "port", link->console);
}

#define TOP(name, reader, member) CONF_FIELD(name, reader, struct file, member)

/* Fields are read in this order, so owner, group and mode are known before the ports need them. */
static const struct conf_field top_fields[] = {
	{TOP("name", conf_name, config.name), .required = true},
	{TOP("pty_dir", conf_path, config.pty_dir)},
	{TOP("owner", conf_uid, access.owner)},
	{TOP("group", conf_gid, access.group)},
	{TOP("mode", conf_mode, access.mode)},
	{.name = "ports", .read = read_ports},
	{.name = "link", .read = read_link, .required = true},
	{0},
};

struct dccd_config *dccd_config_load(const char *path)
{
	struct file file = {.access = CONF_ACCESS_UNSET};
	bool ok = conf_load(path, top_fields, &file);
	struct dccd_config *config = xmalloc(sizeof(*config));

	*config = file.config;
	if (!ok) {
		dccd_config_free(config);
		return NULL;
	}
	if (config->pty_dir == NULL)
		config->pty_dir = xstrdup(PTY_DIR);
	return config;
}

void dccd_config_free(struct dccd_config *config)
{
	if (config == NULL)
		return;
	for (size_t i = 0; i < config->port_count; i++)
		free(config->ports[i].device);
	free(config->ports);
	link_config_clear(&config->link);
	free(config->pty_dir);
	free(config);
}
