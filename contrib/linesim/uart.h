/*
 * The receiver of a simulated UART, which sees the line a bit at a time. It begins a byte at any
 * low bit, so a hit on a start or stop bit puts it out of step: it then makes bytes of the wrong
 * bits until it chances on a true start bit, and may lose or gain a byte on the way.
 */
#ifndef CONTRIB_LINESIM_UART_H
#define CONTRIB_LINESIM_UART_H

#include <stddef.h>
#include <stdint.h>

#define UART_BITS 10     /* a start bit, 8 data bits and a stop bit */
#define UART_IDLE 0x3ffU /* a byte's time of silence */

/* All zeros waits for a start bit. */
struct uart {
	unsigned taken; /* bits of the present byte, with its start bit */
	uint8_t byte;
};

/* The bits that a byte is sent as, with the first one lowest. */
static inline unsigned uart_frame(uint8_t byte)
{
	return 1U << (UART_BITS - 1) | (unsigned)byte << 1;
}

/* Takes UART_BITS bits. Writes the bytes that they complete, and returns how many: 2 at most. */
size_t uart_receive(struct uart *uart, unsigned bits, uint8_t *out);

#endif
