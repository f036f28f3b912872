#include "chiod/pty/child.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <libgen.h>
#include <limits.h>
#include <paths.h>
#include <pwd.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <bsd/sys/queue.h>
#include <bsd/unistd.h>

#include "common/daemon.h"
#include "common/log.h"
#include "common/loop.h"
#include "common/xalloc.h"

#define LOG_FD 3 /* chiod's standard error, in the child until it executes the command */
#define EXIT_CANNOT_RUN 127
#define USER_PATH "/usr/local/bin:/usr/bin:/bin"

struct child {
	LIST_ENTRY(child) entry;
	pid_t pid;
	void (*exited)(void *arg, int status);
	void *arg;
};

static LIST_HEAD(, child) children = LIST_HEAD_INITIALIZER(children);
static struct event *exits;

/*
 * The functions from here to run() execute in the child, after fork(). They use the environment,
 * the user database and the log. That is safe only because chiod's short-lived threads
 * (common/tty/worker.h) use none of those, and libc's fork() makes malloc() and stdio usable.
 */

static _Noreturn void give_up(const struct child_request *r, const char *what, const char *name)
{
	const char *cause = errno != 0 ? strerror(errno) : "there is none";

	dprintf(STDERR_FILENO, "chiod: cannot %s %s: %s\n", what, name, cause);
	dup2(LOG_FD, STDERR_FILENO);
	/* What a child logs escapes the rate limit, so a peer must not be able to cause it. */
	if (!r->requested)
		log_warn("line %s: cannot %s %s: %s", r->line, what, name, cause);
	_exit(EXIT_CANNOT_RUN);
}

static void reset_signals(void)
{
	/* This uses the raw system call, since sigaction() refuses libc's two reserved signals. */
	static const unsigned long default_action[8];
	sigset_t none;

	for (int number = 1; number < NSIG; number++)
		syscall(SYS_rt_sigaction, number, default_action, NULL, NSIG / 8);
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
}

static void take_descriptors(const struct child_request *r)
{
	int log = fcntl(STDERR_FILENO, F_DUPFD, LOG_FD + 1);

	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		dup2(r->fds[fd], fd);
	dup3(log, LOG_FD, O_CLOEXEC);
	closefrom(LOG_FD + 1);
	if (setsid() < 0 || (r->term != NULL && ioctl(STDIN_FILENO, TIOCSCTTY, 0) < 0))
		give_up(r, "take", "the terminal");
}

/* The user must own them, to be able to open them again as /dev/tty or /dev/stdout. */
static int give_descriptors(uid_t user)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		if (fchown(fd, user, (gid_t)-1) < 0)
			return -1;
	return 0;
}

/* Switches to the line's `user`, who gets nothing of chiod's environment but LANG. */
static void become_user(const struct child_request *r)
{
	const char *name = r->config->user, *lang = getenv("LANG");
	const struct passwd *user;

	errno = 0;
	user = getpwnam(name);
	if (user == NULL)
		give_up(r, "find user", name);
	if (user->pw_uid != geteuid() &&
	    (give_descriptors(user->pw_uid) < 0 || initgroups(name, user->pw_gid) < 0 ||
	     setgid(user->pw_gid) < 0 || setuid(user->pw_uid) < 0))
		give_up(r, "become user", name);
	clearenv();
	if (lang != NULL)
		setenv("LANG", lang, 1);
	setenv("PATH", USER_PATH, 1);
	setenv("HOME", user->pw_dir, 1);
	setenv("SHELL", user->pw_shell, 1);
	setenv("USER", name, 1);
	setenv("LOGNAME", name, 1);
	if (chdir(user->pw_dir) < 0 && chdir("/") < 0)
		give_up(r, "enter", "/");
}

static void set_environment(const struct child_request *r)
{
	/* These describe chiod's own terminal or service manager. */
	static const char *const foreign[] = {
		"COLUMNS",      "LINES",          "TERMCAP",        "STY",
		"WINDOW",       "TMUX",           "TMUX_PANE",      "NOTIFY_SOCKET",
		"LISTEN_FDS",   "LISTEN_PID",     "LISTEN_FDNAMES", "WATCHDOG_USEC",
		"WATCHDOG_PID", "JOURNAL_STREAM",
	};

	for (size_t i = 0; i < NELEM(foreign); i++)
		unsetenv(foreign[i]);
	unsetenv("TERM");
	unsetenv("CHIO_LINE");
	if (r->term != NULL) {
		setenv("TERM", r->term, 1);
		setenv("CHIO_LINE", r->line, 1);
	}
	for (char **entry = r->config->env; entry != NULL && *entry != NULL; entry++)
		putenv(*entry);
}

/* Whether a folder on the PATH has a file of this name, executable or not. */
static bool on_path(const char *name)
{
	const char *path = getenv("PATH");
	char *copy = xstrdup(path != NULL ? path : _PATH_DEFPATH), *rest = copy, *folder;
	char file[PATH_MAX];
	bool found = false;

	while (!found && (folder = strsep(&rest, ":")) != NULL) {
		int len =
			snprintf(file, sizeof(file), "%s/%s", *folder != '\0' ? folder : ".", name);

		found = len < (int)sizeof(file) && access(file, F_OK) == 0;
	}
	free(copy);
	return found;
}

/* A shell takes a "-" before its name to mean that it is a login shell. */
static _Noreturn void run_login_shell(const struct child_request *r)
{
	const struct passwd *user = getpwuid(geteuid());
	const char *shell = getenv("SHELL");

	if (shell == NULL || shell[0] == '\0')
		shell = user != NULL && user->pw_shell[0] != '\0' ? user->pw_shell : _PATH_BSHELL;
	execlp(shell, xasprintf("-%s", basename(xstrdup(shell))), (char *)NULL);
	give_up(r, "run", shell);
}

static _Noreturn void run(const struct child_request *r)
{
	const struct line_config *config = r->config;

	reset_signals();
	take_descriptors(r);
	setrlimit(RLIMIT_NOFILE, daemon_original_nofile());
	if (config->user != NULL)
		become_user(r);
	if (config->directory != NULL && chdir(config->directory) < 0)
		give_up(r, "enter", config->directory);
	set_environment(r);
	if (config->command[0] == NULL)
		run_login_shell(r);
	execvp(config->command[0], config->command);
	/*
	 * execvp() also gives EACCES if it was only a folder on the PATH that it couldn't
	 * search.
	 */
	if (errno == EACCES && strchr(config->command[0], '/') == NULL)
		errno = on_path(config->command[0]) ? EACCES : ENOENT;
	give_up(r, "run", config->command[0]);
}

static void on_exits(evutil_socket_t number, short what, void *arg)
{
	struct child *child;
	int status;
	pid_t pid;

	while ((pid = waitpid(-1, &status, WNOHANG)) > 0) {
		LIST_FOREACH(child, &children, entry)
			if (child->pid == pid)
				break;
		if (child != NULL) {
			LIST_REMOVE(child, entry);
			child->exited(child->arg, WIFSIGNALED(status)
							  ? EXIT_SIGNALLED + WTERMSIG(status)
							  : WEXITSTATUS(status));
			free(child);
		}
	}
}

struct child *child_start(const struct child_request *request)
{
	sigset_t all, old;
	struct child *child;
	pid_t pid;

	if (exits == NULL) {
		exits = loop_watch(SIGCHLD, EV_SIGNAL, on_exits, NULL);
		loop_enable(exits, true);
	}
	/* Block signals, or one sent to the child would run our handler and wake our own loop. */
	sigfillset(&all);
	sigprocmask(SIG_SETMASK, &all, &old);
	pid = fork();
	if (pid == 0)
		run(request);
	sigprocmask(SIG_SETMASK, &old, NULL);
	if (pid < 0)
		return NULL;
	child = xmalloc(sizeof(*child));
	*child = (struct child){.pid = pid, .exited = request->exited, .arg = request->arg};
	LIST_INSERT_HEAD(&children, child, entry);
	return child;
}

pid_t child_pid(const struct child *child)
{
	return child->pid;
}

void child_abandon(struct child *child)
{
	LIST_REMOVE(child, entry);
	free(child);
}

void child_finish(void)
{
	loop_free(&exits);
}
