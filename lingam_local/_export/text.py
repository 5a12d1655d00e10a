"""The picture's text, and the room it takes in points."""

import re

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from lingam_local._export.layout import Size
from lingam_local._export.style import format_weight

NAME_FONT = 10.0
SMALL_FONT = 8.5
_LINE_SPACING = 1.25
_CHARACTERS_PER_LINE = 20
# An identifier reads best whole, but a longer one would widen its entire column of boxes.
_LONGEST_UNBROKEN = 28
_AFTER_SEPARATORS = re.compile(r"(?<=[_/:.-])(?=[^\W\d_])")


def wrap(name: str) -> str:
    """Break a name at its spaces, and a very long identifier after its separators."""
    return "\n".join(map(_wrap_line, name.splitlines()))


def _wrap_line(text: str) -> str:
    # Each piece brings the space before it, which a break then drops.
    pieces = [
        piece
        for word in re.findall(r"\s*\S+", text.expandtabs())
        for piece in (_AFTER_SEPARATORS.split(word) if len(word) > _LONGEST_UNBROKEN else [word])
    ]
    width = max([_CHARACTERS_PER_LINE, *map(len, pieces)])
    lines = pieces[:1]
    for piece in pieces[1:]:
        if len(lines[-1] + piece) > width:
            lines.append(piece.lstrip())
        else:
            lines[-1] += piece
    return "\n".join(lines)


def weight_label(weight: float) -> str:
    return format_weight(weight).replace("-", "\N{MINUS SIGN}")


def measure(text: str, font_size: float, padding: Size) -> Size:
    font = FontProperties(size=font_size)
    lines = text.split("\n")
    width = max(text_to_path.get_text_width_height_descent(s, font, ismath=False)[0] for s in lines)
    return width + padding[0], len(lines) * font_size * _LINE_SPACING + padding[1]
