"""The one place where a file's bytes become text, whatever its format."""

from __future__ import annotations

import codecs
import io
import os
import re
import sys

from facewalk.base.errors import ModelError

MAX_BYTES = 256 * 2**20
_CHUNK_BYTES = 2**18
# The UTF-32 marks come first, as one of them starts with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BINARY_NL = re.compile(rb"[bh]\d[ \d.e+-]{0,200}(\t#.{0,500})?\r?\n \d+ \d+ \d+")
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or an Office document",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "a rich text document",
}


def display_name(path: str) -> str:
    return "<stdin>" if path == "-" else path


def read_text(path: str) -> str:
    """The text of a file, or of standard input for "-", with every line ended by a line feed alone."""
    try:
        return decode(_contents(path))
    except FileNotFoundError:
        cause = "no such file"
    except OSError as error:
        cause = (
            "this is a directory, not a file" if os.path.isdir(path) else f"can't be read: {error.strerror or error}"
        )
    except ValueError as error:
        cause = str(error)
    raise ModelError(f"{display_name(path)}: {cause}")


def decode(data: bytes) -> str:
    """Unpack gzip, and decode by the byte-order mark, or else as UTF-16, UTF-8 or a Windows code page."""
    if data.startswith(b"\x1f\x8b"):
        data = _unpacked(data)
    for signature, kind in _NOT_TEXT.items():
        if data.startswith(signature):
            raise ModelError(f"this is {kind}; save it as plain text")
    if _BINARY_NL.match(data):
        raise ModelError("this is a binary NL file; write it as text, in AMPL with 'write gSTUB;'")
    text = _characters(data).rstrip("\0\x1a")
    if "\0" in text:
        raise ModelError("this is a binary file, not text")
    if not text or text.isspace():
        raise ModelError("the file is empty")
    return with_line_feeds(text)


def with_line_feeds(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _contents(path: str) -> bytes:
    if path != "-":
        with open(path, "rb") as file:
            _check_size(os.fstat(file.fileno()).st_size)
            return _drain(file)
    if sys.stdin is None:
        raise ModelError("standard input is closed")
    stream = getattr(sys.stdin, "buffer", None)
    return sys.stdin.read().encode() if stream is None else _drain(stream)


def _drain(stream: io.BufferedIOBase) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK_BYTES):
        size += len(chunk)
        _check_size(size)
        chunks.append(chunk)
    return b"".join(chunks)


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ModelError(f"the file is beyond the size limit of {MAX_BYTES // 2**20} MiB")


def _unpacked(data: bytes) -> bytes:
    import gzip
    import zlib

    try:
        return _drain(gzip.GzipFile(fileobj=io.BytesIO(data)))
    except (OSError, EOFError, zlib.error) as error:
        raise ModelError(f"the gzip data is damaged: {error}") from None


def _characters(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        place = error.start
    if encoding is None and b"\0" in data:
        raise ModelError("this is a binary file, not text")
    # A file that is UTF-8 in part would have its minus signs turned into letters by another code page.
    if encoding is None and data.decode("utf-8", "ignore").isascii():
        # Western words have no long runs of accents, and as Windows-1252 two Cyrillic letters would be × and ÷.
        return data.decode("cp1251" if re.search(rb"[\xc0-\xff]{4}", data) else "cp1252", "replace")
    line = data[:place].decode(encoding or "utf-8", "replace").count("\n") + 1
    raise ModelError(f"line {line} is not valid {(encoding or 'utf-8').removesuffix('-sig').upper()}; save as UTF-8")


def _unmarked_utf16(data: bytes) -> str | None:
    """Mostly ASCII text in UTF-16 has a zero in every other byte."""
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) <= max(len(head) // 8, 4 * min(even, odd)):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"
