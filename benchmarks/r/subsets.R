source("selection.R")
X <- cbind(1, input$x)
means <- colMeans(X)
N <- nrow(X)
on_few <- function(search) t(apply(input$units[seq_len(input$few), ], 1, function(s) search(X[s, ], input$y[s], means, N)))

by_leaps <- function(s) {
  found <- summary(leaps::regsubsets(input$x[s, ], input$y[s], nvmax = ncol(input$x)))
  use <- found$which[which.max(found$adjr2), ] & (max(found$adjr2) > 0 | seq_along(means) == 1)
  N * sum(means[use] * .lm.fit(X[s, use, drop = FALSE], input$y[s])$coefficients)
}

output <- list(
  loop = timed(function() on_few(best_by_refitting)),
  tree = timed(function() on_few(best_by_updating)),
  leaps = timed(function() apply(input$units, 1, by_leaps))
)
