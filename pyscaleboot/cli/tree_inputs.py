"""Opening the files that `pyscaleboot trees` was given, and saying what was read."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyscaleboot.cli import options
from pyscaleboot.cli.reading import described
from pyscaleboot.core.errors import InputError, collected_warnings, listing, warn
from pyscaleboot.core.files import resolved
from pyscaleboot.genes.files import Genes, concatenate_sitelh, matching, sites_of
from pyscaleboot.io.phylo.consel import read_ass
from pyscaleboot.io.phylo.formats import Order, order_of
from pyscaleboot.io.phylo.partitions import read_partitions, report_beside
from pyscaleboot.io.phylo.sitelh import read_sitelh, require_rivals, require_sites
from pyscaleboot.io.phylo.trees import read_trees
from pyscaleboot.io.phylo.weights import read_weights
from pyscaleboot.io.source import Source
from pyscaleboot.phylo.clades import trees_of_columns
from pyscaleboot.phylo.sites import checked_sitelh
from pyscaleboot.roles.frames import attrs_of

_IF_GENES = (
    "If its files are genes, add --each to test them one by one, or --concatenate to join their "
    "sites"
)


@dataclass(frozen=True)
class Inputs:
    paths: tuple[str, ...]
    reading: dict[str, Any]
    trees: Source | None = None
    ass: Source | None = None
    partitions: str | None = None
    weights: Source | None = None
    object_name: str | None = None

    def joined(self) -> pd.DataFrame:
        """Sites × trees, from files that hold trees for the same sites."""
        paths = [file for path in self.paths for file in matching(path) or [path]]
        options.protect_inputs(set(paths) - set(self.paths))
        if folders := [path for path in paths if os.path.isdir(resolved(path))]:
            raise InputError(f"{folders[0]} is a folder. {_IF_GENES}")
        sources = [Source.of(path) for path in paths]
        found, line = options.opened(sources[0], self.object_name, ("table",))
        if found is None:
            try:
                require_rivals(sitelh := read_sitelh(sources, **self.reading))
            except InputError:
                if not _lists_files(paths[0]):
                    raise
                raise InputError(f"{paths[0]} lists other files. {_IF_GENES}") from None
            return sitelh
        if not isinstance(found, pd.DataFrame | np.ndarray):
            raise InputError(
                f"{sources[0]} holds {described(found)}, not a matrix of sites by trees. "
                "`pyscaleboot report` shows a finished analysis"
            )
        if len(sources) > 1:
            raise InputError(f"{sources[0]} is an R file, which cannot be joined with others")
        options.refuse_selection(self.reading, sources[0])
        values, names = checked_sitelh(found)
        sitelh = pd.DataFrame(values, columns=names, copy=False)
        attrs_of(sitelh)["read"] = line
        return sitelh

    def concatenated(self) -> pd.DataFrame:
        require_rivals(sitelh := concatenate_sitelh(self._genes(), **self.reading))
        return sitelh

    def for_sites(
        self, sitelh: pd.DataFrame, within_files: bool, resample_by: str | None
    ) -> dict[str, Any]:
        """The further arguments of `relltest`. What was read is said, and kept in `sitelh`."""
        data, attrs = self._hypotheses(sitelh) | {"partitions": None}, attrs_of(sitelh)
        lines = [attrs["read"]]
        if order_of(sitelh) is Order.TOTALS:  # whose rows `relltest` takes for genes by itself
            if self.partitions is not None:
                names = read_partitions(self.partitions, sitelh)
                sitelh.index = pd.Index(names.tolist(), name="gene")
            resample_by = None
        elif within_files:
            data["partitions"] = sitelh.index.codes[0]
            lines.append("Sites are resampled within each gene.")
        elif self.partitions is not None:
            data["partitions"], line = self._partitions(sitelh)
            lines.append(line)
        elif resample_by == "partition":
            raise _needs_partitions("--resample-by partition", sitelh)
        else:
            report, sizes = report_beside(sitelh)
            if len(sizes) > 1:
                lines.append(
                    f"To resample within its {len(sizes):,} partitions, add --partitions {report}"
                )
        if resample_by is not None:
            data["resample_by"] = "gene" if resample_by == "file" else resample_by
        if self.weights is not None:
            weights = read_weights(self.weights, len(sitelh), self.reading.get("encoding"))
            data["weights"] = weights
            lines.append(f"The weights of {self.weights} make {weights.sum():,.0f} sites.")
        self._require_all_trees(data, sitelh)
        attrs["read"] = " ".join(filter(None, lines))
        options.say(attrs["read"])
        return data

    def each_file(self) -> tuple[Genes, dict[str, Any]]:
        """The genes of --each, and the further arguments of `relltest_each`."""
        genes = self._genes()
        first = self._first_gene(genes) if self.ass is not None or len(genes) == 1 else None
        if len(genes) == 1 and first is not None:
            report, sizes = report_beside(first)
            partitions = self.partitions or (report if len(sizes) > 1 else "FILE")
            options.say(
                "--each takes a whole file for one gene. To test the genes within a file, use "
                f"--each-partition --partitions {partitions}"
            )
        return genes, self._hypotheses(first) | {"partitions": self._sizes() or self.partitions}

    def each_partition(self) -> tuple[Genes, dict[str, Any]]:
        """The same for --each-partition."""
        require_sites(sitelh := self.joined())
        if self.partitions is None:
            raise _needs_partitions("--each-partition", sitelh)
        partitions, line = self._partitions(sitelh)
        data = self._hypotheses(sitelh)
        self._require_all_trees(data, sitelh)
        options.say(f"{attrs_of(sitelh)['read']} {line}".strip())
        return Genes.of_partitions(sitelh, partitions, {}), data

    def first_trees(self, genes: Genes) -> list[str]:
        """Those of the first gene that can be read."""
        first = self._first_gene(genes)
        return [] if first is None else list(first.columns)

    def compared(self, text: str | None, known: list[str], with_edges: bool) -> dict[str, Any]:
        """The arguments of `plot` that --compare gives, checked against any `known` trees."""
        if text is None:
            return {}
        names = [text] if text in known else [name.strip() for name in text.split(",")]
        has_edges = with_edges and (self.trees is not None or self.ass is not None)
        unknown = [n for n in names if n not in known and not (has_edges and re.match(r"e\d", n))]
        if known and (unknown or len(names) > 2 or len(set(names)) < len(names)):
            raise InputError(
                f"--compare must name one or two of {listing(known, 10)}; got {text!r}"
            )
        return dict(zip(("tree", "against"), names, strict=False))

    def _genes(self) -> Genes:
        genes = Genes.of(self.paths, self.reading)
        options.protect_inputs(genes.files())
        return genes

    def _first_gene(self, genes: Genes) -> pd.DataFrame | None:
        for _, item in genes:
            with collected_warnings(), suppress(InputError, OSError):  # its own row will tell
                return sites_of(item, self.reading)
        return None

    def _hypotheses(self, sitelh: pd.DataFrame | None) -> dict[str, Any]:
        if self.trees is not None:
            return {"trees": read_trees(self.trees)}
        if self.ass is not None:
            if sitelh is not None and "trees" in attrs_of(sitelh):
                raise InputError("--ass counts all the trees, so it rules out --columns and --drop")
            return {"ass": read_ass(self.ass, names=None if sitelh is None else sitelh.columns)}
        return {}

    def _require_all_trees(self, data: dict[str, Any], sitelh: pd.DataFrame) -> None:
        if "trees" in data and len(trees_of_columns(data["trees"], sitelh)) != sitelh.shape[1]:
            raise InputError(
                f"{self.trees} has {len(data['trees']):,} Newick trees, but there are site "
                f"log-likelihoods for {sitelh.shape[1]:,}. They must be the same trees in the same "
                "order"
            )

    def _sizes(self) -> list[int] | None:
        text = self.partitions or ""
        if not re.fullmatch(r"\d{1,12}(, ?\d{1,12})*", text) or os.path.exists(text):
            return None
        return [int(size) for size in text.split(",")]

    def _partitions(self, sitelh: pd.DataFrame) -> tuple[Any, str]:
        assert self.partitions is not None
        if (given := self._sizes()) is None:
            labels = read_partitions(self.partitions, sitelh)
            return labels, attrs_of(labels)["read"]
        if sum(given) != len(sitelh) != len(given):  # as many as sites, they are labels
            raise InputError(
                f"the sizes of --partitions add up to {sum(given):,}, but there are "
                f"{len(sitelh):,} sites"
            )
        if "sorted" in attrs_of(sitelh):
            warn(
                "the sizes of --partitions count sites in the order of their numbers, which is not "
                "their order in the file. If partitions are interleaved, give the partition file"
            )
        return given, ""


def _needs_partitions(flag: str, sitelh: pd.DataFrame) -> InputError:
    report, sizes = report_beside(sitelh)
    example = f", as in --partitions {report}" if len(sizes) > 1 else ""
    return InputError(f"{flag} needs --partitions, to say where each gene's sites are{example}")


def _lists_files(path: str) -> bool:
    return os.path.isfile(place := resolved(path)) and Genes.of(path).files() != [place]
