/* Stands in for common/link/tcp/lookup.h. No name is ever found, so no connection is made. */
#ifndef TESTS_FUZZ_FAKE_LOOKUP_H
#define TESTS_FUZZ_FAKE_LOOKUP_H

/* The address that was last looked up, or "". Every connection and listener starts that way. */
extern char fake_lookup_last[512];

#endif
