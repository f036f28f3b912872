#include "common/link/link_config.h"

#include <stdlib.h>
#include <string.h>

#include "common/xalloc.h"

static char *copy_text(const char *text)
{
	return text != NULL ? xstrdup(text) : NULL;
}

static bool same_text(const char *a, const char *b)
{
	return a != NULL && b != NULL ? strcmp(a, b) == 0 : a == b;
}

void link_config_assign(struct link_config *to, const struct link_config *from)
{
	struct link_config copy = *from;

	copy.addresses = xcalloc(from->address_count + 1, sizeof(*copy.addresses));
	for (size_t i = 0; i < from->address_count; i++)
		copy.addresses[i] = xstrdup(from->addresses[i]);
	copy.device = copy_text(from->device);
	copy.key_file = copy_text(from->key_file);
	copy.key_dir = copy_text(from->key_dir);
	copy.console_log = copy_text(from->console_log);
	copy.record = copy_text(from->record);
	link_config_clear(to);
	*to = copy;
}

void link_config_clear(struct link_config *config)
{
	for (size_t i = 0; i < config->address_count; i++)
		free(config->addresses[i]);
	free(config->addresses);
	free(config->device);
	free(config->key_file);
	free(config->key_dir);
	free(config->record);
	free(config->console_log);
	*config = (struct link_config){0};
}

bool link_config_same_route(const struct link_config *a, const struct link_config *b)
{
	if (a->address_count != b->address_count)
		return false;
	for (size_t i = 0; i < a->address_count; i++) {
		if (!same_text(a->addresses[i], b->addresses[i]))
			return false;
	}
	return same_text(a->device, b->device) && a->flow == b->flow && a->rs485 == b->rs485;
}

bool link_config_has_key(const struct link_config *config)
{
	return config->key_file != NULL || config->key_dir != NULL;
}

bool link_config_key_is(const struct link_config *config, const char *name, const struct key *used,
			char *why, size_t size)
{
	struct key key;
	int result = config->key_dir != NULL ? key_find(config->key_dir, name, &key, why, size)
					     : key_read(config->key_file, &key, why, size);
	bool same = result == 0 && key_equal(&key, used);

	key_erase(&key);
	return same;
}

bool link_config_same_protocol(const struct link_config *a, const struct link_config *b)
{
	return a->profile == b->profile && a->baud == b->baud && a->compress == b->compress &&
	       a->fec == b->fec && (a->console[0] == '\0') == (b->console[0] == '\0') &&
	       a->alphabet == b->alphabet && a->duplex == b->duplex &&
	       a->idle_duty_cycle == b->idle_duty_cycle &&
	       (a->kind != LINK_DEVICE || link_config_has_key(a) == link_config_has_key(b));
}

struct efcl_config link_config_efcl(const struct link_config *config, bool host)
{
	return (struct efcl_config){
		.profile = config->profile,
		.host = host,
		.rate = link_config_rate(config),
		.compress = config->compress,
		.no_fec = !config->fec,
		.alphabet = config->alphabet,
		.half_duplex = config->duplex == LINK_HALF_DUPLEX,
		.idle_duty = config->idle_duty_cycle / 100,
	};
}

unsigned link_config_rate(const struct link_config *config)
{
	/* The paper's line was synchronous. A UART adds a start and a stop bit. */
	bool synchronous = config->profile == EFCL_CLASSIC && config->kind != LINK_DEVICE;

	return config->baud / (synchronous ? 8 : 10);
}

bool link_config_can_be_console(const struct link_config *config)
{
	return config->kind == LINK_DEVICE && config->profile == EFCL_ADAPTIVE &&
	       config->duplex == LINK_FULL_DUPLEX;
}
