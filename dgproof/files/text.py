"""From a path to bytes, and from bytes to text, however the file was saved."""

import codecs
import gzip
import io
import json
import re
import zlib
from pathlib import Path
from typing import Any

from dgproof import limits
from dgproof.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FOREIGN = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or export it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; export it as CSV",
    b"BZh9": "compressed with bzip2; unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz; unpack it, or use gzip",
    b"%PDF": "a PDF",
    b"MATLAB ": "a MATLAB file; export it as CSV or Matrix Market",
}
_BINARY = re.compile("[\x00-\x08\x0e-\x19]")
_CHUNK = 2**20


def read_bytes(path: Path) -> bytes:
    """The content, unpacked if it is gzipped."""
    most = limits.FILE_BYTES
    try:
        most.enforce(path.stat().st_size, str(path))
        with path.open("rb") as file:
            content = file.read(path.stat().st_size + 1 if path.is_file() else most.most + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    most.enforce(len(content), str(path))
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        with gzip.open(io.BytesIO(content)) as packed:
            while packed.read(_CHUNK):  # measured first, so that nothing too large is ever held
                most.enforce(packed.tell(), f"{path}, unpacked")
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip data is damaged: {error}") from None


def decode(content: bytes) -> str:
    """Text with \\n for every kind of line end. What is not Unicode is taken to be a Western code page."""
    for signature, what in _FOREIGN.items():
        if content.startswith(signature):
            raise InputError(f"it is {what}")
    marked = next((encoding for mark, encoding in _MARKS.items() if content.startswith(mark)), None)
    for encoding in [marked] if marked else [_unmarked(content), "cp1252", "latin-1"]:
        try:
            text = content.decode(encoding)
            break
        except UnicodeError:
            continue
    else:
        raise InputError(f"it is marked as {marked}, but is not")
    text = text.rstrip("\x00\x1a").replace("\ufeff", "").replace("\r\r\n", "\n")
    if _BINARY.search(text):
        raise InputError("it is not text, nor in any format that dgproof reads")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unmarked(content: bytes) -> str:
    """UTF-16 without a mark shows by the zero byte of each ASCII character."""
    start = content[:400]
    for encoding, zeros in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return "utf-8"


def json_object(content: bytes, version: int) -> dict[str, Any]:
    """One of our own JSON files, in the format `version`."""
    try:
        document = json.loads(decode(content))
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not JSON: {str(error)[:200]}") from None
    found = document.get("format") if isinstance(document, dict) else None
    if found != version:
        raise InputError(f"its format is {repr(found)[:40]}, but this dgproof reads format {version}")
    return document
