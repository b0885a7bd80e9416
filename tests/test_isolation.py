"""A test sees nothing of the machine that it did not declare."""

import os
import shutil
import subprocess
import sys

import matplotlib
import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="PATH is narrowed only on POSIX")


def test_programs_that_were_not_declared_are_out_of_sight():
    assert [name for name in ("Rscript", "pdflatex", "chromium", "git") if shutil.which(name)] == []
    assert "R_HOME" not in os.environ


@pytest.mark.r
def test_one_declared_program_does_not_bring_the_others():
    assert shutil.which("Rscript") and not shutil.which("pdflatex")


def test_a_child_process_has_utf_8_and_only_the_fonts_and_settings_of_matplotlib():
    code = """if True:
        import locale, matplotlib, matplotlib.font_manager as fonts
        print(locale.getpreferredencoding().lower(), matplotlib.rcParams["svg.fonttype"])
        print(*(font.fname for font in fonts.fontManager.ttflist), sep="\\n")
    """
    settings, *fonts = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    assert settings == "utf-8 path"
    assert fonts and all(font.startswith(matplotlib.get_data_path()) for font in fonts)
