"""The only classes that a saved file can hold.

The names on the left are the format, and never change. Classes may move or be renamed.
"""

from typing import Any

SAVED_TYPES = {
    "Run": "runs.Run",
    "Counts": "counts.Counts",
    "SecondStep": "counts.SecondStep",
    "Replicates": "replicates.Replicates",
    "Fit": "fitting.fit.Fit",
    "ModelFit": "fitting.fit.ModelFit",
    "Summary": "fitting.summary.Summary",
    "Estimates": "fitting.summary.Estimates",
    "ConfidenceLimits": "intervals.result.ConfidenceLimits",
    "PvClust": "cluster.result.PvClust",
    "Preparation": "cluster.preparation.Preparation",
    "Hclust": "cluster.tree.Hclust",
    "StoredTrees": "cluster.tree.StoredTrees",
    "Picks": "cluster.picks.Picks",
    "MsFit": "cluster.curves.MsFit",
    "RellTest": "phylo.result.RellTest",
    "PhyloTables": "phylo.tables.PhyloTables",
    "GeneTests": "genes.result.GeneTests",
    "MultistepFit": "corrections.multistep_fit.MultistepFit",
    "TwoLevelTest": "corrections.two_level.TwoLevelTest",
    "IteratedTest": "corrections.iterated.IteratedTest",
    "BiasCorrection": "corrections.bias.BiasCorrection",
    "BootstrapInterval": "corrections.interval_result.BootstrapInterval",
    "Comparison": "r.check.comparison.Comparison",
}


def migrated(name: str, fields: dict[str, Any]) -> dict[str, Any]:
    """The saved fields of a class, with those that its release did not yet have."""
    if name == "Picks" and "alpha" not in fields:  # up to release 0.2 only the caption held them
        pv, _, alpha, *_ = fields["rule"].split()
        return fields | {"pv": pv.lower(), "alpha": float(alpha)}
    return fields
