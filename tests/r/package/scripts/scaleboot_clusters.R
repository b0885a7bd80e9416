# A dendrogram is corrected by scaleboot's models.
library(pvclust)
library(scaleboot)
library(pyscaleboot)
set.seed(21)
x <- matrix(rnorm(40 * 20), 40) + matrix(rnorm(40 * 4), 40)[, rep(1:4, 5)]
tree <- pvclust(x, nboot = 200, r = 3^seq(-1, 1, length = 7), quiet = TRUE)
fit <- sbfit(tree)
corrected <- sbpvclust(tree, fit, k = 2)
plot(corrected)
