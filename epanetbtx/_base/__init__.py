"""What every layer uses: errors and the boundary with C, checks, times, units, files, threads and wording."""

from . import checks, files, timing, units, words
from .errors import BTXWarning, Error, ModelError
from .lifetime import Closing
from .native import Call, CData, StrPath, decode, encodings_of, error, ffi, lib, path_bytes, placed, refusal, warn
from .progress import Progress, progress_bar
from .spellings import formerly
from .text import plain_bytes, read_bytes
