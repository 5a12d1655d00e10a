"""Turn a drawing into SVG that can stand inside a web page."""

import io
import re
import warnings
from collections.abc import Callable

from matplotlib import style
from matplotlib.figure import Figure

# Of anything that is rasterised. This is enough for print.
_DPI = 170


def inline_svg(draw: Callable[[Figure], object], name: str) -> str:
    """Return an ``svg`` element that is the same on every call, whatever the user's plot style.

    Its text stays text, so the browser can search it, and has a font for every script. The
    ``name`` keeps its ids apart from those of other pictures on the page.
    """
    text, unsigned = io.StringIO(), dict.fromkeys(["Creator", "Date", "Format", "Type"])
    settings = {"svg.fonttype": "none", "svg.hashsalt": name}
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        draw(figure := Figure())
        figure.savefig(text, format="svg", dpi=_DPI, metadata=unsigned)
    # matplotlib numbers its groups in the same way in every picture.
    return re.sub(r'<g id="[^"]*"', "<g", text.getvalue()[text.getvalue().index("<svg") :])
