# Latent transitions.

if (!nzchar(Sys.which("mfgmix"))) exit_file("needs the mfgmix program on the PATH")

quick <- function(...) suppressWarnings(mfgmix(..., effort = 0.005))

# The classes are so far apart that the estimates are those of the known classes.
set.seed(1)
male <- rep(0:1, 100)
class <- matrix(1 + (runif(200) < 0.3), 200, 3)
for (t in 2:3) {
  class[, t] <- ifelse(runif(200) < c(0.4, 0.15)[class[, t - 1]], 3 - class[, t - 1], class[, t - 1])
}
times <- c("pre", "mid", "end")
panel <- data.frame(id = c(row(class)), wave = ordered(times[col(class)], times), male = male)
panel$y <- rnorm(600, 30 * class)
order <- sample(600)
panel <- panel[order, ]
moves <- function(steps, people = TRUE) unclass(table(class[people, steps], class[people, steps + 1]))
same <- function(current, target) expect_equivalent(current, target, tolerance = 1e-4)

fit <- quick(y ~ 1, panel, 1:2, waves = c("id", "wave"), continuous = "y")
expect_equal(rownames(fit$wave_shares), times)
same(fit$transitions, prop.table(moves(1:2), 1))
same(fit$transitions_se[1, 2], sqrt(prod(moves(1:2)[1, ]) / sum(moves(1:2)[1, ])^3))
expect_equal(fit$path, class[order])
expect_equal(predict(fit, panel[600:1, ], "path"), rev(class[order]))
expect_equal(BIC(fit), -2 * c(logLik(fit)) + 6 * log(200))
expect_stdout(print(summary(fit)), "N = 200 people")
same(read_mfgmix(fit, 1)$wave_shares, matrix(1, 3))

# Another candidate has its shares from its matrices.
panel$day <- as.Date("2020-12-30") + as.integer(panel$wave)
sweep <- quick(y ~ 1, panel, 1:3, waves = ~ id + day, transitions = "wave", continuous = "y")
stepped <- read_mfgmix(sweep, 2)
expect_equal(stepped$waves, c("2020-12-31", "2021-01-01", "2021-01-02"))
same(stepped$transitions[, , 2], prop.table(moves(2), 1))
grDevices::pdf(NULL)
same(plot(stepped, "flows")[, 2], colMeans(class == 2))
grDevices::dev.off()

regression <- quick(y ~ male, panel, waves = ~ id + wave, transitions = "wave", continuous = "y")
found <- subset(regression$transition_coefficients, to_wave == "end" & from == 1 & term == "male")
counts <- rbind(moves(2, male == 0)[1, ], moves(2, male == 1)[1, ])
same(found$odds_ratio, counts[1, 1] * counts[2, 2] / counts[1, 2] / counts[2, 1])
same(found$se, sqrt(sum(1 / counts)))
expect_stdout(print(summary(regression)), "against staying")

expect_error(quick(y ~ 1, panel, waves = "id"), "two columns")
panel$wave <- factor(as.character(panel$wave))
expect_error(quick(y ~ 1, panel, waves = ~ id + wave, continuous = "y"), "no known order")

# Another candidate of a sweep with covariates has no coefficients until it is selected.
sweep <- quick(y ~ male, panel, 2:3, waves = c("id", "day"), continuous = "y")
other <- read_mfgmix(sweep, 3)
expect_error(predict(other, panel, "prior"), "select\\(\\) computes them")
expect_false(any(grepl("infinity", c(sweep$withheld, sweep$warnings))))
expect_error(residuals(sweep), "with waves")
