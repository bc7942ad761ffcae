# Wrote fit.rds with commit de5a258 of the package. Never run it again.
library(aipwsparse)
air <- transform(airquality, late = Day > 15)
fit <- suppressWarnings(aipw(Ozone ~ Wind + Temp + Solar.R, air, treatment = "late"))
kept <- list(
  fit = fit,
  effects = effects(fit),
  limits = confint(effects(fit)),
  medians = coef(quantile(fit, 0.5)),
  predictions = predict(fit, air[1:4, ])
)
saveRDS(kept, "fit.rds")
