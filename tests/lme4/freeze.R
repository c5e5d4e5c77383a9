# Writes simulated areas and lme4's fit of them. Run from this folder: Rscript freeze.R
set.seed(1)
areas <- data.frame(area = 1:120, region = rep(c("a", "b", "c"), 40), poverty = round(runif(120), 3))
areas$births <- round(rlnorm(120, 5, 1)) + 5
logit <- -3.6 + areas$poverty + 0.3 * (areas$region == "b") + rnorm(120, 0, 0.35)
areas$deaths <- rbinom(120, areas$births, plogis(logit))
write.csv(areas, "areas.csv", row.names = FALSE, quote = FALSE)

fit <- lme4::glmer(
  cbind(deaths, births - deaths) ~ region + poverty + (1 | area), areas, binomial, nAGQ = 25,
  control = lme4::glmerControl("bobyqa", optCtrl = list(rhoend = 1e-10))
)
write.csv(
  data.frame(
    term = c(names(lme4::fixef(fit)), "sd"),
    estimate = c(lme4::fixef(fit), lme4::getME(fit, "theta")),
    se = c(sqrt(diag(as.matrix(vcov(fit)))), NA)
  ),
  "expected.csv", row.names = FALSE
)
