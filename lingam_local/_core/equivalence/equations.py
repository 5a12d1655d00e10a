"""From a standardised fit to a ``Result`` in the data's units.

In go the models of a demixing matrix. Each identified row is solved for its variable, which gives
an ``Equation``, and its standard errors follow by the delta method.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from lingam_local._core.blanket.members import Members
from lingam_local._core.equivalence.classes import equivalence_class
from lingam_local._core.equivalence.models import Models
from lingam_local._core.records import Equation, Estimate, Finding, Result
from lingam_local._core.settings import Settings
from lingam_local._core.stats.graphs import on_cycle, strong_components


def result_of(
    found: Models, members: Members, checks: Iterable[Finding], settings: Settings
) -> Result:
    """Return the models of some members, with the findings of ``checks`` and of their class."""
    columns = np.array(members.columns)
    models, settled, findings = equivalence_class(
        list(_chosen_equations(found, members)),
        [replace(a, variables=columns[a.variables]) for a in found.assignments],
        found.complete,
        columns[on_cycle(found.demixing != 0)].tolist(),
    )
    return Result(
        targets=tuple(members.columns[: 1 if settings.local else None]),
        models=models,
        settled=settled,
        findings=tuple(finding for finding in (*checks, *findings) if finding.columns),
        blanket=None if settings.blanket == "auto" else tuple(sorted(members.columns[1:])),
        members=tuple(members.columns),
    )


def _chosen_equations(found: Models, members: Members) -> Iterator[Equation]:
    demixing, scale = found.demixing, members.table.scale_of(members.columns)
    mixing, component = np.linalg.inv(demixing), strong_components(demixing != 0)
    (i, a), pinned = np.nonzero(demixing), np.broadcast_to(found.pinned, len(demixing))
    entries = Estimate(demixing[i, a], found.covariance)
    for row, effect in zip(found.rows, found.assignments[0].variables, strict=True):
        causes = a[(i == row) & (a != effect)]
        units = scale[effect] / scale[causes]
        values = -demixing[row, causes] / demixing[row, effect]
        slopes = -((a == causes[:, None]) + np.outer(values, a == effect)) * (i == row)
        slopes *= units[:, None] / demixing[row, effect]
        weights = entries.transformed(values * units, slopes)
        # Feedback is how far the row's noise moves each cause, for each unit that it moves the
        # effect. Its slopes follow from dA = -A dW A.
        response = mixing[:, row] / mixing[effect, row]
        looped = (component[causes] == component[effect]) / units
        slopes = np.outer(response[causes], mixing[effect, i]) - mixing[causes][:, i]
        slopes *= np.outer(looped, response[a])
        feedback = entries.transformed(looped * response[causes], slopes)
        named = tuple(members.columns[cause] for cause in causes)
        yield Equation(members.columns[effect], named, weights, feedback, bool(pinned[row]))
