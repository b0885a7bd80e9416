# A simulation: draws before, between and inside the calls.
library(pvclust)
library(pyscaleboot)
set.seed(2, normal.kind = "Box-Muller")
noise <- rnorm(3)
fits <- list()
for (linkage in c("ward.D2", "comp")) {
  fits[[linkage]] <- pvclust(matrix(rnorm(35 * 5), 35), linkage, "eucl", nboot = 40, quiet = TRUE)
  between <- sample(100, 3)
}
