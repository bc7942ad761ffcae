# One function for each kind of figure. Each draws its table in an empty plot.

# Okabe and Ito's colours, which colour-blind readers can tell apart. Shapes differ as well.
blue <- "#0072B2"
pale_blue <- "#B3D5E8"
vermilion <- "#D55E00"
grey <- "#767676"
series_colours <- c(blue, vermilion, "#009E73", "#CC79A7", "#E69F00", "#56B4E9")

drawing_of <- function(kind) {
  switch(kind,
    overlap = draw_overlap,
    balance = draw_balance,
    importance = draw_importance,
    stability = draw_stability,
    path = draw_path,
    compare = ,
    comparison = draw_comparison,
    sensitivity = draw_sensitivity
  )
}

draw_overlap <- function(table) {
  counts <- table[c("respondents", "nonrespondents")]
  percent <- lapply(counts, function(count) 100 * count / sum(count))
  edges <- c(table$low, table$high[nrow(table)])
  graphics::plot.window(range(edges), range(0, percent))
  graphics::axis(1L)
  graphics::axis(2L, graphics::axTicks(2L), paste0(graphics::axTicks(2L), "%"))
  graphics::rect(table$low, 0, table$high, percent$respondents, col = pale_blue, border = NA)
  outline <- c(0, percent$nonrespondents, 0)
  graphics::lines(c(edges[1L], edges), outline, type = "s", col = vermilion, lwd = 2)
  labels <- paste0(names(counts), " (", prettyNum(colSums(counts), big.mark = ","), ")")
  add_legend(key(labels, c(pale_blue, vermilion), pch = c(15L, NA), lty = 0:1))
}

draw_balance <- function(table) {
  rows <- named_rows(table, c(-0.1, 0.1, table$smd.before, table$smd.after))
  graphics::rect(-0.1, 0.5, 0.1, nrow(table) + 0.5, col = "grey92", border = NA)
  graphics::abline(v = 0, col = grey)
  graphics::points(table$smd.before, rows, pch = 1L, col = vermilion)
  graphics::points(table$smd.after, rows, pch = 18L, col = blue, cex = 1.2)
  add_legend(rbind(
    key("within 0.1", "grey85", 15L),
    key("before", vermilion, 1L),
    if (!all(is.na(table$smd.after))) key("after weighting", blue, 18L)
  ))
}

draw_importance <- function(table) {
  norms <- table$gradient.norm
  threshold <- drawable(table$threshold[1L])
  is_spread <- min(norms) > 0 && max(norms) > 30 * min(norms)
  rows <- named_rows(table, c(norms, threshold), log = if (is_spread) "x" else "")
  keys <- key(c("in the outcome model", "left out"), c(blue, grey), c(19L, 4L))
  style <- 2L - table$selected
  graphics::points(norms, rows, pch = keys$pch[style], col = keys$col[style])
  add_legend(rbind(keys[sort(unique(style)), ], add_mark(threshold, "threshold")))
}

draw_stability <- function(table) {
  chosen <- drawable(table$chosen[1L])
  numeric_axes(range(table$threshold, chosen), c(-1, 1), log = "x")
  graphics::lines(table$threshold, table$kappa, col = blue, lwd = 2)
  add_legend(rbind(key("mean agreement", blue, lty = 1L), add_mark(chosen, "chosen threshold")))
}

draw_path <- function(table) {
  chosen <- drawable(table$chosen[1L])
  numeric_axes(rev(range(table$penalty, chosen)), range(table$size), log = "x")
  paths <- split(table, factor(table$label, unique(table$label)))
  named <- seq_len(min(length(paths), length(series_colours)))
  keys <- key(names(paths)[named], series_colours[named], lty = rep_len(c(1L, 2L, 4L), max(named)))
  for (path in paths[-named]) {
    graphics::lines(path$penalty, path$size, col = "grey75")
  }
  for (i in named) {
    graphics::lines(paths[[i]][c("penalty", "size")], col = keys$col[i], lty = keys$lty[i], lwd = 2)
  }
  add_legend(rbind(keys, add_mark(chosen, "chosen penalty", "black")), columns = 2L)
}

draw_comparison <- function(table) {
  rows <- named_rows(table, c(table$estimate, table$conf.low, table$conf.high))
  graphics::segments(table$conf.low, rows, table$conf.high, rows, col = blue, lwd = 2)
  graphics::points(table$estimate, rows, pch = 19L, col = blue)
  absent <- ifelse(is.na(table$estimate), "no estimate", "no interval")
  absent[!is.na(table$conf.low)] <- ""
  graphics::text(graphics::par("usr")[1L], rows - 0.2, absent, pos = 4L, col = grey, cex = 0.8)
}

draw_sensitivity <- function(table) {
  reference <- table$reference[1L]
  span <- range(table[c("estimate", "conf.low", "conf.high")], finite = TRUE)
  is_near <- abs(reference - mean(span)) <= 1.5 * diff(span) # else it would flatten the line
  numeric_axes(range(table$shift), range(span, if (is_near) reference))
  band <- c(table$conf.low, rev(table$conf.high))
  graphics::polygon(c(table$shift, rev(table$shift)), band, col = pale_blue, border = NA)
  graphics::abline(v = 0, col = grey)
  graphics::lines(table$shift, table$estimate, type = "o", pch = 20L, col = blue, lwd = 2)
  graphics::abline(h = reference, col = vermilion, lty = 2L)
  tips <- c(table$tipping.estimate[1L], table$tipping.interval[1L])
  marks <- key(c("estimate tips", "interval tips"), vermilion, c(17L, 15L))
  graphics::points(tips, rep(reference, 2L), pch = marks$pch, col = vermilion)
  add_legend(rbind(
    key("estimate", blue, 20L, 1L),
    if (is_near) key("reference", vermilion, lty = 2L),
    marks[which(tips >= min(table$shift) & tips <= max(table$shift)), ]
  ))
}

numeric_axes <- function(xlim, ylim, log = "") {
  graphics::plot.window(xlim, ylim, log = log)
  graphics::axis(1L)
  graphics::axis(2L)
}

# Every label is written, smaller if need be: axis() would leave out those that touch.
named_rows <- function(table, values, log = "") {
  rows <- seq_len(nrow(table))
  graphics::plot.window(range(values, finite = TRUE), c(max(rows) + 0.5, 0.5), log, yaxs = "i")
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
