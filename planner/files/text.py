"""Reads files as text, whatever their encoding and line ends."""

import codecs
import io
import logging
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from os import PathLike, fstat
from pathlib import Path

from planner.errors import InputError, suggestion

FilePath = str | PathLike[str]

MAX_BYTES = 64 * 2**20
MAX_TABLE_BYTES = 2**30

_BYTE_ORDER_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def split_part(path: FilePath) -> tuple[str, str]:
    """Split ``FILE#PART`` into the file and the name of a layer, sheet or packed file in it, which may be ''."""
    file, _, part = str(path).rpartition("#")
    with suppress(OSError, ValueError):  # a name that is too long, or has a null character
        if Path(file).is_file() and not Path(path).exists():
            return file, part
    return str(path), ""


@contextmanager
def opened(path: FilePath) -> Iterator[io.BufferedReader]:
    """Open a file for reading bytes. A failure to open or to read it becomes an InputError."""
    file = Path(path)
    if "\n" in str(path):
        raise InputError("this is text, where the name of a file is needed; write it to a file first")
    try:
        with file.open("rb") as stream:
            yield stream
    except FileNotFoundError:
        beside = [other.name for other in file.parent.glob("*")]
        raise InputError("no such file" + suggestion(file.name, beside, "check the path"), str(path)) from None
    except IsADirectoryError:
        raise InputError("this is a folder; name a file in it", str(path)) from None
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", str(path)) from None


def read_bytes(path: FilePath, limit: int = MAX_BYTES) -> bytes:
    """Return a file's contents, or raise an InputError if it cannot be read or has more than `limit` bytes."""
    with opened(path) as stream:
        if fstat(stream.fileno()).st_size > limit or len(data := stream.read(limit + 1)) > limit:  # a pipe has no size
            raise InputError(f"the file is over the limit of {limit // 2**20} MiB; make it smaller", str(path))
    return data


def read_text(path: FilePath) -> str:
    return decode(read_bytes(path), str(path))


def decode_pieces(pieces: Iterable[bytes], file: str) -> Iterator[str]:
    """Decode a file as `decode` does, in pieces of some megabytes that end where a line does."""
    pieces = iter(pieces)
    start = next(pieces, b"")
    if (following := next(pieces, None)) is None:
        yield decode(start, file)
        return
    pieces = chain([start, following], pieces)
    if (encoding := evident_encoding(start)) and "8" not in encoding:
        pieces = (text.encode() for text in codecs.iterdecode(pieces, encoding, "replace"))
    held, line, guessed = bytearray(), 1, list[str]()
    for piece in pieces:
        held += piece
        if len(held) > 2**22 and (cut := max(piece.rfind(b"\n"), piece.rstrip(b"\r").rfind(b"\r")) + 1):
            cut += len(held) - len(piece)
            yield (text := decode(bytes(held[:cut]), file, line, guessed))
            line += text.count("\n")
            del held[:cut]
    yield decode(bytes(held), file, line, guessed)


def decode(data: bytes, file: str, first_line: int = 1, guessed: list[str] | None = None) -> str:
    """Return text with line feeds as line ends. With no evident encoding, try UTF-8 and then Windows-1252.

    The code page is a guess, so a warning shows a word as it was read, unless the list `guessed` has one already.
    """
    encoding = evident_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            name = encoding.removesuffix("-sig").upper()
            raise InputError(f"broken {name} text; the file is cut off or damaged", file, line) from None
        text = _decode_windows_1252(data)
        if not guessed and "\0" not in text and (first := re.search(r"\w{0,20}[^\0-\x7f][^\s,;()]{0,20}", text)):
            where = f"{file}:{text.count(chr(10), 0, first.start()) + first_line}"
            advice = f"if {first[0]!r} looks wrong, save the file as UTF-8"
            logging.getLogger("planner").warning(f"warning: {where}: not UTF-8, so read as Windows-1252; {advice}")
            if guessed is not None:
                guessed.append(first[0])
    text = text.rstrip("\x1a\0")  # end-of-file marks and padding of old tools
    if "\0" in text:
        raise InputError("this is not a text file; save it as plain text", file)
    if "\r" in text:
        ends = io.IncrementalNewlineDecoder(None, True)
        plain = ends.decode(text, True)
        text = plain if ends.newlines == "\r\n" else re.sub("\r\r\n|\r\n?", "\n", text)
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\u200b", ""))


def evident_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte order mark or the pattern of zero bytes shows, or None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero bytes between Latin letters.
    even, odd = data[0:4096:2], data[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _decode_windows_1252(data: bytes) -> str:
    """Decode text that is not UTF-8, or is UTF-8 with a few slips."""
    escaped = data.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if len(stray.findall(escaped)) < len(re.findall("[^\0-\x7f]", escaped)) / 2:
        return stray.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), escaped)
    return data.decode("cp1252", "replace")


def path_from(folder: FilePath, path: FilePath) -> str:
    """Return a file's path as a settings file in the folder names it: relative, if the two have a folder in common."""
    start, goal = Path(os.path.realpath(folder)), Path(os.path.realpath(path))
    near = len(set(start.parents).union([start]) & set(goal.parents)) > 1
    return Path(os.path.relpath(goal, start) if near else goal).as_posix()
