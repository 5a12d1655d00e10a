"""From the bytes of a file to its text."""

import re

from lingam_local._files.records import Request
from lingam_local._phrases import quoted

BYTE_ORDER_MARK = "\ufeff"
# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
MARKED_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
# What Excel's plain "CSV" uses in the Americas and Western Europe.
LIKELIEST_CODE_PAGE = "cp1252"
# Binary data and UTF-16 give themselves away well within this many characters.
PROBE_LENGTH = 4096
DOS_END_OF_FILE = "\x1a"

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")
_NON_ASCII_WORD = re.compile(r"\b[a-zA-Z_]+[^\x00-\x7f]\w*|[^\x00-\x7f]\w*")


def decode(content: bytes, request: Request) -> str:
    """Return the text with Unix line ends. A guess at its code page is noted."""
    marked = (name for name in MARKED_ENCODINGS if content.startswith(BYTE_ORDER_MARK.encode(name)))
    encoding = next(marked, None) or request.encoding or _unmarked_utf16(content)
    if encoding is None:
        _refuse_binary(content[:PROBE_LENGTH].decode("latin-1"))
    text = _decode(content, encoding, request)
    _refuse_binary(text[:PROBE_LENGTH])
    text = text.lstrip(BYTE_ORDER_MARK).rstrip(DOS_END_OF_FILE)
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _unmarked_utf16(content: bytes) -> str | None:
    """Digits and delimiters are ASCII, so in UTF-16 most high bytes of a table are zero."""
    for high_byte, name in enumerate(("utf-16-be", "utf-16-le")):
        high_bytes = content[high_byte:PROBE_LENGTH:2]
        if 2 * high_bytes.count(0) > len(high_bytes):
            return name
    return None


def _decode(content: bytes, known: str | None, request: Request) -> str:
    """Decode with the `known` encoding. Without one, try UTF-8 and then a code page."""
    encoding = known or "utf-8"
    try:
        return content.decode(encoding)
    except LookupError:
        raise ValueError(
            f"Unknown --encoding {encoding!r}; use a name such as utf-8, utf-16 or cp1252."
        ) from None
    except UnicodeDecodeError as error:
        if known or _is_damaged_utf8(content):
            line = content[: error.start].decode(encoding, "replace").count("\n") + 1
            raise ValueError(
                f"Line {line} is not valid {encoding} text; save the table as UTF-8 CSV "
                "or give the --encoding it was saved in."
            ) from None
    # Code pages agree on numbers and differ only in names, so a stated guess is enough.
    text = _decode(content, LIKELIEST_CODE_PAGE, request)
    if word := _NON_ASCII_WORD.search(text):
        request.note(
            f"The file is not UTF-8 and was read as {LIKELIEST_CODE_PAGE}; "
            f"if {quoted(word[0])} looks wrong, give its --encoding."
        )
    return text


def _refuse_binary(start: str) -> None:
    if found := _CONTROL_CHARACTER.search(start):
        line = start.count("\n", 0, found.start()) + 1
        raise ValueError(
            f"Line {line} holds the byte {ord(found[0]):#04x}, so the file is damaged or in an "
            "unsupported binary format; save the table as CSV."
        )


def _is_damaged_utf8(content: bytes) -> bool:
    """In a code page, few of the bytes beyond ASCII happen to form UTF-8 characters."""
    text = content.decode("utf-8", "replace")
    n_beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return 2 * text.count("\N{REPLACEMENT CHARACTER}") <= n_beyond_ascii
