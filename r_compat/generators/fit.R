# sbfit and summary with the default models, on simulated tables.
library(scaleboot)
out <- commandArgs(TRUE)[1]
set.seed(20080101)

grids <- list(
  nine = 9^seq(-1, 1, length = 13),
  four = 4^seq(-1, 1, length = 13),
  pvclust = 1 / seq(0.5, 1.4, by = 0.1),
  wide = 10^seq(-2, 2, length = 13),
  few = c(0.25, 0.5, 1, 2, 4)
)

true_psi <- function(s) {
  b <- c(runif(1, -3, 3), runif(1, -0.3, 0.6), runif(1, -0.01, 0.01))
  switch(sample(3, 1),
    b[1] + b[2] * s,
    b[1] + b[2] * s + b[3] * s^2 / max(1, max(s) / 9)^2,
    b[1] + b[2] * s / (1 + runif(1) * (sqrt(s) - 1))
  )
}

record <- function(grid, nb) {
  sa <- grids[[grid]]
  repeat {
    hits <- rbinom(length(sa), nb, pnorm(-true_psi(sa) / sqrt(sa)))
    if (any(hits > 0) && any(hits < nb)) break
  }
  fit <- sbfit(hits / nb, nb, sa)
  s <- summary(fit, k = 1:3)
  list(
    grid = grid, nb = nb, hits = hits, best = s$best$model, hypothesis = s$hypothesis,
    objective = unname(sapply(fit$fi, `[[`, "value")), aic = unname(sbaic(fit)),
    beta = unname(lapply(fit$fi, function(f) I(unname(f$par * f$mag)))),
    p = unname(c(s$average$pv, s$average$spv)), se = unname(c(s$average$pe, s$average$spe)),
    tangent = unname(s$average$betapar$par)
  )
}

design <- expand.grid(copy = 1:12, nb = 10^(2:5), grid = names(grids), stringsAsFactors = FALSE)
cases <- unname(Map(record, design$grid, design$nb))

# One table through every option of summary, with larger models.
sa <- grids$nine
hits <- rbinom(13, 1e5, pnorm(-(0.8 + 0.4 * sa / (1 + 0.5 * (sqrt(sa) - 1))) / sqrt(sa)))
large <- sbfit(hits / 1e5, 1e5, sa, models = sbmodelnames(m = 1:4, poly = 1:5))
largest <- sbfit(large, models = 1:5)$fi$sing.5
settings <- list(
  list(k = 1:5), list(k = 2:3, sk = 1:2, s = 2), list(k = 2:3, sp = -0.5),
  list(k = 2:3, hypothesis = "alternative"), list(k = 2:3, models = c("poly.2", "poly.3"))
)
tabulate_summary <- function(fit, arguments) {
  s <- do.call(summary, c(list(fit), arguments))
  list(arguments = arguments, p = unname(c(s$average$pv, s$average$spv)),
       se = unname(c(s$average$pe, s$average$spe)), best = s$best$model)
}
by_bic <- large
sbaic(by_bic) <- sbaic(large, k = log(sum(large$nb)))
options <- list(
  hits = hits, models = names(large$fi), aic = unname(sbaic(large)), bic = unname(sbaic(by_bic)),
  pfit = unname(sapply(large$fi, `[[`, "pfit")),
  beta = unname(coef(large)), beta_se = unname(coef(large, sd = TRUE)$sd),
  sing5 = list(beta = unname(largest$par * largest$mag), objective = largest$value),
  summaries = lapply(settings, tabulate_summary, fit = large),
  by_bic = tabulate_summary(by_bic, list(k = 2:3))
)

psi <- lapply(
  list(list("poly", c(1, 0.3, -0.02, 0.004)), list("sing", c(1, 0.3, 0.6)),
       list("sing", c(-1, 0.3, 0.02, 0.9))),
  function(case) {
    f <- get(paste0("sbpsi.", case[[1]]))
    list(family = case[[1]], beta = case[[2]],
         q = sapply(1:8, function(k) f(case[[2]], s = 1.5, k = k, sp = -0.7)))
  }
)

model_names <- lapply(
  list(list(m = 1:5, two.sided = TRUE, rev.sided = TRUE), list(m = 4), list(poly = 5),
       list(m = c(2, 4), sphe = 3, pom = 1:4, sim = 1:5),
       list(m = 1:3, one.sided = FALSE, two.sided = TRUE)),
  function(arguments) list(arguments = arguments, names = do.call(sbmodelnames, arguments))
)

answers <- list(
  versions = list(R = R.version.string, scaleboot = as.character(packageVersion("scaleboot"))),
  grids = grids, cases = cases, options = options, psi = psi, model_names = model_names
)
jsonlite::write_json(answers, file.path(out, "fit.json"), digits = I(17), auto_unbox = TRUE, na = "null")
