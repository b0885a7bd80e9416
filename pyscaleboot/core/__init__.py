"""The ground that every layer stands on: errors, arguments, limits, files and compiling."""
