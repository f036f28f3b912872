/* Which connections a listener accepts, what it tells the rest, and that they disturb no link. */
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/link/key.h"
#include "common/link/tcp/greeting.h"
#include "common/xalloc.h"
#include "tests/unit/rig.h"

#define RUN "0123456789abcdef"

/* Brings lab up, and leaves `dialling` ready for annex. */
static void start(bool insecure)
{
	configure("127.0.0.1");
	dialling.insecure = listening.insecure = insecure;
	bring_up();
	dialling.key_file = "annex.key";
}

static void assert_undisturbed(void)
{
	exchange(&dcc, &host.lab, 100);
	assert_int_equal(dcc.downs + host.lab.downs, 0);
}

/* Each end logs the cause once, though the concentrator keeps redialling. */
static void assert_refused(const char *name, const char *cause)
{
	end_start(&other, &dialling, false, name);
	RUN_UNTIL(logged(cause) == 2);
	rig_idle(150 * MSEC);
	assert_int_equal(logged(cause), 2);
	assert_int_equal(logged("refused"), 1);
	assert_int_equal(logged("can't connect"), 1);
	assert_int_equal(other.ups, 0);
	assert_undisturbed();
}

static void a_wrong_key_is_refused(void **state)
{
	start(false);
	dialling.key_file = "lab.key";
	assert_refused("annex", "wrong key for annex");
}

static void an_unknown_name_is_refused(void **state)
{
	start(false);
	assert_refused("stray", "unknown concentrator stray");
}

static void a_key_that_others_can_read_is_not_used(void **state)
{
	start(false);
	chmod("keys/annex.key", 0644);
	assert_refused("annex", "no usable");
	assert_int_equal(logged("chmod o= keys/annex.key"), 1);
}

static void the_other_profile_is_refused(void **state)
{
	start(false);
	dialling.profile = EFCL_CLASSIC;
	dialling.baud = 4800;
	assert_refused("annex", "the concentrator's is classic and the host's is adaptive");
}

static void an_insecure_caller_is_told_that_it_needs_a_key(void **state)
{
	start(false);
	dialling.insecure = true;
	assert_refused("annex", "the host requires TLS");
}

static void a_tls_caller_is_told_that_the_host_is_insecure(void **state)
{
	start(true);
	dialling.insecure = false;
	assert_refused("annex", "the host has insecure = true");
}

static void the_hosts_own_refusal_reaches_the_caller(void **state)
{
	start(true);
	assert_refused("third", "there is no room for it");
}

static void a_second_run_is_refused_until_the_first_has_gone(void **state)
{
	start(false);
	dialling.key_file = "lab.key";
	assert_refused("lab", "already connected");
	end_stop(&dcc);
	RUN_UNTIL(host.lab.starts == 2);
	exchange(&other, &host.lab, 100);
}

static void a_run_that_restarts_at_once_gets_in_at_its_first_call(void **state)
{
	start(true);
	end_stop(&dcc);
	end_start(&dcc, &dialling, false, "lab");
	RUN_UNTIL(host.lab.starts == 2);
	exchange(&dcc, &host.lab, 100);
	assert_int_equal(logged("refused"), 0);
}

static void ignore(void *arg)
{
}

/* Completes a handshake with annex's key under any identity. Returns the wire, failed or not. */
static struct wire *shake_hands(const char *identity)
{
	static const struct wire_owner owner = {ignore, ignore};
	int fd = dup(port_call(port, ""));
	struct wire *wire = wire_create_socket(fd, "the host");
	struct key key;

	evutil_make_socket_nonblocking(fd);
	assert_int_equal(key_read("annex.key", &key, NULL, 0), 0);
	wire_set_owner(wire, &owner, NULL);
	wire_start_tls_client(wire, identity, &key);
	RUN_UNTIL(wire_handshake(wire) || wire_error(wire) != NULL);
	return wire;
}

static void assert_answered_no(struct wire *wire, const struct greeting *greeting, const char *why)
{
	struct greeting_line line = {0};

	greeting_send(wire, greeting);
	RUN_UNTIL(greeting_read(wire, &line) == GREETING_COMPLETE);
	assert_string_equal(greeting_parse_answer(line.text), why);
	assert_int_equal(logged(why), 1);
	wire_destroy(wire);
	assert_undisturbed();
}

static void a_key_speaks_only_for_its_own_name(void **state)
{
	start(false);
	assert_answered_no(shake_hands("annex"), &(struct greeting){.name = "lab"},
			   "the concentrator calls itself lab, but uses the key of annex");
}

static void a_key_withdrawn_during_the_handshake_lets_nobody_in(void **state)
{
	struct wire *wire;

	start(false);
	wire = shake_hands("annex");
	write_key("keys/annex.key", '4');
	assert_answered_no(wire, &(struct greeting){.name = "annex"},
			   "the key has just been changed or removed");
}

static void an_identity_never_becomes_a_path(void **state)
{
	struct wire *wire;

	start(false);
	wire = shake_hands("../annex");
	assert_non_null(wire_error(wire));
	assert_int_equal(logged("identity is not a concentrator's name"), 1);
	wire_destroy(wire);
}

static void a_bad_greeting_is_answered_with_its_fault(void **state)
{
	static const char *const cases[][2] = {
		{"BCCTERM 2 anything at all\n", "BCCTERM 1 no version mismatch"},
		{"BCCTERM \n", "BCCTERM 1 no version mismatch"},
		{"BCCTERM 1 quantum annex " RUN "\n", "a profile that the host doesn't know"},
		{"BCCTERM 1 adaptive ../annex " RUN "\n", "name is 1 to 32"},
		{"BCCTERM 1 adaptive annex\n", "run identity"},
	};

	start(true);
	for (size_t i = 0; i < NELEM(cases); i++)
		assert_non_null(strstr(hear_out(port_call(port, cases[i][0])), cases[i][1]));
	assert_null(host.annex.link);
	assert_undisturbed();
}

static void a_greeting_may_come_in_pieces_and_have_more_words(void **state)
{
	const char *text = "BCCTERM 1 adaptive annex " RUN " later=word\r\n";
	char answer[15] = "";
	int fd;

	start(true);
	fd = port_call(port, "");
	for (; *text != '\0'; text++) {
		assert_int_equal(write(fd, text, 1), 1);
		rig_idle(MSEC);
	}
	RUN_UNTIL(recv(fd, answer, sizeof(answer) - 1, MSG_DONTWAIT) > 0);
	assert_string_equal(answer, "BCCTERM 1 yes\n");
}

static void garbage_gets_one_line_and_a_health_check_none(void **state)
{
	char endless[1000] = "BCCTERM ";
	const char *garbage[] = {"GET / HTTP/1.0\r\n\r\n", "\026\377\377\377\377\377", endless};

	memset(endless + 8, 'x', sizeof(endless) - 9);
	start(false);
	for (size_t i = 0; i < NELEM(garbage); i++) {
		int check = port_call(port, "");

		shutdown(check, SHUT_WR);
		hear_out(check);
		hear_out(port_call(port, garbage[i]));
		assert_int_equal(logged("refused"), i + 1);
	}
	assert_undisturbed();
}

static void an_idle_connection_is_closed_in_time(void **state)
{
	configure("127.0.0.1");
	rig_hurry(100);
	host_start(&host, &listening);
	hear_out(port_call(port, "BCC"));
	assert_int_equal(logged("the handshake timed out"), 1);
}

static void idle_connections_keep_nobody_out(void **state)
{
	int oldest;

	start(false);
	oldest = port_call(port, "");
	for (int i = 0; i < 150; i++) {
		port_call(port, i % 2 ? "\026" : "");
		rig_idle(1);
	}
	hear_out(oldest);
	end_start(&other, &dialling, false, "annex");
	exchange(&other, &host.annex, 100);
	assert_true(logged("limit of 128 unfinished handshakes") > 0);
	assert_int_equal(logged("timed out") + logged("can't connect"), 0);
	assert_undisturbed();
}

/* Lowers RLIMIT_NOFILE so that only this many more descriptors fit. Returns the old limit. */
static struct rlimit leave_descriptors(int count)
{
	struct rlimit old;
	int next = dup(0);

	close(next);
	getrlimit(RLIMIT_NOFILE, &old);
	setrlimit(RLIMIT_NOFILE, &(struct rlimit){next + count, old.rlim_max});
	return old;
}

static void running_out_of_descriptors_is_one_message_and_no_spin(void **state)
{
	struct rlimit limit;
	unsigned turns;
	int fd;

	start(false);
	fd = port_call(port, "BCCTERM 2\n");
	limit = leave_descriptors(0);
	turns = rig_idle(600 * MSEC);
	setrlimit(RLIMIT_NOFILE, &limit);
	assert_true(turns < 50);
	assert_int_equal(logged("can't accept"), 1);
	assert_non_null(strstr(hear_out(fd), "version mismatch"));
	assert_undisturbed();
}

static void idle_connections_give_up_the_last_descriptors(void **state)
{
	struct rlimit limit;
	char byte;
	int fd;

	start(false);
	for (int i = 0; i < 10; i++)
		port_call(port, "");
	fd = port_call(port, "BCCTERM 2\n");
	limit = leave_descriptors(4);
	RUN_UNTIL(recv(fd, &byte, 1, MSG_DONTWAIT) == 1);
	setrlimit(RLIMIT_NOFILE, &limit);
	assert_int_equal(logged("timed out"), 0);
}

static void an_address_in_use_is_reported(void **state)
{
	start(false);
	host_start(&spare, &listening);
	assert_null(spare.listener);
	assert_int_equal(logged("Address already in use"), 1);
}

static void a_listener_does_not_wait_for_the_resolver(void **state)
{
	configure("127.0.0.1");
	listening.addresses = (char *[]){"silent.test:1974"};
	host_start(&host, &listening);
	assert_non_null(host.listener);
	RUN_UNTIL(access("asked", F_OK) == 0);
}

static void a_name_is_listened_on_once_it_resolves(void **state)
{
	char name[64];

	configure("127.0.0.1");
	snprintf(name, sizeof(name), "chio.test:%u", port->number);
	listening.addresses = (char *[]){name};
	rig_hurry(10);
	host_start(&host, &listening);
	RUN_UNTIL(logged("will keep trying") == 1);
	write_file("chio.test", "", 0600);
	RUN_UNTIL(logged("now listening") == 1);
	rig_hurry(1);
	end_start(&dcc, &dialling, false, "lab");
	exchange(&dcc, &host.lab, 100);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(a_wrong_key_is_refused),
		RIG_TEST(an_unknown_name_is_refused),
		RIG_TEST(a_key_that_others_can_read_is_not_used),
		RIG_TEST(the_other_profile_is_refused),
		RIG_TEST(an_insecure_caller_is_told_that_it_needs_a_key),
		RIG_TEST(a_tls_caller_is_told_that_the_host_is_insecure),
		RIG_TEST(the_hosts_own_refusal_reaches_the_caller),
		RIG_TEST(a_second_run_is_refused_until_the_first_has_gone),
		RIG_TEST(a_run_that_restarts_at_once_gets_in_at_its_first_call),
		RIG_TEST(a_key_speaks_only_for_its_own_name),
		RIG_TEST(a_key_withdrawn_during_the_handshake_lets_nobody_in),
		RIG_TEST(an_identity_never_becomes_a_path),
		RIG_TEST(a_bad_greeting_is_answered_with_its_fault),
		RIG_TEST(a_greeting_may_come_in_pieces_and_have_more_words),
		RIG_TEST(garbage_gets_one_line_and_a_health_check_none),
		RIG_TEST(an_idle_connection_is_closed_in_time),
		RIG_TEST(idle_connections_keep_nobody_out),
		RIG_TEST(running_out_of_descriptors_is_one_message_and_no_spin),
		RIG_TEST(idle_connections_give_up_the_last_descriptors),
		RIG_TEST(an_address_in_use_is_reported),
		RIG_TEST(a_listener_does_not_wait_for_the_resolver),
		RIG_TEST(a_name_is_listened_on_once_it_resolves),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
