"""Tests of phylogenetic trees and their edges, from site log-likelihoods."""

from pyscaleboot.phylo.rell import relltest
from pyscaleboot.phylo.tables import sbphylo

__all__ = ["relltest", "sbphylo"]
