/*
 * Decides who may send on a half-duplex wire. The host leads. Each transmission ends with a TURN
 * frame, which hands the wire to the other end, and the concentrator sends only when it has just
 * been handed it. If no TURN comes back in time, the host takes the wire again.
 *
 * An idle host hands the wire over for a while, in which the concentrator may begin whenever it has
 * something to send and otherwise stays silent. So a key leaves at once, without frequent polling.
 *
 * Each transmission begins with a preamble of zeros. The host lengthens it, for both ends, if the
 * radios lose the first bytes while they key up.
 */
#ifndef COMMON_EFCL_ADAPTIVE_WIRE_TURNS_H
#define COMMON_EFCL_ADAPTIVE_WIRE_TURNS_H

#include "common/efcl/adaptive/wire/frame.h"

#define TURNS_KEPT 16 /* the host can time a late reply to any of so many TURN frames */

enum turns_state {
	TURNS_LISTENING,
	TURNS_OFFERED, /* this end may begin a transmission, from `begin_at` until `begin_by` */
	TURNS_SENDING,
};

/* Times are on the caller's clock. "Sent" means that the last byte has gone out on the air. */
struct turns {
	bool host;
	uint32_t port_rate;
	uint8_t bits; /* see alphabet_bits() */
	double idle_duty;
	uint64_t added;    /* see turns_note_added() */
	size_t added_last; /* the part of that in our last transmission */
	uint64_t prng;

	enum turns_state state;
	usec begin_at, begin_by, began;
	usec active_at; /* when a block last went either way */
	bool heard_block, peer_has_more;

	/* The latest TURN from the host. */
	uint8_t number;
	usec wait;
	usec sent_at[TURNS_KEPT]; /* by number; 0 if it has been answered, or needn't be at once */

	/* The wait for the other end. */
	usec reply_by, give_up_by; /* `reply_by` is put off while bytes come, up to `give_up_by` */
	usec quiet_at;
	usec first_byte_at;               /* NEVER until one has come */
	usec turnaround, turnaround_peak; /* from our last byte to its first; 0 until measured */
	unsigned misses;                  /* TURN frames in a row that got no reply */

	/* The preamble, in zeros beyond the usual two. */
	uint32_t preamble, preamble_now;
	uint32_t zero_run, longest_zero_run; /* in the transmission that is arriving */
	bool past_preamble;                  /* a sound frame of that has come */
	uint32_t zeros_heard;                /* the other end's last preamble, as it arrived */
	bool preamble_proven;
	unsigned failures; /* transmissions in a row that were lost, or lost their start */
	unsigned trials;
	usec trial_at;
};

void turns_init(struct turns *turns, const struct efcl_config *config, uint64_t seed, usec now);

/*
 * Returns how many of the bytes it took. It stops where a frame may end, so that the caller can
 * call turns_hear_frame() there. `byte_time` is how long a byte takes on the air, in microseconds.
 */
size_t turns_hear_bytes(struct turns *turns, const uint8_t *buf, size_t len, double byte_time,
			usec now);
/* What has been heard so far was this end's own transmission. */
void turns_hear_self(struct turns *turns);
/* A sound frame has come. Zeros after it fill a pause, and don't show what keying up loses. */
void turns_hear_frame(struct turns *turns);
void turns_hear_turn(struct turns *turns, const struct frame_turn *turn, usec now);
void turns_note_block(struct turns *turns, bool heard, usec now);

/* Runs the timers. */
void turns_advance(struct turns *turns, usec now);
/*
 * When to call turns_begin(), or turns_advance() if the state is TURNS_LISTENING. `wanted_at` is
 * when this end will have something to send, or NEVER. Not for TURNS_SENDING.
 */
usec turns_deadline(const struct turns *turns, usec wanted_at);

/* Begins a transmission, and returns how many zeros to send first. */
size_t turns_begin(struct turns *turns, usec now);
/* Those will have been sent at this time, from which the transmission's length is counted. */
void turns_preamble_sent(struct turns *turns, usec sent_at);
/* How many zeros to send after a pause in a transmission, in which the radio may have unkeyed. */
size_t turns_preamble(const struct turns *turns);
/* Whether the last TURN got its reply, if it needed one. */
bool turns_answered(const struct turns *turns);
/* How long a transmission may go on for, and when this one must end. */
usec turns_length(const struct turns *turns, double byte_time);
usec turns_end_by(const struct turns *turns, double byte_time);
/* Returns the frame that ends the transmission. `reply` says that one is needed at once. */
struct frame_turn turns_end(struct turns *turns, bool more, bool reply, double byte_time, usec now);
/* Error correction has added so many bytes to the wire by now. They count towards `idle_duty`. */
void turns_note_added(struct turns *turns, uint64_t added);
/* That frame will have been sent at this time. */
void turns_ended(struct turns *turns, double byte_time, usec sent_at);

/* How much longer than on a full-duplex wire the other end may be silent. */
usec turns_extra_silence(const struct turns *turns, double byte_time);

#endif
