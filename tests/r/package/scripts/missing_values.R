# Holes in the table, and a rare column that makes R skip replicates.
library(pvclust)
library(pyscaleboot)
set.seed(3)
pairwise <- pvclust(airquality, nboot = 30, quiet = TRUE)
rare <- cbind(airquality[1:40, 1:4], rare = c(1, rep(0, 39)))
skipping <- pvclust(rare, method.dist = "abscor", use.cor = "complete.obs", nboot = 30, store = TRUE, quiet = TRUE)
