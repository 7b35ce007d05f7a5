"""From the bytes on disk to plain bytes, and from those to text."""

from __future__ import annotations

import codecs
import importlib
import io
from pathlib import Path

from .table import SeriesError

# Imported on use: Python can be built without the last two.
_COMPRESSION_MODULES = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\0": "lzma"}
# UTF-32 first, as its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(file: str) -> tuple[bytes, bool]:
    """Return the uncompressed content, and whether a compressed stream ended too early."""
    try:
        content = Path(file).read_bytes()
    except OSError as error:
        raise SeriesError(f"Cannot read {file}: {error.strerror}.") from error
    for magic, module in _COMPRESSION_MODULES.items():
        if content.startswith(magic):
            return _decompress(content, module, file)
    return content, False


def _decompress(content: bytes, module: str, file: str) -> tuple[bytes, bool]:
    parts = []
    try:
        with importlib.import_module(module).open(io.BytesIO(content)) as stream:
            while part := stream.read1(2**20):
                parts.append(part)
    except EOFError:
        return b"".join(parts), True
    except Exception as error:  # Each library has error types of its own.
        raise SeriesError(f"{file} cannot be decompressed with {module}: {error}") from error
    return b"".join(parts), False


def decode(content: bytes, file: str) -> str:
    """Return the text, with Unix line ends and no byte-order marks."""
    if encoding := _wide_encoding(content):
        # Not final, so that a character that was cut in two is left out.
        try:
            text = codecs.getincrementaldecoder(encoding)().decode(content, final=False)
        except UnicodeError as error:
            raise SeriesError(f"{file} starts as {encoding} text, but is not.") from error
    else:
        try:
            text = content.decode()
        except UnicodeDecodeError:
            # Code pages agree on numbers, so a wrong guess can only misspell a name.
            text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    # After a power cut, a file system may pad the file with zero bytes.
    text = text.replace("\ufeff", "").rstrip("\0")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if (position := text.find("\0")) >= 0:
        line = text.count("\n", 0, position) + 1
        raise SeriesError(
            f"{file} has binary data in line {line}. A series file is text, .npy or .npz."
        )
    return text


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:8:2], content[1:8:2]
    if len(odd) == 4 and all(even) and not any(odd):
        return "utf-16-le"
    if len(odd) == 4 and all(odd) and not any(even):
        return "utf-16-be"
    return None
