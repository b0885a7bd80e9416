"""Counts and replicates: in R, the list that `scaleboot(onlyboot = TRUE)` returns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyscaleboot.core.arguments import Floats
from pyscaleboot.core.errors import InputError
from pyscaleboot.counts import Counts, SecondStep, checked_replicates, tidy_hits
from pyscaleboot.r.format.node import NULL, Node, doubles, record, sequence
from pyscaleboot.r.objects.values import carried, carrying
from pyscaleboot.replicates import Replicates


def is_onlyboot(node: Node) -> bool:
    return (
        node.kind == "list"
        and not node.classes
        and {"nb", "sa"} < set(node.names) <= {"stat", "bps", "nb", "sa", "bpms", "sam"}
    )


def read_onlyboot(node: Node) -> Counts | Replicates:
    if node.get("stat"):
        return read_replicates(node)
    return read_proportions(dict(node.items()), carried(node).get("runs", ()))


def read_proportions(parts: Any, runs: Any = ()) -> Counts:
    """From `bps`, `nb`, `sa` and perhaps `bpms` and `sam`, as components or as attributes."""
    bps, second = parts["bps"], parts.get("bpms", NULL)
    row_names = (bps.attribute("dimnames").elements() or [NULL])[0]
    return counts_of(
        np.atleast_2d(bps.floats()),
        parts,
        row_names.labels(),
        second.floats() if second else None,
        runs,
    )


def counts_of(
    bps: Floats, design: Any, names: Sequence[str], bpms: Floats | None, runs: Any
) -> Counts:
    sa = design["sa"].floats().ravel()
    nb = checked_replicates(np.resize(design["nb"].floats(), len(sa)), len(sa))
    if bps.shape[1:] != sa.shape:
        raise InputError(f"it has {bps.shape[1]} proportions for {len(sa)} scales")
    step = None
    if bpms is not None:
        sam = np.resize(design["sam"].floats(), len(sa))
        step = SecondStep(sam, tidy_hits(bpms[:, 0] * nb), tidy_hits(bpms[:, 1] * nb))
    return Counts(
        bps * nb, nb, sa, distinct(names) or None, two_step=step, runs=runs, _fractional=True
    )


def distinct(names: Sequence[str]) -> list[str]:
    """R allows empty and repeated names. They become positions, and "a", "a.1", "a.2"."""
    found: dict[str, None] = {}
    repeats: dict[str, int] = {}
    for position, name in enumerate(names, 1):
        name = stem = name or str(position)
        while name in found:
            repeats[stem] = repeats.get(stem, 0) + 1
            name = f"{stem}.{repeats[stem]}"
        found[name] = None
    return list(found)


def is_single(counts: Counts) -> bool:
    """One hypothesis without a name, which R holds as a vector."""
    return counts.names == ("1",)


def second_step(counts: Counts) -> Floats | None:
    """R's `bpms`: hypotheses × 2 × scales."""
    step = counts.two_step
    return None if step is None else np.stack([step.second, step.both], axis=1) / counts.nb


def write_proportions(counts: Counts) -> dict[str, Node]:
    parts = {
        "bps": doubles(counts.bp, counts.names, None),
        "nb": doubles(counts.nb),
        "sa": doubles(counts.sa),
    }
    if counts.two_step is not None:
        parts |= {"bpms": doubles(second_step(counts)), "sam": doubles(counts.two_step.sam)}
    return parts


def write_counts(counts: Counts, original: Node) -> Node:
    parts = {"stat": NULL, **write_proportions(counts)}
    if is_single(counts) and counts.two_step is None:
        parts["bps"] = doubles(counts.bp[0])
    return carrying(record(parts), {"runs": counts.runs}, is_ours=False)


def read_replicates(node: Node) -> Replicates:
    values, names = [], []
    for scale in node["stat"].elements():
        if scale.kind == "list":  # one vector per replicate
            table = np.array([replicate.floats().ravel() for replicate in scale.value])
            values.append(table[:, 0] if table.shape[1] == 1 else table)
            names = scale.value[0].names
        else:
            values.append(scale.floats())
    more = carried(node)
    names = more.get("names") or distinct(names)
    return Replicates(values, node["sa"].floats(), names or None, more.get("runs", ()))


def write_replicates(replicates: Replicates, original: Node) -> Node:
    numbered = replicates.names == tuple(map(str, range(1, len(replicates.names) + 1)))
    names = None if numbered else replicates.names
    stat = (
        doubles(scale) if scale.ndim == 1 else sequence(doubles(row, names) for row in scale)
        for scale in replicates.values
    )
    parts = {"nb": doubles(replicates.nb), "sa": doubles(replicates.sa)}
    node = record({"stat": sequence(stat), "bps": NULL, **parts})
    return carrying(node, {"runs": replicates.runs, "names": names or ()}, is_ours=False)
