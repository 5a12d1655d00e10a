"""What the text of a condition's label says: which guides a cell has, and what each perturbs.

A label is one guide, or several between separators. A guide perturbs the columns that it names as
whole words, provided that the rest of it is only decoration, as in ``sgSTAT1_2``. Where a guide can
be read in two ways, the other guides of the screen decide.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Set
from typing import Any, NamedTuple

import pandas as pd

from lingam_local._table.cells import is_missing, is_number, tidy
from lingam_local._table.labels import Labels
from lingam_local._table.phrases import quoted, quoted_list, worded

# In place of a column's position, for a target that is unknown or was not measured.
UNKNOWN = -1
# No name has more words than this.
MOST_WORDS = 8
# Any word is decoration if this share of the guides have it, as they do a library's name. A word
# that fewer have may be a second treatment.
COMMON_SHARE = 0.9
# Shorter names turn up by chance, as in "drug A" and "drug B". So they make no word common, and
# their letter case counts.
SHORTEST_GENE = 3

Targets = frozenset[int]
CONTROL, UNREAD = Targets(), Targets({UNKNOWN})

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


class Parsed(NamedTuple):
    """The ``columns`` and the ``controls`` that a guide names, and its other ``words``."""

    columns: Targets
    controls: frozenset[str]
    words: frozenset[str]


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
        if CONTROL not in self.targets.values():
            # A library's sheet leaves the gene of a control guide blank.
            blank = [guide for guide, targets in self.targets.items() if targets == UNREAD]
            self.targets |= dict.fromkeys(filter(is_control_guide, blank), CONTROL)
        if all(map(is_number, guides)) and self.guessed:
            message = (
                "The labels {} are numbers, and so are the names of columns. They may name those "
                "columns, or only count the experiments. Say what each perturbs, {how_to_declare}."
            )
            raise ValueError(worded(message, quoted_list(self.guessed)))

    def are_mixed(self, guides: Iterable[str]) -> bool:
        """Whether some guides act on different things, as far as their names tell."""
        return len({self.targets[g] - UNREAD or g for g in guides if self.targets[g]}) > 1

    def _split(self, text: str) -> tuple[str, ...]:
        parts = [text] if text in self._declared or self._labels.matching(text) else guides_in(text)
        known = self._declared, self._labels.by_name
        return tuple(p for p in parts if not _says_no_guide(p) or any(p in each for each in known))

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
                    found.add(at := self._column(name, guide))
                    self.unread += [name] * (at == UNKNOWN)
        return Targets(found)

    def _column(self, name: str, guide: str) -> int:
        if len(places := self._labels.matching(name) or [UNKNOWN]) > 1:
            message = "{}, in the label {}, may be any of {}. Say which in {perturbed}."
            raise ValueError(
                worded(message, quoted(name), quoted(guide), self._labels.describe(places))
            )
        return places[0]

    def _read(self, guides: list[str]) -> dict[str, Targets]:
        # CTRL is also a gene. It is taken for that only in a screen that has other controls.
        parsed = {guide: self._parse(guide, spare_controls=False) for guide in guides}
        if CONTROL not in [*self.targets.values(), *self._meanings(parsed).values()]:
            parsed = {guide: self._parse(guide, spare_controls=True) for guide in guides}
        return self._in_the_usual_style(self._meanings(parsed))

    def _in_the_usual_style(self, found: dict[str, Targets]) -> dict[str, Targets]:
        """Decide the doubtful guides by whether most others are bare names or have a mark.

        STAT1-1 may be a column, or a guide against STAT1. Arg1 may be a gene, or one against Ar.
        """
        bare = [guide for guide in found if guide in self._labels.by_name and found[guide]]
        stems = {g: stem for g in bare if (stem := stem_of(g)) and stem in self._labels.by_name}
        doubtful = list(stems)
        marked = [g for g in found if found[g] - UNREAD and not self._labels.matching(g)]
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
        starts, ends = _word_bounds(guide)
        columns, controls, words, first = set[int](), set[str](), set[str](), 0
        while first < len(starts):
            for last in reversed(range(first, min(first + MOST_WORDS, len(ends)))):
                name = guide[starts[first] : ends[last]]
                is_gene = name in self._labels.by_name and not spare_controls
                if is_control(name) and not is_gene:
                    controls.add(name)
                    break
                is_ending = bool(columns or controls) and starts[first] == ends[first - 1]
                if self._is_column(name, is_whole=name == guide, is_ending=is_ending):
                    columns.add(self._column(name, guide))
                    break
            else:
                words.update(re.findall(r"[^\W\d_]+", name))
            first = last + 1
        return Parsed(Targets(columns), frozenset(controls), frozenset(words))

    def _is_column(self, name: str, is_whole: bool, is_ending: bool) -> bool:
        """In STAT1g1 and siSTAT1, the decoration stays that even if there are genes G1 and SI."""
        is_exact = name in self._labels.by_name
        if is_whole and is_exact:
            return True
        if self._idle.issuperset(self._labels.matching(name)) or is_number(name) or is_ending:
            return False
        return is_exact or (len(name) >= SHORTEST_GENE and (is_whole or not _is_decoration(name)))

    def _meanings(self, parsed: Mapping[str, Parsed]) -> dict[str, Targets]:
        """A guide with other words is unread. So is STAT1_WT, which may or may not be a control."""
        names = self._labels.names
        naming = [each for each in parsed.values() if each.columns]
        genes = {v for each in naming for v in each.columns if len(names[v]) >= SHORTEST_GENE}
        counts = Counter(word for each in naming for word in each.words)
        # A word in capitals may be a gene that was not measured.
        common = {
            w for w, n in counts.items() if n >= COMMON_SHARE * len(naming) and not w.isupper()
        }

        def is_idle(word: str) -> bool:
            return _is_decoration(word) or (len(genes) > 1 and (len(word) == 1 or word in common))

        def meaning(columns: Targets, controls: Set[str], words: Set[str]) -> Targets:
            is_plain = all(map(is_control_guide, controls)) if columns else bool(controls)
            return columns if is_plain and all(map(is_idle, words)) else UNREAD

        return {guide: meaning(*each) for guide, each in parsed.items()}


def text_of(label: Any) -> str:
    """Return a label as a person would type it, however it was stored."""
    if isinstance(label, tuple):
        return "+".join(map(text_of, label))
    if isinstance(label, bytes):
        label = label.decode(errors="replace")
    return "" if pd.isna(label) else re.sub(r"^(\d+)\.0$", r"\1", tidy(str(label)))


def guides_in(text: str) -> list[str]:
    return list(dict.fromkeys(part.strip(" []'\"") for part in _SEPARATOR.split(text)))


def _word_bounds(guide: str) -> tuple[list[int], list[int]]:
    """Return where the words start, and where they end."""
    breaks = [found.span() for found in _BREAK.finditer(guide)]
    return [0, *(end for _, end in breaks)], [*(start for start, _ in breaks), len(guide)]


def stem_of(name: str) -> str | None:
    """Return the gene of a name that looks like a numbered guide's."""
    return found[1] if (found := _NUMBERED.fullmatch(name)) else None


def _says_no_guide(text: str) -> bool:
    """Rows labelled "none" are kept, since they may be untreated ones."""
    return (is_missing(text) and text.lower() != "none") or bool(_NO_GUIDE.fullmatch(text))


def is_control_guide(name: str) -> bool:
    return bool(_CONTROL_GUIDE.fullmatch(name))


def is_control(name: str) -> bool:
    return is_control_guide(name) or bool(_UNTREATED.fullmatch(name))


def _is_decoration(word: str) -> bool:
    return bool(_DECORATION.fullmatch(word))
