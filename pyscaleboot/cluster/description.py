"""Moved to `text`."""

from pyscaleboot.cluster.text import describe as describe
