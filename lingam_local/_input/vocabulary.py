"""The words in which screens label their cells and name their guides."""

import re
from typing import Any

import pandas as pd

from lingam_local._files.cells import is_missing, tidy

# A plus between underscores is a strand of the genome.
_SEPARATOR = re.compile(r"(?<![_/])\+(?!/)|[,;|&]")
_NO_GUIDE = re.compile(r"unassigned|no[-_ ]?(guide|s?grna|call)|(doub|multip)let", re.IGNORECASE)
_NUMBER = r"([-_. ]?\d+)?"
_CONTROL_GUIDE = re.compile(
    r"((neg(ative)?|nt)[-_ ]?(control|ctrl|ctl)s?|non[-_. ]?target[-_ a-z]*|(human|mouse)?ntc?"
    r"|scr(ambled?)?|safe[-_ ]?(targeting|harbou?r)|intergenic|(no|one_non-gene)_site"
    rf"|aavs1|rosa26|lacz|luciferase){_NUMBER}",
    re.IGNORECASE,
)
# WT1 is a gene, so that word takes a number only after a break.
_UNTREATED = re.compile(
    r"((control|ctrl|ctl)s?|un(treated|perturbed)|vehicle|dmso|mock|wild[-_ ]?type|wt(?!\d)"
    rf"|observational){_NUMBER}",
    re.IGNORECASE,
)
_DECORATION = re.compile(
    r"((s?g|s[hi])(rna)?|guide|k[od]|oe|knock(out|down)?|out|down|crispr[ai]?|rep|set|pool|clone"
    r"|ens[a-z]*|[acgt]{15,})\d*",
    re.IGNORECASE,
)
# Words end at punctuation, after a prefix such as sg, and before an ending such as g1 or KO.
_BREAK = re.compile(
    r"[\W_]+|(?:(?<=\bg)(?=[A-Z])|(?<=\bs[ghi])|(?<=_s[ghi]))(?!RNA(?![^\W\d_]))(?=[^\W\d_])"
    r"|(?<=[^\W_])(?=(?:sg|(?<!s)g|g(?=\d+$))(?:RNA)?\d+(?:$|_))|(?<=[\da-z])(?=K[OD]\b)"
)
_NUMBERED = re.compile(r"(?:sg)?(.+?)(?:[-_. ]?s?g(?:RNA)?|[-_. ])\d+")


def text_of(label: Any) -> str:
    """Return a label as a person would type it, however it was stored."""
    if isinstance(label, tuple):
        return "+".join(map(text_of, label))
    if isinstance(label, bytes):
        label = label.decode(errors="replace")
    return "" if pd.isna(label) else re.sub(r"^(\d+)\.0$", r"\1", tidy(str(label)))


def guides_in(text: str) -> list[str]:
    return list(dict.fromkeys(part.strip(" []'\"") for part in _SEPARATOR.split(text)))


def word_bounds(guide: str) -> tuple[list[int], list[int]]:
    """Return where the words start, and where they end."""
    breaks = [found.span() for found in _BREAK.finditer(guide)]
    return [0, *(end for _, end in breaks)], [*(start for start, _ in breaks), len(guide)]


def stem_of(name: str) -> str | None:
    """Return the gene of a name that looks like a numbered guide's."""
    return found[1] if (found := _NUMBERED.fullmatch(name)) else None


def says_no_guide(text: str) -> bool:
    """Rows labelled "none" are kept, since they may be untreated ones."""
    return (is_missing(text) and text.lower() != "none") or bool(_NO_GUIDE.fullmatch(text))


def is_control_guide(name: str) -> bool:
    return bool(_CONTROL_GUIDE.fullmatch(name))


def is_control(name: str) -> bool:
    return is_control_guide(name) or bool(_UNTREATED.fullmatch(name))


def is_decoration(word: str) -> bool:
    return bool(_DECORATION.fullmatch(word))
