/* Stands in for common/loop.h, with a clock that moves only when it is told to. */
#ifndef TESTS_FUZZ_FAKE_LOOP_H
#define TESTS_FUZZ_FAKE_LOOP_H

#include "common/loop.h"

/* Runs whatever is ready, until nothing is. A daemon that spins fails. */
void fake_loop_settle(void);
/* Lets time pass. So that it is quick, timers may fire late by a twentieth of it. */
void fake_loop_run(usec duration);
/* Requires that every event has been freed. */
void fake_loop_finish(void);

#endif
