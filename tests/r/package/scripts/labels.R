# Names in several encodings, repeated, missing, and shaped like code.
library(pvclust)
library(pyscaleboot)
x <- as.matrix(mtcars[1:10])
colnames(x) <- c("caf\u00e9", iconv("Z\u00fcrich", "UTF-8", "latin1"), "\u809d\u81d3", "na\xc3\xafve", "bad\xff",
                 "twin", "twin", NA, "", "\"); stop(\"$(echo 'a')`\n")
fit <- pvclust(x, nboot = 20, iseed = 6, quiet = TRUE)
