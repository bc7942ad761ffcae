# The frame of every figure: its table from Python, margins, titles and legend.

plot_table <- function(x, ...) UseMethod("plot_table")

plot_table.aipw <- function(x, kind = "overlap", which = NULL, ...) {
  figure <- figure_content(x, kind, which, ...)
  if (!is.null(figure$reason)) {
    refuse(figure$reason)
  }
  structure(figure$table, words = figure$words)
}

plot.aipw <- function(x, kind = "overlap", which = NULL, ..., main = NULL, sub = NULL, xlab = NULL,
                      ylab = NULL, xlim = NULL, ylim = NULL, col = NULL, pch = NULL, lwd = NULL) {
  options <- list(...)
  is_graphical <- seq_along(options) %in% match(names(graphics::par()), names(options))
  figure <- do.call(figure_content, c(list(x, kind, which), options[!is_graphical]))
  look <- list(xlim = xlim, ylim = ylim, col = col[1L], pch = pch[1L], lwd = lwd[1L])
  words <- list(title = main, subtitle = sub, xlabel = xlab, ylabel = ylab)
  draw_figure(figure, kind, look, words, options[is_graphical])
}

plot.aipw_estimates <- function(x, level = 0.95, ..., main = NULL, sub = NULL, xlab = NULL,
                                ylab = NULL, xlim = NULL, col = NULL, pch = NULL, lwd = NULL) {
  if (...length() > sum(...names() %in% names(graphics::par()))) {
    refuse("Estimates have one figure. Its options are level, main, xlim, col and those of par().")
  }
  require_level(level)
  look <- list(xlim = xlim, col = col[1L], pch = pch[1L], lwd = lwd[1L])
  words <- list(title = main, subtitle = sub, xlabel = xlab, ylabel = ylab)
  draw_figure(ask_about(x, "intervals", alpha = 1 - level), "intervals", look, words, list(...))
}

# `look`, `words` and `graphical`, which is for par(), hold what the user asked for.
draw_figure <- function(figure, kind, look, words, graphical) {
  if (!is.null(figure$reason)) {
    graphics::plot.new()
    graphics::text(0.5, 0.5, paste(strwrap(figure$reason, 45L), collapse = "\n"), xpd = NA)
    return(invisible())
  }
  if ("position" %in% names(figure$table)) {
    kind <- "curves"
  }
  has_named_rows <- kind %in% c(
    "estimates", "balance", "importance", "compare", "comparison", "intervals"
  )
  left <- if (has_named_rows) label_lines(figure$table$label) else 4.5
  right <- if (identical(figure$words$measure, "explains")) 6 else 1
  has_long_legend <- kind %in% c("path", "confounding") || length(unique(figure$table$series)) > 2L
  below <- if (has_long_legend) 7.5 else 5.5
  settings <- list(mar = c(below, left, 3.5, right), las = 1L)
  previous <- graphics::par(with_given(settings, graphical))
  on.exit(graphics::par(previous))
  graphics::plot.new()
  table <- structure(figure$table, words = figure$words)
  drawing_of(kind)(table, with_given(list(col = blue, pch = 19L, lwd = 2), look))
  add_words(with_given(figure$words, words))
  invisible(figure$table)
}

with_given <- function(defaults, given) {
  given <- Filter(Negate(is.null), given)
  defaults[names(given)] <- given
  defaults
}

figure_content <- function(fit, kind, which, ...) {
  options <- lapply(list(...), unname)
  if (sum(nzchar(names(options))) < length(options)) {
    refuse("Name the plot's options, as in plot(fit, \"sensitivity\", reference = 2).")
  }
  ask_about(fit, "plot_table", kind = kind, which = which, options = options)
}

# The margin that the longest label needs, but never more than half of the figure.
label_lines <- function(labels) {
  inches <- max(graphics::strwidth(labels, "inches", cex = 0.8))
  min(inches, graphics::par("fin")[1L] / 2) / graphics::par("csi") + 1.5
}

add_words <- function(words) {
  graphics::box(bty = "l")
  add_centred(words$title, side = 3L, line = 1.8, size = 1.05, font = 2L)
  add_centred(words$subtitle, side = 3L, line = 0.6, size = 0.85)
  add_centred(words$xlabel, side = 1L, line = 2.3, size = 0.95)
  graphics::title(ylab = words$ylabel, line = 3.3, cex.lab = 0.95)
}

# Text is centred on the figure rather than the axes, and shrinks until it fits.
add_centred <- function(text, side, line, size, font = 1L) {
  needed <- graphics::strwidth(text, "inches", cex = size, font = font)
  size <- size * min(1, 0.96 * graphics::par("fin")[1L] / needed) * graphics::par("cex")
  graphics::mtext(text, side, line, at = graphics::grconvertX(0.5, "nfc"), cex = size, font = font)
}

# `keys` has a row for each entry. The legend sits under the axis label, where it hides no data.
add_legend <- function(keys, columns = nrow(keys)) {
  force(keys) # making them may draw, which must happen while the plot still clips
  draw <- function(size, plot) {
    graphics::legend(
      graphics::grconvertX(0.5, "nfc"), graphics::grconvertY(0, "nfc"),
      legend = paste0(keys$label, "  "), col = keys$col, pch = keys$pch, lty = keys$lty, lwd = 2,
      pt.lwd = 1, xjust = 0.5, yjust = 0, ncol = columns, bty = "n", xpd = NA, cex = size,
      plot = plot
    )
  }
  share <- abs(draw(0.8, FALSE)$rect$w / diff(graphics::par("usr")[1:2]))
  draw(0.8 * min(1, 1 / (share * diff(graphics::par("plt")[1:2]))), TRUE)
}

key <- function(label, col, pch = NA, lty = 0L) {
  data.frame(label = label, col = col, pch = pch, lty = lty)
}
