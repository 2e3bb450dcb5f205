"""Decoding text files as editors and spreadsheets save them."""

import codecs
import io
import locale
import logging
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import IO

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _encoding(file: IO[bytes], label: str) -> tuple[str, str]:
    """Its name, and what to do with bytes that break it."""
    head = file.read(4096)
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name, "strict"
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return name, "strict"
    try:
        for _ in codecs.iterdecode(chain([head], iter(lambda: file.read(2**16), b"")), "utf-8"):
            pass
    except UnicodeError:
        local = codecs.lookup(locale.getencoding()).name
        guess = "cp1252" if local in ("utf-8", "ascii") else local
        if label:
            logging.getLogger("fringeflow").warning(f"{label}: not UTF-8, so it is read as {guess}. Save it as UTF-8.")
        return guess, "replace"
    return "utf-8", "strict"


def decode(data: bytes, label: str = "") -> str:
    """Text with plain newlines. Raises UnicodeError if the bytes break the encoding that they announce.

    With a `label`, having to guess a code page is reported.
    """
    text = data.decode(*_encoding(io.BytesIO(data), label))
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def decoded_lines(path: Path) -> Iterator[str]:
    """The same for a file that may be large, a line at a time."""
    with path.open("rb") as raw:
        encoding, errors = _encoding(raw, "")
    with path.open(encoding=encoding, errors=errors, newline="") as file:
        after_return = False
        for line in file:
            if not (after_return and line == "\r\n"):
                yield line.rstrip("\r\n\x1a")
            after_return = line.endswith("\r")
