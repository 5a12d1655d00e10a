"""What a fit says, sentence by sentence, with the reason for each verdict and what would settle it.

The summary lays the sentences out as text, and the report as a web page.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice

import numpy as np
from pandas.api.types import is_integer

from lingam_local._model.records import Link, Model
from lingam_local._present.diagnostics import diagnostics_of
from lingam_local._present.experiments import ScreenAccount
from lingam_local._table.phrases import counted, listed, printable, worded
from lingam_local._table.state import State

HEADINGS = {
    "supported": "Supported: the data or prior knowledge backs this direction. That is not proof.",
    "uncertain": "Uncertain: linked, but perhaps the other way round, or not directly.",
    "confounded": "Confounded: a hidden common cause explains the link better than an edge.",
}
# Each is a template for ``phrases.worded``.
REASONS = {
    "experiment": "The cause was pushed, and the effect followed.",
    "prior_knowledge": "Prior knowledge gives the direction.",
    "collider": "The cause is unrelated to another cause until their effect is held fixed.",
    "asymmetry": (
        "What the line leaves unexplained is independent of the cause. With the arrow reversed, it "
        "would not be."
    ),
    "chain": "A supported cause of the cause reaches the effect, and only by way of the cause.",
    "faint": (
        "Pushing the cause moved the effect, but too little to stand out among so many tests. Add "
        "rows of that experiment."
    ),
    "opposed": (
        "Pushing the cause moved the effect the other way. That fits only if a stronger path leads "
        "through the effect's other causes. Perturb the cause together with those."
    ),
    "hidden_cause": "A common cause seems to be missing from the table. Measure it and add it.",
    "hidden_factors": (
        "Unmeasured influences reach most columns. Adjust for them as covariates{with_covariate}, "
        "or add rows and columns so that they can be removed."
    ),
    "misfit": (
        "A linear model with independent noise fits poorly here. Try a transformation{with_log}, "
        "add a missing cause, or give the direction as prior knowledge{with_knowledge}."
    ),
    # Unlike the finding of this name, this rests on no test of normality.
    "near_gaussian": (
        "The shapes of the two do not show the direction. Add rows, another cause of either, or "
        "prior knowledge{with_knowledge}."
    ),
    "autocorrelation": (
        "Nearby rows resemble each other, and what is new in each does not show the direction. "
        "Name a batch or a subject as a covariate{with_covariate}, or add rows."
    ),
    "nonlinear": (
        "The two are linked along a curve, which has no weight. Replace the cause by a function of "
        "it that straightens the link, such as its square."
    ),
    "few_rows": "There are too few rows to tell. Add rows or prior knowledge{with_knowledge}.",
    "weak": (
        "The link is weak enough to come from errors in other columns. Measure those more "
        "precisely, or add rows."
    ),
    "near_copy": "A nearly identical column would do as well. Drop the one that is derived.",
    "doubtful_child": (
        "The arrow from the target to this effect is not supported. Make the effect a target."
    ),
    "equivalent_models": (
        "The loop fits as well another way round, and stability does not decide. Give one "
        "direction as prior knowledge{with_knowledge}."
    ),
    "disagreement": (
        "The fits of different targets disagree on it. Add rows or prior knowledge{with_knowledge}."
    ),
    "left_out": (
        "No column explains the link, but no edge fits it. Add rows or "
        "prior knowledge{with_knowledge}."
    ),
    "not_assessed": "This fit was stored before verdicts were given. Fit again.",
}

# Longer lists belong in evidence_ and adjacency_matrices_.
MOST_LINKS = 200
MOST_MODELS = MOST_CLAIMS = 8
NO_LINKS = "No edges found. A weak or nonlinear link can still have been missed."
ALL_PASSED = "No check of the assumptions failed, but some hidden causes pass every check."
DOUBTS = {
    "uncertain": "The direction is uncertain, or the effect may be indirect, for {}: {}.",
    "confounded": "A hidden common cause seems to explain {}: {}.",
}


class Account:
    """A fit in words, with ``typeset`` arrows or those of plain text.

    There is a ``screen`` if the table had conditions.
    """

    def __init__(self, state: State, typeset: bool = False) -> None:
        self.state, self.result, self.typeset = state, state.result, typeset
        self.diagnostics, screening = diagnostics_of(state), state.result.screening
        arrows, are_counts = set(state.result.chosen.arrows()), state.is_counted_screen
        self.screen = screening and ScreenAccount(screening, state.conditions, are_counts, arrows)

    @property
    def marks(self) -> Sequence[str]:
        """The signs for an arrow, for a confounded pair, and for another link that is no edge."""
        return "→↔—" if self.typeset else ("->", "<->", "--")

    @cached_property
    def names(self) -> list[str]:
        # Beside the numbers on an axis, a bare position would not read as a name.
        return [
            f"column {label}" if self.typeset and is_integer(label) else printable(str(label))
            for label in self.state.labels.values
        ]

    @cached_property
    def strongest_first(self) -> list[Link]:
        """All links, by their weights in standard deviations. Those without one come last."""
        return sorted(self.result.links, key=lambda link: -abs(np.nan_to_num(link.strength or 0)))

    @cached_property
    def _own(self) -> list[Link]:
        """The links that touch a target, the strongest first."""
        targets = set(self.result.targets)
        return [link for link in self.strongest_first if not targets.isdisjoint(link.edge)]

    def selection(self, most: int) -> tuple[list[Link], str]:
        """Return the links to draw, the strongest first, and a sentence on any others."""
        ranked = dict.fromkeys(link.edge for link in self._own + self.strongest_first)
        kept, n_more = set(islice(ranked, most)), len(ranked) - most
        remark = (
            f"The pictures leave out {n_more} of the {len(ranked)} links. They keep the strongest, "
            "and those of a target before any others."
        )
        return [k for k in self.strongest_first if k.edge in kept], remark if n_more > 0 else ""

    def answer(self) -> Iterator[str]:
        """Say in a few sentences what was found at the targets."""
        sure = [link for link in self._own if link.verdict == "supported"]
        if not self._own:
            yield NO_LINKS
        elif len(self.result.targets) == 1:
            yield self._relatives(sure, "cause", end=0)
            yield self._relatives(sure, "effect", end=1)
        elif sure:
            claims = [f"{self.names[k.cause]} {_verbs(k)[1]} {self.names[k.effect]}" for k in sure]
            yield f"The evidence supports {counted(len(sure), 'arrow')}: {listed(claims)}."
        else:
            yield "No arrow could be supported."
        for verdict, sentence in DOUBTS.items():
            if names := [self.name_of(link) for link in self._own if link.verdict == verdict]:
                yield sentence.format(counted(len(names), "link"), listed(names))
        if (n_models := len(self.result.models)) > 1:
            yield (
                f"There is feedback, so {n_models} models fit the data equally well. This answer "
                f"is from the first, which is {_stability(self.result.chosen)}."
            )

    def usage(self) -> Iterator[str]:
        """Say how many rows and columns were used, and how they were read."""
        state, recipe, reading = self.state, self.state.history.recipe, self.state.history.reading
        covariates = listed([repr(key) for key in recipe.covariates])
        adjusted = f", adjusted for {covariates}" if covariates else ""
        columns = f"{len(state.labels) - len(state.constant)} of {len(state.labels)} columns"
        yield f"Used {state.rows_used} and {columns}{adjusted}."
        values = (
            "The values" if recipe.layer is None else f"The values of the layer {recipe.layer!r}"
        )
        if recipe.counts:
            yield f"{values} were read as counts, so weights relate the logarithms of rates."
            yield (
                f"Each row's depth is {reading.depth}."
                if reading.depth
                else "All rows have one depth."
            )
        elif reading.needs_remark:
            yield f"{values} were taken as they are, and not as counts."
        if recipe.conditions is not None:
            yield f"The conditions were read from {recipe.conditions!r}."

    def what_moved(self) -> Iterator[str]:
        """Say which conditions move a single target, and what its own perturbation moves."""
        screen, (target, *others) = self.screen, self.result.targets
        if screen is None or others:
            return
        moving = [(screen.name_of(p.condition), p) for p in screen.moving(target)]
        moved = [(self.names[p.column], p) for p in screen.moved_by(target) if not p.declared]
        for title, shifts in ("Conditions that move {}", moving), ("Perturbing {} moves", moved):
            claims = dict[str, str]()
            for name, shift in shifts:  # Of several guides, the clearest speaks for all.
                claims.setdefault(name, f"{name} ({screen.figures(shift)[0]:.2g})")
            if claims:
                found = listed(list(claims.values()), MOST_CLAIMS)
                yield f"{title.format(self.names[target])}, by {screen.measure}: {found}."

    def _relatives(self, links: list[Link], role: str, end: int) -> str:
        """Name the single target's causes or effects, which are at one ``end`` of their links."""
        (target,), by_verb = self.result.targets, defaultdict(list)
        links = [link for link in links if link.edge[1 - end] == target]
        if not links:
            return f"No direct {role} of {self.names[target]} could be supported."
        for link in links:
            by_verb[_verbs(link)[end]].append(self.names[link.edge[end]])
        number = counted(len(links), f"direct {role}")
        claims = (f"it {verb} {listed(names, MOST_CLAIMS)}" for verb, names in by_verb.items())
        return f"The evidence supports {number} of {self.names[target]}: {'; '.join(claims)}."

    def by_verdict(self, links: Sequence[Link]) -> Iterator[tuple[str, list[Link], str]]:
        """Yield each verdict's heading, its first links, and a count of any others."""
        for verdict, heading in HEADINGS.items():
            if own := [link for link in links if link.verdict == verdict]:
                yield heading, own[:MOST_LINKS], and_more(len(own) - MOST_LINKS, "link")

    def mark(self, link: Link) -> str:
        """Return the sign that stands between a link's names."""
        arrow, confounded, no_edge = self.marks
        if link.verdict == "supported" or link.edge in self.result.chosen.edges:
            return arrow
        return confounded if link.verdict == "confounded" else no_edge

    def name_of(self, link: Link) -> str:
        return f"{self.names[link.cause]} {self.mark(link)} {self.names[link.effect]}"

    def reason(self, code: str) -> str:
        return worded(REASONS[code])

    def is_unsettled(self, link: Link) -> bool:
        """Whether a link is an edge that some equivalent model lacks. It gets a star."""
        return link.edge in self.result.chosen.edges and link.edge not in self.result.settled

    def footnotes(self, links: Sequence[Link]) -> Iterator[str]:
        if self.marks[-1] in map(self.mark, links):
            yield f"{self.marks[-1]} is no edge of the fitted model"
        if any(map(self.is_unsettled, links)):
            yield "* not in every equivalent model"

    def next_experiment(self) -> Iterator[str]:
        """Pushing either end of a link shows which way it points. Only its cause can support it."""
        links = [link for link in self.result.links if link.verdict == "uncertain"]
        edges = [link.edge for link in links if link.reason not in ("faint", "opposed")]
        done = self.screen.done if self.screen else ()
        ends = Counter(end for edge in edges for end in edge if end not in done)
        causes = Counter(cause for cause, _ in edges)
        if ends:
            best = max(sorted(ends, key=self.names.__getitem__), key=lambda v: (ends[v], causes[v]))
            share = f"{ends[best]} of the {len(links)} uncertain links"
            tested = share if len(links) > 1 else "the uncertain link"
            tried = self.screen and any(best in each for each in self.screen.targets_of.values())
            again = " again, since that failed" if tried else ""
            yield f"Next experiment: perturb {self.names[best]}{again}. That would test {tested}."

    def other_models(self) -> Iterator[tuple[str, list[str]]]:
        """Introduce any equivalent models, and then list the edges in which each differs."""
        models, names = self.result.models, self.names
        if len(models) > 1:
            introduction = (
                f"{len(models)} equivalent models fit the data equally well. Model 0, shown above, "
                f"is {_stability(models[0])}. In a stable model the feedback dies down. That "
                "singles out the true model only if no two loops share a column. The others differ "
                "from model 0 in these edges and weights:"
            )
            yield introduction, []
        for number, model in enumerate(models[1:MOST_MODELS], start=1):
            edges = [
                f"{names[cause]} {self.marks[0]} {names[effect]}  {estimate[0]:.4g}"
                for (cause, effect), estimate in model.edges.items()
                if models[0].edges.get((cause, effect)) != estimate
            ]
            yield f"Model {number} ({_stability(model)})", edges
        if more := and_more(len(models) - MOST_MODELS, "model"):
            yield more, []


def and_more(number: int, noun: str) -> str:
    """Count what a list leaves out, if anything."""
    return f"... and {counted(number, f'more {noun}')}" if number > 0 else ""


def _verbs(link: Link) -> tuple[str, str]:
    """Return what a link's effect undergoes, and what its cause does."""
    if np.isnan(link.weight):
        return "responds to", "acts on"
    return ("is raised by", "raises") if link.weight > 0 else ("is lowered by", "lowers")


def _stability(model: Model) -> str:
    return "stable" if model.stable else "unstable"
