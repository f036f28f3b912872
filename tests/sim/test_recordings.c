/*
 * Today's receivers take what earlier daemons sent. Each recording was made with every
 * byte of both EFCLs' seeds fixed, so that an end made here has the identity that it names.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/link/record.h"
#include "common/mux/mux.h"
#include "common/xalloc.h"
#include "tests/sim/keys.h"
#include "tests/unit/unit.h"

#define SEED 0x7474747474747474U
#define CLASSIC_RATE 600
#define RATE 11520

/* The first port's channel, and those of the streams in requests.rec. */
static const unsigned channels[] = {1, 3584, 3585, 3586, 3840};

static struct end {
	struct efcl_config config;
	struct efcl *efcl;
	struct mux *mux;
	struct queue nothing, heard, console;
	size_t most_unacknowledged;
	usec now;
} end;

static void on_wake(void *arg)
{
}

/* The messages that begin a session are noted by name, and the rest in full. */
static void on_message(void *arg, int count, char **words)
{
	if (strcmp(words[0], "hello") == 0 || strcmp(words[0], "port") == 0)
		count = 1;
	for (int i = 0; i < count; i++)
		queue_printf(&end.heard, "%c%s", i == 0 ? '(' : ' ', words[i]);
	queue_printf(&end.heard, ")");
}

static void on_fault(void *arg, const char *why, bool fatal)
{
	fail_msg("%s", why);
}

static void note_stream(const unsigned *channel)
{
	if (channel != &channels[0])
		queue_printf(&end.heard, "#%u:", *channel);
}

static void on_data(void *owner, const uint8_t *data, size_t len)
{
	note_stream(owner);
	for (size_t i = 0; i < len; i++)
		queue_printf(&end.heard, data[i] == 0 ? "<NUL>" : "%c", data[i]);
}

static void on_mark(void *owner, enum control code, uint32_t arg)
{
	note_stream(owner);
	if (code == CTL_CHANGE || code == CTL_PTY)
		queue_printf(&end.heard, "<%s %u>", control_info(code)->name, arg);
	else if (control_info(code)->cost > 0)
		queue_printf(&end.heard, "<%s>", control_info(code)->name);
}

static void on_signal(void *owner, enum signal_kind kind, const uint32_t args[SIGNAL_ARGS])
{
	if (kind == SIGNAL_PURGE)
		queue_printf(&end.heard, "[PURGE %u]", args[0]);
	else if (kind == SIGNAL_FORMAT)
		queue_printf(&end.heard, "[FORMAT %u]", args[0]);
	else if (kind == SIGNAL_DONE)
		queue_printf(&end.heard, "[DONE %u]", args[0]);
}

static void on_console(void *arg, const uint8_t *text, size_t len)
{
	queue_put(&end.console, text, len);
}

static void on_event(void *arg, enum efcl_event event, const char *why)
{
	static const struct mux_user user = {on_wake, on_message, on_fault};
	static const struct channel_user port = {on_data, on_mark, on_signal, NULL};
	struct mux_config config = {end.config.host, end.config.profile == EFCL_CLASSIC,
				    end.config.rate};

	if (end.config.cipher == NULL)
		assert_int_not_equal(event, EFCL_FAULT);
	if (event != EFCL_START)
		return;
	assert_null(end.mux);
	end.mux = mux_create(&config, &user, NULL);
	for (size_t i = 0; i < NELEM(channels); i++)
		channel_offer(
			mux_attach(end.mux, channels[i], &port, (void *)&channels[i], &end.nothing),
			CREDIT_MAX);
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

/* Gives a new end what its like received in a recording, and returns its counts. */
static struct efcl_stats replay(const char *name, bool host, struct efcl_config config)
{
	static const struct efcl_user user = {on_fill, on_deliver, on_event};
	static struct record_reader reader;
	struct efcl_stats stats = {0};
	char path[256];

	snprintf(path, sizeof(path), "%s/%s.rec", RECORDINGS, name);
	reader = (struct record_reader){.file = fopen(path, "re")};
	assert_non_null(reader.file);
	assert_true(record_read(&reader));
	config.profile = reader.profile;
	config.host = host;
	config.seed = SEED;
	end = (struct end){.config = config, .now = reader.time};
	end.efcl = efcl_create(&end.config, &user, NULL, end.now);
	efcl_connect(end.efcl, end.now);
	while (record_read(&reader)) {
		run_until(reader.time);
		efcl_stats(end.efcl, &stats);
		end.most_unacknowledged = MAX(end.most_unacknowledged, stats.unacknowledged);
		if (reader.type == (host == reader.host ? RECORD_RECEIVED : RECORD_SENT))
			efcl_receive(end.efcl, reader.data, reader.len, end.now);
	}
	assert_null(reader.why);
	efcl_stats(end.efcl, &stats);
	fclose(reader.file);
	if (end.mux != NULL)
		mux_destroy(end.mux);
	efcl_destroy(end.efcl);
	return stats;
}

/* Empties the queue. */
static void assert_holds(struct queue *queue, const char *wanted)
{
	char text[1024] = "";

	assert_in_range(queue->len, 1, sizeof(text) - 1);
	queue_take(queue, text, queue->len);
	assert_string_equal(text, wanted);
}

/* Checks what each end hears in a recording of a line that did no damage. */
static void assert_heard(const char *name, struct efcl_config config, const char *output,
			 const char *input)
{
	for (int host = 0; host < 2; host++) {
		struct efcl_stats stats = replay(name, host, config);

		assert_holds(&end.heard, host ? input : output);
		assert_int_equal(stats.errors, 0);
		assert_int_equal(stats.compressing, strcmp(name, "compressed") == 0);
	}
}

static void each_profile_is_understood(void **state)
{
	static const char *const names[] = {"classic", "adaptive", "compressed"};

	for (size_t i = 0; i < NELEM(names); i++)
		assert_heard(names[i], (struct efcl_config){.rate = CLASSIC_RATE, .compress = true},
			     "(hello)name? <TAG>Hello, Ada\033[m\377\r\n",
			     "(hello)(port)(port)(listed)<CALL>Ada\r<TAG><HUP>(bye)");
}

#define PLAIN ((struct efcl_config){.rate = RATE})
#define BEGIN "(hello)(port)(listed)<CALL>"
#define PRINTED "name? Hello, Ada<NUL>\021\023\221\223\377\r\n"
#define TYPED "Ada\021\223\r"

static void turns_and_alphabets_are_understood(void **state)
{
	static const struct {
		const char *name;
		struct efcl_config config;
	} lines[] = {
		{"half-duplex", {.rate = RATE, .half_duplex = true}},
		{"no-xon", {.rate = RATE, .alphabet = EFCL_NO_XON}},
		{"7bit", {.rate = RATE, .alphabet = EFCL_7BIT}},
	};

	for (size_t i = 0; i < NELEM(lines); i++)
		assert_heard(lines[i].name, lines[i].config, "(hello)" PRINTED,
			     BEGIN TYPED "<HUP>(bye)");
}

/* The recording has the noise in what the host received, but not in what it sent. */
static void damaged_frames_are_repaired(void **state)
{
	assert_true(replay("fec", true, PLAIN).repaired > 10);
	assert_holds(&end.heard, BEGIN TYPED TYPED TYPED "<HUP>(bye)");
	assert_int_equal(replay("fec", false, PLAIN).errors, 0);
	assert_holds(&end.heard, "(hello)" PRINTED PRINTED PRINTED);
}

static void a_consoles_text_is_told_from_its_scrambled_frames(void **state)
{
	replay("console", false, (struct efcl_config){.rate = RATE, .console = on_console});
	assert_holds(&end.heard, "(hello)" PRINTED);
	assert_holds(&end.console, "[    7.000000] eth0: link up\r\n");
	replay("console", true, PLAIN);
	assert_holds(&end.heard, BEGIN TYPED "<HUP>(bye)");
}

static void port_control_is_understood(void **state)
{
	assert_heard("port-control", PLAIN,
		     "(hello)<CHANGE 792><CHANGE 921600><CHANGE 25><CHANGE 113><CHANGE 41>"
		     "<CHANGE 18><CHANGE 57><CHANGE 35><CHANGE 73><CHANGE 20><CHANGE 89>"
		     "<CHANGE 37>sync<CHANGE 40><CHANGE 7><CHANGE 105><CHANGE 53>"
		     "(do 1 hangup dev 1)",
		     "(hello)(port)(listed)<CALL>[FORMAT 1811996928][DONE 5][FORMAT 100672896]"
		     "[DONE 6]<HUP>(done 1)(bye)");
	assert_heard("purge", PLAIN, "(hello)<CHANGE 25>[PURGE 4194562]",
		     "(hello)(port)(listed)<CALL>k[PURGE 4194304][FORMAT 100672896][DONE 1]<HUP>"
		     "(bye)");
}

static void reports_on_a_pty_are_understood(void **state)
{
	assert_heard("display", PLAIN,
		     "(hello)<PTY 3146050><PTY 971800325><PTY 0><PTY 2723905285>name? "
		     "<PTY 2723905317><PTY 2723905285><PTY 16>Ada\r\nHi Ada\r\n<PTY 2723905317>",
		     "(hello)(port)(listed)<CALL>Ada\r<HUP>(bye)");
}

static void requests_and_streams_are_understood(void **state)
{
	assert_heard("requests", PLAIN,
		     "(hello)(ok 1)(ready 3584)(ready 3585)(ok 2)#3584:piped\n(ready 3586)"
		     "#3586:outward#3586:<TAG>(close 3586)(accepted 1 3840)#3840:inward#3840:<TAG>"
		     "(close 3840)#3585:oops\n#3585:<TAG>(close 3585)#3584:<TAG>(close 3584)"
		     "(exit 2 3)(exit 1 0)",
		     "(hello)(listed)(listen 1 localhost:33311)"
		     "(args sh%00-c%00cat;%20echo%20oops%20>&2;%20exit%203%00)"
		     "(run 2 io=3584 err=3585)#3585:<TAG>#3584:piped\n"
		     "(connect 3586 127.0.0.1:50921)#3586:outward#3586:<TAG>(close 3586)"
		     "(ready 3840)#3840:inward#3840:<TAG>(close 3840)#3584:<TAG>(close 3585)"
		     "(close 3584)(cancel 2)(cancel 1)(bye)");
}

#ifdef HAVE_TLS
#define TLS_ANSWER_MIN 150 /* bytes: less than a server's first flight, and more than an alert */

/* The host's half of the secret is new each time, so only the DCC's first message can be read. */
static void an_earlier_dccs_proof_of_its_key_is_accepted(void **state)
{
	struct keys *keys = keys_create();
	struct efcl_config config = {.rate = RATE, .cipher = keys->ciphers[1]};

	replay("encrypted", true, config);
	assert_true(end.most_unacknowledged > TLS_ANSWER_MIN);
	keys_write(keys, true, '6');
	replay("encrypted", true, config);
	assert_true(end.most_unacknowledged < TLS_ANSWER_MIN);
	keys_destroy(keys);
}
#endif

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_profile_is_understood),
		cmocka_unit_test(turns_and_alphabets_are_understood),
		cmocka_unit_test(damaged_frames_are_repaired),
		cmocka_unit_test(a_consoles_text_is_told_from_its_scrambled_frames),
		cmocka_unit_test(port_control_is_understood),
		cmocka_unit_test(reports_on_a_pty_are_understood),
		cmocka_unit_test(requests_and_streams_are_understood),
#ifdef HAVE_TLS
		cmocka_unit_test(an_earlier_dccs_proof_of_its_key_is_accepted),
#endif
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
