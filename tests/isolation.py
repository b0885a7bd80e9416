"""Hide the machine from the tests: its fonts, locale, settings and programs.

A test that passes only because of what happens to be installed would fail for the next person.
"""

import contextlib
import locale
import os
import shlex
import shutil
import sys
from pathlib import Path

# Each of these changes what Python, Matplotlib, Dask or pyscaleboot prints or does.
SETTINGS = ("LC_", "LANG", "MPL", "MATPLOTLIBRC", "DASK_", "PYSCALEBOOT_")
SETTINGS += ("COLUMNS", "LINES", "NO_COLOR", "FORCE_COLOR", "PYTHONIOENCODING", "PYTHONWARNINGS")
# What any POSIX machine has. The examples in the docs use some of them.
BASIC_PROGRAMS = "bash sh env cat cp cut grep gzip head ls mkdir mv rm sed sort tail uname wc"
R_PROGRAMS = ("R", "Rscript")
PROGRAMS_OF_MARKER = {
    **dict.fromkeys(("r", "rpy2", "scaleboot", "vegan", "ape", "edger", "dendextend"), R_PROGRAMS),
    "iqtree": ("iqtree2",),
    "latex": ("pdflatex",),
    "chromium": ("chromium",),
    "pdftotext": ("pdftotext",),
    "zstd": ("zstd", "pzstd"),
}


def use_standard_settings(folder):
    """Give this process and its children UTF-8, and Matplotlib's own settings and fonts."""
    for name in [name for name in os.environ if name.startswith(SETTINGS)]:
        del os.environ[name]
    os.environ.update(PYTHONUTF8="1", MPLBACKEND="Agg", MPLCONFIGDIR=str(folder))
    os.environ["LC_ALL"] = "en_US.UTF-8" if sys.platform == "darwin" else "C.UTF-8"
    with contextlib.suppress(locale.Error):
        locale.setlocale(locale.LC_CTYPE, "")
    _list_only_bundled_fonts(folder)


def _list_only_bundled_fonts(folder):
    os.environ["MPL_IGNORE_SYSTEM_FONTS"] = "1"  # spares recent releases the search
    from matplotlib import font_manager, get_data_path

    del os.environ["MPL_IGNORE_SYSTEM_FONTS"]  # it would also hide a font that a test adds
    fonts = font_manager.fontManager
    fonts.ttflist = [font for font in fonts.ttflist if font.fname.startswith(get_data_path())]
    for saved_list in folder.glob("fontlist-*.json"):
        font_manager.json_dump(fonts, saved_list)


class Programs:
    """Folders of links, from which each test's PATH is put together."""

    def __init__(self, folder):
        self.folder = folder
        self.machine_path = os.environ["PATH"]

    def path_for(self, markers):
        """The basic programs, those of `markers`, and the tools that those call in their turn."""
        declared = sorted(set(markers) & set(PROGRAMS_OF_MARKER))
        folders = [self._basics()]
        folders += [self._links(marker, PROGRAMS_OF_MARKER[marker]) for marker in declared]
        if declared:
            folders.append(self._links("tools", self._tools()))
        return os.pathsep.join(map(str, folders))

    def _basics(self):
        folder = self._links("basics", BASIC_PROGRAMS.split())
        if not (folder / "python").exists():
            # A link to Python would lose its virtual environment.
            for name, arguments in {"python": "", "pyscaleboot": "-m pyscaleboot"}.items():
                script = f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {arguments} "$@"\n'
                (folder / name).write_text(script, "utf-8")
                (folder / name).chmod(0o755)
        return folder

    def _tools(self):
        declarable = {name for names in PROGRAMS_OF_MARKER.values() for name in names}
        for place in filter(os.path.isdir, self.machine_path.split(os.pathsep)):
            yield from set(os.listdir(place)) - declarable

    def _links(self, name, programs):
        folder = Path(self.folder, name)
        if not folder.exists():
            folder.mkdir()
            for program in set(programs):
                if found := shutil.which(program, path=self.machine_path):
                    (folder / program).symlink_to(os.path.abspath(found))
        return folder
