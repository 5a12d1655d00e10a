"""Turn a drawing into SVG that can stand inside a web page."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from matplotlib import rc_context, style
from matplotlib.figure import Figure

# Of anything that is rasterised. This is enough for print.
_DPI = 170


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
