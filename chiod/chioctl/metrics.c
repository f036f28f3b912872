/* chioctl metrics: prints the state of the links and lines in Prometheus's text format. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "chiod/chioctl/cmd.h"
#include "chiod/chioctl/json.h"
#include "chiod/chioctl/text.h"

#define LABEL_SIZE 512

/* A name that ends in _total is a counter. An array of these ends with a null name. */
struct metric {
	const char *name;
	const char *key;
	const char *help;
	const char *true_word; /* if set, the value is 1 for this word and 0 for any other */
	double divisor; /* if set, the value is divided by this to get Prometheus's base unit */
};

static const struct metric link_metrics[] = {
	{"up", "state", "Whether the link is up.", "up", 0},
	{"ports", "ports", "Ports of the concentrator.", NULL, 0},
	{"calls", "calls", "Calls in progress.", NULL, 0},
	{"round_trip_seconds", "rtt_us", "The smoothed round trip.", NULL, 1e6},
	{"received_bytes_total", "bytes_in", "Bytes delivered from the DCC.", NULL, 0},
	{"sent_bytes_total", "bytes_out", "Bytes delivered to the DCC.", NULL, 0},
	{"wire_received_bytes_total", "wire_in", "Bytes received below the EFCL.", NULL, 0},
	{"wire_sent_bytes_total", "wire_out", "Bytes sent below the EFCL.", NULL, 0},
	{"errors_total", "errors", "Damaged blocks received.", NULL, 0},
	{"retransmissions_total", "retransmissions", "Blocks sent again.", NULL, 0},
	{"bit_error_ratio", "bit_error_rate", "The estimated share of bits received wrong.", NULL,
	 0},
	{"repaired_bytes_total", "repaired", "Bytes put right by error correction.", NULL, 0},
	{NULL, NULL, NULL, NULL, 0},
};

static const struct metric line_metrics[] = {
	{"call", "call", "Whether a terminal is attached.", "yes", 0},
	{"local_echo", "echo", "Whether the DCC is echoing.", "dcc", 0},
	{"input_queue_bytes", "input", "Input queued at the host.", NULL, 0},
	{"output_queue_bytes", "output", "Output queued at the host.", NULL, 0},
	{"received_bytes_total", "bytes_in", "Bytes from the terminal.", NULL, 0},
	{"sent_bytes_total", "bytes_out", "Bytes to the terminal.", NULL, 0},
	{"idle_seconds", "idle", "Time since a byte last passed.", NULL, 0},
	{"watchers", "watchers", "Spectators.", NULL, 0},
	{NULL, NULL, NULL, NULL, 0},
};

/*
 * A serial link has no name until its concentrator connects, so it is labelled with its device.
 * Addresses aren't used as labels otherwise, because each reconnection would start a new series.
 */
static void metrics_print_label(const struct chio_table *table, size_t row, const char *key)
{
	const char *value = chio_table_find(table, row, key);
	char word[LABEL_SIZE];

	if (!value || !*value)
		value = chio_table_find(table, row, "where");
	text_word(word, sizeof(word), value ? value : "");
	for (const char *p = word; *p; p++) {
		if (*p == '"' || *p == '\\')
			putchar('\\');
		putchar(*p);
	}
}

static void metrics_print(const char *noun, const char *label_key, const struct metric *metric,
			  const struct chio_table *table)
{
	printf("# HELP bccterm_%s_%s %s\n", noun, metric->name, metric->help);
	printf("# TYPE bccterm_%s_%s %s\n", noun, metric->name,
	       strstr(metric->name, "_total") ? "counter" : "gauge");
	for (size_t row = 0; row < chio_table_rows(table); row++) {
		const char *value = chio_table_find(table, row, metric->key);

		if (!value || (!metric->true_word && !json_is_number(value)))
			continue;
		printf("bccterm_%s_%s{%s=\"", noun, metric->name, noun);
		metrics_print_label(table, row, label_key);
		if (metric->true_word)
			printf("\"} %d\n", strcmp(value, metric->true_word) == 0);
		else if (metric->divisor > 0)
			printf("\"} %.6f\n", strtod(value, NULL) / metric->divisor);
		else
			printf("\"} %s\n", value);
	}
}

int cmd_metrics(const struct cmd *cmd)
{
	struct chio *c = cmd_connect(cmd);
	struct chio_table *links, *lines;

	cmd_check(chio_status(c, &links));
	cmd_check(chio_lines(c, NULL, &lines));
	for (const struct metric *m = link_metrics; m->name; m++)
		metrics_print("link", "name", m, links);
	for (const struct metric *m = line_metrics; m->name; m++)
		metrics_print("line", "line", m, lines);
	chio_table_free(links);
	chio_table_free(lines);
	return STATUS_OK;
}
