"""Copies the EPANET library and headers of the owa-epanet package to a folder, for the C tests to build on."""

import shutil
import sys
from importlib import metadata
from pathlib import Path

folder = Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)
for file in metadata.files("owa-epanet") or []:
    if file.match("epanet2*.h") or file.match("epanet/libepanet2.so"):
        shutil.copy(file.locate(), folder)
