"""The report: one HTML page that needs no other file and no network."""

from __future__ import annotations

import base64
import hashlib
import io
import json
import os
import platform
import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from pyscaleboot.core.arguments import unexpected
from pyscaleboot.core.errors import InputError, listing
from pyscaleboot.core.files import PathLike
from pyscaleboot.core.version import __version__
from pyscaleboot.display.cells import printable
from pyscaleboot.display.result import Description, Picture, Result
from pyscaleboot.display.table import Table
from pyscaleboot.io.saved.archive import is_saved, load, written_by
from pyscaleboot.io.source import Readable, Source
from pyscaleboot.reporting.citations import CITATIONS
from pyscaleboot.reporting.formats import QuietText, render
from pyscaleboot.reporting.sections import Links, Section, unbroken

if TYPE_CHECKING:
    from pyscaleboot.reporting.explorer import Explorer

_MOST_SAVED_CELLS = 500_000  # a larger table would make the page too heavy to send
_LARGEST_SVG = 1_000_000  # bytes; a figure of more marks than that is smaller as pixels
_PIXELS_PER_INCH = 110  # at which a figure's text is about as large as the page's
_LARGEST_SIDE = 8000  # pixels


def report(
    result: Result | Mapping[str, Any] | Readable,
    path: PathLike | None = None,
    *,
    name: str | None = None,
    title: str | None = None,
) -> str:
    """One self-contained HTML page about a result.

    The page opens with one sentence and the main figure. It has the other findings, the warnings,
    a methods paragraph and references, and folds the full tables and further figures away below.
    Buttons save the figures, the tables and the tree. A dendrogram can be explored in a browser,
    and can also be read with scripts turned off.

    Parameters
    ----------
    result : result, mapping or path
        Any result, a mapping from names to results, or the path of a saved result or an R file.
    path : path, optional
        A file to write the page to.
    name : str, optional
        The one result to take from an R file or a mapping: a name, or R's path such as
        `"study$fits[[2]]"`. The default is all of its results, each in a section.
    title : str, optional
        The page's heading.

    Returns
    -------
    str
        The page, whether or not it was written to a file. A notebook shows one line in its place.

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> counts = sb.Counts([20, 140, 582, 1510, 2713], 100_000, [0.25, 0.4, 0.63, 1, 1.59])
    >>> page = sb.report(sb.sbfit(counts).summary(), "report.html", title="My tree")
    >>> "<h1>My tree</h1>" in page
    True
    """
    page = page_of(sections_of(*gather(result, name)), title)
    return QuietText.written(page, "an HTML report", path)


def sections_of(results: Mapping[str, Result], origin: str) -> list[Section]:
    return [Section(result, [origin], name) for name, result in results.items()]


def page_of(sections: Sequence[Section], title: str | None = None) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    if title is None:
        title = sections[0].title if len(sections) == 1 else "Multiscale bootstrap report"
    loader = PackageLoader("pyscaleboot.reporting", "")
    environment = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "printable": printable,
        "unbroken": unbroken,
        "compact": partial(json.dumps, separators=(",", ":")),
        "csv_uri": _csv_uri,
        "text_uri": _text_uri,
        "file_name": _file_name,
    }
    script = loader.get_source(environment, "page.js")[0]
    return environment.get_template("page.html").render(
        title=str(title),
        parts=[_Part.of(one, f"result-{number}") for number, one in enumerate(sections, 1)],
        references=sorted({CITATIONS[key] for one in sections for key in one.about.citations}),
        script=script,
        # The page's policy lets this script run, and no other.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def not_a_result(source: Source) -> InputError:
    return InputError(
        f"{source} is neither a saved result nor an R file. Run fit, conf, cluster or trees on "
        "it with --report"
    )


def gather(given: Any, name: str | None) -> tuple[dict[str, Result], str]:
    """The results by name, and a sentence on the file that they came from."""
    origin, holder = "", "the mapping"
    if isinstance(given, pd.DataFrame) or not (
        isinstance(given, Result | Mapping | str | os.PathLike) or hasattr(given, "read")
    ):
        expected = "a result, a mapping of results or a file's path"
        raise unexpected("result", expected, type(given).__name__)
    if not isinstance(given, Result | Mapping):
        from pyscaleboot.r.files import read_r_results
        from pyscaleboot.r.format.detect import is_r_file

        source = Source.of(given)
        holder, file_name = str(source), os.path.basename(str(source))
        if is_saved(source):
            given = load(source)
            origin = f"The result was saved in {file_name} by pyscaleboot {written_by(source)}."
        elif is_r_file(source):
            given, name = read_r_results(source, name), None
            origin = f"The stored numbers were read from R's file {file_name}."
        else:
            raise not_a_result(source)
    named = given if isinstance(given, Mapping) else {"": given}
    results = {
        str(key): value
        for key, value in named.items()
        if isinstance(value, Result) and name in (None, key)
    }
    if not results:
        others = f"; it holds {listing(named, 20)}" if "" not in named else ""
        wanted = "to report on, only data" if name is None else f"named {name!r}"
        raise InputError(f"{holder} holds no result {wanted}{others}")
    return results, origin


class _Part(NamedTuple):
    """A section with its pictures drawn. A dendrogram is the `explorer`, and none of `figures`."""

    section: Section
    links: Links
    explorer: Explorer | None
    figures: list[dict[str, Any]]
    methods: str

    @classmethod
    def of(cls, section: Section, prefix: str) -> _Part:
        from pyscaleboot.cluster.plots.dendrogram import Dendrogram
        from pyscaleboot.reporting.explorer import explorer_of

        pictures, explorer = list(section.about.pictures), None
        if pictures and isinstance(first := pictures[0], Dendrogram):
            explorer, pictures = explorer_of(first), pictures[1:]
        links = Links(prefix, len(explorer.branches) if explorer else 0, section.shown)
        return cls(section, links, explorer, [*map(_figure, pictures)], _methods(section.about))


def _methods(about: Description) -> str:
    citations = sorted({CITATIONS[key] for key in about.citations}, key=lambda c: (c.year, c))
    sentences = [about.methods]
    if citations:
        sentences.append(f"For the methods, see {'; '.join(c.in_text() for c in citations)}.")
    return " ".join(filter(None, [*sentences, _versions()]))


def _versions() -> str:
    import numpy
    import scipy

    return (
        f"This report was made with pyscaleboot {__version__} (Python "
        f"{platform.python_version()}, NumPy {numpy.__version__}, SciPy {scipy.__version__}, "
        f"pandas {pd.__version__})."
    )


def _uri(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _text_uri(text: str, kind: str = "application/octet-stream") -> str:
    """A browser would add .txt to the name of a file that it knows to be text."""
    return _uri(kind, text.encode("utf-8", "backslashreplace"))


def _csv_uri(table: Table) -> str:
    is_huge = table.frame.size > _MOST_SAVED_CELLS
    return "" if is_huge else _text_uri(render([table], "csv"), "text/csv")


def _file_name(title: str) -> str:
    words = re.findall(r"[a-z\d]+", title.partition(" (")[0].lower())
    return "-".join(words) or "table"


def _figure(picture: Picture) -> dict[str, Any]:
    import matplotlib
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    # Outlines need no font on the reader's machine, and the salt makes the page repeatable.
    with matplotlib.rc_context({"svg.fonttype": "path", "svg.hashsalt": "pyscaleboot"}):
        figure = Figure(picture.size, layout="constrained")  # pyplot would show it in a notebook
        FigureCanvasAgg(figure)
        picture.draw(figure.add_subplot())
        width, height = figure.get_size_inches()
        kind, image = "svg+xml", io.BytesIO()
        figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None}, dpi=150)
        if image.tell() > _LARGEST_SVG:
            kind, image = "png", io.BytesIO()
            figure.savefig(image, format="png", dpi=min(200, _LARGEST_SIDE / max(width, height)))
    return {
        "caption": printable(picture.caption).removesuffix(".") + ".",
        "uri": _uri(f"image/{kind}", image.getvalue()),
        "suffix": kind.removesuffix("+xml"),
        "width": round(width * _PIXELS_PER_INCH),
        "height": round(height * _PIXELS_PER_INCH),
        "wide": width > 7.5,
    }
