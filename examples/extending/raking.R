# The total under weights that R's sampling package has raked to the population's size and auxiliary totals.
raked <- function(sample, weights, frame, response, auxiliary) {
  x <- cbind(1, as.matrix(sample[auxiliary]))
  totals <- c(nrow(frame), colSums(frame[auxiliary]))
  factors <- sampling::calib(x, weights, totals, method = "raking")
  if (is.null(factors)) stop("the raking did not converge")
  sum(factors * weights * sample[[response]])
}
