# From a fit to a paper: R's kinds of column, named classes, terms, and the usual generics.

if (!nzchar(Sys.which("mfgmix"))) exit_file("needs the mfgmix program on the PATH")

quick <- function(...) suppressWarnings(mfgmix(..., effort = 0.005, verbose = FALSE))

# The items tell the classes apart perfectly, so the regression is a plain logit of the known class.
set.seed(3)
n <- 400
people <- data.frame(age = sample(18:80, n, TRUE), region = sample(3, n, TRUE) + 0)
people$known <- runif(n) < plogis(0.6 - (people$age - 49)^2 / 250)
for (item in paste0("q", 1:6)) people[[item]] <- 1 + people$known
people$y <- rnorm(n, people$known + people$age / 20)
items <- function(right) update(cbind(q1, q2, q3, q4, q5, q6) ~ 1, right)

fit <- quick(items(~ age + I(age^2)), people)
logit <- glm(known ~ age + I(age^2), binomial, people)
expect_equivalent(vcov(fit), vcov(logit), tolerance = 1e-3)
wald <- drop(coef(logit)[-1] %*% solve(vcov(logit)[-1, -1], coef(logit)[-1]))
expect_equal(anova(fit)["age (all terms)", "Chisq"], wald, tolerance = 1e-3)
grDevices::pdf(NULL)
curve <- plot(fit, covariate = "age")
expected <- predict(logit, data.frame(age = c(18, 49, 80)), se.fit = TRUE)
expect_equivalent(curve[c(1, 31, 61), 2], plogis(expected$fit), tolerance = 1e-4)
design <- mfgmix:::along_variable(fit, "age")$design
band <- mfgmix:::band_of(fit, design, curve, 2)[c(1, 31, 61), 1]
expect_equivalent(band, plogis(expected$fit - qnorm(0.975) * expected$se.fit), tolerance = 1e-3)
expect_equal(rownames(anova(quick(items(~ poly(age, 2)), people))), "poly(age, 2)")

sweep <- quick(items(~1), people, nclass = 1:2)
expect_equivalent(vcov(sweep), cbind(1 / sum(people$known) + 1 / sum(!people$known)), tolerance = 1e-4)
named <- select(sweep, people, order = 2:1, names = c("R&D <none>", "=1+1"))
expect_equal(unname(named$shares), rev(unname(sweep$shares)))
expect_equal(predict(named, people) == "R&D <none>", people$known)
expect_equal(colnames(transform(named, people[1:2, ])), named$class_names)
expect_equal(as.character(tidy(named)$class[1:2]), named$class_names)
expect_equal(glance(named)$BIC, BIC(sweep))
expect_equal(nrow(residuals(named)), 15)
expect_equal(select(sweep, people, 1)$nclass, 1)
expect_error(select(sweep, people, order = 0:1), "`order`: '0' is not one")

adjusted <- relate(named, people, ~age, ~y, standard_errors = "sandwich")
ancova <- coef(lm(y ~ 0 + factor(!known) + I(age - mean(age)), people))
expect_equivalent(c(adjusted$means, adjusted$adjustments$slope), ancova, tolerance = 1e-6)
expect_equivalent(sqrt(diag(vcov(adjusted))), as.vector(adjusted$means_se))
resampled <- suppressWarnings(bootstrap(sweep, people, 40))
change <- resampled$shares_se / sweep$shares_se
expect_true(all(change != 1 & abs(change - 1) < 0.4))

folder <- tempfile()
write_tables(sweep, folder)
expect_equal(read.csv(file.path(folder, "classes.csv"))$Class, 1:2)
write_tables(named, folder, relations = adjusted, overwrite = TRUE)
expect_equal(readLines(file.path(folder, "outcomes_1.csv"))[1], "Outcome,R&D <none>,'=1+1,p")

# haven's classes, made by hand.
spss <- function(x, ...) structure(x, ..., class = c("haven_labelled_spss", "haven_labelled", "double"))
survey <- people
survey$q1 <- spss(replace(people$q1, 1:9, 9), labels = c(Yes = 1, No = 2), na_range = 8:9, label = "First")
survey$q2 <- spss(replace(c("a", "b")[people$q2], 1:9, "dk"), na_values = "dk")
survey$region <- spss(people$region, labels = c(North = 1, South = 2, West = 3))
survey$day <- as.Date("1960-01-01") + replace(people$age, 400, NA)
expect_warning(fit <- mfgmix(items(~ region + day), survey, effort = 0.005), "1 row without a value")
expect_equal(lapply(fit$probs[1:2], colnames), list(q1 = c("Yes", "No"), q2 = c("a", "b")))
expect_equal(fit$item_labels[1], "First")
logit <- glm(known ~ factor(region) + age, binomial, people[-400, ])
expect_equivalent(coef(fit), cbind(coef(logit)), tolerance = 1e-4)
filled <- suppressMessages(impute(fit, survey, m = 2))
expect_equal(as.vector(unclass(filled[[2]]$q1)), people$q1)
expect_equal(attr(filled[[2]]$q1, "labels"), c(Yes = 1, No = 2))

people$q1 <- c("Never", "Always", "Sometimes")[people$region]
drawn <- plot(quick(items(~1), transform(people, q1 = factor(q1))))
expect_equal(rownames(drawn)[1:3], paste("q1 =", c("Always", "Never", "Sometimes")))

if (requireNamespace("bit64", quietly = TRUE)) {
  people$q1 <- bit64::as.integer64(c(-1, 1, 2)[people$region])
  expect_equal(colnames(quick(items(~1), people)$probs$q1), c("-1", "1", "2"))
}
