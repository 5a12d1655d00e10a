"""Run the benchmark. Each experiment writes NAME.md and NAME.csv.

It needs Linux, pyCausalFS for the CMB row and gies for the GIES rows.
"""

import shelve
import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from budget import FULL, QUICK, Budget
from clean import accuracy, solvers
from flawed import flawed
from genome import genome
from laboratory import laboratory, read_screen
from pairs import pairs, read_pairs
from real import read_problem, real
from report import Report
from runner import Runner
from scale import scale
from screens import screens
from speed import speed
from threadpoolctl import threadpool_limits
from transcriptome import transcriptome

Experiment = Callable[[Runner], Report]

SIMULATIONS: dict[str, Experiment] = {
    experiment.__name__: experiment
    for experiment in (accuracy, solvers, flawed, screens, speed, scale)
}
# The experiments on outside data, and the flags that say where it is.
NEEDS = {"real": "--tables", "laboratory": "--screens", "pairs": "--pairs"}
# These take long, and run only if they are named.
LARGE: dict[str, Experiment] = {"transcriptome": transcriptome, "genome": genome}
NAMES = (*SIMULATIONS, *NEEDS, *LARGE)


def main(argv: Sequence[str] | None = None) -> None:
    parser = _build_parser()
    arguments = parser.parse_args(argv)
    try:
        budget, experiments = _budget(arguments), _experiments(arguments)
        arguments.out.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        parser.error(str(error))

    # One thread makes the times comparable, and forking safe.
    with threadpool_limits(1), shelve.open(str(arguments.out / "baselines")) as kept:
        if not arguments.reuse:
            kept.clear()
        runner = Runner(budget, kept)
        for name, experiment in experiments.items():
            print(f"{name}:", file=sys.stderr)
            start = time.perf_counter()
            text = experiment(runner).save(arguments.out, name, _command(arguments, name))
            print(text, flush=True)
            print(f"{name} took {time.perf_counter() - start:.0f} s.", file=sys.stderr)


def _build_parser() -> ArgumentParser:
    parser = ArgumentParser(description=__doc__)
    add = parser.add_argument
    add(
        "experiments",
        nargs="*",
        metavar="experiment",
        help=f"{', '.join(NAMES)} (default: all but the last two)",
    )
    add("--quick", action="store_true", help="smaller tables, fewer seeds and shorter time limits")
    add(
        "--tables",
        type=Path,
        nargs="+",
        default=[],
        metavar="DIR",
        help="folders with table.csv and edges.csv (cause,effect), for the real experiment",
    )
    add(
        "--screens",
        type=Path,
        nargs="+",
        default=[],
        metavar="DIR",
        help="such folders with a column condition, and perhaps perturbed.csv, for laboratory",
    )
    add("--pairs", type=Path, metavar="FILE", help="Tuebingen_pairs.csv of the cdt package")
    add("--log", nargs="+", default=[], metavar="NAME", help="folders whose logarithms are fitted")
    add("--columns", type=int, metavar="N", help="the width for scale and transcriptome")
    add("--first-seed", type=int, default=0, metavar="N", help="default: %(default)s")
    add("--reuse", action="store_true", help="keep the baselines' fits of your last run in --out")
    add("--out", type=Path, default="build/benchmarks", metavar="DIR", help="default: %(default)s")
    return parser


def _budget(arguments: Namespace) -> Budget:
    budget = QUICK if arguments.quick else FULL
    n_columns = budget.wide_columns if arguments.columns is None else arguments.columns
    if arguments.first_seed < 0 or n_columns < budget.n_variables:
        raise ValueError(
            f"--first-seed must be 0 or more, and --columns {budget.n_variables} or more."
        )
    return replace(budget, first_seed=arguments.first_seed, wide_columns=n_columns)


def _experiments(arguments: Namespace) -> dict[str, Experiment]:
    """Check the request and read the real data now, not late in the run."""
    if unknown := [name for name in arguments.experiments if name not in NAMES]:
        raise ValueError(f"There is no experiment {unknown[0]!r}; choose from {', '.join(NAMES)}.")
    tables, screened = _by_name(arguments.tables), _by_name(arguments.screens)
    if unknown := [name for name in arguments.log if name not in tables | screened]:
        raise ValueError(
            f"--log names {unknown[0]!r}, which is no folder of --tables or --screens."
        )
    usual = dict(SIMULATIONS)
    if tables:
        problems = {name: read_problem(at, name in arguments.log) for name, at in tables.items()}
        usual["real"] = partial(real, problems=problems)
    if screened:
        read = {name: read_screen(at, name in arguments.log) for name, at in screened.items()}
        usual["laboratory"] = partial(laboratory, screens=read)
    if arguments.pairs:
        usual["pairs"] = partial(pairs, problems=read_pairs(arguments.pairs))
    for name in (name for name in NEEDS if name not in usual):
        if name in arguments.experiments:
            raise ValueError(f"The {name} experiment needs {NEEDS[name]}.")
        if not arguments.experiments:
            print(f"Skipping {name}: it needs {NEEDS[name]}.", file=sys.stderr)
    available = usual | LARGE
    return {name: available[name] for name in arguments.experiments or usual}


def _by_name(folders: Sequence[Path]) -> dict[str, Path]:
    named = {folder.resolve().name: folder for folder in folders}
    if len(named) < len(folders):
        raise ValueError("The folders of one flag must have different names.")
    return named


def _command(arguments: Namespace, name: str) -> str:
    """Return the command that repeats one experiment, without this machine's paths."""
    flags = {
        "--quick": arguments.quick,
        f"{NEEDS.get(name)} ...": name in NEEDS,
        f"--log {' '.join(arguments.log)}": name in ("real", "laboratory") and arguments.log,
        f"--columns {arguments.columns}": arguments.columns,
        f"--first-seed {arguments.first_seed}": arguments.first_seed,
    }
    return " ".join(["python tests/benchmarks/run.py", name, *filter(flags.get, flags)])


if __name__ == "__main__":
    main()
