"""Bytes as UTF-8 text, whatever their encoding."""

import codecs
import re

from .fields import is_known

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAYS = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="ignore") or chr(byte)
    for byte in range(128, 256)
}
# Chinese, Japanese, Korean, Traditional Chinese, Cyrillic, Central European and Turkish.
_CODE_PAGES = ("gb18030", "cp932", "cp949", "cp950", "cp1251", "cp1250", "cp1254")


def _marked_encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    head = raw[:2000]
    for encoding, half in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if half.count(0) > 0.7 * len(half):
            return encoding
    return "utf-8"


def _recode_leniently(raw: bytes) -> tuple[bytes, str]:
    """Read UTF-8, with Windows-1252 for any stray bytes or for the whole."""
    text = raw.decode(errors="surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", text))
    if not strays:
        return raw, "utf-8"
    mostly_utf8 = len(raw) - len(text) >= strays
    if not mostly_utf8:
        text = raw.decode("ascii", errors="surrogateescape")
    return text.translate(_STRAYS).encode(), "utf-8" if mostly_utf8 else "cp1252"


def _recode(raw: bytes, encoding: str, name: str) -> bytes:
    try:
        return raw.decode(encoding).encode()
    except LookupError:
        raise ValueError(f"encoding must be one that Python knows, not {encoding!r}.") from None
    except UnicodeError as error:
        raise ValueError(
            f"{name} is not valid {encoding}: it is damaged, or needs another encoding= ({error})."
        ) from None


def _code_page(raw: bytes) -> str | None:
    """Return the code page under which the header holds more vendors' words than Windows-1252."""
    head = b"\n".join(raw[: 2**14].splitlines()[:20])

    def words(encoding: str) -> int:
        cells = re.split(r'[,;|"\t\n]', head.decode(encoding, errors="replace"))
        return sum(is_known(cell) for cell in cells if re.search(r"[^\W\0-\x7f]", cell))

    best = max(("cp1252", *_CODE_PAGES), key=words)
    return None if best == "cp1252" else best


def as_utf8(raw: bytes, encoding: str | None, name: str) -> tuple[bytes, str]:
    """Return a text in UTF-8, and the encoding that it had."""
    given, encoding = encoding is not None, encoding or _marked_encoding(raw)
    if encoding == "utf-8" and raw.isascii():
        return raw, encoding
    if given or encoding != "utf-8":
        return _recode(raw, encoding, name), encoding
    text, encoding = _recode_leniently(raw)
    if text is not raw and (page := _code_page(raw)):
        return _recode(raw, page, name), page
    return text, encoding
