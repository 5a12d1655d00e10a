"""How large the experiments are, and how long a method may take."""

from dataclasses import dataclass

# The size of the paper's simulations.
PAPER_VARIABLES = 50
PAPER_ROWS = 2000


@dataclass(frozen=True)
class Budget:
    seeds: range
    n_variables: int
    row_counts: tuple[int, ...]
    wide_columns: int
    long_rows: tuple[int, int]
    hub_blanket: int
    hub_rows: int
    search_timeout: float
    """Seconds for a method with ``short_timeout``, such as a search exponential in the blanket."""
    timeout: float
    """Seconds for any other."""

    @property
    def few_seeds(self) -> range:
        """For the experiments about time, which varies little between seeds."""
        return self.seeds[:3]

    def scaled(self, blanket_size: int) -> int:
        """Shrink one of the paper's blanket sizes along with the graph."""
        return round(blanket_size * self.n_variables / PAPER_VARIABLES)


# Meant to take half an hour on one core, most of it in DirectLiNGAM.
FULL = Budget(
    seeds=range(8),
    n_variables=PAPER_VARIABLES,
    row_counts=(100, 300, 1000, 3000, 10_000),
    wide_columns=20_000,
    long_rows=(20_000, 200_000),
    hub_blanket=60,
    hub_rows=5000,
    search_timeout=5,
    timeout=180,
)
# Small enough that every method finishes somewhere within two minutes in all.
QUICK = Budget(
    seeds=range(2),
    n_variables=20,
    row_counts=(100, 1000, 10_000),
    wide_columns=2000,
    long_rows=(5000, 50_000),
    hub_blanket=15,
    hub_rows=2000,
    search_timeout=1.5,
    timeout=20,
)
