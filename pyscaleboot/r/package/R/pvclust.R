pvclust <- function(data, method.hclust = "average", method.dist = "correlation",
                    use.cor = "pairwise.complete.obs", nboot = 1000, parallel = FALSE,
                    r = seq(.5, 1.4, by = .1), store = FALSE, weight = FALSE, iseed = NULL,
                    quiet = FALSE, ..., settle = NULL, max_nb = NULL, resample_by = NULL,
                    block_length = NULL, strata = NULL, checkpoint = NULL) {
  refuse_unused(...)
  settings <- mget(c("method.hclust", "method.dist", "use.cor", "nboot", "r", "store", "weight"))
  extras <- mget(c("settle", "max_nb", "resample_by", "block_length", "strata", "checkpoint"))
  call <- users_call(match.call(), "pvclust")
  evaluate(data, parallel, iseed)
  ours_or_theirs("pvclust", "pvclust", extras,
    ours = clustering(data, settings, extras, clustering_source(parallel, iseed, nboot), quiet, call),
    theirs = pvclust::pvclust(data, method.hclust, method.dist, use.cor, nboot, parallel, r, store,
                              weight, iseed, quiet),
    trial = clustering_trial(data, settings)
  )
}

parPvclust <- function(cl = NULL, data, method.hclust = "average", method.dist = "correlation",
                       use.cor = "pairwise.complete.obs", nboot = 1000, r = seq(.5, 1.4, by = .1),
                       store = FALSE, weight = FALSE, init.rand = NULL, iseed = NULL, quiet = FALSE) {
  settings <- mget(c("method.hclust", "method.dist", "use.cor", "nboot", "r", "store", "weight"))
  call <- users_call(match.call(), "parPvclust")
  evaluate(data, cl, iseed)
  source <- function() clustering_source(if (is.null(cl)) 1L else cl, iseed, nboot, !isFALSE(init.rand))
  ours_or_theirs("pvclust", "parPvclust", list(),
    ours = clustering(data, settings, list(), source(), quiet, call),
    theirs = pvclust::parPvclust(cl, data, method.hclust, method.dist, use.cor, nboot, r, store,
                                 weight, init.rand, iseed, quiet),
    trial = clustering_trial(data, settings)
  )
}

# An argument may itself draw random numbers, and must do so before their state is read.
evaluate <- function(...) invisible(list(...))

# do.call puts whole objects into a call, and printing the tree would spell them out.
users_call <- function(call, name) {
  if (!is.language(call[[1]])) call[[1]] <- as.name(name)
  for (argument in names(call)[-1]) {
    value <- call[[argument]]
    if (!is.language(value) && length(value) > 1) call[[argument]] <- as.name(argument)
  }
  call
}

clustering <- function(data, settings, extras, source, quiet, call) {
  if (!is.character(settings$method.dist)) unrepeatable("its distance is a function written in R")
  if (!is_whole(settings$nboot) || length(settings$nboot) > 1) unrepeatable("nboot is not one whole number")
  table <- table_arguments(data)
  if (follows_r(extras) && has_package("pvclust") && rounding_decides(as.matrix(data), settings$method.dist)) {
    unrepeatable("distances tie on this table, and R breaks such ties by how it rounds this distance")
  }
  settings[c("store", "weight")] <- lapply(settings[c("store", "weight")], as.logical)
  names(settings) <- chartr(".", "_", names(settings))
  fit <- drawing_from(source, "pvclust", c(table, settings, engine_options(extras)), if (!quiet) stdout())

  # The labels are the user's own strings, whatever Python made of them.
  finished <- function(tree) {
    if (!is.null(tree)) tree[c("labels", "call")] <- list(table$columns, call)
    tree
  }
  fit$hclust <- finished(fit$hclust)
  fit$store <- lapply(fit$store, lapply, finished)
  fit$count[] <- lapply(fit$count, as.integer)
  storage.mode(fit$nboot) <- storage.mode(settings$nboot)
  fit
}

# Python rounds every distance as R does, except "uncentered", which R hands to a matrix library,
# and "minkowski". That matters only where distances tie, so a few resamples are searched for ties.
rounding_decides <- function(x, distance) {
  if (!is.na(pmatch(distance[1], "uncentered"))) {
    x <- x[stats::complete.cases(x), , drop = FALSE]
    if (all(x == round(x))) return(FALSE)  # sums of whole numbers are exact
    between_columns <- function(x) stats::as.dist(crossprod(x) / sqrt(tcrossprod(colSums(x^2))))
  } else if (startsWith(distance[1], "mi")) {
    between_columns <- function(x) stats::dist(t(x))
  } else {
    return(FALSE)
  }
  half <- ceiling(nrow(x) / 2)
  for (trial in seq_len(min(200, ceiling(2e7 / (length(x) * ncol(x) + 1))))) {
    scattered <- ((trial * half + seq_len(half))^2 * sqrt(2)) %% 1  # spares the script's generator
    distances <- sort(as.vector(between_columns(x[1 + scattered * nrow(x), , drop = FALSE])))
    if (any(diff(distances) <= 1e-15 * abs(distances[-1]))) return(TRUE)
  }
  FALSE
}

clustering_source <- function(parallel, iseed, nboot, seeds_workers = TRUE) {
  if (isFALSE(parallel)) return(this_session(iseed))
  is_cluster <- inherits(parallel, "cluster")
  count <- if (is_cluster) length(parallel) else if (isTRUE(parallel)) parallel::detectCores() - 1 else parallel
  if (!isTRUE(parallel) && (!is_whole(count) || length(count) > 1)) {
    fail("parallel must be TRUE, FALSE, a number of workers or a cluster")
  }
  if (is.na(count) || count < 2 || nboot < count) return(this_session(iseed))
  if (!is_cluster) return(passing_workers(as.integer(count), iseed))
  if (seeds_workers && !is.null(iseed)) parallel::clusterSetRNGStream(parallel, iseed)
  workers_of(parallel)
}

clustering_trial <- function(data, settings) {
  do.call(pvclust::pvclust, c(list(data, quiet = TRUE), replace(settings, "nboot", 1)))
}
