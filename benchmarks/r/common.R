# Usage: Rscript common.R SCRIPT INPUT.json OUTPUT.json
arguments <- commandArgs(trailingOnly = TRUE)
input <- jsonlite::fromJSON(arguments[2])

# The least CPU time of a few runs, so that byte compilation is not counted, and the result.
timed <- function(work, repeats = 2) {
  seconds <- Inf
  for (run in seq_len(repeats)) {
    spent <- system.time(value <- work())
    seconds <- min(seconds, spent[["user.self"]] + spent[["sys.self"]])
  }
  list(seconds = seconds, value = value)
}

source(arguments[1])
jsonlite::write_json(output, arguments[3], digits = NA, auto_unbox = TRUE, na = "null")
