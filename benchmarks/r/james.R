source("splines.R")
bases <- lapply(input, function(case) spline_basis(case$x, case$degree, case$knots))

select_all <- function(make_rss) unname(Map(function(case, basis) {
  totals <- colSums(basis$matrix)
  t(apply(case$units, 1, function(s) {
    X <- basis$matrix[s, ]
    y <- case$y[s]
    w <- rep(length(case$y) / length(s), length(s))
    rss <- make_rss(X, y, w)
    vapply(c(TRUE, FALSE), function(forward) {
      chosen <- stepwise(rss, basis$owner, length(s), forward, case$extra_parameters)
      spline_total(X, y, w, totals, basis$owner %in% c(0, chosen))
    }, 0)
  }))
}, input, bases))

output <- list(loop = timed(function() select_all(refitted_rss)), best = timed(function() select_all(cholesky_rss)))
