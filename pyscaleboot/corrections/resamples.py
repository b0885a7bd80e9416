"""A user's statistic on resamples of the data, and on resamples of each resample."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyscaleboot.core.arguments import Floats, unexpected
from pyscaleboot.core.errors import InputError, listing
from pyscaleboot.resampling.function_job import (
    CALLS_PER_BLOCK,
    VECTORISED_BLOCK,
    check_functions,
    row_count,
    units_of,
    values_by_replicate,
)
from pyscaleboot.resampling.job import Block, Job, replicates_within
from pyscaleboot.resampling.rows import Rows, Units
from pyscaleboot.resampling.streams.seeds import ROW_STREAM, stream_key
from pyscaleboot.runs import Run

Indices = NDArray[np.int32]
_UNIT = " That is a fraction of the replicates' standard deviation."
_INNER_SCALE = 1  # these jobs have one scale, so the next one's stream is free


@dataclass(frozen=True, eq=False)
class Statistic:
    """A user's functions with their data. Values come as replicates × functions × outputs."""

    data: Any
    functions: Mapping[str, Callable[..., Any]]  # by the name of their argument
    parm: Any
    weight: bool
    vectorized: bool
    paired: bool
    rows: Rows | None
    sampler: Callable[..., Any] | None

    @classmethod
    def checked(
        cls,
        data: Any,
        functions: Mapping[str, Callable[..., Any]],
        parm: Any,
        weight: bool,
        vectorized: bool,
        paired: bool,
        strata: ArrayLike | None,
        sampler: Callable[..., Any] | None,
    ) -> "Statistic":
        check_functions(functions["fun"], sampler, weight, strata=strata)
        if not paired and (sampler is not None or strata is not None):
            raise InputError("paired=False resamples each sample, so it takes no strata or sampler")
        rows = None
        if sampler is None:
            if paired:
                data = _as_table(data)
                units = units_of(data, strata)
            else:
                if not isinstance(data, list | tuple) or not data:
                    raise unexpected("data", "a tuple of samples, when paired=False", data)
                data = tuple(map(_as_table, data))
                sizes = [row_count(sample) for sample in data]
                units = Units(sum(sizes), strata=np.repeat(np.arange(len(data)), sizes))
            # `scheme` names the strata, so the run need not.
            units = replace(units, phrase="")
            rows = Rows.at_scales(units, 1, r_call="rmultinom" if weight else "sample")
        flags = bool(weight), bool(vectorized), bool(paired)
        return cls(data, functions, parm, *flags, rows, sampler)

    @property
    def scheme(self) -> str:
        """How resamples arise, for a methods paragraph."""
        if self.rows is None:
            return "drawn from a parametric model"
        groups = len(self.rows.stratum_sizes)
        if not self.paired:
            return f"drawn independently from each of {groups:,} samples"
        within = f", drawn within {groups:,} strata" if groups > 1 else ""
        return f"of {self.rows.n:,} rows{within}"

    def observed(self) -> tuple[Floats, tuple[object, ...]]:
        """Functions × outputs on the data themselves, and the outputs' labels."""
        if self.rows is None:
            given = np.asarray(self.data)[None] if self.vectorized else [self.data]
            values, labels = self._apply((), given)
        else:
            all_rows = np.arange(self.rows.n, dtype=np.int32)[None]
            values, labels = self._apply((self.data,), self._draws(all_rows))
        if not np.isfinite(values).all():
            raise InputError(f"{self._culprit(~np.isfinite(values))} is not finite on the data")
        return values[0], labels

    def on_rows(self, indices: Indices, sizes: Sequence[int] | None = None) -> Floats:
        """The values on each row of `indices`, which lists `sizes` rows of each sample."""
        return self._apply((self.data,), self._draws(indices, sizes))[0]

    def on_samples(self, samples: Any) -> Floats:
        return self._apply((), samples)[0]

    def refuse_missing(self, values: Floats) -> None:
        if np.isnan(values).any():
            raise InputError(f"{self._culprit(np.isnan(values))} returned a missing value (NaN)")

    def _culprit(self, wrong: NDArray[np.bool_]) -> str:
        return list(self.functions)[np.argwhere(wrong)[0, -2]]

    def _draws(self, indices: Indices, sizes: Sequence[int] | None = None) -> Any:
        """What the functions take for these resamples: all at once, or to iterate over."""
        from pyscaleboot.resampling.streams.draws import add_indices

        assert self.rows is not None
        if self.weight:
            draws = np.zeros((len(indices), self.rows.n), np.int64)
            add_indices(draws, indices)
        else:
            draws = indices.astype(np.int64)
        if self.paired:
            return draws
        starts = np.cumsum(self.rows.stratum_sizes) - self.rows.stratum_sizes
        cuts = starts[1:] if self.weight or sizes is None else np.cumsum(sizes)[:-1]
        parts = np.split(draws, cuts, axis=1)
        if not self.weight:
            parts = [part - start for part, start in zip(parts, starts, strict=True)]
        return tuple(parts) if self.vectorized else list(zip(*parts, strict=True))

    def _apply(self, first: tuple[Any, ...], draws: Any) -> tuple[Floats, tuple[object, ...]]:
        count = len(draws[0] if self.vectorized and not self.paired else draws)
        columns, labels = [], []
        for name, function in self.functions.items():
            answers = (
                function(*first, draw, self.parm)
                for draw in ([draws] if self.vectorized else draws)
            )
            values, names = values_by_replicate(answers, count, self.vectorized, name)
            columns.append(values)
            labels.append(names)
        if len({column.shape for column in columns}) > 1:
            raise InputError(f"{listing(self.functions)} must return as many values as each other")
        return np.stack(columns, axis=1, dtype=np.float64), labels[0]


@dataclass(frozen=True, eq=False)
class NestedJob(Job):
    """Draws `nb_inner` resamples from each resample. Subclasses say what to keep of them."""

    statistic: Statistic
    nb_inner: int
    observed: Floats
    derived = ("observed",)

    @property
    def rows(self) -> Rows | None:
        return self.statistic.rows

    @property
    def kept(self) -> tuple[str, ...]:
        return ("outer", "inner")

    def block_size(self, scale: int) -> int:
        if not self.statistic.vectorized:
            return min(self._batch, max(1, CALLS_PER_BLOCK // (1 + self.nb_inner)))
        return min(self._batch, VECTORISED_BLOCK, max(1, 16 * self._batch // (1 + self.nb_inner)))

    def values(self, block: Block) -> tuple[Floats, Floats]:
        """The outer values, and the inner ones with a second axis of length `nb_inner`."""
        try:
            outer, inner = (
                self._from_sampler(block) if self.rows is None else self._from_rows(block)
            )
            if outer.shape[1:] != self.observed.shape:
                raise InputError("fun must return as many values for a replicate as for the data")
            nested = np.concatenate([outer, *inner])[block.count :]
        except Exception as error:
            raise block.failure(error) from error
        nested = nested.reshape(block.count, self.nb_inner, *self.observed.shape)
        missing = np.isnan(outer).any(axis=(1, 2)) | np.isnan(nested).any(axis=(1, 2, 3))
        for offset in np.flatnonzero(missing)[:1]:
            with block.blame(int(offset)):
                self.statistic.refuse_missing(np.concatenate([outer[offset, None], nested[offset]]))
        return outer, nested

    @property
    def _batch(self) -> int:
        """Resamples held at once: few enough to stay in the cache."""
        shape = getattr(self.statistic.data, "shape", ())
        numbers = int(np.prod(shape)) if self.rows is None else self.rows.n
        return replicates_within(256 * numbers, most=4096)

    def _from_rows(self, block: Block) -> tuple[Floats, list[Floats]]:
        outer = outer_indices(block)
        total = block.count * self.nb_inner
        batches = (range(j, min(j + self._batch, total)) for j in range(0, total, self._batch))
        on_rows = self.statistic.on_rows
        return on_rows(outer), [
            on_rows(inner_indices(block, outer, self.nb_inner, batch)) for batch in batches
        ]

    def _from_sampler(self, block: Block) -> tuple[Floats, list[Floats]]:
        data, sampler = self.statistic.data, self.statistic.sampler
        assert sampler is not None
        on_samples = self.statistic.on_samples
        if self.statistic.vectorized:
            rng = block.generator
            samples = sampler(data, 1.0, rng, block.count)
            if len(samples) != block.count:
                raise InputError(
                    f"sampler must return {block.count} replicates; got {len(samples)}"
                )
            parents = samples if self.nb_inner else ()
            return on_samples(samples), [
                on_samples(sampler(parent, 1.0, rng, self.nb_inner)) for parent in parents
            ]
        outer, inner = [], []
        for rng in block.generators():
            sample = sampler(data, 1.0, rng)
            outer.append(on_samples([sample]))
            inner += [on_samples([sampler(sample, 1.0, rng)]) for _ in range(self.nb_inner)]
        return np.concatenate(outer), inner


def outer_indices(block: Block) -> Indices:
    """Each resample's rows, stratum after stratum."""
    rows = block.rows
    assert rows is not None
    if block.drawn is None or rows.r_calls[block.scale] == "sample":
        return block.indices()
    times = block.weights(np.int64)[:, rows.members]  # R's rmultinom gives no order
    return np.tile(rows.members, block.count).repeat(times.ravel()).reshape(block.count, -1)


def inner_indices(block: Block, outer: Indices, nb_inner: int, batch: range) -> Indices:
    """A `batch` of the block's inner resamples. Number j draws from `outer[j // nb_inner]`."""
    from pyscaleboot.resampling.streams.draws import fill_indices

    assert block.rows is not None
    n, sizes = block.rows.n, block.rows.stratum_sizes
    key = stream_key(block.seed, ROW_STREAM, _INNER_SCALE, 4)
    places = np.empty((len(batch), n), np.int32)
    first = block.start * nb_inner + batch.start
    fill_indices(places, key, first, sizes, sizes, np.arange(n, dtype=np.int32))
    parents = np.arange(batch.start, batch.stop) // nb_inner
    return outer.take(places + n * parents[:, None])


def relative_errors(se: Floats, values: Floats) -> Floats:
    """What `precision` bounds: errors in units of the replicates' standard deviation."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return se / values.std(axis=0)


def precision_notes(run: Run) -> tuple[str, ...]:
    return tuple(note + _UNIT for note in run.notes())


def run_text(run: Run) -> str:
    """The end of a methods paragraph."""
    unit = _UNIT if run.notes() else ""
    return f"Standard errors are Monte Carlo errors. {run.sentence()}{unit}"


def _as_table(data: Any) -> Any:
    if not isinstance(data, list | tuple | range):
        return data
    try:
        return np.asarray(data)
    except ValueError:
        raise InputError(
            "data has rows of unequal length. For samples, pass paired=False"
        ) from None
