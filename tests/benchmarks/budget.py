"""How large the experiments are, and how long a method may take."""

from dataclasses import dataclass

# The size of the paper's simulations.
PAPER_VARIABLES = 50
PAPER_ROWS = 2000


@dataclass(frozen=True)
class Budget:
    first_seed: int
    n_seeds: int
    n_variables: int
    n_targets: int
    """In the experiment on many targets, whose tables have these widths."""
    target_columns: tuple[int, int]
    wide_columns: int
    long_rows: int
    hub_blanket: int
    screen_variables: int
    """Fewer than the paper has, since GIES is slow."""
    genome_shape: tuple[int, int]
    """The cells and the genes of a screen that is read from its file."""
    search_timeout: float
    """CPU seconds for a search that is exponential in the blanket."""
    timeout: float
    """CPU seconds for any other fit."""

    @property
    def seeds(self) -> range:
        return range(self.first_seed, self.first_seed + self.n_seeds)

    @property
    def few_seeds(self) -> range:
        """For experiments whose every fit is slow."""
        return self.seeds[:3]

    @property
    def many_seeds(self) -> range:
        """For experiments that count rare errors, and have no slow method."""
        return range(4 * self.seeds.start, 4 * self.seeds.stop)

    def scaled(self, blanket_size: int) -> int:
        """Shrink one of the paper's blanket sizes along with the graph."""
        return round(blanket_size * self.n_variables / PAPER_VARIABLES)


FULL = Budget(
    first_seed=0,
    n_seeds=5,
    n_variables=PAPER_VARIABLES,
    n_targets=300,
    target_columns=(500, 10_000),
    wide_columns=20_000,
    long_rows=200_000,
    hub_blanket=60,
    screen_variables=20,
    genome_shape=(1_000_000, 5000),
    search_timeout=3,
    timeout=120,
)
QUICK = Budget(
    first_seed=0,
    n_seeds=1,
    n_variables=20,
    n_targets=10,
    target_columns=(120, 1000),
    wide_columns=2000,
    long_rows=20_000,
    hub_blanket=15,
    screen_variables=10,
    genome_shape=(30_000, 150),
    search_timeout=1,
    timeout=5,
)
