#include "common/mux/control.h"

#include "common/queue.h"

/*
 * Each character of a number is 040 plus a digit, as in the paper. A digit below FINAL ends the
 * number, so the numbers of the paper's 200 devices take one character each.
 */
#define FINAL 204u
#define RADIX (0400 - CONTROL_LIMIT - FINAL)

#define BOTH (OUTPUT | INPUT)

static const struct control_info controls[CONTROL_LIMIT] = {
	[CTL_SHIFT1] = {"SHIFT1", BOTH, 1, false, 0},
	[CTL_RUN] = {"RUN", BOTH, 1, false, 0},
	[CTL_INC] = {"INC", OUTPUT, 1, false, 0},
	[CTL_DOC] = {"DOC", OUTPUT, 0, false, 0},
	[CTL_CHS] = {"CHS", OUTPUT, 0, false, 0},
	[CTL_BST] = {"BST", INPUT, 1, false, 0},
	[CTL_ADC] = {"ADC", INPUT, 0, false, 0},
	[CTL_RATE] = {"RATE", OUTPUT, 2, false, 0},
	[CTL_RST] = {"RST", OUTPUT, 1, false, 0},
	[CTL_TAG] = {"TAG", BOTH, 0, true, MARK_WEIGHT},
	[CTL_SNULL] = {"SNULL", OUTPUT, 0, true, MARK_WEIGHT},
	[CTL_STR] = {"STR", OUTPUT, 1, true, 0},
	[CTL_REC] = {"REC", INPUT, 1, true, 0},
	[CTL_CSYNC] = {"CSYNC", INPUT, 1, true, 0},
	[CTL_EOE] = {"EOE", INPUT, 1, true, 0},
	[CTL_UNDO] = {"UNDO", OUTPUT, 1, true, 0},
	[CTL_CALL] = {"CALL", INPUT, 1, true, MARK_WEIGHT},
	[CTL_HUP] = {"HUP", INPUT, 0, true, MARK_WEIGHT},
	[CTL_CBREAK] = {"CBREAK", BOTH, 0, true, MARK_WEIGHT},
	[CTL_SUB] = {"SUB", INPUT, 0, true, MARK_WEIGHT},
	[CTL_SUBI] = {"SUBI", INPUT, 0, true, MARK_WEIGHT},
	[CTL_PTY] = {"PTY", OUTPUT, 1, true, 0},
	[CTL_CHANGE] = {"CHANGE", OUTPUT, 1, true, MARK_WEIGHT},
	[CTL_RER] = {"RER", OUTPUT, 4, false, 0},
	[CTL_CRD] = {"CRD", BOTH, 2, false, 0},
	[CTL_SIG] = {"SIG", BOTH, 3, false, 0},
};

static const char *const signal_names[SIGNAL_KINDS] = {
	[SIGNAL_COUNT] = "COUNT",
	[SIGNAL_RESYNC] = "RESYNC",
	[SIGNAL_ANSWER] = "ANSWER",
	[SIGNAL_FLUSH] = "FLUSH",
	[SIGNAL_RER] = "RER",
	[SIGNAL_SEEN] = "SEEN",
	[SIGNAL_DROP] = "DROP",
	[SIGNAL_QUIT_KEY] = "QUIT-KEY",
	[SIGNAL_INTERRUPT_KEYS] = "INTERRUPT-KEYS",
	[SIGNAL_FLOW_KEYS] = "FLOW-KEYS",
	[SIGNAL_STOP] = "STOP",
	[SIGNAL_MODEM] = "MODEM",
	[SIGNAL_SIZE] = "SIZE",
	[SIGNAL_QUIT] = "QUIT",
	[SIGNAL_ATTENTION] = "ATTENTION",
	[SIGNAL_STUCK] = "STUCK",
	[SIGNAL_CREDIT] = "CRD",
	[SIGNAL_PURGE] = "PURGE",
	[SIGNAL_FORMAT] = "FORMAT",
	[SIGNAL_DONE] = "DONE",
	[SIGNAL_WATCH] = "WATCH",
};

const struct control_info *control_info(uint8_t code)
{
	return &controls[code];
}

const char *control_signal_name(uint32_t kind)
{
	return kind < SIGNAL_KINDS ? signal_names[kind] : NULL;
}

uint8_t *control_put_number(uint8_t *p, uint32_t value)
{
	for (; value >= FINAL; value = (value - FINAL) / RADIX)
		*p++ = CONTROL_LIMIT + FINAL + (value - FINAL) % RADIX;
	*p++ = CONTROL_LIMIT + value;
	return p;
}

uint8_t *control_put(uint8_t *p, enum control code, const uint32_t *args)
{
	*p++ = code;
	for (int i = 0; args != NULL && i < controls[code].args; i++)
		p = control_put_number(p, args[i]);
	return p;
}

int control_read_number(struct number_reader *reader, uint8_t c)
{
	unsigned digit = c - CONTROL_LIMIT;

	if (reader->scale == 0)
		reader->scale = 1;
	reader->value += digit * reader->scale;
	reader->scale *= RADIX;
	if (reader->value > UINT32_MAX)
		return -1;
	return digit < FINAL;
}
