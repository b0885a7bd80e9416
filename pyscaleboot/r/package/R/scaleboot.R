relltest <- function(dat, nb = 10000, sa = 9^seq(-1, 1, length = 13), ass = NULL, cluster = NULL,
                     nofit = FALSE, models = NULL, seed = 100, ..., quiet = FALSE, settle = NULL,
                     max_nb = NULL, resample_by = NULL, block_length = NULL, checkpoint = NULL) {
  refuse_unused(...)
  extras <- mget(c("settle", "max_nb", "resample_by", "block_length", "checkpoint"))
  evaluate(dat, nb, sa, ass, cluster, nofit, models, seed)
  ours_or_theirs("scaleboot", "relltest", extras,
    ours = tree_test(dat, nb, sa, ass, nofit, models, extras, tree_test_source(cluster, seed), quiet),
    theirs = scaleboot::relltest(dat, nb, sa, ass, cluster, nofit, models, seed),
    trial = scaleboot::relltest(dat, 2, sa, ass, NULL, nofit, models, NULL)
  )
}

tree_test <- function(dat, nb, sa, ass, nofit, models, extras, source, quiet) {
  if (!is_whole(nb) || !length(nb) %in% c(1, length(sa))) {
    unrepeatable("nb is neither one whole number nor one for each scale")
  }
  table <- table_arguments(dat)
  design <- list(nb = rep_len(nb, length(sa)), sa = sa, models = if (nofit) "poly.1" else models_to_fit(models))
  arguments <- c(table, design, association_arguments(ass), engine_options(extras), follows_r = follows_r(extras))
  test <- drawing_from(source, "relltest", arguments, if (!quiet) stderr())  # scaleboot prints nothing

  labels <- if (is.null(ass)) table$columns else names(ass)
  test <- named_hypotheses(test, labels)
  names(attr(test, "stat")) <- names(attr(test, "shtest")$pv) <- names(attr(test, "shtest")$pe) <- labels
  if (nofit) without_fits(test) else test
}

association_arguments <- function(ass) {
  if (is.null(ass)) return(list())
  if (!is.list(ass) || length(ass) < 2 || !all(vapply(ass, is_whole, NA))) {
    unrepeatable("ass is not a list of two or more vectors of trees' numbers")
  }
  labels <- if (is.null(names(ass))) as.character(seq_along(ass)) else names(ass)
  list(ass_names = labels, ass_sizes = lengths(ass), ass_trees = as.integer(unlist(ass)))
}

tree_test_source <- function(cluster, seed) {
  if (is.null(cluster)) return(this_session(seed))
  if (!is.null(seed)) {
    set.seed(seed)
    parallel::clusterApply(cluster, seed + seq_along(cluster), set.seed)
  }
  workers_of(cluster)
}

sbfit <- function(x, ...) UseMethod("sbfit")

sbfit.default <- function(x, nb, sa, models = NULL, nofit = FALSE, bpm = NULL, sam = NULL, ...) {
  theirs <- function() their_sbfit(x, nb, sa, models, nofit = nofit, bpm = bpm, sam = sam, ...)
  if (is_quicker_in_r(1, nofit)) return(theirs())
  ours_or_theirs("scaleboot", "sbfit", list(), theirs = theirs(), trial = theirs(), ours = {
    fit <- fits(matrix(x, 1), nb, sa, models, bpm)[[1]]
    if (nofit) fit$fi <- NULL
    fit
  })
}

sbfit.matrix <- function(x, nb, sa, models = NULL, names.hp = rownames(x), bpms = NULL, sam = NULL,
                         nofit = FALSE, cluster = NULL, ...) {
  theirs <- function() {
    their_sbfit(x, nb, sa, models, names.hp = names.hp, bpms = bpms, sam = sam, nofit = nofit,
                cluster = cluster, ...)
  }
  if (is_quicker_in_r(nrow(x), nofit)) return(theirs())
  ours_or_theirs("scaleboot", "sbfit", list(), theirs = theirs(),
    ours = {
      fit <- named_hypotheses(fits(x, nb, sa, models, bpms, names.hp), names.hp)
      colnames(attr(fit, "bps")) <- colnames(x)
      if (nofit) without_fits(fit) else fit
    },
    trial = their_sbfit(x[1, ], nb, sa, models)
  )
}

sbfit.data.frame <- function(x, ...) sbfit(as.matrix(x), ...)

sbfit.scaleboot <- function(x, models = names(x$fi), ...) {
  sbfit(x$bp, x$nb, x$sa, models, bpm = x$bpm, sam = x$sam, ...)
}

sbfit.scalebootv <- function(x, models = attr(x, "models"), ...) {
  part <- function(name) attr(x, name, exact = TRUE)
  sbfit(part("bps"), part("nb"), part("sa"), models, bpms = part("bpms"), sam = part("sam"), ...)
}

sbfit.pvclust <- function(x, ...) {
  sbfit(sweep(as.matrix(x$count), 2, x$nboot, "/"), x$nboot, 1 / x$r, ...)
}

# Called from this package, scaleboot's generic would find the methods above in place of its own.
their_sbfit <- local(function(...) scaleboot::sbfit(...), baseenv())

# R fits a few hypotheses before Python has started, and scripts call sbfit in loops.
is_quicker_in_r <- function(hypotheses, nofit) {
  (nofit || hypotheses <= 15) && may_fall_back() && has_package("scaleboot")
}

fits <- function(bps, nb, sa, models, two_step, labels = NULL) {
  if (!is.null(two_step)) unrepeatable("it has two-step data")
  arguments <- table_arguments(unname(bps))
  arguments$rows <- as.character(if (is.null(labels)) seq_len(nrow(bps)) else labels)
  design <- list(nb = rep_len(nb, ncol(bps)), sa = sa, models = models_to_fit(models))
  in_python("sbfit", c(arguments, design))$value
}

# The defaults of those options of scaleboot that decide what a fit's optimum is.
fitting_defaults <- list(
  omg.poly = c(0.1, 1, 1, 1), low1.poly = rep(-10, 3), upp1.poly = rep(10, 3), omg1.sing = 1,
  omg.sphe = c(0.1, 1, 1), chisq.sphe = FALSE, low1.poa = c(0.01, -3), upp1.poa = c(10, 3),
  trg1.poa = c(12, 0), omg1.poa = c(0.1, 1)
)

models_to_fit <- function(models) {
  if (!has_package("scaleboot")) return(models)
  options <- scaleboot::sboptions()
  for (name in names(fitting_defaults)) {
    is_default <- isTRUE(all.equal(options[[name]], fitting_defaults[[name]]))
    if (!is_default) unrepeatable(paste0("sboptions(\"", name, "\") has been changed"))
  }
  if (is.null(models)) options$models else models
}

# The names are the user's own strings, whatever Python made of them.
named_hypotheses <- function(fit, labels) {
  names(fit) <- rownames(attr(fit, "bps")) <- if (is.null(labels)) seq_along(fit) else labels
  fit
}

without_fits <- function(fit) {
  kept <- attributes(fit)
  `attributes<-`(list(), kept[setdiff(names(kept), c("names", "models"))])
}
