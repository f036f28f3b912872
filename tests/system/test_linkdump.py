"""linkdump, on recordings that the daemons make now and on those that they once made."""

import re
import struct
from pathlib import Path

import pytest
from harness import PIPE, SOURCE, all_bytes
from harness.linkdump import data, linkdump, unquote

RECORDINGS = SOURCE / "tests/recordings"
LINKS = {
    "classic": {"profile": "classic"},
    "adaptive": {"profile": "adaptive", "compress": False},
    "compressed": {"profile": "adaptive", "compress": True},
}
MAGIC_LEN = 8

each_link = pytest.mark.parametrize("kind", LINKS)


def records(recording):
    at = MAGIC_LEN
    while at < len(recording):
        end = at + 17 + struct.unpack_from(">I", recording, at + 9)[0]
        yield recording[at:end]
        at = end


def start_recording(site, **link):
    """Returns the DCC's recording and the host's."""
    site.configure(**link)
    site.dccd.config["link"]["record"] = site.folder / "dcc.rec"
    site.chiod.config["links"][0]["record"] = site.folder / "host.rec"
    site.start()
    return site.folder / "dcc.rec", next(site.folder.glob("host.rec*"))


def exchange(site, port, output, typed):
    terminal, program = site.call(port, PIPE)
    program.send(output)
    assert terminal.read(len(output)) == output
    terminal.send(typed)
    assert program.receive(len(typed)) == typed


@each_link
def test_both_ends_record_what_crossed_a_noisy_line(site, kind, rng):
    # Flips alone: the classic check is weaker against lost bytes, and the seed is new each time.
    # Error correction would leave nothing to send again; test_fec.py has recordings with it.
    no_repairs = {} if kind == "classic" else {"fec": False}
    recordings = start_recording(site, via="serial", **LINKS[kind], **no_repairs,
                                 linesim={"baud": 460800, "bit_errors": 1e-4})
    output, typed = all_bytes(rng, 20000), all_bytes(rng, 20000)
    exchange(site, "tty2", output, typed)
    site.dccd.stop()
    site.chiod.stop()
    for recording in recordings:
        text, _ = linkdump(recording)
        assert data(text, "host", "tty2") == output
        assert data(text, "dcc", "tty2") == typed
        assert re.search(r"dcc +tty2 +CALL 1\n", text)
        assert " error: " in text and ("RTA" if kind == "classic" else "missing=") in text
        assert (" compressed " in text) == (kind == "compressed")


@each_link
def test_a_recording_is_followed_across_a_cut_and_a_restart(site, kind):
    _, recording = start_recording(site, relay=True, baud=115200, **LINKS[kind])
    exchange(site, "tty0", b"first", b"1")
    site.wire.cut()
    exchange(site, "tty1", b"second", b"2")
    site.dccd.kill()
    site.wait_link("down")
    site.dccd.config["ports"] = [{"name": "other"}]
    site.dccd.start()
    site.wait_link()
    exchange(site, "other", b"third", b"3")
    site.chiod.stop()
    text, _ = linkdump("--layer", "ports", recording)
    ports = ["tty0", "tty1", "other"]
    assert [data(text, "host", port) for port in ports] == [b"first", b"second", b"third"]
    assert [data(text, "dcc", port) for port in ports] == [b"1", b"2", b"3"]


@pytest.mark.parametrize("name", sorted(path.stem for path in RECORDINGS.glob("*.rec")))
def test_an_old_recording_decodes_as_it_did(name):
    text, _ = linkdump("--fold", RECORDINGS / f"{name}.rec")
    assert text == (RECORDINGS / f"{name}.txt").read_text()


def test_classic_blocks_are_shown_as_they_were_on_the_wire():
    recording = RECORDINGS / "classic.rec"
    wire = b"".join(part[13:-4] for part in records(recording.read_bytes()) if part[:1] == b"R")
    blocks = re.findall(r'dcc  block .*? "(.*)" check (\d+) (\d+)', linkdump(recording)[0])
    shown = b"".join(unquote(f"{text}\\{first}\\{second}") for text, first, second in blocks)
    assert len(shown) == 15 * len(blocks) > 0
    assert wire.replace(b"\027", b"").endswith(shown)


def test_options_choose_a_layer_or_a_port_and_fold_filler():
    recording = RECORDINGS / "classic.rec"
    whole, blocks, ports, port, folded = (
        linkdump(*args, recording)[0]
        for args in ([], ["-l", "blocks"], ["-l", "ports"], ["-p", "tty0"], ["-f"]))
    assert " envelope " in blocks and " INC" not in blocks
    assert " envelope " not in ports and " INC" in ports
    assert {line.split()[2] for line in port.splitlines() if " * " not in line} == {"tty0"}
    assert data(port, "dcc", "tty0") == data(whole, "dcc", "tty0") == b"Ada\r"
    idle = sum(int(count or 1) for count in re.findall(r" idle(?: x(\d+))?\n", folded))
    assert 0 < idle == whole.count(" envelope ") - folded.count(" envelope ")


@each_link
def test_a_truncated_recording_is_printed_as_far_as_it_goes(kind, rng):
    recording = (RECORDINGS / f"{kind}.rec").read_bytes()
    whole, _ = linkdump("-", input=recording)
    text, complaint = linkdump("-", input=recording[:-1], status=[1])
    assert "cut short" in complaint
    assert data(text, "host", "tty0") == data(whole, "host", "tty0")
    for _ in range(10):
        text, _ = linkdump("-", input=recording[:rng.randrange(len(recording))], status=[0, 1])
        assert data(whole, "host", "tty0").startswith(data(text, "host", "tty0"))


@each_link
def test_printing_goes_on_after_a_damaged_record(kind, scratch):
    recording = (RECORDINGS / f"{kind}.rec").read_bytes()
    parts = list(records(recording))
    parts.insert(len(parts) // 2, b"SR\xff" * 20)
    (scratch / "damaged").write_bytes(recording[:MAGIC_LEN] + b"".join(parts))
    text, complaint = linkdump("-p", "tty0", scratch / "damaged", status=[1])
    assert "at byte" in complaint and "the recording is damaged here" in text
    assert b"Hello, Ada" in data(text, "host", "tty0")


@each_link
def test_a_hole_in_the_stream_is_reported(kind):
    recording = (RECORDINGS / f"{kind}.rec").read_bytes()
    parts = list(records(recording))
    del parts[len(parts) // 2:len(parts) * 3 // 4]
    text, _ = linkdump("-", input=recording[:MAGIC_LEN] + b"".join(parts))
    assert ("fails its check" if kind == "classic" else "lacks part of the stream") in text


@each_link
def test_any_damage_is_survived(kind, scratch, rng):
    for _ in range(20):
        recording = bytearray((RECORDINGS / f"{kind}.rec").read_bytes())
        for _ in range(rng.randrange(1, 30)):
            at = rng.randrange(len(recording))
            recording[at:at + rng.randrange(3)] = rng.randbytes(rng.randrange(3))
        (scratch / "damaged").write_bytes(recording)
        text, complaint = linkdump(scratch / "damaged", status=[0, 1])
        assert text or complaint


@pytest.mark.parametrize("args, status, words", [
    ([__file__], 1, "not a recording"),
    (["/nonexistent"], 1, "No such file"),
    ([Path(__file__).parent], 1, "Is a directory"),
    ([], 2, "give one recording"),
    (["-l", "bits", "x"], 2, "blocks or ports"),
    (["-l", "blocks", "-p", "tty0", "x"], 2, "belong to no port"),
])
def test_a_mistake_is_named(args, status, words):
    text, complaint = linkdump(*args, status=[status], env={"LC_ALL": "C"})
    assert text == "" and words in complaint


def test_an_alphabet_is_known_from_one_ends_label_alone(scratch):
    original = RECORDINGS / "7bit.rec"
    parts = [part.replace(b"TERM7", b"TERN7") if part[:1] == b"R" else part
             for part in records(original.read_bytes())]
    damaged = scratch / "damaged.rec"
    damaged.write_bytes(original.read_bytes()[:MAGIC_LEN] + b"".join(parts))
    assert "dcc  alphabet" not in linkdump(damaged)[0]
    for sender in "dcc", "host":
        wanted = data(linkdump(original)[0], sender, "tty0")
        assert wanted and data(linkdump(damaged)[0], sender, "tty0") == wanted
