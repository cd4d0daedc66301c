"""Reading text files as people save them."""

import codecs
from pathlib import Path


def read_limited(path: Path, megabytes: int) -> bytes:
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    if path.stat().st_size > megabytes * 10**6:
        raise ValueError(f"{path.name} has {path.stat().st_size / 1e6:.0f} MB, past the limit of {megabytes} MB")
    return path.read_bytes()


def decode(content: bytes, what: str) -> str:
    """UTF-8, UTF-16 or UTF-32 with or without a mark, else Windows-1252. Lines end in a line feed."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif content.count(0) > len(content) // 4:
        encodings = ["utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"]
    else:
        encodings = ["utf-8", "cp1252"]
    for encoding in encodings:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text.rstrip("\0"):
            return text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise ValueError(f"{what} is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")
