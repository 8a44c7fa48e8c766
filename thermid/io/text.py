"""Text files, in whichever encoding an editor or a logger saved them."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from io import TextIOWrapper
from os import PathLike
from pathlib import Path
from typing import BinaryIO, TextIO

from thermid.errors import InputError

_BLOCK = 1 << 20
_HEAD = 4096  # bytes: enough to tell text from anything else
_CONTROL_SHARE = 0.02  # of control characters; a binary file has about a tenth
_LINES_JUDGED = 200  # of those that are not ASCII, to tell the code page
# What a power cut leaves in a file. Whole fours, so that the characters of UTF-16 and UTF-32 stay in step.
_ZERO_RUN = re.compile(rb"(?:\0{4})+")
# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# How "°C" gives a code page away. Windows-1252 would make other letters of these bytes.
_DEGREE_SIGNS = (
    (rb"\xa1\xe3[CF]|\xa1\xe6", "gb18030"),
    (rb"\x81[\x8b\x4b][CF]|\x81\x8e|(?<![A-Za-z])\xdf[CF]\b", "cp932"),
    (rb"\xa1\xc6[CF]|\xa1\xc9", "cp949"),
    (rb"(?<![A-Za-z\x80-\xff])\xf8[CF]\b", "cp850"),
    (rb"(?<![A-Za-z\x80-\xff])\xa1[CF]\b", "mac-roman"),
)


def read_text(path: str | PathLike[str], encoding: str | None = None) -> str:
    """The file's text, without a byte-order mark and with every line ending in a line feed."""
    with open_text(path, encoding or detect_encoding(path)) as stream:
        text = stream.read().lstrip("\ufeff").rstrip("\x1a")
    if not text.strip():
        raise InputError(f"{path}: the file is empty.")
    return text


@contextmanager
def open_bytes(path: str | PathLike[str]) -> Iterator[BinaryIO]:
    """Open a file for reading, with the system's complaints turned into plain messages."""
    try:
        if Path(path).is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        if Path(path).exists() and not Path(path).is_file():
            raise InputError(f"{path}: this is a pipe or a device. Save its contents to a file first.")
        with Path(path).open("rb") as stream:
            yield stream
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path}: the file cannot be read ({error.strerror or error}).") from None


@contextmanager
def open_text(path: str | PathLike[str], encoding: str) -> Iterator[TextIO]:
    """Open a file as a stream of lines, so that a large one is never held whole."""
    if not is_encoding(encoding):
        raise InputError(f'{path}: "{encoding}" is not an encoding. Try "utf-8", "utf-16" or "cp1252".')
    with open_bytes(path) as raw, TextIOWrapper(raw, encoding) as stream:
        try:
            yield stream
        except UnicodeError:
            line = _first_bad_line(path, encoding)
            raise InputError(
                f"{path}, line {line}: the text is not valid {encoding}. Save the file as UTF-8 "
                "or, for a log, name its encoding in [data] encoding."
            ) from None


def is_encoding(name: str) -> bool:
    """Whether Python has a text encoding of this name."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return False
    return True


def detect_encoding(path: str | PathLike[str]) -> str:
    """The encoding that a byte-order mark declares, or else the one that the bytes suggest."""
    with open_bytes(path) as stream:
        head = stream.read(_BLOCK)
        if not head:
            raise InputError(f"{path}: the file is empty.")
        for mark, name in _MARKS:
            if head.startswith(mark):
                return name
        if wide := _wide_encoding(_ZERO_RUN.sub(b"", head[:_HEAD]).rstrip(b"\0")):
            return wide
        start = re.sub(rb"\0{2,}", b"", head[:_HEAD]).rstrip(b"\0")
        if len(re.findall(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]", start)) > _CONTROL_SHARE * len(start) + 1:
            raise InputError(f"{path}: this is not a text file. Save or export it as text.")
        decoder, block = codecs.getincrementaldecoder("utf-8")(), head
        try:
            while block:
                if not block.isascii() or decoder.getstate()[0]:
                    decoder.decode(block)
                block = stream.read(_BLOCK)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return _code_page(head if block is head else head + block)
    return "utf-8"


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, told by where the zero bytes of ASCII characters fall."""
    zeros = tuple(head[i::4].count(0) > len(head) / 8 for i in range(4))
    return {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }.get(zeros)  # type: ignore[arg-type]


def _code_page(data: bytes) -> str:
    """The legacy encoding of bytes that are not UTF-8."""
    words = b"\n".join([line for line in data.splitlines() if not line.isascii()][:_LINES_JUDGED])
    for sign, name in _DEGREE_SIGNS:
        if re.search(sign, words) and _decodes(words, name):
            return name
    # Western text has its accents one or two at a time, which is too little for statistics.
    if re.search(rb"[\x80-\xff]{4}", words) or not _decodes(words, "cp1252"):
        from charset_normalizer import from_bytes

        pages = ["cp1252", "cp1251", "cp1250", "cp1253", "cp932", "gb18030", "cp949", "big5", "cp850"]
        if best := from_bytes(words, cp_isolation=pages).best():
            return best.encoding
    return "cp1252" if _decodes(data, "cp1252") else "latin-1"


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _first_bad_line(path: str | PathLike[str], encoding: str) -> int:
    try:
        with Path(path).open(encoding=encoding, errors="replace") as stream:
            return next((number for number, line in enumerate(stream, 1) if "\ufffd" in line), 1)
    except UnicodeError:  # "utf-16" without its mark fails whatever the error handler
        return 1
