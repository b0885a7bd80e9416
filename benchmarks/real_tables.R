# Write the real tables of benchmarks/real.py as CSV files: Rscript real_tables.R FOLDER
#
# FOLDER must hold airway_scaledcounts.csv from github.com/bioconnector/workshops, and Debian's
# r-bioc-all, r-bioc-bladderbatch, r-bioc-hsmmsinglecell and r-bioc-phyloseq, each unpacked there
# by `apt-get download NAME` and `dpkg-deb -x NAME*.deb FOLDER`.
setwd(commandArgs(TRUE)[1])

data_set <- function(file, name) {
  place <- new.env()
  suppressWarnings(load(file.path("usr/lib/R/site-library", file), place))
  place[[name]]
}
without_empty_rows <- function(x) x[rowSums(x) > 0, ]
expression_of <- function(set) attr(set, "assayData")$exprs

airway <- read.csv("airway_scaledcounts.csv", row.names = 1)
write.csv(log2(1 + without_empty_rows(airway)), "airway_log2.csv")

cells <- data_set("HSMMSingleCell/data/HSMM_expr_matrix.rda", "HSMM_expr_matrix")
write.csv(log2(1 + without_empty_rows(cells[, startsWith(colnames(cells), "T0_")])), "HSMM_log2.csv")

write.csv(expression_of(data_set("ALL/data/ALL.rda", "ALL")), "ALL.csv")
write.csv(expression_of(data_set("bladderbatch/data/bladderdata.rda", "bladderEset")), "bladder.csv")

# Without phyloseq, whose methods R would look for, only the bare numbers can be taken.
taxa <- attr(data_set("phyloseq/data/GlobalPatterns.RData", "GlobalPatterns"), "otu_table")
counts <- .Internal(as.vector(unclass(taxa), "numeric"))
counts <- matrix(counts, attr(taxa, "dim")[1], dimnames = attr(taxa, "dimnames"))
write.csv(without_empty_rows(counts), "GlobalPatterns.csv")
