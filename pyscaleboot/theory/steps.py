"""The scales of a multistep design: one row per kind of replicate, one column per step."""

import numpy as np

from pyscaleboot.core.arguments import Floats, finite_array, unexpected

MOST_STEPS = 3


def checked_steps(sa: object) -> Floats:
    """`sa` as rows × steps, with each row's unused steps (0) last. A flat `sa` has one step."""
    scales = finite_array("sa", sa)
    if scales.ndim < 2:
        scales = scales.reshape(-1, 1)
    if scales.ndim != 2 or not scales.size or scales.shape[1] > MOST_STEPS:
        raise unexpected(
            "sa", f"rows × steps, with 1 to {MOST_STEPS} steps (is it transposed?)", sa
        )
    if (scales < 0).any() or not scales.any(axis=1).all():
        raise unexpected("sa", "positive scales σ² = n/n′ in each row, and 0 for unused steps", sa)
    scales = np.take_along_axis(scales, np.argsort(scales == 0, axis=1, kind="stable"), axis=1)
    return scales[:, scales.any(axis=0)]
