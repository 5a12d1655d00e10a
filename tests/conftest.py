"""Settings for the whole test run."""

import matplotlib

# Figures are drawn in memory, whether or not there is a display.
matplotlib.use("Agg")
