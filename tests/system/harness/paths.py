"""Where the source and the programs are."""

import os
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("BCCTERM_BUILD", SOURCE / "build")).resolve()

CHIOD = BUILD / "chiod/chiod"
DCCD = BUILD / "dccd/dccd"
CHIOCTL = BUILD / "chiod/chioctl/chioctl"
LINESIM = BUILD / "contrib/linesim/linesim"
