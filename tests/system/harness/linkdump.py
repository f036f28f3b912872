"""Runs linkdump, and reads what it prints."""

import codecs
import re
import subprocess

from .paths import BUILD
from .wait import TIMEOUT

LINKDUMP = BUILD / "contrib/linkdump/linkdump"


def linkdump(*args, status=(0,), **run_args):
    """Returns its standard output and standard error."""
    result = subprocess.run([LINKDUMP, *args], capture_output=True, timeout=TIMEOUT, **run_args)
    assert result.returncode in status, result.stderr
    assert re.fullmatch(rb"(linkdump: .*\n)*", result.stderr), result.stderr
    assert re.fullmatch(rb"[ -~\n]*", result.stdout)
    return result.stdout.decode(), result.stderr.decode()


def unquote(text):
    return codecs.decode(text, "unicode_escape").encode("latin-1")


def data(text, sender, port):
    """All that one end sent on a port, however it was cut into blocks."""
    return unquote("".join(re.findall(rf'^ *\S+ {sender} +{port} +"(.*)"$', text, re.M)))
