"""The published algorithms, from a table to a result."""

from dataclasses import replace

from lingam_local._core.blanket.members import Members
from lingam_local._core.data.columns import Columns
from lingam_local._core.data.sample import Sample
from lingam_local._core.equivalence.equations import result_of
from lingam_local._core.paper.outcomes import ALGORITHMS, check_non_gaussian
from lingam_local._core.records import Result
from lingam_local._core.refusal import Refusal
from lingam_local._core.rules import Knowledge
from lingam_local._core.settings import Settings
from lingam_local._core.stats.independence import MAX_EXACT_ROWS, critical_value

# Asking for the published method is enough to get its threshold: the estimators' default stands
# for it.
DEFAULT_THRESHOLD = 0.01
PAPER_THRESHOLD = 0.05


def fit_as_published(
    columns: Columns, target: int | None, settings: Settings, knowledge: Knowledge | None
) -> Result:
    if knowledge is not None:
        raise Refusal("The published algorithms take no prior knowledge. Use {auto_solver}.", [])
    if settings.blanket == "auto":
        settings = replace(settings, blanket="lasso")
    members = Members.first(columns, target, settings)
    if settings.estimates_blanket:
        members.check_unambiguous(members.columns)
    models, findings = ALGORITHMS[settings.algorithm](_sample(members, settings), settings.alpha)
    result = result_of(models, members.columns, members.table.scale[members.columns], settings)
    named = (
        finding._replace(columns=tuple(sorted(members.columns[v] for v in finding.columns)))
        for finding in (check_non_gaussian(models), *findings)
        if finding.columns
    )
    return replace(result, findings=(*named, *result.findings))


def _sample(members: Members, settings: Settings) -> Sample:
    table = members.table
    if table.n_rows > MAX_EXACT_ROWS:
        raise Refusal(
            f"Too many rows for {{paper_solver}}: {table.n_rows:,}, above the limit of "
            f"{MAX_EXACT_ROWS:,}. Its independence test, lingam's HSIC, needs memory that grows "
            "with the square of the rows. Take a sample of them, or use {auto_solver}.",
            [],
        )
    values = table.take(members.columns)
    return Sample(
        values=values,
        correlation=values @ values.T / table.n_rows,
        size=table.n_rows,
        penalty=critical_value(settings.alpha),
        threshold=PAPER_THRESHOLD
        if settings.threshold == DEFAULT_THRESHOLD
        else settings.threshold,
        distinct=table.distinct,
    )
