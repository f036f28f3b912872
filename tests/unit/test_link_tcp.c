/* Links over TCP: carrying, cuts, stalls and reloads. */
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <event2/buffer.h>
#include <event2/bufferevent.h>

#include "tests/unit/rig.h"

#define MB 1000000

static void bulk_crosses_inside_tls(void **state)
{
	int no_delay = 0;

	configure("127.0.0.1");
	bring_up();
	exchange(&dcc, &host.lab, 2 * MB);
	assert_int_equal(logged("link lab: up"), 2);
	assert_string_equal(link_where(dcc.link), port->text);
	assert_true(fcntl(port_dialled(port), F_GETFD) & FD_CLOEXEC);
	getsockopt(port_dialled(port), IPPROTO_TCP, TCP_NODELAY, &no_delay,
		   &(socklen_t){sizeof(int)});
	assert_true(no_delay);
}

static void bulk_crosses_in_the_clear_over_ipv6(void **state)
{
	configure("[::1]");
	dialling.insecure = listening.insecure = true;
	bring_up();
	exchange(&dcc, &host.lab, 2 * MB);
	assert_int_equal(strncmp(link_where(host.lab.link), "[::1]:", 6), 0);
}

static void a_classic_link_is_paced_at_eight_bits_a_character(void **state)
{
	configure("127.0.0.1");
	dialling.profile = listening.profile = EFCL_CLASSIC;
	dialling.baud = listening.baud = 96000;
	bring_up();
	assert_int_equal(link_rate(dcc.link), 12000);
	shutdown(port_dialled(port), SHUT_RDWR);
	RUN_UNTIL(dcc.downs == 1);
	dcc.quota = dcc.sent;
	host.lab.quota = host.lab.sent;
	assert_resumed(1);
}

static void an_adaptive_link_is_paced_at_ten(void **state)
{
	configure("127.0.0.1");
	dialling.baud = listening.baud = 96000;
	bring_up();
	assert_int_equal(link_rate(dcc.link), 9600);
}

static void ten_cuts_are_each_mended_at_once_with_nothing_lost(void **state)
{
	configure("127.0.0.1");
	bring_up();
	for (unsigned cut = 1; cut <= 10; cut++) {
		uint64_t before = host.lab.received;

		end_send(&dcc, MB / 2);
		end_send(&host.lab, MB / 2);
		RUN_UNTIL(host.lab.received > before);
		shutdown(port_dialled(port), SHUT_RDWR);
		RUN_UNTIL(dcc.downs == cut);
		assert_true(dcc.retry <= 50 * MSEC);
		RUN_UNTIL(dcc.up && host.lab.up);
	}
	assert_resumed(10);
}

static void a_restarted_host_binds_its_port_again_and_starts_new_streams(void **state)
{
	configure("127.0.0.1");
	bring_up();
	host_stop(&host);
	host_start(&host, &listening);
	RUN_UNTIL(dcc.starts == 2);
	exchange(&dcc, &host.lab, 100);
}

static void a_restart_starts_both_ends_afresh(void **state)
{
	configure("127.0.0.1");
	bring_up();
	link_restart(host.lab.link);
	assert_int_equal(host.lab.starts, 1);
	RUN_UNTIL(dcc.starts == 2 && host.lab.starts == 2);
	exchange(&dcc, &host.lab, 100);
}

static struct bufferevent *to_dcc, *to_host;

static void on_relay(struct bufferevent *from, void *to)
{
	evbuffer_add_buffer(bufferevent_get_output(to), bufferevent_get_input(from));
}

/* Brings the link up through a relay with little buffering. A redial goes straight to the host. */
static void bring_up_through_a_relay(void)
{
	struct port *relay = port_reserve("127.0.0.1");
	int fd, small = 4096;

	dialling.addresses = (char *[]){relay->text, port->text};
	dialling.address_count = 2;
	setsockopt(relay->fd, SOL_SOCKET, SO_RCVBUF, &small, sizeof(small));
	listen(relay->fd, 1);
	host_start(&host, &listening);
	end_start(&dcc, &dialling, false, "lab");
	RUN_UNTIL((fd = accept4(relay->fd, NULL, NULL, SOCK_NONBLOCK)) != -1);
	shutdown(relay->fd, SHUT_RDWR);
	setsockopt(port_dialled(relay), SOL_SOCKET, SO_SNDBUF, &small, sizeof(small));
	to_dcc = bufferevent_socket_new(loop_base(), fd, BEV_OPT_CLOSE_ON_FREE);
	fd = port_call(port, "");
	evutil_make_socket_nonblocking(fd);
	to_host = bufferevent_socket_new(loop_base(), fd, 0);
	bufferevent_setcb(to_dcc, on_relay, NULL, NULL, to_host);
	bufferevent_setcb(to_host, on_relay, NULL, NULL, to_dcc);
	bufferevent_enable(to_dcc, EV_READ);
	bufferevent_enable(to_host, EV_READ);
	exchange(&dcc, &host.lab, 100);
}

static void remove_relay(void)
{
	bufferevent_free(to_dcc);
	bufferevent_free(to_host);
}

static void partial_writes_lose_nothing(void **state)
{
	struct efcl_stats stats;

	for (int insecure = 0; insecure <= 1; insecure++) {
		configure("127.0.0.1");
		dialling.insecure = listening.insecure = insecure;
		bring_up_through_a_relay();
		end_send(&dcc, 100000);
		assert_resumed(0);
		link_stats(host.lab.link, &stats);
		assert_int_equal(stats.errors, 0);
		remove_relay();
		end_stop(&dcc);
		host_stop(&host);
	}
}

static void a_connection_that_takes_nothing_is_found_dead_and_redialled(void **state)
{
	configure("127.0.0.1");
	bring_up_through_a_relay();
	bufferevent_disable(to_dcc, EV_READ);
	bufferevent_disable(to_host, EV_READ);
	end_send(&dcc, MB);
	rig_hurry(20);
	RUN_UNTIL(!dcc.up);
	rig_hurry(1);
	assert_true(dcc.sent < MB);
	assert_resumed(1);
	remove_relay();
}

static void the_same_run_replaces_a_wire_that_the_host_thinks_alive(void **state)
{
	configure("127.0.0.1");
	bring_up_through_a_relay();
	bufferevent_disable(to_host, EV_READ);
	bufferevent_disable(to_dcc, EV_WRITE);
	shutdown(bufferevent_getfd(to_dcc), SHUT_WR);
	bufferevent_disable(to_dcc, EV_READ);
	RUN_UNTIL(dcc.ups == 2);
	assert_int_equal(logged("has connected again"), 1);
	assert_resumed(1);
	remove_relay();
}

static void a_reload_that_changes_nothing_that_matters_disturbs_nothing(void **state)
{
	configure("127.0.0.1");
	bring_up();
	assert_true(link_reconfigure(dcc.link, link_config(dcc.link)));
	host_reload(&host, &listening);
	rename("lab.key", "moved.key");
	dialling.key_file = "moved.key";
	dialling.addresses = (char *[]){port_reserve("127.0.0.1")->text, port->text};
	dialling.address_count = 2;
	assert_true(link_reconfigure(dcc.link, &dialling));
	assert_resumed(0);
}

static void a_reload_that_needs_a_new_link_changes_nothing(void **state)
{
	configure("127.0.0.1");
	bring_up();
	dialling.profile = EFCL_CLASSIC;
	assert_false(link_reconfigure(dcc.link, &dialling));
	assert_int_equal(link_config(dcc.link)->profile, EFCL_ADAPTIVE);
	listening.addresses = port_reserve("127.0.0.1")->list;
	assert_false(listener_reconfigure(host.listener, &listening));
	assert_resumed(0);
}

static void a_changed_key_ends_the_connection_and_the_streams_resume(void **state)
{
	configure("127.0.0.1");
	bring_up();
	write_key("lab.key", '3');
	assert_true(link_reconfigure(dcc.link, &dialling));
	assert_false(dcc.up);
	end_send(&dcc, 1000);
	RUN_UNTIL(logged("wrong key") == 2);
	write_key("keys/lab.key", '3');
	assert_resumed(1);
}

static void a_removed_key_ends_only_its_own_connection(void **state)
{
	configure("127.0.0.1");
	bring_up();
	dialling.key_file = "annex.key";
	end_start(&other, &dialling, false, "annex");
	exchange(&other, &host.annex, 100);
	unlink("keys/annex.key");
	host_reload(&host, &listening);
	assert_false(host.annex.up);
	RUN_UNTIL(logged("unknown concentrator annex") == 2);
	assert_resumed(0);
}

static void a_reload_moves_the_link_to_a_new_address_and_to_tls(void **state)
{
	configure("127.0.0.1");
	dialling.insecure = listening.insecure = true;
	bring_up();
	listening.insecure = false;
	host_reload(&host, &listening);
	assert_false(host.lab.up);
	listener_destroy(host.listener);
	configure("127.0.0.1");
	host_start(&host, &listening);
	assert_true(link_reconfigure(dcc.link, &dialling));
	assert_resumed(1);
	assert_string_equal(link_where(dcc.link), port->text);
}

static void a_user_that_always_kicks_leaves_the_loop_its_turns(void **state)
{
	configure("127.0.0.1");
	bring_up();
	dcc.eager = true;
	assert_resumed(0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(bulk_crosses_inside_tls),
		RIG_TEST(bulk_crosses_in_the_clear_over_ipv6),
		RIG_TEST(a_classic_link_is_paced_at_eight_bits_a_character),
		RIG_TEST(an_adaptive_link_is_paced_at_ten),
		RIG_TEST(ten_cuts_are_each_mended_at_once_with_nothing_lost),
		RIG_TEST(a_restarted_host_binds_its_port_again_and_starts_new_streams),
		RIG_TEST(a_restart_starts_both_ends_afresh),
		RIG_TEST(partial_writes_lose_nothing),
		RIG_TEST(a_connection_that_takes_nothing_is_found_dead_and_redialled),
		RIG_TEST(the_same_run_replaces_a_wire_that_the_host_thinks_alive),
		RIG_TEST(a_reload_that_changes_nothing_that_matters_disturbs_nothing),
		RIG_TEST(a_reload_that_needs_a_new_link_changes_nothing),
		RIG_TEST(a_changed_key_ends_the_connection_and_the_streams_resume),
		RIG_TEST(a_removed_key_ends_only_its_own_connection),
		RIG_TEST(a_reload_moves_the_link_to_a_new_address_and_to_tls),
		RIG_TEST(a_user_that_always_kicks_leaves_the_loop_its_turns),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
