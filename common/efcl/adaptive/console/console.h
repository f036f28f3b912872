/*
 * The concentrator's side of a wire that is also the host's console. The host may be gone at any
 * moment, and a boot loader or a shell would take our frames for keys. So the concentrator sends
 * only while it has just heard the host, and the two keep a quiet link ticking for that reason.
 */
#ifndef COMMON_EFCL_ADAPTIVE_CONSOLE_CONSOLE_H
#define COMMON_EFCL_ADAPTIVE_CONSOLE_CONSOLE_H

#include "common/efcl/adaptive/handshake.h"
#include "common/efcl/profile.h"

struct console;

/*
 * It reads both for as long as it lives. It returns NULL if the config has no `console`. All the
 * functions but console_receive() take NULL for a wire that is only a link.
 */
struct console *console_create(const struct efcl *efcl, const struct handshake *handshake);
void console_destroy(struct console *console);

/* Takes the wire's bytes. Call it before the link acts on them. */
void console_receive(struct console *console, const uint8_t *buf, size_t len, usec now);
/* The link has heard a frame of its session, or a HELLO that may begin one. */
void console_hear_frame(struct console *console, usec now);
void console_hear_hello(struct console *console, const struct frame_hello *hello, usec now);
/* The link has heard bytes that aren't a frame of its session. */
void console_hear_other(struct console *console, const uint8_t *buf, size_t len, usec now);
/* The host has said that it is stopping. */
void console_host_leaving(struct console *console);

/* Runs the timers. */
void console_advance(struct console *console, usec now);
usec console_deadline(const struct console *console);

enum console_permit {
	CONSOLE_NOTHING,
	CONSOLE_REPORTS, /* only what the host waits for before it stops */
	CONSOLE_ANYTHING,
};

/* What the concentrator may send now. */
enum console_permit console_permit(const struct console *console);
/* Whether the host has said that it is stopping, and then fallen silent. */
bool console_host_left(const struct console *console);
enum efcl_wire_use console_use(const struct console *console);

/*
 * When either end should send a POLL to keep the concentrator from falling silent, given when it
 * last sent and heard a frame.
 */
usec console_poll_due(const struct efcl_config *config, usec sent_at, usec heard_at);

#endif
