bccterm-terminals(5)

# NAME

bccterm-terminals - terminal types for the line disciplines

# DESCRIPTION

To use a printing terminal that bccterm doesn't know, describe it as a terminal
type; *EXAMPLE* shows one. A type tells the Multics and CP-V line disciplines
what a device can do. A _graphic_ is a character that prints. The types below
are built into *chiod*(8) and *chioctl*(1), and their source is installed as
_share/bccterm/terminals.conf_. A file of your own, in libconfig's syntax, adds
types or changes them. Try it with *chioctl filter -T* _file_, and then name it
as *terminals* in *chiod.conf*(5).

# BUILT-IN TYPES

*ascii*
	The default: an ordinary display with full ASCII and UTF-8.

*display*
	Like *ascii*, with the Multics settings that suit a display: *escapes=later*
	and *overstrike=replace*. DEL, which most Backspace keys send, then erases.

*tty33*, *tty35*, *7015*
	Teletype Models 33 and 35, and the Xerox 7015: one case, no backspace.

*tty37*
	Teletype Model 37, with tabs, half lines and two colours. Its lines end
	with LF.

*datapoint*, *execuport*, *ti*
	The Model 33's characters, with other timing.

*memorex*
	Full ASCII, with timing algorithm 3.

*2741*, *eapl*, *sapl*
	An IBM 2741 behind something that speaks ASCII and UTF-8 for it. The APL
	elements' graphics and line codes are not included.

*estd*, *sstd*
	A 2741 in its own EBCD or correspondence line code.

The papers give few widths, page lengths or speeds, so check those against your
device.

# SETTINGS

The file holds a list, *terminals*, of up to 256 groups.

*name*
	Required. Letters, digits, '\_', '-' and '.'.

*like*
	The type to start from, built in or earlier in the file. Without it, a type
	starts from the one of the same name, or else from *ascii*. A setting replaces
	the inherited value; a list is not merged with the inherited one. As an
	exception, a type named *display* starts from *ascii* unless it has *like*.

*width*, *page_length*, *tabs*, *timing*, *cps*, *parity*, *enter*, *overstrike*
	The defaults for a line's settings of these names, which
	_disciplines.md_ in the documentation describes.

*escape_rules*
	The default for a line's *escapes* setting: "1970" or "later".

*abilities*
	A list of these words:

	- *lower_case*, *utf8*: it prints them.
	- *backspace*, *tab*, *vertical_tab*, *form_feed*, *bell*: it obeys them.
	- *return*: CR returns without feeding.
	- *line_feed*: LF may be sent alone, to feed without returning.
	- *erase*: it is a display, where a character replaces the one under it.
	- *half_duplex*: it prints its own keys, so they aren't echoed.
	- *attn*: CP-V's commands are typed with the ATTN key, as on a 2741.

*idle*
	The ASCII code that is sent as padding while the carriage moves. The default is
	0.

*lacks*
	A string of the ASCII graphics that it can't print. They are written in octal
	unless they have escapes. The device must be able to print the backslash, the
	digits 0 to 7 and whatever its escapes use.

*stand_ins*
	A list of strings of two characters: an ASCII graphic, then the device's
	graphic that takes its place in both directions.

*escapes*
	A list of strings of two characters: a graphic, then the key that stands
	for it after a backslash.

*overstrikes*
	A list of strings of three characters: a graphic, then two that draw it
	in edited mode.

*case_shifts*
	The two keys that, after a backslash, shift Multics to upper and to lower
	case. Empty for none. They are not used with *escapes=later*.

*red*, *black*; *half_forward*, *half_reverse*; *printer_off*, *printer_on*
	Pairs of strings of up to 8 bytes that make the device do these things. Multics
	also takes the first four as input, if the string is one character, or a control
	character followed by one more.

*code*
	A group that describes a line code other than ASCII.

# LINE CODES

*bits*
	Required: 5 to 8. A parity bit goes above them.

*high_bit_first*
	True if the device sends the most significant bit first.

*unshifted*, *shifted*
	Strings with one character for each code, from 0 up. The first is required. A
	middle dot (U+00B7) is a code with no character. Unicode's control pictures,
	from U+2400, stand for the controls, and U+2424 for a code that both returns and
	feeds. The device is taken to lack any graphic that is in neither string.

*shift*, *unshift*
	The codes that select the two tables.

*start*, *end*
	The codes that begin and end a transmission, on a line whose ends take turns.

# EXAMPLE

A half-duplex Model 33 with a pound sign where the number sign should be, and a
shorter page for every Model 37:

```
terminals = (
  {
    name = "uk33";
    like = "tty33";
    abilities = ["return", "line_feed", "bell", "utf8", "half_duplex"];
    stand_ins = ["#£"];
  },
  { name = "tty37"; page_length = 51; }
);
```

# SEE ALSO

*chioctl*(1), *chiod*(8)
