chiod.conf(5) "bccterm"

# NAME

chiod.conf - the host's socket, links and lines

# DESCRIPTION

This file tells *chiod*(8) where concentrators connect, and which program serves
each _line_. A line is a concentrator's port as the host sees it, and is named
_concentrator_/_port_. The file lists no ports: *chiod* learns them from each
concentrator.

*chiod* reads _/etc/bccterm/chiod.conf_ when it starts and at each SIGHUP.
*chiod -n* checks the file and exits. *dccd.conf*(5) describes the syntax, the
kinds of value and how errors are reported.

# EXAMPLE

```
socket_group = "dialout";

links = (
  { listen = "0.0.0.0:1974"; key_dir = "keys"; },
  { device = "/dev/ttyS0"; baud = 115200; }
);

lines = (
  { match = "lab/tty0"; command = ["/usr/bin/top", "-d", "5"]; },
  { match = "lab/router"; pty = "/run/chiod/router"; group = "dialout"; },
  { match = "*"; log = "/var/log/chiod/%c.%p.log"; watchers = ["@adm"]; }
);
```

# SETTINGS

*socket* = _path_
	The socket for programs and *chioctl*(1). Its folder is made if it is missing.
	The default is _/run/chiod/chiod.sock_.

*socket_owner* = _user_, *socket_group* = _group_, *socket_mode* = _mode_
	Who may connect to it. The defaults are those of *owner*, *group* and *mode* in
	*dccd.conf*(5).

*operators* = _roster_
	Who may control a concentrator from the host, such as by changing or hanging up
	its ports, whoever owns their lines; and who may take a line from its owner.

*terminals* = _path_
	A file of terminal types, which adds to those that are built in. See
	*bccterm-terminals*(5).

*links* = ( { ... }, ... )
	See *LINKS*.

*lines* = ( { ... }, ... )
	See *LINES*.

*allow* = ( { ... }, ... )
	See *ALLOW*.

A _roster_ lists users and groups, as in ["ada", "@dialout"]. Where none is
given, anyone who can connect to the socket is allowed. Where one is given, root
too must be in it.

# LINKS

A link has either *listen* or *device*.

*listen* = _address_
	Where to accept concentrators, as "_host_:_port_" or "[_IPv6_]:_port_". Many
	can share one address. If the address isn't up yet, as before DHCP has answered,
	*chiod* warns and goes on, and accepts connections there once it is. A name is
	looked up in the background, and tried every 2 seconds until it can be listened
	on. A numeric address or "localhost" that is in use fails the start or the reload.

*key_dir* = _path_
	The folder of keys. A concentrator's key is the file _name_.key, which is read
	each time it connects and at each reload, and is refused if other users can read
	it. *listen* needs it, unless the link is *insecure*. With *device* it is
	optional, and the concentrator must then have *key_file*. A concentrator whose
	name has a key here can't connect over a link that has no *key_dir*.

*device*, *flow*, *duplex*, *rs485*, *alphabet*, *insecure*, *profile*, *baud*, *compress*, *fec*, *record*
	As in *dccd.conf*(5). With *listen*, each concentrator is recorded in a file of
	its own, whose path is *record* followed by a dot and the concentrator's name.

*idle_duty_cycle* = _percent_
	With *duplex* = "half": the most of the time that the link may be on the air
	while it is idle or down, from 0.01 to 100. Without it, an idle link at 9600 baud
	uses about 3%. Keys still leave at once, but output that no key has asked for
	can wait until the host's next turn: 64 byte times divided by this share, which
	is 7 seconds at 9600 baud and 1%. Data isn't limited. Nor is the time counted
	in which a radio holds bytes while it keys up, so allow for that.

# LINES

The first entry that matches a line applies, and no other. A line with neither
*command* nor *pty*, or with no entry, is for programs on the socket.

*match* = _glob_
	Required. It is matched against _concentrator_/_port_ as in *glob*(7), except
	that wildcards also match the slash: "\*" matches every line.

*log* = _pattern_
	The line's log file, which may not be a symlink. See *LOGS*.

*console* = "auto" | "on" | "off"
	Whether the port is a machine's console. That decides whether the log and
	spectators get the line's input or its output. See *LOGS*.

*watchers* = _roster_
	Who may watch the line. The default is its *owners*.

*owners* = _roster_
	Who may own the line through the socket. Not with *command* or *pty*.

*local_echo* = "on" | "cautious" | "cooked" | "off"
	With *command* or *pty*: whether the concentrator may show keys before the
	program has echoed them. With "cautious", a program that does its own echoing
	must be seen to on every line, even at a prompt where it has before. With
	"cooked", keys are shown only while the kernel echoes them. The default is
	"on". _commands.md_ has the rules, and what each value means for secrets.

*discipline* = "none" | "multics" | "cpv"
	How keys become lines, and output what the terminal can print. The default is
	"none": bytes pass unaltered.

*terminal* = _type_
	The terminal's type, for the discipline. The default is "ascii".

*options* = [ "_key_=_value_", ... ]
	The discipline's other settings, such as "width=72". They are listed in
	_disciplines.md_. One works with no discipline too: "idle=_seconds_" hangs up a
	call that has had no input or output for that long.

A _pattern_ is a path in which *%c* stands for the concentrator, *%p* for the
port and *%%* for a percent sign. Each line needs a file of its own. So the
pattern must have *%c* if *match* has a wildcard before its slash, and *%p* if
it has one after. If *match* has a wildcard and no slash, the pattern needs
both.

## Lines that run a command

*command* = [ _program_, _argument_, ... ]
	Started for each call, on a terminal of its own. No shell reads it. A _program_
	with a slash in it is a path.

*user* = _user_
	Whom it runs as. For a user other than its own, *chiod* must run as root.

*env* = [ "_NAME_=_value_", ... ]
	Variables for its environment.

*directory* = _path_
	Its working directory.

## Lines that are a PTY at the host

*pty* = _pattern_
	A symlink to a PTY that stands for the line, for programs that expect a serial
	device. Not with *command*. If *match* has no wildcard, the PTY is always there.
	Otherwise it is there while the line has a port or a spectator, or a program has
	it open; unsent output goes with it. A reload puts back a symlink that is missing.

*owner* = _user_, *group* = _group_, *mode* = _mode_
	Who may open it. The defaults are as in *dccd.conf*(5), so with none of these
	only *chiod*'s own user may. *socket_group* doesn't apply to it.

*follow* = _boolean_
	With *pty*: the serial device takes the speed that a program sets on the PTY.
	By default that speed is ignored.

*rfc2217* = "_address_:_port_"
	Serves the line by Telnet, with the COM port option of RFC 2217, to one client
	at a time. *match* must name one line. Not with *command*, *pty* or a
	discipline. *owners* and *watchers* don't apply to such a client. If the
	address is in use, that is logged and it is tried every second. _flashing.md_
	in the documentation has the details.

*insecure* = _boolean_
	Allows an *rfc2217* address other than *localhost* or a loopback address.
	Whoever can reach it can then use the line, in the clear.

# ALLOW

*bccterm*(1) can ask the host to run a command and to forward TCP ports. By
default all of that is denied, and it gets what its entry of *lines* gives. The
first entry of *allow* that matches a concentrator says what that one may do:

```
allow = ({ concentrator = "desk"; run = true; connect = ["localhost:2345"]; });
```

*concentrator* = _glob_
	The concentrator's name. Only a link with keys proves a name.

*run* = true | false
	It may run any command, or a login shell, with no password. On a PTY that takes
	the place of the line's program, and keeps only the entry's *log*, *local_echo*
	and *watchers*. A command on pipes has no line, and so no log of its traffic.

*user* = _user_
	Who runs those commands. The default is *chiod*'s own user, who can read every
	key. Another user needs *chiod* to run as root.

*connect* = ["_host_:_port_", ...]
	Where it may have the host connect, for *-L*. Either part may be *\**. A host is
	compared as it is written, so "localhost" doesn't allow "127.0.0.1".

*listen* = ["_host_:_port_", ...]
	Where it may have the host listen, for *-R*, in the same form. *bccterm* asks for
	"localhost" unless it is given an address. Here *\** allows every interface.

If a reload takes anything away from a concentrator that has used its entry, that
concentrator's session is ended. A reload also disconnects one that is allowed
anything, if its name now has a key and its link has no *key_dir*.

# LOGS

A log is appended to, with mode 0640, whether or not a program owns the line. Each
row has the time in UTC, then "|" and text or "\*" and an event. What wouldn't
print is escaped as in C.

```
2026-03-01T09:30:00.120Z * call
2026-03-01T09:30:00.371Z | name? Ada
```

To rotate a log, move it and reload: *chiod* then creates a new file. A write
that fails stops the log, with a message, until the next reload.

A log gets only one direction of its line, since passwords travel in the other.
For a terminal (*console* = "off") that is the output, with whatever was echoed.
For a machine's console ("on") it is the input.

With "auto", the default, a line counts as a terminal if its port is a PTY or
has a *term*, or if the line has a *command* or a *discipline*. For any other
device, *chiod* decides in each call and logs its decision. Until then it holds
back the last 4096 bytes of text. Whichever of these happens first decides:

- It is a terminal if input comes while the host echoes: a socket program is
  waiting with echo on, or the *pty* is in canonical mode or is a session's
  terminal.
- It is a console if it sends a line feed, which a keyboard does not, while the
  line has no program or only a pass-through program. That is a socket program
  with *wake=any*, such as *chioctl attach* and *send*, or a *pty* in raw mode,
  as minicom sets it.

What a pass-through program sends to such a device is never logged. What the
device sends is logged only while the line has no program or a console client,
since any other program may be asking a person for a password. The log notes each
gap, and spectators get no more than the log does.

*chioctl attach* and *rfc2217* clients are console clients. Any other
pass-through program counts as one once it has sent what a keyboard's Enter does,
a carriage return with no line feed, and until it sends anything but single keys
and rows that end so. A socket program that has *echo=off* and break characters,
as in *chio_read_password*(3), never counts.

So set *console* = "on" to log all that a machine prints, whoever has the line.
Set *console* = "off" or *term* for a terminal whose Enter key sends a line
feed. Without that, its password can be logged if it is asked for through a
console client, or by a raw-mode program whose prompt ends in a carriage return
and no line feed. Neither can be told from a command typed to a machine.

# RELOADING

A reload that fails changes nothing, and no reload can change *socket*. A
changed *command* applies the next time that it starts. Calls go on and lose
nothing, except in these cases:

- A concentrator's calls end if its key or its link is removed, or if the link's
  *profile*, *baud*, *compress*, *fec*, *duplex*, *alphabet*, *idle_duty_cycle* or
  address changes. Changing the address to a
  wildcard with the same port does not end them. On a serial link they also end
  if a key is added or changed.
- A line's program is ended if the line changes between *command*, *pty* and
  neither, or gets a different *pty*.
- A client is disconnected if a roster no longer allows it.

# LIMITS

There may be 256 entries in *links* and 16384 in *lines*, and 1024 in a command,
an environment or a roster. The socket's whole path may be 107 bytes long.
*chiod*(8) has the limits of the running daemon.

# SEE ALSO

*chiod*(8), *dccd.conf*(5), *bccterm-terminals*(5), *chioctl*(1), *linkdump*(1)
