/*
 * A file that lists the symlinks to host PTYs. If chiod is killed, the next chiod removes those
 * that are left, since they could come to point at somebody else's PTY.
 *
 * Unlike dccd's, these symlinks may be in any folder, where another program could since have taken
 * the name. So each is listed with its inode and its time, and is removed only if those still
 * agree.
 */
#ifndef CHIOD_PTY_SYMLINK_LIST_H
#define CHIOD_PTY_SYMLINK_LIST_H

/* Removes the last chiod's symlinks. The list is beside `socket`, which must be ours by now. */
void symlink_list_start(const char *socket);
/* Lists a symlink that has just been made. Nothing need be done when it is removed. */
void symlink_list_add(const char *path);
/* Removes the list. */
void symlink_list_finish(void);

#endif
