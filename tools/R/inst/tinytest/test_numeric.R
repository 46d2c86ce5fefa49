# Continuous features, counts and joined items.

if (!nzchar(Sys.which("mfgmix"))) exit_file("needs the mfgmix program on the PATH")

quick <- function(...) suppressWarnings(mfgmix(..., effort = 0.005))

# The classes are so far apart that the estimates are those of the known classes.
set.seed(1)
class <- rep(c(1, 1, 2), 80)
people <- data.frame(
  visits = rpois(240, 4 * class - 3), x = rnorm(240, 30 * class, class), a = runif(240) < 0.35 * class,
  z = rnorm(240, -20 * class)
)
people$b <- xor(people$a, runif(240) < 0.2)
people$x[1:9] <- NA
known <- function(values) as.vector(tapply(values, class, mean, na.rm = TRUE))

fit <- quick(
  . ~ 1, people,
  continuous = c("x", "z"), counts = 1, variances = "varying", join = list(c("a", "b"))
)
expect_equivalent(fit$means, cbind(known(people$x), known(people$z)))
expect_equivalent(fit$variances[, "z"], known(people$z^2) - known(people$z)^2, tolerance = 1e-6)
expect_equivalent(fit$rates[, "visits"], known(people$visits))
expect_equal(names(fit$probs), c("a", "b"))
expect_equivalent(fit$joint_probs[["a+b"]][, "TRUE+FALSE"], known(people$a & !people$b), tolerance = 1e-6)
expect_stdout(print(summary(fit)), sprintf("visits +%.3f", known(people$visits)[1]))
expect_equivalent(relate(fit, transform(people, y = z), outcomes = ~y)$means[1, ], known(people$z))
expect_error(confint(fit), "no standard errors")

grDevices::pdf(NULL)
centred <- people$z - mean(people$z)
expect_equivalent(plot(fit)$means["z", ], known(centred) / sqrt(mean(centred^2)))

numbers <- quick(cbind(x, z) ~ 1, people, nclass = 1:2, continuous = "all")
stored <- read_mfgmix(write_mfgmix(numbers, tempfile()))
expect_equal(predict(stored, people), class)
expect_stdout(print(summary(stored)), "of 2 items")
expect_equivalent(read_mfgmix(numbers, 1)$means[1, ], colMeans(people[c("x", "z")], na.rm = TRUE))
expect_equal(dim(plot(stored)), c(2, 2))
grDevices::dev.off()

expect_error(quick(. ~ 1, people), 'continuous = c("x", "z")', fixed = TRUE)

# New rows are transformed as those of the fit were, or else refused.
second <- which(class == 2)
scaled <- quick(cbind(scale(x), scale(z)) ~ 1, people, continuous = "all")
expect_equal(colnames(scaled$means), c("scale(x)", "scale(z)"))
expect_equal(predict(scaled, people[second, ]), class[second])
split <- quick(cbind(high = z > median(z), factor(a), b) ~ 1, people)
expect_equal(predict(split, people), predict(split))
expect_error(predict(split, people[second, ]), "median\\(z\\) depends on all the rows")
centred <- quick(cbind(z, log(visits + 1)) ~ I(visits - mean(visits)), people, continuous = "all")
expect_error(predict(centred, people[second, ], "prior"), "mean\\(visits\\)\\) depends on all the rows")

tenths <- quick(cbind(x = x / 10, z) ~ 1, people, continuous = "all")
expect_error(impute(tenths, people), "'x' is computed")

# Each term has a test, but the columns of a polynomial have none.
people$age <- rnorm(240)
tests <- anova(quick(z ~ age * factor(b) + poly(visits, 2), people, continuous = "z"))
expect_true(all(c("age:factor(b)TRUE", "poly(visits, 2)") %in% rownames(tests)))
expect_false("poly(visits, 2)1" %in% rownames(tests))
