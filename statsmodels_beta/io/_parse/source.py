"""A path or an open file as UTF-8 text, whatever its packing and format. The content decides."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd

from ..._util.text import listing
from . import frames, workbooks
from .encoding import as_utf8
from .options import ReadOptions

PathOrFile: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

#: So many rows of a table are looked at to find its layout.
SAMPLE = 150

_CHUNK = 2**20
_PACKINGS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh9": bz2, b"\xfd7zXZ": lzma}
_ZIP = (b"PK\3\4", b"PK\5\6")
# The member by which a zip archive shows itself to be a workbook.
_ZIPPED_WORKBOOKS = {"xl/workbook.bin": "xlsb", "[Content_Types].xml": "xlsx", "content.xml": "ods"}
_DAMAGED = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    UnicodeError,
)


@dataclass(frozen=True)
class Source:
    """UTF-8 text whose lines end in a line feed, and what it took to get it."""

    data: bytes
    name: str
    #: The format, the encoding and archive member, or a sheet and its separator and decimal mark.
    found: dict[str, Any] = field(default_factory=dict)
    #: Whether Windows-1252 was assumed, for want of any sign of the encoding.
    assumed_western: bool = False
    #: The table of a Stata or Parquet file. The text then holds only its first rows.
    frame: pd.DataFrame | None = None
    #: If rows and columns were swapped, the file's column behind each row of the text.
    turned: Sequence[int] = ()

    def check_names(self, names: Iterable[Any]) -> None:
        """Refuse names that another script's code page has turned into nonsense."""
        for name in names if self.assumed_western else ():
            if re.search(r"[^\0-\x7f]{3}|[\x80-\x9f]", str(name)):
                raise ValueError(
                    f"{self.name} is neither UTF-8 nor Western European: a name reads {name!r}. "
                    "Pass its code page, such as encoding='cp1251', 'cp932' or 'gbk'."
                )


def _read_all(stream: Any, options: ReadOptions, what: str, expected: int = 0) -> Any:
    """Return a stream's bytes or text, without ever holding them twice."""
    first = stream.read(min(max(_CHUNK, expected), options.max_bytes + 1))
    options.check_size(len(first), what)
    whole: Any = None
    while first and (chunk := stream.read(_CHUNK)):
        if whole is None:
            whole = io.StringIO(newline="") if isinstance(first, str) else io.BytesIO()
            whole.write(first)
        options.check_size(whole.tell() + len(chunk), what)
        whole.write(chunk)
    return first if whole is None else whole.getvalue()


def _read(path: Any, options: ReadOptions) -> tuple[Any, str]:
    if hasattr(path, "read"):
        name = getattr(path, "name", None)
        name = Path(name).name if isinstance(name, str) else "the file"
        try:
            return _read_all(path, options, name), name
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
    options.check_size(size := path.stat().st_size, path.name)
    with path.open("rb") as stream:
        return _read_all(stream, options, path.name, size), path.name


def _clean_lines(data: bytes, name: str) -> bytes:
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (position := data.find(b"\0")) >= 0:
        row = data.count(b"\n", 0, position) + 1
        raise ValueError(
            f"{name} is damaged or not a text file: row {row} holds binary data. It must be CSV, "
            "TSV, a workbook, a Stata or Parquet file, or one such file in a zip or gzip archive."
        )
    if not data or data.isspace():
        raise ValueError(f"{name} is empty.")
    return data if data.endswith(b"\n") else data + b"\n"


def _unzip(raw: bytes, name: str, options: ReadOptions) -> tuple[bytes, dict[str, str]]:
    """Return an archive's one data file and its name, or a workbook and its format."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        options.check_size(sum(m.file_size for m in archive.infolist()), f"Unpacked, {name}")
        members = [
            member
            for member in archive.namelist()
            if not member.endswith("/") and not Path(member).name.startswith(".")
        ]
        for member, workbook in _ZIPPED_WORKBOOKS.items():
            if member in members:
                return raw, {"format": workbook}
        # CSMAR describes its fields in a file marked [DES], and adds its terms as a PDF.
        members = [m for m in members if not re.search(r"(?i)readme|\[des\]|\.pdf$", m)] or members
        if len(members) != 1:
            raise ValueError(
                f"{name} must hold one data file, but holds {listing(members) or 'none'}. Unpack "
                "it, or pass the member that zipfile.ZipFile.open returns."
            )
        with archive.open(members[0]) as stream:
            return _read_all(stream, options, f"Unpacked, {name}"), {"member": members[0]}


def _unpack(raw: bytes, name: str, options: ReadOptions) -> tuple[bytes, dict[str, Any]]:
    found: dict[str, Any] = {}
    try:
        for start, packing in _PACKINGS.items():
            if raw.startswith(start):
                raw = _read_all(packing.open(io.BytesIO(raw)), options, f"Unpacked, {name}")
        for _ in range(2):  # A workbook, itself a zip, may come in a zip.
            if raw.startswith(_ZIP) and "format" not in found:
                raw, inner = _unzip(raw, name, options)
                found |= inner
    except (*_DAMAGED, ValueError) as error:
        if not isinstance(error, _DAMAGED) and name in str(error):
            raise
        raise ValueError(f"{name} is a damaged or encrypted archive ({error}).") from error
    return raw, found


def _format(raw: bytes) -> str:
    """Tell a file's format from its first bytes."""
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    if re.match(rb"PAR1[\x00-\x08\x0e-\x1f]", raw):
        return "parquet"
    # Before Stata 13, a file starts with its version, byte order and type.
    if re.match(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00", raw):
        return "stata"
    return "text"


def from_frame(frame: pd.DataFrame, name: str, found: dict[str, Any], rows: int | None) -> Source:
    """Write out a frame's first rows, or with None all, for the rules that find a layout."""
    text = frame.iloc[:rows].to_csv(index=False, lineterminator="\n").encode(errors="replace")
    return Source(_clean_lines(text, name), name, found, frame=None if rows is None else frame)


def load(path: PathOrFile, options: ReadOptions) -> Source:
    """Read, unpack and decode a file. A workbook's sheet becomes comma-separated text."""
    raw, name = _read(path, options)
    encoding = options.encoding
    if isinstance(raw, str):
        raw, encoding = raw.encode(errors="replace"), "utf-8"
    raw, found = _unpack(raw, name, options)
    if found.setdefault("format", _format(raw)) == "text":
        raw, found["encoding"] = as_utf8(raw, encoding, name)
        if workbooks.is_markup(raw):
            found["format"] = "markup"
    if found["format"] in ("xlsb", "ods"):
        raise ValueError(f"{name} is an {found['format']} workbook. Save it as xlsx or CSV.")
    if found["format"] in workbooks.FORMATS:
        text, sheet = workbooks.read_sheet(raw, found["format"], name, options)
        return Source(_clean_lines(text, name), name, found | sheet)
    if options.sheet is not None:
        raise ValueError(f"sheet is for workbooks, and {name} is not one.")
    if found["format"] == "text":
        western = encoding is None and found["encoding"] == "cp1252"
        return Source(_clean_lines(raw, name), name, found, western)
    frame = frames.read_frame(raw, found["format"], name, options)
    if any(dtype.kind == "f" for dtype in frame.dtypes):
        found["decimal"] = "."
    return from_frame(frame, name, found | {"sep": ","}, SAMPLE)
