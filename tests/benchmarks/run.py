"""Run the benchmark. Each experiment writes NAME.md, NAME.csv and perhaps NAME.png.

It needs a system that can fork, such as Linux, and pyCausalFS for the CMB column.
"""

import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import paper
from budget import FULL, QUICK, Budget
from problems import read_problems
from report import Report
from runner import Runner
from scale import scale
from threadpoolctl import threadpool_limits
from transcriptome import transcriptome
from trust import trust

Experiment = Callable[[Runner], Report]

SIMULATIONS: dict[str, Experiment] = {
    "accuracy": paper.accuracy,
    "solvers": paper.solvers,
    "rows": paper.rows,
    "blanket-size": paper.blanket_size,
    "scale": scale,
    "trust": trust,
}
SACHS = "sachs"
NAMES = (*SIMULATIONS, SACHS, "transcriptome")


def main(argv: Sequence[str] | None = None) -> None:
    parser = _build_parser()
    arguments = parser.parse_args(argv)
    try:
        runner, experiments = Runner(_budget(arguments)), _experiments(arguments)
        arguments.out.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        parser.error(str(error))

    # One thread makes the times comparable, and forking safe.
    with threadpool_limits(1):
        for name, experiment in experiments.items():
            print(f"{name}:", file=sys.stderr)
            start = time.perf_counter()
            text = experiment(runner).save(arguments.out, name, _command(arguments, name))
            print(text, flush=True)
            print(f"{name} took {time.perf_counter() - start:.0f} s.", file=sys.stderr)


def _build_parser() -> ArgumentParser:
    parser = ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("experiments", nargs="*", metavar="experiment", help=f"{', '.join(NAMES)} (default: all)")
    add("--quick", action="store_true", help="smaller graphs and two seeds, in about two minutes")
    add("--sachs", type=Path, metavar="TABLE", help="the cells of Sachs et al., with a header")
    add("--sachs-edges", type=Path, metavar="CSV", help="their graph, as cause,effect")
    add("--columns", type=int, metavar="N", help="the width of the widest tables")
    add("--first-seed", type=int, default=0, metavar="N", help="default: %(default)s")
    add(
        "--timeout",
        type=float,
        metavar="SECONDS",
        help=f"for a fit of GSBN, Local A* or CMB (default: {FULL.search_timeout:g})",
    )
    add("--out", type=Path, default="build/benchmarks", metavar="DIR", help="default: %(default)s")
    return parser


def _budget(arguments: Namespace) -> Budget:
    budget, first = QUICK if arguments.quick else FULL, arguments.first_seed
    timeout = budget.search_timeout if arguments.timeout is None else arguments.timeout
    if first < 0 or not timeout > 0:
        raise ValueError("--first-seed must be 0 or more, and --timeout more than 0.")
    budget = replace(budget, wide_columns=arguments.columns or budget.wide_columns)
    return replace(budget, seeds=range(first, first + len(budget.seeds)), search_timeout=timeout)


def _experiments(arguments: Namespace) -> dict[str, Experiment]:
    """Check the request and read the real data now, not half an hour into the run."""
    if unknown := [name for name in arguments.experiments if name not in NAMES]:
        raise ValueError(f"There is no experiment {unknown[0]!r}; choose from {', '.join(NAMES)}.")
    available = dict(SIMULATIONS)
    if arguments.sachs and arguments.sachs_edges:
        problems = read_problems(arguments.sachs, arguments.sachs_edges)
        available[SACHS] = partial(paper.sachs, problems=problems)
    elif arguments.sachs or arguments.sachs_edges or SACHS in arguments.experiments:
        raise ValueError(f"The {SACHS} experiment needs both --sachs and --sachs-edges.")
    elif not arguments.experiments:
        print(f"Skipping {SACHS}: it needs --sachs and --sachs-edges.", file=sys.stderr)
    if "transcriptome" in arguments.experiments:
        available["transcriptome"] = transcriptome
    return {name: available[name] for name in arguments.experiments or available}


def _command(arguments: Namespace, name: str) -> str:
    """Return the command that repeats one experiment, without this machine's paths."""
    flags = {
        "--quick": arguments.quick,
        "--sachs TABLE --sachs-edges CSV": name == SACHS,
        f"--columns {arguments.columns}": arguments.columns,
        f"--first-seed {arguments.first_seed}": arguments.first_seed,
        f"--timeout {arguments.timeout}": arguments.timeout,
    }
    return " ".join(["python tests/benchmarks/run.py", *filter(flags.get, flags), name])


if __name__ == "__main__":
    main()
