"""Read a text file however it was saved."""

import codecs
import gzip
import io
import lzma
import os
import re
import zlib
from pathlib import Path
from typing import Final

from sixtyhop.core.errors import InputError, locating

_CHUNK_BYTES: Final = 1 << 20
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS: Final = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_BINARY_KINDS: Final = {
    b"PK\x03\x04": "a workbook (.xlsx, .ods) or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook (.xls)",
    b"%PDF-": "a PDF document",
    b"PAR1": "a Parquet file",
    b"MATLAB ": "a MATLAB file",
    b"{\\rtf": "a rich-text document",
}
_CONTROL_CHARACTER: Final = re.compile(r"[\x00-\x08\x0e-\x1b]")
_SAVE_AS_TEXT: Final = "Save it as plain text in UTF-8 (in a spreadsheet: CSV UTF-8)"


def read_text(path: str | os.PathLike[str], *, max_bytes: int) -> str:
    """The file's text, without a byte-order mark and with every line ending in `\\n`.

    Reads UTF-8, UTF-16, UTF-32 and Windows-1252, plain or packed by gzip or xz. `max_bytes` bounds the
    unpacked size.
    """
    with locating(path):
        text = _decode(_read_bytes(Path(path), max_bytes))
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    too_large = InputError(f"the file holds more than {max_bytes / 1e6:.4g} MB", "Split or thin it")
    try:
        if path.is_dir():
            raise InputError("this is a folder, not a file", "Name a file inside it")
        if path.stat().st_size > max_bytes:
            raise too_large
        with path.open("rb") as file:
            stream, data = _unpacked(file), bytearray()
            while chunk := stream.read(_CHUNK_BYTES):
                data += chunk
                if len(data) > max_bytes:
                    raise too_large
            return bytes(data)
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise InputError("there is no such file", "Check the path") from None
    except (gzip.BadGzipFile, lzma.LZMAError, zlib.error, EOFError):
        raise InputError("the packed file is damaged or cut short", "Fetch or pack it again") from None
    except OSError as error:
        raise InputError(f"the file cannot be read ({error.strerror})", "Check its permissions") from None


def _unpacked(file: io.BufferedReader) -> io.BufferedIOBase:
    start = file.peek(6)
    if start.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=file)
    return lzma.LZMAFile(file) if start.startswith(b"\xfd7zXZ\x00") else file


def _decode(data: bytes) -> str:
    for start, kind in _BINARY_KINDS.items():
        if data.startswith(start):
            raise InputError(f"this is {kind}, not text", _SAVE_AS_TEXT)
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    wide = marked or _wide_encoding(data[:4096])
    for encoding in (wide,) if wide else ("utf-8", "cp1252"):
        try:
            # Ctrl-Z ends files from old DOS tools; joined files repeat the mark.
            text = data.decode(encoding).replace("\ufeff", "").rstrip("\x1a")
        except UnicodeDecodeError:
            continue
        if found := _CONTROL_CHARACTER.search(text):
            line = text.count("\n", 0, found.start()) + 1
            raise InputError("this is binary data, not text", _SAVE_AS_TEXT, place=f"line {line}")
        return text
    raise InputError("this is damaged text, or binary data", _SAVE_AS_TEXT)


def _wide_encoding(sample: bytes) -> str | None:
    """Without a mark, UTF-16 and UTF-32 show by where the zero bytes of their ASCII characters fall."""
    zeros = [sample[offset::4].count(0) > len(sample) / 12 for offset in range(4)]
    return {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))
