# The additive spline estimator and its stepwise BIC search, as an R user would write them.
spline_basis <- function(x, degree, knots) {
  columns <- lapply(seq_len(ncol(x)), function(j) {
    v <- (x[, j] - min(x[, j])) / diff(range(x[, j]))
    places <- seq_len(knots) / (knots + 1)
    cbind(outer(v, seq_len(degree), `^`), pmax(outer(v, places, `-`), 0)^degree)
  })
  list(matrix = cbind(1, do.call(cbind, columns)), owner = c(0, rep(seq_len(ncol(x)), each = degree + knots)))
}

refitted_rss <- function(X, y, w) function(use) sum(w * lm.wfit(X[, use, drop = FALSE], y, w)$residuals^2)

cholesky_rss <- function(X, y, w) {
  gram <- crossprod(cbind(X, y) * sqrt(w))
  function(use) {
    root <- chol.default(gram[c(use, TRUE), c(use, TRUE)])
    root[length(root)]^2
  }
}

stepwise <- function(rss, owner, n, forward, extra) {
  variables <- seq_len(max(owner))
  bic <- function(chosen) {
    use <- owner %in% c(0, chosen)
    n * log(rss(use)) + (sum(use) - 1 + extra * length(chosen)) * log(n)
  }
  chosen <- if (forward) integer() else variables
  best <- bic(chosen)
  repeat {
    moves <- if (forward) lapply(setdiff(variables, chosen), c, chosen) else
      lapply(chosen, function(v) chosen[chosen != v])
    scores <- vapply(moves, bic, 0)
    if (!length(moves) || min(scores) >= best) return(chosen)
    best <- min(scores)
    chosen <- moves[[which.min(scores)]]
  }
}

spline_total <- function(X, y, w, totals, use) {
  sum(totals[use] * lm.wfit(X[, use, drop = FALSE], y, w)$coefficients, na.rm = TRUE)
}
