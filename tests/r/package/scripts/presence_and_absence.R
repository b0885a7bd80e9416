# A logical table without names, full of ties, as sampled before R 3.6.
library(pvclust)
library(pyscaleboot)
RNGversion("3.5.0")
set.seed(5)
present <- matrix(runif(30 * 7) < 0.4, 30)
fit <- pvclust(present, "single", "binary", nboot = 50, quiet = TRUE)
