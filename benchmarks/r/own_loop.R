source("own_functions.R")
frame <- read.csv(input$schools, stringsAsFactors = TRUE)[c("api00", "meals", "col.grd", "stype")]
estimator <- get(input$name)
weights <- rep(nrow(frame) / ncol(input$rows), ncol(input$rows))

start <- Sys.time()
estimates <- apply(input$rows, 1, function(rows) estimator(frame[rows, ], weights, frame))
output <- list(estimates = estimates, seconds = as.numeric(Sys.time() - start, units = "secs"))
