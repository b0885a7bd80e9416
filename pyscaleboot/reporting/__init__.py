"""Whole documents: tables for papers and programs, and the HTML report."""

from pyscaleboot.reporting.formats import export
from pyscaleboot.reporting.page import report

__all__ = ["export", "report"]
