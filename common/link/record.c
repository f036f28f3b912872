#include "common/link/record.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <unistd.h>

#include <bsd/sys/endian.h>

#include "common/log.h"
#include "common/loop.h"
#include "common/rundir.h"
#include "common/xalloc.h"

#define MAGIC "BCCWIRE\001" /* the last byte is the format's version */
#define MAGIC_LEN 8

/*
 * A record is a head, data and a tail. The tail holds the record's length, so that the last record
 * can be found from the end of the file.
 */
enum {
	HEAD_TYPE = 0,
	HEAD_TIME = 1,
	HEAD_DATA_LEN = 9,
	HEAD_LEN = 13,
	TAIL_LEN = 4,
	FRAME_LEN = HEAD_LEN + TAIL_LEN,
};

/* Offsets in the data of a RECORD_BEGIN. */
enum {
	BEGIN_CLASSIC,
	BEGIN_HOST,
	BEGIN_LEN,
};

static const char cut_short[] = "the last record is cut short";

struct record {
	int fd; /* -1 after a write has failed */
	char *path;
	off_t size;
	/* Added to loop_now() to give the date, so that setting the clock can't reorder records. */
	usec epoch;
};

static bool read_fault(struct record_reader *reader, const char *why)
{
	reader->why = ferror(reader->file) ? strerror(errno) : why;
	return false;
}

static const char *check_magic(const char *magic, size_t len)
{
	if (len != MAGIC_LEN || memcmp(magic, MAGIC, MAGIC_LEN - 1) != 0)
		return "it is not a recording of a link";
	if (magic[MAGIC_LEN - 1] != MAGIC[MAGIC_LEN - 1])
		return "it is a recording in another version of the format";
	return NULL;
}

static bool read_magic(struct record_reader *reader)
{
	char magic[MAGIC_LEN];
	const char *why = check_magic(magic, fread(magic, 1, MAGIC_LEN, reader->file));

	if (why != NULL)
		return read_fault(reader, why);
	reader->offset = MAGIC_LEN;
	return true;
}

bool record_read(struct record_reader *reader)
{
	uint8_t head[HEAD_LEN], tail[TAIL_LEN];
	size_t got;

	if (reader->offset == 0 && !read_magic(reader))
		return false;
	got = fread(head, 1, HEAD_LEN, reader->file);
	if (got < HEAD_LEN)
		return read_fault(reader, got > 0 ? cut_short : NULL);
	reader->type = head[HEAD_TYPE];
	reader->time = (int64_t)be64dec(head + HEAD_TIME);
	reader->len = be32dec(head + HEAD_DATA_LEN);
	if (reader->len > RECORD_DATA_MAX)
		return read_fault(reader, "a record is longer than any that is written");
	if (fread(reader->data, 1, reader->len, reader->file) < reader->len ||
	    fread(tail, 1, TAIL_LEN, reader->file) < TAIL_LEN)
		return read_fault(reader, cut_short);
	if (be32dec(tail) != FRAME_LEN + reader->len)
		return read_fault(reader, "a record's two lengths differ");
	if (reader->type == RECORD_BEGIN) {
		if (reader->len < BEGIN_LEN || reader->data[BEGIN_CLASSIC] > 1)
			return read_fault(reader, "it is of an unknown profile");
		reader->profile = reader->data[BEGIN_CLASSIC] ? EFCL_CLASSIC : EFCL_ADAPTIVE;
		reader->host = reader->data[BEGIN_HOST] != 0;
	} else if (reader->offset == MAGIC_LEN) {
		return read_fault(reader, "its first record doesn't give the profile");
	}
	reader->data[reader->len] = '\0';
	reader->offset += FRAME_LEN + reader->len;
	return true;
}

/* Checks only the end of the file, which usually saves reading a long recording through. */
static bool last_record_complete(const struct record *record)
{
	uint8_t head[HEAD_LEN], tail[TAIL_LEN];
	off_t len;

	if (pread(record->fd, tail, TAIL_LEN, record->size - TAIL_LEN) != TAIL_LEN)
		return false;
	len = be32dec(tail);
	return len >= FRAME_LEN && len <= record->size - MAGIC_LEN &&
	       pread(record->fd, head, HEAD_LEN, record->size - len) == HEAD_LEN &&
	       be32dec(head + HEAD_DATA_LEN) == len - FRAME_LEN;
}

/* Removes a record that a crash left unfinished, which would hide all that followed it. */
static const char *trim(struct record *record)
{
	struct record_reader *reader = xcalloc(1, sizeof(*reader));
	const char *why;

	reader->file = fopen(record->path, "re");
	if (reader->file == NULL) {
		why = strerror(errno);
	} else {
		while (record_read(reader))
			continue;
		fclose(reader->file);
		why = reader->why == cut_short ? NULL : reader->why;
	}
	record->size = (off_t)reader->offset;
	free(reader);
	if (why == NULL && ftruncate(record->fd, record->size) == -1)
		why = strerror(errno);
	return why;
}

/* Appends all `len` bytes or none of them. Returns NULL, or an error message. */
static const char *append(struct record *record, const struct iovec *parts, int count, size_t len)
{
	ssize_t written = writev(record->fd, parts, count);

	if (written == -1)
		return strerror(errno);
	if ((size_t)written < len)
		return strerror(ftruncate(record->fd, record->size) == -1 ? errno : ENOSPC);
	record->size += written;
	return NULL;
}

/* Checks, locks and repairs the open file for appending. Returns NULL, or an error message. */
static const char *prepare(struct record *record)
{
	char magic[MAGIC_LEN];
	const char *why;
	struct stat st;

	if (fstat(record->fd, &st) == -1 || !S_ISREG(st.st_mode))
		return "it is not a regular file";
	/* Root could chmod another user's file, but that user could still read it. */
	if (st.st_uid != geteuid())
		return "it belongs to another user";
	if (flock(record->fd, LOCK_EX | LOCK_NB) == -1)
		return errno == EWOULDBLOCK ? "another link is recording there" : strerror(errno);
	record->size = st.st_size;
	if (record->size == 0)
		why = append(record, &(struct iovec){(char *)MAGIC, MAGIC_LEN}, 1, MAGIC_LEN);
	else
		why = check_magic(magic, pread(record->fd, magic, MAGIC_LEN, 0));
	if (why == NULL && record->size > MAGIC_LEN && !last_record_complete(record))
		why = trim(record);
	/* A recording holds every password typed over the link. */
	if (why == NULL && fchmod(record->fd, 0600) == -1)
		why = strerror(errno);
	return why;
}

struct record *record_open(const char *path, enum efcl_profile profile, bool host)
{
	uint8_t begin[BEGIN_LEN] = {[BEGIN_CLASSIC] = profile == EFCL_CLASSIC, [BEGIN_HOST] = host};
	struct record *record = xcalloc(1, sizeof(*record));
	struct timeval now;
	const char *why;

	gettimeofday(&now, NULL);
	record->epoch = now.tv_sec * SEC + now.tv_usec - loop_now();
	record->path = xstrdup(path);
	record->fd =
		open(path, O_RDWR | O_CREAT | O_APPEND | O_NONBLOCK | O_NOCTTY | O_CLOEXEC, 0600);
	why = record->fd == -1 ? strerror(errno) : prepare(record);
	if (why != NULL) {
		log_warn("can't record the link in %s: %s", path, why);
		record_close(record);
		return NULL;
	}
	record_write(record, RECORD_BEGIN, begin, sizeof(begin));
	return record;
}

void record_close(struct record *record)
{
	if (record == NULL)
		return;
	if (record->fd != -1)
		close(record->fd);
	free(record->path);
	free(record);
}

void record_write(struct record *record, enum record_type type, const void *data, size_t len)
{
	uint8_t head[HEAD_LEN], tail[TAIL_LEN];
	struct iovec parts[] = {{head, HEAD_LEN}, {(void *)data, len}, {tail, TAIL_LEN}};
	const char *why;

	if (record == NULL || record->fd == -1)
		return;
	head[HEAD_TYPE] = type;
	be64enc(head + HEAD_TIME, record->epoch + loop_now());
	be32enc(head + HEAD_DATA_LEN, len);
	be32enc(tail, FRAME_LEN + len);
	why = append(record, parts, NELEM(parts), FRAME_LEN + len);
	if (why == NULL)
		return;
	log_warn("stopped recording the link in %s: %s; a reload starts it again", record->path,
		 why);
	close(record->fd);
	record->fd = -1;
}

bool record_is_at(const struct record *record, const char *path)
{
	return record != NULL && rundir_still_named(record->fd, path);
}
