/*
 * The console on a link's wire, as the concentrator has it. The EFCL picks out the text. This
 * module logs it and passes it on, and writes keys and BREAK straight to the wire while the host
 * isn't using it.
 */
#ifndef COMMON_LINK_CONSOLE_WIRE_H
#define COMMON_LINK_CONSOLE_WIRE_H

#include "common/efcl/efcl.h"
#include "common/link/wire.h"

/* No callback may destroy the link, or write to the console. */
struct console_wire_user {
	void (*text)(void *arg, const uint8_t *text, size_t len);
	/* console_wire_busy() may have become false. */
	void (*room)(void *arg);
};

struct console_wire;

/*
 * These are for the link, which passes NULL if it has no console. `efcl` must outlive the
 * console.
 */
struct console_wire *console_wire_create(const struct efcl *efcl);
void console_wire_destroy(struct console_wire *console);
/* `path` is NULL for no log. Call it at every reload, so that a rotated log is followed. */
void console_wire_set_log(struct console_wire *console, const char *path);
/* `wire` is NULL while the device is away. */
void console_wire_set_wire(struct console_wire *console, struct wire *wire);
void console_wire_take_text(struct console_wire *console, const uint8_t *text, size_t len);
void console_wire_progress(struct console_wire *console);

/* The rest are for the link's owner. `user` may be NULL. */
void console_wire_set_user(struct console_wire *console, const struct console_wire_user *user,
			   void *arg);
enum efcl_wire_use console_wire_use(const struct console_wire *console);
/* Whether earlier keys are still waiting for the wire, so that no more should be read. */
bool console_wire_busy(const struct console_wire *console);
/*
 * These two do nothing and return false while the host is heard, since nothing there would read
 * the keys, and while the device is away. Keys are also refused beyond a backlog of 64 KiB.
 */
bool console_wire_write(struct console_wire *console, const uint8_t *keys, size_t len);
bool console_wire_break(struct console_wire *console);

#endif
