/* Two real EFCLs joined by two simulated wires, and run in virtual time. */
#ifndef TESTS_SIM_PAIR_H
#define TESTS_SIM_PAIR_H

#include "common/efcl/efcl.h"
#include "contrib/linesim/wire.h"

enum pair_side {
	PAIR_DCC,
	PAIR_HOST,
};

struct pair_end {
	struct efcl_config config;
	struct efcl_user user;
	void *arg;
	struct efcl *efcl; /* NULL until pair_boot() */
	struct wire *wire; /* what this end sends on; what its queue can't take is lost */
	bool kicked;
	usec asleep_until;
};

struct pair {
	usec now;
	struct pair_end ends[2];
	uint64_t prng;
	bool cut;
	usec lateness; /* as on a busy machine, an end is sometimes not run for up to this long */
};

/* Makes the wires, both alike. Either can be changed afterwards with wire_configure(). */
struct pair *pair_create(const struct wire_config *line, uint64_t seed);
void pair_destroy(struct pair *pair);

/* Starts one end and connects it, filling in the config's `host` and `seed`. */
void pair_boot(struct pair *pair, enum pair_side side, const struct efcl_config *config,
	       const struct efcl_user *user, void *arg);
/* Replaces an end with a new one, as when its daemon is killed. The wires keep what they hold. */
void pair_reboot(struct pair *pair, enum pair_side side);

/* As when TCP breaks: both ends are told, and the wires lose what they hold. */
void pair_cut(struct pair *pair);
void pair_reconnect(struct pair *pair);
/* As when a serial cable is pulled and put back: neither end is told. */
void pair_set_outage(struct pair *pair, bool out);

/* That end's fill() has something new, or it was restarted. Callbacks may call this. */
void pair_kick(struct pair *pair, enum pair_side side);

/* Runs the next moment at which anything happens. If none comes by `until`, goes there: false. */
bool pair_step(struct pair *pair, usec until);
void pair_run(struct pair *pair, usec duration);
/* Runs until `done` says so, and returns false if it hasn't within `limit`. */
bool pair_run_until(struct pair *pair, bool (*done)(void *arg), void *arg, usec limit);

#endif
