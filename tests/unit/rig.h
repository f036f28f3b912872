/*
 * Real links in one process, each test in a scratch folder that is its working
 * directory. The linker's --wrap gives the rig the log, the clock and the name
 * server, so no query can leave the machine.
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
	uint64_t quota, sent, received; /* the last two since START */
	unsigned starts, ups, downs;
	bool up, damaged;
	bool eager; /* its fill() always kicks */
	usec retry; /* how long the link set out to wait after its last DOWN */
};

/* A loopback port that nobody else gets, and that refuses calls until someone listens. */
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

/* These are cleared away after each test. */
extern struct end dcc, other;
extern struct host host, spare;

int rig_setup(void **state);
int rig_teardown(void **state);
void rig_begin_wait(void);
void rig_turn(const char *condition);
/* Lets time pass on the links' clock, to show that something doesn't happen. Counts the turns. */
unsigned rig_idle(usec time);
/* Makes the links' clock run this many times too fast, for the rest of the test. */
void rig_hurry(unsigned factor);

/* How many lines of the log hold this text. */
unsigned logged(const char *text);
/* When the link code last set a timer, how far ahead it was. */
usec rig_last_wait(void);

void write_file(const char *path, const char *text, unsigned mode);
/* Writes a key that is 64 of this digit. */
void write_key(const char *path, char digit);

struct port *port_reserve(const char *host_name);
/* A blocking connection to it that the rig closes, and has sent `text`. */
int port_call(const struct port *p, const char *text);
/* The socket by which a link of this process has dialled it. */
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

/* A new port and TLS configurations for it. lab.key and annex.key are here and in keys/. */
extern struct port *port;
extern struct link_config dialling, listening;
void configure(const char *host_name);
/* Starts `host` and `dcc` with those, and waits until the link carries data. */
void bring_up(void);
/* Their streams go on from where they were, after this many lost wires. */
void assert_resumed(unsigned downs);

/*
 * Names are looked up in a hosts file with "localhost" at ::1 and then 127.0.0.1,
 * and then at a name server on this UDP port of loopback.
 */
extern int rig_dns_fd;

#endif
