#include "common/logfile.h"

#include <fcntl.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>
#include <wctype.h>

#include "common/log.h"
#include "common/queue.h"
#include "common/rundir.h"
#include "common/utf8.h"
#include "common/xalloc.h"

#define LOG_MODE 0640

struct logfile {
	char *path;
	const char *line;
	int fd;
	bool stopped;     /* a write has failed */
	struct queue out; /* text to write; it is empty whenever a public function returns */

	bool in_row;      /* the current row has its time stamp, and no newline yet */
	bool after_cr;    /* a CR is held back, and is left out if LF follows */
	uint32_t partial; /* the bytes of an unfinished UTF-8 character */
};

static void stamp(struct logfile *log, char kind)
{
	struct timespec now;
	char text[32];
	struct tm tm;

	clock_gettime(CLOCK_REALTIME, &now);
	strftime(text, sizeof(text), "%Y-%m-%dT%H:%M:%S", gmtime_r(&now.tv_sec, &tm));
	queue_printf(&log->out, "%s.%03ldZ %c ", text, now.tv_nsec / 1000000, kind);
	log->in_row = true;
}

static void put_escaped(struct logfile *log, const uint8_t *bytes, size_t len)
{
	for (size_t i = 0; i < len; i++)
		queue_put(&log->out,
			  (char[]){'\\', '0' + (bytes[i] >> 6), '0' + (bytes[i] >> 3 & 7),
				   '0' + (bytes[i] & 7)},
			  4);
}

static void put_character(struct logfile *log, const uint8_t *bytes, size_t len)
{
	uint32_t wide = bytes[0];

	if (wide == '\\')
		queue_put(&log->out, "\\\\", 2);
	else if (wide == '\b')
		queue_put(&log->out, "\\b", 2);
	else if (wide == '\t' || (wide >= ' ' && wide < 0177) ||
		 (len > 1 && utf8_decode(bytes, len, &wide) == (int)len && iswprint(wide)))
		queue_put(&log->out, bytes, len);
	else
		put_escaped(log, bytes, len);
}

static void end_row(struct logfile *log)
{
	uint8_t partial[3];

	put_escaped(log, partial, utf8_copy_unfinished(log->partial, partial));
	if (log->in_row)
		queue_put(&log->out, "\n", 1);
	log->in_row = log->after_cr = false;
	log->partial = 0;
}

static void put_byte(struct logfile *log, uint8_t c)
{
	uint8_t bytes[4];
	size_t len = utf8_copy_unfinished(log->partial, bytes);

	if (!log->in_row)
		stamp(log, '|');
	if (c == '\n') {
		end_row(log);
		return;
	}
	if (!utf8_continues(c)) {
		put_escaped(log, bytes, len);
		len = log->partial = 0;
	}
	if (log->after_cr && c != '\r')
		queue_put(&log->out, "\\r", 2);
	log->after_cr = c == '\r';
	log->partial = log->partial << 8 | c;
	if (log->after_cr || utf8_unfinished(log->partial) > 0)
		return;
	bytes[len++] = c;
	put_character(log, bytes, len);
	log->partial = 0;
}

/* Whether the file lacks its last newline, as it may after a full disk or a killed daemon. */
static bool ends_in_mid_row(const char *path, int log_fd)
{
	off_t size = lseek(log_fd, 0, SEEK_END);
	int fd = size > 0 ? open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_NOFOLLOW | O_CLOEXEC)
			  : -1;
	char last;
	bool torn = fd >= 0 && pread(fd, &last, 1, size - 1) == 1 && last != '\n';

	if (fd >= 0)
		close(fd);
	return torn;
}

static void open_file(struct logfile *log)
{
	struct queue rest = {0};

	if (rundir_prepare(log->path) < 0)
		return;
	log->fd =
		open(log->path,
		     O_WRONLY | O_CREAT | O_APPEND | O_NONBLOCK | O_NOCTTY | O_NOFOLLOW | O_CLOEXEC,
		     LOG_MODE);
	if (log->fd < 0 || !ends_in_mid_row(log->path, log->fd))
		return;
	queue_move(&rest, &log->out, log->out.len);
	queue_put(&log->out, "\n", 1);
	queue_move(&log->out, &rest, rest.len);
}

static void write_out(struct logfile *log)
{
	if (log->fd < 0)
		open_file(log);
	while (log->fd >= 0 && log->out.len > 0 &&
	       queue_write(&log->out, log->fd, log->out.len) > 0)
		continue;
	if (log->out.len == 0)
		return;
	log_errno("line %s: its log is stopped until the next reload: %s", log->line, log->path);
	log->stopped = true;
	queue_clear(&log->out);
}

void logfile_text(struct logfile *log, const uint8_t *data, size_t len)
{
	if (log->stopped)
		return;
	for (size_t i = 0; i < len; i++)
		put_byte(log, data[i]);
	write_out(log);
}

void logfile_event(struct logfile *log, const char *what)
{
	if (log->stopped)
		return;
	end_row(log);
	stamp(log, '*');
	queue_printf(&log->out, "%s", what);
	end_row(log);
	write_out(log);
}

struct logfile *logfile_create(char *path, const char *line)
{
	struct logfile *log = xcalloc(1, sizeof(*log));

	log->path = path;
	log->line = line;
	log->fd = -1;
	return log;
}

static void close_file(struct logfile *log)
{
	if (log->in_row && !log->stopped) {
		end_row(log);
		write_out(log);
	}
	if (log->fd >= 0)
		close(log->fd);
	log->fd = -1;
}

void logfile_reopen(struct logfile *log, char *path)
{
	if (log->stopped || !rundir_still_named(log->fd, path))
		close_file(log);
	free(log->path);
	log->path = path;
	if (log->stopped) {
		*log = (struct logfile){.path = path, .line = log->line, .fd = -1};
		logfile_event(log, "resumed after a gap");
	}
}

void logfile_destroy(struct logfile *log)
{
	if (log == NULL)
		return;
	close_file(log);
	free(log->path);
	free(log);
}
