source("prediction.R")
output <- lapply(list(loop = refitting, best = from_cross_products), function(make_fit) {
  timed(function() full_set(make_fit, input, input$weights), repeats = 1)
})
