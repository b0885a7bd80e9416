# Every further model family, each fitted to counts from a region of its own shape.
library(scaleboot)
out <- commandArgs(TRUE)[1]
set.seed(20100101)
sa <- 9^seq(-1, 1, length = 13)
nb <- 1e4

# Replicates around the point (0, ..., 0, height), and regions given by their last coordinate.
cloud <- function(centre, variance) centre + rnorm(length(centre), sd = sqrt(variance))
point <- function(height, dimension) cbind(matrix(0, nb, dimension - 1), height)
radius <- function(y) sqrt(rowSums(y[, -ncol(y), drop = FALSE]^2))
bends <- list(po = function(y) 0.03 * radius(y)^2, si = function(y) 0.25 * radius(y))

band <- function(family, gap) {
  bend <- bends[[substr(family, 1, 2)]]
  type <- substr(family, 3, 3)
  far <- (if (type %in% c("a", "b")) 1 else -1) * (if (substr(family, 4, 4) == "2") 0.5 else 1)
  function(y) {
    inside <- y[, ncol(y)] < -bend(y) & y[, ncol(y)] > -gap - far * bend(y)
    if (type %in% c("a", "c")) inside else !inside
  }
}

record <- function(model, region, centre, sam = NULL) {
  steps <- sapply(sa, function(s) {
    y <- cloud(centre, s)
    first <- region(y)
    second <- if (is.null(sam)) FALSE else region(cloud(y, sam))
    c(sum(first), sum(second), sum(first & second))
  })
  # R starts each model from the smaller ones that it has already fitted.
  models <- unique(c("poly.1", "poly.2", if (startsWith(model, "si")) "sing.3", model))
  message(model)
  two_step <- if (!is.null(sam)) list(bpm = steps[2:3, ] / nb, sam = rep(sam, length(sa)))
  fit <- do.call(sbfit, c(list(steps[1, ] / nb, nb, sa, models = models), two_step))
  f <- fit$fi[[model]]
  summaries <- lapply(c(1, 0, 0.5), function(lambda) {
    s <- summary(fit, models = model, k = 1:3, type = lambda)
    list(type = lambda, hypothesis = s$hypothesis, p = c(s$pv, s$spv), se = c(s$pe, s$spe),
         tangent = unname(s$betapar[[1]]$par), chisq = unname(unlist(s$chisq)))
  })
  list(model = model, hits = steps[1, ], sam = sam, second = if (!is.null(sam)) steps[2:3, ],
       beta = unname(f$par * f$mag), objective = f$value, df = f$df, aic = f$aic,
       summaries = summaries)
}

cases <- list()
add <- function(...) cases[[length(cases) + 1]] <<- record(...)

sizes <- list(po1 = 2:3, po2 = 4, si1 = 4, si2 = 5)
for (base in c("po", "si")) for (type in letters[1:4]) for (gaps in 1:2) {
  family <- paste0(base, type, gaps)
  for (size in sizes[[paste0(base, gaps)]]) for (at in list(c(0.6, 2), c(-0.5, 3), c(1.2, 1.5))) {
    add(paste0(family, ".", size), band(family, at[2]), point(at[1], 3))
  }
}

ball <- function(a) function(y) (rowSums(y^2) < a^2) == (a > 0)
for (x in list(c(3, 3.5, 4), c(2, 1.5, 3), c(1.5, 2.5, 2), c(4, 5, 6), c(3, 5, 4), c(5, 3, 5))) {
  for (side in c(1, -1)) add("sphe.3", ball(side * x[1]), point(x[2], x[3]))
}

cone <- function(y) y[, ncol(y)] < -0.6 * radius(y)
for (model in c("poly.2", "pom.3", "pom.4", "sphe.3")) add(model, ball(4), point(4.6, 3), 1)
add("pom.3", ball(4), point(3.6, 3), 0.5)
for (model in c("sing.3", "sim.4", "sim.5")) add(model, cone, point(0.5, 3), 1)
add("sim.4", cone, point(-0.8, 3), 0.5)
for (family in c("poa1", "pob1", "pod1")) {
  add(paste0(family, ".3"), band(family, 2), point(0.6, 3), 1)
}

answers <- list(
  versions = list(R = R.version.string, scaleboot = as.character(packageVersion("scaleboot"))),
  sa = sa, nb = nb, cases = cases
)
jsonlite::write_json(answers, file.path(out, "families.json"), digits = I(17), auto_unbox = TRUE,
                     na = "null", null = "null")
