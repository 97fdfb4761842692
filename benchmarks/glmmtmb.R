# Time glmmTMB at its defaults, and print a CSV of what it finds.
# Arguments: a CSV file of rows, a formula, the family, and the seconds that make a fit long.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(glmmTMB))
invisible(Sys.setlocale("LC_COLLATE", "C")) # Python's order, so that baselines are the same
C <- factor

rows <- read.csv(arguments[1], stringsAsFactors = TRUE)
model <- as.formula(arguments[2])
family <- switch(arguments[3], logit = binomial, poisson = poisson, negbin = nbinom2)

# A first call also loads code, which a long one does not notice.
for (attempt in 1:2) {
  seconds <- system.time(fit <- glmmTMB(model, rows, family))[["elapsed"]]
  if (seconds > as.numeric(arguments[4])) break
}

part <- function(variable, values) {
  data.frame(variable = variable, label = names(values), value = unname(values))
}
about <- c(
  seconds = seconds,
  threads = glmmTMBControl()$parallel[[1]],
  converged = fit$fit$convergence == 0 && fit$sdr$pdHess
)
scales <- lapply(VarCorr(fit)$cond, attr, "stddev")
parts <- c(
  list(part("about", about), part("beta", fixef(fit)$cond)),
  Map(part, paste0("sd_", names(scales)), scales),
  if (arguments[3] == "negbin") list(part("r", c(r = sigma(fit))))
)
write.csv(do.call(rbind, parts), row.names = FALSE)
