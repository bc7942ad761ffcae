# One function for each kind of figure. Each draws its table in an empty plot.
# `look` holds the main series' col, pch and lwd, and any xlim and ylim that the user gave.

# Okabe and Ito's colours, which colour-blind readers can tell apart. Shapes differ as well.
blue <- "#0072B2"
vermilion <- "#D55E00"
grey <- "#767676"
series_colours <- c(blue, vermilion, "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
other_symbols <- c(15L, 17L, 6L, 3L, 4L)

drawing_of <- function(kind) {
  switch(kind,
    estimates = draw_estimates,
    overlap = draw_overlap,
    balance = draw_balance,
    importance = draw_importance,
    stability = draw_stability,
    path = draw_path,
    compare = ,
    comparison = draw_comparison,
    intervals = draw_intervals,
    curves = draw_curves,
    sensitivity = draw_sensitivity,
    confounding = draw_confounding
  )
}

draw_estimates <- function(table, look) {
  rows <- named_rows(table, look, unlist(table[c("estimate", "conf.low", "conf.high", "unadjusted")]))
  graphics::segments(table$conf.low, rows, table$conf.high, rows, col = look$col, lwd = look$lwd)
  graphics::points(table$estimate, rows, pch = look$pch, col = look$col)
  graphics::points(table$unadjusted, rows, pch = 5L, col = vermilion)
  add_legend(key(c("adjusted", "unadjusted"), c(look$col, vermilion), c(look$pch, 5L)))
}

draw_overlap <- function(table, look) {
  counts <- table[c("respondents", "nonrespondents")]
  percent <- lapply(counts, function(count) 100 * count / sum(count))
  edges <- c(table$low, table$high[nrow(table)])
  open_window(look, range(edges), range(0, percent))
  graphics::axis(1L)
  percent_axis(2L)
  graphics::rect(table$low, 0, table$high, percent$respondents, col = pale(look$col), border = NA)
  outline <- c(0, percent$nonrespondents, 0)
  graphics::lines(c(edges[1L], edges), outline, type = "s", col = vermilion, lwd = look$lwd)
  groups <- unlist(attr(table, "words")[names(counts)])
  labels <- paste0(groups, " (", prettyNum(colSums(counts), big.mark = ","), ")")
  keys <- key(labels, c(pale(look$col), vermilion), pch = c(15L, NA), lty = 0:1)
  add_legend(rbind(keys, add_mark(drawable(table$floor[1L]), "floor", "black")))
}

draw_balance <- function(table, look) {
  rows <- named_rows(table, look, c(0, table$smd.before, table$smd.after))
  graphics::abline(v = 0, col = grey)
  graphics::points(table$smd.before, rows, pch = 1L, col = vermilion)
  graphics::points(table$smd.after, rows, pch = look$pch, col = look$col)
  add_legend(rbind(
    key("before", vermilion, 1L),
    if (!all(is.na(table$smd.after))) key("after weighting", look$col, look$pch)
  ))
}

draw_importance <- function(table, look) {
  by_threshold <- attr(table, "words")$measure != "explains"
  sizes <- if (by_threshold) table$gradient.norm else 100 * table$explains
  threshold <- if (by_threshold) drawable(table$threshold[1L])
  is_spread <- by_threshold && min(sizes) > 0 && max(sizes) > 30 * min(sizes)
  rows <- named_rows(table, look, c(sizes, threshold, if (!is_spread) 0), if (is_spread) "x" else "")
  keys <- key(c("selected", "not selected"), c(look$col, grey), c(look$pch, 4L))
  style <- 2L - table$selected
  graphics::points(sizes, rows, pch = keys$pch[style], col = keys$col[style])
  if (!by_threshold) {
    graphics::mtext(table$move.label, 4L, line = 0.5, at = rows, cex = 0.75)
    graphics::mtext("How far it moves the estimate", 4L, line = 4.7, las = 0L, cex = 0.95)
  }
  add_legend(rbind(keys[sort(unique(style)), ], add_mark(threshold, "threshold")))
}

draw_stability <- function(table, look) {
  chosen <- drawable(table$chosen[1L])
  numeric_axes(look, range(table$threshold, chosen), c(-1, 1), log = "x")
  graphics::lines(table$threshold, table$kappa, col = look$col, lwd = look$lwd)
  mark <- add_mark(chosen, "chosen threshold")
  add_legend(rbind(key("mean agreement", look$col, lty = 1L), mark))
}

draw_path <- function(table, look) {
  chosen <- drawable(table$chosen[1L])
  numeric_axes(look, rev(range(table$penalty, chosen)), range(table$size), log = "x")
  paths <- split(table, factor(table$label, unique(table$label)))
  named <- seq_len(min(length(paths), length(series_colours)))
  colours <- c(look$col, series_colours[-1L])
  keys <- key(names(paths)[named], colours[named], lty = rep_len(c(1L, 2L, 4L), max(named)))
  for (path in paths[-named]) {
    graphics::lines(path$penalty, path$size, col = "grey75")
  }
  for (i in named) {
    points <- paths[[i]][c("penalty", "size")]
    graphics::lines(points, col = keys$col[i], lty = keys$lty[i], lwd = look$lwd)
  }
  add_legend(rbind(keys, add_mark(chosen, "chosen penalty", "black")), columns = 2L)
}

draw_intervals <- function(table, look) {
  draw_comparison(table, look)
  graphics::abline(v = table$reference[1L], col = grey, lty = 2L)
}

draw_comparison <- function(table, look) {
  values <- c(table$estimate, table$conf.low, table$conf.high, table$reference)
  rows <- named_rows(table, look, values)
  graphics::segments(table$conf.low, rows, table$conf.high, rows, col = look$col, lwd = look$lwd)
  graphics::points(table$estimate, rows, pch = look$pch, col = look$col)
  absent <- ifelse(is.na(table$estimate), "no estimate", "no interval")
  absent[!is.na(table$conf.low)] <- ""
  graphics::text(graphics::par("usr")[1L], rows - 0.2, absent, pos = 4L, col = grey, cex = 0.8)
}

draw_sensitivity <- function(table, look) {
  reference <- table$reference[1L]
  span <- range(table[c("estimate", "conf.low", "conf.high")], finite = TRUE)
  is_near <- abs(reference - mean(span)) <= 1.5 * diff(span) # else it would flatten the line
  numeric_axes(look, range(table$shift), range(span, if (is_near) reference))
  band <- c(table$conf.low, rev(table$conf.high))
  graphics::polygon(c(table$shift, rev(table$shift)), band, col = pale(look$col), border = NA)
  graphics::abline(v = 0, col = grey)
  graphics::lines(table$shift, table$estimate, col = look$col, lwd = look$lwd)
  graphics::points(table$shift, table$estimate, pch = look$pch, col = look$col, cex = 0.7)
  graphics::abline(h = reference, col = vermilion, lty = 2L)
  tips <- c(table$tipping.estimate[1L], table$tipping.interval[1L])
  marks <- key(c("estimate reaches it", "interval reaches it"), vermilion, c(17L, 15L))
  graphics::points(tips, rep(reference, 2L), pch = marks$pch, col = vermilion)
  add_legend(rbind(
    key("estimate", look$col, look$pch, 1L),
    if (is_near) key("reference", vermilion, lty = 2L),
    marks[which(tips >= min(table$shift) & tips <= max(table$shift)), ]
  ))
}

# Visits have a tick, and get bars. Other positions lie along a number, and get a band.
draw_curves <- function(table, look) {
  values <- c("estimate", "conf.low", "conf.high", "unadjusted", "reference")
  span <- range(table[intersect(values, names(table))], finite = TRUE)
  is_visits <- "tick" %in% names(table)
  table <- table[order(table$position), ]
  series <- split(table, factor(table$series, unique(table$series)))
  ranks <- seq_along(series)
  width <- if (is_visits) min(diff(unique(table$position))) / 4 else 0
  dodge <- width * (ranks - mean(ranks)) / length(ranks)
  open_window(look, range(table$position) + range(dodge), span)
  graphics::axis(1L, if (is_visits) table$position, if (is_visits) table$tick else TRUE)
  graphics::axis(2L)
  graphics::abline(h = table$reference[1L], col = grey, lty = 2L)
  symbols <- if (is_visits) c(look$pch, other_symbols) else NA
  styles <- list(c(look$col, series_colours[-1L]), symbols, c(1L, 2L, 4L))
  keys <- do.call(key, c(list(names(series)), lapply(styles, rep_len, length(ranks))))
  for (i in ranks) {
    draw_curve(series[[i]], series[[i]]$position + dodge[i], keys[i, ], look$lwd)
  }
  keys <- rbind(keys, if ("unadjusted" %in% names(table)) key("unadjusted", grey, 5L))
  if (any(nzchar(keys$label))) {
    add_legend(keys, min(nrow(keys), 3L))
  }
}

draw_curve <- function(rows, at, style, lwd) {
  if (is.na(style$pch)) {
    known <- is.finite(rows$conf.low + rows$conf.high)
    band <- c(rows$conf.low[known], rev(rows$conf.high[known]))
    shade <- grDevices::adjustcolor(style$col, 0.2) # see-through, since bands overlap
    graphics::polygon(c(at[known], rev(at[known])), band, col = shade, border = NA)
  } else {
    graphics::segments(at, rows$conf.low, at, rows$conf.high, col = style$col, lwd = lwd)
  }
  graphics::lines(at, rows$estimate, "o", col = style$col, pch = style$pch, lty = style$lty,
                  lwd = lwd)
  if ("unadjusted" %in% names(rows)) {
    graphics::points(at, rows$unadjusted, pch = 5L, col = style$col)
  }
}

draw_confounding <- function(table, look) {
  table[c("x", "y")] <- 100 * table[c("r2.weights", "r2.outcome")]
  span <- c(0, max(table$x, table$y))
  open_window(look, span, span)
  percent_axis(1L)
  percent_axis(2L)
  is_line <- table$mark %in% c("contour", "reference")
  for (line in split(table[is_line, ], table$label[is_line])) {
    style <- 1L + (line$mark[1L] == "reference")
    colour <- c(grey, vermilion)[style]
    graphics::lines(line$x, line$y, col = colour, lty = style, lwd = style)
    middle <- line[(nrow(line) + 1L) / 2L, ]
    graphics::legend(
      middle$x, middle$y, middle$label, xjust = 0.5, yjust = 0.5, x.intersp = -0.5,
      y.intersp = 0.1, text.col = colour, bg = "white", box.lty = 0L, cex = 0.8
    )
  }
  marks <- table[!is_line, ]
  labels <- paste0(marks$label, ": ", signif(marks$bound, 3L))
  keys <- key(labels, look$col, rep_len(c(look$pch, other_symbols), nrow(marks)))
  graphics::points(marks$x, marks$y, pch = keys$pch, col = look$col)
  add_legend(keys, min(nrow(keys), 3L))
}

percent_axis <- function(side) {
  graphics::axis(side, graphics::axTicks(side), paste0(graphics::axTicks(side), "%"))
}

pale <- function(colour) {
  grDevices::colorRampPalette(c("white", colour))(11L)[4L] # 30% of the way from white
}

open_window <- function(look, xlim, ylim, ...) {
  limits <- with_given(list(xlim = xlim, ylim = ylim), look)
  graphics::plot.window(limits$xlim, limits$ylim, ...)
}

numeric_axes <- function(look, xlim, ylim, log = "") {
  open_window(look, xlim, ylim, log = log)
  graphics::axis(1L)
  graphics::axis(2L)
}

# Every label is written, smaller if need be: axis() would leave out those that touch.
named_rows <- function(table, look, values, log = "") {
  rows <- seq_len(nrow(table))
  open_window(look, range(values, finite = TRUE), c(max(rows) + 0.5, 0.5), log, yaxs = "i")
  graphics::axis(1L)
  graphics::abline(h = rows, col = "grey88")
  height <- graphics::par("pin")[2L] / max(rows) / graphics::par("csi")
  width <- graphics::par("mai")[2L] - graphics::par("csi")
  size <- min(0.8, 1.2 * height, width / max(graphics::strwidth(table$label, "inches")))
  graphics::mtext(table$label, 2L, line = 0.5, at = rows, cex = size * graphics::par("cex"))
  rows
}

drawable <- function(position) {
  position[is.finite(position) & position > 0]
}

add_mark <- function(position, label, colour = vermilion) {
  if (length(position)) {
    graphics::abline(v = position, col = colour, lty = 3L, lwd = 2)
    key(label, colour, lty = 3L)
  }
}
