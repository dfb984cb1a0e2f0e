source("splines.R")
basis <- spline_basis(input$x, degree = 1, knots = 2)
totals <- colSums(basis$matrix)

select_all <- function(make_rss) t(apply(input$units, 1, function(s) {
  X <- basis$matrix[s, ]
  y <- input$y[s]
  w <- rep(length(input$y) / length(s), length(s))
  rss <- make_rss(X, y, w)
  vapply(c(TRUE, FALSE), function(forward) {
    spline_total(X, y, w, totals, basis$owner %in% c(0, stepwise(rss, basis$owner, length(s), forward)))
  }, 0)
}))

output <- list(loop = timed(function() select_all(refitted_rss)), gram = timed(function() select_all(cholesky_rss)))
