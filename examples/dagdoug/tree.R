# The model-assisted total, with a regression tree from rpart at its default settings.
tree <- function(sample, weights, frame, response, auxiliary) {
  fit <- rpart::rpart(reformulate(auxiliary, response), sample, xval = 0, maxcompete = 0, maxsurrogate = 0)
  sum(predict(fit, frame)) + sum(weights * residuals(fit))
}
