"""Bytes to text: the one place that opens a user's file and works out its encoding."""

import codecs
import re
from pathlib import Path

from calib.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp949", "cp950", "gbk"]
_ESCAPES = ("unicode-escape", "raw-unicode-escape", "utf-7", "punycode")
_SAMPLE = 1 << 16
_RESAVE = "Save it as UTF-8."

#: The error handler for UTF-8 into which a Windows editor has typed a letter or two.
STRAY_BYTES = "calib.cp1252"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _as_cp1252)


def read_text(path: str | Path, *, limit: int, encoding: str | None = None) -> str:
    """The text of a file of at most `limit` bytes, with no byte-order mark and `\\n` line ends."""
    data = read_bytes(path, limit=limit)
    text = data.decode(find_encoding(data, str(path), encoding), STRAY_BYTES)
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: str | Path, *, limit: int) -> bytes:
    """The content of a regular file of at most `limit` bytes."""
    file, place = Path(path), str(path)
    try:
        if file.is_dir():
            raise InputError(place, "this is a folder", "Name a file in it.")
        if not file.exists():
            raise InputError(place, "there is no such file", "Check the path and its spelling.")
        if not file.is_file():
            raise InputError(place, "this is not a regular file", "Save its content to a file.")
        size = file.stat().st_size
        if size > limit:
            raise InputError(
                place,
                f"the file is too large: {size:,} bytes, and the limit is {limit:,}",
                "Save only the part that is needed.",
            )
        return file.read_bytes()
    except OSError as error:
        raise InputError(
            place, f"the file cannot be opened: {error.strerror}", "Check its path and permissions."
        ) from error


def find_encoding(data: bytes, place: str, given: str | None = None, remedy: str = _RESAVE) -> str:
    """The encoding of `data`: the marked one, else `given`, else a guess. See `STRAY_BYTES`."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), given)
    encoding = encoding or _unmarked_utf16(data[:_SAMPLE])
    if encoding is None:
        # Fixed-width exports pad a few cells with zero bytes; other formats are full of controls.
        start = data[:_SAMPLE].rstrip(b"\0")
        if b"\0" in start and re.search(rb"[\x01-\x08\x0e-\x19]", start):
            raise InputError(place, "this is not a text file", remedy)
        return "utf-8" if _decodes(data, "utf-8") else _code_page(data)
    try:
        b" ".decode(encoding, "ignore")  # also refuses the codecs that are not for text
        if codecs.lookup(encoding).name in _ESCAPES:
            raise LookupError(encoding)
    except (LookupError, ValueError) as error:
        raise InputError(
            place, f"'{encoding}' is not an encoding", "Try utf-8, utf-16, cp1252 or gbk."
        ) from error
    if not _decodes(data, encoding):
        raise InputError(place, f"the file is not valid {encoding} text", remedy)
    return encoding


def _decodes(data: bytes, encoding: str) -> bool:
    # In pieces, as the text of a large table can take four times its bytes.
    pieces = (data[at : at + _SAMPLE] for at in range(0, len(data), _SAMPLE))
    try:
        for _ in codecs.iterdecode(pieces, encoding):
            pass
    except UnicodeError:
        return False
    return True


def _unmarked_utf16(sample: bytes) -> str | None:
    """Digits and Latin letters leave every other byte of UTF-16 zero."""
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) <= max(len(sample) / 8, 4 * min(even, odd)):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _code_page(data: bytes) -> str:
    """The likeliest legacy encoding. All agree on digits, so a wrong guess garbles only names.

    A table has too few words for statistical detection to tell Western text from Chinese, so
    those two are told by shape: accents stand alone inside words, and Chinese comes in pairs.
    """
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start() if first else 0) + 1
    sample = data[start : start + _SAMPLE]
    as_utf8 = sample.decode("utf-8", "replace")
    if len(re.findall("[^\0-\x7f\ufffd]", as_utf8)) > as_utf8.count("\ufffd"):
        return "utf-8"
    accents, others = 0, b""
    for run in re.finditer(rb"[\x80-\xff]+", sample):
        around = sample[max(run.start() - 1, 0) : run.end() + 1]
        if len(set(run[0])) == 1 or (len(run[0]) <= 3 and re.search(rb"[A-Za-z]", around)):
            accents += len(run[0])
        else:
            others += run[0]
    guesses = ["cp1252", "cp1250"]
    if len(others) > accents:
        common_hanzi = sum(0xA1 <= lead <= 0xD7 for lead in others[::2])
        if common_hanzi >= 0.4 * len(others) and _decodes(data, "gb18030"):
            return "gb18030"
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample))
        guesses[:0] = [match.encoding for match in from_bytes(words, cp_isolation=_CODE_PAGES)]
    return next((name for name in guesses if _decodes(data, name)), "latin-1")
