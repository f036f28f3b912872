/* The kernel's own termios, which takes any speed. It can't be included beside <termios.h>. */
#ifndef COMMON_TTY_TERMBITS_H
#define COMMON_TTY_TERMBITS_H

#include <asm/termbits.h>
#include <sys/ioctl.h>

/* PowerPC has no second version, since its first has the speeds. */
#ifndef TCGETS2
#define termios2 termios
#define TCGETS2 TCGETS
#define TCSETS2 TCSETS
#endif

#endif
