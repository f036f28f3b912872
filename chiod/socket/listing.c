#include "chiod/socket/listing.h"

#include <fnmatch.h>
#include <inttypes.h>

#include "chiod/line/registry.h"
#include "chiod/link/concentrator.h"
#include "chiod/socket/reply.h"
#include "common/loop.h"

static void status_row(const struct concentrator *dcc, struct queue *rows)
{
	const struct link *link = concentrator_link(dcc);
	const struct link_config *config = link_config(link);
	struct concentrator_state state = concentrator_state(dcc);
	struct efcl_stats stats;

	link_stats(link, &stats);
	queue_printf(rows, "name=%s state=%s profile=%s via=%s where=", concentrator_name(dcc),
		     concentrator_up(dcc) ? "up" : "down", efcl_profile_name(config->profile),
		     config->kind == LINK_DEVICE ? "serial"
		     : config->insecure          ? "tcp"
						 : "tls");
	reply_word(rows, link_where(link));
	queue_printf(rows,
		     " compress=%s ports=%zu calls=%zu rtt_us=%" PRId64 " goodput_in=%" PRIu64
		     " goodput_out=%" PRIu64 " bytes_in=%" PRIu64 " bytes_out=%" PRIu64
		     " wire_in=%" PRIu64 " wire_out=%" PRIu64 " errors=%" PRIu64
		     " retransmissions=%" PRIu64 " rate=%" PRIu64 " encrypted=%s"
		     " fec=%s bit_error_rate=%.8f repaired=%" PRIu64 " cause=",
		     stats.compressing ? "yes" : "no", state.ports, state.calls, stats.round_trip,
		     state.goodput_in, state.goodput_out, stats.stream_received, stats.stream_sent,
		     stats.wire_received, stats.wire_sent, stats.errors, stats.retransmissions,
		     stats.rate, link_config_has_key(config) ? "yes" : "no",
		     stats.fec ? "yes" : "no", stats.bit_error_rate, stats.repaired);
	reply_word(rows, link_cause(link));
	queue_printf(rows, "\n");
}

void listing_status(struct queue *out)
{
	struct queue rows = {0};

	for (struct concentrator *dcc = concentrator_next(NULL); dcc != NULL;
	     dcc = concentrator_next(dcc))
		status_row(dcc, &rows);
	reply_payload(out, "list", &rows, NULL);
}

static void line_row(const struct line *line, usec now, struct queue *rows)
{
	struct program_state state = line->program->ops->state(line->program);
	const char *echo = state.waiting ? "chio" : "cpu";

	queue_printf(
		rows,
		"line=%s call=%s owner=%s pid=%d echo=%s input=%zu output=%zu bytes_in=%" PRIu64
		" bytes_out=%" PRIu64 " idle=%" PRId64 " watchers=%zu term=%s\n",
		line->name, line->in_call ? "yes" : "no", state.owner, state.pid,
		grants_local(&line->grants) || state.predicted ? "dcc" : echo, state.input,
		line->output.len, line->bytes_in, line->bytes_out, (now - line->active) / SEC,
		journal_watchers(&line->journal), line->port.term);
}

void listing_lines(const char *glob, struct queue *out)
{
	struct queue rows = {0};
	usec now = loop_now();

	for (struct line *line = registry_next(NULL); line != NULL; line = registry_next(line))
		if (fnmatch(glob, line->name, 0) == 0)
			line_row(line, now, &rows);
	reply_payload(out, "list", &rows, NULL);
}
