# Two estimators of the total score, as a user would write them.

by_lm <- function(sample, weights, frame) {
  fit <- lm(api00 ~ meals + col.grd, sample, weights = weights)
  sum(coef(fit) * c(nrow(frame), sum(frame$meals), sum(frame$col.grd)))
}

by_survey <- function(sample, weights, frame) {
  design <- survey::svydesign(~1, weights = weights, data = sample)
  totals <- c(nrow(frame), sum(frame$meals), sum(frame$col.grd))
  unname(coef(survey::svytotal(~api00, survey::calibrate(design, ~ meals + col.grd, totals))))
}
