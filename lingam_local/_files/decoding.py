"""From the bytes of a file to its text."""

import codecs
import re

from lingam_local._phrases import quoted

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# What Excel's plain "CSV" uses in the Americas and Western Europe.
LIKELIEST_CODE_PAGE = "cp1252"
# Binary data and UTF-16 give themselves away well within this many characters.
PROBE_LENGTH = 4096
DOS_END_OF_FILE = "\x1a"

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")
_NON_ASCII_WORD = re.compile(r"\b[a-zA-Z_]+[^\x00-\x7f]\w*|[^\x00-\x7f]\w*")


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """Return the text with Unix line ends; a guessed code page is added to `notes`."""
    encoding = _marked_encoding(content) or encoding or _unmarked_utf16(content)
    if encoding is None:
        _refuse_binary(content[:PROBE_LENGTH].decode("latin-1"))
    text = _decode(content, encoding, notes)
    _refuse_binary(text[:PROBE_LENGTH])
    text = text.lstrip("\ufeff").rstrip(DOS_END_OF_FILE)
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _refuse_binary(start: str) -> None:
    if found := _CONTROL_CHARACTER.search(start):
        line = start.count("\n", 0, found.start()) + 1
        raise ValueError(
            f"Line {line} holds the byte {ord(found[0]):#04x}, so the file is damaged or in an "
            "unsupported binary format; save the table as CSV."
        )


def _marked_encoding(content: bytes) -> str | None:
    return next((name for mark, name in BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)


def _unmarked_utf16(content: bytes) -> str | None:
    """Digits and delimiters are ASCII, so in UTF-16 most high bytes of a table are zero."""
    for high_byte, name in enumerate(("utf-16-be", "utf-16-le")):
        high_bytes = content[high_byte:PROBE_LENGTH:2]
        if 2 * high_bytes.count(0) > len(high_bytes):
            return name
    return None


def _decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(
            f"Unknown --encoding {encoding!r}; use a name such as utf-8, utf-16 or cp1252."
        ) from None
    except UnicodeDecodeError as error:
        if encoding is None and not _is_damaged_utf8(content):
            return _decode_code_page(content, notes)
        encoding = encoding or "utf-8"
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ValueError(
            f"Line {line} is not valid {encoding} text; save the table as UTF-8 CSV "
            "or give the --encoding it was saved in."
        ) from None


def _is_damaged_utf8(content: bytes) -> bool:
    """In a code page, few of the bytes beyond ASCII happen to form UTF-8 characters."""
    text = content.decode("utf-8", "replace")
    n_beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return 2 * text.count("\N{REPLACEMENT CHARACTER}") <= n_beyond_ascii


def _decode_code_page(content: bytes, notes: list[str]) -> str:
    """Code pages agree on numbers and differ only in names, so a stated guess is enough."""
    text = _decode(content, LIKELIEST_CODE_PAGE, notes)
    if word := _NON_ASCII_WORD.search(text):
        notes.append(
            f"The file is not UTF-8 and was read as {LIKELIEST_CODE_PAGE}; "
            f"if {quoted(word[0])} looks wrong, give its --encoding."
        )
    return text
