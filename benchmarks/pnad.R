# Trussell's West q(x) by state in R survey. Usage: Rscript pnad.R WOMEN.csv TRUSSELL.csv OUT.csv
# Prints the seconds from the data frame to the estimates.
suppressMessages(library(survey))
paths <- commandArgs(TRUE)
women <- read.csv(paths[1])
west <- subset(read.csv(paths[2]), family == "West")

start <- Sys.time()
for (i in 1:7) {
  inside <- as.numeric(women$age %/% 5 == i + 2)
  women[paste0(c("M", "P", "D"), i)] <- list(inside, inside * women$born, inside * women$dead)
}
totals <- reformulate(paste0(rep(c("M", "P", "D"), each = 7), 1:7))
formulas <- lapply(sprintf(
  "(%f + %f * (P1/M1)/(P2/M2) + %f * (P2/M2)/(P3/M3)) * D%d/P%d",
  west$k_a, west$k_b, west$k_c, 1:7, 1:7
), str2lang)
names(formulas) <- paste0("q", west$x)
design <- svydesign(~psu, strata = ~stratum, weights = ~weight, data = women, nest = TRUE)
table <- do.call(rbind, lapply(sort(unique(women$uf)), function(state) {
  q <- svycontrast(svytotal(totals, subset(design, uf == state)), formulas)
  data.frame(uf = state, estimate = coef(q), se = SE(q))
}))
cat(as.numeric(Sys.time() - start, units = "secs"))
write.csv(table, paths[3], row.names = FALSE)
