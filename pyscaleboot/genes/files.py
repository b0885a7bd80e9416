"""Where each gene's sites come from, and the sites of all genes end to end."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import unexpected
from pyscaleboot.core.errors import InputError, collected_warnings, counted, listing
from pyscaleboot.core.files import PathLike, resolved
from pyscaleboot.io.phylo.formats import FORMATS, TABLE, is_named, short_name, without_choice
from pyscaleboot.io.phylo.partitions import read_partitions
from pyscaleboot.io.phylo.sitelh import read_sitelh, require_sites
from pyscaleboot.io.source import Source, peek_text, read_text
from pyscaleboot.phylo.site_checks import is_checked, mark_checked
from pyscaleboot.phylo.sites import checked_sitelh, partition_labels
from pyscaleboot.roles.frames import attrs_of, labelled

_OF_PROGRAMS = [name for format in FORMATS if format is not TABLE for name in format.file_names]
_COPIES = [name for format in FORMATS for name in format.copies]
_LINES_TRIED = 20


class File(NamedTuple):
    """A path as the user wrote it, and where it leads from any folder."""

    shown: str
    place: str

    @classmethod
    def of(cls, path: PathLike) -> File:
        return cls(os.fsdecode(path), resolved(path))

    def source(self) -> Source:
        found = os.path.isfile(self.place)
        return Source(self.place, self.shown) if found else Source.of(self.shown)


class Folder(NamedTuple):
    """A gene that has a file for each tree."""

    shown: str
    files: dict[str, File]  # by the name of the tree


@dataclass(frozen=True)
class Genes:
    """Each gene's file, folder or matrix, by name. Each is read when it is asked for."""

    items: Mapping[Any, Any]
    origin: str  # for the line on what was read

    @classmethod
    def of(cls, genes: GenesLike, reading: dict[str, Any] | None = None) -> Genes:
        if isinstance(genes, Genes):
            return genes
        expected = "paths, a folder, or a mapping from each gene's name to its sites × trees"
        if isinstance(genes, Mapping):
            if not genes or len(set(map(str, genes))) < len(genes):
                raise unexpected("genes", f"{expected}, with distinct names", list(genes))
            return cls(genes, "")
        single = isinstance(genes, str | os.PathLike)
        paths: list[Any] = [genes] if single or not isinstance(genes, Iterable) else list(genes)
        if isinstance(genes, pd.DataFrame) or not paths or not all(map(_is_path, paths)):
            raise unexpected("genes", expected, genes)
        files: list[File] = []
        for path in map(os.fsdecode, paths):
            found, origin = _expanded(path)
            files += map(File.of, found)
        origin = f" {origin}" if origin and len(paths) == 1 else ""
        by_file = dict(zip(_names(files), files, strict=True))
        if folders := _folders_of_trees(files, reading or {}):
            return cls(folders, f"{origin}, with a file for each tree")
        return cls(by_file, origin)

    @classmethod
    def of_partitions(cls, supermatrix: Any, partitions: Any, reading: dict[str, Any]) -> Genes:
        """Each partition of one table, or of the files that `read_sitelh` joins, as a gene."""
        if partitions is None:
            raise InputError("each_partition needs partitions, to say where each gene's sites are")
        paths = supermatrix if isinstance(supermatrix, list | tuple) else [supermatrix]
        if paths and all(map(_is_path, paths)):
            supermatrix = read_sitelh(paths, **reading)
        require_sites(supermatrix)
        sitelh = sites_of(supermatrix, {})
        if isinstance(supermatrix, pd.DataFrame):
            sitelh.index = supermatrix.index  # which may have the sites' numbers
        if _is_path(partitions):
            partitions = read_partitions(partitions, sitelh, encoding=reading.get("encoding"))
        codes, names = pd.factorize(partition_labels(labelled(partitions), len(sitelh)))
        sites = pd.Series(codes).groupby(codes).indices
        genes = {name: sitelh.iloc[sites[code]] for code, name in enumerate(names)}
        file = attrs_of(sitelh).get("file")
        return cls(genes, f" from the partitions of {file}" if file else "")

    def __len__(self) -> int:
        return len(self.items)

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        for name in self.items:
            item = self.items[name]
            yield str(name), File.of(item) if _is_path(item) else item

    def files(self) -> list[str]:
        places = []
        for _, item in self:
            if isinstance(item, Folder):
                places += [file.place for file in item.files.values()]
            elif isinstance(item, File):
                places.append(item.place)
        return places


GenesLike = PathLike | Iterable[PathLike] | Mapping[Any, Any] | Genes


def concatenate_sitelh(genes: GenesLike, **reading: Any) -> pd.DataFrame:
    """Join the site log-likelihoods of several genes by site, as CONSEL's `catmt` does.

    Parameters
    ----------
    genes : paths, folder or mapping
        As for `relltest_each`. Every gene must have the same trees. They are matched by name, so
        their order may differ. IQ-TREE and RAxML name trees by their place in the tree file, so
        give the same tree file to every run.
    **reading
        Options of `read_sitelh`, for every file.

    Returns
    -------
    DataFrame
        Sites × trees, for `relltest`. Its index has the levels `gene` and `site`. To resample
        whole genes, pass `resample_by="gene"`. To resample within each gene, pass
        `partitions=sitelh.index.get_level_values("gene")`.

    See Also
    --------
    relltest_each : Test each gene on its own.

    Examples
    --------
    >>> import pandas as pd
    >>> import pyscaleboot as sb
    >>> cox1 = pd.DataFrame({"A": [-1.1, -2.0], "B": [-1.2, -2.3]})
    >>> rag2 = pd.DataFrame({"B": [-3.4, -4.0], "A": [-3.0, -4.1]})
    >>> sitelh = sb.concatenate_sitelh({"cox1": cox1, "rag2": rag2})
    >>> sitelh["A"].tolist()
    [-1.1, -2.0, -3.0, -4.1]
    """
    found = Genes.of(genes, reading)
    blocks: dict[str, np.ndarray] = {}
    trees, first, warned, formats = pd.Index([]), "", False, set()
    all_trees = None  # those of the first gene's file, if only some were chosen
    for gene, item in found:
        where = shown_path(item) or f"gene {gene!r}"
        try:
            sitelh = sites_of(item, reading)
        except InputError as error:
            raise error if shown_path(item) else InputError(f"{where}: {error}") from None
        if not blocks:
            trees, first, all_trees = sitelh.columns, where, attrs_of(sitelh).get("trees")
        _require_same_trees(where, sitelh.columns, first, trees)
        blocks[gene] = sitelh.to_numpy()[:, sitelh.columns.get_indexer(trees)].T
        warned |= is_checked(sitelh)
        formats.add(attrs_of(sitelh).get("format"))
    sizes = [block.shape[1] for block in blocks.values()]
    codes = np.repeat(np.arange(len(sizes)), sizes), np.concatenate([*map(np.arange, sizes)])
    index = pd.MultiIndex([list(blocks), range(1, max(sizes) + 1)], codes, names=["gene", "site"])
    values = np.concatenate(list(blocks.values()), axis=1, out=np.empty((len(trees), len(index))))
    joined = pd.DataFrame(values.T, index, trees, copy=False)
    attrs = attrs_of(joined)
    if len(formats) == 1 and (format := formats.pop()):
        attrs["format"] = format
        if all_trees:
            attrs["trees"] = all_trees
    if warned:
        mark_checked(joined)
    attrs["read"] = (
        f"Read {len(trees):,} trees by {len(joined):,} sites, joined from "
        f"{counted(len(sizes), 'gene')}{found.origin}. Trees: {listing(trees, 3)}."
    )
    return joined


def _require_same_trees(where: str, trees: pd.Index, first: str, expected: pd.Index) -> None:
    lacking, extra = expected.difference(trees, sort=False), trees.difference(expected, sort=False)
    found = {"lacks": lacking, "has": extra}
    if faults := [f"{verb} {listing(names)}" for verb, names in found.items() if len(names)]:
        raise InputError(
            f"genes are joined by the names of their trees, and {where} {' and '.join(faults)}, "
            f"unlike {first}. Every gene needs the same trees; --columns chooses among them"
        )


def sites_of(item: Any, reading: dict[str, Any]) -> pd.DataFrame:
    """One gene's sites × trees."""
    if isinstance(item, File):
        require_sites(sitelh := read_sitelh(item.source(), **reading))
        return sitelh
    if isinstance(item, Folder):
        return _joined_trees(item, reading)
    values, names = checked_sitelh(labelled(item, "genes"))
    frame = pd.DataFrame(values, columns=names, copy=False)
    attrs_of(frame).update(attrs_of(item))
    return frame


def shown_path(item: Any) -> str:
    """A gene's file or folder as the user wrote it. A matrix has none."""
    return item.shown if isinstance(item, File | Folder) else ""


def _joined_trees(folder: Folder, reading: dict[str, Any]) -> pd.DataFrame:
    """`columns` and `drop` choose among the trees, or else among the columns of each file."""
    from pyscaleboot.io.tables.selection import chosen

    names, sources = list(folder.files), [file.source() for file in folder.files.values()]
    kept: list[int] = list(range(len(names)))
    with suppress(InputError):
        kept = chosen(names, reading.get("columns"), reading.get("drop"), folder.shown)
        reading = without_choice(reading)
    if not kept:
        raise InputError(f"--drop leaves no tree in {folder.shown}")
    require_sites(sitelh := read_sitelh([sources[place] for place in kept], **reading))
    if sitelh.shape[1] != len(kept):
        raise InputError(
            f"the files of {folder.shown} are taken for one tree each, as in the other folders, "
            f"but {counted(len(kept), 'file holds', 'files hold')} {sitelh.shape[1]:,} trees"
        )
    sitelh.columns = pd.Index([names[place] for place in kept])
    attrs_of(sitelh).pop("trees", None)
    if len(kept) < len(names):
        attrs_of(sitelh)["trees"] = tuple(names)
    return sitelh


def _folders_of_trees(files: list[File], reading: dict[str, Any]) -> dict[str, Folder]:
    """The genes, if `files` lie in several folders and have one tree each. Otherwise none.

    A tree's file lies in its gene's folder, or alone in a folder within that.
    """
    for depth in (0, 1):
        groups: dict[PurePath, list[File]] = {}
        for file in files:
            parents = PurePath(os.path.normpath(file.place)).parents
            groups.setdefault(parents[min(depth, len(parents) - 1)], []).append(file)
        if len(groups) < len(files):
            break
    else:
        return {}
    sample = next(group for group in groups.values() if len(group) > 1)
    if len(groups) < 2 or not _have_one_tree_each(sample, reading):
        return {}
    shared = os.path.commonpath(list(groups))
    folders = {}
    for place, group in groups.items():
        shown = group[0].shown
        for _ in range(depth + 1):
            shown = os.path.dirname(shown)
        trees = [_without_word(name, place.name) for name in _names(group)]
        if len(set(trees)) < len(trees):
            trees = _names(group)
        by_tree = sorted(zip(trees, group, strict=True), key=lambda pair: _natural(pair[0]))
        folders[place.relative_to(shared).as_posix()] = Folder(shown or ".", dict(by_tree))
    return folders


def _have_one_tree_each(files: list[File], reading: dict[str, Any]) -> bool:
    """Files that cannot be read do not count, since their gene's row will tell of them."""
    unchosen = without_choice(reading)
    readable = False
    for file in files:
        with collected_warnings(), suppress(InputError, OSError):
            if read_sitelh(file.source(), **unchosen).shape[1] > 1:
                return False
            readable = True
    return readable


def _without_word(name: str, gene: str) -> str:
    """treeA, from gene1_treeA or treeA.gene1, so that every gene has the same name for it."""
    return re.sub(rf"^{re.escape(gene)}[._-]+|[._-]+{re.escape(gene)}$", "", name) or name


def _is_path(item: object) -> bool:
    return isinstance(item, str | os.PathLike)


def matching(path: str) -> list[str] | None:
    """The files of a pattern, which the shells of Windows do not expand. None if it is a path."""
    if os.path.exists(resolved(path)) or not re.search(r"[*?[]", path):
        return None
    if not (matches := glob.glob(os.path.expanduser(path))):
        raise InputError(f"no file matches {path}")
    return sorted(matches, key=_natural)


def _expanded(path: str) -> tuple[list[str], str]:
    """The files that `path` stands for, and words on where they came from."""
    place = resolved(path)
    if os.path.isdir(place):
        return _in_folder(path)
    if (matches := matching(path)) is not None:
        files = [file for one in matches for file in _files_at(one)]
        return files, f"that match {path}"
    piped = path == "-" or (os.path.exists(place) and not os.path.isfile(place))
    if piped or (os.path.isfile(place) and not is_named(path, _OF_PROGRAMS)):
        if (listed := _listed(source := Source.of(path), os.path.dirname(path))) is not None:
            return listed, f"listed in {source}"
        if piped:
            raise InputError(f"{source} must list the genes' files, one on each line")
    return [path], ""


def _files_at(path: str) -> list[str]:
    return _in_folder(path)[0] if os.path.isdir(resolved(path)) else [path]


def _in_folder(folder: str) -> tuple[list[str], str]:
    """Tree programs' site files, here or else in the folders below. Failing those, tables."""
    place = resolved(folder)
    here = [entry.name for entry in os.scandir(place) if not entry.is_dir()]
    for patterns in (_OF_PROGRAMS, TABLE.file_names):
        for candidates in (here, _below(place)):
            visible = [name for name in candidates if not re.search(r"(^|[/\\])\.", name)]
            if names := _without_copies([name for name in visible if is_named(name, patterns)]):
                origin = f"in the folder {folder}"
                if others := len(visible) - len(names):
                    origin += f", leaving out {counted(others, 'other file')}"
                return [os.path.join(folder, name) for name in sorted(names, key=_natural)], origin
    raise InputError(
        f"the folder {folder} has no file that is named like site log-likelihoods, such as "
        "gene1.sitelh. Name the files, or a file that lists them"
    )


def _below(folder: str) -> Iterator[str]:
    for root, _, names in os.walk(folder):
        yield from (os.path.relpath(os.path.join(root, name), folder) for name in names)


def _without_copies(paths: list[str]) -> list[str]:
    def gene(path: str) -> tuple[str, str]:
        return os.path.dirname(path), short_name(path)

    originals = {gene(path) for path in paths if not is_named(path, _COPIES)}
    return [path for path in paths if not (is_named(path, _COPIES) and gene(path) in originals)]


def _listed(source: Source, folder: str) -> list[str] | None:
    """The paths in a list file, which may start from its own folder or from the current one."""

    def paths(text: str) -> list[str]:
        lines = (line.strip().strip('"') for line in text.splitlines())
        return [line for line in lines if line and not line.startswith("#")]

    def found(start: str) -> int:
        return sum(os.path.isfile(resolved(os.path.join(start, path))) for path in first)

    first: list[str] = []
    with suppress(InputError, OSError):  # the gene's own row will say what is wrong
        first = paths(peek_text(source, size=2**13))[:_LINES_TRIED]
    start = max(folder, "", key=found)
    if not first or not (found(start) or all(is_named(one, _OF_PROGRAMS) for one in first)):
        return None
    return [p if p[0] == "~" else os.path.join(start, p) for p in paths(read_text(source))]


def _natural(path: str) -> list[tuple[int, str]]:
    """gene2 before gene10."""
    return [(len(piece) * piece.isdigit(), piece) for piece in re.split(r"(\d+)", path)]


def _names(files: list[File]) -> list[str]:
    """The files' short names, or as much of their paths as tells them apart."""
    places = pd.Index([os.path.normpath(file.place) for file in files])
    if places.has_duplicates:
        twice = (
            file.shown for file, again in zip(files, places.duplicated(), strict=True) if again
        )
        raise InputError(f"each gene must be given once; repeated: {listing(twice)}")
    names = [short_name(place) for place in places]
    if len(set(names)) == len(names):
        return names
    shared = os.path.commonpath(list(places))
    paths = [PurePath(place).relative_to(shared) for place in places]
    folders = [path.parent.as_posix() for path in paths]
    if len(set(names)) == 1 and len(set(folders)) == len(folders) and "." not in folders:
        return folders  # as PAML calls every file lnf
    return [path.as_posix() for path in paths]
