/* The identity of the process at the other end of a Unix socket, as it was at connect(2). */
#ifndef CHIOD_SOCKET_CREDENTIALS_H
#define CHIOD_SOCKET_CREDENTIALS_H

#include "chiod/config.h"

struct credentials {
	pid_t pid;
	uid_t uid; /* -1 if it is unknown; no roster lists that */
	gid_t gid;
	gid_t *groups;
	size_t group_count;
};

void credentials_init(struct credentials *credentials, int fd);
void credentials_finish(struct credentials *credentials);

/* Whether `roster` lists the user or one of its groups, or was left out of the config. */
bool credentials_on_roster(const struct credentials *credentials, const struct roster *roster);

#endif
