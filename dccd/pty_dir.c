#include "dccd/pty_dir.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/log.h"
#include "common/rundir.h"
#include "common/xalloc.h"

struct pty_dir {
	char *path, *lock_path;
	FILE *lock;
};

static void remove_stale(struct pty_dir *dir)
{
	char name[NAME_SIZE + 1];
	struct stat st;

	while (fgets(name, sizeof(name), dir->lock) != NULL) {
		char *link;

		name[strcspn(name, "\n")] = '\0';
		link = xasprintf("%s/%s", dir->path, name);
		if (name_valid(name) && lstat(link, &st) == 0 && S_ISLNK(st.st_mode))
			unlink(link);
		free(link);
	}
}

struct pty_dir *pty_dir_take(const char *path)
{
	char *lock_path = xasprintf("%s/.dccd.lock", path);
	int lock = rundir_lock(lock_path, path);
	struct pty_dir *dir;

	if (lock < 0) {
		free(lock_path);
		return NULL;
	}
	dir = xmalloc(sizeof(*dir));
	*dir = (struct pty_dir){xstrdup(path), lock_path, xcheck(fdopen(lock, "r+"))};
	remove_stale(dir);
	return dir;
}

void pty_dir_release(struct pty_dir *dir)
{
	unlink(dir->lock_path);
	fclose(dir->lock);
	free(dir->lock_path);
	free(dir->path);
	free(dir);
}

const char *pty_dir_path(const struct pty_dir *dir)
{
	return dir->path;
}

void pty_dir_record(struct pty_dir *dir, const struct port_config *ports, size_t count)
{
	rewind(dir->lock);
	for (size_t i = 0; i < count; i++)
		if (ports[i].device == NULL)
			fprintf(dir->lock, "%s\n", ports[i].name);
	if (fflush(dir->lock) != 0 || ftruncate(fileno(dir->lock), ftell(dir->lock)) < 0)
		log_errno("cannot write %s", dir->lock_path);
}
