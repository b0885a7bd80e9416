# Where a call takes its random numbers from. Python draws from the same states, and the states in
# which it ends are put back, so that the rest of the script finds what R would have left.
#
# A source is a list of `states`, their number of `workers` (NULL for this session's own), and a
# function to `leave` the final states. Without states any draws will do, and Python makes its own.

random_seed <- function() globalenv()$.Random.seed

set_random_seed <- function(state) {
  session <- globalenv()
  if (!is.null(state)) {
    session$.Random.seed <- state
  } else if (!is.null(random_seed())) {
    rm(".Random.seed", envir = session)
  }
}

this_session <- function(seed) {
  if (!is.null(seed)) set.seed(seed)
  if (is.null(random_seed())) return(list(leave = function(states) set.seed(NULL)))
  list(states = list(random_seed()), leave = function(states) set_random_seed(states[[1]]))
}

# Only functions of base R go to the workers, which need not have this package.
workers_of <- function(cluster) {
  states <- parallel::clusterEvalQ(cluster, {
    if (is.null(globalenv()$.Random.seed)) set.seed(NULL)
    globalenv()$.Random.seed
  })
  leave <- function(states) {
    parallel::clusterMap(cluster, assign, value = states, MoreArgs = list(x = ".Random.seed", pos = 1))
  }
  list(states = states, workers = length(cluster), leave = leave)
}

# The workers that pvclust would start, seed with clusterSetRNGStream, and stop again.
passing_workers <- function(count, seed) {
  source <- list(leave = function(states) NULL)
  if (is.null(seed)) return(source)
  state <- random_seed()
  on.exit(set_random_seed(state))  # a session without one stays on this generator, as in R
  set.seed(seed, kind = "L'Ecuyer-CMRG")
  streams <- list(random_seed())
  for (worker in seq_len(count - 1)) streams[[worker + 1]] <- parallel::nextRNGStream(streams[[worker]])
  c(source, list(states = streams, workers = count))
}

# The value of a call in Python that draws from `source`.
drawing_from <- function(source, name, arguments, progress_to) {
  # A state begins with a code of its generator, its method for normal values and its sample.kind.
  codes <- vapply(source$states, `[`, 0L, 1)
  if (!all(codes %% 100 %in% c(3, 7))) {
    unrepeatable("the random number generator is neither Mersenne-Twister nor L'Ecuyer-CMRG")
  }
  if (length(unique(codes)) > 1) unrepeatable("the workers have different random number generators")
  answer <- in_python(name, c(arguments, list(states = unlist(source$states), workers = source$workers)), progress_to)
  source$leave(Map(function(state, code) replace(state, 1, code), answer$states, codes))
  answer$value
}
