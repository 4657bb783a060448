# Writes a copy of the tuberculin survey for each kind of replicate weights, and prints the
# standard errors that the survey package gives. Usage: Rscript peers_survey.R TABLE FOLDER
suppressMessages(library(survey))
arguments <- commandArgs(trailingOnly = TRUE)
rows <- subset(read.csv(arguments[1]), igra != "" & born != "")
rows$y <- as.numeric(rows$igra == "positive")
rows$band <- cut(rows$age, c(0, 19, 59, 99), labels = c("6-19", "20-59", "60+"))
rows$unit <- paste(rows$stratum, rows$psu)
rows$half <- pmin(rows$psu, 2)
nested <- svydesign(~psu, strata = ~stratum, weights = ~weight, nest = TRUE, data = rows)
halves <- svydesign(~half, strata = ~stratum, weights = ~weight, nest = TRUE, data = rows)
unnested <- svydesign(~unit, weights = ~weight, data = rows)
unclustered <- svydesign(~1, weights = ~weight, data = rows)

cells <- data.frame(
  band = levels(rows$band), born = rep(c("US", "abroad"), each = 3),
  Freq = c(50, 110, 60, 5, 40, 15) * 1e6
)
margins <- list(aggregate(Freq ~ band, cells, sum), aggregate(Freq ~ born, cells, sum))
write.csv(cells, file.path(arguments[2], "cells.csv"), row.names = FALSE)
write.csv(rows, file.path(arguments[2], "survey.csv"), row.names = FALSE)

show <- function(name, design) {
  mean <- svymean(~y, design)
  cat(name, format(c(coef(mean), SE(mean)), digits = 12), sep = ",", fill = TRUE)
}
raked <- function(design) {
  rake(design, list(~band, ~born), margins, control = list(maxit = 100, epsilon = 1e-9))
}
calibrated <- function(design) {
  terms <- model.matrix(~band + born, transform(cells, band = factor(band, levels(rows$band))))
  calibrate(design, ~band + born, colSums(terms * cells$Freq), calfun = "raking", epsilon = 1e-10)
}
set.seed(0)
replicated <- list(
  JK1 = as.svrepdesign(unnested, "JK1"), JKn = as.svrepdesign(nested, "JKn"),
  BRR = as.svrepdesign(halves, "BRR"), Fay = as.svrepdesign(halves, "Fay", fay.rho = 0.3),
  subbootstrap = as.svrepdesign(nested, "subbootstrap", replicates = 60),
  bootstrap = as.svrepdesign(nested, "bootstrap", replicates = 60)
)
cat("case,estimate,error\n")
for (name in names(replicated)) {
  table <- cbind(rows, rep = weights(replicated[[name]], "analysis"))
  write.csv(table, file.path(arguments[2], paste0(name, ".csv")), row.names = FALSE)
  show(name, replicated[[name]])
}
for (name in c("nested", "unclustered")) {
  show(paste(name, "cells"), postStratify(get(name), ~band + born, cells))
  show(paste(name, "margins by rake"), raked(get(name)))
  show(paste(name, "margins by calibrate"), calibrated(get(name)))
}
show("JKn cells", postStratify(replicated$JKn, ~band + born, cells))
show("JKn margins by rake", raked(replicated$JKn))
model <- svyglm(y ~ age + I(born == "abroad"), nested, family = quasibinomial())
for (k in 2:3) cat(c("", "age", "born")[k], coef(model)[k], SE(model)[k], sep = ",", fill = TRUE)
