/*
 * Padding: how many idle characters to send so that the carriage has time to finish a motion.
 * setup->timing selects one of the algorithms in the CP-V paper's Table Four, or none if it is 0.
 */
#ifndef DISCIPLINE_TIMING_H
#define DISCIPLINE_TIMING_H

#include "chiod/discipline/termtype.h"

#define TIMING_MAX 5

/* `column` is how far the carriage stands from the left margin. */
int timing_before_return(const struct setup *setup, int column);
int timing_after_return(const struct setup *setup, int column);
int timing_after_tab(const struct setup *setup, int distance);

#endif
