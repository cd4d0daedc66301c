"""Reading text files as people and codes save them."""

import codecs
from collections.abc import Iterator
from functools import partial
from pathlib import Path

#: A row of 500 inputs takes some 10,000 characters.
LONGEST_LINE = 10**6
_CHUNK = 2**20
#: From the stand-ins that `surrogateescape` gives to stray bytes, to their Latin-1 characters.
_STRAY_BYTES = {0xDC00 + byte: byte for byte in range(0x80, 0x100)}


def require_size(path: Path, megabytes: int) -> None:
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    if path.stat().st_size > megabytes * 10**6:
        raise ValueError(f"{path.name} has {path.stat().st_size / 1e6:.0f} MB, past the limit of {megabytes} MB")


def find_encoding(path: Path) -> str:
    """UTF-8, UTF-16 or UTF-32 with or without a mark, else Windows-1252."""
    with open(path, "rb") as file:
        wide = _wide_encoding(file.read(_CHUNK))
    for encoding in [wide] if wide else ["utf-8", "cp1252"]:
        try:
            with open(path, encoding=encoding) as text:
                if not any("\0" in chunk.rstrip("\0") for chunk in iter(partial(text.read, _CHUNK), "")):
                    return encoding
        except UnicodeError:
            continue
    raise ValueError(f"{path.name} is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")


def read_lines(path: Path, encoding: str) -> Iterator[str]:
    """The lines one at a time, so that a large file is never held whole. They end in a line feed."""
    with open(path, encoding=encoding) as file:
        for number, line in enumerate(iter(partial(file.readline, LONGEST_LINE), ""), 1):
            if len(line) == LONGEST_LINE:
                raise ValueError(f"{path.name}, row {number} is past the limit of {LONGEST_LINE:,} characters")
            yield line.lstrip("\ufeff").rstrip("\0\x1a")


def decode_leniently(content: bytes) -> str:
    """A code's output, in which a stray byte must not hide the value. Lines end in a line feed."""
    if wide := _wide_encoding(content[:_CHUNK]):
        text = content.decode(wide, "replace")
    else:
        text = content.decode("utf-8", "surrogateescape")
    text = text if text.isascii() else text.translate(_STRAY_BYTES).lstrip("\ufeff").replace("\u2212", "-")
    return text.replace("\r\n", "\n")


def _wide_encoding(start: bytes) -> str | None:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(odd - even) > len(start) // 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
