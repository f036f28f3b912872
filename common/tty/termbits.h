/* The kernel's termios2, which allows any baud rate. It conflicts with <termios.h>. */
#ifndef COMMON_TTY_TERMBITS_H
#define COMMON_TTY_TERMBITS_H

#include <asm/termbits.h>
#include <sys/ioctl.h>
/* musl's <sys/ioctl.h> lacks TCGETS2. The kernel's header must come second, to add it. */
#include <asm/ioctls.h>

/* PowerPC has no termios2, because its termios already has the speed fields. */
#ifndef TCGETS2
#define termios2 termios
#define TCGETS2 TCGETS
#define TCSETS2 TCSETS
#endif

#endif
