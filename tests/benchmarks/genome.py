"""The command on a screen of counts that is larger than the memory it may use."""

import resource
import subprocess
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import anndata
import h5py
import networkx as nx
import numpy as np
import pandas as pd
from isolation import FINISHED
from report import Report
from runner import Runner
from scipy import sparse
from tables import figure, markdown

from lingam_local._stats.arrays import Ints

MEMORY_CAP = 4 * 10**9
CONTROL_SHARE = 0.1
N_CONTROL_GUIDES = 50
N_BATCHES = 48
CELLS_AT_ONCE = 200
PUSH, WEIGHT = -1.5, 0.7
# Its own peak is what the command prints last. A parent's would count the parent's memory too.
MEASURED = """
import re, sys
from lingam_local._cli.main import main
code = main(sys.argv[1:])
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
sys.exit(code)
"""


def genome(runner: Runner) -> Report:
    """Like the transcriptome, this is timed by the clock and has no time limit."""
    seed, (n_cells, n_genes) = runner.budget.first_seed, runner.budget.genome_shape
    records = []
    for size in n_cells // 10, n_cells:
        with TemporaryDirectory() as folder:
            path = Path(folder, "screen.h5ad")
            true = write_screen(path, size, n_genes, seed)
            figures = {"Cells": size, "File, GB": path.stat().st_size / 1e9}
            records.append({"seed": seed, "status": FINISHED} | figures | _measure(path, true))
    shown = list(records[0])[2:]
    sections = [
        f"Every gene of a screen with {n_genes:,} genes, a guide for each and {N_BATCHES} batches. "
        f"The command reads an h5ad file, within {MEMORY_CAP / 1e9:g} GB of address space.",
        markdown(shown, [[figure(record[name]) for name in shown] for record in records]),
    ]
    return Report("A genome-wide screen", sections, pd.DataFrame(records))


def write_screen(path: Path, n_cells: int, n_genes: int, seed: int) -> set[tuple[str, str]]:
    """Write the counts a block at a time. Return the edges, which form chains of three genes."""
    rng, genes = np.random.default_rng(seed), [f"G{at}" for at in range(n_genes)]
    causes = np.flatnonzero(np.arange(n_genes - 1) % 3 < 2)
    steps = sparse.csr_array((np.full(len(causes), WEIGHT), (causes, causes + 1)), (n_genes,) * 2)
    shifts = PUSH * (sparse.identity(n_genes) + steps + steps @ steps).tocsr()
    guides, batches = rng.integers(n_genes, size=n_cells), rng.integers(N_BATCHES, size=n_cells)
    is_control = rng.random(n_cells) < CONTROL_SHARE
    rates = rng.lognormal(-1, 1.2, n_genes) * rng.lognormal(0, 0.2, (N_BATCHES, n_genes))

    labels = [
        f"NT-{at % N_CONTROL_GUIDES}" if idle else f"G{at}g1"
        for at, idle in zip(guides, is_control, strict=True)
    ]
    obs = pd.DataFrame({"guide": pd.Categorical(labels), "batch": batches}).rename(index=str)
    anndata.AnnData(obs=obs, var=pd.DataFrame(index=genes)).write_h5ad(path)

    def counts_of(rows: Ints) -> sparse.csr_array:
        means = np.exp(shifts[guides[rows]].toarray() * ~is_control[rows, None])
        means *= rates[batches[rows]] * rng.lognormal(0, 0.35, (len(rows), 1))
        return sparse.csr_array(rng.poisson(means * rng.gamma(10, 0.1, means.shape)))

    parts = np.array_split(np.arange(n_cells), 1 + n_cells // CELLS_AT_ONCE)
    _write_matrix(path, (n_cells, n_genes), map(counts_of, parts))
    return {(genes[at], genes[at + 1]) for at in causes}


def _write_matrix(path: Path, shape: tuple[int, int], blocks: Iterable[sparse.csr_array]) -> None:
    """anndata's own ``append`` slows down as the file grows."""
    with h5py.File(path, "a") as file:
        group, lengths = file.create_group("X"), [np.zeros(1, int)]
        group.attrs.update(
            {"encoding-type": "csr_matrix", "encoding-version": "0.1.0", "shape": shape}
        )
        growing = {"shape": (0,), "maxshape": (None,), "chunks": (2**16,)}
        kinds = {"data": "float32", "indices": "int32"}
        stores = {name: group.create_dataset(name, dtype=kinds[name], **growing) for name in kinds}
        for block in blocks:
            lengths.append(np.diff(block.indptr))
            for name, store in stores.items():
                store.resize((len(store) + block.nnz,))
                store[-block.nnz :] = getattr(block, name)
        group["indptr"] = np.concatenate(lengths).cumsum()


def _measure(path: Path, true: set[tuple[str, str]]) -> dict[str, float]:
    evidence, start = path.with_suffix(".csv"), time.perf_counter()
    flags = [path, "--conditions", "guide", "--batch", "batch", "--evidence", evidence]
    printed = subprocess.check_output(
        [sys.executable, "-c", MEASURED, *flags],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP)),
    )
    seconds, rows = time.perf_counter() - start, pd.read_csv(evidence)
    found = set(map(tuple, rows.query("verdict == 'supported'")[["cause", "effect"]].to_numpy()))
    indirect = nx.transitive_closure_dag(nx.DiGraph(list(true))).edges - true
    return {
        "Seconds": seconds,
        "Peak memory, GB": int(printed.split()[-1]) * 1024 / 1e9,
        "True edges": len(true),
        "Supported and true": len(found & true),
        "Supported, but indirect": len(found & indirect),
        "Supported and false": len(found - true - indirect),
    }
