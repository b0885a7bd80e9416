# Very large resamples, which R draws as weights.
library(pvclust)
library(pyscaleboot)
set.seed(4)
fit <- pvclust(attitude, nboot = 30, r = c(1, 5, 10, 12, 40), weight = TRUE, quiet = TRUE)
