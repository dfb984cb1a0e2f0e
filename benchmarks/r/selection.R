# Silva and Skinner's regression estimator and its MSE estimators, for a total. X has the intercept first.
mse_estimates <- function(e, g, h, rank, N) {
  n <- length(e)
  f <- n / N
  N^2 * c((1 - f) / n * sum(e^2) / (n - rank), sum((g^2 - 2 * g * f + f) * e^2 / pmax(1 - h, 1e-9)) / n^2,
          (1 - f) / n * sum(g^2 * e^2) / (n - rank))
}

# The total, then v_s, v_d and v_g; NA for a rank-deficient model.
regression <- function(X, y, means, N) {
  fit <- lm.fit(X, y)
  if (fit$rank < ncol(X)) return(rep(NA, 4))
  Q <- qr.Q(fit$qr)
  g <- length(y) * Q %*% backsolve(qr.R(fit$qr), means, transpose = TRUE)
  c(N * sum(means * fit$coefficients), mse_estimates(fit$residuals, g, rowSums(Q^2), fit$rank, N))
}

best_totals <- function(all) all[1, apply(all[2:4, ], 1, which.min)]

best_by_refitting <- function(X, y, means, N) {
  subsets <- cbind(TRUE, as.matrix(expand.grid(rep(list(c(FALSE, TRUE)), ncol(X) - 1))))
  best_totals(apply(subsets, 1, function(use) regression(X[, use, drop = FALSE], y, means[use], N)))
}

# Each column in turn doubles the subsets, which are the columns of e, g and h.
best_by_updating <- function(X, y, means, N) {
  n <- length(y)
  across <- function(v) rep(v, each = n)
  rest <- lapply(2:ncol(X), function(j) list(r = matrix(X[, j] - mean(X[, j])), gap = means[j] - mean(X[, j])))
  e <- matrix(y - mean(y)); g <- matrix(1, n); h <- matrix(1 / n, n); estimate <- mean(y); rank <- 1
  while (length(rest)) {
    r <- rest[[1]]$r; gap <- rest[[1]]$gap; squares <- colSums(r^2)
    scaled <- r / across(ifelse(squares > 1e-9, squares, NA))
    slope <- colSums(scaled * e)
    e <- cbind(e, e - r * across(slope)); g <- cbind(g, g + n * scaled * across(gap)); h <- cbind(h, h + scaled * r)
    estimate <- c(estimate, estimate + slope * gap); rank <- c(rank, rank + 1)
    rest <- lapply(rest[-1], function(other) {
      b <- colSums(scaled * other$r)
      list(r = cbind(other$r, other$r - r * across(b)), gap = c(other$gap, other$gap - b * gap))
    })
  }
  f <- n / N
  best_totals(rbind(N * estimate, colSums(e^2) / (n - rank), colSums((g^2 - 2 * g * f + f) * e^2 / pmax(1 - h, 1e-9)),
                    colSums((g * e)^2) / (n - rank)))
}
