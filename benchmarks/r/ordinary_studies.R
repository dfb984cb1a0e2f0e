# Three ordinary studies as a loop over survey's designs, each with its standard errors.
suppressMessages(library(survey))
frame <- data.frame(input$frame)
size <- nrow(frame)
totals <- colSums(model.matrix(~ x + g, frame))

looped <- function(estimate) {
  timed(function() {
    unlist(lapply(seq_len(nrow(input$units)), function(number) {
      sample <- cbind(frame[input$units[number, ], ], size = size, responds = input$responds[number, ])
      unname(coef(estimate(sample)))
    }))
  })
}
design_of <- function(sample) svydesign(~1, fpc = ~size, data = sample)

weighted <- function(sample) {
  sample$weight <- size / nrow(sample) / ave(as.numeric(sample$responds), sample$g)
  respondents <- svydesign(~1, weights = ~weight, data = sample[sample$responds, ])
  svytotal(~y, calibrate(respondents, ~ x + g, totals))
}

output <- list(
  means = looped(function(sample) svyby(~y, ~g, design_of(sample), svymean)),
  median = looped(function(sample) svyquantile(~y, design_of(sample), 0.5 - 1e-12)),
  weighting = looped(weighted)
)
