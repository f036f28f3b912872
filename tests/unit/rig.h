/*
 * A test rig that runs real links in one process. Each test has a scratch working directory. The
 * rig replaces the log, the clock and the name server through the linker's --wrap, so no DNS query
 * can leave the machine. A name resolves to 127.0.0.1 if there is a file of that name. A lookup of
 * "silent.test" creates "asked" and never returns.
 */
#ifndef TESTS_UNIT_RIG_H
#define TESTS_UNIT_RIG_H

#include "common/link/link.h"
#include "common/link/tcp/listener.h"
#include "common/loop.h"
#include "tests/unit/unit.h"

#define RIG_TEST(name) cmocka_unit_test_setup_teardown(name, rig_setup, rig_teardown)

/* Runs the loop until the condition holds, and fails with the log if it never does. */
#define RUN_UNTIL(condition)                  \
	for (rig_begin_wait(); !(condition);) \
	rig_turn(#condition)

/* A link's user. It sends `quota` bytes of a fixed sequence, and checks what arrives. */
struct end {
	struct link *link;
	uint64_t quota, sent, received; /* `sent` and `received` count from the last EFCL_START */
	unsigned starts, ups, downs;
	bool up, damaged;
	bool eager; /* its fill() calls link_kick() every time */
	usec retry; /* the delay that the link chose after its last EFCL_DOWN */
};

/* A reserved loopback port, which refuses connections until something listens on it. */
struct port {
	int fd;
	unsigned number;
	char text[64];
	char *list[1]; /* for a link_config */
};

/* A listener with one link for each of the names "lab" and "annex". */
struct host {
	struct listener *listener;
	struct end lab, annex;
};

/* The rig frees these after each test. */
extern struct end dcc, other;
extern struct host host, spare;

int rig_setup(void **state);
int rig_teardown(void **state);
void rig_begin_wait(void);
void rig_turn(const char *condition);
/* Runs the loop for a time, to show that something doesn't happen. Returns the number of turns. */
unsigned rig_idle(usec time);
/* Makes the links' clock run this many times too fast, for the rest of the test. */
void rig_hurry(unsigned factor);

/* How many lines of the log hold this text. */
unsigned logged(const char *text);
/* The delay of the timer that the link code set most recently. */
usec rig_last_wait(void);

void write_file(const char *path, const char *text, unsigned mode);
/* Writes a key file that repeats one hexadecimal digit 64 times. */
void write_key(const char *path, char digit);

struct port *port_reserve(const char *host_name);
/* Makes a blocking connection to the port and sends `text`. The rig closes it after the test. */
int port_call(const struct port *p, const char *text);
/* Returns the socket with which a link in this process has connected to the port. */
int port_dialled(const struct port *p);
/* Runs the loop until the far end closes `fd`, and returns the start of what it sent. */
const char *hear_out(int fd);

struct link_config listen_config(struct port *p);

void end_start(struct end *end, const struct link_config *config, bool is_host, const char *name);
void end_stop(struct end *end);
void end_send(struct end *end, uint64_t count);
/* Waits for both to be up, and for `count` more bytes to cross each way undamaged. */
void exchange(struct end *a, struct end *b, uint64_t count);

void host_start(struct host *h, const struct link_config *config);
void host_reload(struct host *h, const struct link_config *config);
void host_stop(struct host *h);

/*
 * Reserves a port and makes TLS configurations for it. It writes lab.key and annex.key both in the
 * working directory and in keys/.
 */
extern struct port *port;
extern struct link_config dialling, listening;
void configure(const char *host_name);
/* Starts `host` and `dcc` with those configurations, and waits until the link carries data. */
void bring_up(void);
/* Checks that both streams have resumed where they were, after this many lost connections. */
void assert_resumed(unsigned downs);

#endif
