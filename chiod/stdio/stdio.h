/*
 * `chiod --stdio` serves one concentrator on standard input and output, with no config file and no
 * socket for clients. The concentrator may do whatever the user who runs it can.
 */
#ifndef CHIOD_STDIO_STDIO_H
#define CHIOD_STDIO_STDIO_H

#include <stdbool.h>

#define STDIO_USAGE "chiod --stdio [-b BAUD] [-o NAME=VALUE]... [-v]"

/* Whether the command line has --stdio. */
bool stdio_wanted(int argc, char **argv);
/* Runs in place of daemon_main(), and returns the exit status. */
int stdio_main(int argc, char **argv);

#endif
