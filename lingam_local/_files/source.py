"""From a path to the bytes of one table, the format that they are in, and their text."""

import bz2
import gzip
import lzma
import re
import sys
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import IO

import chardet

from lingam_local._files.records import Request
from lingam_local._table.phrases import quoted, quoted_list

STANDARD_INPUT = Path("-")
# Reading takes several times a table's size in memory, so more than this would not end well.
MAX_UNPACKED = 4 * 2**30
# Tables shrink about threefold, and single-cell counts a hundredfold. An archive that swells by
# more is stopped as soon as it has passed a size that does no harm.
MAX_SWELLING = 250
HARMLESS_SIZE = 128 * 2**20
BLOCK_SIZE = 2**20
# A download may pack a file that was packed already.
MOST_PACKINGS = 2

# A format goes by the words that name it in a message.
GZIP, BZIP2, XZ, ZIP = "a gzip file", "a bzip2 file", "an xz file", "a zip archive"
WORKBOOK, OLD_WORKBOOK = "an Excel workbook", "an old Excel workbook"
PARQUET, FEATHER, STATA, HDF5 = "a Parquet file", "a Feather file", "a Stata file", "an HDF5 file"
MATRIX_MARKET = "a Matrix Market file"
SIGNATURES = {
    GZIP: rb"\x1f\x8b",
    BZIP2: rb"BZh[1-9](1AY&SY|\x17rE8P)",
    XZ: rb"\xfd7zXZ",
    "an OpenDocument file": rb"PK\x03\x04.{26}mimetype",
    ZIP: rb"PK(\x03\x04|\x05\x06)",
    OLD_WORKBOOK: rb"\xd0\xcf\x11\xe0",
    PARQUET: rb"PAR1\x15",
    FEATHER: rb"ARROW1\x00|FEA1.{0,4}\x00",
    STATA: rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01\x00",
    HDF5: rb"\x89HDF|MuData \(",
    "an SPSS file": rb"\$FL[23]@",
    "a SAS file": rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}",
    "an R data file": rb"(RD[XA]\d\n|X\n\x00\x00\x00)",
    "a MATLAB file": rb"MATLAB \d\.\d MAT-file",
    "a NumPy array": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "a NetCDF file": rb"CDF[\x01\x02\x05]",
    "an FCS file": rb"FCS\d\.\d {4}",
    "an SQLite database": rb"SQLite format 3\x00",
    MATRIX_MARKET: rb"%%MatrixMarket",
    "a PDF document": rb"%PDF-",
    "a picture": rb"\x89PNG|\xff\xd8\xff",
    "a Zstandard file": rb"\x28\xb5\x2f\xfd",
    "a 7-Zip archive": rb"7z\xbc\xaf",
    "a RAR archive": rb"Rar!\x1a",
    "a tar archive": rb".{257}ustar[ \x00]",
}
_STREAMS = {GZIP: gzip.open, BZIP2: bz2.open, XZ: lzma.open}
_DAMAGE = (EOFError, OSError, lzma.LZMAError, zipfile.BadZipFile, zlib.error)

# The encodings with a byte-order mark, and then what Excel's plain "CSV" uses in the West.
MARKED, CODE_PAGE = ("utf-8-sig", "utf-16", "utf-32"), "cp1252"
ENCODINGS = ("ascii", "utf-8", "utf-16-le", "utf-16-be", *MARKED, CODE_PAGE)
BYTE_ORDER_MARK, DOS_END_OF_FILE = "\ufeff", "\x1a"

_NON_ASCII_WORD = re.compile(r"\b[a-zA-Z_]+[^\x00-\x7f]\w*|[^\x00-\x7f]\w*")


def read_source(path: Path) -> tuple[bytes, str | None]:
    """Return the content, unpacked, and the name of its format unless that is text.

    An HDF5 file may be larger than memory, so it is not read if it can be opened by its path.
    """
    if path != STANDARD_INPUT and path.is_file():
        with path.open("rb") as file:
            if _identify(file.read(BLOCK_SIZE)) == HDF5:
                return b"", HDF5
    content = sys.stdin.buffer.read() if path == STANDARD_INPUT else path.read_bytes()
    size = len(content)
    try:
        for _ in range(MOST_PACKINGS + 1):
            kind, packed = _identify(content), BytesIO(content)
            if kind in _STREAMS:
                content = _unpack(_STREAMS[kind](packed), packed, size)  # type: ignore[operator]
            elif kind == ZIP and not _is_workbook(content):
                content = _unpack(_only_member(zipfile.ZipFile(packed)), packed, size)
            else:
                return content, WORKBOOK if kind == ZIP else kind
    except _DAMAGE as error:
        raise ValueError(
            f"The file is {kind}, but truncated or damaged; download or save it again."
        ) from error
    raise ValueError("The file is packed several times over; unpack it first.")


@contextmanager
def explaining_failure(kind: str, expected: str = "a table") -> Iterator[None]:
    """Turn a library's absence, and its many ways to fail on a damaged file, into advice."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and versions, not values.
            yield
    except MemoryError:
        raise
    except Exception as error:
        reason = str(error).partition("\n")[0] or type(error).__name__
        problem = f"but cannot be read as {expected} ({reason});"
        if isinstance(error, ImportError):
            # The extra has no reader of .xlsb workbooks. Which one pandas wants varies by version.
            reader = re.search("pyxlsb|python-calamine", reason)
            package = reader[0] if reader else "'lingam-local[files]'"
            problem = f"which needs more libraries; pip install {package}, or"
        raise ValueError(f"The file is {kind}, {problem} give the table as CSV.") from error


def _identify(content: bytes) -> str | None:
    matching = (kind for kind, start in SIGNATURES.items() if re.match(start, content, re.DOTALL))
    return next(matching, None)


def _is_workbook(content: bytes) -> bool:
    archive = zipfile.ZipFile(BytesIO(content))
    if not any(name.startswith("xl/") for name in archive.namelist()):
        return False
    # zipfile never yields more than a member's declared size.
    _check_size(sum(member.file_size for member in archive.infolist()), len(content))
    return True


def _only_member(archive: zipfile.ZipFile) -> IO[bytes]:
    # macOS adds hidden files to every archive.
    names = [
        name
        for name in archive.namelist()
        if not (name.endswith("/") or PurePosixPath(name).name.startswith("."))
    ]
    if len(names) != 1:
        held = quoted_list(names) or "nothing"
        raise ValueError(f"The zip archive holds {held}; unpack it and give one table.")
    try:
        return archive.open(names[0])
    except RuntimeError as error:
        raise ValueError(
            "The zip archive has a password or an unusual compression; unpack it first."
        ) from error


def _unpack(stream: IO[bytes], packed: BytesIO, file_size: int) -> bytes:
    unpacked = BytesIO()
    with stream:
        while unpacked.write(stream.read(BLOCK_SIZE)):
            _check_size(unpacked.tell(), min(packed.tell(), file_size))
    return unpacked.getvalue()


def _check_size(unpacked: int, packed: int) -> None:
    if unpacked > min(MAX_UNPACKED, max(HARMLESS_SIZE, MAX_SWELLING * packed)):
        raise ValueError(
            f"The file unpacks to more than the limit of {MAX_SWELLING} times its size, or "
            f"{MAX_UNPACKED // 2**30} GiB; if you trust it, give the table as uncompressed text."
        )


def decode(content: bytes, request: Request) -> str:
    """Return the text with Unix line ends. A guess at its code page is noted."""
    found = chardet.detect(
        content.rstrip(DOS_END_OF_FILE.encode()),
        max_bytes=len(content) + 1,
        compat_names=False,
        include_encodings=ENCODINGS,
    )["encoding"]
    if found is None:
        raise ValueError("The file is damaged or in an unsupported binary format; save it as CSV.")
    encoding = found if found in MARKED else request.encoding or found
    try:
        text = content.decode(encoding).lstrip(BYTE_ORDER_MARK).rstrip(DOS_END_OF_FILE)
    except LookupError:
        raise ValueError(
            f"Unknown --encoding {encoding!r}; use a name such as utf-8, utf-16 or cp1252."
        ) from None
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ValueError(
            f"Line {line} is not valid {encoding} text; save the table as UTF-8 CSV "
            "or give the --encoding it was saved in."
        ) from None
    # Code pages agree on numbers and differ only in names, so a stated guess is enough.
    if found == CODE_PAGE and not request.encoding and (word := _NON_ASCII_WORD.search(text)):
        request.note(
            f"The file is not UTF-8 and was read as {CODE_PAGE}; "
            f"if {quoted(word[0])} looks wrong, give its --encoding."
        )
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
