"""Python's side of a call from the R package in `package/`.

R writes a folder with a file for each argument: NAME.double, NAME.integer or NAME.logical as its
`writeBin` writes them, or NAME.text with a null byte after each string. Reading these needs no
parser of R's format, whose import would lengthen every call. The answer goes to answer.rds.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyscaleboot.core.errors import InputError, PyscalebootError

if TYPE_CHECKING:  # R is told the version before anything heavy is imported
    import pandas as pd

    from pyscaleboot.fitting.fit import Fit
    from pyscaleboot.phylo.result import RellTest
    from pyscaleboot.r.format.node import Node

_NUMBERS = {".double": "=f8", ".integer": "=i4", ".logical": "=i4"}
_ENGINE_OPTIONS = ("n_jobs", "checkpoint", "settle", "max_nb", "block_length")
_NAMES_IN_R = {
    "method_hclust": "method.hclust",
    "method_dist": "method.dist",
    "use_cor": "use.cor",
    "sitelh": "dat",
    "n_jobs": "the option pyscaleboot.n_jobs",
    "store=False": "store = FALSE",
    "cluster='rows'": "t(data)",
    "counts.bp": "count",
}


class Unrepeatable(PyscalebootError):
    """We would give other numbers than R's own function."""


_KINDS_OF_FAILURE: dict[type, str] = {Unrepeatable: "unrepeatable", InputError: "input"}


@dataclass
class Call:
    """One call from R: its arguments, and how far it has got."""

    folder: Path
    percent: int = -1  # until resampling has begun
    rng: Any = None

    @property
    def has_work_to_keep(self) -> bool:
        """Whether replicates have been drawn for a checkpoint."""
        return self.percent >= 0 and (self.folder / "checkpoint.text").exists()

    def answer(self, **more_functions: Callable[[Call], Any]) -> None:
        from pyscaleboot.r.format.serialize import serialize

        function = (_FUNCTIONS | more_functions)[self.scalar("function")]
        (self.folder / "draft.rds").write_bytes(serialize(_outcome(self, function)))
        (self.folder / "draft.rds").rename(self.folder / "answer.rds")

    def vector(self, name: str) -> Any:
        """An argument as an array or a list of strings, or None if R gave none."""
        import numpy as np

        for path in self.folder.glob(f"{name}.*"):
            if path.suffix == ".text":
                return path.read_bytes().decode("utf-8", "replace").split("\0")[:-1]
            values = np.fromfile(path, _NUMBERS[path.suffix])
            return values != 0 if path.suffix == ".logical" else values
        return None

    def scalar(self, name: str) -> Any:
        """An argument that should be one value. If it is not, the library says so."""
        values = self.vector(name)
        if values is None:
            return None
        listed = values if isinstance(values, list) else values.tolist()
        return listed[0] if len(listed) == 1 else listed

    def table(self) -> pd.DataFrame:
        import numpy as np
        import pandas as pd

        from pyscaleboot.r.objects.counts import distinct

        values = self.vector("table").reshape(self.vector("shape"), order="F")
        values[np.isnan(values)] = np.nan  # R's NA is a signalling NaN, of which NumPy would warn
        columns = distinct(self.vector("columns") or [""] * values.shape[1])
        return pd.DataFrame(values, self.vector("rows"), columns, copy=False)

    def resampling_options(self) -> dict[str, Any]:
        from pyscaleboot.resampling.streams.seeds import RSeed

        if (states := self.vector("states")) is not None:
            workers = self.scalar("workers")
            self.rng = RSeed.from_state(states.reshape(workers, -1) if workers else states).stream()
        options = {name: self.scalar(name) for name in _ENGINE_OPTIONS}
        options |= {name: self.vector(name) for name in ("resample_by", "strata")}
        given = {name: value for name, value in options.items() if value is not None}
        return given | {"rng": self.rng, "progress": self._advance}

    def models(self) -> list[Any] | None:
        models = self.vector("models")
        return models if isinstance(models, list | None) else [int(size) for size in models]

    def _advance(self, done: int, total: int) -> None:
        self.percent = 100 * done // total


def _pvclust(call: Call) -> Any:
    from pyscaleboot.cluster.run import pvclust
    from pyscaleboot.cluster.small import quick_start

    names = ("method_hclust", "method_dist", "use_cor", "nboot", "store", "weight")
    options = {name: call.scalar(name) for name in names} | call.resampling_options()
    options |= {"r": call.vector("r"), "cluster": "columns"}
    table = call.table()
    with quick_start(table.shape, options):
        return pvclust(table, **options)


def _relltest(call: Call) -> Any:
    import numpy as np

    from pyscaleboot.phylo.rell import relltest
    from pyscaleboot.r.objects.counts import distinct

    table, ass = call.table(), None
    if (sizes := call.vector("ass_sizes")) is not None:
        members = np.split(call.vector("ass_trees") - 1, np.cumsum(sizes)[:-1])
        ass = dict(zip(distinct(call.vector("ass_names")), map(list, members), strict=True))
    options = {"ass": ass, "models": call.models(), **call.resampling_options()}
    test = relltest(table, call.vector("nb"), call.vector("sa"), tie_tolerance=0, **options)
    _require_every_model(test.fit)
    return _with_twins_as_rivals(test) if call.scalar("follows_r") else test


def _with_twins_as_rivals(test: RellTest) -> RellTest:
    """We test identical trees as one. In R the best tree's rival is its twin, which is level."""
    import numpy as np

    from pyscaleboot.phylo.result import best_trees

    hypotheses = [set(trees) for trees in (test.ass or {}).values()]
    for trees, twins in product(hypotheses, map(set, test.ties)):
        if len(trees) > 1 and trees & twins and twins - trees:
            first, second = min(trees & twins) + 1, min(twins - trees) + 1
            raise Unrepeatable(
                f"the columns {first} and {second} are identical, and a set in ass has only one"
            )
    best = best_trees(test)
    is_level = [trees < best for trees in hypotheses]
    return replace(test, stat=np.where(is_level, 0, test.stat), sh=np.where(is_level, 1, test.sh))


def _sbfit(call: Call) -> Any:
    from pyscaleboot.fitting.sbfit import sbfit
    from pyscaleboot.models.names import DEFAULT_MODELS
    from pyscaleboot.r.objects.counts import distinct

    bps = call.table()
    names = distinct(bps.index)
    if names == ["1"]:  # which would be written as a single hypothesis, and not as a list of one
        names = ["the hypothesis"]
    models = call.models() or DEFAULT_MODELS
    fit = sbfit(bps.to_numpy(), call.vector("nb"), call.vector("sa"), models=models, names=names)
    _require_every_model(fit)
    return fit


def _require_every_model(fit: Fit) -> None:
    for model, why in fit.omitted.items():
        raise Unrepeatable(f"it would leave out the model {model} ({why})")


_FUNCTIONS = {"pvclust": _pvclust, "relltest": _relltest, "sbfit": _sbfit}


def _outcome(call: Call, function: Callable[[Call], Any]) -> Node:
    """A list for R: the `value` and the generators' `states`, or a `failure` and its `kind`."""
    from pyscaleboot.r.format.node import integers, record, sequence, strings
    from pyscaleboot.r.objects.mapping import to_node
    from pyscaleboot.resampling.streams.seeds import random_seeds_of

    parts = {}
    with warnings.catch_warnings(record=True, action="always") as caught:
        warnings.simplefilter("ignore", DeprecationWarning)
        try:
            parts["value"] = to_node(function(call))
            if call.rng is not None:
                states = random_seeds_of(call.rng.states, call.rng.sample_kind)
                parts["states"] = sequence(map(integers, states))
        except (PyscalebootError, OSError, MemoryError) as error:
            kind = _KINDS_OF_FAILURE.get(type(error), "other")
            reason = str(error) or "the machine ran out of memory"
            parts = {"failure": strings(in_rs_words(reason)), "kind": strings(kind)}
    said = dict.fromkeys(in_rs_words(str(warning.message)) for warning in caught)
    return record(parts | {"warnings": strings(said)})


def in_rs_words(message: str) -> str:
    """`message` with R's names of arguments. Quoted text is the user's own, and stays."""
    pattern = r"(?<![\w=])'[^']*'|\b(?:" + "|".join(map(re.escape, _NAMES_IN_R)) + r")(?!\w)"
    message = message.replace(", or read the file with read_table(..., numeric=True)", "")
    return re.sub(pattern, lambda found: _NAMES_IN_R.get(found[0], found[0]), message)
