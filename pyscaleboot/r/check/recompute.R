# R's side of crossvalidate. Usage: Rscript recompute.R task.rds answer.rds
# A task has one job for each of its steps, and the answer has one result for each.
paths <- commandArgs(TRUE)
task <- readRDS(paths[1])
finish <- function(answer) {
  saveRDS(answer, paths[2], compress = FALSE)
  quit(save = "no")
}

# Matrix products then round alike whatever BLAS this R has, and so ties break alike.
options(matprod = "internal")

oldest <- c(scaleboot = "1.0", pvclust = "2.2", vegan = "2.0")
versions <- c(R = as.character(getRversion()))
for (package in task$packages) {
  if (!requireNamespace(package, quietly = TRUE)) finish(list(missing = package))
  versions[package] <- packageDescription(package)$Version
  if (packageVersion(package) < oldest[package]) finish(list(missing = c(package, versions[package])))
  suppressPackageStartupMessages(library(package, character.only = TRUE))
}

fit_of <- function(job) {
  if (!job$penalty) {
    for (name in grep("^omg", names(sboptions()), value = TRUE)) sboptions(name, 0 * sboptions(name))
    for (name in c("low1.poly", "upp1.poly")) sboptions(name, 1e6 * sboptions(name))
  }
  # R starts each model from the smaller ones that it has already fitted.
  models <- job$models
  if (!all(models %in% sboptions("models")) || !"poly.1" %in% models) {
    size <- function(names) as.integer(sub(".*[.]", "", names))
    models <- unique(c(sbmodelnames(seq_len(min(3, max(size(models))))), models[order(size(models))]))
  }
  sbfit(job$bps, job$nb, job$sa, models = models, bpms = job$bpms, sam = job$sam)
}

summary_of <- function(job) {
  # One at a time, since the summary of several takes no numeric type.
  summaries <- lapply(fit_of(job), summary, models = job$models, k = job$k, sk = job$sk,
                      s = job[["s"]], sp = job$sp, hypothesis = job$hypothesis, type = job$type)
  structure(summaries, class = c("summary.scalebootv", "scalebootv"), models = job$models)
}

correction_of <- function(job) {
  fit <- fit_of(job)
  attr(fit, "models") <- job$models
  sbpvclust(job$tree, fit, k = job$k, select = job$select)$edges
}

curves_of <- function(job) {
  lapply(seq_len(nrow(job$bps)), function(edge) msfit(job$bps[edge, ], job$r, job$nb))
}

# Calls run(cluster, seed) with R's generators, here or on workers, where our run found them.
drawing_as <- function(job, run) {
  suppressWarnings(RNGkind(job$kind, sample.kind = job$sample.kind))
  resume <- function(state) assign(".Random.seed", state, envir = globalenv())
  cluster <- NULL
  if (!is.null(job$workers)) {
    cluster <- parallel::makeCluster(job$workers, if (.Platform$OS.type == "unix") "FORK" else "PSOCK")
    on.exit(parallel::stopCluster(cluster))
    parallel::clusterCall(cluster, options, matprod = "internal")
    parallel::clusterCall(cluster, RNGkind, job$kind, sample.kind = job$sample.kind)
    if (length(job$states)) parallel::clusterApply(cluster, job$states, resume)
  } else if (length(job$states)) {
    resume(job$states[[1]])
  }
  suppressWarnings(run(cluster, job$seed))
}

clustering_of <- function(job) {
  # This code is from our own record of the distance, and is never a user's text.
  distance <- eval(parse(text = job$distance), list(use.cor = job$use.cor), globalenv())
  drawing_as(job, function(cluster, seed) {
    pvclust(job$data, job$linkage, distance, job$use.cor, job$nboot,
            parallel = if (is.null(cluster)) FALSE else cluster, r = job$r, iseed = seed, quiet = TRUE)
  })
}

tests_of <- function(job) {
  test <- drawing_as(job, function(cluster, seed) {
    relltest(job$data, job$nb, job$sa, job$ass, cluster = cluster, nofit = TRUE, seed = seed)
  })
  list(bps = attr(test, "bps"), stat = attr(test, "stat"), sh = attr(test, "shtest")$pv)
}

steps <- list(summary = summary_of, correction = correction_of, curves = curves_of,
              clustering = clustering_of, tests = tests_of)
results <- Map(function(step, job) steps[[step]](job), task$steps, task$jobs)
finish(list(results = results, versions = versions))
