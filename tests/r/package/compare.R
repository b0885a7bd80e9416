# Usage: Rscript compare.R theirs.rds ours.rds TOLERANCE. Prints how two workspaces differ.
paths <- commandArgs(TRUE)
fitted <- as.numeric(paths[3])

# An object's parts, as lists of what must be `same`, `close` or, for models' p-values, `near`.
parts <- function(x) {
  if (inherits(x, "pvclust")) {
    trees <- c(list(x$hclust), unlist(x$store, recursive = FALSE))
    shapes <- lapply(trees, function(tree) tree[setdiff(names(tree), c("height", "call"))])
    same <- list(class(x), names(x), shapes, lengths(x$store), x$count, x$nboot, x$r, x$version,
                 dimnames(x$edges), lapply(x$hclust$labels, charToRaw))
    close <- list(lapply(trees, `[[`, "height"), x$msfit)
    if (inherits(x, "sbclust")) return(list(same = same, close = close, near = x$edges[1:3]))
    list(same = same, close = list(close, x$edges))
  } else if (inherits(x, "scalebootv")) {
    loadNamespace("scaleboot")
    kept <- attributes(x)
    same <- list(kept[c("class", "names", "models", "nb")], dimnames(kept$bps), lapply(x, names))
    near <- lapply(x, function(one) summary(one)$average[c("pv", "spv")])
    list(same = same, close = kept[c("bps", "sa", "stat", "shtest")], near = near)
  } else if (is.list(x) && inherits(x[[1]], "pvclust")) {
    list(same = lapply(x, function(one) parts(one)$same))
  } else {
    list(close = x)
  }
}

theirs <- readRDS(paths[1])
ours <- readRDS(paths[2])
for (name in union(names(theirs), names(ours))) {
  a <- parts(theirs[[name]])
  b <- parts(ours[[name]])
  if (!identical(a$same, b$same)) cat(name, "is not the same:", all.equal(a$same, b$same), "\n")
  close <- all.equal(a$close, b$close, tolerance = 1e-9)
  if (!isTRUE(close)) cat(name, "is not close:", close, "\n")
  gap <- max(0, abs(unlist(a$near) - unlist(b$near)))
  if (!isTRUE(gap <= fitted)) cat(name, "has p-values that differ by", gap, "\n")
}
