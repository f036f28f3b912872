linkdump(1)

# NAME

linkdump - print a recording of a BCC Terminal System link

# SYNOPSIS

*linkdump* [*-f*] [*-l* *blocks* | *ports*] [*-p* _port_] _file_

# DESCRIPTION

To see what passes over a link, give it the *record* setting, which writes its
traffic to a file. *linkdump* prints that file, or standard input if _file_ is
*-*, for either profile. Each block is followed by its contents, indented: the
ports' data and the multiplexer's control characters. The output holds whatever
was typed, passwords included. A serial link with a key is recorded encrypted,
so for that it shows only the blocks and the TLS records that they complete.

A line begins with the seconds since the first record, and the sender: *host*,
*dcc*, or *\** for an event. Data is in double quotes, with *\\r*, *\\n*, *\\t*,
*\\"*, *\\\\* and octal *\\*_NNN_ for whatever isn't printable ASCII. A count such
as *x13* stands for repeats. A block marked *again* has been seen before, and one
marked *early* waits for a missing one. Frames that have error correction are
repaired as the daemon repaired them, and the next line says how many bytes that
took.

Ports have the names that the concentrator gave them. Until a port has been
announced, it is shown as *#* and its channel number. *#0* is the control
channel, and *-* is no port. _protocol.md_ in the documentation explains the
names of the control characters.

# OPTIONS

*-f*, *--fold*
	Count idle filler instead of listing it: blocks of nothing but CHS or ADC,
	POLLs, and STATUS frames that report nothing missing. A count has the time at
	which it began, and is printed when that end next sends something else.

*-l*, *--layer* *blocks* | *ports*
	Show only that layer.

*-p*, *--port* _port_
	Show only that port's data and control characters.

*-h*, *--help*; *-V*, *--version*
	Print a summary or the version.

# EXIT STATUS

0 if the file is intact, even if it records errors on the link; 1 if it is
damaged, cut short or unreadable; 2 for wrong usage. After damage, printing goes
on from the next intact record, unless the input is a pipe.

# EXAMPLE

```
$ linkdump --fold lab.rec
...
    0.503 host block 17 envelope 17 "rname? \\032! ! \\004" check 211 113
    0.503 host   asr33    "r"
    0.503 host   tty0     "name? "
    0.503 host   tty0     RER cseq=0 number=1 room=0
    0.503 host   tty0     DOC
```

# LIMITS

Decoding either layer depends on the earlier traffic. If a recording begins
while the link is running, as after a reload, *linkdump* shows only skipped
bytes or unknown frames at first. Blocks appear once the link recovers from an
outage or, on a classic link, from an error. Ports are shown reliably only from
the next restart of either daemon. The same is true of ports after a gap in the
file.

# SEE ALSO

*dccd.conf*(5), *chiod.conf*(5)
