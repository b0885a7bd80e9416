"""Moved to `text`."""

from typing import Any

from pyscaleboot.cluster import text


def of_tree(tree: Any, rule: Any = None) -> tuple[str, ...]:
    return text.tree_findings(tree, rule or text.Rule())
