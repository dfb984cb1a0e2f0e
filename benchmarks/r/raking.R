independent <- with(qr(input$columns), pivot[seq_len(rank)])
X <- input$columns[, independent]
totals <- input$totals[independent]
d <- input$weights
output <- list(
  `sampling::calib` = timed(function() d * sampling::calib(X, d, totals, method = "raking"), repeats = 5),
  `survey::grake` = timed(function() {
    d * as.vector(survey::grake(X, d, survey::cal.raking, bounds = list(lower = -Inf, upper = Inf), population = totals,
                                epsilon = 1e-10, verbose = FALSE, maxit = 50))
  }, repeats = 5)
)
