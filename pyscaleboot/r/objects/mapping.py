"""The one mapping between R's objects and ours, for files and for a live R alike."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from pyscaleboot.core.errors import InputError
from pyscaleboot.r.format.node import Node
from pyscaleboot.r.objects.counts import is_onlyboot, read_onlyboot
from pyscaleboot.r.objects.originals import fill_gaps, original_of
from pyscaleboot.r.objects.values import OUR_CLASS, read_value, write_value

# Modules load on first use, so that reading a fit does not import the clustering.
_READERS = {
    "summary.scalebootv": "summaries.read_summary",
    "summary.scaleboot": "summaries.read_summary",
    "relltest": "trees.read_relltest",
    "scalebootv": "fits.read_scaleboot",
    "scaleboot": "fits.read_scaleboot",
    "pvclust": "clusters.read_pvclust",
    "msfit": "clusters.read_msfit",
    "sbphylo": "trees.read_sbphylo",
    "sbconf": "intervals.read_sbconf",
}
_WRITERS = {
    "Counts": "counts.write_counts",
    "Replicates": "counts.write_replicates",
    "Fit": "fits.write_fit",
    "Summary": "summaries.write_summary",
    "RellTest": "trees.write_relltest",
    "PhyloTables": "trees.write_sbphylo",
    "PvClust": "clusters.write_pvclust",
    "MsFit": "clusters.write_msfit",
    "ConfidenceLimits": "intervals.write_sbconf",
}
_MALFORMED = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


def is_result(node: Node) -> bool:
    classes = node.classes
    return is_onlyboot(node) or any(c in _READERS or c.startswith(OUR_CLASS) for c in classes)


def is_table(node: Node) -> bool:
    return "data.frame" in node.classes or len(node.attribute("dim")) == 2


def from_node(node: Node) -> Any:
    try:
        with np.errstate(all="ignore"):
            for name in node.classes:
                if name in _READERS:
                    return _function(_READERS[name])(node)
            return read_onlyboot(node) if is_onlyboot(node) else read_value(node, from_node)
    except _MALFORMED as error:
        if isinstance(error, InputError) and not is_result(node):
            raise
        raise InputError(f"it is not a well-formed {node.description()}: {error}") from None


def to_node(value: Any) -> Node:
    ours, original = from_fields(value)
    return fill_gaps(ours, original) if original else ours


def from_fields(value: Any) -> tuple[Node, Node]:
    """The R object that the fields of `value` give, and the one that it was read from."""
    kind, original = type(value), original_of(value)
    if kind.__module__.startswith("pyscaleboot.") and kind.__name__ in _WRITERS:
        return _function(_WRITERS[kind.__name__])(value, original), original
    return write_value(value, to_node), original


def _function(path: str) -> Callable[..., Any]:
    module, name = path.split(".")
    return getattr(import_module(f"pyscaleboot.r.objects.{module}"), name)
