chiod(8) "bccterm"

# NAME

chiod - the host's end of the BCC Terminal System

# SYNOPSIS

*chiod* [*-c* _file_] [*-n*] [*-v*]++
*chiod --stdio* [*-b* _baud_] [*-o* _name_=_value_]... [*-v*]

# DESCRIPTION

*chiod* keeps a link to each concentrator, *dccd*(8), and knows each of its
ports as a _line_ named _concentrator_/_port_. It buffers every line in both
directions, and gives it to one program: a client of its socket, a command that
it starts for each _call_ (each time that a terminal attaches), or whatever
opens a PTY that stands for the line. *chiod.conf*(5) says which, and
*chioctl*(1) shows the state of the links and lines.

It runs in the foreground and logs to standard error. It can run as any user who
has access to the paths in its configuration. To check that file and then start:

```
chiod -n -c chiod.conf && chiod -c chiod.conf
```

# OPTIONS

*-c*, *--config* _file_
	Read this file instead of _/etc/bccterm/chiod.conf_.

*-n*, *--check*
	Check the file and exit.

*-v*, *--verbose*
	Log in more detail.

*-h*, *--help*; *-V*, *--version*
	Print a summary or the version.

# STANDARD INPUT AND OUTPUT

With *--stdio*, *chiod* is the far end of *bccterm*(1). It serves one concentrator
on standard input and output, with no configuration file and no socket. The
concentrator may run any command and forward any port, as the user who ran
*chiod*. Commands start in its folder and with its environment, and the login
shell is *$SHELL* or else the account's.

On pipes, as under *ssh*(1), it serves one session. It does that in a background
process, which outlives the pipes for as long as *bccterm --keep* says. Its log
is discarded unless standard error is a file.

On a terminal, such as a board's console, it serves one *bccterm* after another.
It makes the terminal raw, and puts the modes back when it ends. That is at
*SIGTERM*, *SIGINT* or *SIGHUP*, at *bccterm*'s escape key and *X*, or when *^C* is
typed three times at a plain terminal while no link is up.

*-b*, *--baud* _baud_
	Send no faster than this, and set a terminal to this speed, with 8 bits and no
	parity. By default a UART keeps its speed, and otherwise the link finds the rate.

*-o*, *--option* _name_=_value_
	A setting of a link with *device* in *chiod.conf*(5).

# SIGNALS

*SIGHUP*
	Read the file again and reopen the logs. An invalid file changes nothing, and
	the log says why.

*SIGTERM*, *SIGINT*
	Tell the other end of each link, and exit within a second.

# EXIT STATUS

0 after a signal to end, or for a valid file with *-n*. 2 for a wrong command
line. 1 for any other failure.

# LIMITS

These are the limits of the running daemon; *chiod.conf*(5) has those of the
file. When something is refused, the message names the limit.

1024 concentrators
	Another takes the place of one that has stopped, or else of the one whose TCP
	link has been down for longest. One that has calls keeps its place for an hour.
	If none can go, the newcomer is refused, and both ends log why.

100000 lines, and 8192 of one concentrator
	Beyond either limit, a new port is ignored and that is logged. Beyond the first,
	a client's request for a new line also fails. A line with no port counts while
	it has an owner, a spectator, a *pty* or unsent output. That output is
	discarded, with a message, when the concentrator proves to have no such port.

128 unfinished handshakes on a listener, of 10 seconds each
	The oldest is closed when another connection arrives, or when descriptors run
	out.

16384 clients
	Another is sent an error and disconnected.

1024 bytes in a request, 254 in a *dcc* order, and 1048576 in a payload
	A longer one fails, and the connection goes on.

512 commands on pipes, listeners and unfinished connections for a concentrator
	Another request fails.

128 of a concentrator's ports with a command of its choice, of 128 KiB each
	Another request fails, as does a longer command.

256 forwarded connections that each end of a link has accepted
	More wait to be accepted. A command on pipes counts as two of the
	concentrator's. Each buffers 64 KiB to send and 128 KiB that has arrived, and a
	fast one may have more, as a line's input may.

32 lookups of names at once, of 12 seconds each
	More wait their turn, within that time.

1 MiB of an adaptive link's stream in flight each way
	The sender waits for a report, and the receiver ignores a block that is further
	ahead. What arrives beyond a gap is kept, in up to 2 MiB of memory.

64 unanswered orders for a concentrator
	Another fails.

1 MiB of answers and orders that a concentrator has not taken
	Its session is ended.

256 KiB of replies that a client has not read, or 64 KiB for a Telnet client
	*chiod* stops reading its requests.

4 MiB of events that a client has not read, or 1 MiB as a spectator
	It is disconnected, with a message in the log.

32 KiB of a line's output
	*chiod* stops reading from a command or PTY. A client is told that the buffer is
	full, and is told to go on when 8 KiB is left. If it writes 96 KiB beyond the
	limit, *chiod* stops reading its requests. For a terminal that keeps up with a
	fast stream, a PTY is read up to 512 KiB ahead, unless its link already has
	16 MiB to send.

A line's input: 64 KiB for a command, PTY or Telnet, or a client's *input-buffer*
	The concentrator holds the rest, and sends all of it when the call ends. A
	program that reads more than 32 KiB in each round trip may have up to 1 MiB, so
	that a long path stays full, and all of a link's lines 16 MiB more in total.

32 MiB of input beyond those buffers, on one concentrator's lines
	More is lost, with a message.

1 GiB buffered in all
	Clients' writes fail. Other traffic goes on, within the limits above.

Descriptors and PTYs
	*chiod* raises its soft limit on descriptors to the hard one. When either runs
	out it logs that, and calls go on. New clients and *pty* lines wait, and a
	terminal whose command can't start shows a message. Clients, Telnet clients,
	forwarded ports and commands on pipes may not use the last sixteenth of the
	descriptors, so that calls' commands can still start.

20 messages of one kind in 10 seconds
	The rest are left out of the log, and the next one shown says how many. The same
	refusal of the same address is logged once in 10 minutes, or after a reload.
	Messages about reloads, and those that *-v* adds, are not limited.

# SYSTEMD

*chiod.service*
	Runs *chiod* as the user *chiod*, a member of *dialout*. *systemctl status*
	shows the links, lines and calls. It is restarted if it fails, or stalls for 30
	seconds. *systemctl reload* fails if the file is invalid.

*chiod.socket*
	Optional. It starts *chiod* at the first connection to the socket, and holds
	new connections during a restart. The unit's settings then apply in place of
	*socket*, *socket_owner*, *socket_group* and *socket_mode*. Stop *chiod* before
	starting it.

*chiod-getty@*_line_*.path*
	Gives logins on a line, whose name is written as by *systemd-escape*(1).

## Logins

A login runs outside the sandbox, from *agetty*(8) on a *pty* line. It has local
echo if the link is slow.
When the call ends the login is hung up, and the next call gets a new PTY and a
new prompt. For logins on _lab/tty1_, add this to *lines*:

```
{ match = "lab/tty1"; pty = "/run/chiod/getty/%c/%p"; watchers = ["root"]; }
```

Without *watchers*, anyone who can use the socket could watch the session. Then:

```
systemctl reload chiod
systemctl enable --now chiod-getty@lab-tty1.path
```

*TERM* is the port's *term*, or *vt220* if it has none. A drop-in for
*chiod-getty@lab-tty1.service* can set another with *Environment=*.
The unit for _local/tty0_ is always started, and does
nothing once that line's entry is removed.

## The sandbox

*chiod* can write only in _/run/chiod_, _/var/log/chiod_, _/run/lock_ and a
private _/tmp_. It can't see home folders, gain privileges or open block devices,
and can open a character device only if the file's mode allows
that. A line's *command* is confined in the same way,
and can't have another *user*. If a program needs more, run it as a service of
its own that uses the socket or a *pty*.

*systemctl edit* widens the sandbox: *ReadWritePaths=* for another folder.

# FILES

_/etc/bccterm/chiod.conf_
	The configuration.

_/etc/bccterm/keys/_
	The concentrators' keys, for root and the group *chiod* only.

_/run/chiod/chiod.sock_
	The socket. _socket.md_ in the documentation gives its requests.

_/run/chiod/chiod.sock.symlinks_
	Lists the symlinks of *pty* lines. A *chiod* that is killed leaves them behind,
	and they may come to point at somebody else's PTY. The next *chiod* with this
	socket removes those that nobody has replaced.

_/var/log/chiod/_
	The place for lines' logs.

# SEE ALSO

*bccterm*(1), *chiod.conf*(5), *chioctl*(1), *libchio*(3), *dccd*(8)
