"""The solver "paper": the published algorithms, from a table to a result.

In go a prepared table, a target and the settings. The blanket comes from the Lasso unless it is
given, ``outcomes`` runs the algorithm on it, and out comes a ``Result``.
"""

from dataclasses import replace

from lingam_local._core.blanket.members import Members
from lingam_local._core.data.columns import Columns
from lingam_local._core.data.sample import Sample
from lingam_local._core.equivalence.equations import result_of
from lingam_local._core.evidence.checks import has_gaussian_noise
from lingam_local._core.paper.outcomes import ALGORITHMS
from lingam_local._core.records import Finding, Refusal, Result
from lingam_local._core.settings import Settings
from lingam_local._core.stats.independence import MAX_EXACT_ROWS, critical_value

# Asking for the published method is enough to get its threshold: the estimators' default stands
# for it.
DEFAULT_THRESHOLD = 0.01
PAPER_THRESHOLD = 0.05


def fit_as_published(columns: Columns, target: int | None, settings: Settings) -> Result:
    """Run the published algorithm that the settings name."""
    if settings.knowledge is not None:
        raise Refusal("The published algorithms take no prior knowledge. Use {auto_solver}.", [])
    if columns.conditions is not None:
        raise Refusal("The published algorithms take no conditions. Use {auto_solver}.", [])
    if settings.blanket == "auto":
        settings = replace(settings, blanket="lasso")
    members = Members.first(columns, target, settings)
    if settings.estimates_blanket:
        members.check_unambiguous(members.columns)
    sample = _sample(members, settings)
    models, findings = ALGORITHMS[settings.algorithm](sample, settings.alpha)
    # ICA allows one Gaussian noise, and more do no harm outside the equations.
    gaussian = has_gaussian_noise(sample, models)
    if gaussian.sum() > 1 and gaussian[models.assignments[0].variables].any():
        findings.insert(0, Finding("near_gaussian", tuple(gaussian.nonzero()[0])))
    return result_of(models, members, [members.finding(*each) for each in findings], settings)


def _sample(members: Members, settings: Settings) -> Sample:
    table = members.table
    if table.n_rows > MAX_EXACT_ROWS:
        raise Refusal(
            f"Too many rows for {{paper_solver}}: {table.n_rows:,}, above the limit of "
            f"{MAX_EXACT_ROWS:,}. Its independence test, lingam's HSIC, needs memory that grows "
            "with the square of the rows. Take a sample of them, or use {auto_solver}.",
            [],
        )
    values, penalty = table.take(members.columns), critical_value(settings.alpha)
    threshold = PAPER_THRESHOLD if settings.threshold == DEFAULT_THRESHOLD else settings.threshold
    return Sample(values, table.n_rows, penalty, threshold, table.distinct)
