"""Reading a code's value from what it wrote, with `openturns.coupling_tools`."""

import re
from dataclasses import dataclass
from pathlib import Path

from openturns import coupling_tools

from otcanonical.codes.supervise import STDOUT

_FORTRAN_EXPONENT = re.compile(rb"(?<=[\d.])[dD](?=[+-]?\d)|(?<=\d)(?=[+-]\d{3}(?![\d.]))")
_NUMBER = re.compile(rb"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True)
class OutputReader:
    """The number after a token or, with no token, alone on the last line."""

    file: str = STDOUT
    token: str | None = None
    #: Which occurrence of the token, from 1, or from −1 at the end. None: there must be just one.
    occurrence: int | None = None
    skip_lines: int = 0
    skip_columns: int = 0

    def read(self, folder: Path) -> float:
        """The value, or a ValueError that says what is missing."""
        if not (folder / self.file).is_file():
            raise ValueError(f"it wrote no file {self.file}")
        content = (folder / self.file).read_bytes()
        if self.token is None:
            last = (content.strip().splitlines() or [b""])[-1].strip()
            if not _NUMBER.fullmatch(_FORTRAN_EXPONENT.sub(b"E", last)):
                raise ValueError(
                    f"the last line of {self.file} is not one number: {last[:80].decode(errors='replace')!r}"
                )
            return float(_FORTRAN_EXPONENT.sub(b"E", last))
        pieces = content.split(self.token.encode())
        if len(pieces) <= abs(self.occurrence or 1) or (self.occurrence is None and len(pieces) > 2):
            hint = "; say which with occurrence = 1 or -1" if len(pieces) > 2 else ""
            raise ValueError(f"{self.file} holds {self.token!r} {len(pieces) - 1} times{hint}")
        rest = _FORTRAN_EXPONENT.sub(b"E", self.token.encode().join(pieces[self.occurrence or 1 :]))
        # OpenTURNS stops reading a number at a Fortran exponent or a decimal comma, and says nothing.
        value = self._parse(folder, rest)
        if value != self._parse(folder, re.sub(rb"(?<=\d),(?=\d)", b".", rest)):
            raise ValueError(f"the number after {self.token!r} in {self.file} has a comma; have the code write a point")
        return value

    def _parse(self, folder: Path, text: bytes) -> float:
        copy = folder / ".after_token"
        copy.write_bytes(text)
        try:
            return coupling_tools.get_value(str(copy), skip_line=self.skip_lines, skip_col=self.skip_columns)
        except EOFError as error:
            raise ValueError(f"no number follows {self.token!r} in {self.file} ({str(error)[:160]})") from None
        finally:
            copy.unlink()
