"""Detects a text file's encoding, and decodes it a piece at a time."""

import codecs
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from tasks.errors import SourceError
from tasks.tables.date_words import MONTHS
from tasks.tables.headers import VOCABULARY, fold
from tasks.tables.messages import option

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "iso8859-2", "cp1251", "cp1253", "cp1254", "mac-roman", "cp850"),
    *("cp932", "gb18030", "cp949", "cp950", "euc-jp", "koi8-r", "cp866", "cp852"),
    *("cp1255", "cp1256", "cp1257", "cp874"),
)
PIECE = 1 << 20  # bytes


@dataclass(frozen=True)
class Text:
    """An open file with its encoding, decoded in pieces to save memory."""

    file: BinaryIO
    encoding: str
    is_guessed: bool = False

    def pieces(self) -> Iterator[str]:
        errors = "replace" if self.is_guessed else "strict"
        has_ended = False
        try:
            for padded in codecs.iterdecode(_pieces(self.file), self.encoding, errors):
                piece = padded.rstrip("\0")
                if "\0" in piece or (has_ended and piece):
                    raise SourceError("it is neither text, a workbook nor Parquet")
                has_ended = len(piece) < len(padded)
                yield piece
        except UnicodeError:
            raise SourceError(
                f"it is not whole {self.encoding} text. Save it again, or name its encoding, as in "
                f"{option('encoding', 'cp1252')}"
            ) from None

    def start(self) -> str:
        return next(self.pieces(), "")


def first_bytes(file: BinaryIO, count: int) -> bytes:
    file.seek(0)
    return file.read(count)


def as_text(file: BinaryIO, encoding: str | None, declared: str | None = None) -> Text:
    """Choose a file's encoding: by its byte-order mark, `encoding`, or else by guessing.

    What a file has `declared` about itself counts only if it is not UTF-8, since it is often wrong.
    """
    head = first_bytes(file, 20_000)
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if known := marked or encoding or _wide_encoding(head):
        return Text(file, known)
    try:
        deque(codecs.iterdecode(_pieces(file), "utf-8"), maxlen=0)
    except UnicodeError:
        # Digits are the same in all of these: a wrong choice costs a name, never a value.
        return Text(file, _code_page(head, declared), is_guessed=True)
    return Text(file, "utf-8")


def _pieces(file: BinaryIO) -> Iterator[bytes]:
    file.seek(0)
    while piece := file.read(PIECE):
        yield piece


def _wide_encoding(data: bytes) -> str | None:
    """Detect UTF-16 or UTF-32 without a byte-order mark, by where its zero bytes fall."""
    sample = data[:2000]
    zeros = tuple(sample[place::4].count(0) > len(sample) / 8 for place in range(4))
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))


def _code_page(data: bytes, declared: str | None) -> str:
    lines = [line for line in data.splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:60])
    as_utf8 = re.findall(r"[^\x00-\x7f]", sample.decode("utf-8", "replace"))
    if as_utf8.count("\ufffd") < len(as_utf8) / 5:
        return "utf-8"  # with a few stray bytes
    pages = [*_own_code_page(declared), *_CODE_PAGES]
    senses = {page: _sense(sample.decode(page, "replace")) for page in pages}
    best = max(senses, key=senses.__getitem__)
    # Only scripts other than the Latin have long runs of letters beyond ASCII.
    if senses[best] or len(pages) > len(_CODE_PAGES) or not re.search(rb"[\x80-\xff]{4}", sample):
        return best
    from charset_normalizer import from_bytes

    likeliest = from_bytes(sample, cp_isolation=pages).best()
    return codecs.lookup(likeliest.encoding).name if likeliest else best


def _own_code_page(declared: str | None) -> list[str]:
    try:
        is_page = declared and b"0,<".decode(declared) == "0,<" and "utf" not in declared.lower()
    except (LookupError, ValueError):
        return []
    return [declared] if declared and is_page else []


def _sense(text: str) -> int:
    accented = {fold(word) for word in re.findall(r"[^\W\d_]+", text) if not word.isascii()}
    known = sum(word in VOCABULARY or word in MONTHS for word in accented)
    return 2 * known + bool(re.search(r"\d\xa0\d|[€£] ?\d|\d\s?(?:€|zł|Kč)|\d[年년] ?\d", text))
