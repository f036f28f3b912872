#include "common/mux/change.h"

#include <sys/param.h>

#define KIND_BITS 4

/* How a format is packed, from the lowest bits up. Each field is stored less its `least`. */
static const struct {
	unsigned width, least, most;
} fields[FORMAT_FIELDS] = {
	[CHANGE_BAUD] = {25, 0, CHANGE_VALUE_MAX},
	[CHANGE_BITS] = {2, 5, 8},
	[CHANGE_PARITY] = {2, 0, 2},
	[CHANGE_STOP_BITS] = {1, 1, 2},
	[CHANGE_FLOW] = {2, 0, 2},
};

uint32_t change_encode(struct change change)
{
	return change.value << KIND_BITS | change.kind;
}

struct change change_decode(uint32_t number)
{
	return (struct change){number & ((1u << KIND_BITS) - 1), number >> KIND_BITS};
}

bool format_valid(enum change_kind field, uint32_t value)
{
	return value >= fields[field].least && value <= fields[field].most &&
	       (field != CHANGE_BAUD || value != 0);
}

uint32_t format_encode(const struct format *format)
{
	uint32_t number = 0;

	for (int i = FORMAT_FIELDS - 1; i >= 0; i--)
		number = number << fields[i].width |
			 MIN(format->field[i] - fields[i].least, (1u << fields[i].width) - 1);
	return number;
}

struct format format_decode(uint32_t number)
{
	struct format format;

	for (int i = 0; i < FORMAT_FIELDS; i++) {
		format.field[i] = (number & ((1u << fields[i].width) - 1)) + fields[i].least;
		number >>= fields[i].width;
	}
	return format;
}
