/*
 * A Telnet client's bytes, for the parser and the COM port commands. The input is parsed whole and
 * then in pieces, and both must give the same data and the same answers.
 */
#include <stdlib.h>

#include "chiod/rfc2217/com_port.h"
#include "tests/fuzz/fuzz.h"

#define GROWTH_MAX 5 /* the longest answer is a signature, to a question of 6 bytes */

struct server {
	struct telnet telnet;
	struct com_port com_port;
	struct port_control control;
	struct queue data, out;
};

static void on_data(void *arg, const uint8_t *data, size_t len)
{
	require(len > 0);
	queue_put(&((struct server *)arg)->data, data, len);
}

static void on_break(void *arg)
{
	queue_printf(&((struct server *)arg)->data, "<break>");
}

static void on_com_port_on(void *arg)
{
	com_port_turn_on(&((struct server *)arg)->com_port, MODEM_CD);
}

static void on_com_port(void *arg, uint8_t command, const uint8_t *value, size_t len)
{
	struct server *s = arg;

	fuzz_touch(value, len);
	com_port_command(&s->com_port, command, value, len, 0);
	require(com_port_update(&s->com_port, MODEM_CD, 0) == NEVER);
	for (int field = 0; field < FORMAT_FIELDS; field++)
		require(!(s->control.chosen & 1u << field) ||
			format_valid(field, s->control.wanted.field[field]));
}

static void on_purge(void *arg, unsigned which)
{
	require(which >= 1 && which <= (COM_PORT_PURGE_INPUT | COM_PORT_PURGE_OUTPUT));
}

static void serve(struct server *s, struct bytes input, size_t piece)
{
	static const struct telnet_user user = {on_data, on_break, on_com_port_on, on_com_port};
	size_t greeting;

	*s = (struct server){0};
	port_control_init(&s->control, "lab/dev", NULL);
	telnet_start(&s->telnet, &s->out, &user, s);
	com_port_start(&s->com_port, &s->telnet, &s->control, on_purge, s);
	greeting = s->out.len;
	for (size_t at = 0; at < input.len; at += piece)
		telnet_receive(&s->telnet, input.data + at,
			       piece < input.len - at ? piece : input.len - at);
	require(s->out.len <= greeting + GROWTH_MAX * input.len);
}

static void require_same(struct queue *a, struct queue *b)
{
	size_t len = a->len;
	uint8_t *bytes = malloc(len + 1);

	require(bytes != NULL && b->len == len);
	queue_take(a, bytes, len);
	require(queue_match(b, 0, bytes, len) == len);
	queue_clear(b);
	free(bytes);
}

void fuzz_one(struct script *script)
{
	size_t piece = 1 + script_byte(script) % 8;
	struct bytes input = script_take(script, script->left);
	struct server whole, pieces;

	serve(&whole, input, input.len);
	serve(&pieces, input, piece);
	require_same(&whole.data, &pieces.data);
	require_same(&whole.out, &pieces.out);
}
