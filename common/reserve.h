/*
 * Keeps the last few file descriptors from being used for ports, PTYs and clients, so that a
 * daemon at its limit can still connect to its peer, read its configuration and open a log.
 */
#ifndef COMMON_RESERVE_H
#define COMMON_RESERVE_H

/* Returns 0 if a long-lived descriptor may be opened, or else -1 with errno set to EMFILE. */
int reserve_check(void);
/*
 * The same for a client or a forwarded connection, which must also leave descriptors for the
 * commands that calls start.
 */
int reserve_check_client(void);

#endif
