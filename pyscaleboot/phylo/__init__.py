"""Tests of phylogenetic trees and their edges, from site log-likelihoods."""
