"""Hierarchical clustering with multiscale bootstrap p-values, as in R's pvclust."""
