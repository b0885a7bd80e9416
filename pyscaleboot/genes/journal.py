"""The checkpoint of a batch: a line of JSON for the settings, then one for each finished gene.

Lines are only appended, so the cost per gene is constant and a kill loses at most the last one.
"""

import json
import os
from dataclasses import astuple
from functools import partial
from typing import Any

from pyscaleboot.core.errors import InputError, listing
from pyscaleboot.core.files import PathLike, resolved
from pyscaleboot.resampling.checkpoint import refusal_of
from pyscaleboot.resampling.streams.seeds import RSeed, recorded_seed

FORMAT, VERSION = "pyscaleboot genes checkpoint", 1
_LONGEST_HEADER = 2**20


def _is_unfinished(header: bytes) -> bool:
    """Whether a file is empty, or stops within its first line, as after a full disk."""
    opening = json.dumps({"format": FORMAT}).removesuffix("}").encode()
    is_ours = opening.startswith(header) or header.startswith(opening)
    return is_ours and not header.endswith(b"\n")


class Journal:
    """Finished genes, each under its name and the digest of its data."""

    def __init__(
        self, path: PathLike, seed: int | RSeed, seed_given: bool, settings: dict[str, str]
    ) -> None:
        name, place = os.fsdecode(path), resolved(path)
        self._refusal = partial(refusal_of, name)
        self._finished: dict[str, tuple[str, int]] = {}  # the digest, and where its line starts
        if os.path.exists(place) and not os.path.isfile(place):
            raise InputError(f"checkpoint must be a file; {name} is not one")
        self.seed = seed
        self._name = name
        self._file = open(place, "a+b")  # noqa: SIM115
        try:
            self._file.seek(0)
            if not _is_unfinished(header := self._file.readline(_LONGEST_HEADER)):
                self._check(header, seed_given, settings)
                self._index()
            else:
                self._file.truncate(0)
                document: dict[str, Any] = {"format": FORMAT, "version": VERSION, "seed": seed}
                if isinstance(seed, RSeed):
                    document["seed"] = astuple(seed)
                self.add(json.dumps(document | settings))
        except BaseException:
            self.close()
            raise

    def digest(self, gene: str) -> str | None:
        return self._finished.get(gene, (None,))[0]

    def record(self, gene: str) -> dict[str, Any]:
        self._file.seek(self._finished[gene][1])
        return dict(json.loads(self._file.readline()))

    def add(self, line: str) -> None:
        """Unbuffered, so that a full disk is one error here and not another on closing."""
        rest = line.encode() + b"\n"
        try:
            while rest:
                rest = rest[os.write(self._file.fileno(), rest) :]
        except OSError as error:
            raise InputError(
                f"cannot write the checkpoint {self._name}: {error.strerror or error}. The genes "
                "that it holds are kept, so make room and run the same command again"
            ) from None

    def close(self) -> None:
        self._file.close()

    def _check(self, line: bytes, seed_given: bool, settings: dict[str, str]) -> None:
        try:
            header = json.loads(line)
            version, stored = header["format"] == FORMAT and header["version"], header["seed"]
            seed = RSeed(*stored) if isinstance(stored, list) else recorded_seed(int(stored))
        except (ValueError, TypeError, LookupError):
            version = None
        if not version or not line.endswith(b"\n"):
            raise self._refusal("is damaged, or is not the checkpoint of a test of many genes")
        if version != VERSION:
            raise self._refusal(f"has format {version}, and this release reads {VERSION}")
        if changed := [name for name, value in settings.items() if header.get(name) != value]:
            raise self._refusal(f"comes from other settings (it differs in {listing(changed)})")
        if seed_given and seed != self.seed:
            raise self._refusal(f"was drawn with seed {seed}, not {self.seed}")
        self.seed = seed

    def _index(self) -> None:
        start = self._file.tell()
        while (line := self._file.readline()).endswith(b"\n"):
            try:
                record = json.loads(line)
                self._finished[record["gene"]] = record["digest"], start
            except (ValueError, TypeError, LookupError):
                pass  # that gene is tested again
            start += len(line)
        self._file.truncate(start)  # a line that a kill cut short
