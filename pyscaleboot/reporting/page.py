"""The report: one HTML page that needs no other file and no network."""

from __future__ import annotations

import base64
import hashlib
import io
import json
import os
import platform
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from pyscaleboot.core.arguments import unexpected
from pyscaleboot.core.errors import InputError, listing
from pyscaleboot.core.files import PathLike
from pyscaleboot.core.version import __version__
from pyscaleboot.display.cells import printable
from pyscaleboot.display.result import Picture, Result
from pyscaleboot.display.table import Table, findings_html, html_table
from pyscaleboot.io.saved.archive import is_saved, load, written_by
from pyscaleboot.io.source import Readable, Source
from pyscaleboot.reporting.citations import CITATIONS
from pyscaleboot.reporting.formats import QuietText
from pyscaleboot.reporting.sections import Section, compact

MOST_ROWS = 2000
_MOST_UNSCROLLED_ROWS = 80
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

    The page opens with the findings and the main figure. It has the warnings, a methods paragraph
    and references, and folds the full tables and further figures away below. A dendrogram can be
    explored in a browser, and can also be read with scripts turned off.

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
    return [replace(Section.of(result, [origin]), name=name) for name, result in results.items()]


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
        "compact": partial(json.dumps, separators=(",", ":")),
    }
    script = ""
    if any(section.explorer for section in sections):
        script = loader.get_source(environment, "explore.js")[0]
    return environment.get_template("page.html").render(
        title=printable(str(title)),
        sections=[_section(section) for section in sections],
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


def _section(section: Section) -> dict[str, Any]:
    about = section.about
    citations = sorted({CITATIONS[key] for key in about.citations}, key=lambda c: (c.year, c))
    sentences = [about.methods]
    if citations:
        sentences.append(f"For the methods, see {'; '.join(c.in_text() for c in citations)}.")
    figures = [_figure(picture) for picture in about.pictures]
    return {
        "name": printable(section.name),
        "title": printable(section.title),
        "read": [printable(line) for line in section.read],
        "findings": findings_html(section.findings),
        "explorer": section.explorer,
        "opening_figure": figures.pop(0) if figures and section.explorer is None else None,
        "warnings": [printable(warning) for warning in dict.fromkeys(about.warnings)],
        "shown": [_table(table) for table in section.shown],
        "folded": [_table(compact(table)) for table in section.folded],
        "figures": figures,
        "methods": printable(" ".join(filter(None, [*sentences, _versions()]))),
    }


def _versions() -> str:
    import numpy
    import scipy

    return (
        f"This report was made with pyscaleboot {__version__} (Python "
        f"{platform.python_version()}, NumPy {numpy.__version__}, SciPy {scipy.__version__}, "
        f"pandas {pd.__version__})."
    )


def _table(table: Table) -> dict[str, Any]:
    return {
        "title": printable(table.title),
        "html": html_table(table.columns(MOST_ROWS)),
        "rows": f"{len(table.frame):,}",
        "tall": len(table.frame) > _MOST_UNSCROLLED_ROWS,
        "legend": table.legend(),
        "notes": table.remarks(MOST_ROWS),
    }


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
        "uri": f"data:image/{kind};base64,{base64.b64encode(image.getvalue()).decode()}",
        "width": round(width * _PIXELS_PER_INCH),
        "height": round(height * _PIXELS_PER_INCH),
        "large": width > 7.5 or height > 7.5,
    }
