/* Finding a host: names, fail-over, back-off and time-outs. */
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include <openssl/ssl.h>

#include "common/link/tcp/lookup.h"
#include "common/xalloc.h"
#include "tests/unit/rig.h"

static void either_end_may_start_first_and_the_back_off_is_bounded(void **state)
{
	unsigned turns;

	configure("127.0.0.1");
	rig_hurry(200);
	end_start(&dcc, &dialling, false, "lab");
	turns = rig_idle(60 * SEC);
	assert_true(turns < 200);
	RUN_UNTIL(logged("Connection refused") == 1 && rig_last_wait() > SEC &&
		  rig_last_wait() < 3 * SEC);
	rig_hurry(1);
	host_start(&host, &listening);
	exchange(&dcc, &host.lab, 100);
}

static void the_dialer_fails_over_and_stays_with_the_host_that_worked(void **state)
{
	struct port *first = port_reserve("127.0.0.1");
	struct link_config preferred = listen_config(first);

	configure("127.0.0.1");
	dialling.addresses = (char *[]){first->text, port->text};
	dialling.address_count = 2;
	bring_up();
	host_start(&spare, &preferred);
	shutdown(port_dialled(port), SHUT_RDWR);
	RUN_UNTIL(dcc.downs == 1);
	assert_resumed(1);
	host_stop(&host);
	exchange(&dcc, &spare.lab, 100);
}

static void every_address_of_a_name_is_tried(void **state)
{
	char name[64];

	configure("127.0.0.1");
	snprintf(name, sizeof(name), "localhost:%u", port->number);
	dialling.addresses = (char *[]){name};
	bring_up();
	assert_int_equal(logged("can't connect"), 0);
}

static void other_names_are_asked_of_the_name_server(void **state)
{
	char name[64];

	configure("127.0.0.1");
	write_file("chio.test", "", 0600);
	snprintf(name, sizeof(name), "chio.test:%u", port->number);
	dialling.addresses = (char *[]){"missing.test:1", name};
	dialling.address_count = 2;
	bring_up();
	assert_int_equal(logged("missing.test:1: no such host name"), 1);
}

static void a_silent_name_server_times_out_and_can_be_left_waiting(void **state)
{
	configure("silent.test");
	rig_hurry(200);
	end_start(&dcc, &dialling, false, "lab");
	RUN_UNTIL(logged("name lookup failed") == 1);
	rig_hurry(1);
	end_stop(&dcc);
	rmdir("asked");
	end_start(&other, &dialling, false, "annex");
	RUN_UNTIL(access("asked", F_OK) == 0);
	end_stop(&other);
	assert_int_equal(waitpid(-1, NULL, WNOHANG), -1);
}

static void count_addresses(void *arg, const struct lookup_result *result)
{
	*(size_t *)arg += result->count;
}

static void lookups_beyond_the_limit_wait_their_turn(void **state)
{
	static size_t found;

	write_file("chio.test", "", 0600);
	for (int i = 0; i < 40; i++)
		lookup_start("chio.test:1", count_addresses, &found);
	lookup_cancel(lookup_start("chio.test:1", count_addresses, &found));
	RUN_UNTIL(found == 40);
	assert_int_equal(waitpid(-1, NULL, WNOHANG), -1);
}

static void a_host_that_accepts_and_says_nothing_times_out(void **state)
{
	configure("127.0.0.1");
	listen(port->fd, 8);
	rig_hurry(100);
	end_start(&dcc, &dialling, false, "lab");
	RUN_UNTIL(logged("the handshake timed out") == 1);
}

/* Acts as a host that answers the next connection with `text`. */
static int answer_with(const char *text)
{
	int fd;

	listen(port->fd, 8);
	RUN_UNTIL((fd = accept(port->fd, NULL, NULL)) != -1);
	assert_int_equal(write(fd, text, strlen(text)), strlen(text));
	return fd;
}

static void only_a_proper_yes_is_taken_for_one(void **state)
{
	static const char *const cases[][2] = {
		{"BCCTERM 1 yes\n", "answered without TLS"},
		{"SSH-2.0-OpenSSH\r\n", "is not chiod"},
		{"BCCTERM 2 no only version 2 here\n", ": only version 2 here"},
		{"BCCTERM 2 yes\n", "version mismatch"},
		{"BCCTERM 1 no\n", "gave no reason"},
		{"BCCTERM 1\n", "neither yes nor no"},
	};

	configure("127.0.0.1");
	for (size_t i = 0; i < NELEM(cases); i++) {
		int fd;

		end_start(&dcc, &dialling, false, "lab");
		fd = answer_with(cases[i][0]);
		RUN_UNTIL(logged(cases[i][1]) == 1);
		end_stop(&dcc);
		close(fd);
	}
}

static SSL_CTX *self_signed_server(void)
{
	SSL_CTX *ctx = SSL_CTX_new(TLS_server_method());
	EVP_PKEY *key = EVP_EC_gen("P-256");
	X509 *certificate = X509_new();

	X509_gmtime_adj(X509_getm_notBefore(certificate), 0);
	X509_gmtime_adj(X509_getm_notAfter(certificate), 3600);
	X509_set_pubkey(certificate, key);
	X509_sign(certificate, key, EVP_sha256());
	assert_true(SSL_CTX_use_cert_and_key(ctx, certificate, key, NULL, 1));
	X509_free(certificate);
	EVP_PKEY_free(key);
	return ctx;
}

static void a_certificate_is_no_substitute_for_the_key(void **state)
{
	SSL_CTX *ctx = self_signed_server();
	SSL *ssl = SSL_new(ctx);
	int fd;

	configure("127.0.0.1");
	end_start(&dcc, &dialling, false, "lab");
	fd = answer_with("");
	evutil_make_socket_nonblocking(fd);
	SSL_set_fd(ssl, fd);
	RUN_UNTIL(logged("can't connect") == 1 || SSL_accept(ssl) == 1);
	assert_int_equal(logged("certificate verify failed"), 1);
	SSL_free(ssl);
	SSL_CTX_free(ctx);
	close(fd);
}

static void a_host_that_says_yes_and_no_more_is_given_up(void **state)
{
	int fd;

	configure("127.0.0.1");
	dialling.insecure = true;
	rig_hurry(20);
	end_start(&dcc, &dialling, false, "lab");
	fd = answer_with("BCCTERM 1 yes\n");
	assert_int_equal(strncmp(hear_out(fd), "BCCTERM 1 adaptive lab ", 23), 0);
	assert_int_equal(logged("never answered"), 1);
	close(fd);
}

static void a_missing_key_file_is_waited_for(void **state)
{
	configure("127.0.0.1");
	unlink("lab.key");
	host_start(&host, &listening);
	end_start(&dcc, &dialling, false, "lab");
	RUN_UNTIL(logged("can't read the key file lab.key") == 1);
	write_key("lab.key", '1');
	exchange(&dcc, &host.lab, 100);
}

static void a_reload_abandons_a_dial_to_a_host_that_is_no_longer_listed(void **state)
{
	int fd;

	configure("127.0.0.1");
	end_start(&dcc, &dialling, false, "lab");
	fd = answer_with("");
	configure("127.0.0.1");
	host_start(&host, &listening);
	assert_true(link_reconfigure(dcc.link, &dialling));
	exchange(&dcc, &host.lab, 100);
	assert_int_equal(logged("timed out"), 0);
	hear_out(fd);
	close(fd);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(either_end_may_start_first_and_the_back_off_is_bounded),
		RIG_TEST(the_dialer_fails_over_and_stays_with_the_host_that_worked),
		RIG_TEST(every_address_of_a_name_is_tried),
		RIG_TEST(other_names_are_asked_of_the_name_server),
		RIG_TEST(a_silent_name_server_times_out_and_can_be_left_waiting),
		RIG_TEST(lookups_beyond_the_limit_wait_their_turn),
		RIG_TEST(a_host_that_accepts_and_says_nothing_times_out),
		RIG_TEST(only_a_proper_yes_is_taken_for_one),
		RIG_TEST(a_certificate_is_no_substitute_for_the_key),
		RIG_TEST(a_host_that_says_yes_and_no_more_is_given_up),
		RIG_TEST(a_missing_key_file_is_waited_for),
		RIG_TEST(a_reload_abandons_a_dial_to_a_host_that_is_no_longer_listed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
