/* Finds and names the other processes that have a device open, as far as /proc shows them. */
#ifndef COMMON_TTY_PROCESS_H
#define COMMON_TTY_PROCESS_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#define PROCESS_NAMES_SIZE 128

/* Appends "picocom (pid 4021)" to the list in `names`, or "pid 4021" if its name is hidden. */
void process_add_name(pid_t pid, char names[PROCESS_NAMES_SIZE]);

/*
 * Lists those that have `path` open, and returns whether there are any. Only root sees other users'
 * processes. It reads every process's descriptors, so call it in a worker.
 */
bool process_list_holders(const char *path, char names[PROCESS_NAMES_SIZE]);

#endif
