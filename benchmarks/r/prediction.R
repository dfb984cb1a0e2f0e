# The prediction-error estimators of Luus, Neethling and de Wet.
# `fit(multipliers)` gives the coefficients when each PSU's weights are multiplied by its multiplier.
no_na <- function(beta) replace(beta, is.na(beta), 0)

refitting <- function(X, y, w, psu) function(multipliers) {
  star <- w * multipliers[psu]
  if (all(star >= 0)) no_na(lm.wfit(X, y, star)$coefficients) else
    no_na(qr.coef(qr(crossprod(X * star, X), tol = 1e-11), crossprod(X, star * y)))
}

from_cross_products <- function(X, y, w, psu) {
  Z <- cbind(X, y)
  p <- ncol(X)
  pairs <- which(upper.tri(diag(p + 1), diag = TRUE), arr.ind = TRUE)
  sums <- rowsum(Z[, pairs[, 1]] * Z[, pairs[, 2]] * w, psu)
  used <- colSums(sums != 0) > 0
  sums <- sums[, used]
  function(multipliers) {
    gram <- matrix(0, p + 1, p + 1)
    gram[pairs[used, ]] <- gram[pairs[used, 2:1]] <- crossprod(sums, multipliers)
    no_na(qr.coef(qr(gram[1:p, 1:p], tol = 1e-11), gram[1:p, p + 1]))
  }
}

estimators <- function(make_fit, values, w, psu, stratum, population_psus) {
  X <- values[, -ncol(values)]
  y <- values[, ncol(values)]
  fit <- make_fit(X, y, w, psu)
  rows <- split(seq_along(psu), psu)
  sizes <- tabulate(stratum)
  psu_errors <- function(beta, held) {
    r <- unlist(rows[held])
    tapply((y[r] - X[r, , drop = FALSE] %*% beta)^2, psu[r], mean)
  }
  combine <- function(errors, fold) weighted.mean(rowMeans(tapply(errors, list(stratum, fold), mean)), population_psus)
  list(
    k_fold = function(fold) {
      errors <- numeric(length(fold))
      for (k in unique(fold)) errors[fold == k] <- psu_errors(fit(1 * (fold != k)), which(fold == k))
      combine(errors, fold)
    },
    leave_one_out = function() combine(vapply(seq_along(stratum), function(j) {
      multipliers <- ifelse(stratum == stratum[j], sizes[stratum[j]] / (sizes[stratum[j]] - 1), 1)
      psu_errors(fit(replace(multipliers, j, 0)), j)
    }, 0), rep(1, length(stratum))),
    bootstrap = function(counts) {
      gaps <- apply(counts, 1, function(count) {
        multipliers <- count * (sizes / (sizes - 1))[stratum]
        squares <- (y - X %*% fit(multipliers))^2
        weighted.mean(squares, w) - weighted.mean(squares, w * multipliers[psu])
      })
      weighted.mean((y - X %*% fit(rep(1, length(stratum))))^2, w) + mean(gaps)
    }
  )
}

full_set <- function(make_fit, input, w) {
  of <- with(input, estimators(make_fit, values, w, psu, stratum, population_psus))
  c(apply(input$folds, 1, of$k_fold), of$leave_one_out(), of$bootstrap(input$counts))
}
