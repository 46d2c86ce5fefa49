# The package gives what the program gives.

if (!nzchar(Sys.which("mfgmix"))) exit_file("needs the mfgmix program on the PATH")

quick <- function(...) suppressWarnings(mfgmix(..., effort = 0.005))

# Runs the program on a CSV, as a user of the shell would, and returns the path of its output.
shell <- function(command, data, ...) {
  files <- tempfile(fileext = c(".csv", ".h5"))
  if (is.data.frame(data)) write.csv(data, files[1], row.names = FALSE) else files[1] <- data
  processx::run("mfgmix", c(command, "-i", files[1], "-o", files[2], ...))
  files[2]
}

# Four noisy copies of a class that depends on age and region, and moves an income.
set.seed(1)
n <- 300
study <- data.frame(age = round(runif(n, 20, 70)), region = factor(sample(3, n, TRUE) * 10))
second <- runif(n) < plogis(study$age / 15 - 4)
for (item in c("A", "B", "C", "D")) {
  study[[item]] <- factor(xor(second, runif(n) < 0.12), labels = c("no", "yes"))
}
study$income <- rnorm(n, 3 * second)
study$A[3] <- NA
study$age[7] <- NA

fit <- quick(cbind(A, B, C, D) ~ age + region, study, nclass = 1:2, ranks = 2)
same <- read_mfgmix(shell(
  "fit", study, "--columns", "A:D", "--covariates", "age,region", "--factors", "region",
  "-k", "1:2", "--effort", "0.005"
))
expect_identical(fit[c("shares", "probs", "coefficients")], same[c("shares", "probs", "coefficients")])
expect_equal(fit$statistics$ranks, 2)
expect_equal(rownames(coef(fit)), c("intercept", "age", "region=20", "region=30"))
expect_equal(BIC(fit), -2 * fit$statistics$log_likelihood + 12 * log(n - 1))
expect_equal(sort(unique(fit$class)), 1:2)
expect_equal(which(is.na(predict(fit))), 7L)

# Bayes' rule by hand, for a row that lacks its first answer.
row <- study[3, ]
terms <- c(1, row$age, row$region == 20, row$region == 30)
prior <- c(1, exp(sum(terms * coef(fit)))) / (1 + exp(sum(terms * coef(fit))))
joint <- prior * with(fit$probs, B[, row$B] * C[, row$C] * D[, row$D])
expect_equivalent(predict(fit, row, "prior")[1, ], prior)
expect_equivalent(predict(fit, row, "posterior")[1, ], joint / sum(joint), tolerance = 1e-7)
expect_equivalent(fit$posterior[3, ], joint / sum(joint), tolerance = 1e-7)
expect_equal(predict(same, study[1:6, ]), fit$class[1:6])

ratios <- summary(fit)$odds_ratios
expect_equivalent(log(ratios$upper), confint(fit)[, 2])
expect_equal(log(ratios$upper[2]), coef(fit)[2] + 1.959964 * fit$coefficients_se[2])
expect_stdout(print(summary(fit)), "region=30")
expect_stdout(print(fit), "class 2")

grDevices::pdf(NULL)
expect_equivalent(plot(fit)["B", ], fit$probs$B[, "yes"])
expect_equivalent(rowSums(plot(fit, covariate = "region")), rep(1, 3))
expect_equivalent(plot(fit, "criteria")[2, "bic"], BIC(fit))
grDevices::dev.off()

one <- read_mfgmix(fit, nclass = 1)
expect_equivalent(one$probs$B[1, ], c(prop.table(table(study$B[-7]))))
expect_equal(BIC(one), fit$candidates$bic[1])

# Levels keep their order, text its spelling, and a last row without answers its place.
odd <- data.frame(
  level = factor(c("low", "high", "mid", "low", NA), c("low", "mid", "never", "high")),
  `a=b, c` = c("01", "1", "NA", "01", NA), check.names = FALSE
)
found <- quick(. ~ 1, odd, nclass = 1)
expect_equal(found$probs$level[1, ], c(low = 0.5, mid = 0.25, high = 0.25))
expect_equal(found$probs[["a=b, c"]][1, c("01", "1", "NA")], c("01" = 0.5, "1" = 0.25, "NA" = 0.25))
expect_equal(found$class, c(1L, 1L, 1L, 1L, NA))

# An interaction is a product of columns, and a weight of 2 a repeated row.
study$w <- rep(1:2, n / 2)
crossed <- quick(cbind(A, B, C, D) ~ age * income, study, weights = w, weight_kind = "frequency")
long <- transform(study, both = age * income)[rep(seq_len(n), study$w), ]
spelled <- quick(cbind(A, B, C, D) ~ age + income + both, long)
expect_equivalent(coef(crossed), coef(spelled), tolerance = 1e-3)
expect_equal(nobs(crossed), 1.5 * n - 1)

grouped <- quick(cbind(A, B, C, D) ~ 1, study, groups = region, cluster = rep(1:60, 5))
expect_equal(grouped$statistics[c("invariance_df", "n_clusters")], list(invariance_df = 16, n_clusters = 60))
expect_equivalent(predict(grouped, data.frame(region = 1:3 * 10), "prior"), grouped$group_shares)
expect_equal(predict(grouped, study), grouped$class)

plain <- quick(cbind(A, B, C, D) ~ 1, study)
outcomes <- relate(plain, study, outcomes = ~income)
model <- write_mfgmix(plain, tempfile(fileext = ".h5"))
expect_equal(outcomes$means, read_relation(shell("relate", study, "-m", model, "--outcomes", "income"))$means)
expect_true(max(abs(sort(coef(outcomes)) - c(0, 3))) < 0.3)
expect_stdout(print(suppressWarnings(relate(plain, study, "age", method = "two-step"))), "odds_ratio")

if (requireNamespace("Matrix", quietly = TRUE)) {
  counts <- matrix(rpois(200, 1:4), 40, byrow = TRUE, dimnames = list(NULL, letters[1:5]))
  cells <- Matrix::Matrix(counts, sparse = TRUE)
  topics <- quick(cells ~ 1, nclass = 1, weights = 1:40, family = "multinomial")
  expect_equal(topics$probs[1, ], prop.table(colSums(counts * 1:40)))
}

expect_warning(mfgmix(cbind(A, B, C, D) ~ 1, study, max_iterations = 2, starts = 1), "`max_iterations`")
expect_error(quick(cbind(A, B, income) ~ 1, study), "^data: column 'income'")
expect_error(quick(cbind(A, B) ~ 1, study, epsilon = -1), "^`epsilon`: '-1'")
expect_error(quick(cbind(A, B) ~ 1, study, nclass = c(2, 4)), "range")
expect_equal(list.files(tempdir(), "^mfgmix-"), character())

# The figure is poLCA's.
election <- file.path(Sys.getenv("MFGMIX_DATA_DIR"), "tables", "election.csv")
if (!file.exists(election)) exit_file("election needs the real data; set MFGMIX_DATA_DIR")
voters <- read.csv(election, na.strings = "", stringsAsFactors = TRUE)[c(1:12, 17)]
fit <- suppressWarnings(mfgmix(. ~ PARTY, voters, nclass = 3, effort = 0.05))
same <- read_mfgmix(shell(
  "fit", election, "--columns", "MORALG:INTELB", "--covariates", "PARTY", "-k", "3",
  "--effort", "0.05"
))
expect_identical(fit[c("shares", "probs", "coefficients")], same[c("shares", "probs", "coefficients")])
expect_identical(logLik(fit), logLik(same))
expect_true(abs(logLik(fit) + 20609.2728) < 1e-3)
