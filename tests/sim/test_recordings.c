/*
 * Today's receivers take what earlier daemons sent. Each recording was made at the host, with
 * every byte of both EFCLs' seeds fixed, so that an end made here has the identity that it names.
 */
#include <stdlib.h>
#include <string.h>

#include "common/link/record.h"
#include "common/mux/mux.h"
#include "common/xalloc.h"
#include "tests/unit/unit.h"

#define SEED 0x7474747474747474U
#define RATE 600

static struct end {
	struct efcl_config config;
	struct efcl *efcl;
	struct mux *mux;
	struct channel *port;
	struct queue nothing, heard;
	usec now;
} end;

static void on_wake(void *arg)
{
}

static void on_message(void *arg, int count, char **words)
{
	queue_printf(&end.heard, "(%s)", words[0]);
}

static void on_fault(void *arg, const char *why, bool fatal)
{
	fail_msg("%s", why);
}

static void on_data(void *owner, const uint8_t *data, size_t len)
{
	queue_put(&end.heard, data, len);
}

static void on_mark(void *owner, enum control code, uint32_t arg)
{
	if (control_info(code)->cost > 0)
		queue_printf(&end.heard, "<%s>", control_info(code)->name);
}

static void on_event(void *arg, enum efcl_event event, const char *why)
{
	static const struct mux_user user = {on_wake, on_message, on_fault};
	static const struct channel_user port = {.data = on_data, .mark = on_mark};
	struct mux_config config = {end.config.host, end.config.profile == EFCL_CLASSIC, RATE};

	assert_int_not_equal(event, EFCL_FAULT);
	if (event != EFCL_START)
		return;
	assert_null(end.mux);
	end.mux = mux_create(&config, &user, NULL);
	end.port = mux_attach(end.mux, 1, &port, NULL, &end.nothing);
	channel_offer(end.port, CREDIT_MAX);
}

static size_t on_fill(void *arg, uint8_t *buf, size_t room, usec now)
{
	return mux_fill(end.mux, buf, room);
}

static void on_deliver(void *arg, const uint8_t *buf, size_t len, usec now)
{
	mux_deliver(end.mux, buf, len);
}

/* What the end sends is thrown away, but a classic one must send to get its envelopes back. */
static void run_until(usec time)
{
	static uint8_t buf[EFCL_TRANSMIT_ROOM];

	for (; end.now < time; end.now += MSEC / 10)
		efcl_transmit(end.efcl, buf, end.now);
}

static void replay(const char *name, bool host, const char *wanted)
{
	static const struct efcl_user user = {on_fill, on_deliver, on_event};
	static struct record_reader reader;
	char path[256], heard[256] = "";
	struct efcl_stats stats;

	snprintf(path, sizeof(path), "%s/%s.rec", RECORDINGS, name);
	reader = (struct record_reader){.file = fopen(path, "re")};
	assert_non_null(reader.file);
	assert_true(record_read(&reader));
	end = (struct end){.config = {reader.profile, host, RATE, true, .seed = SEED},
			   .now = reader.time};
	end.efcl = efcl_create(&end.config, &user, NULL, end.now);
	efcl_connect(end.efcl, end.now);
	while (record_read(&reader)) {
		run_until(reader.time);
		if (reader.type == (host ? RECORD_RECEIVED : RECORD_SENT))
			efcl_receive(end.efcl, reader.data, reader.len, end.now);
	}
	assert_null(reader.why);
	assert_in_range(end.heard.len, 1, sizeof(heard) - 1);
	queue_take(&end.heard, heard, end.heard.len);
	assert_string_equal(heard, wanted);
	efcl_stats(end.efcl, &stats);
	assert_int_equal(stats.errors, 0);
	assert_int_equal(stats.compressing, strcmp(name, "compressed") == 0);
	fclose(reader.file);
	mux_destroy(end.mux);
	efcl_destroy(end.efcl);
}

static const char *const names[] = {"classic", "adaptive", "compressed"};

static void a_dcc_takes_an_earlier_hosts_output(void **state)
{
	for (size_t i = 0; i < NELEM(names); i++)
		replay(names[i], false, "(hello)name? <TAG>Hello, Ada\033[m\377\r\n");
}

static void a_host_takes_an_earlier_dccs_input(void **state)
{
	for (size_t i = 0; i < NELEM(names); i++)
		replay(names[i], true, "(hello)(port)(port)(listed)<CALL>Ada\r<TAG><HUP>(bye)");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_dcc_takes_an_earlier_hosts_output),
		cmocka_unit_test(a_host_takes_an_earlier_dccs_input),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
