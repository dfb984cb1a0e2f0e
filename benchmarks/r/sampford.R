library(sampling)
set.seed(1)
output <- list(
  joint = timed(function() UPsampfordpi2(input$pi)),
  draws = timed(function() rowSums(replicate(input$draws, UPsampford(input$pi))))
)
