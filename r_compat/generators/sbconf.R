# Confidence limits from scaleboot 0.3-4, the last release in which sbconf runs.
# Usage: Rscript sbconf.R <output folder>
library(scaleboot, lib.loc = Sys.getenv("SCALEBOOT_034_LIB"))
stopifnot(packageVersion("scaleboot") == "0.3.4")

sa <- 9^seq(-1, 1, length = 13)
nb <- 10000

# Lehmer's generator is exact in doubles, so the test rebuilds the replicates from the seed.
uniforms <- function(seed, size) {
  u <- numeric(size)
  for (i in seq_len(size)) u[i] <- seed <- (48271 * seed) %% 2147483647
  u / 2147483647
}

statistics <- list(
  sphere = function(u, v, s) sqrt((6 + sqrt(s) * qnorm(u))^2 - 2 * s * log(v)),
  near_origin = function(u, v, s) sqrt((1.5 + sqrt(s) * qnorm(u))^2 - 2 * s * log(v)),
  skewed = function(u, v, s) exp(sqrt(s) * qnorm(u) / 4) + s * v / 20,
  maximum = function(u, v, s) pmax(sqrt(s) * qnorm(u), 0.5 + sqrt(s) * qnorm(v))
)

limits <- function(conf, model, k, probs = c(0.05, 0.95), s = 1, sp = -1) {
  conf <- sbconf(conf, probs = probs, model = model, k = k, s = s, sp = sp)
  at_limit <- lapply(unname(conf$cv), function(t) {
    if (is.na(t)) return(c(NA, NA))
    bp <- sapply(conf$stat, function(x) mean(unlist(x) <= t))
    found <- summary(sbfit(bp, conf$nb, conf$sa), k = k, s = s, sp = sp)
    c(found$pv[model, 1], found$pe[model, 1])
  })
  list(model = model, k = k, s = s, sp = sp, probs = probs, limit = unname(conf$cv),
       pvalue = sapply(at_limit, `[`, 1), se = sapply(at_limit, `[`, 2))
}

cases <- lapply(seq_along(statistics), function(seed) {
  u <- array(uniforms(seed, 2 * nb * length(sa)), c(nb, 2, length(sa)))
  stat <- lapply(seq_along(sa), function(i) statistics[[seed]](u[, 1, i], u[, 2, i], sa[i]))
  conf <- sbconf(stat, sa)
  answers <- list(limits(conf, "poly.2", 2))
  if (names(statistics)[seed] != "near_origin") {
    answers <- c(answers, list(
      limits(conf, "poly.2", 1),
      limits(conf, "poly.3", 3, probs = c(0.025, 0.5, 0.975)),
      limits(conf, "sing.3", 3),
      limits(conf, "poly.3", 2, s = 0.5, sp = -0.5)
    ))
  }
  list(seed = seed, means = sapply(stat, mean), answers = answers)
})
names(cases) <- names(statistics)

# From the data to the limits, on R's own random stream.
set.seed(1)
x <- matrix(round(rgamma(90, shape = 3), 4))
set.seed(100)
conf <- scaleboot(x, 1000, sa, function(x, w, parm) sum(w * x) / sum(w), count = FALSE)
resampled <- list(x = drop(x), seed = 100, nb = 1000, answer = limits(conf, "poly.2", 2))

jsonlite::write_json(
  list(versions = list(R = R.version.string, scaleboot = packageDescription("scaleboot",
         lib.loc = Sys.getenv("SCALEBOOT_034_LIB"))$Version),
       sa = sa, nb = nb, cases = cases, resampled = resampled),
  file.path(commandArgs(TRUE)[1], "sbconf.json"),
  digits = I(17), auto_unbox = TRUE, na = "null", pretty = TRUE
)
