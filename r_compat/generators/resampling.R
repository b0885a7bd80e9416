# R's draws and counts, which RSeed must repeat. Usage: Rscript resampling.R <output folder>
library(scaleboot)

# Whole numbers that change with any weight, and with any index or its position.
checksum <- function(x, w, parm) sum(as.numeric(w) * (seq_along(w) %% 1009 + 1))
regions <- function(x, w, parm) c(w[1] > w[length(w)], checksum(x, w) %% 3 == 0)

draws <- function(n, sa, nb, weight, seed, kind = "Rejection") {
  suppressWarnings(RNGkind(sample.kind = kind))
  on.exit(RNGkind(sample.kind = "Rejection"))
  run <- function(fun, count) {
    scaleboot(matrix(0, n, 1), nb, sa, fun, count = count, weight = weight, onlyboot = TRUE,
              seed = seed)
  }
  kept <- run(checksum, FALSE)
  list(n = n, sa = I(sa), nb = nb, weight = weight, seed = seed, kind = kind,
       sizes = I(round(n / kept$sa)), checksums = lapply(kept$stat, function(s) I(as.vector(s))),
       hits = round(run(regions, TRUE)$bps * nb))
}

cases <- list()
for (weight in c(TRUE, FALSE)) {
  for (n in c(2, 3, 5, 7, 16, 17, 100, 506)) {
    cases <- c(cases, list(draws(n, c(1 / 3000, 1 / 100, 1 / 30, 1 / 9, 0.4, 1, 2), 20, weight, n)))
  }
  for (n in c(3414, 32768, 32769, 65536, 65537, 140000)) {
    cases <- c(cases, list(draws(n, c(1 / 35, 1, 9), 2, weight, 100)))
  }
  for (seed in c(0, -7, 2147483647)) {
    cases <- c(cases, list(draws(20, c(0.5, 1), 5, weight, seed)))
  }
}
for (n in c(2, 10, 506, 70000)) {
  cases <- c(cases, list(draws(n, c(0.5, 1, 2), 5, FALSE, 1, "Rounding")))
}

# Rounding error in R's conditional probabilities differs from one n to the next.
every_n <- sapply(2:1200, function(n) {
  kept <- scaleboot(matrix(0, n, 1), 6, 0.25, checksum, count = FALSE, onlyboot = TRUE, seed = n)
  sum(unlist(kept$stat))
})

# Strata, drawn one after another in the order of their first rows.
strata <- rep(c("b", "a", "c", "a"), 5)
members <- split(seq_along(strata), factor(strata, unique(strata)))
set.seed(3)
by_index <- replicate(10, unlist(lapply(members, function(rows) {
  rows[sample(length(rows), 2 * length(rows), replace = TRUE)]
}), use.names = FALSE))
set.seed(3)
by_weight <- replicate(10, {
  w <- integer(length(strata))
  for (rows in members) w[rows] <- rmultinom(1, 2 * length(rows), rep(1, length(rows)))
  w
})

set.seed(8)
x <- matrix(round(rnorm(200), 10), 40, 5)
ass <- list(c(1, 2), c(2, 4, 5), 3)
obs <- c(1, -2, 4, 0.5, 7)
assobs <- list(ass = ass, obs = c(1, -2, 4, 0.5, 7, 3))
sa <- c(0.5, 1, 2)
hits <- function(fun, parm) {
  round(300 * scaleboot(x, 300, sa, fun, parm, onlyboot = TRUE, seed = 100)$bps)
}
fit <- scaleboot(x, 1000, 9^seq(-1, 1, length = 13), countw.assmax, seed = 100)
helpers <- list(
  x = x, ass = lapply(ass, I), obs = obs, assobs = assobs$obs, sa = sa, nb = 300, seed = 100,
  max = hits(countw.assmax, NULL), assmax = hits(countw.assmax, ass),
  shtest = hits(countw.shtest, obs), shtestass = hits(countw.shtestass, assobs),
  k3 = sapply(summary(fit, k = 3), function(s) s$average$pv)
)

jsonlite::write_json(
  list(versions = list(R = R.version.string, scaleboot = packageDescription("scaleboot")$Version),
       cases = cases, every_n = every_n, helpers = helpers,
       strata = list(labels = strata, indices = t(by_index), weights = t(by_weight))),
  file.path(commandArgs(TRUE)[1], "resampling.json"),
  digits = NA, auto_unbox = TRUE
)
