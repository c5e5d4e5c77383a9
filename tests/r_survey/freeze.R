# Writes a simulated, lopsided sample (women.csv) and R survey's answers for it (expected.csv).
# Run from this folder: Rscript freeze.R. The frozen files are from survey 4.1.1.
suppressMessages(library(survey))
set.seed(1999)
# Otherwise survey 4.1.1 leaves fully sampled strata out of replicate totals but not out of the
# total they are centred on, which inflates the jackknife's errors.
options(survey.drop.replicates = FALSE)

psus <- c(2, 3, 6, 9, 4, 1, 1)
clusters <- data.frame(stratum = rep(seq_along(psus), psus), psu = sequence(psus))
cluster <- rep(seq_len(nrow(clusters)), sample(8:75, nrow(clusters), TRUE))
women <- clusters[cluster, ]
n <- nrow(women)
women$weight <- round(exp(rnorm(nrow(clusters), 4, 0.6))[cluster] * runif(n, 0.5, 2), 4)
women$population <- c(5, 40, 7, 200, 4, 3, 12)[women$stratum]
women$region <- sample(c("a", "b", "c"), n, TRUE, c(0.5, 0.2, 0.3))
women$region[women$region == "c" & (women$stratum %in% c(1, 6) | women$psu == 3)] <- "b"
women$age <- sample(13:52, n, TRUE)
women$born <- rpois(n, pmax(women$age - 11, 0) / 7)
women$dead <- rbinom(n, women$born, runif(nrow(clusters), 0.05, 0.4)[cluster])
women$cell <- sample(1:4, n, TRUE, c(0.1, 0.2, 0.3, 0.4))
women$urban <- rbinom(n, 1, 0.7)
women$rooms <- sample(1:6, n, TRUE)
for (r in 1:8) women[[paste0("rep", r)]] <- round(women$weight * runif(26, 0.3, 1.7)[cluster], 4)
for (name in c("age", "born", "dead")) women[sample(n, 20), name] <- NA
women <- women[sample(n), ]
write.csv(women, "women.csv", row.names = FALSE, quote = FALSE)

# The 21 totals' variables are zero outside ages 15-49 and where an answer is missing.
women$answered <- !is.na(women$born) & !is.na(women$dead)
women$used <- women$answered & women$age %in% 15:49
for (i in 1:7) {
  inside <- women$used & women$age %/% 5 == i + 2
  women[[paste0("M", i)]] <- as.numeric(inside)
  women[[paste0("P", i)]] <- ifelse(inside, women$born, 0)
  women[[paste0("D", i)]] <- ifelse(inside, women$dead, 0)
}
totals <- paste0(rep(c("M", "P", "D"), each = 7), 1:7)
west <- cbind( # Manual X, table 47
  c(1.1415, 1.2563, 1.1851, 1.1720, 1.1865, 1.1746, 1.1639),
  c(-2.7070, -0.5381, 0.0633, 0.2341, 0.3080, 0.3314, 0.3190),
  c(0.7663, -0.2637, -0.4177, -0.4272, -0.4452, -0.4537, -0.4435)
)
trussell <- lapply(1:7, function(i) {
  str2lang(sprintf(
    "(%f + %f * (P1/M1)/(P2/M2) + %f * (P2/M2)/(P3/M3)) * D%d/P%d",
    west[i, 1], west[i, 2], west[i, 3], i, i
  ))
})
names(trussell) <- paste0("q", 1:7)

rows <- list()
keep <- function(case, statistic, domain, estimate, se) {
  rows[[length(rows) + 1]] <<- data.frame(
    case, statistic, domain, estimate = sprintf("%.17g", estimate), se = sprintf("%.17g", se)
  )
}
freeze <- function(case, design, with_totals = TRUE) {
  for (domain in c("a", "b", "c", "Total")) {
    inside <- domain == "Total" | design$variables$region == domain
    part <- design[inside & design$variables$used, ]
    q <- if (inherits(design, "svyrep.design")) {
      withReplicates(part, function(w, data) {
        sapply(trussell, eval, as.list(colSums(w * data[totals])))
      })
    } else {
      svycontrast(svytotal(reformulate(totals), part), trussell)
    }
    keep(case, "trussell", domain, coef(q), SE(q))
    part <- design[inside & design$variables$answered, ]
    results <- list(ratio = svyratio(~dead, ~born, part, na.rm = TRUE))
    results$mean <- svymean(~ born + dead, part, na.rm = TRUE)
    if (with_totals) results$totals <- svytotal(~ born + dead, part, na.rm = TRUE)
    for (name in names(results)) keep(case, name, domain, coef(results[[name]]), SE(results[[name]]))
  }
}
sampled <- function(data, fpc = NULL) {
  svydesign(~psu, strata = ~stratum, weights = ~weight, fpc = fpc, data = data, nest = TRUE)
}

regular <- women[women$stratum <= 5, ]
plain <- sampled(regular)
finite <- sampled(regular, ~population)
freeze("plain", plain)
freeze("fpc", finite)
freeze("drop", plain)
freeze("unclustered", svydesign(~1, strata = ~stratum, weights = ~weight, data = regular))
freeze("unstratified", svydesign(~ interaction(stratum, psu), weights = ~weight, data = regular))

cells <- data.frame(cell = 1:4, Freq = c(9000, 15000, 30000, 31000))
urban <- data.frame(urban = 0:1, Freq = c(25000, 60000))
margins <- c(85000, 15000, 30000, 31000, 60000)
for (rule in c("remove", "certainty", "average", "adjust")) {
  options(survey.lonely.psu = rule)
  # Before 4.4, adjust centres on zero, which is the mean PSU only for ratios and their functions.
  freeze(rule, sampled(women), rule != "adjust")
  freeze(paste(rule, "fpc"), sampled(women, ~population), rule != "adjust")
  freeze(paste(rule, "post-stratified"), postStratify(sampled(women), ~cell, cells), rule != "adjust")
}
options(survey.lonely.psu = "fail")

adjusted <- function(prefix, design) {
  freeze(paste0(prefix, "post-stratified"), postStratify(design, ~cell, cells))
  linear <- calibrate(design, ~ factor(cell) + urban + rooms, c(margins, 290000), compress = FALSE)
  freeze(paste0(prefix, "calibrated"), linear)
  raked <- calibrate(design, ~ factor(cell) + urban, margins, calfun = "raking", epsilon = 1e-13, compress = FALSE)
  freeze(paste0(prefix, "raked"), raked)
}
adjusted("", plain)
control <- list(maxit = 200, epsilon = 1e-13)
freeze("rake()", rake(plain, list(~cell, ~urban), list(cells, urban), control))

jackknife <- as.svrepdesign(plain, type = "JKn", mse = TRUE)
freeze("jackknife", jackknife)
freeze("jackknife fpc", as.svrepdesign(finite, type = "JKn", mse = TRUE))
adjusted("jackknife ", jackknife)
freeze("jackknife rake()", rake(jackknife, list(~cell, ~urban), list(cells, urban), control))
supplied <- function(...) {
  suppressWarnings(svrepdesign(
    data = regular, weights = ~weight, repweights = "rep[1-8]", mse = TRUE, ...
  ))
}
freeze("supplied bootstrap", supplied(type = "bootstrap"))
freeze("supplied jackknife", supplied(type = "JK1", scale = 7 / 8))
freeze("supplied brr", supplied(type = "BRR"))
freeze("supplied fay", supplied(type = "Fay", rho = 0.3))
freeze("supplied scales", supplied(type = "other", scale = 1, rscales = (1:8) / 20))
freeze("supplied post-stratified", postStratify(supplied(type = "BRR"), ~cell, cells))

for (case in c("plain", "fpc", "jackknife")) {
  design <- list(plain = plain, fpc = finite, jackknife = jackknife)[[case]]
  by_region <- svyby(~rooms, ~region, design, svymean, covmat = TRUE)
  gap <- svycontrast(by_region, c(1, 0, -1))
  keep(case, "difference", "a - c", coef(gap), SE(gap))
}
stratified <- postStratify(plain, ~cell, cells)
sums <- svytotal(~ I(rooms * (region == "a")) + I(1 * (region == "a")) +
  I(rooms * (region == "c")) + I(1 * (region == "c")), stratified)
names(sums) <- colnames(attr(sums, "var")) <- rownames(attr(sums, "var")) <- c("ya", "na", "yc", "nc")
gap <- svycontrast(sums, quote(ya / na - yc / nc))
keep("post-stratified", "difference", "a - c", coef(gap), SE(gap))
rooms <- svymean(~rooms, plain, deff = "replace")
keep("plain", "deff", "Total", deff(rooms), degf(plain))
share <- svyciprop(~urban, plain, method = "beta")
keep("plain", "beta limits", "Total", confint(share)[1], confint(share)[2])
share <- svyciprop(~urban, plain, method = "xlogit")
keep("plain", "logit limits", "Total", confint(share)[1], confint(share)[2])
test <- regTermTest(svyglm(rooms ~ region, plain), ~region, df = Inf)
keep("plain", "wald", "Total", test$chisq, test$df)

write.csv(do.call(rbind, rows), "expected.csv", row.names = FALSE, quote = FALSE)
