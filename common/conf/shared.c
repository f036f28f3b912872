#include "common/conf/shared.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "common/built_in.h"
#include "common/conf/value.h"
#include "common/link/key.h"
#include "common/link/tcp/address.h"
#include "common/xalloc.h"

#define ADDRESSES_MAX 16   /* hosts to fail over between */
#define DEVICE_BAUD 115200 /* what most UARTs and boards start at */
#define CLASSIC_BAUD 4800  /* the paper's line */

bool conf_device(struct conf *conf, const config_setting_t *setting, const struct conf_field *field,
		 void *to)
{
	return conf_path(conf, setting, field, to) &&
	       conf_claim_path(conf, setting, "device", *(char **)to);
}

static bool read_address(struct conf *conf, const config_setting_t *setting,
			 const struct conf_field *field, void *to)
{
	const char *address = conf_text(conf, setting), *why;
	struct link_config *link = to;

	if (address == NULL)
		return false;
	if (!address_valid(address, &why))
		return conf_fail(conf, setting, "\"%.300s\": %s", address, why);
	link->addresses = xreallocarray(link->addresses, link->address_count + 1, sizeof(char *));
	link->addresses[link->address_count++] = xstrdup(address);
	return true;
}

static bool read_connect(struct conf *conf, const config_setting_t *setting,
			 const struct conf_field *field, void *to)
{
	if (conf_length(setting) == 0)
		return conf_fail(conf, setting, "needs at least one address");
	return conf_each(conf, setting, field, read_address, to);
}

static bool read_listen(struct conf *conf, const config_setting_t *setting,
			const struct conf_field *field, void *to)
{
	struct link_config *link = to;

	return read_address(conf, setting, field, link) &&
	       conf_claim(conf, setting, "address", link->addresses[0]);
}

/*
 * Reads a path that no other setting may use, so that a recording can't overwrite another or a
 * key.
 */
static bool read_unique_path(struct conf *conf, const config_setting_t *setting,
			     const struct conf_field *field, void *to)
{
	return conf_path(conf, setting, field, to) &&
	       conf_claim(conf, setting, "path", *(char **)to);
}

static const struct conf_word profiles[] = {
	{"adaptive", EFCL_ADAPTIVE},
	{"classic", EFCL_CLASSIC},
	{0},
};

static const struct conf_word alphabets[] = {
	{"8bit", EFCL_8BIT},
	{"no-xon", EFCL_NO_XON},
	{"7bit", EFCL_7BIT},
	{0},
};

static const struct conf_word duplexes[] = {
	{"full", LINK_FULL_DUPLEX},
	{"half", LINK_HALF_DUPLEX},
	{0},
};

const struct conf_word conf_flows[] = {
	{"none", TTY_FLOW_NONE},
	{"rtscts", TTY_FLOW_RTSCTS},
	{"xonxoff", TTY_FLOW_XONXOFF},
	{0},
};

#define LINK(name, reader, member) CONF_FIELD(name, reader, struct link_config, member)

/* clang-format off */
#define EITHER_END \
	{LINK("device", conf_device, device)}, \
	{LINK("baud", conf_unsigned, baud), .min = BAUD_MIN, .max = BAUD_MAX}, \
	{LINK("flow", conf_choice, flow), .words = conf_flows, .needs = {"device"}}, \
	{LINK("profile", conf_choice, profile), .words = profiles}, \
	{LINK("alphabet", conf_choice, alphabet), .words = alphabets}, \
	{LINK("duplex", conf_choice, duplex), .words = duplexes}, \
	{LINK("rs485", conf_bool, rs485), .needs = {"device"}}, \
	{LINK("compress", conf_bool, compress)}, \
	{LINK("fec", conf_bool, fec)}, \
	{LINK("insecure", conf_bool, insecure), .excludes = {"device"}}, \
	{LINK("record", read_unique_path, record)}
/* clang-format on */

static const struct conf_field dcc_fields[] = {
	{.name = "connect", .read = read_connect, .max = ADDRESSES_MAX, .excludes = {"device"}},
	{LINK("key_file", read_unique_path, key_file)},
	{LINK("console", conf_name, console), .needs = {"device"}},
	{LINK("console_log", read_unique_path, console_log), .needs = {"console"}},
	EITHER_END,
	{0},
};

static const struct conf_field host_fields[] = {
	{.name = "listen", .read = read_listen, .excludes = {"device"}},
	{LINK("idle_duty_cycle", conf_double, idle_duty_cycle), .min = 0.01, .max = 100},
	{LINK("key_dir", conf_path, key_dir)},
	EITHER_END,
	{0},
};

/* What differs between a link's two ends. */
struct end {
	enum link_kind kind;
	const char *address, *key; /* the settings' names */
	const struct conf_field *fields;
};

static bool check_key_file(struct conf *conf, const config_setting_t *setting, const char *path)
{
	char why[2 * PATH_MAX];

	return key_check(path, why, sizeof(why)) == 0 || conf_fail(conf, setting, "%s", why);
}

static bool check_key_dir(struct conf *conf, const config_setting_t *setting, const char *path)
{
	struct stat st;

	if (stat(path, &st) < 0)
		return conf_fail(conf, setting, "%s: %s", path, strerror(errno));
	return S_ISDIR(st.st_mode) ||
	       conf_fail(conf, setting,
			 "%s is not a directory; it should hold a NAME.key for each "
			 "concentrator",
			 path);
}

static bool check_key(struct conf *conf, const config_setting_t *setting,
		      const struct link_config *link)
{
	if (link->key_file != NULL)
		return check_key_file(conf, setting, link->key_file);
	return check_key_dir(conf, setting, link->key_dir);
}

static bool check_device(struct conf *conf, const config_setting_t *group, const struct end *end,
			 const struct link_config *link)
{
	const config_setting_t *key = conf_member(group, end->key);

	if (key == NULL)
		return true;
	if (!BUILT_IN_TLS)
		return conf_fail(conf, key, NOT_BUILT_IN("TLS", "tls"));
	if (link->profile == EFCL_CLASSIC)
		return conf_fail(conf, key, "the classic profile cannot encrypt a serial link");
	return check_key(conf, key, link);
}

static bool check_tcp(struct conf *conf, const config_setting_t *group, const struct end *end,
		      const struct link_config *link)
{
	const config_setting_t *key = conf_member(group, end->key);

	if (link->address_count == 0)
		return conf_fail(conf, group, "needs \"%s\" or \"device\"", end->address);
	if (link->insecure)
		return key == NULL || conf_fail(conf, key, "cannot be used with insecure = true");
	if (!BUILT_IN_TLS)
		return conf_fail(
			conf, key != NULL ? key : group,
			NOT_BUILT_IN("TLS", "tls") ", or set insecure = true at both ends");
	if (key == NULL)
		return conf_fail(conf, group,
				 "a TCP link needs \"%s\" (chioctl keygen makes a key), or "
				 "insecure = true at both ends",
				 end->key);
	return check_key(conf, key, link);
}

/* Checks that the settings for awkward lines go with one another and with the profile. */
static bool check_line(struct conf *conf, const config_setting_t *group,
		       const struct link_config *link)
{
	bool half = link->duplex == LINK_HALF_DUPLEX;

	if (link->profile == EFCL_CLASSIC && (half || link->alphabet != EFCL_8BIT))
		return conf_fail(conf, conf_member(group, half ? "duplex" : "alphabet"),
				 "the classic profile needs a full-duplex, 8-bit line");
	if (half && link->baud == 0)
		return conf_fail(conf, conf_member(group, "duplex"),
				 "a half-duplex link needs \"baud\", to time its turns");
	if (link->flow == TTY_FLOW_XONXOFF && link->alphabet == EFCL_8BIT)
		return conf_fail(
			conf, conf_member(group, "flow"),
			"\"xonxoff\" needs alphabet = \"no-xon\" or \"7bit\" at both ends");
	if (link->idle_duty_cycle > 0 && !half)
		return conf_fail(conf, conf_member(group, "idle_duty_cycle"),
				 "needs duplex = \"half\"");
	if (link->rs485 && link->flow == TTY_FLOW_RTSCTS)
		return conf_fail(conf, conf_member(group, "rs485"),
				 "cannot be used with flow = \"rtscts\", since both drive RTS");
	return true;
}

static bool read_link(struct conf *conf, const config_setting_t *group, const struct end *end,
		      struct link_config *link)
{
	const config_setting_t *compress;
	bool classic, device;

	if (!conf_group(conf, group, end->fields, link))
		return false;
	classic = link->profile == EFCL_CLASSIC;
	device = link->device != NULL;
	link->kind = device ? LINK_DEVICE : end->kind;
	if (link->baud == 0 && (classic || device))
		link->baud = classic ? CLASSIC_BAUD : DEVICE_BAUD;
	if (link->console[0] != '\0' && !link_config_can_be_console(link))
		return conf_fail(conf, conf_member(group, "console"),
				 "a console needs the adaptive profile and a full-duplex line");
	if (conf_member(group, "fec") == NULL)
		link->fec = !classic;
	else if (link->fec && classic)
		return conf_fail(conf, conf_member(group, "fec"),
				 "the classic profile has no error correction");
	compress = conf_member(group, "compress");
	if (compress == NULL)
		link->compress =
			device && !classic && !link_config_has_key(link) && BUILT_IN_COMPRESSION;
	else if (link->compress && !BUILT_IN_COMPRESSION)
		return conf_fail(conf, compress, NOT_BUILT_IN("compression", "compression"));
	else if (link->compress && classic)
		return conf_fail(conf, compress, "the classic profile cannot compress");
	return check_line(conf, group, link) &&
	       (device ? check_device : check_tcp)(conf, group, end, link);
}

bool conf_dcc_link(struct conf *conf, const config_setting_t *setting,
		   const struct conf_field *field, void *to)
{
	static const struct end dcc = {LINK_CONNECT, "connect", "key_file", dcc_fields};

	return read_link(conf, setting, &dcc, to);
}

bool conf_host_link(struct conf *conf, const config_setting_t *setting,
		    const struct conf_field *field, void *to)
{
	static const struct end host = {LINK_LISTEN, "listen", "key_dir", host_fields};

	return read_link(conf, setting, &host, to);
}

void conf_access_finish(struct access *access)
{
	if (access->mode == (mode_t)-1)
		access->mode = access->group == (gid_t)-1 ? 0600 : 0660;
}
