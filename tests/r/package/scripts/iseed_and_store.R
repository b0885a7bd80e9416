# Rows are clustered, with a seed of the call's own, and every replicate is kept.
library(pvclust)
library(pyscaleboot)
x <- t(scale(swiss[1:9, ]))
fit <- do.call(pvclust, list(x, method.dist = "manhattan", nboot = 15L, r = c(1.5, 0.7, 1, 1.05),
                             store = TRUE, iseed = 42, quiet = TRUE))
