# The R side of session.py. It answers one request after another, until their pipe closes.
# All of it is local, so that the global environment belongs to the user's script.
local(envir = new.env(parent = baseenv()), {
  pipes <- commandArgs(trailingOnly = TRUE)
  untraced_file <- file
  script <- NULL
  kept <- list()
  opened <- character()
  known_namespaces <- 0

  # A pipe is opened for each message, since a user's closeAllConnections() would close it.
  receive <- function() {
    pipe <- untraced_file(pipes[1], "rb", raw = TRUE)
    on.exit(close(pipe))
    tryCatch(unserialize(pipe), error = function(error) quit("no"))
  }

  send <- function(message) {
    pipe <- untraced_file(pipes[2], "wb", raw = TRUE)
    on.exit(close(pipe))
    serialize(message, pipe, xdr = FALSE, version = 2)
  }

  # Values ----

  # Only lists and plain vectors can pass. Any other value is replaced by the name of its class.
  plain <- function(value) {
    if (is.null(value) || (is.double(value) && is.null(attributes(value)))) {
      return(value)
    }
    if (is.factor(value)) {
      kind <- c(if (is.ordered(value)) "ordered", "factor")
      return(structure(as.integer(value), levels = enc2utf8(levels(value)), class = kind))
    }
    if (inherits(value, "Date")) {
      return(format(value))
    }
    if (inherits(value, "POSIXt")) {
      return(structure(as.numeric(value), tzone = c(attr(value, "tzone"), "")[1]))
    }
    if (inherits(value, c("svystat", "svrepstat", "svyby", "svyratio", "svrepratio", "svyglm"))) {
      return(structure(plain(c(stats::coef(value))), variances = as.numeric(unlist(survey::SE(value)))^2))
    }
    bare <- switch(typeof(value),
      logical = , integer = , double = as.vector(unclass(value)),
      character = enc2utf8(as.vector(unclass(value))),
      list = lapply(unclass(value), plain),
      return(sprintf("<%s>", class(value)[1]))
    )
    names(bare) <- if (!is.null(names(value))) enc2utf8(names(value))
    if (is.data.frame(value) && .row_names_info(value) > 0) {
      attr(bare, "rows") <- enc2utf8(rownames(value))
    }
    attr(bare, "is_table") <- if (is.data.frame(value)) TRUE
    for (name in c("synthetic", "description", "evidence")) {
      attr(bare, name) <- plain(attr(value, name, exact = TRUE))
    }
    bare
  }

  # As `frame[rows, ]` names them, where a row is taken twice.
  with_row_names <- function(columns, rows) {
    attributes(columns) <- list(
      names = names(columns),
      class = "data.frame",
      row.names = if (anyDuplicated(rows)) make.unique(as.character(rows)) else rows
    )
    columns
  }

  # Tables come as lists of columns with their `rows`, and Python's functions as their numbers.
  as_given <- function(value) {
    if (!is.null(attr(value, "rows"))) {
      with_row_names(value, attr(value, "rows"))
    } else if (!is.null(attr(value, "callback"))) {
      function(argument) {
        send(list(callback = attr(value, "callback"), argument = plain(argument)))
        as_given(receive())
      }
    } else if (is.list(value)) {
      lapply(value, as_given)
    } else {
      value
    }
  }

  # One of `count` equally long parts of a table or a vector.
  part_of <- function(value, number, count) {
    rows <- attr(value, "rows")
    size <- length(if (is.null(rows)) value else rows) / count
    places <- (number - 1) * size + seq_len(size)
    if (is.null(rows)) value[places] else with_row_names(lapply(value, `[`, places), rows[places])
  }

  # What the script reads and loads ----

  watch_files <- function() {
    note <- function(path, mode) {
      is_read <- is.character(path) && length(path) == 1 && !grepl("[wa]", mode) && file.exists(path)
      if (is_read && !any(startsWith(path, c(R.home(), .libPaths(), tempdir())))) {
        opened <<- union(opened, normalizePath(path))
      }
    }
    # A file that is sourced is looked for beside the script first, as Python looks for a module.
    beside <- function(path) {
      neighbour <- if (is.character(path)) file.path(dirname(script), path)
      if (length(neighbour) == 1 && file.exists(neighbour)) neighbour else path
    }
    add <- function(name, code) suppressMessages(trace(name, code, print = FALSE, where = baseenv()))
    for (name in c("file", "gzfile", "bzfile", "xzfile", "unz")) add(name, bquote(.(note)(description, open)))
    for (name in c("source", "sys.source")) add(name, bquote(if (!missing(file)) file <- .(beside)(file)))
  }

  news <- function() {
    files <- opened
    opened <<- character()
    loaded <- loadedNamespaces()
    versions <- if (length(loaded) != known_namespaces) vapply(loaded, getNamespaceVersion, "")
    known_namespaces <<- length(loaded)
    list(files = enc2utf8(files), versions = versions)
  }

  # Requests ----

  # The outcome of some of the user's code: its `value` or its `error`, and its `warnings`.
  attempt <- function(code) {
    warned <- character()
    outcome <- tryCatch(
      withCallingHandlers(list(value = plain(code)), warning = function(warning) {
        warned <<- union(warned, enc2utf8(conditionMessage(warning)))
        tryInvokeRestart("muffleWarning")
      }),
      error = function(error) list(error = enc2utf8(paste(conditionMessage(error), collapse = " ")))
    )
    if (length(warned)) c(outcome, list(warnings = warned)) else outcome
  }

  # Its value says, for each of the script's functions, which parameters have no default.
  load_script <- function(request) {
    script <<- request$script
    options(device = function(...) grDevices::pdf(NULL))
    watch_files()
    set.seed(1)
    list(attempt({
      source(script, keep.source = TRUE)
      functions <- Filter(is.function, as.list(globalenv(), all.names = TRUE))
      lapply(functions, function(f) vapply(as.list(formals(args(f))), identical, TRUE, quote(expr = )))
    }))
  }

  # One call for each seed. All get the `shared` arguments and the `kept` ones, and each its part of the `parted` ones.
  call_function <- function(request) {
    shared <- c(as_given(request$shared), kept[request$kept])
    count <- length(request$seeds)
    lapply(seq_len(count), function(number) {
      arguments <- c(shared, lapply(request$parted, part_of, number, count))
      # By their names, so that a message or a model's call does not spell out all the data.
      symbols <- lapply(names(arguments), as.name)
      names(symbols) <- names(arguments)
      setwd(request$folder)
      set.seed(request$seeds[number])
      seed <- globalenv()$.Random.seed
      call <- as.call(c(get(request$name, globalenv()), symbols))
      outcome <- attempt(eval(call, arguments, globalenv()))
      if (request$asks_if_random) c(outcome, is_random = !identical(seed, globalenv()$.Random.seed)) else outcome
    })
  }

  repeat {
    request <- receive()
    kept[names(request$to_keep)] <- as_given(request$to_keep)
    outcomes <- if (is.null(request$script)) call_function(request) else load_script(request)
    flush(stdout())
    send(c(list(outcomes = outcomes), news()))
  }
})
