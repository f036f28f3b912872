/* A line: a port as the host sees it. It keeps the output buffer and the state of the call. */
#ifndef CHIOD_LINE_LINE_H
#define CHIOD_LINE_LINE_H

#include <bsd/sys/tree.h>

#include "chiod/config.h"
#include "chiod/line/journal.h"
#include "chiod/line/journal_filter.h"
#include "chiod/line/program.h"
#include "common/echo/grants.h"
#include "common/mux/mux.h"
#include "common/name.h"

#define LINE_NAME_SIZE (2 * NAME_SIZE)

/* What the DCC says of a port. */
struct port_info {
	bool device;
	double cps;
	char term[NAME_SIZE];
	unsigned rows, cols;
};

/* Others read these fields, and use `grants` and `journal`. Only line.c writes the rest. */
struct line {
	RB_ENTRY(line) node; /* lines.c's */
	char name[LINE_NAME_SIZE];
	const struct line_config *config;
	struct program *program;

	struct channel *channel; /* NULL while no concentrator has the port */
	struct mux *mux;
	bool replay;
	struct port_info port;
	bool described; /* `port` has been told, now or earlier */
	uint32_t size;  /* as set on the port's PTY; see line_size() */
	unsigned modem;

	bool in_call;
	unsigned call;
	int stuck_call; /* whose hang-up waits at the DCC for credit, or -1 */
	int early_quit; /* the call whose quit character has overtaken its beginning, or -1 */
	size_t input_limit, input_used;
	struct quota *quota;
	bool losing; /* input, because its concentrator's share is overdrawn */

	struct queue output;
	struct grants grants;
	struct journal journal;
	struct journal_filter journal_filter;
	uint64_t bytes_in, bytes_out;
	usec active;
};

struct line *line_create(const char *name, const struct line_config *config);
void line_destroy(struct line *line);
void line_reconfigure(struct line *line, const struct line_config *config);

void line_connect(struct line *line, struct mux *mux, unsigned number, bool replay);
void line_describe(struct line *line, const struct port_info *port);
/* Ends the call, if there is one. */
void line_disconnect(struct line *line);

/* The rest is for the line's program. */

/* Queues output, which waits if there is no call. The program keeps `output` within a bound. */
void line_write(struct line *line, const uint8_t *data, size_t len);
void line_write_queue(struct line *line, struct queue *text, size_t len);
void line_write_mark(struct line *line, enum control code);
/* Output that the terminal already shows, for the log and the spectators. */
void line_note(struct line *line, const uint8_t *data, size_t len);
/* Discards the output here, at the DCC and in the port. */
void line_flush_output(struct line *line);

/* Has the DCC end the call. */
void line_hang_up(struct line *line);

/* Whether it is a console that is logged or watched, and so mustn't wait for an absent reader. */
bool line_must_move(const struct line *line);
/* The program will hold `limit` of input and now holds `used`. */
void line_offer(struct line *line, size_t limit, size_t used);
/* Dropped if the line has no channel. */
void line_signal(struct line *line, enum signal_kind kind, uint32_t arg);

/* From the port's PTY, or else from the DCC's config, or else a VT100's. */
void line_size(const struct line *line, unsigned *rows, unsigned *cols);
/* From the DCC's config, or else "dumb" under a discipline and "vt100" without. */
const char *line_term(const struct line *line);

#endif
