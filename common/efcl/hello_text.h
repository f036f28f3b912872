/* The parts of an adaptive end's greeting that can be recognised without decoding it. */
#ifndef COMMON_EFCL_HELLO_TEXT_H
#define COMMON_EFCL_HELLO_TEXT_H

/* With the 8bit alphabet, a HELLO begins with HELLO_TAG, the word and the version. */
#define HELLO_WORD "BCCTERM"
#define HELLO_TAG 0xc0
#define HELLO_VERSION 1
#define HELLO_TAIL 27 /* bytes from the word to the delimiter; two are XOFF and XON */

/* Other alphabets hide a HELLO's text, so a label goes first: the word and one of these. */
#define HELLO_NO_XON ('X' | 0x80)
#define HELLO_7BIT '7'

#endif
