/*
 * Writes a console's text to somebody's terminal. Nothing can hold up the machine that prints it,
 * so if the terminal falls far behind, the oldest text is dropped.
 */
#ifndef DCCD_CONSOLE_VIEWER_H
#define DCCD_CONSOLE_VIEWER_H

#include <stddef.h>

struct console_viewer;

/* `fd` is non-blocking, and stays the caller's. */
struct console_viewer *console_viewer_create(int fd);
void console_viewer_destroy(struct console_viewer *viewer);

void console_viewer_show(struct console_viewer *viewer, const void *text, size_t len);

#endif
