# Recomputes the expected values of test_lifetime.py. Usage: Rscript lifetime.R DATA_FOLDER
suppressMessages({ library(survival); library(msm) })
options(digits = 10)
grades <- c("AAA", "AA+", "A+", "BBB+", "BB+", "B+", "CCC+")
until <- as.Date("2005-12-31")
x <- read.csv(file.path(commandArgs(TRUE)[1], "rating_events.csv"))
x <- transform(x, id = CustomerId, day = as.Date(Date, "%d-%m-%Y"), state = match(Rating, c(grades, "D"), 0))
x <- x[x$day <= until, ]
x <- x[order(x$id, x$day, -x$state), ]
x <- x[!duplicated(x[c("id", "day")]), ]
before <- function(v, none) ave(v, x$id, FUN = function(own) c(none, head(own, -1)))
after <- function(v, none) ave(v, x$id, FUN = function(own) c(own[-1], none))
x <- x[x$state != before(x$state, -1), ]
x <- transform(x, start = as.numeric(day), stop = after(as.numeric(day), as.numeric(until)),
  to = after(state, 0), down = before(state, 0) > 0 & before(state, 0) < state)
s <- x[x$state %in% 1:7 & x$stop > x$start, ]

# Each spell is a subject that is watched throughout. One that ends without a move keeps its state.
panel <- data.frame(id = rep(seq_len(nrow(s)), each = 2), t = c(rbind(0, (s$stop - s$start) / 365.25)),
  state = c(rbind(s$state, ifelse(s$to == 0, s$state, s$to))))
seen <- unclass(table(factor(s$state, 1:8), factor(s$to, 1:8))) > 0
fit <- msm(state ~ t, id, panel, qmatrix = 0.05 * seen, exacttimes = TRUE, hessian = FALSE,
  control = list(fnscale = 100, reltol = 1e-15, maxit = 5000))
print(sapply(c(1, 5), function(t) unclass(pmatrix.msm(fit, t))[1:7, 8]))

starts <- as.numeric(as.Date(paste0(1998:2006, "-12-31")))
ends <- s[s$to %in% c(0, 8), ]
entries <- do.call(rbind, lapply(1:7, function(k) {
  own <- s[s$start <= starts[k] & s$stop > starts[k], ]
  later <- ends[ends$stop > starts[k], ]
  end <- later[match(own$id, later$id), ]
  data.frame(id = own$id, state = own$state, bad = end$to == 8,
    years = approx(starts, seq_along(starts), end$stop)$y - k)
}))
for (g in 5:7) print(with(
  summary(survfit(Surv(years, bad) ~ 1, entries[entries$state == g, ], cluster = id), times = c(1, 3, 5)),
  cbind(rate = 1 - surv, std.err)))

falls <- unique(s[s$to > s$state, c("state", "stop")])
strata <- mapply(function(grade, now) with(s[s$state == grade & s$start < now & s$stop >= now, ],
  table(factor(down, c(TRUE, FALSE)), factor(stop == now & to > state, c(TRUE, FALSE)))
), falls$state, falls$stop, SIMPLIFY = "array")
print(mantelhaen.test(1.0 * strata[, , apply(strata, 3, sum) > 1], alternative = "greater", correct = FALSE)$p.value)
