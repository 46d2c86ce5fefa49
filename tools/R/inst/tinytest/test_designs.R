# The package keeps a survey's design, and shows no number that the program withheld.

if (!nzchar(Sys.which("mfgmix"))) exit_file("needs the mfgmix program on the PATH")

quick <- function(...) suppressWarnings(mfgmix(..., effort = 0.005))

# Four strata of five clusters. No villager is in the smaller class.
set.seed(1)
n <- 400
people <- data.frame(
  x = round(rnorm(n), 2), site = ifelse(1:n %% 19 < 2, "village", "city"),
  w = round(runif(n, 0.5, 2), 2), stratum = rep(1:4, each = 100), psu = 1:5
)
city <- people$site == "city"
second <- runif(n) < plogis(people$x - 0.5) & city
for (item in paste0("q", 1:6)) people[[item]] <- 1 + xor(second, runif(n) < 0.1 & city)
items <- cbind(q1, q2, q3, q4, q5, q6) ~ 1

named <- quick(items, people, weights = w, cluster = psu, strata = stratum, weight_kind = "sampling")
valued <- quick(
  items, people,
  weights = people$w, cluster = people$psu, strata = people$stratum, weight_kind = "sampling"
)
files <- tempfile(fileext = c(".csv", ".h5", ".h5"))
write.csv(people, files[1], row.names = FALSE)
processx::run("mfgmix", c(
  "relate", "-i", files[1], "-m", write_mfgmix(named, files[2]), "-o", files[3], "--covariates", "x",
  "--weights", "w", "--cluster", "psu", "--strata", "stratum"
))
expected <- read_relation(files[3])$coefficients_se
expect_equal(relate(named, people[n:1, ], ~x)$coefficients_se, expected, tolerance = 1e-6)
expect_equal(relate(valued, people, ~x)$coefficients_se, expected)
expect_error(relate(valued, people[n:1, ], ~x), "with `weights`, `cluster`, `strata`, which cannot")

for (both in list(~ stratum + psu, c("stratum", "psu"), people[c("stratum", "psu")])) {
  expect_equal(quick(items, people, cluster = both)$statistics$n_clusters, 20)
}

binned <- relate(named, people, outcomes = ~x, method = "binned")
expect_equivalent(confint(binned)[, 2], c(binned$means + qt(0.975, 16) * binned$means_se))
expect_stdout(print(binned), "method binned\n")

fit <- quick(update(items, ~ site + x), people, cluster = psu, strata = stratum)
ratios <- summary(fit)$odds_ratios
expect_equal(is.na(ratios$coefficient), c(FALSE, TRUE, FALSE))
expect_equal(ratios$p, 2 * pt(-abs(ratios$coefficient / ratios$se), 16))
expect_equal(log(ratios$upper), ratios$coefficient + qt(0.975, 16) * ratios$se)
expect_equal(fit$wald$df2[2], 16)
expect_stdout(print(summary(fit)), "Withheld: separation")
prior <- predict(fit, data.frame(site = c("city", "village", NA), x = 0), "prior")
expect_equivalent(prior[, 2], c(plogis(coef(fit)[1]), 0, fit$shares[2]), tolerance = 1e-4)
grDevices::pdf(NULL)
expect_equivalent(plot(fit, covariate = "x")[1, 2], plogis(coef(fit)[1] + coef(fit)[3] * min(people$x)))

unstated <- quick(items, people, weights = w)
expect_stdout(print(summary(unstated)), "Withheld: there are estimates")
expect_false(any(grepl("(NaN)", capture.output(summary(unstated)), fixed = TRUE)))
expect_silent(plot(unstated))
grDevices::dev.off()

empty <- people[c(1:n, NA), ]
fit <- quick(items, empty)
expect_equal(c(nobs(fit), fit$class[n + 1], suppressWarnings(predict(fit, empty))[n + 1]), c(n, NA, NA))

people[seq(1, n, 9), c("q1", "q2", "q3")] <- 7
expect_error(quick(items, people), '`as_is = TRUE`.*`also_missing = "q1:q3=7"`')
expect_equal(colnames(quick(items, people, also_missing = "q1:q3=7")$probs$q1), c("1", "2"))
expect_equal(colnames(quick(items, people, as_is = TRUE)$probs$q1), c("1", "2", "7"))
