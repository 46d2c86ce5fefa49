# Plots in base graphics.

widest_title <- 40

# The palette of Okabe and Ito, which readers with any common colour blindness can tell apart.
class_colours <- function(count) {
  rep_len(unname(grDevices::palette.colors(palette = "Okabe-Ito"))[c(6, 2, 4, 8, 3, 7, 5, 1)], count)
}

class_marks <- function(count) rep_len(c(16, 15, 18, 17, 1, 0, 5, 2, 4), count)

# `more(colours)` adds to the plot while its margins still hold.
draw_lines <- function(x, y, titles, own, extra, names = NULL, margin = NULL, bounds = 0:1, more = identity) {
  bottom <- if (is.null(names)) 4.5 else 2 + 0.36 * min(max(nchar(names)), widest_title)
  previous <- graphics::par(mar = c(bottom, 4.5, 2.5, 3.5 + 0.5 * max(nchar(titles))))
  on.exit(graphics::par(previous))
  style <- list(
    type = "b", lty = 1, lwd = 2, pch = class_marks(ncol(y)), col = class_colours(ncol(y)),
    las = 1, bty = "l", xaxt = if (is.null(names)) "s" else "n"
  )
  style <- utils::modifyList(utils::modifyList(style, own), extra)
  do.call(graphics::matplot, c(list(x, y), style))
  if (!is.null(names)) {
    graphics::axis(1, rowMeans(cbind(x)), strtrim(names, widest_title), las = 2, cex.axis = 0.8)
  }
  if (length(margin)) {
    graphics::segments(x, pmax(y - margin, bounds[1]), x, pmin(y + margin, bounds[2]), style$col[col(y)])
  }
  more(rep_len(style$col, ncol(y)))
  corner <- graphics::par("usr")[c(2, 4)]
  graphics::legend(
    corner[1], corner[2], titles,
    col = style$col, lty = style$lty, pch = if (style$type != "l") style$pch, bty = "n", xpd = NA
  )
  invisible(y)
}

share_titles <- function(object) {
  when <- if (length(object$waves)) " at first" else ""
  sprintf("%s (%.0f%%%s)", names(object$shares), 100 * object$shares, when)
}

# Variable labels where there are any, unless they would not tell the features apart.
titles_of <- function(names, labels) {
  titles <- ifelse(nzchar(labels %||% character(length(names))), labels, names)
  if (anyDuplicated(strtrim(titles, widest_title))) names else titles
}

plot_answers <- function(object, extra) {
  titles <- titles_of(object$items, object$item_labels)
  named <- function(probs) if (!is.null(probs)) stats::setNames(probs, titles)
  values <- t(all_categories(named(object$probs)))
  own <- list(ylab = "Probability", type = "p", lty = 0, ylim = 0:1)
  draw_moments(object, values, turned(all_categories(named(object$probs_se))), own, extra, 0:1)
}

plot_items <- function(object, extra) {
  if (is_wide(object)) {
    return(plot_distinctive(object, extra))
  }
  counts <- vapply(object$probs %||% fail("the model has no categorical items"), ncol, 0L)
  # A mean says nothing of answers that have no order.
  if (any(counts > 2 & (object$item_ordered %||% 1) == 0)) {
    return(plot_answers(object, extra))
  }
  shown <- which(counts > 1)
  steps <- counts[shown] - 1
  means <- do.call(rbind, lapply(object$probs[shown], function(p) drop(p %*% (seq_len(ncol(p)) - 1))))
  errors <- if (!is.null(object$mean_state_se)) t(object$mean_state_se)[shown, , drop = FALSE] / steps
  binary <- all(steps == 1)
  names <- titles_of(names(counts), object$item_labels)[shown]
  if (binary) names <- paste(names, "=", vapply(object$probs[shown], function(p) colnames(p)[2], ""))
  what <- if (binary) "Probability" else "Mean level, from first (0) to last (1)"
  own <- list(xlab = "", ylab = what, ylim = 0:1)
  margin <- stats::qt(0.975, object$design_df %||% Inf) * errors
  draw_lines(seq_along(shown), means / steps, share_titles(object), own, extra, names, margin)
}

# `values` and `errors` are features by classes. The classes stand a little apart, for their intervals.
draw_moments <- function(object, values, errors, own, extra, bounds = c(-Inf, Inf)) {
  margin <- stats::qt(0.975, object$design_df %||% Inf) * errors
  limits <- pmax(range(0, values, values - margin, values + margin, finite = TRUE), bounds[1])
  own <- utils::modifyList(list(xlab = "", xlim = c(0.7, nrow(values) + 0.3), ylim = limits), own)
  x <- row(values) + 0.24 * ((col(values) - 0.5) / ncol(values) - 0.5)
  draw_lines(x, values, share_titles(object), own, extra, rownames(values), margin, bounds)
}

plot_means <- function(object, extra) {
  values <- t(object$means %||% fail("the model has no continuous features")) - object$overall_means
  rownames(values) <- titles_of(rownames(values), object$mean_labels)
  errors <- if (!is.null(object$means_se)) t(object$means_se) / object$overall_sds
  draw_moments(object, values / object$overall_sds, errors, list(ylab = "SDs from the overall mean"), extra)
}

plot_rates <- function(object, extra) {
  values <- t(object$rates %||% fail("the model has no counts"))
  rownames(values) <- titles_of(rownames(values), object$rate_labels)
  errors <- if (!is.null(object$rates_se)) t(object$rates_se)
  draw_moments(object, values, errors, list(ylab = "Rate", type = "p", lty = 0), extra, c(0, Inf))
}

# A page for each kind of feature, as plot.lm has for each of its plots.
plot_profiles <- function(object, extra) {
  plots <- list(items = plot_items, means = plot_means, rates = plot_rates)
  plots <- plots[lengths(object[c("items", "means", "rates")]) > 0]
  if (length(plots) > prod(graphics::par("mfcol")) && grDevices::dev.interactive()) {
    previous <- grDevices::devAskNewPage(TRUE)
    on.exit(grDevices::devAskNewPage(previous))
  }
  drawn <- lapply(plots, function(plot) plot(object, extra))
  invisible(if (length(drawn) == 1) drawn[[1]] else drawn)
}

plot_distinctive <- function(object, extra) {
  found <- utils::head(Filter(length, distinctive_features(object, 8)), 12)
  if (length(found) == 0) fail("no class differs from the others")
  previous <- graphics::par(mfrow = grDevices::n2mfrow(length(found)), mar = c(2.5, 8, 2, 1))
  on.exit(graphics::par(previous))
  for (name in names(found)) {
    style <- list(horiz = TRUE, las = 1, main = name, col = class_colours(1), border = NA)
    do.call(graphics::barplot, c(list(rev(found[[name]])), utils::modifyList(style, extra)))
  }
  invisible(found)
}

# Each end of a ribbon takes its part of a bar, so the ribbons fit also where covariates make the shares
# times the mean transitions differ from the next shares.
draw_ribbons <- function(x, tops, shares, moves, colours) {
  edges <- function(end, parts) {
    tops[end, ] - shares[end, ] * cbind(0, t(apply(parts, 1, cumsum))) / rowSums(parts)
  }
  left <- edges(1, moves)
  right <- edges(2, t(moves))
  along <- seq(0, 1, length.out = 30)
  eased <- along^2 * (3 - 2 * along)
  across <- x[1] + diff(x) * along
  for (cell in which(moves > 1e-4)) {
    j <- row(moves)[cell]
    k <- col(moves)[cell]
    y <- outer(1 - eased, left[j, k + 0:1]) + outer(eased, right[k, j + 0:1])
    colour <- grDevices::adjustcolor(colours[j], if (j == k) 0.25 else 0.55)
    graphics::polygon(c(across, rev(across)), c(y[, 1], rev(y[, 2])), col = colour, border = NA)
  }
}

plot_flows <- function(object, extra) {
  shares <- object$wave_shares %||% fail("the model has no waves, or is a candidate without its transitions")
  if (object$nclass == 1) fail("one class has no flows")
  x <- seq_len(nrow(shares))
  own <- list(xlab = object$wave_columns[2], ylab = "Share of people", type = "l", ylim = 0:1)
  if (nrow(shares) > most_waves) {
    own$xlab <- paste(own$xlab, "from", object$waves[1], "to", object$waves[nrow(shares)], "in order")
    return(draw_lines(x, shares, colnames(shares), own, extra))
  }
  gap <- 0.025
  tops <- 1 + gap * object$nclass - t(apply(shares + gap, 1, cumsum)) + shares
  own[c("xlab", "type", "yaxt", "bty", "xlim", "ylim", "lty", "pch")] <-
    list("", "n", "n", "n", range(x) + c(-0.2, 0.2), c(0, max(tops)), 0, 15)
  draw_lines(x, shares, colnames(shares), own, extra, object$waves, more = function(colours) {
    for (t in x[-1] - 1) {
      moves <- shares[t, ] * step_matrix(object$transitions, t)
      draw_ribbons(t + c(0.18, 0.82), tops[t + 0:1, ], shares[t + 0:1, ], moves, colours)
    }
    graphics::rect(x - 0.18, tops - shares, x + 0.18, tops, col = colours[col(shares)], border = NA)
    graphics::text(row(shares), tops - shares / 2, ifelse(shares > 0.035, round(100 * shares), ""), cex = 0.8)
  })
}

plot.mfgmix <- function(x, what = c("profiles", "criteria", "covariate", "items", "means", "rates", "flows"),
                        covariate = NULL, ...) {
  what <- if (is.null(covariate)) match.arg(what) else "covariate"
  if (what == "covariate") {
    return(plot_covariate(x, covariate, list(...)))
  }
  if (what != "criteria") {
    draw <- switch(what,
      profiles = plot_profiles, items = plot_items, means = plot_means, rates = plot_rates, flows = plot_flows
    )
    return(draw(x, list(...)))
  }
  table <- fit_table(x)
  own <- list(xlab = "", ylab = "", main = "Criteria by number of classes (lower is better)")
  criteria <- as.matrix(table[intersect(c("bic", "aic", "sabic", "integrated"), names(table))])
  if (all(is.na(criteria))) fail("the criteria are withheld; give `weight_kind`")
  draw_lines(table$nclass, criteria, toupper(colnames(criteria)), own, list(...), paste(table$nclass))
}
