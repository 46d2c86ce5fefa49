# The probability of each class along a covariate, with the others at their means.

# A share of a level with an infinite coefficient would give an arbitrary curve, so such a factor is
# held at its first level.
held_design <- function(object, n_rows) {
  slopes <- object$slopes
  unbounded <- is.na(rowSums(object$coefficients))[-1] & nzchar(slopes$level)
  held <- replace(slopes$centre, slopes$column %in% slopes$column[unbounded], 0)
  matrix(held, n_rows, nrow(slopes), byrow = TRUE)
}

along_column <- function(object, covariate) {
  slopes <- object$slopes
  own <- which(slopes$column == covariate)
  if (length(own) == 0) fail("the model has no covariate '", covariate, "'")
  if (any(slopes$in_term[own] > 0)) fail("'", covariate, "' is part of a larger term, so it has no curve")
  levels <- if (nzchar(slopes$level[own[1]])) c(slopes$reference[own[1]], slopes$level[own])
  x <- if (is.null(levels)) seq(slopes$min[own], slopes$max[own], length.out = 61) else seq_along(levels)
  design <- held_design(object, length(x))
  design[, own] <- if (is.null(levels)) x else diag(length(x))[, -1]
  list(x = x, levels = levels, design = design, title = titles_of(covariate, slopes$label[own[1]]))
}

# Every term that the variable enters moves with it, as its mean over typical rows.
along_variable <- function(object, covariate) {
  values <- object$variables$grid[[covariate]]
  rows <- object$variables$rows
  at <- rep(seq_along(values), each = nrow(rows))
  rows <- rows[rep(seq_len(nrow(rows)), length(values)), , drop = FALSE]
  rows[[covariate]] <- values[at]
  refuse_relative(object$relative$right, rows, environment(object$formula))
  by_term <- columns_by_term(object$terms, rows)
  moves <- vapply(names(by_term), function(label) covariate %in% all.vars(str2lang(label)), TRUE)
  columns <- joined(by_term[moves])
  own <- which(object$slopes$column %in% names(columns))
  design <- held_design(object, length(values))
  design[, own] <- rowsum(design_matrix(object, columns, length(at), own), at) / sum(at == 1)
  levels <- if (!is.numeric(values)) as.character(values)
  x <- if (is.null(levels)) values else seq_along(levels)
  title <- titles_of(covariate, object$variables$labels[[covariate]])
  list(x = x, levels = levels, design = design, title = title)
}

# The 95% limits of one class's weights, by the delta method on their logits.
band_of <- function(object, design, weights, k) {
  covariance <- vcov(object)
  p <- pmin(pmax(weights[, k], 1e-12), 1 - 1e-12)
  gradient <- do.call(cbind, lapply(seq_len(ncol(weights))[-1], function(m) {
    cbind(1, design) * ((k == m) - weights[, m]) / (1 - p)
  }))
  variance <- rowSums(gradient %*% replace(covariance, is.na(covariance), 0) * gradient)
  variance[rowSums(gradient[, is.na(diag(covariance)), drop = FALSE] != 0) > 0] <- NA
  margin <- object$statistics$critical_value * sqrt(pmax(variance, 0))
  stats::plogis(stats::qlogis(p) + outer(margin, c(-1, 1)))
}

plot_covariate <- function(object, covariate, extra) {
  variables <- names(object$variables$grid)
  covariate <- covariate %||% c(variables, object$slopes$column)[1] %||% fail("the model has no covariates")
  is_plain <- covariate %in% object$slopes$column[object$slopes$in_term %in% 0]
  along <- if (covariate %in% variables && !is_plain) along_variable else along_column
  curve <- along(object, covariate)
  x <- curve$x
  weights <- class_weights(object, curve$design)
  what <- at_first_wave("Probability of the class", object)
  style <- list(xlab = curve$title, ylab = what, ylim = 0:1, type = "l")
  if (!is.null(curve$levels)) style[c("xlab", "main", "type")] <- list("", curve$title, "b")
  draw_lines(x, weights, names(object$shares), style, extra, curve$levels, more = function(colours) {
    for (k in seq_along(if (!is.null(object$covariance)) colours)) {
      band <- band_of(object, curve$design, weights, k)
      if (is.null(curve$levels)) {
        shade <- grDevices::adjustcolor(colours[k], 0.2)
        graphics::polygon(c(x, rev(x)), c(band[, 1], rev(band[, 2])), col = shade, border = NA)
      } else {
        graphics::segments(x, band[, 1], x, band[, 2], colours[k])
      }
    }
  })
}
