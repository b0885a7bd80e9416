"""Published counts, for the demonstration."""

import numpy as np

from pyscaleboot.counts import Counts


def tree_seven() -> Counts:
    """Counts of tree 7 of six mammals in Shimodaira (2006), report B-431: 3,414 sites."""
    sizes = [13656, 10838, 8602, 6828, 5419, 4301, 3414, 2709, 2150, 1707, 1354, 1075, 853]
    hits = [20, 57, 140, 308, 582, 971, 1510, 2068, 2713, 3325, 4149, 4496, 5137]
    return Counts(hits, 100_000, 3414 / np.array(sizes), names=["tree-7"])
