# The columns are 1, pi and x. Under Poisson sampling the optimal estimators are least squares with c = d - 1.
Z <- cbind(1, input$pi, input$x)
totals <- colSums(Z)

nine <- function(s) {
  d <- 1 / input$pi[s]
  y <- input$y[s]
  gap <- totals - colSums(Z[s, ] * d)
  estimate <- function(use, c, adjusts = 1) {
    root <- sqrt(c * d)
    sum(d * y) + sum(adjusts * gap[use] * .lm.fit(Z[s, use, drop = FALSE] * root, y * root)$coefficients)
  }
  c(estimate(c(1, 3), 1), estimate(c(1, 3), d - 1), estimate(1:3, d - 1), estimate(1:3, d - 1), estimate(c(1, 3), 1, 0:1),
    estimate(3, d - 1), estimate(2:3, d), estimate(2:3, d - 1), estimate(2:3, d - 1))
}
output <- timed(function() t(vapply(input$units, nine, numeric(9))))
