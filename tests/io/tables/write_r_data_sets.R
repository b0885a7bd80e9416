# Write every table of numbers that R, its recommended packages and vegan install, in three ways.
# index.json lists the numeric columns of each file.
folder <- commandArgs(TRUE)[1]
packages <- c("datasets", "MASS", "cluster", "boot", "survival", "nlme", "lattice", "rpart", "vegan")
index <- list()
for (package in packages) {
  items <- data(package = package)$results[, "Item"]
  for (item in items) {
    name <- sub(" .*", "", item)
    place <- new.env()
    suppressWarnings(data(list = sub(".*\\((.*)\\)", "\\1", item), package = package, envir = place))
    x <- place[[name]]
    if (!is.data.frame(x) && !(is.matrix(x) && is.numeric(x) && !is.null(colnames(x)))) next
    x <- as.data.frame(if (is.matrix(x)) unclass(x)[, , drop = FALSE] else x)
    if (any(vapply(x, function(column) !is.null(dim(column)) || is.list(column), NA))) next
    numeric <- names(x)[vapply(x, function(column) is.numeric(column) && !all(is.na(column)), NA)]
    if (length(numeric) < 3 || nrow(x) < 3) next
    path <- function(way) file.path(folder, paste0(package, "-", name, ".", way))
    write.csv(x, path("csv"))
    write.table(x, path("txt"))
    if (nrow(x) <= 300) write.csv(t(as.matrix(x[numeric])), path("transposed.csv"))
    index[[paste0(package, "-", name)]] <- list(numeric = I(numeric), rows = nrow(x))
  }
}
jsonlite::write_json(index, file.path(folder, "index.json"), auto_unbox = TRUE)
