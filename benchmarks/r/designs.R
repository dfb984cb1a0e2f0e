library(sampling)
data(MU284)
set.seed(1)
pik <- inclusionprobabilities(MU284$P75, 50)
x <- as.matrix(MU284[c("CS82", "SS82", "ME84", "REV84")])
draws <- function(count, one) timed(function() replicate(count, which(one() > 0.5)))
fitted <- function() {
  open <- pik < 1
  tilde <- UPMEpiktildefrompik(pik[open])
  q <- UPMEqfromw(tilde / (1 - tilde), round(sum(pik[open])))
  replicate(input$quick, which(replace(pik, open, UPMEsfromq(q)) > 0.5))
}
output <- list(
  size = MU284$P75, x = x,
  samplecube = draws(input$slow, function() samplecube(cbind(pik, x), pik, comment = FALSE)),
  UPmaxentropy = draws(input$slow, function() UPmaxentropy(pik)),
  UPMEsfromq = timed(fitted),
  UPrandompivotal = draws(input$quick, function() UPrandompivotal(pik)),
  UPpivotal = draws(input$quick, function() UPpivotal(pik))
)
