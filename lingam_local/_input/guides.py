"""What the text of a condition's label says: which guides a cell has, and what each perturbs.

A label is one guide, or several between separators. A guide perturbs the columns that it names as
whole words, provided that the rest of it is only decoration, as in ``sgSTAT1_2``. Where a guide can
be read in two ways, the other guides of the screen decide.
"""

import re
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping
from string import digits
from typing import Any, NamedTuple

import pandas as pd

from lingam_local._files.cells import is_missing, is_number, tidy
from lingam_local._input.labels import Labels
from lingam_local._phrases import quoted, quoted_list, worded

# In place of a column's position, for a target that is unknown or was not measured.
UNKNOWN = -1
# No name has more words than this.
MOST_WORDS = 8
# Any word is decoration if it stands beside this share of the genes, as a library's name does.
COMMON_SHARE = 1 / 3
# Shorter names turn up by chance, as in "drug A" and "drug B", so they make no word common.
SHORTEST_GENE = 3

# A plus between underscores is a strand of the genome.
_SEPARATOR = re.compile(r"(?<![_/])\+(?!/)|[,;|&]")
_NO_GUIDE = re.compile(r"unassigned|no[-_ ]?(guide|s?grna|call)|(doub|multip)let", re.IGNORECASE)
# WT1 is a gene, so that word takes a number only after a break.
_CONTROL = re.compile(
    r"((neg(ative)?|nt)?[-_ ]?(control|ctrl|ctl)s?|non[-_. ]?target[-_ a-z]*|ntc?|scr(ambled?)?"
    r"|safe[-_ ]?(targeting|harbou?r)|intergenic|(no|one_non-gene)_site|un(treated|perturbed)"
    r"|vehicle|dmso|mock|wild[-_ ]?type|wt(?!\d)|observational)([-_. ]?\d+)?",
    re.IGNORECASE,
)
_DECORATION = re.compile(
    r"(s?g|s[hi])(rna)?|guide|k[od]|oe|knock(out|down)?|out|down|crispr[ai]?|rep|ens[a-z]*"
    r"|[acgt]{15,}",
    re.IGNORECASE,
)
# Words end at punctuation, after a prefix such as sg, and before an ending such as g1 or KO.
_BREAK = re.compile(
    r"[\W_]+|(?<=\bg)(?=[A-Z])|(?:(?<=\bs[ghi])|(?<=_s[ghi]))(?=[^\W\d_])"
    r"|(?<=[^\W_])(?=(?:sg|(?<!s)g|g(?=\d+$))\d+(?:$|_))|(?<=[\da-z])(?=K[OD]\b)"
)

Targets = frozenset[int]
CONTROL, UNREAD = Targets(), Targets({UNKNOWN})


class Parsed(NamedTuple):
    """The ``columns`` that a guide names, whether it names a control, and its other ``words``."""

    columns: Targets
    has_control: bool
    words: frozenset[str]


def is_control(name: str) -> bool:
    return bool(_CONTROL.fullmatch(name))


def text_of(label: Hashable) -> str:
    """Return a label as a person would type it, however it was stored."""
    if isinstance(label, bytes):
        label = label.decode(errors="replace")
    is_blank = not isinstance(label, tuple) and pd.isna(label)  # type: ignore[call-overload]
    return "" if is_blank else re.sub(r"^(\d+)\.0$", r"\1", tidy(str(label)))


class Guides:
    """Reads the labels of one screen. The ``idle`` columns are named only by their exact names.

    Attributes
    ----------
    of_label
        The guides in each label's text. There are none if it says that no guide was found.
    targets
        What each guide perturbs.
    guessed
        The guides whose targets were neither declared nor plainly named.
    unread
        The names that were taken for something that was not measured.
    """

    def __init__(
        self,
        texts: Iterable[str],
        declared: Mapping[str, Any],
        labels: Labels,
        idle: Collection[int],
    ) -> None:
        self._declared, self._labels, self._idle = declared, labels, set(idle)
        self.of_label = {text: self._split(text) for text in texts}
        guides = dict.fromkeys(guide for own in self.of_label.values() for guide in own)
        self.unread = list[str]()
        self.targets = {g: self._declaration(g) for g in guides if g in declared}
        read = self._read([guide for guide in guides if guide not in declared])
        self.unread += [guide for guide, targets in read.items() if targets == UNREAD]
        self.guessed = [
            guide
            for guide, targets in read.items()
            if targets - UNREAD and (targets != {labels.by_name.get(guide)} or is_number(guide))
        ]
        self.targets |= read
        if all(map(is_number, guides)) and self.guessed:
            message = (
                "The labels {} are numbers, and so are the names of columns. They may name those "
                "columns, or only count the experiments. Say what each perturbs, {how_to_declare}."
            )
            raise ValueError(worded(message, quoted_list(self.guessed)))

    def _split(self, text: str) -> tuple[str, ...]:
        is_one = text in self._declared or self._labels.matching(text)
        stripped = (part.strip(" []'\"") for part in _SEPARATOR.split(text))
        parts = [text] if is_one else dict.fromkeys(stripped)
        return tuple(part for part in parts if not self._says_no_guide(part))

    def _says_no_guide(self, text: str) -> bool:
        is_known = text in self._declared or text in self._labels.by_name
        return not is_known and (is_missing(text) or bool(_NO_GUIDE.fullmatch(text)))

    def _declaration(self, guide: str) -> Targets:
        """Read what the user says of a guide. A library lists genes that were not measured too."""
        given, role = self._declared[guide], f"In condition {guide!r}, the perturbed column"
        if given is None or (isinstance(given, float) and pd.isna(given)):
            return UNREAD
        found = set[int]()
        for key in [given] if self._labels.is_one_column(given) else given:
            if not isinstance(key, str):
                found.add(self._labels.position(key, role))
                continue
            for name in self._split(text_of(key)) or (key,):
                if name in self._labels.by_name or not is_control(name):
                    found.add(at := self._column(name, role))
                    self.unread += [name] * (at == UNKNOWN)
        return Targets(found)

    def _column(self, name: str, role: str) -> int:
        places = self._labels.matching(name) or [UNKNOWN]
        return places[0] if len(places) == 1 else self._labels.position(name, role)

    def _read(self, guides: list[str]) -> dict[str, Targets]:
        # CTRL is also a gene. It is taken for that only in a screen that has other controls.
        parsed = {guide: self._parse(guide, spare_controls=False) for guide in guides}
        if CONTROL not in [*self.targets.values(), *self._meanings(parsed).values()]:
            parsed = {guide: self._parse(guide, spare_controls=True) for guide in guides}
        found = self._meanings(parsed)

        # STAT1-1 may be a column, or a guide against STAT1. Arg1 may be a gene, or one against Ar.
        bare = [guide for guide in guides if guide in self._labels.by_name and found[guide]]
        stems = {guide: re.sub(r"([-_. ]|s?g)\d+$", "", guide) for guide in bare}
        doubtful = [g for g in bare if stems[g] != g and stems[g] in self._labels.by_name]
        marked = [g for g in guides if found[g] - UNREAD and not self._labels.matching(g)]
        lead = len(marked) - (len(bare) - len(doubtful))
        if doubtful and not lead:
            message = (
                "The label {0} is a column, but may also be a guide against {1}. If such columns "
                "count the guides, leave them out. Or say what each label perturbs, "
                "{how_to_declare}."
            )
            raise ValueError(worded(message, quoted(doubtful[0]), quoted(stems[doubtful[0]])))
        if lead > 0:
            return found | {g: Targets({self._labels.by_name[stems[g]]}) for g in doubtful}
        return found | {g: UNREAD for g in marked if re.fullmatch(r"[A-Z][a-z]+g\d+", g)}

    def _parse(self, guide: str, spare_controls: bool) -> Parsed:
        """Find the longest names, from left to right."""
        breaks = [found.span() for found in _BREAK.finditer(guide)]
        starts = [0, *(end for _, end in breaks)]
        ends = [*(start for start, _ in breaks), len(guide)]
        columns, has_control, words, first = set[int](), False, set[str](), 0
        while first < len(starts):
            for last in reversed(range(first, min(first + MOST_WORDS, len(ends)))):
                name = guide[starts[first] : ends[last]]
                is_gene = name in self._labels.by_name and not spare_controls
                if is_control(name) and not is_gene:
                    has_control = True
                    break
                is_ending = bool(columns or has_control) and starts[first] == ends[first - 1]
                if self._is_column(name, is_whole=name == guide, is_ending=is_ending):
                    columns.add(self._column(name, f"In the label {guide!r},"))
                    break
            else:
                words.update(re.findall(r"[^\W\d_]+", name.casefold()))
            first = last + 1
        return Parsed(Targets(columns), has_control, frozenset(words))

    def _is_column(self, name: str, is_whole: bool, is_ending: bool) -> bool:
        """In STAT1g1 and siSTAT1, the decoration stays that even if there are genes G1 and SI."""
        is_exact = name in self._labels.by_name
        if is_whole and is_exact:
            return True
        if self._idle.issuperset(self._labels.matching(name)) or is_number(name) or is_ending:
            return False
        return is_whole or is_exact or not _DECORATION.fullmatch(name.rstrip(digits))

    def _meanings(self, parsed: Mapping[str, Parsed]) -> dict[str, Targets]:
        """A guide with other words is unread. So is STAT1_WT, which may or may not be a control."""
        names = self._labels.names
        genes = {v for each in parsed.values() for v in each.columns}
        beside = {(w, v) for each in parsed.values() for w in each.words for v in each.columns}
        counts = Counter(word for word, v in beside if len(names[v]) >= SHORTEST_GENE)
        common = {word for word, n in counts.items() if n >= max(COMMON_SHARE * len(genes), 2)}
        return {
            guide: columns
            if has_control != bool(columns) and all(map(_DECORATION.fullmatch, words - common))
            else UNREAD
            for guide, (columns, has_control, words) in parsed.items()
        }
