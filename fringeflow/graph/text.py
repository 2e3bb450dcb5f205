"""Decoding text files as editors and spreadsheets save them."""

import codecs
import locale
import logging

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, label: str = "") -> str:
    """Text with plain newlines. Raises UnicodeError if the bytes break the encoding that they announce.

    With a `label`, having to guess a code page is reported.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:4096]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if encoding is None and high_bytes.count(0) > len(high_bytes) / 2:
            encoding = name
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            raise
        local = codecs.lookup(locale.getencoding()).name
        guess = "cp1252" if local in ("utf-8", "ascii") else local
        text = data.decode(guess, errors="replace")
        if label:
            logging.getLogger("fringeflow").warning(f"{label}: not UTF-8, so it is read as {guess}. Save it as UTF-8.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
