#include "common/efcl/diagnosis.h"

#include "common/efcl/hello_text.h"

/* A period is long enough for a sound link to come up: this, and the time of PERIOD_BYTES. */
#define PERIOD (8 * SEC)
#define PERIOD_BYTES 150
#define SILENT_PERIODS 2 /* an unanswered half-duplex host may pause for longer than one */

#define WORD 0x4243435445524dU /* HELLO_WORD, as it stands in `recent` */
#define WORD_MASK 0xffffffffffffffU
#define TOP_BITS 0x8080808080808080U

#define TEXT_MIN 4      /* bytes; fewer may be the click of a plug */
#define TEXT_PERCENT 90 /* random bytes on a 7-bit line are 80% text */

/* A shell echoes our random bytes too, but with at least one telling pair in PAIR_BYTES. */
#define PAIRS_MIN 2
#define PAIR_BYTES 200

static const char silence[] =
	"nothing arrives from the other end (silence); check the cable or radio, and that the "
	"other daemon is running";
static const char unreadable[] =
	"the bytes that arrive are unreadable; check that both ends have the same speed (baud), "
	"and that the line's format is 8N1";
static const char shell[] =
	"a getty or shell seems to answer in place of a daemon; stop it on the far device, and "
	"start the daemon there";
static const char unheard[] =
	"the other end is heard but doesn't hear this one; check the wire in that direction, and "
	"set duplex = \"half\" at both ends if only one can send at a time";

#define OTHER_ALPHABET(name) \
	"the ends' settings differ: the other has alphabet = \"" name "\"; give both the same"

static const char *const sign_causes[SIGN_KINDS] = {
	[SIGN_NOISE] = "the other end's greetings arrive damaged; the line is too noisy, or needs "
		       "duplex = \"half\" at both ends if only one can send at a time",
	[SIGN_TOP_BIT] = "the line strips the top bit of each byte; make it 8N1, or set "
			 "alphabet = \"7bit\" at both ends",
	[SIGN_XON] = "the line swallows XON and XOFF; turn off its software flow control, or set "
		     "alphabet = \"no-xon\" at both ends",
	[SIGN_ECHO] = shell,
	[SIGN_8BIT] = OTHER_ALPHABET("8bit"),
	[SIGN_NO_XON] = OTHER_ALPHABET("no-xon"),
	[SIGN_7BIT] = OTHER_ALPHABET("7bit"),
};

void diagnosis_start(struct diagnosis *diagnosis, const struct efcl_config *config, usec now)
{
	usec period = PERIOD + (config->rate > 0 ? PERIOD_BYTES * SEC / config->rate : 0);

	*diagnosis = (struct diagnosis){
		.alphabet = config->alphabet, .period = period, .due = now + period};
}

void diagnosis_stop(struct diagnosis *diagnosis)
{
	diagnosis->due = NEVER;
}

/* Judges a BCCTERM once the frame that it is in has ended, or has gone on for too long. */
static enum diagnosis_sign read_sign(const struct diagnosis_scan *scan, enum efcl_alphabet ours)
{
	unsigned len = scan->after - 1, letter = scan->next & 0x7f;
	bool word_intact = (scan->word & WORD_MASK) == WORD;

	if (len == 1 && letter == HELLO_7BIT)
		return ours == EFCL_7BIT ? SIGN_NOISE : SIGN_7BIT;
	if (len == 1 && letter == (HELLO_NO_XON & 0x7f)) {
		if (ours != EFCL_NO_XON)
			return SIGN_NO_XON;
		return word_intact && scan->next == HELLO_NO_XON ? SIGN_NOISE : SIGN_TOP_BIT;
	}
	/* A terminal driver shows the version, 1, as ^A, and a line editor obeys it. */
	if (letter != HELLO_VERSION)
		return SIGN_ECHO;
	if (ours != EFCL_8BIT)
		return SIGN_8BIT;
	if (!word_intact || scan->word >> 56 == (HELLO_TAG & 0x7f))
		return SIGN_TOP_BIT;
	return len <= HELLO_TAIL - 2 ? SIGN_XON : SIGN_NOISE;
}

static bool is_text(uint8_t c)
{
	return (c >= ' ' && c <= '~') || (c >= '\a' && c <= '\r') || c == '\033';
}

/* CR LF, the start of an escape sequence, or a zero as a terminal driver echoes it. */
static bool is_terminal_pair(uint8_t first, uint8_t second)
{
	return (first == '\r' && second == '\n') || (first == '\033' && second == '[') ||
	       (first == '^' && second == '@');
}

/* Adds `weight` to each count that the byte belongs to. */
static void count(struct diagnosis *diagnosis, struct diagnosis_scan *scan, uint8_t c, int weight)
{
	struct diagnosis_tally *tally = &diagnosis->tally;
	bool delimiter = c == 0 || (c == 0x80 && scan->after == 2);

	tally->bytes += c != 0 ? weight : 0;
	tally->text += is_text(c) ? weight : 0;
	tally->pairs += is_terminal_pair((uint8_t)scan->recent, c) ? weight : 0;
	if (scan->after > 0 && (delimiter || scan->after > HELLO_TAIL)) {
		tally->signs[read_sign(scan, diagnosis->alphabet)] += weight;
		scan->after = 0;
	} else if (scan->after > 0 && scan->after++ == 1) {
		scan->next = c;
	}
	scan->recent = scan->recent << 8 | c;
	if ((scan->recent & ~TOP_BITS & WORD_MASK) == WORD) {
		/* A line editor may echo nothing but the word, again and again. */
		tally->signs[SIGN_ECHO] += scan->after > 0 ? weight : 0;
		*scan = (struct diagnosis_scan){.word = scan->recent, .after = 1};
	}
}

void diagnosis_hear(struct diagnosis *diagnosis, const uint8_t *buf, size_t len)
{
	for (size_t i = 0; i < len && diagnosis->due != NEVER; i++)
		count(diagnosis, &diagnosis->scan, buf[i], 1);
}

void diagnosis_discount(struct diagnosis *diagnosis, const uint8_t *frame, size_t len)
{
	struct diagnosis_scan scan = {0};

	for (size_t i = 0; i <= len && diagnosis->due != NEVER; i++)
		count(diagnosis, &scan, i < len ? frame[i] : 0, -1);
}

void diagnosis_greeted(struct diagnosis *diagnosis)
{
	diagnosis->greeted = true;
}

void diagnosis_explained(struct diagnosis *diagnosis)
{
	diagnosis->explained = true;
}

usec diagnosis_deadline(const struct diagnosis *diagnosis)
{
	return diagnosis->due;
}

static const char *likeliest_cause(const struct diagnosis *diagnosis)
{
	const struct diagnosis_tally *tally = &diagnosis->tally;
	enum diagnosis_sign commonest = SIGN_NOISE;

	if (diagnosis->greeted)
		return unheard;
	for (enum diagnosis_sign sign = SIGN_NOISE; sign < SIGN_KINDS; sign++)
		if (tally->signs[sign] > tally->signs[commonest])
			commonest = sign;
	if (tally->signs[commonest] > 0)
		return sign_causes[commonest];
	/* A getty that has printed its prompt has no more to say. */
	if (tally->bytes < TEXT_MIN)
		return diagnosis->last == shell ? shell : silence;
	if (tally->pairs >= PAIRS_MIN && tally->pairs * PAIR_BYTES >= tally->bytes)
		return shell;
	return tally->text * 100 >= tally->bytes * TEXT_PERCENT ? shell : unreadable;
}

const char *diagnosis_conclude(struct diagnosis *diagnosis, usec now)
{
	if (now < diagnosis->due)
		return NULL;

	const char *cause = diagnosis->explained ? NULL : likeliest_cause(diagnosis);
	bool is_new;

	/* Ends that differ in duplex may collide for a whole period, which is no new fault. */
	if (cause != silence && !(cause == unreadable && diagnosis->explained_before)) {
		diagnosis->patience = SILENT_PERIODS;
		diagnosis->explained_before = diagnosis->explained;
	} else if (diagnosis->patience > 0) {
		diagnosis->patience--;
		cause = diagnosis->last;
	}
	is_new = cause != diagnosis->last;

	diagnosis->last = cause;
	diagnosis->due = now + diagnosis->period;
	diagnosis->tally = (struct diagnosis_tally){0};
	diagnosis->greeted = diagnosis->explained = false;
	return is_new ? cause : NULL;
}
