"""Names and weights as text that any drawing or file can hold, and that a web page can search."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from textwrap import TextWrapper
from typing import Any
from unicodedata import east_asian_width

from matplotlib import rc_context, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

NAME_FONT, SMALL_FONT = 10.0, 8.5
# A column's name is never markup, whatever dollar signs it has.
PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
_LINE_SPACING = 1.25
_WRAPPER = TextWrapper(width=20, break_long_words=False, break_on_hyphens=False)
# An identifier reads best whole, but a longer one would widen its entire column of boxes.
_LONGEST_UNBROKEN = 28
# While the rest is too long for a line: up to the last separator that fits, or else the next one.
# A letter must follow, so that no number is split.
_UP_TO_SEPARATOR = re.compile(r"(?=.{21})(?:.{1,19}|.+?)[_/:.-](?=[^\W\d_])")
# Control characters other than tabs and line ends, and all else that XML or UTF-8 cannot hold.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")

# Of anything that is rasterised. This is enough for print.
_DPI = 170


def spelled_out(name: str) -> str:
    r"""Spell out the characters that would corrupt a file, as Python does: ``\x01``."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), name)


def wrap(name: str) -> str:
    """Break a name at its spaces, and a very long identifier after its separators."""
    lines = [line for text in spelled_out(name).splitlines() for line in _WRAPPER.wrap(text)]
    return "\n".join(
        _UP_TO_SEPARATOR.sub("\\g<0>\n", line) if len(line) > _LONGEST_UNBROKEN else line
        for line in lines
    )


def shorten(text: str, longest: int) -> str:
    """Cut the middle out of a long text. Similar names mostly differ at one end."""
    half, gap = longest // 2, "\N{HORIZONTAL ELLIPSIS}"
    return text if len(text) <= longest else text[:half] + gap + text[1 - half :]


def format_weight(weight: float) -> str:
    """Write a weight briefly. Weights are in the data's units, so none may round to zero."""
    if math.isnan(weight):
        return "?"
    if 0.1 <= abs(weight) < 100:
        return f"{weight:.2f}"
    return f"{weight:.0f}" if 100 <= abs(weight) < 1e5 else f"{weight:.2g}"


def measure(text: str, font_size: float, padding: tuple[float, float]) -> tuple[float, float]:
    """Return the width and the height of a text, each with its padding."""
    font = FontProperties(size=font_size)
    # The default font lacks the wide characters of East Asian scripts, which a browser has.
    lines = "".join("W" if east_asian_width(c) in "WF" else c for c in text).split("\n")
    width = max(text_to_path.get_text_width_height_descent(s, font, ismath=False)[0] for s in lines)
    return width + padding[0], len(lines) * font_size * _LINE_SPACING + padding[1]


def write(ax: Axes, centre: tuple[float, float], text: str, size: float, colour: str) -> None:
    """Draw a text as it is, around a point."""
    va = "center" if "\n" in text else "center_baseline"
    ax.text(*centre, text, size=size, c=colour, ha="center", va=va, **PLAIN_TEXT)


@contextmanager
def web_style() -> Iterator[None]:
    """Draw and save in the same way whatever the user's plot style, with text kept as text.

    The browser can then search the text, and has a font for every script.
    """
    with style.context(["default", {"svg.fonttype": "none"}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def inline_svg(figure: Figure, name: str) -> str:
    """Return an ``svg`` element. Its ``name`` keeps its ids apart from others on the page."""
    text, unsigned = io.StringIO(), dict.fromkeys(["Creator", "Date", "Format", "Type"])
    with rc_context({"svg.hashsalt": name}):
        figure.savefig(text, format="svg", dpi=_DPI, metadata=unsigned)
    # matplotlib numbers its groups in the same way in every picture.
    return re.sub(r'<g id="[^"]*"', "<g", text.getvalue()[text.getvalue().index("<svg") :])
