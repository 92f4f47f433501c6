"""Zero-sum POSGs: against OpenSpiel, long horizons, and the cost of an exact score."""

from benchmarks.harness import main
from benchmarks.posg.long_horizons import default_opponents, public_opponents, window_gaps
from benchmarks.posg.sections import horizons, open_spiel, refusals, scoring

main("posg", open_spiel, horizons, window_gaps, default_opponents, public_opponents, scoring, refusals)
