# Both functions take the named sample `with_gaps`, which is a simple random one of 1% of the population.

complete_cases <- function(with_gaps, estimand) {
  test <- t.test(with_gaps[[estimand$response]])
  c(estimate = unname(test$estimate), lower = test$conf.int[1], upper = test$conf.int[2])
}

pooled_mean <- function(with_gaps, estimand, predictors, m) {
  imputed <- mice::mice(with_gaps[c(estimand$response, predictors)], m = m, printFlag = FALSE)
  values <- lapply(mice::complete(imputed, "all"), `[[`, estimand$response)
  n <- nrow(with_gaps)
  pooled <- mice::pool.scalar(sapply(values, mean), sapply(values, var) / n, n = n)
  reach <- qt(0.975, pooled$df) * sqrt(pooled$t)
  list(estimate = pooled$qbar, variance = pooled$t, lower = pooled$qbar - reach, upper = pooled$qbar + reach)
}
