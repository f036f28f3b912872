#include "common/tty/process.h"

#include <dirent.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void process_add_name(pid_t pid, char names[PROCESS_NAMES_SIZE])
{
	size_t used = strlen(names);
	const char *comma = used > 0 ? ", " : "";
	char path[64], name[32];
	FILE *file;

	snprintf(path, sizeof(path), "/proc/%d/comm", (int)pid);
	file = fopen(path, "re");
	if (file != NULL && fgets(name, sizeof(name), file) != NULL)
		snprintf(names + used, PROCESS_NAMES_SIZE - used, "%s%.*s (pid %d)", comma,
			 (int)strcspn(name, "\n"), name, (int)pid);
	else
		snprintf(names + used, PROCESS_NAMES_SIZE - used, "%spid %d", comma, (int)pid);
	if (file != NULL)
		fclose(file);
}

/* It compares the links' text, because stat() could hang on a file of a dead network mount. */
static bool has_open(pid_t pid, const char *real)
{
	char path[64], target[PATH_MAX];
	ssize_t len = (ssize_t)strlen(real);
	const struct dirent *entry;
	bool found = false;
	DIR *fds;

	snprintf(path, sizeof(path), "/proc/%d/fd", (int)pid);
	if ((fds = opendir(path)) == NULL)
		return false;
	while (!found && (entry = readdir(fds)) != NULL)
		found = readlinkat(dirfd(fds), entry->d_name, target, sizeof(target)) == len &&
			memcmp(target, real, len) == 0;
	closedir(fds);
	return found;
}

bool process_list_holders(const char *path, char names[PROCESS_NAMES_SIZE])
{
	const struct dirent *entry;
	char real[PATH_MAX];
	DIR *all;

	names[0] = '\0';
	if (realpath(path, real) == NULL || (all = opendir("/proc")) == NULL)
		return false;
	while ((entry = readdir(all)) != NULL) {
		pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);

		if (pid > 0 && pid != getpid() && has_open(pid, real))
			process_add_name(pid, names);
	}
	closedir(all);
	return names[0] != '\0';
}
