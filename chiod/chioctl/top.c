/* chioctl top: shows the links, and then as many lines as fit, most recently active first. */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "chiod/chioctl/cmd.h"
#include "chiod/chioctl/json.h"
#include "chiod/chioctl/listing.h"
#include "chiod/chioctl/terminal.h"

/*
 * Screen rows that show no link or line: the summary, two blanks, two titles and the cursor's row.
 */
#define TOP_OVERHEAD 6
#define TOP_CLEAR "\033[H\033[J"

struct top_rank {
	size_t row;
	bool call;
	double idle;
};

static int top_compare(const void *left, const void *right)
{
	const struct top_rank *a = left, *b = right;

	if (a->call != b->call)
		return a->call ? -1 : 1;
	if (a->call && a->idle != b->idle)
		return a->idle < b->idle ? -1 : 1;
	return a->row < b->row ? -1 : 1;
}

/* Returns the row numbers in display order, for the caller to free. Adds the calls to `calls`. */
static size_t *top_order(const struct chio_table *lines, size_t *calls)
{
	size_t rows = chio_table_rows(lines);
	struct top_rank *ranks = calloc(rows + 1, sizeof(*ranks));
	size_t *order = calloc(rows + 1, sizeof(*order));

	if (!ranks || !order)
		cmd_die_errno("calloc");
	for (size_t row = 0; row < rows; row++) {
		const char *call = chio_table_find(lines, row, "call");
		const char *idle = chio_table_find(lines, row, "idle");

		ranks[row].row = row;
		ranks[row].call = call && strcmp(call, "yes") == 0;
		ranks[row].idle = idle && json_is_number(idle) ? strtod(idle, NULL) : 0;
		*calls += ranks[row].call;
	}
	qsort(ranks, rows, sizeof(*ranks), top_compare);
	for (size_t row = 0; row < rows; row++)
		order[row] = ranks[row].row;
	free(ranks);
	return order;
}

static void top_fit(struct listing *links, struct listing *lines)
{
	struct winsize size;

	if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) < 0 || size.ws_row == 0)
		size.ws_row = 24;

	size_t room = size.ws_row > TOP_OVERHEAD ? size.ws_row - TOP_OVERHEAD : 0;

	if (links->rows + lines->rows > room) {
		if (links->rows > room / 2)
			links->rows = room / 2;
		if (lines->rows > room - links->rows)
			lines->rows = room - links->rows;
	}
	links->cut = lines->cut = true;
}

static void top_draw(const struct chio_table *link_table, const struct chio_table *line_table,
		     bool screen)
{
	size_t calls = 0, *order = top_order(line_table, &calls);
	struct listing links = listing_of(link_table, listing_links);
	struct listing lines = listing_of(line_table, listing_lines);
	char summary[128];

	lines.order = order;
	snprintf(summary, sizeof(summary), "links: %zu  lines: %zu  calls: %zu%s", links.rows,
		 lines.rows, calls, screen ? "  (q leaves)" : "");
	if (screen) {
		top_fit(&links, &lines);
		fputs(TOP_CLEAR, stdout);
	}
	printf("%.*s\n\n", links.cut ? links.width : (int)sizeof(summary), summary);
	listing_print(&links);
	putchar('\n');
	listing_print(&lines);
	if (!screen)
		putchar('\n');
	free(order);
}

static void top_update(const struct cmd *cmd, struct chio *c, bool screen)
{
	struct chio_table *links, *lines;

	cmd_check(chio_status(c, &links));
	cmd_check(chio_lines(c, cmd->args[0], &lines));
	if (cmd->json) {
		fputs("{\"links\":", stdout);
		json_print_table(links);
		fputs(",\"lines\":", stdout);
		json_print_table(lines);
		puts("}");
	} else {
		top_draw(links, lines, screen);
	}
	chio_table_free(links);
	chio_table_free(lines);
	cmd_flush();
}

/* Waits for `interval` milliseconds or a key. Returns false if the user quits. */
static bool top_wait(int interval, bool screen)
{
	struct pollfd keys = {.fd = screen ? STDIN_FILENO : -1, .events = POLLIN};
	char key;

	if (poll(&keys, 1, interval) <= 0)
		return true;
	return read(STDIN_FILENO, &key, 1) == 1 && key != 'q';
}

int cmd_top(const struct cmd *cmd)
{
	struct chio *c = cmd_connect(cmd);
	bool screen = !cmd->json && !cmd->count && isatty(STDIN_FILENO) && isatty(STDOUT_FILENO);
	long long updates = 0;
	static char frame[1 << 16];

	/* Buffer each update whole, because one that takes several writes flickers. */
	setvbuf(stdout, frame, _IOFBF, sizeof(frame));
	if (screen && !terminal_take(TERMINAL_SCREEN))
		cmd_die_errno("standard input");
	do
		top_update(cmd, c, screen);
	while (++updates != cmd->count && top_wait(cmd->interval, screen));
	return STATUS_OK;
}
