chioctl(1)

# NAME

chioctl - inspect and use the lines of the BCC Terminal System

# SYNOPSIS

*chioctl* [_option_...] _command_ [_argument_...]

# DESCRIPTION

Use *chioctl* to see the state of the links and lines, to talk to a terminal or
a console, and to control a concentrator's ports:

```
chioctl status
chioctl attach lab/router
```

It talks to *chiod*(8) through its socket. A _line_ is a concentrator's port,
named _concentrator_/_port_, and a _glob_ matches such names. A _call_ lasts
from when a terminal attaches to the port until it leaves. Options may come
before or after the command; *--* ends them. _Seconds_ may be fractional.

*attach*, *send* and *read* own their line while they run, and fail if it has an
owner. No terminal need be attached: output waits for the next call.

Bytes from a peer that aren't printable are shown as *\\xNN* in listings and
messages, and by *read* and *watch* when standard output is a terminal. *attach*
passes every byte.

A listing that is too wide for the terminal comes in parts, each of which repeats
the first column. In a pipe or a file, a row is always one line.

# OPTIONS

*-s*, *--socket* _path_
	The socket. The default is *$CHIO_SOCKET*, else _/run/chiod/chiod.sock_.

*-j*, *--json*
	For *status*, *lines*, *top* and *ports*: print JSON. A listing is an array with an
	object for each row. It has every key that *chiod* sent (see _socket.md_ in
	the documentation), with numbers as numbers, and *yes* and *no* as booleans.
	Names are always strings.

*-t*, *--timeout* _seconds_
	For *send* and *read*: fail after this long. For *watch*: end after this
	long. For the others: wait this long for an answer, instead of ten seconds.

*-h*, *--help*; *-V*, *--version*
	Print a summary or the version.

# COMMANDS

*status*
	List the links: state, profile, ports, calls, round trip, data rate from and to
	the concentrator, damaged blocks, retransmissions, and for what arrives the
	estimated bit error rate (BER) and the bytes that error correction repaired.

*lines* [_glob_]
	List the lines: call, owner, which end echoes, queues, totals and idle time.

*top* [*-i* _seconds_] [*-c* _count_] [_glob_]
	Show both listings, with the calls that were last active first. *q* leaves.
	What doesn't fit the screen is left out.
	Updates follow one another without clearing the screen if there is no
	terminal, or with *-c* or *--json*. In JSON each is one line, an object with
	*links* and *lines*.

	*-i*, *--interval* _seconds_
		The time between updates; one second by default.

	*-c*, *--count* _count_
		End after this many.

*metrics*
	Print the listings in Prometheus's text format, as *bccterm_link_*\* with the
	label *link* and *bccterm_line_*\* with the label *line*.

*attach* [*-f*] [*-k* _key_] [*-R* _bytes_] [*-E*] [*-e* _key_] [*-l* _seconds_] _line_
	Copy standard input to the line's terminal, and what is typed there to
	standard output. Nothing is altered.

	If standard input is a terminal, it is made raw until *chioctl* ends or stops. A
	notice is printed when a call begins or ends. The escape key ends *attach*.

	If standard output is a terminal too, and the far end takes 20 ms or more to
	echo, keys are shown as they are typed. This local echo begins once a letter
	has been echoed at a prompt, so a password is not shown, and a wrong guess is
	taken off again. A far shell that copies its own prompt to ask for a secret
	can defeat that; see "Secrets" in _commands.md_.

	Otherwise there is no escape key. When standard input ends, *attach* waits
	until all of it has reached the terminal, if one is attached, and then until
	the line has been silent for a while. It also ends when the call does, with
	status 5 if some of what it sent was not known to have arrived.

	*-E*, *--no-local-echo*
		Show only what the far end sends.

	*-e*, *--escape* _key_
		A character, *^*_X_ or *none*. The default is *^]*.

	*-k*, *--command-key* _key_
		On a terminal, this key and then *b* makes a serial port send BREAK.
		Typed twice it is sent once, and before any other key both are sent.
		The default is Ctrl-backslash, or *none* with *-e none*.

	*-f*, *--force*
		Take the line even if a program or a Telnet client owns it. The owner
		is told who took it, and is disconnected; a *chioctl* then ends with
		status 3. You must be among both the *operators* and the line's
		*owners* in *chiod.conf*(5).

	*-R*, *--replay* _bytes_
		Start with up to this much of what a console printed last. The default
		is 4096, the most that is kept, if standard input is a terminal, and
		otherwise 0. You must be allowed to watch the line. On a terminal,
		escape sequences other than colours are left out of this text.

	*-l*, *--linger* _seconds_
		How long the line must be silent; one second by default. With *forever*,
		*attach* waits until the call ends.

*send* [*-bn*] _line_ [_text_...]
	Write the words, joined by spaces and followed by CR LF. With no words and
	no *-b*, write standard input as it is. *send* ends once *chiod* has taken
	everything, which it then delivers.

	*-b*, *--break*
		Have a serial port send BREAK first. For a line that has an owner,
		see *break*.

	*-n*, *--no-newline*
		Leave out the CR LF.

*read* [*-r*] [*-p* _prompt_] [*-P* | *-a* | *-c* _count_] _line_
	Read one line, with echo and erasing as in *libchio*(3), and print it with a
	newline. After a time-out or hang-up, print what had arrived, with none.

	*-p*, *--prompt* _prompt_
		Write this first.

	*-P*, *--password*
		Turn echo off before the prompt. An unfinished line isn't printed.

	*-c*, *--count* _count_
		Instead of a line, read exactly this many bytes, without echo.

	*-a*, *--all*
		Read without echo until the call ends.

	*-r*, *--raw*
		Escape nothing, even on a terminal.

*watch* [*-r*] [*-R* _bytes_] _line_
	Watch a line as a spectator, whoever owns it. This prints what the line's log
	would get: the output to a terminal, or what a machine's console prints. See
	*console* in *chiod.conf*(5). A spectator that falls too far behind is dropped:
	see *chiod*(8).

	*-R*, *--replay* _bytes_
		Begin with up to this much recent output; 4096 by default.

	*-r*, *--raw*
		Escape nothing, even on a terminal. Full-screen programs need this,
		and it lets the line's program control your terminal.

*filter* [*-T* _file_] *input*|*echo*|*output* [_key_=_value_...]
	Run a line discipline from standard input to standard output. No daemon is
	needed. *input* turns keys into the lines that a program would read, *echo*
	turns them into what the terminal would be sent, and *output* converts a
	program's output for the terminal.

	The keys are those of _disciplines.md_ in the documentation, and
	*discipline* is *multics* unless given. A line that is too long, or a byte
	with wrong parity, is left out with a message, and the status is then 1.

	*-T*, *--terminals* _file_
		More terminal types: see *bccterm-terminals*(5).

*keygen* _file_
	Make a key for a link: 64 random hexadecimal digits and a newline, with
	mode 0600. The file must not exist. No daemon is needed.

# RUNNING A CONCENTRATOR

These commands send an _order_ to a concentrator. They work whoever owns the
line, but only for the *operators* of *chiod.conf*(5). An order can name a
configured port, but never a device's path. A change lasts until *reset*, or
until *dccd*(8) restarts. A change made by *set* also ends when a reload changes
that port's entry. An order that timed out is still carried out if the link
recovers.

*ports* _concentrator_|_line_
	List the ports, or one. *present* says whether the device could be opened
	or the PTY made, and a *cps* of 0 means unpaced. The counters are calls,
	bytes in and out, characters with bad framing or parity, overruns, and
	BREAKs received. A device also has its format, and those of its modem lines
	*dtr*, *rts*, *cd*, *cts*, *dsr* and *ri* that are up. JSON adds the bytes
	queued at the concentrator, and *local_echo*.

*set* _line_ _key_=_value_...
	Change a port without ending its call. If any setting is wrong or the device
	can't do it, none changes. *cps*, *line_delay*, and for a device *baud*, *bits*, *parity*,
	*stop_bits* and *flow*, are as in *dccd.conf*(5); *cps=0* is unpaced.

	*dtr* and *rts* are *on* or *off*. Each is up unless an operator or the line's
	program has turned it off. A program's setting ends when it closes the line.
	With *flow=rtscts* the driver controls RTS.

*break* _line_
	Have a device send BREAK for a quarter of a second, ahead of queued output. What
	its driver had yet to send is discarded, so that BREAK reaches a console that is
	holding output back by flow control.

*hangup* _line_
	End the port's call. A PTY is closed and replaced. A device drops DTR and is
	closed for half a second.

*disable* _line_, *enable* _line_
	A disabled port has no PTY, and leaves its device free for other programs.

*reset* _concentrator_
	Put every port back as its file has it, and restart the link, so that each
	call ends and a new one begins.

# EXIT STATUS

[[ 0
:< Success.
|  1
:  Any failure not listed here.
|  2
:  The command line is wrong.
|  3
:  *chiod* can't be reached, or closed the connection.
|  4
:  The time-out passed.
|  5
:  The call ended too soon.
|  6
:  There is no such line, or for an order its concentrator isn't connected.
|  7
:  The line has an owner.
|  8
:  This user may not use the socket or the line.

# EXAMPLES

Ask a question, and wait a minute for the answer:

```
name=$(chioctl read -t 60 -p 'name? ' lab/tty1)
```

Give a router a command, and keep its answer:

```
printf 'show version\\r' | chioctl attach -l 3 lab/router >version.txt
```

Restart a board that has its reset pin on DTR:

```
chioctl set lab/board dtr=off; sleep 0.1; chioctl set lab/board dtr=on
```

Name the lines that have a call:

```
chioctl lines --json | jq -r '.[] | select(.call) | .line'
```

# SEE ALSO

*libchio*(3), *chiod.conf*(5), *chiod*(8), *dccd*(8)
