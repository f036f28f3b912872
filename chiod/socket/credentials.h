/* Who is at the other end of a Unix socket, as the kernel saw it at connect(2). */
#ifndef CHIOD_SOCKET_CREDENTIALS_H
#define CHIOD_SOCKET_CREDENTIALS_H

#include "chiod/config.h"

struct credentials {
	pid_t pid;
	uid_t uid; /* -1 if unknown, which is on no roster */
	gid_t gid;
	gid_t *groups;
	size_t group_count;
};

void credentials_init(struct credentials *credentials, int fd);
void credentials_finish(struct credentials *credentials);

bool credentials_on_roster(const struct credentials *credentials, const struct roster *roster);

#endif
