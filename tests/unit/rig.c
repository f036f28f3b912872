#include "tests/unit/rig.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <netdb.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/link/key.h"
#include "common/xalloc.h"

#define WAIT_MAX (20 * SEC)
#define FD_MAX 512

struct end dcc, other;
struct host host, spare;
struct port *port;
struct link_config dialling, listening;

static char *folder;
static char *lines[4096];
static size_t line_count;
static struct port ports[4];
static size_t port_count;
static bool own_fd[FD_MAX];
static usec give_up, hurried_at, hurried_from, last_wait;
static unsigned hurry;
static struct end *just_down;

usec __real_loop_now(void);
void __real_loop_at(struct event *timer, usec when);
usec __wrap_loop_now(void);
void __wrap_loop_at(struct event *timer, usec when);
void __wrap_log_notice(const char *fmt, ...) __attribute__((format(printf, 1, 2)));
void __wrap_log_warn(const char *fmt, ...) __attribute__((alias("__wrap_log_notice")));
void __wrap_log_errno(const char *fmt, ...) __attribute__((alias("__wrap_log_notice")));
int __real_getaddrinfo(const char *name, const char *service, const struct addrinfo *hints,
		       struct addrinfo **list);
int __wrap_getaddrinfo(const char *name, const char *service, const struct addrinfo *hints,
		       struct addrinfo **list);

usec __wrap_loop_now(void)
{
	return hurried_from + (__real_loop_now() - hurried_at) * hurry;
}

void __wrap_loop_at(struct event *timer, usec when)
{
	if (when != NEVER) {
		last_wait = when - __wrap_loop_now();
		when = __real_loop_now() + last_wait / hurry + 1;
	}
	if (just_down != NULL)
		just_down->retry = last_wait;
	just_down = NULL;
	__real_loop_at(timer, when);
}

void __wrap_log_notice(const char *fmt, ...)
{
	va_list ap;

	assert_true(line_count < NELEM(lines));
	va_start(ap, fmt);
	assert_true(vasprintf(&lines[line_count++], fmt, ap) > 0);
	va_end(ap);
}

int __wrap_getaddrinfo(const char *name, const char *service, const struct addrinfo *hints,
		       struct addrinfo **list)
{
	struct addrinfo numeric = *hints;

	if (hints->ai_flags & AI_NUMERICHOST)
		return __real_getaddrinfo(name, service, hints, list);
	if (strcmp(name, "silent.test") == 0) {
		mkdir("asked", 0700);
		for (;;)
			pause();
	}
	if (access(name, F_OK) == -1)
		return EAI_NONAME;
	numeric.ai_flags |= AI_NUMERICHOST;
	return __real_getaddrinfo("127.0.0.1", service, &numeric, list);
}

unsigned logged(const char *text)
{
	unsigned count = 0;

	for (size_t i = 0; i < line_count; i++)
		count += strstr(lines[i], text) != NULL;
	return count;
}

usec rig_last_wait(void)
{
	return last_wait;
}

void rig_hurry(unsigned factor)
{
	hurried_from = __wrap_loop_now();
	hurried_at = __real_loop_now();
	hurry = factor;
}

void rig_begin_wait(void)
{
	give_up = __real_loop_now() + WAIT_MAX;
}

static void on_tick(int fd, short what, void *arg)
{
}

static void turn(usec longest)
{
	struct event *tick = loop_timer(on_tick, NULL);

	__real_loop_at(tick, __real_loop_now() + longest);
	event_base_loop(loop_base(), EVLOOP_ONCE);
	loop_free(&tick);
}

void rig_turn(const char *condition)
{
	if (__real_loop_now() > give_up) {
		for (size_t i = 0; i < line_count; i++)
			print_message("log: %s\n", lines[i]);
		fail_msg("waited in vain for %s", condition);
	}
	turn(5 * MSEC);
}

unsigned rig_idle(usec time)
{
	usec until = loop_now() + time;
	unsigned turns = 0;

	for (; loop_now() < until; turns++)
		turn((until - loop_now()) / hurry + 1);
	return turns;
}

void write_file(const char *path, const char *text, unsigned mode)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0600);

	assert_int_equal(write(fd, text, strlen(text)), strlen(text));
	assert_int_equal(fchmod(fd, mode), 0);
	close(fd);
}

void write_key(const char *path, char digit)
{
	char text[2 * KEY_LEN + 2] = {[2 * KEY_LEN] = '\n'};

	memset(text, digit, 2 * KEY_LEN);
	write_file(path, text, 0600);
}

static int own(int fd)
{
	assert_in_range(fd, 0, FD_MAX - 1);
	own_fd[fd] = true;
	return fd;
}

static unsigned port_of(const struct sockaddr_in6 *sa)
{
	return ntohs(sa->sin6_port); /* sin_port is at the same place */
}

static struct sockaddr_in loopback(unsigned number)
{
	return (struct sockaddr_in){
		.sin_family = AF_INET,
		.sin_port = htons(number),
		.sin_addr = {htonl(INADDR_LOOPBACK)},
	};
}

struct port *port_reserve(const char *host_name)
{
	struct sockaddr_in6 v6 = {.sin6_family = AF_INET6, .sin6_addr = IN6ADDR_LOOPBACK_INIT};
	struct sockaddr_in v4 = loopback(0);
	struct port *p = &ports[port_count++];
	bool is_v6 = host_name[0] == '[';

	p->fd = socket(is_v6 ? AF_INET6 : AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
	setsockopt(p->fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
	if (!is_v6)
		assert_int_equal(bind(p->fd, (struct sockaddr *)&v4, sizeof(v4)), 0);
	else if (bind(p->fd, (struct sockaddr *)&v6, sizeof(v6)) == -1)
		skip(); /* this machine has no IPv6 */
	getsockname(own(p->fd), (struct sockaddr *)&v6, &(socklen_t){sizeof(v6)});
	p->number = port_of(&v6);
	snprintf(p->text, sizeof(p->text), "%s:%u", host_name, p->number);
	p->list[0] = p->text;
	return p;
}

int port_call(const struct port *p, const char *text)
{
	struct sockaddr_in sa = loopback(p->number);
	int fd = own(socket(AF_INET, SOCK_STREAM, 0));

	assert_int_equal(connect(fd, (struct sockaddr *)&sa, sizeof(sa)), 0);
	assert_int_equal(write(fd, text, strlen(text)), strlen(text));
	return fd;
}

int port_dialled(const struct port *p)
{
	for (int fd = 3; fd < FD_MAX; fd++) {
		struct sockaddr_in6 sa = {0};

		if (!own_fd[fd] &&
		    getpeername(fd, (struct sockaddr *)&sa, &(socklen_t){sizeof(sa)}) == 0 &&
		    port_of(&sa) == p->number)
			return fd;
	}
	fail_msg("nothing has dialled %s", p->text);
	return -1;
}

static bool has_closed(int fd, char *text, size_t *len, size_t size)
{
	char buf[4096];
	ssize_t got = recv(fd, buf, sizeof(buf), MSG_DONTWAIT);

	for (ssize_t i = 0; i < got && *len < size - 1; i++)
		text[(*len)++] = buf[i];
	text[*len] = '\0';
	return got == 0 || (got == -1 && errno != EAGAIN);
}

const char *hear_out(int fd)
{
	static char text[512];
	size_t len = 0;

	RUN_UNTIL(has_closed(fd, text, &len, sizeof(text)));
	return text;
}

struct link_config listen_config(struct port *p)
{
	return (struct link_config){LINK_LISTEN, p->list, 1, .key_dir = "keys"};
}

/* A classic link takes no character below 040, and always wants more. */
static uint8_t byte_at(const struct end *end, uint64_t offset)
{
	uint8_t byte = offset * 0x9e3779b97f4a7c15 >> 56;

	return link_config(end->link)->profile == EFCL_CLASSIC ? byte | 040 : byte;
}

static size_t on_fill(void *arg, uint8_t *buf, size_t room, usec now)
{
	struct end *end = arg;

	if (end->eager)
		link_kick(end->link);
	if (link_config(end->link)->profile != EFCL_CLASSIC)
		room = MIN(room, end->quota - end->sent);
	for (size_t i = 0; i < room; i++)
		buf[i] = byte_at(end, end->sent++);
	return room;
}

static void on_deliver(void *arg, const uint8_t *buf, size_t len, usec now)
{
	struct end *end = arg;

	for (size_t i = 0; i < len; i++)
		end->damaged |= buf[i] != byte_at(end, end->received++);
}

static void on_event(void *arg, enum efcl_event event, const char *why)
{
	struct end *end = arg;

	if (event == EFCL_START)
		end->quota = end->sent = end->received = 0;
	if (event == EFCL_UP || event == EFCL_DOWN)
		end->up = event == EFCL_UP;
	if (event == EFCL_DOWN)
		just_down = end;
	end->starts += event == EFCL_START;
	end->ups += event == EFCL_UP;
	end->downs += event == EFCL_DOWN;
}

void end_start(struct end *end, const struct link_config *config, bool is_host, const char *name)
{
	static const struct efcl_user user = {on_fill, on_deliver, on_event};

	end->link = link_create(config, is_host, name, &user, end);
}

void end_stop(struct end *end)
{
	if (end->link != NULL)
		link_destroy(end->link);
	*end = (struct end){0};
}

void end_send(struct end *end, uint64_t count)
{
	end->quota += count;
	link_kick(end->link);
}

void exchange(struct end *a, struct end *b, uint64_t count)
{
	RUN_UNTIL(a->up && b->up);
	end_send(a, count);
	end_send(b, count);
	RUN_UNTIL(a->received >= b->quota && b->received >= a->quota);
	assert_true(a->received >= count && b->received >= count);
	assert_false(a->damaged || b->damaged);
}

static struct link *admit(void *arg, const char *name, const struct link_config *config,
			  const char **why)
{
	struct host *h = arg;
	struct end *end = strcmp(name, "lab") == 0 ? &h->lab : &h->annex;

	if (end == &h->annex && strcmp(name, "annex") != 0) {
		*why = "there is no room for it";
		return NULL;
	}
	if (end->link == NULL)
		end_start(end, config, true, name);
	return end->link;
}

void host_start(struct host *h, const struct link_config *config)
{
	h->listener = listener_create(config, admit, h);
}

void host_reload(struct host *h, const struct link_config *config)
{
	assert_true(listener_reconfigure(h->listener, config));
	assert_true(h->lab.link == NULL || link_reconfigure(h->lab.link, config));
	assert_true(h->annex.link == NULL || link_reconfigure(h->annex.link, config));
}

void host_stop(struct host *h)
{
	if (h->listener != NULL)
		listener_destroy(h->listener);
	h->listener = NULL;
	end_stop(&h->lab);
	end_stop(&h->annex);
}

void configure(const char *host_name)
{
	port = port_reserve(host_name);
	dialling = (struct link_config){LINK_CONNECT, port->list, 1, .key_file = "lab.key"};
	listening = listen_config(port);
}

void bring_up(void)
{
	host_start(&host, &listening);
	end_start(&dcc, &dialling, false, "lab");
	exchange(&dcc, &host.lab, 100);
}

void assert_resumed(unsigned downs)
{
	exchange(&dcc, &host.lab, 100);
	assert_int_equal(dcc.starts, 1);
	assert_int_equal(host.lab.starts, 1);
	assert_int_equal(dcc.downs, downs);
}

int rig_setup(void **state)
{
	const char *tmp = getenv("TMPDIR");

	folder = xasprintf("%s/bcc-link.XXXXXX", tmp != NULL ? tmp : "/tmp");
	if (mkdtemp(folder) == NULL || chdir(folder) == -1 || mkdir("keys", 0700) == -1)
		return -1;
	write_key("lab.key", '1');
	write_key("keys/lab.key", '1');
	write_key("annex.key", '2');
	write_key("keys/annex.key", '2');
	rig_hurry(1);
	return 0;
}

static int remove_one(const char *path, const struct stat *st, int type, struct FTW *ftw)
{
	return remove(path);
}

int rig_teardown(void **state)
{
	int result;

	end_stop(&dcc);
	end_stop(&other);
	host_stop(&host);
	host_stop(&spare);
	turn(0);
	loop_finish();
	for (int fd = 0; fd < FD_MAX; fd++) {
		if (own_fd[fd])
			close(fd);
		own_fd[fd] = false;
	}
	port_count = 0;
	while (line_count > 0)
		free(lines[--line_count]);
	result = nftw(folder, remove_one, 4, FTW_DEPTH | FTW_PHYS);
	free(folder);
	return result;
}
