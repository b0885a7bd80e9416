# Counts, as edgeR and vegan transform them, and pvclust's run on the most varied rows.
# Usage: Rscript transforms.R <output folder>
set.seed(1)
kinds <- matrix(rlnorm(120, 2, 2), 40)[, c(1, 1, 2, 2, 3, 3)]
depths <- c(1, 3, 0.5, 2, 1, 8)
counts <- matrix(rnbinom(240, mu = t(t(kinds) * depths), size = 2), 40)
counts[7, ] <- 0

by_sample <- function(...) unclass(t(vegan::decostand(t(counts), ...)))[, ]
transformed <- list(
  "log2" = log2(1 + counts),
  "log-cpm" = edgeR::cpm(counts, log = TRUE),
  "proportions" = by_sample("total"),
  "hellinger" = by_sample("hellinger"),
  "clr" = by_sample("clr", pseudocount = 1)
)

runs <- lapply(transformed, function(x) {
  kept <- sort(order(-apply(x, 1, var))[1:25])
  fit <- pvclust::pvclust(scale(x[kept, ]), method.dist = "euclidean", nboot = 100, iseed = 1,
                          quiet = TRUE)
  list(kept = kept, merge = fit$hclust$merge, count = unname(as.matrix(fit$count)))
})

versions <- lapply(c(edgeR = "edgeR", vegan = "vegan", pvclust = "pvclust"),
                   function(name) packageDescription(name)$Version)
jsonlite::write_json(
  list(versions = c(R = R.version.string, versions), counts = counts, transformed = transformed,
       runs = runs),
  file.path(commandArgs(TRUE)[1], "transforms.json"),
  digits = I(17), auto_unbox = TRUE
)
