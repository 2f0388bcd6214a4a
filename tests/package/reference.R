# Recomputes the expected values of test_r_values.py. Usage: Rscript reference.R DATA_FOLDER
suppressMessages({ library(pROC); library(nlme) })
options(digits = 10)
data <- function(name) read.csv(file.path(commandArgs(TRUE)[1], name))
curve <- function(outcome, risk) roc(outcome, risk, direction = "<", quiet = TRUE)
measures <- function(r) c(auc = r$auc, se = sqrt(var(r)), ks = max(r$sensitivities + r$specificities - 1))
mixed <- function(f) integrate(function(y) dnorm(y) * f(y), -9, 9, rel.tol = 1e-12)$value
given <- function(pd, rho, y) pnorm((qnorm(pd) - sqrt(rho) * y) / sqrt(1 - rho))

sp <- data("sp_backtest.csv")
year <- sp[sp$period == 2000, ]
for (x in list(year, aggregate(cbind(obligors, defaults) ~ pd, sp, sum))) {
  sizes <- c(x$defaults, x$obligors - x$defaults)
  print(measures(curve(rep(rep(1:0, each = nrow(x)), sizes), rep(c(x$pd, x$pd), sizes))))
  print(with(x, sum((defaults - obligors * pd)^2 / (obligors * pd * (1 - pd)))))
}
print(t(mapply(function(n, d, pd) c(
  pbinom(d - 1, n, pd, FALSE), pbeta(pd, d + 0.5, n - d + 0.5),
  mixed(function(y) pbinom(d - 1, n, given(pd, 0.12, y), FALSE))
), year$obligors, year$defaults, year$pd)))

loans <- data("lending_club.csv")
rating <- curve(loans$Class == "bad", as.integer(factor(loans$sub_grade)))
challenger <- curve(loans$Class == "bad", loans$all_util)
print(c(measures(rating), challenger$auc, roc.test(rating, challenger)$statistic))

for (case in list(list(c(3, 3, 1), 0, 0.9), list(c(0, 0, 0), 0.12, 0.9), list(c(3, 3, 1), 0.12, 0.99))) {
  print(100 * mapply(function(n, d) uniroot(function(pd) {
    mixed(function(y) pbinom(d, n, given(pd, case[[2]], y))) - 1 + case[[3]]
  }, c(1e-6, 0.5), tol = 1e-13)$root, c(800, 700, 300), case[[1]]))
}

panel <- transform(data("agency_panel_2015.csv"), y = qnorm(pd), cell = paste(sector, rater))
by_rater <- varIdent(form = ~ 1 | rater)
for (model in list(list(y ~ 0 + rater, NULL), list(y ~ 0 + rater, by_rater), list(y ~ 0 + cell, by_rater))) {
  fit <- lme(model[[1]], panel, ~ 1 | obligor, weights = model[[2]], method = "ML")
  print(c(logLik(fit), attr(logLik(fit), "df"), sqrt(getVarCov(fit)[1])))
}

history <- data("sp_1981_2000.csv")
y <- seq(-7, 7, 0.01)
loss <- function(x) -sum(sapply(split(history, history$period), function(t) {
  pds <- pnorm(x[match(t$grade, unique(history$grade))])
  logs <- sapply(1:5, function(g) dbinom(t$defaults[g], t$obligors[g], given(pds[g], x[6]^2, y), TRUE))
  log(sum(dnorm(y) * exp(rowSums(logs))))
}))
print(nlminb(c(-3.3, -2.8, -2.3, -1.6, -0.8, 0.2), loss, upper = c(rep(0, 5), 0.9))$par[6]^2)
