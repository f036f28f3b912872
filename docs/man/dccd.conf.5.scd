dccd.conf(5) "bccterm"

# NAME

dccd.conf - a concentrator's name, link and ports

# DESCRIPTION

This file gives a concentrator its name, its link to the host, and the _ports_
that terminals attach to.

*dccd*(8) reads _/etc/bccterm/dccd.conf_ when it starts and at each SIGHUP.
*dccd -n* checks the file and exits. An error is reported as _file_:_line_:
_cause_, where line 0 stands for the whole file.

# EXAMPLE

```
name = "lab";
group = "dialout";

link = { connect = "host.example:1974"; key_file = "lab.key"; };

ports = (
  { name = "tty"; count = 4; },         # tty0 to tty3
  { name = "asr33"; cps = 10; },
  { name = "router"; device = "/dev/ttyUSB1"; baud = 9600; }
);
```

# SETTINGS

*name* = _name_
	The concentrator's name. Required. The host knows a port as the line
	_name_/_port_.

*pty_dir* = _path_
	The folder in which each PTY port is a symlink. It is made if it is missing.
	The default is _/run/dccd_.

*owner* = _user_, *group* = _group_, *mode* = _mode_
	Who may open the PTY ports; a port can override each. The owner and group
	default to the daemon's. The mode defaults to 0600, or to 0660 where a group
	is given. Unless it runs as root, the daemon must be the owner and a member of
	the group.

*link* = { ... }
	The connection to *chiod*(8). Required. See *LINK*.

*ports* = ( { ... }, ... )
	See *PORTS*.

# LINK

A link has either *connect* or *device*.

*connect* = _address_ | [ _address_, ... ]
	Where *chiod* listens, as "_host_:_port_" or "[_IPv6_]:_port_". With a list,
	*dccd* fails over from one to the next, and stays with the one that answers.
	Calls go on if that is the same *chiod*, and begin again if it is another.
	Names are found by the system's resolver, so _.local_ names work where mDNS does.

*key_file* = _path_
	The key that this concentrator shares with the host, made by *chioctl keygen*.
	A file that other users can read is refused.

	With *device* it is optional, and the host's link must then have *key_dir*. The
	link is then encrypted and authenticated, and stays down unless the other end
	has the same key. A classic link on a device can't have one.

*insecure* = true
	With *connect*, in place of a key: plain TCP, neither encrypted nor
	authenticated. Both ends must set it. Otherwise a TCP link needs its key, even
	on loopback.

*device* = _path_
	A serial device.

*flow* = "none" | "rtscts" | "xonxoff"
	With *device*: its flow control. The default is "none". "xonxoff" needs an
	*alphabet* other than "8bit".

*duplex* = "full" | "half"
	"half" is for a radio or a two-wire bus, on which only one end can send at a
	time. The ends then take turns, which the host leads. It must be the same at
	both ends, and needs *device* or *baud*. The link finds out by itself how long
	the radios take to key up, to about 0.7 seconds, and ignores its own bytes if it
	hears them. The default is "full".

*rs485* = true | false
	With *device*: turns on the driver's RS-485 mode, in which it raises RTS while
	it sends. USB adapters do that by themselves, and don't need it. The default,
	false, leaves the mode as it is. A two-wire bus also needs *duplex* = "half".

*alphabet* = "8bit" | "no-xon" | "7bit"
	The bytes that the line can carry, which must be the same at both ends. "no-xon"
	never sends XON or XOFF (0x11 and 0x13), with or without the top bit, and costs
	2% of the speed. "7bit" doesn't either, ignores the top bit of what arrives, and
	costs 15%. The device stays set to 8N1, so "7bit" also crosses a 7E1 hop that
	ignores parity. The default is "8bit". A classic link has no other.

*profile* = "adaptive" | "classic"
	The link protocol, which must be the same at both ends. The default is
	"adaptive". "classic" is the protocol of the 1974 paper: it sends all the time,
	even when idle, and carries at most 416 characters per round trip.

	On a noisy line, a classic link can deliver a wrong byte, or give a byte to the
	wrong port. Its check misses up to about one damaged block in 63000. Use
	"adaptive" where the data matters.

*baud* = _number_
	A device's speed, or the speed that a TCP link is paced to: 50 to 1000000000.
	A classic link defaults to 4800 and an adaptive device to 115200. An adaptive
	TCP link is unpaced by default. For an adaptive link this is only a ceiling: if
	the path is slower, as a radio often is, the link finds its rate. A
	full-duplex adaptive link ignores it on a device that has no speed, such as
	_/dev/ttyGS0_ or _/dev/hvc0_. At the other end of a gadget's cable, _ttyACM0_
	takes any speed, so give it a high one.

*fec* = true | false
	Forward error correction, which is used when both ends allow it and the line
	calls for it. Its strength follows the noise in each direction, and it adds
	nothing to a clean line. The default is true, except that a classic link has
	none.

*compress* = true | false
	Compression is used when both ends ask for it. It is on by default for an
	adaptive device that has no key, and otherwise off. A classic link cannot
	compress.

*console* = _name_
	Says that the *device* is also the far machine's console, which appears as the
	PTY _name_ in *pty_dir*, with the file's *owner*, *group* and *mode*. While no
	*chiod* is heard, it is a plain serial terminal. While the link is up, it shows
	what the far kernel prints, and its keys are dropped. *dccd* sends nothing of
	its own unless it has just heard *chiod*. The link must be adaptive and full
	duplex, and no port may have this name. Adding or removing the setting restarts
	the link. See _console.md_ in the documentation.

*console_log* = _path_
	Appends the console's text to this file, whether or not the PTY is open. The
	format is that of *log* in *chiod.conf*(5), and a reload follows a file that has
	been rotated. The systemd unit can write in _/var/log/dccd_.

*record* = _path_
	Records the link's traffic in this file. That includes any passwords typed,
	unless the link is a device with a key. The file has mode 0600 and grows without
	limit. *linkdump*(1) prints it, and can show the ports' data only if the
	recording began before the link did.

# PORTS

A port is a PTY unless it has a *device*.

*name* = _name_
	Required, and different for each port.

*cps* = _number_
	Paces output to this many characters a second: 0.1 to 10000000, with or
	without a fraction. A port is unpaced by default.

*line_delay* = _milliseconds_
	Pauses output for this long after each CR, LF or CR LF, from when that has left
	the port: 0, the default, to 60000. It is for a monitor that can't listen while
	it acts on a line. It slows binary uploads too, so turn it off for those with
	*chioctl set*.

*term* = _name_, *rows* = _number_, *cols* = _number_
	The terminal's type and size, for the programs at the host. A size is 1 to
	9999.

*ask_size* = true | false
	Whether to ask the terminal for its size at the start of each call, as
	*resize*(1) does. An answer takes the place of *rows* and *cols* for that call.
	The call reaches the host when the answer comes, or after 0.7 seconds, and keys
	typed meanwhile are kept. An answer is still taken for 4 seconds. This is off by
	default, because the question is an ANSI escape sequence, which a printing
	terminal would print.

*notices* = true | false
	Whether *dccd* prints a notice on the terminal when the host that answered its
	call has restarted. It is on by default for a PTY, and off for a device, which
	may be a machine's console.

## PTY ports only

*count* = _number_
	Makes this many ports, whose names end in 0, 1 and so on.

*owner*, *group*, *mode*
	As under *SETTINGS*, for this port.

## Device ports only

*device* = _path_
	A serial device that no other port, nor the link, uses. It need not exist yet.
	It is locked with *flock*(2), and with a file in _/var/lock_ if that can be
	written. While another program holds either lock, it is left alone.

*baud* = _number_
	At least 45. A fraction is rounded, so a Baudot machine's 45.45 runs at 45. A
	speed that the chip is known to miss by more than 3% is refused. The default is
	9600.

*bits* = 5 | 6 | 7 | 8
	The default is 8.

*parity* = "none" | "even" | "odd"
	The default is "none".

*stop_bits* = 1 | 2
	The default is 1.

*flow* = "none" | "rtscts" | "xonxoff"
	The default is "none".

*carrier* = true | false
	Whether a call lasts only while the carrier is up. By default it lasts while
	the device is present, as it does on a device that has no modem lines.

# RELOADING

A reload that finds an error changes nothing, and no reload can change
*pty_dir*. A port's call ends if the port is removed or gets another *device*.
Every call ends if *name*, the kind of link, or the link's *profile*, *baud*,
*compress*, *fec*, *duplex* or *alphabet* changes, or if a serial link's key does. Other
calls go on and lose nothing.

# SYNTAX

This section also holds for *chiod.conf*(5).

The syntax is libconfig's. A setting is _name_ *=* _value_*;*. A group of
settings stands in *{ }*, and a list in *( )* or *[ ]* with commas between its
entries. A list may end with a comma, and a list of one may be written as that
entry alone. A comment runs from *#* or *//* to the end of the line, or from
*/\** to *\*/*. There is no *@include*.

The file is UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and its
lines end in LF, CR LF or CR. An unknown or repeated setting is an error, and so
is one that does not apply where it is written.

text
	Stands in double quotes on one line. The escapes are *\\"*, *\\\\*, *\\n*,
	*\\r*, *\\t*, *\\f* and *\\x* with two hexadecimal digits. Any other backslash is
	an ordinary character, so *\\b* is two characters. Outside a list,
	adjacent quoted texts are joined. Case does not matter in a fixed word such as
	"classic".

_number_
	Decimal, or hexadecimal after *0x*. It may be in quotes.

true, false
	Also "on", "off", "yes", "no", 1 and 0.

_name_
	Text of 1 to 32 letters, digits, *\_*, *-* and *.* that does not start with *-*
	or *.*

_path_
	Text. A relative path starts from the folder of the configuration file. *~* is
	not expanded.

_user_, _group_
	A name or a number.

_mode_
	Always octal, from 0000 to 0777: *0660*, *660* and *"0660"* are the same.

# LIMITS

A concentrator has at most 4000 ports, and *connect* at most 16 addresses.

Either file may be 4 MiB long and hold 200000 values, with 256 settings in a
group and brackets nested 8 deep. It must be a regular file.

*dccd*(8) has the limits of the running daemon.

# SEE ALSO

*dccd*(8), *chiod.conf*(5), *chioctl*(1), *linkdump*(1)
