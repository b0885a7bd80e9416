# pvclust on simulated tables, across its distances, linkages and rules for missing values.
suppressPackageStartupMessages({library(pvclust); library(jsonlite)})
options(warn = -1)
set.seed(20060615)

groups <- matrix(rnorm(30 * 3), 30)[, c(1, 2, 3, 1, 2, 1, 3)]
smooth <- round(groups + rnorm(210, sd = 0.9), 3)
holed <- replace(smooth, sample(210, 6), NA)
tables <- list(
  smooth = smooth, holed = holed,
  binary = (smooth > 0.2) * 1,
  counts = replace(matrix(rpois(210, exp(groups / 2)), 30), sample(210, 4), NA),
  decimal = round(smooth[1:12, ] / 3, 1),
  rare = cbind(smooth[, 1:5], c(1, 1, rep(0, 28)))  # constant in some replicates
)

fit_parts <- function(fit) lapply(unclass(fit), function(x) if (is.null(names(x))) x else as.list(x))

run <- function(table, ...) {
  settings <- modifyList(list(nboot = 30, r = c(0.5, 0.8, 1, 1.4), iseed = 7), list(...))
  result <- do.call(pvclust, c(list(tables[[table]], quiet = TRUE), settings))
  list(
    table = table, settings = settings, merge = result$hclust$merge, order = result$hclust$order,
    height = result$hclust$height, r = I(result$r), count = unname(as.matrix(result$count)),
    edges = as.list(result$edges)
  )
}

linkages <- c("average", "ward.D", "ward.D2", "single", "complete", "mcquitty", "median", "centroid")
distances <- c("correlation", "abscor", "uncentered", "euclidean", "maximum", "manhattan",
               "canberra", "binary", "minkowski")
runs <- list()
add <- function(...) runs[[length(runs) + 1]] <<- run(...)
for (table in c("smooth", "holed", "counts")) for (distance in distances) {
  add(table, method.dist = distance)
}
for (linkage in linkages) {
  add("holed", method.hclust = linkage)
  add("binary", method.hclust = linkage, method.dist = "binary")
  add("binary", method.hclust = linkage)
  add("decimal", method.hclust = linkage, method.dist = "manhattan")
}
add("holed", use.cor = "complete.obs")
add("holed", method.dist = "abscor", use.cor = "na.or.complete")
add("smooth", use.cor = "all.obs")
add("smooth", r = NULL)
add("smooth", r = 0.7)
add("smooth", r = c(1.2, 0.7, 1, 0.71))
add("smooth", method.hclust = "co", method.dist = "eu")
add("holed", r = c(0.5, 12, 1, 40, 10), weight = TRUE)
add("rare", nboot = 200)

curves <- lapply(
  list(
    c(0.3, 0.35, 0.4, 0.5, 1), c(0.002, 0.001, 0.4, 0.999, 0.5), c(0.99, 0.9, 0.7, 0.5, 0.1),
    c(0.01, 0.1, 0.5, 0.7, 0.9), c(0.9, 0.95, 0.97, 0.99, 0.998), c(0.2, 0.1, 0, 0, 0),
    c(0.8, 0.9, 1, 1, 1), c(0.5, 0.5, 0.5, 0.5, 0.5)
  ),
  function(bp) {
    given <- list(bp = bp, r = c(0.5, 0.8, 1, 1.2, 1.4), nboot = c(1000, 1000, 500, 2000, 1000))
    list(given = given, fit = fit_parts(do.call(msfit, given)))
  }
)

# The first run again, for what is derived from a result.
first <- do.call(pvclust, c(list(as.data.frame(smooth), quiet = TRUE), runs[[1]]$settings))
rules <- expand.grid(
  alpha = c(0.6, 0.9, 1), pv = c("au", "bp", "si"), type = c("geq", "leq", "gt", "lt"),
  max.only = c(TRUE, FALSE), stringsAsFactors = FALSE
)
picks <- lapply(seq_len(nrow(rules)), function(i) {
  picked <- do.call(pvpick, c(list(first), rules[i, ]))
  edges <- as.integer(picked$edges)
  list(rule = as.list(rules[i, ]), edges = I(edges), clusters = picked$clusters[seq_along(edges)])
})

write_json(
  list(
    versions = list(R = as.character(getRversion()), pvclust = format(packageVersion("pvclust"))),
    tables = tables, runs = runs, curves = curves, picks = picks,
    cuts = t(unname(cutree(first$hclust, k = 1:7)))
  ),
  file.path(commandArgs(TRUE)[1], "pvclust.json"),
  digits = I(17), auto_unbox = TRUE, na = "null"
)
