/*
 * The lines that `chiod --stdio` and bccterm exchange on a new pair of pipes, before the link's
 * frames. They let a new ssh resume the session of an earlier one. docs/protocol-requests.md
 * defines them.
 */
#ifndef COMMON_LINK_RESUME_H
#define COMMON_LINK_RESUME_H

#include "common/mux/mux.h"

#define RESUME_PREFIX "chiod-stdio"
#define RESUME_OFFER_LINE "\n" RESUME_PREFIX " offer 1\n"
#define RESUME_OK_LINE "\n" RESUME_PREFIX " ok\n"
#define RESUME_REFUSED_FORMAT "\n" RESUME_PREFIX " refused %s\n"

#define RESUME_ID_LEN 16                      /* hexadecimal digits */
#define RESUME_SECRET_LEN 64                  /* likewise */
#define RESUME_KEEP_MAX (365u * 24 * 60 * 60) /* seconds */

/* Names a session, and proves the right to it. */
struct resume_ticket {
	char id[RESUME_ID_LEN + 1]; /* other users of the host can see this */
	char secret[RESUME_SECRET_LEN + 1];
	unsigned keep; /* how many seconds the session waits for a new wire */
	unsigned baud; /* the speed that the host is to keep to, or 0 */
};

enum resume_event {
	RESUME_NOTHING,
	RESUME_FRAMES, /* the peer is sending the link's frames */
	/* These come from the host. */
	RESUME_OFFER,
	RESUME_OK,
	RESUME_REFUSED, /* the reason is in the reader's line.words, from the third on */
	/* These come from bccterm, and fill in the reader's `ticket`. */
	RESUME_START,
	RESUME_AGAIN,
};

/* Zero it before use. */
struct resume_reader {
	struct mux_line line;
	struct resume_ticket ticket;
};

/* Takes the next byte from the peer. Lines that it doesn't recognise are skipped. */
enum resume_event resume_read(struct resume_reader *reader, uint8_t c);

/* Gives a ticket a new random `id` and `secret`. */
void resume_draw(struct resume_ticket *ticket);
/* Returns the line that starts a session or, with `again`, resumes it. The caller frees it. */
char *resume_format(const struct resume_ticket *ticket, bool again);
/* Compares `secret` with the ticket's, in a time that doesn't depend on where they differ. */
bool resume_secret_matches(const struct resume_ticket *ticket, const char *secret);

#endif
