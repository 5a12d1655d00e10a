"""Maximum likelihood with sparse connections: Newton steps that also revise the zeros."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.likelihood import Entries, Expansion
from lingam_local._core.stats.arrays import blocks
from lingam_local._core.stats.elimination import eliminate
from lingam_local._core.stats.graphs import heaviest_diagonal, reachability
from lingam_local._typing import Bools, Floats

# A good start needs a handful. The rest is for rows that begin as mixtures.
MAX_STEPS = 40
# Steps without a better likelihood after which the best fit so far is returned.
PATIENCE = 6
# Distances to the optimum, in squared standard errors: where the fit ends, and where it is
# near enough for the zeros to be revised. They are revised every few steps regardless.
CONVERGED = 0.1
NEAR_OPTIMUM = 9.0
REVISION_INTERVAL = 3
# A fit that ends further away than this has failed to converge.
UNCONVERGED = 4.0
# An entry with this share of the evidence it needs is tried: it may replace another.
TRIAL_SHARE = 0.7
TRIALS_PER_ROW = 2
# An entry that was removed this often stays out, which ends any oscillation.
MAX_REMOVALS = 2
# The quadratic model is trusted for changes of a noise up to this standard deviation.
LARGEST_STEP = 0.5
# The range in which the line search may divide its length at one step, and that of the length.
SECANT_RANGE = (0.5, 3.0)
STEP_FACTORS = (0.2, 6.0)


@dataclass(frozen=True)
class Pattern:
    """Which entries may be nonzero and which must be. Row ``i`` is variable ``i``'s equation."""

    allowed: Bools
    required: Bools
    acyclic: bool

    @classmethod
    def free(cls, size: int, acyclic: bool) -> "Pattern":
        return cls(~np.eye(size, dtype=bool), np.zeros((size, size), bool), acyclic)


@dataclass(frozen=True)
class Fit:
    """A sparse demixing matrix with unit-variance rows and a nonzero diagonal.

    ``distance`` is how far each row still is from its optimum, in squared standard errors.
    ``uncycled`` holds the variables of any cycle that was cut to make the fit acyclic.
    """

    expansion: Expansion
    distance: Floats
    uncycled: tuple[int, ...] = ()

    @property
    def demixing(self) -> Floats:
        return self.expansion.demixing


def fit_sparse(sample: Sample, start: Floats, pattern: Pattern | None, local: bool) -> Fit:
    """Climb the penalised likelihood from ``start``.

    Without a pattern, rows are permuted as needed to keep the heaviest diagonal. With
    ``local``, only the rows that load on variable 0 have to converge.
    """
    size = sample.n_variables
    diagonal = np.eye(size, dtype=bool)
    allowed = ~diagonal if pattern is None else pattern.allowed | pattern.required
    fixed = diagonal if pattern is None else diagonal | pattern.required
    # A required entry starts just off zero, so that it counts as present throughout.
    demixing = np.where(fixed & (start == 0), 1e-6, start * (allowed | fixed))
    removals: Any = np.zeros((size, size), int)
    search = _RowSearch(size)
    here = best = None
    revised_at = improved_at = 0
    for count in range(MAX_STEPS):
        if pattern is None and (rows := heaviest_diagonal(demixing)).tolist() != list(range(size)):
            demixing, removals, search = demixing[rows], removals[rows], _RowSearch(size)
        here = Expansion.at(sample, sample.normalise(demixing), here)
        support = (demixing != 0) | fixed
        watched = support[:, 0] if local else np.ones(size, bool)
        newton = _Newton.on(here, support)
        fit, proposal = Fit(here, newton.distance), newton.optimum
        distance = newton.distance[watched].max()
        if distance < NEAR_OPTIMUM or count - revised_at >= REVISION_INTERVAL:
            revised_at = count
            absent = allowed & ~support & (removals < MAX_REMOVALS)
            trials = _trials(here, newton, absent, pattern is not None and pattern.acyclic)
            widened = _Newton.on(here, support | trials) if trials.any() else newton
            proposal = _pruned(here, widened, fixed)
            revised = ((proposal != 0) != support).any(axis=1)
            if distance < CONVERGED and not revised[watched | (proposal[:, 0] != 0)].any():
                return fit
        if best is None or here.value > best.expansion.value:
            best, improved_at = fit, count
        elif count - improved_at >= PATIENCE:
            break
        demixing = search.move(here, proposal, newton.distance > CONVERGED / 2)
        removals += support & (demixing == 0)
    assert best is not None
    # Even a fit that did not settle must not keep entries that lack the evidence.
    newton = _Newton.on(best.expansion, best.demixing != 0)
    pruned = _pruned(best.expansion, newton, fixed)
    return Fit(Expansion.at(sample, sample.normalise(pruned)), best.distance)


@dataclass(frozen=True)
class _Newton:
    """The optimum of the quadratic model on one support."""

    entries: Entries
    inverse: Floats
    step: Floats
    optimum: Floats
    distance: Floats

    @classmethod
    def on(cls, here: Expansion, support: Bools) -> "_Newton":
        entries = np.nonzero(support)
        inverse = here.inverse_curvature(entries)
        step = inverse @ here.gradient[entries]
        optimum, distance = here.demixing.copy(), np.zeros(support.shape)
        optimum[entries] += step
        distance[entries] = here.sample.size * step**2 / inverse.diagonal()
        return cls(entries, inverse, step, optimum, distance.max(axis=1))


def _trials(here: Expansion, newton: _Newton, absent: Bools, acyclic: bool) -> Bools:
    """Pick each row's best absent entries, and with ``acyclic`` none that close a cycle."""
    reach = reachability(here.demixing) if acyclic else np.zeros_like(absent)
    strength = _strengths(here, newton, absent & ~reach.T)
    best = np.sort(strength, axis=1)[:, -TRIALS_PER_ROW:].min(axis=1, keepdims=True)
    trials = (strength > TRIAL_SHARE) & (strength >= best)
    if acyclic:
        for effect, cause in np.argwhere(trials)[np.argsort(-strength[trials])]:
            trials[effect, cause] = not reach[cause, effect]
            reach |= np.outer(reach[:, effect], reach[cause]) & trials[effect, cause]
    return trials


def _strengths(here: Expansion, newton: _Newton, absent: Bools) -> Floats:
    """Return each absent entry's score statistic, as a share of the evidence it needs."""
    sample, strength = here.sample, np.zeros(absent.shape)
    rows, columns = np.nonzero(absent)
    for part in blocks(len(rows), len(newton.step)):
        j, b = rows[part], columns[part]
        coupling = here.curvature((j, b), newton.entries)
        own = here.information[j] + here.mixing[b, j] ** 2
        curvature = own - np.einsum("ij,ij->i", coupling @ newton.inverse, coupling)
        curvature = np.maximum(curvature, 1e-12)
        weight = (here.gradient[j, b] - coupling @ newton.step) / curvature
        floor = sample.threshold * here.demixing[j, j]
        strength[j, b] = weight**2 / (sample.penalty / (sample.size * curvature) + floor**2)
    return strength


def _pruned(here: Expansion, newton: _Newton, fixed: Bools) -> Floats:
    sample, entries = here.sample, newton.entries
    pruned = np.zeros_like(here.demixing)
    pruned[entries] = eliminate(
        newton.optimum[entries][None],
        newton.inverse[None] / sample.size,
        ~fixed[entries][None],
        here.penalties()[entries],
        sample.threshold * here.demixing.diagonal()[entries[0]],
    )[0]
    return pruned


class _RowSearch:
    """A line search spread over steps: the slope left after one sets the length of the next.

    The curvature assumes independent noises, so it is off by a steady factor for each row that
    is still mixed. The secant rule finds that factor at no extra pass over the data.
    """

    def __init__(self, size: int) -> None:
        self._length: Floats = np.ones(size)
        self._step: Floats = np.zeros((size, size))
        self._slope: Floats = np.zeros(size)

    def move(self, here: Expansion, proposal: Floats, unsettled: Bools) -> Floats:
        informative = self._slope * here.sample.size > CONVERGED**2
        left = (here.gradient * self._step).sum(axis=1) / np.where(informative, self._slope, np.inf)
        self._length = np.clip(self._length / np.clip(1 - left, *SECANT_RANGE), *STEP_FACTORS)

        revised = ((here.demixing != 0) != (proposal != 0)).any(axis=1)
        # Leaving settled rows exactly in place saves estimating their densities again.
        length = self._length * here.densities.step_lengths * unsettled
        step = (proposal - here.demixing) * np.where(revised, 1, length)[:, None]
        self._step = step / np.maximum(here.sample.spread(step) / LARGEST_STEP, 1)[:, None]
        self._slope = np.where(revised, 0, (here.gradient * self._step).sum(axis=1))
        return here.demixing + self._step


def likeliest(fits: list[Fit]) -> Fit:
    return max(fits, key=lambda fit: fit.expansion.value)
