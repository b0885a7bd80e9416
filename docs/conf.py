"""The site: `sphinx-build -W -c docs . build/site`, from the checkout.

The reference is written from the docstrings into `docs/generated`.
"""

import importlib
import shutil
import textwrap
from pathlib import Path

import click

import pyscaleboot as sb
from pyscaleboot.cli import main

project, version = "pyscaleboot", sb.__version__
copyright = "The pyscaleboot developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "docs/index"
include_patterns = ["*.md", "docs/**", "vignettes/*.md", "r_compat/README.md"]
html_theme, html_title = "furo", f"pyscaleboot {version}"
html_static_path, html_css_files = ["static"], ["site.css"]
default_role = "code"
myst_heading_anchors = 4
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "bysource"
napoleon_use_ivar, napoleon_use_rtype = True, False
smartquotes = False  # which would turn the dashes of a flag into one

GENERATED = Path(__file__).parent / "generated"
# Each page of the reference, with the packages whose public names it holds.
SECTIONS = {
    "Clusters": ("cluster",),
    "Trees and genes": ("phylo", "genes"),
    "Files and reports": ("io", "reporting"),
    "R": ("r",),
    "Resampling": ("resampling", "counts", "replicates"),
    "Fitting and limits": ("fitting", "models", "intervals"),
    "Corrections": ("corrections",),
    "Theory": ("theory",),
    "Errors": ("core",),
}


def heading(text, rule):
    return f"{text}\n{rule * len(text)}\n\n"


def public_objects():
    """Each public object once, with the module from which users take it."""
    found = {}
    for module in ("pyscaleboot.corrections", "pyscaleboot.theory", "pyscaleboot"):
        space = importlib.import_module(module)
        for name in space.__all__:
            if callable(value := getattr(space, name)):
                found[name] = module, value
    return sorted(found.items(), key=lambda item: (item[0][0].isupper(), item[0]))


def reference_pages():
    section_of = {package: title for title, packages in SECTIONS.items() for package in packages}
    pages = {title: heading(title, "=") for title in SECTIONS}
    for name, (module, value) in public_objects():
        entry = f".. autofunction:: {module}.{name}\n"
        if isinstance(value, type):
            # Model's methods serve the optimiser, and are not for users.
            members = "" if name == "Model" else "   :members:\n"
            entry = f".. autoclass:: {module}.{name}\n{members}"
        pages[section_of[value.__module__.split(".")[1]]] += f"{heading(name, '-')}{entry}\n"
    return pages | {"Commands": heading("Commands", "=") + "".join(command_entries())}


def command_entries():
    top = click.Context(main, info_name="pyscaleboot", terminal_width=90)
    for name in main.list_commands(top):
        usage = click.Context(main.get_command(top, name), top, name).get_help()
        yield f"{heading(name, '-')}.. code-block:: text\n\n{textwrap.indent(usage, '   ')}\n\n"


def write_generated(app):
    shutil.rmtree(GENERATED, ignore_errors=True)
    GENERATED.mkdir()
    index = heading("Reference", "=") + ".. toctree::\n   :maxdepth: 2\n\n"
    for title, page in reference_pages().items():
        name = title.lower().replace(" ", "-")
        (GENERATED / f"{name}.rst").write_text(page, "utf-8")
        index += f"   {name}\n"
    (GENERATED / "reference.rst").write_text(index, "utf-8")


def write_front_door(app, error):
    door = '<!doctype html><meta http-equiv="refresh" content="0; url=docs/index.html">\n'
    Path(app.outdir, "index.html").write_text(door, "utf-8")


def setup(app):
    app.connect("builder-inited", write_generated)
    app.connect("build-finished", write_front_door)
