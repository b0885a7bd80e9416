"""The same trees on many genes: a test for each gene, or one test of all their sites."""

from pyscaleboot.genes.each import relltest_each
from pyscaleboot.genes.files import concatenate_sitelh

__all__ = ["concatenate_sitelh", "relltest_each"]
