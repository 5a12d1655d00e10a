"""A small simulated model with feedback, and its estimate beside the truth."""

from argparse import Namespace
from collections.abc import Sequence

import pandas as pd

from lingam_local import simulate
from lingam_local._cli.analysis import analyse
from lingam_local._cli.inputs import check_names
from lingam_local._cli.outputs import say
from lingam_local._table.state import Source

# Weights by (cause, effect). The gene makes a protein that represses it.
TRUE_EDGES = {
    ("stress", "signal"): 0.7,
    ("signal", "gene"): 0.8,
    ("gene", "protein"): 0.9,
    ("protein", "gene"): -0.5,
    ("nutrient", "protein"): 0.6,
    ("protein", "growth"): 0.7,
}
NAMES = list(dict.fromkeys(name for edge in TRUE_EDGES for name in edge))
TARGET = "gene"
# The paper's sample size. The seed only makes every run print the same.
N_ROWS = 2000
SEED = 0
# The paper's sharply peaked noise gives weights exact to three decimals, as real data never does.
NOISE = "exponential"


def run_demo(arguments: Namespace) -> None:
    if not arguments.target and arguments.method != "ica":
        arguments.target = [TARGET]
    frame = _simulate_table()
    check_names(frame, arguments)
    say(f"Simulated {N_ROWS} samples of {', '.join(NAMES)}.")
    say("The gene makes the protein, and the protein represses the gene.\n")
    model = analyse(frame, Source(arguments.command), arguments)
    say(f"\nThe estimate beside the truth:\n{_beside_truth(model.edges_, arguments.target)}")
    if arguments.report:
        say(f"\nOpen {arguments.report} in a browser to see the report.")
    else:
        say(f"\nFor a report with plots of the data, run: {arguments.command} --report demo.html")


def _simulate_table() -> pd.DataFrame:
    B = pd.Series(TRUE_EDGES).unstack(0).reindex(index=NAMES, columns=NAMES).fillna(0)
    X = simulate.sample(B.to_numpy(), N_ROWS, noise=NOISE, random_state=SEED)
    return pd.DataFrame(X, columns=NAMES)


def _beside_truth(edges: pd.DataFrame, targets: Sequence[str]) -> str:
    """List the true edges into the targets and their children, and every estimated edge."""
    weights = {(cause, effect): weight for cause, effect, weight, *_ in edges.to_numpy()}
    explained = {*(targets or NAMES), *(effect for cause, effect in TRUE_EDGES if cause in targets)}
    shown = [*(edge for edge in TRUE_EDGES if edge[1] in explained), *weights]
    rows = {" -> ".join(edge): [TRUE_EDGES.get(edge), weights.get(edge)] for edge in shown}
    table = pd.DataFrame(rows, pd.Index(["truth", "estimate"], name="Edge"), dtype=float).T
    return table.to_string(col_space=11, na_rep="no edge", float_format="{:.3f}".format)
