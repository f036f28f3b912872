/*
 * A login dialogue with blocking calls. It serves one call at a time.
 *
 *     cc -o login login.c $(pkg-config --cflags --libs libchio)
 *     PASSWORD=sesame ./login 'lab/tty*' [MILLISECONDS]
 *
 * A user who types nothing for MILLISECONDS is prompted again. That takes two TAGs, as in the 1969
 * paper on local echoing. A TAG is a marker that travels with the output to the concentrator and
 * comes back in the input, so it shows which keys were typed before that output was printed.
 */
#include <chio.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REPROMPT 10000 /* milliseconds before the second prompt */
#define GIVE_UP 60000  /* milliseconds before giving up and closing the line */
#define TEXT_SIZE 128

static int read_past_tags(struct chio *c, char *text, int timeout)
{
	int rc;

	while ((rc = chio_read_line(c, text, TEXT_SIZE, timeout)) == CHIO_ETAG)
		continue;
	return rc;
}

/*
 * The second TAG goes a few characters into the new prompt, where the user could first have noticed
 * it.
 */
static int ask_again(struct chio *c, char *name)
{
	int rc = chio_print(c, "\r\nPlease t", GIVE_UP);

	if (rc == 0)
		rc = chio_tag(c);
	if (rc == 0)
		rc = chio_print(c, "ype in your name, or just Enter for guest: ", GIVE_UP);
	/*
	 * Ignore an empty line from before the TAG: it was typed before the user saw this prompt.
	 */
	while (rc == 0)
		rc = chio_read_line(c, name, TEXT_SIZE, GIVE_UP);
	if (rc == CHIO_ETAG)
		rc = read_past_tags(c, name, GIVE_UP);
	return rc == 0 ? snprintf(name, TEXT_SIZE, "guest") : rc;
}

static int ask_name(struct chio *c, char *name, int reprompt)
{
	int rc = chio_print(c, "name: ", GIVE_UP);

	if (rc == 0)
		rc = read_past_tags(c, name, reprompt);
	if (rc != CHIO_ETIMEDOUT)
		return rc;

	/*
	 * The DCC may be holding part of a name that it has echoed. The first TAG makes it send
	 * that.
	 */
	rc = chio_tag(c);
	if (rc == 0)
		rc = chio_read_line(c, name, TEXT_SIZE, GIVE_UP);
	if (rc != CHIO_ETAG)
		return rc;
	return name[0] ? read_past_tags(c, name, GIVE_UP) : ask_again(c, name);
}

static int serve(struct chio *c, const char *password, int reprompt)
{
	char name[TEXT_SIZE] = "", typed[TEXT_SIZE], welcome[2 * TEXT_SIZE];
	int rc;

	while ((rc = ask_name(c, name, reprompt)) == 0)
		continue;
	if (rc > 0 && strcmp(name, "guest") != 0) {
		rc = chio_read_password(c, "password: ", typed, sizeof(typed), GIVE_UP);
		if (rc >= 0 && strcmp(typed, password) != 0)
			return chio_print(c, "Login incorrect.\r\n", GIVE_UP);
	}
	if (rc < 0)
		return rc;
	snprintf(welcome, sizeof(welcome), "Welcome, %s.\r\n", name);
	return chio_print(c, welcome, GIVE_UP);
}

int main(int argc, char **argv)
{
	const char *password = getenv("PASSWORD");

	if (argc < 2 || argc > 3 || !password) {
		fputs("usage: PASSWORD=WORD login GLOB [MILLISECONDS]\n", stderr);
		return 2;
	}

	int reprompt = argc == 3 ? (int)strtol(argv[2], NULL, 10) : REPROMPT;
	struct chio *c = chio_connect(NULL);

	if (!c) {
		perror(chio_default_socket());
		return 1;
	}
	while (chio_accept(c, argv[1], CHIO_FOREVER) == 0) {
		if (serve(c, password, reprompt) < 0) {
			fprintf(stderr, "%s: %s\n", chio_line(c), chio_errmsg(c));
			chio_flush_output(c);
		}
		chio_close(c);
	}
	fprintf(stderr, "login: %s\n", chio_errmsg(c));
	chio_disconnect(c);
	return 1;
}
