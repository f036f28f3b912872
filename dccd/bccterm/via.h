/*
 * Gives a link its wires by running a command, such as ssh, whose standard input and output lead
 * to chiod. When a wire is lost it runs the command again, and resumes the session (resume.h).
 *
 * The command has a process group of its own, in the background. If it wants the terminal, as ssh
 * does to ask for a password, the kernel stops it, and it is then lent the terminal.
 */
#ifndef DCCD_BCCTERM_VIA_H
#define DCCD_BCCTERM_VIA_H

#include <sys/types.h>

#include "common/link/link.h"
#include "dccd/bccterm/options.h"

struct via_user {
	/* There is no point in dialling again. */
	void (*failed)(const char *why);
	/* Dialling again has failed for now. */
	void (*trouble)(const char *cause);
	/* The command has written this to its standard error, and the user should see it. */
	void (*print)(const char *text);
	/* Makes a process group the terminal's foreground and continues it. 0 ends the loan. */
	void (*lend_terminal)(pid_t group);
};

struct via;

struct via *via_create(const struct options *options, struct link *link,
		       const struct via_user *user);
/* Call it after destroying the link. It ends the command. */
void via_destroy(struct via *via);
/* A session has begun. Until this is called, any failure is final. */
void via_established(struct via *via);

#endif
