"""Which files a library pulls in with `include_file`, found without compiled code."""

import re
from pathlib import Path

from aieda_core.base.errors import InputError
from aieda_core.base.remembering import remembered
from aieda_core.formats.includes import reached_files
from aieda_core.formats.source import read_bytes

_GAP = rb"(?:\s|\\\r?\n|/\*.*?\*/)*+"
# Comments and strings are matched too, so that a mention inside one is passed over.
_INCLUDE = re.compile(
    rb'/\*.*?(?:\*/|\Z)|//[^\n]*|"(?:[^"\\]++|\\.)*+"?|\binclude_file%b[(:]%b(?:"([^"]*)"|([^\s();]+))' % (_GAP, _GAP),
    re.DOTALL,
)


def included_path(name: str, including: Path) -> Path:
    return including.parent / name


def included_files(path: Path) -> list[Path]:
    return reached_files(path, lambda file: (included_path(name, file) for name in _included_names(file)))


@remembered(256)
def _included_names(path: Path) -> list[str]:
    try:
        text = read_bytes(path)
    except InputError:
        return []
    if b"include_file" not in text:
        return []
    return [name.decode(errors="replace") for match in _INCLUDE.finditer(text) if (name := match[1] or match[2])]
