\name{pvclust}
\alias{pvclust}
\alias{parPvclust}
\title{Hierarchical Clustering with P-Values, Computed in Python}
\description{
  Clusters the columns of a table, and gives each cluster p-values by resampling the rows. The
  arguments, the counts and the class of the result are those of the package pvclust.
}
\usage{
pvclust(data, method.hclust = "average", method.dist = "correlation",
        use.cor = "pairwise.complete.obs", nboot = 1000, parallel = FALSE,
        r = seq(.5, 1.4, by = .1), store = FALSE, weight = FALSE,
        iseed = NULL, quiet = FALSE, ..., settle = NULL, max_nb = NULL,
        resample_by = NULL, block_length = NULL, strata = NULL,
        checkpoint = NULL)

parPvclust(cl = NULL, data, method.hclust = "average",
           method.dist = "correlation", use.cor = "pairwise.complete.obs",
           nboot = 1000, r = seq(.5, 1.4, by = .1), store = FALSE,
           weight = FALSE, init.rand = NULL, iseed = NULL, quiet = FALSE)
}
\arguments{
  \item{data}{A matrix or a data frame of numbers.}
  \item{method.hclust}{The linkage, as in \code{\link[stats]{hclust}}.}
  \item{method.dist}{\code{"correlation"}, \code{"abscor"}, \code{"uncentered"}, or a method of
    \code{\link[stats]{dist}}. A function is left to R, which is slow. In its place you can often
    name one of Python's further distances, such as \code{"spearman"}, or \code{"bray"} for vegan's
    Bray-Curtis.}
  \item{use.cor}{How a correlation treats missing values, as \code{use} in \code{\link[stats]{cor}}.}
  \item{nboot}{The number of replicates at each sample size.}
  \item{parallel, cl}{The workers that R would use: \code{TRUE}, their number, or a cluster. R's
    counts depend on them, so their random draws are repeated. No worker is started or given work,
    because Python uses all the cores of this machine in any case.}
  \item{r}{The sample sizes, relative to the number of rows.}
  \item{store}{Whether to keep the tree of every replicate.}
  \item{weight}{Whether R would draw weights in place of rows where \code{r} exceeds 10.}
  \item{init.rand}{If \code{FALSE}, \code{iseed} does not seed the workers.}
  \item{iseed}{A seed for this call.}
  \item{quiet}{Whether to hide the progress.}
  \item{\dots}{Not used. The arguments that follow must be named in full.}
  \item{settle}{A threshold of AU such as 0.95, for which \code{TRUE} stands. More replicates are
    drawn until it is clear on which side of it each cluster lies. A warning names any that remain
    too close to call.}
  \item{max_nb}{The most replicates that \code{settle} may draw at each sample size. The default is
    100 times \code{nboot}.}
  \item{resample_by}{A label for each row, such as its patient. Rows with one label are drawn
    together. Use it when such rows are not independent.}
  \item{block_length}{The number of consecutive rows to draw together, for rows in order of time
    or position.}
  \item{strata}{A label for each row. Rows or groups are drawn within their strata.}
  \item{checkpoint}{A file in which the work is kept. After an interrupt, the same call with the
    same seed goes on from there.}
}
\value{
  An object of class \code{"pvclust"}. The package pvclust prints and plots it.
}
\seealso{
  \link{pyscaleboot-package} says what agrees with R, and which calls go to R.
}
\examples{
\dontshow{if (nzchar(system.file("python.rds", package = "pyscaleboot"))) withAutoprint(\{}
set.seed(1)
fit <- pvclust(mtcars, nboot = 100)
fit$edges
\dontshow{\})}
}
\keyword{cluster}
