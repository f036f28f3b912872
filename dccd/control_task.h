/*
 * The control task (section 5 of the paper) carries out the host's orders, such as to hang up a
 * port or change its speed. Orders name ports and never paths, so the host can reach only what
 * this DCC's own configuration lists.
 */
#ifndef DCCD_CONTROL_TASK_H
#define DCCD_CONTROL_TASK_H

#include "common/mux/mux.h"

/*
 * Carries out the control message "do ID VERB ...", and replies "done ID" or "failed ID WHY". The
 * reply to a dump of all ports may come after the replies to later orders.
 */
void control_task_run(struct mux *mux, int count, char **words);
/* Call this when the session ends, to abandon the dumps in progress. */
void control_task_cancel(void);

#endif
