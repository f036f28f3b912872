/*
 * Fuzzes what bccterm reads from a host: the answers to its requests and the streams that they
 * open, the lines before a link's frames, and the output that goes to the terminal. Bytes between
 * escapes go to the last two.
 */
#include <signal.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/link/resume.h"
#include "common/link/trunk.h"
#include "common/words.h"
#include "dccd/bccterm/remote.h"
#include "dccd/bccterm/tracker.h"
#include "tests/fuzz/fake_lookup.h"
#include "tests/fuzz/fake_loop.h"
#include "tests/fuzz/play.h"

#define TARGET "target:1"

static struct rig {
	struct trunk *trunk;
	struct host host;
	struct forwards *forwards;
	struct remote *remote;
	bool over; /* the remote has exited or failed */
	int io[2], errors[2];
	struct tracker tracker;
	struct resume_reader reader;
} rig;

static void on_changed(void *arg)
{
}

static void on_report(void *arg, const char *text, bool fatal)
{
	fuzz_touch(text, strlen(text));
}

static void on_started(void *arg, bool terminal)
{
	require(!terminal && !rig.over);
}

static void on_exited(void *arg, int status)
{
	require(!rig.over && status >= 0 && status <= UINT8_MAX);
	rig.over = true;
}

static void on_failed(void *arg, const char *why)
{
	on_exited(arg, 0);
}

static const char *on_begin(void *arg, const char *name)
{
	static const struct forwards_user forwards_user = {on_changed, on_report};
	static const struct remote_user remote_user = {on_started, on_exited, on_failed};
	static char *command[] = {"cat", NULL}, *forwards[] = {"R=localhost:2 " TARGET, NULL};
	struct remote_request request = {
		.command = command, .io = rig.io[0], .errors = rig.errors[0]};
	struct mux *mux = trunk_mux(rig.trunk);

	rig.host = (struct host){.mux = mux, .streams = streams_create(mux, false)};
	rig.over = false;
	rig.forwards = forwards_create(&rig.host, forwards, false, &forwards_user, NULL);
	rig.remote = remote_create(&rig.host, true, &request, &remote_user, NULL);
	return NULL;
}

static void on_end(void *arg, const char *why)
{
	remote_destroy(rig.remote);
	forwards_destroy(rig.forwards);
	streams_destroy(rig.host.streams);
}

static void on_message(void *arg, int count, char **words)
{
	unsigned id;

	if (streams_know(words[0]))
		streams_message(rig.host.streams, count, words);
	else if (count >= 2 && word_number(words[1], 1, UINT32_MAX, &id) &&
		 !remote_answer(rig.remote, id, words))
		forwards_answer(rig.forwards, id, words);
	/* Whatever the host says, the only address that is ever reached is the user's. */
	require(fake_lookup_last[0] == '\0' || strcmp(fake_lookup_last, TARGET) == 0);
}

static void plain(struct bytes bytes)
{
	char text[TRACKER_TEXT_SIZE];

	for (size_t i = 0; i < bytes.len; i++)
		if (resume_read(&rig.reader, bytes.data[i]) >= RESUME_START)
			require(strspn(rig.reader.ticket.id, "0123456789abcdef") == RESUME_ID_LEN);
	tracker_hide_notice(&rig.tracker, text);
	tracker_follow(&rig.tracker, bytes.data, bytes.len, 24);
	tracker_show_notice(&rig.tracker, "quiet", 80, text);

	/* What tracker_leave() writes must leave nothing more to undo. */
	struct tracker left = rig.tracker;

	tracker_leave(&left, text);
	tracker_follow(&left, (const uint8_t *)text, strlen(text), 24);
	tracker_leave(&left, text);
	require(text[0] == '\0');
}

static void act(uint8_t letter, struct script *script)
{
	static uint8_t output[65536];
	struct bytes bytes;

	if (letter == 'y') {
		bytes = play_bytes(script);
		send(rig.io[1], bytes.data, bytes.len, MSG_NOSIGNAL);
	} else if (letter == 'r') {
		recv(rig.io[1], output, sizeof(output), 0);
	} else if (letter == 'z') {
		shutdown(rig.io[1], script_byte(script) % 2 ? SHUT_WR : SHUT_RD);
	}
}

static struct link *current_link(void)
{
	return trunk_link(rig.trunk);
}

void fuzz_one(struct script *script)
{
	static const struct trunk_user user = {on_begin, on_end, on_message};
	static const struct player player = {current_link, plain, act};
	static const struct link_config config = {.kind = LINK_GIVEN, .profile = EFCL_ADAPTIVE};

	signal(SIGPIPE, SIG_IGN);
	rig = (struct rig){0};
	require(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, rig.io) == 0);
	require(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, rig.errors) == 0);
	rig.trunk = trunk_create(&config, false, "bccterm", &user, NULL);
	peer_start(current_link());
	peer_say(current_link(), "hello 1 %d", FEATURE_REQUESTS);
	fake_loop_settle();
	play(&player, script);
	trunk_destroy(rig.trunk);
	for (int i = 0; i < 2; i++) {
		close(rig.io[i]);
		close(rig.errors[i]);
	}
	fake_loop_finish();
}
