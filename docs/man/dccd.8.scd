dccd(8) "bccterm"

# NAME

dccd - the concentrator of the BCC Terminal System

# SYNOPSIS

*dccd* [*-c* _file_] [*-n*] [*-v*]

# DESCRIPTION

*dccd* gives terminals their _ports_, and carries them all to *chiod*(8) over one
link, TCP or serial. It echoes what is typed whenever the host allows that, so
typing doesn't wait for the link.

A port is a serial device, or a PTY for a program such as *screen*(1) to open. A
_call_ lasts from when a terminal attaches until it leaves. If the link fails,
*dccd* keeps trying it, and calls go on with nothing lost unless either daemon
has restarted. *dccd.conf*(5) names the link and the ports.

*dccd* runs in the foreground and logs to standard error. It can run as any user
who has access to the paths in its configuration. To start it and use the port
_tty0_:

```
dccd -c dccd.conf &
screen /run/dccd/tty0
```

# OPTIONS

*-c*, *--config* _file_
	Read this file instead of _/etc/bccterm/dccd.conf_.

*-n*, *--check*
	Check the file and exit.

*-v*, *--verbose*
	Log in more detail.

*-h*, *--help*; *-V*, *--version*
	Print a summary or the version.

# SIGNALS

*SIGHUP*
	Read the file again. An invalid file changes nothing, and the log says why.

*SIGTERM*, *SIGINT*
	Tell the host, and exit within a second.

# EXIT STATUS

0 after a signal to end, or for a valid file with *-n*. 2 for a wrong command
line. 1 for any other failure.

# LIMITS

These are the limits of the running daemon. *dccd.conf*(5) has those of the
file, among them the number of ports.

64 KiB of a port's output
	The host holds the rest. A port with *cps* buffers four seconds' worth if that
	is less, but at least 256 bytes. A terminal that reads more than 32 KiB in each
	round trip may have up to 1 MiB, and all of a link's ports 16 MiB more in total.

64 KiB of a port's input
	The terminal is no longer read. A device with no flow control then overruns,
	which is reported to the host. If 256 KiB of input from earlier calls is still
	unsent, a new call waits.

Screens of 256 rows by 512 columns, and 8388608 cells for all the ports
	Local echo on a display keeps a copy of its screen, at 20 bytes a cell. A larger
	screen gets no local echo. Nor does one that would pass the total, which is
	logged. Output that is very costly to follow, such as a flood of clearing a
	coloured screen, stops local echo until the cursor's row is known again.

1 MiB of a console's text that its PTY has not taken
	The oldest is dropped. *console_log* still has it.

1 MiB of an adaptive link's stream in flight each way
	This is as in *chiod*(8).

1 MiB of answers that the host has not taken
	The session is ended, and every call begins again.

12 seconds to look up a name, and 5 to connect to each of its first 16 addresses
	After that, the next address is tried. The handshake has the same time limit as
	in *chiod*(8).

8 calls that a device's driver has not answered
	Each keeps a thread. Until some return, or the adapter is plugged in again, the
	device is neither opened nor sent a BREAK.

Descriptors and PTYs
	*dccd* raises its soft limit on descriptors to the hard one. When either runs
	out, calls go on. A port that can't be made is logged, and tried again until it
	can.

Repeated messages
	They are limited as in *chiod*(8).

# SYSTEMD

*dccd.service*
	Runs *dccd* as the user *dccd*, a member of *dialout*. *systemctl status*
	shows the link, ports and calls. It is restarted if it fails, or stalls for 30
	seconds. *systemctl reload* fails if the file is invalid.

	It can write only in _/run/dccd_, _/var/log/dccd_, _/run/lock_ and a private
	_/tmp_. It can't see home folders, gain privileges or open block devices, and can
	open a character device only if the file's mode allows that. *systemctl edit*
	can add another folder, with *ReadWritePaths=*.

*bccterm-setup.service*
	Runs before either daemon starts, and makes their accounts if they are missing.
	As long as _dccd.conf_ names "local.key", it makes that key if it is missing,
	and gives a *chiod* on this machine its copy, _keys/local.key_. To replace the
	key, remove both files and restart *dccd*.

# FILES

_/etc/bccterm/dccd.conf_
	The configuration.

_/etc/bccterm/local.key_
	The loopback link's key, for root and the group *dccd* only.

_/run/dccd/_
	A symlink for each PTY port.

_/var/log/dccd/_
	The place for a link's *record*.

# NOTES

Terminal programs discard any input that is waiting when they start. So at the
start of a call, *dccd* holds a PTY's output until the program has flushed its
input or sent a key, or for a quarter of a second.

A program that closes a port and opens it again within microseconds, during
heavy output, may read a little of the previous call's output.

# SEE ALSO

*dccd.conf*(5), *chiod*(8), *chioctl*(1)
