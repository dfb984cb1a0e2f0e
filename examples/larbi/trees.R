# Weights adjusted by the response rates in the leaves of a regression tree from rpart.
tree <- function(sample, weights, predictors, leaf, cp) {
  settings <- rpart::rpart.control(minbucket = leaf, cp = cp, xval = 0, maxcompete = 0, maxsurrogate = 0)
  fit <- rpart::rpart(reformulate(predictors, "as.numeric(responded)"), sample, control = settings)
  weights / predict(fit)
}
