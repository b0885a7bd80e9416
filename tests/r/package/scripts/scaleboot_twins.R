# Identical trees, as branches of length zero give.
library(scaleboot)
library(pyscaleboot)
set.seed(17)
sites <- -3 - rexp(100) + matrix(rnorm(100 * 3, sd = 0.2), 100)
twins <- sites[, c(1, 1, 2, 2, 3, 3)]
trees <- relltest(twins, nb = 100, models = 1:2)
edges <- relltest(twins, nb = 100, models = 1:2, ass = list(1, 2, 3:4, 3:6, 1:4, 5, 6, 4))
split <- relltest(twins, nb = 20, nofit = TRUE, ass = list(c(1, 3), 2))  # goes to R
