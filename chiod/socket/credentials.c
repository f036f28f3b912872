#include "chiod/socket/credentials.h"

#include <stdlib.h>
#include <sys/socket.h>

#include "common/xalloc.h"

void credentials_init(struct credentials *credentials, int fd)
{
	struct ucred cred = {.uid = (uid_t)-1, .gid = (gid_t)-1};
	socklen_t size = sizeof(cred);

	getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &cred, &size);
	*credentials = (struct credentials){.pid = cred.pid, .uid = cred.uid, .gid = cred.gid};

	/* With a `size` of 0, getsockopt() fails and sets `size` to what the groups need. */
	size = 0;
	getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, NULL, &size);
	credentials->groups = xmalloc(size);
	if (getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, credentials->groups, &size) == 0)
		credentials->group_count = size / sizeof(gid_t);
}

void credentials_finish(struct credentials *credentials)
{
	free(credentials->groups);
}

static bool in_group(const struct credentials *credentials, gid_t group)
{
	for (size_t i = 0; i < credentials->group_count; i++)
		if (credentials->groups[i] == group)
			return true;
	return credentials->gid == group;
}

bool credentials_on_roster(const struct credentials *credentials, const struct roster *roster)
{
	for (size_t i = 0; i < roster->user_count; i++)
		if (roster->users[i] == credentials->uid)
			return true;
	for (size_t i = 0; i < roster->group_count; i++)
		if (in_group(credentials, roster->groups[i]))
			return true;
	return !roster->given;
}
