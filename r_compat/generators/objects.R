# R's own files, for the tests of read_r: every class, every format, and a cluttered workspace.
out <- file.path(commandArgs(TRUE)[1], "objects")
dir.create(out, showWarnings = FALSE)
at <- function(name) file.path(out, name)
invisible(Sys.setlocale("LC_CTYPE", "C.UTF-8"))
set.seed(20260101)

sa <- 9^seq(-1, 1, length = 7)
counts <- function(distance, curvature) rbinom(7, 2000, pnorm(-(distance + curvature * sa) / sqrt(sa)))
bps <- rbind(near = counts(0.5, 0.2), inside = counts(-1, 0.1), never = 0, far = counts(2, 0.3)) / 2000

library(scaleboot, lib.loc = Sys.getenv("SCALEBOOT_034_LIB"))
old_release <- packageDescription("scaleboot", Sys.getenv("SCALEBOOT_034_LIB"))$Version
invisible(capture.output(limits <- sbconf(lapply(sa, function(s) rnorm(300, 1, sqrt(s))), sa)))
old_summary <- summary(sbfit(bps, 2000, sa), k = 1:2)
detach("package:scaleboot", unload = TRUE)

library(scaleboot)
library(pvclust)
fits <- sbfit(bps, 2000, sa)
one <- fits[["near"]]
summaries <- summary(fits, k = 2:3)
best <- summary(fits, select = "best", hypothesis = "null")
one_summary <- summary(one, k = 1:3)
unfitted <- sbfit(bps, 2000, sa, nofit = TRUE)
families <- sbfit(bps["near", ], 2000, sa,
                  models = c("poly.1", "poly.2", "poly.3", "sing.3", "sphe.3", "poa1.3"))
family_summary <- summary(families, type = "Bayesian")

steps <- sapply(sa, function(s) {
  first <- rnorm(2000, 0.6, sqrt(s))
  second <- first + rnorm(2000)
  c(mean(first < 0), mean(second < 0), mean(first < 0 & second < 0))
})
two_step <- sbfit(steps[1, ], 2000, sa, models = c("poly.1", "poly.2"), bpm = steps[2:3, ], sam = 1)

sites <- matrix(round(rnorm(60 * 4, -3, 0.5), 2), 60, dimnames = list(NULL, paste0("t", 1:4)))
ass <- structure(list(t1 = 1, t2 = 2, t3 = 3, t4 = 4, e1 = c(1, 2), e2 = c(2, 4)),
                 trees = paste0("t", 1:4), edges = c("e1", "e2"))
test <- relltest(sites, 300, sa, ass)
test_summary <- summary(test)
tables <- sbphylo(test, ass, treename = paste("tree", 1:4), taxaname = letters[1:5], mt = sites)
boot_counts <- scaleboot(sites, 20, sa, function(x, w, p) colSums(w * x) > -3 * sum(w), onlyboot = TRUE)
boot_values <- scaleboot(sites, 5, sa, function(x, w, p) sum(w * x[, 1]) / sum(w), count = FALSE,
                         onlyboot = TRUE)

table <- as.data.frame(matrix(round(rnorm(30 * 6), 2), 30) + round(rnorm(30), 2) %o% c(1, 1, 1, 0, 0, 0))
tree <- pvclust(table, nboot = 200, iseed = 1, quiet = TRUE)
corrected <- sbpvclust(tree, sbfit(tree))
stored <- pvclust(table, nboot = 3, r = c(0.8, 1, 1.2), store = TRUE, iseed = 1, quiet = TRUE)
without_si <- tree
without_si$edges <- tree$edges[c("au", "bp", "se.au", "se.bp", "v", "c", "pchi")]
without_si$version <- NULL
for (edge in seq_along(tree$msfit)) for (part in c("p", "se")) {
  without_si$msfit[[edge]][[part]] <- tree$msfit[[edge]][[part]][c("au", "bp")]
}
frame <- data.frame(x = c(1.5, NA, 3), n = 1:3, text = c("a", NA, "c"), flag = c(TRUE, FALSE, TRUE),
                    group = factor(c("u", NA, "v")), day = as.Date("2020-02-28") + 0:2,
                    row.names = c("p", "q", "r"))
save(limits, old_summary, fits, one, summaries, best, one_summary, unfitted, families, family_summary,
     two_step, sites, ass, test, test_summary, tables, boot_counts, boot_values, table, tree, corrected,
     stored, without_si, frame, file = at("results.RData"), compress = "xz")

# What R itself extracts from them.
jsonlite::write_json(list(
  versions = list(R = as.character(getRversion()), scaleboot = packageDescription("scaleboot")$Version,
                  sbconf = old_release, pvclust = packageDescription("pvclust")$Version),
  bps = bps, coef = unname(coef(one)["sing.3", ]), aic = unname(sbaic(one)),
  pvalues = sbpval(summaries)$pvalue, chisq = family_summary$chisq$pv,
  old_pvalues = old_summary[["near"]]$average$pv, limits = unname(limits$cv),
  stat = unname(attr(test, "stat")), sh = unname(attr(test, "shtest")$pv),
  order = unname(tables$order.tree), edges = tree$edges, corrected = corrected$edges$au,
  leaves = tree$hclust$order, stored_height = stored$store[[2]][[3]]$height
), at("numbers.json"), digits = I(17), auto_unbox = TRUE)

labels <- c(iconv("caf\u00e9", "UTF-8", "latin1"), "\u7cfb\u7d71\u6a39", "it's \"a\" b?\\")
small <- sbfit(`rownames<-`(bps[1:3, ], labels), 2000, sa, models = "poly.2")
for (compress in c("gzip", "bzip2", "xz")) saveRDS(small, at(paste0(compress, ".rds")), compress = compress)
for (version in 2:3) {
  saveRDS(small, at(paste0("plain-", version, ".rds")), compress = FALSE, version = version)
  saveRDS(small, at(paste0("ascii-", version, ".rds")), ascii = TRUE, version = version)
  save(small, file = at(paste0("plain-", version, ".RData")), compress = FALSE, version = version)
  save(small, file = at(paste0("ascii-", version, ".RData")), ascii = TRUE, compress = TRUE, version = version)
}
saveRDS(small, at("hexadecimal.rds"), ascii = NA)
writeBin(serialize(small, NULL, xdr = FALSE), at("native.rds"))

model <- lm(V1 ~ V2, table)
closure <- compiler::cmpfun(function(x, y = 2) if (x > y) stop("never run") else list(x, y))
day <- as.Date("2020-01-01")
bytes <- as.raw(1:9)
scope <- new.env()
scope$itself <- scope
scope$base <- .BaseNamespaceEnv
scope$package <- as.environment("package:stats")
account <- setClass("Account", representation(x = "numeric"))(x = 1)
nested <- Reduce(function(inner, i) list(inner), 1:500, 1)
long <- 1:2e9
delayedAssign("trap", file.create("ran"))
suppressWarnings(save(model, closure, day, bytes, scope, account, small, nested, long, trap, sa,
                      file = at("cluttered.RData"), eval.promises = FALSE))
save(model, closure, day, sa, file = at("foreign.RData"))
