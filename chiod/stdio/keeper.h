/*
 * Keeps a session of `chiod --stdio` alive from one pair of pipes to the next. Greeters
 * (greeter.h) pass it their pipes, and it gives them to the link if they come from the same user
 * and with the session's secret.
 */
#ifndef CHIOD_STDIO_KEEPER_H
#define CHIOD_STDIO_KEEPER_H

#include "common/link/link.h"
#include "common/link/resume.h"

/* Takes over `listener`. `expired` is called if the link has no wire for ticket->keep seconds. */
void keeper_start(int listener, const struct resume_ticket *ticket, struct link *link,
		  void (*expired)(void));
/* Call it after destroying the link. It does nothing if the keeper wasn't started. */
void keeper_finish(void);

#endif
