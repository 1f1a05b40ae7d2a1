"""A path or an open file as UTF-8 text, whatever its packing and encoding."""

import codecs
import csv
import gzip
import io
import os
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import IO, Any, TypeAlias

from ..._util.text import listing
from ..._util.validation import check_int

PathOrFile: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

MAX_BYTES = 2**31
_CHUNK = 2**24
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
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, UnicodeError)


@dataclass(frozen=True)
class Source:
    """UTF-8 text whose lines end in a line feed, and what it took to get it."""

    data: bytes
    name: str
    #: The encoding and archive member, or a workbook's sheet, separator and decimal mark.
    found: dict[str, Any] = field(default_factory=dict)
    #: Whether Windows-1252 was assumed, for want of any sign of the encoding.
    assumed_western: bool = False

    def check_names(self, names: Iterable[Any]) -> None:
        """Refuse names that another script's code page has turned into nonsense."""
        for name in names if self.assumed_western else ():
            if re.search(r"[^\0-\x7f]{3}|[\x80-\x9f]", str(name)):
                raise ValueError(
                    f"{self.name} is neither UTF-8 nor Western European: a name reads {name!r}. "
                    "Pass its code page, such as encoding='cp1251', 'cp932' or 'gbk'."
                )


def check_size(size: int, limit: int, what: str) -> None:
    """Refuse more than `limit` bytes."""
    if size > limit:
        raise ValueError(
            f"{what} is larger than the limit of {limit:,} bytes. If that is as it should be, "
            "raise max_bytes."
        )


def _read_all(stream: Any, limit: int, what: str, expected: int = 0) -> Any:
    chunks, size = [], 0
    while chunk := stream.read(min(max(_CHUNK, expected - size), limit + 1)):
        size += len(chunk)
        check_size(size, limit, what)
        chunks.append(chunk)
    return chunks[0][:0].join(chunks) if chunks else b""


def _read(path: Any, limit: int) -> tuple[Any, str]:
    if hasattr(path, "read"):
        name = getattr(path, "name", None)
        name = Path(name).name if isinstance(name, str) else "the file"
        try:
            return _read_all(path, limit, name), name
        except UnicodeError:
            raise ValueError(
                f"{name} is not in the encoding that it was opened with. Open it in binary mode "
                "('rb'), or pass its path."
            ) from None
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a path or an open file, not {type(path).__name__}.")
    if isinstance(path, str) and ("://" in path or "\n" in path):
        raise ValueError(
            "path must name a local file. Nothing is downloaded: save a web address to a file "
            "first, and wrap text in io.StringIO."
        )
    path = Path(path).expanduser()
    check_size(size := path.stat().st_size, limit, path.name)
    with path.open("rb") as stream:
        return _read_all(stream, limit, path.name, size), path.name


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


def _clean_lines(data: bytes, name: str) -> bytes:
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (position := data.find(b"\0")) >= 0:
        row = data.count(b"\n", 0, position) + 1
        raise ValueError(
            f"{name} is damaged or not a text file: row {row} holds binary data. It must be CSV, "
            "TSV or xlsx, or one such file in a zip or gzip archive."
        )
    if not data or data.isspace():
        raise ValueError(f"{name} is empty.")
    return data if data.endswith(b"\n") else data + b"\n"


def _cell_value(cell: Any) -> Any:
    """Return a cell's value, with its percent sign if the sheet shows one."""
    if type(cell.value) in (int, float) and re.search(r'(?<!["\\])%', cell.number_format):
        return f"{Decimal(repr(cell.value)).scaleb(2):f}%"
    return cell.value


def _sheet_rows(worksheet: Any, limit: int, name: str) -> list[tuple[Any, ...]]:
    worksheet.reset_dimensions()  # Some programs write wrong ones.
    rows, width = [], 0
    for row in worksheet.iter_rows():
        rows.append(tuple(map(_cell_value, row)))
        width = max(width, len(row))
        check_size(8 * width * len(rows), limit, f"The sheet of {name}")
    return [row + (None,) * (width - len(row)) for row in rows]


def _pick_sheet(book: Any, sheet: str | int | None, limit: int, name: str) -> tuple[str, list[Any]]:
    """Return the sheet asked for, or the first that has several rows with numbers."""
    sheets = book.worksheets
    if sheet is not None:
        sheets = [s for position, s in enumerate(sheets) if sheet in (position, s.title)]
        if not sheets:
            raise ValueError(f"sheet must be one of {listing(book.sheetnames, 20)}, not {sheet!r}.")
    tables = []
    for worksheet in sorted(sheets, key=lambda s: s.sheet_state != "visible"):
        rows = _sheet_rows(worksheet, limit, name)
        filled = sum(sum(any(map(str.isdigit, str(c))) for c in row) > 1 for row in rows[:200])
        tables.append((filled, worksheet.title, rows))
        if filled > 2:
            break
    return max(tables, key=lambda table: table[0])[1:]


def _workbook(raw: bytes, name: str, sheet: str | int | None, limit: int) -> Source:
    try:
        import openpyxl
    except ImportError:
        raise ImportError(
            "Reading a workbook needs openpyxl. Install the excel extra: "
            "pip install 'statsmodels-beta[excel]'."
        ) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which hold no data.
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            title, rows = _pick_sheet(book, sheet, limit, name)
            if any(None in row for row in rows):
                book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True)
                # A formula without a stored result must not pass for an empty cell.
                rows = [
                    [f if v is None and '""' not in str(f) else v for v, f in zip(*p, strict=True)]
                    for p in zip(rows, _sheet_rows(book[title], limit, name), strict=True)
                ]
    except Exception as error:  # openpyxl lets through whatever its XML parser raises.
        if "max_bytes" in str(error) or str(error).startswith("sheet must"):
            raise
        raise ValueError(f"{name} is a damaged workbook ({error}). Save it again.") from error
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [cell.replace("\n", " ") if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    found = {"sheet": title, "sep": ","}
    if any(isinstance(cell, float) for row in rows for cell in row):
        found["decimal"] = "."
    return Source(_clean_lines(text.getvalue().encode(), name), name, found)


def _unzip(raw: bytes, name: str, limit: int) -> tuple[bytes, str | None]:
    """Return an archive's one data file and its name, or a workbook as it is."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        check_size(sum(m.file_size for m in archive.infolist()), limit, f"Unpacked, {name}")
        members = [
            member
            for member in archive.namelist()
            if not member.endswith("/") and not Path(member).name.startswith(".")
        ]
        if "[Content_Types].xml" in members:
            return raw, None
        members = [m for m in members if "readme" not in m.lower()] or members
        if len(members) != 1:
            raise ValueError(
                f"{name} must hold one data file, but holds {listing(members) or 'none'}. Unpack "
                "it, or pass the member that zipfile.ZipFile.open returns."
            )
        with archive.open(members[0]) as stream:
            return _read_all(stream, limit, f"Unpacked, {name}"), members[0]


def load(path: PathOrFile, encoding: str | None, sheet: str | int | None, limit: int) -> Source:
    """Read, unpack and decode a file. A workbook's sheet becomes comma-separated text."""
    limit = check_int("max_bytes", limit, 1)
    raw, name = _read(path, limit)
    found: dict[str, Any] = {}
    if isinstance(raw, str):
        raw, encoding = raw.encode(errors="replace"), "utf-8"
    is_workbook = False
    try:
        if raw.startswith(b"\x1f\x8b"):
            raw = _read_all(gzip.GzipFile(fileobj=io.BytesIO(raw)), limit, f"Unpacked, {name}")
        for _ in range(2):  # A workbook, itself a zip, may come in a zip.
            if raw.startswith((b"PK\3\4", b"PK\5\6")) and not is_workbook:
                raw, member = _unzip(raw, name, limit)
                is_workbook = member is None
                found |= {"member": member} if member else {}
    except (*_DAMAGED, ValueError) as error:
        if not isinstance(error, _DAMAGED) and name in str(error):
            raise
        raise ValueError(f"{name} is a damaged or encrypted archive ({error}).") from error
    if is_workbook:
        return _workbook(raw, name, sheet, limit)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{name} is an xls or encrypted workbook. Save it as xlsx or CSV.")
    if sheet is not None:
        raise ValueError(f"sheet is for workbooks, and {name} is not one.")
    guessed, encoding = encoding is None, encoding or _marked_encoding(raw)
    if encoding != "utf-8" or not (guessed or raw.isascii()):
        raw = _recode(raw, encoding, name)
    elif not raw.isascii():
        raw, encoding = _recode_leniently(raw)
    guessed = guessed and encoding == "cp1252"
    return Source(_clean_lines(raw, name), name, {"encoding": encoding, **found}, guessed)
