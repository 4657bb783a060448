# Answers peers.py, one request at a time. A request is four lines: the method and a seed, then x,
# y and z. The reply is one line: the share of x, the ends of its interval, and the CPU seconds.
suppressPackageStartupMessages(library(mclust))

labels <- function(x, y) rep(1:2, c(length(x), length(y)))

methods <- list(
  # One mixture for all rows, so its own proportion is diluted by the labelled ones.
  semi_supervised = function(x, y, z) {
    fit <- MclustSSC(c(x, y, z), c(labels(x, y), rep(NA, length(z))))
    c(mean(tail(fit$z[, 1], length(z))), NA, NA)
  },
  # The package's own remedy for classes whose shares differ from those in training.
  prior_shift = function(x, y, z) {
    c(classPriorProbs(MclustDA(c(x, y), labels(x, y), modelType = "EDDA"), z)[1], NA, NA)
  },
  # MclustBootstrap takes only unsupervised fits. The labels say which component is which.
  bootstrap = function(x, y, z) {
    fit <- Mclust(z, G = 2)
    first <- (if (mean(x) > mean(y)) which.max else which.min)(fit$parameters$mean)
    ends <- summary(MclustBootstrap(fit, nboot = 100), what = "ci")$pro
    c(fit$parameters$pro[first], ends[, first])
  }
)

input <- file("stdin", "r")
while (length(request <- readLines(input, 4)) == 4) {
  words <- strsplit(request, " ")
  set.seed(as.integer(words[[1]][2]))
  seconds <- system.time(gcFirst = FALSE, answer <- tryCatch(
    do.call(methods[[words[[1]][1]]], lapply(words[-1], as.numeric)),
    error = function(error) rep(NA, 3)
  ))
  cat(format(c(answer, sum(seconds[1:2])), digits = 15), "\n")
  flush(stdout())
}
