#include "chiod/pty/modes.h"

#include <string.h>

bool modes_equal(const struct termios *a, const struct termios *b)
{
	return a->c_iflag == b->c_iflag && a->c_oflag == b->c_oflag && a->c_lflag == b->c_lflag &&
	       a->c_cflag == b->c_cflag && memcmp(a->c_cc, b->c_cc, sizeof(a->c_cc)) == 0;
}

enum predictor_mode modes_prediction(const struct termios *modes, enum local_echo_policy allowed)
{
	if (allowed == LOCAL_ECHO_OFF || modes->c_iflag & IUCLC || modes->c_oflag & OLCUC)
		return PREDICT_NEVER;
	if (modes->c_lflag & ICANON)
		return modes->c_lflag & ECHO ? PREDICT_COOKED : PREDICT_NEVER;
	return allowed == LOCAL_ECHO_COOKED ? PREDICT_NEVER : PREDICT_RAW;
}

enum pty_reader modes_reader(const struct termios *modes, enum local_echo_policy allowed)
{
	enum predictor_mode mode = modes_prediction(modes, allowed);

	if (mode != PREDICT_RAW)
		return mode == PREDICT_COOKED ? READER_KERNEL : READER_HIDDEN;
	/* A program that passes keys on to another terminal leaves these two to that terminal. */
	return modes->c_lflag & ISIG && modes->c_oflag & OPOST ? READER_LINE_EDITOR : READER_RAW;
}

uint8_t modes_erase_key(const struct termios *modes)
{
	tcflag_t usual = ICANON | ECHOE | ECHOCTL;

	return (modes->c_lflag & (usual | ECHOPRT)) == usual ? modes->c_cc[VERASE] : 0;
}

static uint32_t quote_key(const struct termios *modes)
{
	return modes->c_lflag & ICANON && modes->c_lflag & IEXTEN ? modes->c_cc[VLNEXT] : 0;
}

/* _POSIX_VDISABLE is 0, which also stands for no key on the link. */
uint32_t modes_interrupt_keys(const struct termios *modes)
{
	if (!(modes->c_lflag & ISIG) || modes->c_lflag & NOFLSH)
		return 0;
	return quote_key(modes) << 24 | modes->c_cc[VSUSP] << 16 | modes->c_cc[VQUIT] << 8 |
	       modes->c_cc[VINTR];
}

uint32_t modes_flow_keys(const struct termios *modes)
{
	if (!(modes->c_iflag & IXON) || modes->c_cc[VSTOP] == modes->c_cc[VSTART])
		return 0;
	return modes->c_cc[VSTOP] << 8 | modes->c_cc[VSTART];
}

bool modes_may_interrupt(const struct termios *modes, const uint8_t *keys, size_t len)
{
	const cc_t *cc = modes->c_cc;

	return memchr(keys, cc[VINTR], len) != NULL || memchr(keys, cc[VQUIT], len) != NULL ||
	       memchr(keys, cc[VSUSP], len) != NULL;
}

size_t modes_find_interrupt(const struct termios *modes, bool *quoted, const uint8_t *keys,
			    size_t len)
{
	const cc_t *cc = modes->c_cc;
	bool quoting = quote_key(modes) != 0;
	uint8_t mask = modes->c_iflag & ISTRIP ? 0177 : 0377;

	*quoted &= quoting;
	if (modes_interrupt_keys(modes) == 0) {
		*quoted = false;
		return len;
	}
	for (size_t i = 0; i < len; i++) {
		uint8_t c = keys[i] & mask;

		if (!*quoted && c != 0 && (c == cc[VINTR] || c == cc[VQUIT] || c == cc[VSUSP]))
			return i;
		*quoted = !*quoted && quoting && c == cc[VLNEXT];
	}
	return len;
}
