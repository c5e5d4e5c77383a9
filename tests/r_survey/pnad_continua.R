# The expected values of test_pnad_continua_against_r.
# Usage: Rscript pnad_continua.R pnadc_exampledata.txt pnadc_input_example.txt
# Both files come with the CRAN package PNADcIBGE.
suppressMessages(library(survey))
options(survey.lonely.psu = "remove")
files <- commandArgs(TRUE)
records <- readLines(files[1])
layout <- iconv(readLines(files[2]), "latin1", "UTF-8")

field <- function(name) {
  pattern <- sprintf("^@(\\d+)\\s+%s\\s+\\$?(\\d+)\\..*", name)
  line <- grep(pattern, layout, value = TRUE)
  start <- as.integer(sub(pattern, "\\1", line))
  width <- as.integer(sub(pattern, "\\2", line))
  suppressWarnings(as.numeric(substr(records, start, start + width - 1)))
}
names <- c("UPA", "Estrato", "V1027", "V1029", "posest", "V2007", "V2009", "VD4020")
data <- as.data.frame(sapply(names, field))
data$woman <- as.numeric(data$V2007 == 2)

design <- svydesign(~UPA, strata = ~Estrato, weights = ~V1027, data = data, nest = TRUE)
design <- postStratify(design, ~posest, unique(data.frame(posest = data$posest, Freq = data$V1029)))
for (result in list(
  svytotal(~ woman + V2009, design),
  svytotal(~VD4020, design, na.rm = TRUE),
  svyby(~VD4020, ~V2007, design, svymean, na.rm = TRUE)
)) {
  cat(sprintf("[%.15g, %.15g],\n", coef(result), SE(result)), sep = "")
}
