#include "common/daemon.h"

#include <fcntl.h>
#include <getopt.h>
#include <locale.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/log.h"
#include "common/loop.h"
#include "common/service.h"
#include "common/xalloc.h"

#define SHUTDOWN_TIME SEC /* the longest wait for peers to hear that we are stopping */
#define EXIT_USAGE 2
#define KEEP_RUNNING (-1) /* returned by parse_flags() in place of an exit status */

struct run {
	const struct daemon *daemon;
	const char *path;
	bool check_only;
	void *config;
	bool stopping;
};

static struct rlimit original_nofile;

const struct rlimit *daemon_original_nofile(void)
{
	return &original_nofile;
}

static void print_usage(FILE *out, const struct daemon *daemon)
{
	fprintf(out, "usage: %s [-c FILE] [-n] [-v]\n", daemon->name);
	if (daemon->other_usage != NULL)
		fprintf(out, "       %s\n", daemon->other_usage);
}

static void print_help(const struct daemon *daemon)
{
	print_usage(stdout, daemon);
	printf("%s\n\n"
	       "  -c, --config FILE  read FILE instead of %s\n"
	       "  -n, --check        check the file and exit\n"
	       "  -v, --verbose      log in more detail\n"
	       "  -h, --help         show this help\n"
	       "  -V, --version      show the version\n\n"
	       "Runs in the foreground and logs to standard error. SIGHUP reloads the file.\n"
	       "See %s(8) and %s.conf(5).\n",
	       daemon->summary, daemon->default_config, daemon->name, daemon->name);
}

static int parse_flags(struct run *run, int argc, char **argv)
{
	static const struct option options[] = {
		{"config", required_argument, NULL, 'c'}, {"check", no_argument, NULL, 'n'},
		{"verbose", no_argument, NULL, 'v'},      {"help", no_argument, NULL, 'h'},
		{"version", no_argument, NULL, 'V'},      {0},
	};
	int flag;

	while ((flag = getopt_long(argc, argv, "c:nvhV", options, NULL)) != -1) {
		switch (flag) {
		case 'c':
			run->path = optarg;
			break;
		case 'n':
			run->check_only = true;
			break;
		case 'v':
			log_set_verbose(true);
			break;
		case 'h':
			print_help(run->daemon);
			return EXIT_SUCCESS;
		case 'V':
			printf("%s %s\n", run->daemon->name, BCCTERM_VERSION);
			return EXIT_SUCCESS;
		default:
			print_usage(stderr, run->daemon);
			return EXIT_USAGE;
		}
	}
	if (optind == argc)
		return KEEP_RUNNING;
	log_warn("unexpected argument \"%s\"; a configuration file is given with -c", argv[optind]);
	print_usage(stderr, run->daemon);
	return EXIT_USAGE;
}

/* Opens /dev/null on any of 0, 1 and 2 that is closed, or the log could end up going to a port. */
static void open_standard_descriptors(void)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDWR) != fd)
			log_fatal("cannot open /dev/null");
}

void daemon_close_standard_descriptors(void)
{
	int null = open("/dev/null", O_RDWR);
	struct stat st;

	dup2(null, STDIN_FILENO);
	dup2(null, STDOUT_FILENO);
	if (fstat(STDERR_FILENO, &st) < 0 || !S_ISREG(st.st_mode))
		dup2(null, STDERR_FILENO);
	close(null);
}

static void raise_descriptor_limit(void)
{
	struct rlimit raised;

	getrlimit(RLIMIT_NOFILE, &original_nofile);
	raised = (struct rlimit){original_nofile.rlim_max, original_nofile.rlim_max};
	if (setrlimit(RLIMIT_NOFILE, &raised) < 0)
		log_errno("cannot raise the limit on open files");
}

static void log_libevent(int severity, const char *message)
{
	if (severity >= EVENT_LOG_WARN)
		log_warn("libevent: %s", message);
	else
		log_debug("libevent: %s", message);
}

void daemon_prepare_process(void)
{
	open_standard_descriptors();
	log_detect_journal();
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN); /* a log that reaches the file size limit gets EFBIG instead */
	raise_descriptor_limit();
	event_set_log_callback(log_libevent);
	if (setlocale(LC_CTYPE, "C.UTF-8") == NULL)
		log_warn("there is no C.UTF-8 locale, so the widths of characters are unknown");
}

static void reload(evutil_socket_t number, short what, void *arg)
{
	struct run *run = arg;
	void *config;

	if (run->stopping)
		return;
	service_reloading();
	config = run->daemon->load(run->path);
	if (config != NULL && run->daemon->apply(config)) {
		run->daemon->unload(run->config);
		run->config = config;
		log_info("reloaded");
	} else {
		if (config != NULL)
			run->daemon->unload(config);
		log_info("reload failed; the configuration in force is kept");
	}
	service_ready();
}

/* The first signal starts an orderly shutdown. A second one ends it at once. */
static void terminate(evutil_socket_t number, short what, void *arg)
{
	struct run *run = arg;

	run->stopping = true;
	event_base_loopbreak(loop_base());
}

static void on_linger_timer(evutil_socket_t fd, short what, void *arg)
{
	event_base_loopbreak(loop_base());
}

void daemon_linger(bool (*quiet)(void))
{
	struct event *timer = loop_timer(on_linger_timer, NULL);

	loop_at(timer, loop_now() + SHUTDOWN_TIME);
	/* Run the loop at least once, to send whatever has just been queued. */
	event_base_loop(loop_base(), EVLOOP_ONCE | EVLOOP_NONBLOCK);
	while (!event_base_got_break(loop_base()) && !quiet())
		if (event_base_loop(loop_base(), EVLOOP_ONCE) != 0)
			break;
	loop_free(&timer);
}

static bool serve(struct run *run)
{
	if (!run->daemon->apply(run->config))
		return false;
	log_info("ready");
	service_ready();
	while (!run->stopping) {
		if (!loop_turn()) {
			log_errno("the event loop failed");
			return false;
		}
	}
	service_stopping();
	run->daemon->stop();
	daemon_linger(run->daemon->quiet);
	return true;
}

static bool load_and_serve(struct run *run)
{
	bool ok;

	run->config = run->daemon->load(run->path);
	if (run->config == NULL)
		return false;
	service_start(run->daemon->status);
	ok = serve(run);
	service_finish();
	run->daemon->finish();
	run->daemon->unload(run->config);
	return ok;
}

/*
 * Signals are caught from before the file is read until clean-up is over, but are acted on only
 * while the loop runs.
 */
static bool run_daemon(struct run *run)
{
	static const struct {
		int number;
		event_callback_fn handler;
	} signals[] = {{SIGHUP, reload}, {SIGINT, terminate}, {SIGTERM, terminate}};
	struct event *watches[NELEM(signals)];
	sigset_t mask;
	bool ok;

	sigemptyset(&mask);
	for (size_t i = 0; i < NELEM(signals); i++) {
		watches[i] = loop_watch(signals[i].number, EV_SIGNAL, signals[i].handler, run);
		loop_enable(watches[i], true);
	}
	sigprocmask(SIG_SETMASK, &mask, NULL); /* a parent may have left some blocked */
	ok = load_and_serve(run);
	for (size_t i = 0; i < NELEM(signals); i++)
		sigaddset(&mask, signals[i].number);
	sigprocmask(SIG_SETMASK, &mask, NULL);
	for (size_t i = 0; i < NELEM(signals); i++)
		loop_free(&watches[i]);
	loop_finish();
	return ok;
}

static bool check(const struct run *run)
{
	void *config = run->daemon->load(run->path);

	if (config == NULL)
		return false;
	run->daemon->unload(config);
	log_info("%s is valid", run->path);
	return true;
}

int daemon_main(const struct daemon *daemon, int argc, char **argv)
{
	struct run run = {.daemon = daemon, .path = daemon->default_config};
	int status = parse_flags(&run, argc, argv);

	if (status != KEEP_RUNNING)
		return status;
	daemon_prepare_process();
	return (run.check_only ? check(&run) : run_daemon(&run)) ? EXIT_SUCCESS : EXIT_FAILURE;
}
