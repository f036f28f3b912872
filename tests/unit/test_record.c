#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "common/link/record.h"
#include "common/xalloc.h"
#include "tests/unit/rig.h"

static struct record_reader reader;
static uint64_t sent, received;

/* Reads a recording through. Returns its types, with SENT and RECEIVED only counted. */
static const char *outline(const char *path)
{
	static char types[64];
	size_t count = 0;

	reader = (struct record_reader){.file = fopen(path, "r")};
	assert_non_null(reader.file);
	sent = received = 0;
	while (record_read(&reader) && count < sizeof(types) - 1) {
		if (reader.type == RECORD_SENT)
			sent += reader.len;
		else if (reader.type == RECORD_RECEIVED)
			received += reader.len;
		else
			types[count++] = reader.type;
	}
	fclose(reader.file);
	types[count] = '\0';
	return types;
}

static struct stat stat_of(const char *path)
{
	struct stat st;

	assert_int_equal(stat(path, &st), 0);
	return st;
}

static void record_a_connect(const char *where)
{
	struct record *record = record_open("wire", EFCL_CLASSIC, true);

	record_write(record, RECORD_CONNECT, where, strlen(where));
	record_close(record);
}

static void start(void)
{
	configure("127.0.0.1");
	dialling.record = listening.record = "wire";
	bring_up();
}

static void the_format_is_as_documented(void **state)
{
	static const char fixture[] = "BCCWIRE\1"
				      "B\0\0\0\0\0\0\0\1\0\0\0\2\1\0\0\0\0\23"
				      "C\0\0\0\0\0\0\1\2\0\0\0\3tty\0\0\0\24";
	FILE *file = fopen("wire", "w");

	fwrite(fixture, 1, sizeof(fixture) - 1, file);
	fclose(file);
	assert_string_equal(outline("wire"), "BC");
	assert_null(reader.why);
	assert_true(reader.profile == EFCL_CLASSIC && !reader.host);
	assert_int_equal(reader.time, 258);
	assert_string_equal(reader.data, "tty");
}

static void both_ends_record_every_byte_privately(void **state)
{
	struct efcl_stats stats;
	time_t before = time(NULL);

	start();
	exchange(&dcc, &host.lab, 300000);
	link_stats(dcc.link, &stats);
	end_stop(&dcc);
	assert_string_equal(outline("wire"), "BCD");
	assert_true(reader.why == NULL && !reader.host && reader.profile == EFCL_ADAPTIVE);
	assert_int_equal(sent, stats.wire_sent);
	assert_int_equal(received, stats.wire_received);
	assert_in_range(reader.time / SEC, before - 1, time(NULL) + 1);
	assert_int_equal(stat_of("wire").st_mode & 0777, 0600);
	assert_string_equal(outline("wire.lab"), "BC");
	assert_true(reader.host);
}

static void a_restart_appends_wherever_the_last_run_was_cut_off(void **state)
{
	for (int lost = 0; lost < 22; lost++) {
		unlink("wire");
		record_a_connect("first");
		assert_int_equal(truncate("wire", stat_of("wire").st_size - lost), 0);
		outline("wire");
		assert_int_equal(reader.why != NULL, lost > 0);
		record_a_connect("second");
		assert_string_equal(outline("wire"), lost > 0 ? "BBC" : "BCBC");
		assert_null(reader.why);
	}
}

static void another_kind_of_file_is_left_alone(void **state)
{
	write_file("notes", "some notes of the operator's\n", 0644);
	assert_null(record_open("notes", EFCL_ADAPTIVE, false));
	assert_int_equal(logged("not a recording"), 1);
	assert_int_equal(stat_of("notes").st_size, 29);
	assert_int_equal(stat_of("notes").st_mode & 0777, 0644);
	mkfifo("fifo", 0600);
	assert_null(record_open("fifo", EFCL_ADAPTIVE, false));
}

static void another_users_file_is_not_recorded_in(void **state)
{
	write_file("theirs", "", 0600);
	if (chown("theirs", geteuid() + 1, (gid_t)-1) == -1)
		skip(); /* only root can make one */
	assert_null(record_open("theirs", EFCL_ADAPTIVE, false));
	assert_int_equal(logged("belongs to another user"), 1);
	assert_int_equal(stat_of("theirs").st_size, 0);
}

static void two_links_never_share_a_file(void **state)
{
	start();
	assert_null(record_open("wire", EFCL_ADAPTIVE, false));
	assert_int_equal(logged("another link is recording"), 1);
}

static void a_full_disk_stops_the_recording_and_not_the_link(void **state)
{
	struct rlimit limit;

	start();
	signal(SIGXFSZ, SIG_IGN);
	getrlimit(RLIMIT_FSIZE, &limit);
	setrlimit(RLIMIT_FSIZE, &(struct rlimit){50000, limit.rlim_max});
	exchange(&dcc, &host.lab, 100000);
	setrlimit(RLIMIT_FSIZE, &limit);
	assert_int_equal(logged("stopped recording the link in wire:"), 1);
	assert_true(link_reconfigure(dcc.link, link_config(dcc.link)));
	assert_string_equal(outline("wire"), "BCBC");
	assert_null(reader.why);
}

static void a_reload_follows_a_rotated_file_and_otherwise_adds_nothing(void **state)
{
	start();
	assert_true(link_reconfigure(dcc.link, link_config(dcc.link)));
	rename("wire", "old");
	assert_true(link_reconfigure(dcc.link, link_config(dcc.link)));
	exchange(&dcc, &host.lab, 100);
	assert_string_equal(outline("old"), "BC");
	assert_string_equal(outline("wire"), "BC");
	assert_true(sent >= 100);
}

static void a_damaged_recording_is_read_up_to_the_fault_which_is_named(void **state)
{
	static const struct {
		long offset;
		const char *types, *why;
	} cases[] = {
		{0, "", "not a recording"},   {7, "", "another version"},
		{8, "", "first record"},      {21, "", "unknown profile"},
		{36, "B", "longer than any"}, {45, "B", "lengths differ"},
	};

	for (size_t i = 0; i < NELEM(cases); i++) {
		FILE *file;

		unlink("wire");
		record_a_connect("first");
		file = fopen("wire", "r+");
		fseek(file, cases[i].offset, SEEK_SET);
		fputc('?', file);
		fclose(file);
		assert_string_equal(outline("wire"), cases[i].types);
		assert_non_null(strstr(reader.why, cases[i].why));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(the_format_is_as_documented),
		RIG_TEST(both_ends_record_every_byte_privately),
		RIG_TEST(a_restart_appends_wherever_the_last_run_was_cut_off),
		RIG_TEST(another_kind_of_file_is_left_alone),
		RIG_TEST(another_users_file_is_not_recorded_in),
		RIG_TEST(two_links_never_share_a_file),
		RIG_TEST(a_full_disk_stops_the_recording_and_not_the_link),
		RIG_TEST(a_reload_follows_a_rotated_file_and_otherwise_adds_nothing),
		RIG_TEST(a_damaged_recording_is_read_up_to_the_fault_which_is_named),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
