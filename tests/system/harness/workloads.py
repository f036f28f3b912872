"""Interactive programs, and typing for them that is made from a seed."""

import shlex
from dataclasses import dataclass, field

ERASE, LEFT, RIGHT, ENTER = "\x7f", "\x1b[D", "\x1b[C", "\r"
WORDS = """
about after again along bread bring build clear cloud could dream early earth every field first
found glass great green happy heavy house large learn light might money music never night north
often other paper place plant quick quiet river round shall short small sound south speak stand
still stone story table their thing think three under until voice water where which while white
world would write young a an and as at be by do go if in is it me my no of on or so the to up we
you
""".split()
FOREIGN = ["café", "naïve", "Straße", "жук", "日本", "語", "cafe\u0301"]
FOLDERS = ["/tmp", "/usr", "/etc", "/usr/bin", "/var"]


def command(rng):
    """A harmless shell command of 3 to 20 characters."""
    a, b, folder = rng.choice(WORDS), rng.choice(WORDS), rng.choice(FOLDERS)
    return rng.choice([
        "pwd", "date", "true", "uname -s", "id -u", f"cd {folder}", f"ls -d {folder}",
        f"echo {a}", f"echo {a} {b}", f"echo {a} | wc -c", f"seq {rng.randrange(1, 5)}",
        f"test -d {folder}", f"basename {folder}", "wc -l /etc/passwd"])


def prose(rng):
    """A short line of words."""
    return " ".join(rng.choices(WORDS, k=rng.randrange(2, 5)))[:20].strip()


def expression(rng):
    a, b = rng.choice(WORDS), rng.choice(WORDS)
    return rng.choice([f"len('{a}')", f"v = '{a} {b}'", f"print('{b}')", "import os",
                       f"abs({rng.randrange(100)} - {rng.randrange(100)})"])


def keys_for(rng, text, arrows=True):
    """The keys of a person who means to type `text`, makes slips, and corrects them."""
    keys, at = [], 0
    while at < len(text):
        slip, ahead = rng.random(), text[at + 1:at + 1 + rng.randrange(1, 4)]
        if slip < 0.05:
            wrong = rng.choices("abcdefghijklmnopqrstuvwxyz", k=rng.randrange(1, 3))
            keys += [*wrong, *[ERASE] * len(wrong)]
        elif slip < 0.08 and arrows and ahead and (text[at] + ahead).isascii():
            keys += [*ahead, *[LEFT] * len(ahead), text[at], *[RIGHT] * len(ahead)]
            at += 1 + len(ahead)
        else:
            keys.append(text[at])
            at += 1
    return keys


@dataclass(frozen=True)
class Workload:
    """`script` runs in a folder of its own, which is also HOME and holds `files`."""

    script: str
    ready: str  # what the screen shows once the program has started
    line: object = command
    opening: str = ""  # keys that come before the first line
    arrows: bool = True
    files: dict = field(default_factory=dict)

    def command(self):
        return ["/bin/sh", "-c", f'export HOME="$PWD" SHELL=/bin/sh HISTFILE=; {self.script}']

    def lines(self, rng, count):
        return [keys_for(rng, self.line(rng), self.arrows) for _ in range(count)]


BASH = r"env PS1='\w> ' bash --norc"
ZSHRC = "PROMPT='%~> '\nunset HISTFILE\n"
# It colours the command as it is typed, as zsh-syntax-highlighting does.
ZSH_COLOURS = """
zle-line-pre-redraw() { region_highlight=("0 ${#BUFFER%% *} fg=$(( ${#BUFFER} % 2 + 1 )),bold") }
zle -N zle-line-pre-redraw
"""
# The server must not outlive its client, and a clock would differ between two copies.
TMUX = (r"exec tmux -u -S tmux -f /dev/null new -n work {} \; set destroy-unattached on"
        r" \; set status-right ''")
VIM = "vim --clean -n -i NONE -c 'set shortmess+=I'"  # its greeting varies with the time

WORKLOADS = {
    "dash": Workload("PS1='~> ' exec dash -i", "~>", arrows=False),
    "bash": Workload(f"exec {BASH}", "~>"),
    "zsh": Workload("exec zsh -d", "~>", files={".zshrc": ZSHRC}),
    "zsh with a right prompt": Workload("exec zsh -d", "~>",
                                        files={".zshrc": ZSHRC + "RPROMPT='%F{blue}[%~]%f'\n"}),
    "bash inside tmux": Workload(TMUX.format(shlex.quote(BASH)), "~>"),
    "vim": Workload(f"exec {VIM}", "~", prose, opening="i"),
    "zsh with colours": Workload("exec zsh -d", "~>", files={".zshrc": ZSHRC + ZSH_COLOURS}),
    "fish": Workload("mkdir -p .local/share/fish/generated_completions; exec fish -C "
                     "'function fish_prompt; echo -n (prompt_pwd)\"> \"; end'", "~>"),
    "Python": Workload("exec python3 -q", ">>>", expression),
    "nano": Workload("exec nano -I", "Exit", prose),
    "bash inside screen": Workload(f"SCREENDIR=$PWD/s exec screen -c rc {BASH}", "~>", files={
        "rc": "startup_message off\ndeflogin off\nautodetach off\nmsgwait 0\n"}),
    "bash in a split pane": Workload(
        TMUX.format(shlex.quote("seq 100; exec cat")) + rf" \; splitw -h {shlex.quote(BASH)}",
        "~>"),
    "vim inside tmux": Workload(TMUX.format(shlex.quote(VIM)), "~", prose, opening="i"),
}
