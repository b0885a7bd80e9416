# A first parallel call changes the generator of a session that has drawn nothing.
library(pvclust)
library(pyscaleboot)
on_two <- pvclust(USJudgeRatings, nboot = 31, parallel = 2L, iseed = 7, store = TRUE, quiet = TRUE)
had_drawn <- exists(".Random.seed")
set.seed(8)
on_all <- pvclust(USJudgeRatings, nboot = 20, parallel = TRUE, iseed = 9, quiet = TRUE)
too_few <- pvclust(USJudgeRatings, nboot = 2, parallel = 3L, quiet = TRUE)
