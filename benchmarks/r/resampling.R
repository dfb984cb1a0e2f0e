suppressMessages(library(survey))
frame <- as.data.frame(input$frame)
totals <- colSums(model.matrix(~stype + meals, frame))
sizes <- table(frame$stype)
draws <- table(frame$stype[input$units])
rows_of <- function(units) transform(frame[units, ], w = c(sizes / draws)[stype])
estimate <- function(design, ...) {
  total <- svytotal(~api00, calibrate(design, ~stype + meals, totals, ...))
  c(coef(total), vcov(total))
}
seconds <- function(...) timed(function() for (replicate in seq_len(input$replicates)) {
  units <- unlist(Map(sample, split(seq_len(nrow(frame)), frame$stype), draws))
  design <- svydesign(~1, strata = ~stype, weights = ~w, data = rows_of(units))
  estimate(as.svrepdesign(design, "subbootstrap", replicates = 200), ...)
})$seconds
given <- svrepdesign(data = rows_of(input$units), weights = ~w, repweights = input$resampled, type = "bootstrap")
output <- list(
  seconds = list(`as.svrepdesign, calibrate and svytotal` = seconds(), `the same with compress = FALSE` = seconds(compress = FALSE)),
  answer = unname(estimate(given, compress = FALSE))
)
