# Running one call in Python, and handing to R's own packages what Python cannot repeat.
# The other side is pyscaleboot/r/calls.py for the files, and cli/from_r.py for the lines that pass.

# Returns Python's answer, a list with the `value`. `progress_to` is a connection, or NULL for none.
# `prepare` may add files to the call's folder, and `finish` may take some before it goes.
in_python <- function(name, arguments, progress_to = NULL, prepare = identity, finish = identity) {
  folder <- tempfile("pyscaleboot-", tempdir(check = TRUE))
  on.exit(unlink(folder, recursive = TRUE))
  dir.create(folder)
  arguments <- c(list("function" = name), arguments)
  for (argument in names(arguments)) write_argument(arguments[[argument]], argument, folder)
  prepare(folder)
  run_python(folder, progress_to)
  answer <- readRDS(file.path(folder, "answer.rds"))
  if (identical(answer$kind, "unrepeatable")) unrepeatable(answer$failure)
  for (text in answer$warnings) warning(condition(text, "pyscaleboot_warning", "warning"))
  if (!is.null(answer$failure)) {
    fail(answer$failure, if (answer$kind == "input") "pyscaleboot_refusal")
  }
  finish(folder)
  answer
}

write_argument <- function(value, name, folder) {
  if (is.null(value)) return()
  if (!typeof(value) %in% c("character", "double", "integer", "logical")) {
    fail(paste0(name, " must be numbers or text; got a ", class(value)[1]))
  }
  if (anyNA(value) && (is.integer(value) || is.logical(value)) && name != "states") {
    value <- as.double(value)
  }
  suffix <- if (is.character(value)) "text" else typeof(value)
  path <- file.path(folder, paste0(name, ".", suffix))
  writeBin(if (is.character(value)) as_utf8(value) else as.vector(value), path, useBytes = TRUE)
}

# In the C locale R does not know that text from a file is UTF-8, and would spell out its bytes.
as_utf8 <- function(text) {
  text <- as.vector(text)
  convert <- Encoding(text) != "unknown" | !validUTF8(text)
  text[convert] <- enc2utf8(text[convert])
  text
}

run_python <- function(folder, progress_to) {
  tie <- tied_python()
  output <- start_python(tie, folder)
  on.exit(close(output))  # which ends Python, and waits for that
  progress <- progress_line(progress_to)
  on.exit(progress$close(), add = TRUE)
  said <- character()
  while (length(line <- readLines(output, 1, warn = FALSE))) {
    if (startsWith(line, "progress ")) {
      progress$update(as.integer(substring(line, 10)))
    } else if (!startsWith(line, "version ")) {
      said <- c(said, line)
    } else if (line != paste("version", tie$version)) {
      needs_installing(paste0("this R package belongs to pyscaleboot ", tie$version, ", but ",
                              tie$python, " now has ", line, "."))
    }
    Sys.sleep(0)  # lets R notice an interrupt
  }
  if (file.exists(file.path(folder, "answer.rds"))) return(progress$update(100))
  if (any(grepl("No module named '?pyscaleboot|No such command", said, useBytes = TRUE))) {
    needs_installing(paste0(tie$python, " no longer has pyscaleboot ", tie$version, "."))
  }
  last_words <- if (length(said)) utils::tail(said, 10) else "It may have run out of memory."
  fail(paste(c(paste(tie$python, "stopped without an answer."), last_words), collapse = "\n"))
}

tied_python <- function() {
  path <- system.file("python.rds", package = "pyscaleboot")
  if (!nzchar(path)) needs_installing("this copy of the R package is tied to no Python.")
  tie <- readRDS(path)
  if (!file.exists(tie$python)) {
    needs_installing(paste0("the Python that this R package runs, ", tie$python, ", is gone."))
  }
  tie
}

needs_installing <- function(problem) {
  library <- dirname(getNamespaceInfo("pyscaleboot", "path"))
  fail(paste0(problem, " In a terminal whose Python has pyscaleboot, run this, and then restart R:",
              "\n  pyscaleboot install-r --library ", shQuote(library)))
}

# Only Python's own path reaches the shell. -P keeps it from importing the user's files.
start_python <- function(tie, folder) {
  wanted <- c(tie$environment, PYSCALEBOOT_CALL = folder)
  before <- Sys.getenv(names(wanted), unset = NA, names = TRUE)
  on.exit(set_environment(before))
  set_environment(wanted)
  command <- paste(shQuote(tie$python), "-P -m pyscaleboot from-r")
  if (.Platform$OS.type == "unix") command <- paste("exec", command, "2>&1 </dev/null")
  pipe(command, "rb")  # as text, R would wait until it had filled a buffer
}

set_environment <- function(values) {
  Sys.unsetenv(names(values)[is.na(values)])
  if (!all(is.na(values))) do.call(Sys.setenv, as.list(values[!is.na(values)]))
}

# Prints "Bootstrap: 10% 20% ...", which also reads well in a log. `settle` adds further rounds.
progress_line <- function(connection) {
  shown <- NULL
  say <- function(text) {
    if (is.null(connection)) return()
    cat(text, file = connection)
    flush(connection)
  }
  update <- function(percent) {
    if (percent < 0) return()
    if (is.null(shown)) say("Bootstrap:")
    tens <- percent %/% 10 * 10
    if (tens > 0 && !identical(tens, shown)) say(paste0(" ", tens, "%"))
    shown <<- tens
  }
  list(update = update, close = function() if (!is.null(shown)) say("\n"))
}

condition <- function(text, ...) {
  structure(list(message = text, call = NULL), class = c(..., "condition"))
}

fail <- function(text, class = NULL) stop(condition(text, class, "pyscaleboot_error", "error"))

unrepeatable <- function(reason) stop(condition(reason, "pyscaleboot_unrepeatable", "error"))

has_package <- function(package) requireNamespace(package, quietly = TRUE)

may_fall_back <- function() !isFALSE(getOption("pyscaleboot.fallback"))

# Evaluates `ours` or, if it proves unrepeatable, `theirs`. Where Python refuses the input,
# `trial` is a tiny run of R's own function, which shows whether R would have taken it.
# `extras` holds the arguments that only we have.
ours_or_theirs <- function(package, name, extras, ours, theirs, trial) {
  extras <- names(Filter(Negate(is.null), extras))
  fall_back <- function(problem) {
    text <- paste0("pyscaleboot cannot repeat this call of ", name, ": ", conditionMessage(problem))
    obstacle <- if (length(extras)) {
      paste0("The function of ", package, " has no argument ", extras[1])
    } else if (!may_fall_back()) {
      "The option pyscaleboot.fallback is FALSE"
    } else if (!has_package(package)) {
      paste0("Install the package ", package, ", whose own function will then be used")
    }
    if (!is.null(obstacle)) fail(paste0(text, ". ", obstacle, "."))
    text <- paste0(text, ". It goes to ", package, "::", name, ", at the speed of R.\n")
    message(condition(text, "pyscaleboot_fallback", "message"))
    theirs
  }
  outcome <- tryCatch(list(value = {
    require_current_release(package)
    ours
  }), pyscaleboot_unrepeatable = identity, pyscaleboot_refusal = identity)
  if (!inherits(outcome, "condition")) return(outcome$value)
  is_refusal <- inherits(outcome, "pyscaleboot_refusal")
  if (is_refusal && (length(extras) || !has_package(package) || !succeeds(trial))) stop(outcome)
  fall_back(outcome)
}

succeeds <- function(trial) {
  state <- random_seed()
  on.exit(set_random_seed(state))
  !inherits(try(suppressMessages(suppressWarnings(trial)), silent = TRUE), "try-error")
}

# Loading the package also brings its methods, which print and plot the result.
require_current_release <- function(package) {
  oldest <- c(pvclust = "2.2", scaleboot = "1.0")[[package]]
  if (has_package(package) && utils::packageVersion(package) < oldest) {
    unrepeatable(paste("it follows", package, oldest, "and an older release is installed"))
  }
}

# The extra arguments follow `...`, so that a script's abbreviations keep their meaning.
refuse_unused <- function(...) {
  if (...length()) {
    named <- setdiff(names(list(...)), "")
    fail(paste(c("unused argument", utils::head(named, 1)), collapse = " "))
  }
}

# Whether R's own function has the same call, whose results ours must then give.
follows_r <- function(extras) all(vapply(extras[names(extras) != "checkpoint"], is.null, NA))

engine_options <- function(extras) {
  if (is.logical(extras$settle)) extras$settle <- if (isTRUE(extras$settle)) 0.95
  if (is.character(extras$checkpoint)) extras$checkpoint <- path.expand(extras$checkpoint)
  for (name in intersect(c("resample_by", "strata"), names(Filter(length, extras)))) {
    labels <- extras[[name]]
    if (!is.atomic(labels)) fail(paste(name, "must be a vector or a factor, with a label for each row"))
    if (anyNA(labels)) fail(paste0(name, " has no label for row ", which(is.na(labels))[1]))
    extras[[name]] <- as.character(labels)
  }
  n_jobs <- getOption("pyscaleboot.n_jobs")
  c(extras, list(n_jobs = if (!is.null(n_jobs)) as.integer(n_jobs)))
}

table_arguments <- function(data) {
  is_numbers <- function(x) is.numeric(x) || is.logical(x)
  is_table <- if (is.data.frame(data)) all(vapply(data, is_numbers, NA)) else is.matrix(data) && is_numbers(data)
  if (!is_table) unrepeatable("the data are not a matrix or a data frame of numbers alone")
  data <- as.matrix(data)
  if (any(is.infinite(data))) unrepeatable("the data have infinite values")
  list(table = as.double(data), shape = dim(data), rows = rownames(data), columns = colnames(data))
}

is_whole <- function(x) is.numeric(x) && length(x) > 0 && all(is.finite(x) & x >= 1 & x == round(x))

pyscaleboot_report <- function(x, file = "report.html", title = NULL) {
  if (!is.character(file) || length(file) != 1 || is.na(file) || dir.exists(file)) {
    fail("file must be the path of the page to write")
  }
  in_python("report", list(title = title),
    prepare = function(folder) saveRDS(x, file.path(folder, "result.rds"), compress = FALSE),
    finish = function(folder) {
      is_written <- suppressWarnings(file.copy(file.path(folder, "page.html"), file, TRUE, copy.mode = FALSE))
      if (!is_written) fail(paste("cannot write", file))
    }
  )
  invisible(file)
}

# A package that is attached later hides our functions, and the script would be slow again.
warn_of_order <- function(package, ...) {
  if ("package:pyscaleboot" %in% search()) {
    packageStartupMessage("The functions of ", package, " now hide the quick ones of pyscaleboot. ",
                          "Put library(pyscaleboot) after library(", package, ").")
  }
}

.onLoad <- function(libname, pkgname) {
  for (package in c("pvclust", "scaleboot")) setHook(packageEvent(package, "attach"), warn_of_order)
}
