"""A table inside a zip or gzip archive. Nothing is unpacked beyond the limit on size."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from calib.datasets.grid.sheet import choose_sheet
from calib.datasets.limits import MAX_BYTES
from calib.datasets.reading import Reading, quote

_TABLES = re.compile(r"\.(csv|tsv|tab|txt|dat|xls[xmb]?|ods|xml|mat)$", re.IGNORECASE)
_ABOUT = re.compile(r"read_?me|licen[cs]e|metadata|codebook", re.IGNORECASE)
_HIDDEN = re.compile(r"(^|/)(\.[^/]|__MACOSX)")
_PIECE = 1 << 20


@contextmanager
def _guarded(reading: Reading) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, RuntimeError) as error:
        raise reading.error(
            "the file is damaged or cut short, or has a password",
            "Download it again, or save the table as CSV.",
        ) from error


def is_workbook(data: bytes, reading: Reading) -> bool:
    """Whether a zip archive is an xlsx, xlsb or ods file."""
    with _guarded(reading), zipfile.ZipFile(io.BytesIO(data)) as archive:
        return not {"[Content_Types].xml", "content.xml"}.isdisjoint(archive.namelist())


def unpack_gzip(data: bytes, reading: Reading) -> bytes:
    """The content of a gzip file. It is measured first, so that a refusal takes no memory."""
    size = 0
    with _guarded(reading), gzip.open(io.BytesIO(data)) as stream:
        while piece := stream.read(_PIECE):
            size += len(piece)
            if size > MAX_BYTES:
                raise reading.too_large(MAX_BYTES)
        stream.seek(0)
        return stream.read(size)


def unpack_zip(data: bytes, reading: Reading) -> tuple[bytes, str | None]:
    """The table in a zip archive, and `sheet` if that was not needed to pick it."""
    with _guarded(reading), zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [n for n in archive.namelist() if not n.endswith("/") and not _HIDDEN.search(n)]
        if not names:
            raise reading.error("the archive is empty", "Download it again.")
        tables = [name for name in names if _TABLES.search(name)] or names
        tables = [name for name in tables if not _ABOUT.search(name)] or tables
        sheet, name = reading.options.sheet, tables[0]
        if len(tables) > 1 or sheet in names:
            name = names[choose_sheet(names, tables, sheet, "file", reading)]
            sheet = None
        reading.place += f", {quote(name)}"
        reading.notes.append(f"{quote(name)} in the archive")
        return _member(archive, archive.getinfo(name), MAX_BYTES, reading), sheet


def unpacked_parts(data: bytes, limit: int, reading: Reading) -> Iterator[tuple[str, bytes]]:
    """The name and content of each part of a zip archive that holds at most `limit` bytes."""
    with _guarded(reading), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limit:
            raise reading.too_large(limit)
        for part in archive.infolist():
            yield part.filename, _member(archive, part, limit, reading)


def _member(archive: zipfile.ZipFile, part: zipfile.ZipInfo, limit: int, reading: Reading) -> bytes:
    if part.file_size > limit:
        raise reading.too_large(limit)
    # zipfile unpacks its other methods without a bound on memory.
    if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise reading.error("the archive is packed by an unusual method", "Unpack it first.")
    with archive.open(part) as stream:
        return stream.read(part.file_size + 1)  # never more than the part declares
