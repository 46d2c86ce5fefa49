# What needs no program.

local({
  before <- Sys.getenv("MFGMIX_PROGRAM")
  on.exit(Sys.setenv(MFGMIX_PROGRAM = before))
  Sys.setenv(MFGMIX_PROGRAM = tempfile())
  expect_error(mfgmix(cbind(vs, am) ~ 1, mtcars), "install")
})

released <- file.path(Sys.getenv("MFGMIX_FIXTURES"), "v1", c("result.h5", "data.h5"))
if (!file.exists(released[1])) exit_file("needs the project's tests/fixtures in MFGMIX_FIXTURES")
old <- read_mfgmix(released[1])
expect_equal(old$statistics$format_version, 1)
expect_equal(old$class, max.col(old$posterior))
expect_equal(BIC(old), old$statistics$bic)
expect_equivalent(vapply(old$probs, sum, 0), rep(old$nclass, length(old$items)))
expect_stdout(print(summary(old)), "N = 150")
expect_error(read_mfgmix(released[2]), "not an mfgmix result")
expect_error(read_mfgmix(released[1], nclass = 9), "no model with 9")

# This file stores a p-value of G-squared, although it has weights and incomplete rows.
weighted <- read_mfgmix(file.path(Sys.getenv("MFGMIX_FIXTURES"), "v2", "people-result.h5"))
expect_true(all(is.na(c(weighted$statistics$g2_p, weighted$candidates$g2_p))))
expect_stdout(print(summary(weighted)), "Withheld: the tests of fit")

bytes <- readBin(released[1], "raw", file.size(released[1]))
bytes[5000] <- !bytes[5000]
damaged <- tempfile()
writeBin(bytes, damaged)
expect_error(read_mfgmix(damaged), "damaged")
