#include "contrib/linesim/uart.h"

size_t uart_receive(struct uart *uart, unsigned bits, uint8_t *out)
{
	size_t len = 0;

	for (int i = 0; i < UART_BITS; i++, bits >>= 1) {
		if (uart->taken == UART_BITS - 1) {
			/* As a 16550 does, it takes a low stop bit for the next start bit. */
			out[len++] = uart->byte;
			uart->taken = 0;
		}
		if (uart->taken > 0)
			uart->byte = (uint8_t)(uart->byte >> 1 | (bits & 1) << 7);
		if (uart->taken > 0 || (bits & 1) == 0)
			uart->taken++;
	}
	return len;
}
