"""pyte, with the few sequences added that tmux, vim and mosh send to an xterm."""

import re

import pyte

# Queries and settings that change nothing on the screen, and that pyte misreads.
UNSHOWN = re.compile(rb"\x1b\[[>=][\d;]*[a-z]|\x1b\[\?[\d;]*[mnu]|\x1b\[[\d;?]*[ $%][a-z]"
                     rb"|\x1bP[^\x1b]*\x1b\\")
UNFINISHED = re.compile(rb"\x1b(\[[ -?]*|P[^\x1b]*\x1b?)?\Z")


class Screen(pyte.Screen):
    def set_margins(self, top=0, bottom=0):
        """pyte would keep a margin that the sequence leaves out."""
        super().set_margins(top or 1, bottom or self.lines)

    def scroll_up(self, count=1):
        self._at_margin(1, self.index, count)

    def scroll_down(self, count=1):
        self._at_margin(0, self.reverse_index, count)

    def _at_margin(self, which, feed, count):
        y, self.cursor.y = self.cursor.y, (self.margins or (0, self.lines - 1))[which]
        for _ in range(count or 1):
            feed()
        self.cursor.y = y

    def repeat(self, count=1):
        self.draw(self.buffer[self.cursor.y][self.cursor.x - 1].data * (count or 1))


class Stream(pyte.ByteStream):
    csi = {**pyte.ByteStream.csi, "S": "scroll_up", "T": "scroll_down", "b": "repeat"}
    events = pyte.ByteStream.events | {"scroll_up", "scroll_down", "repeat"}
    _held = b""

    def feed(self, data):
        data = UNSHOWN.sub(b"", self._held + data)
        end = unfinished.start() if (unfinished := UNFINISHED.search(data)) else len(data)
        self._held = data[end:]
        super().feed(data[:end])


def emulator(rows, cols):
    """A screen, and the stream that draws on it."""
    screen = Screen(cols, rows)
    return screen, Stream(screen)
