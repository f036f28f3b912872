bccterm(1) "bccterm"

# NAME

bccterm - a shell on another machine, over ssh or a serial line, that survives cuts

# SYNOPSIS

*bccterm* [_option_...] [_user_@]_host_ [*--* _command_...]++
*bccterm* [_option_...] _device_ [*--* _command_...]++
*bccterm* [_option_...] *--via* _line_ [*--* _command_...]

# DESCRIPTION

*bccterm* runs your login shell, or _command_, on a machine that has *chiod*(8).
It is a concentrator like *dccd*(8), whose one port is the terminal that it runs
in. So it echoes keys locally, and its link corrects errors and loses nothing in
an outage. Neither end needs a configuration file, a key or a running daemon.

_host_
	Starts *chiod --stdio* there through *ssh*(1), so _~/.ssh/config_, jump hosts,
	agents and password prompts work, and no other port is opened.

_device_
	Uses a serial line. An argument with a slash in it is a _device_. At the far end,
	run *chiod --stdio* on that line's terminal, or a *chiod* whose configuration
	lists the line. Until then it is a plain terminal; see *THE CONSOLE*.

*--via* _line_
	Uses the standard input and output of a shell command line, which must lead to
	*chiod --stdio* or to a serial line that has *chiod* on it.

_command_ is an argument vector. Unlike with *ssh*, no shell reads it, so a
pipeline needs *sh -c*. If standard input is a terminal, the command runs on a
PTY, and gets the terminal's size, its changes and *TERM*. Output reaches the
terminal unchanged, so scrollback and the mouse work. Otherwise the command runs
on pipes: every byte passes as it is, standard error stays apart, and each
direction ends by itself.

# EXAMPLES

```
bccterm ada@server
bccterm --ssh 'ssh -p 2222 -J gateway' server -- top
bccterm --via 'docker exec -i box chiod --stdio'
tar c . | bccterm /dev/ttyUSB0 -- tar x -C /tmp
bccterm -N -L 2345:localhost:2345 /dev/ttyUSB0
rsync -a -e 'bccterm --rsh' src/ server:dst/
rsync -a -e 'bccterm --rsh /dev/ttyUSB0' src/ board:dst/
```

# OPTIONS

*-b*, *--baud* _baud_
	The line's speed. The default is 115200 for a _device_. Otherwise the link
	finds the rate by itself, and this sets a limit for both ends.

*-L* [_address_:]_port_:_host_:_port_
	Listen on this machine, and have the far one connect to _host_. See *FORWARDED
	PORTS*.

*-R* [_address_:]_port_:_host_:_port_
	Listen on the far machine, and connect to _host_ from this one.

*-N*, *--no-command*
	Only forward ports, until interrupted.

*-t*, *--tty*; *-T*, *--no-tty*
	Use a PTY, or pipes, whatever standard input is. A PTY has no end of input.

*-e*, *--escape* _key_
	The escape key: a character, *^*_X_ or *none*. The default is *^]*.

*-l*, *--login* _user_
	The user at _host_.

*-o*, *--option* _name_=_value_
	A setting of *link* in *dccd.conf*(5), such as *compress=true*, *alphabet=7bit*
	or *record=*_file_. If both ends need the setting, also give it to *chiod --stdio*
	with *-o*; for a _host_, put that in *--chiod*. Compression is on by default only
	if the link has a speed.

*--log* _file_
	Append what the console of a _device_ prints to _file_, with the time of each
	row. Only the first *bccterm* on the _device_ can choose this.

*--console*
	Use a _device_ as a console though the link has a key. The key protects
	nothing that is shown or typed while *bccterm* is a plain terminal.

*--no-console*
	Use a _device_ only as a link. *bccterm* then calls the far end, and shows
	nothing else that comes. This is the default with a key.

*--ssh* _line_
	The shell command line that runs *ssh*, with any options. The default is *ssh*.

*--chiod* _line_
	The shell command line that runs *chiod* at _host_, before *--stdio*. By default
	it is looked for on the *PATH* and in _/usr/local/sbin_, _/usr/sbin_ and _/sbin_.

*--keep* _seconds_
	How long both ends wait for a link that has been lost. The default is three days,
	or 600 for a command on pipes.

*--wait* _seconds_
	How long to wait for *chiod* at first; 0 is for ever. The default is 0 with a
	terminal or a _host_, and otherwise 30.

*--name* _name_
	The concentrator's name, which a configured *chiod* matches in *lines* and
	*allow*. The default is *bccterm*. Its ports are *tty0*, *tty1* and so on.

*--rsh*
	Take the arguments that *rsync*(1) and *git*(1) give to *ssh*: a host, and then
	words that are joined and run by *sh -c* on pipes. After a _device_ or *--via*,
	the host is ignored.

*-v*, *--verbose*
	Show the link's log.

*-h*, *--help*; *-V*, *--version*
	Print a summary or the version.

# THE ESCAPE KEY

On a terminal, type the escape key and then one of these. Any other key is sent,
after the escape key itself.

*.* or *q*
	Hang up and quit.

*s*
	Show the link's status.

*b*
	Send BREAK, which by default interrupts the program on a PTY. If *chiod* is silent
	on a _device_, it is a real BREAK, and the next key follows it, as for SysRq.

*z* or *^Z*
	Suspend *bccterm*. The link and its forwarded ports go on meanwhile.

*X*
	Make the far *chiod --stdio* exit, which ends all its calls.

*?* or *h*
	List these keys.

The escape key
	Send it once.

When *bccterm* exits, is suspended or gets a fatal signal other than *SIGKILL*,
it puts the terminal's modes back. It also turns off what the far program left
on, such as the alternate screen and mouse reports, and turns those on again
when it is continued. It doesn't redraw the screen; most programs do at *^L*.

# OUTAGES

When the far end has left something unanswered for two seconds, or the link has
been silent for ten, *bccterm* says so on the row below the cursor, and erases
that when the link is back. If that row may be in use, as in a full-screen
program, it says so in the window's title instead. Without a terminal it prints
a line on standard error.

If *ssh* or the *--via* command ends, or stays silent for ten seconds, *bccterm*
runs it again, for as long as *--keep* says. The same call then goes on, and
nothing that was typed, printed or forwarded is lost. If *ssh* needs a password
again, it is lent the terminal to ask; *^C* at its prompt quits.

Meanwhile the far *chiod* waits, and its programs stop when their output has
filled the buffers. Only the same user can resume it, with a secret that is kept
in this *bccterm*'s memory. So a session can't be picked up by a new *bccterm*;
use *tmux*(1) for that. If you quit during an outage, the far end hangs up when
*--keep* runs out.

A far *chiod* whose standard input is a terminal, as with *docker exec -t*, ends
with that terminal and can't be resumed. So does one on a system that kills a
user's processes at logout. Forwarding of the agent and of X11 lasts only as long
as the first *ssh*.

# FORWARDED PORTS

A port is listened on at the loopback addresses, unless an _address_ is given;
*\** or an empty one means all. An IPv6 address goes in brackets. The command
starts once every port is ready, and a port that is in use is an error.

Each connection has its own flow control and an equal share of the link, and
typing goes ahead of them all. A half-close or a reset is passed on. Each end
carries up to 256 connections that it has accepted, and more wait their turn.
After the command has exited, *bccterm* waits for those that are still open.

# THE CONSOLE

A _device_ stays the far machine's console. While no *chiod* is heard there,
*bccterm* on a terminal is a plain serial terminal, for the boot loader and the
login prompt. When *chiod* starts, the same window gets its shell or _command_.

While the link is up, what the far kernel prints is shown in the oldest window.
When *chiod* stops, or falls silent and something else prints, every window is a
plain terminal again. One that had a shell gets a new one from the next *chiod*.

*bccterm* sends nothing of its own unless it has just heard *chiod*. Without a
terminal it neither shows the console nor types at it. A half-duplex or classic
link has no console. _console.md_ in the documentation has the details.

# SHARING A DEVICE

Up to 100 *bccterm*s of one user can use a _device_ at once, each with its own
command and ports, and can leave in any order. The first one's *-b*, *-o* and
*--name* apply to all, and a different *-b* is refused. A background process
holds the device until the last has left.

# A CONFIGURED CHIOD

A *chiod* that has a configuration file runs no command and forwards no port
unless its *allow* says so; see *chiod.conf*(5). Without that, *bccterm* gets
what the matching entry of *lines* gives, such as a login. If a _command_ was
given it fails instead, so that the command's input isn't typed at that login.

# LIMITS

A _command_ and the forwarded ports' addresses may have 128 KiB in all. The
terminal has the buffers of a port, and the console's text and local echo have
the limits in *dccd*(8). Forwarded connections have those in *chiod*(8), at both
ends.

# EXIT STATUS

The command's status, or 128 plus the number of the signal that killed it. 127 if
it couldn't be run. 255 for a failure of *bccterm* itself, or after the escape
key's quit. Quitting a plain terminal that had no _command_ gives 0.

# SEE ALSO

*chiod*(8), *chiod.conf*(5), *dccd*(8), *dccd.conf*(5), *ssh*(1)
