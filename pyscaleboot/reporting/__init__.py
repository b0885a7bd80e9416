"""Whole documents: tables for papers and programs, and the HTML report."""

from pyscaleboot.reporting.formats import export

__all__ = ["export"]
