# Gives R's types to plain numbers, fits each case, and writes the results.
library(aipwsparse)

numbers <- read.csv("numbers.csv")
places <- c("Z\u00fcrich", "NA", "S\u00e3o Paulo")
typed <- with(numbers, data.frame(
  y = y, real = real, count = as.integer(count), flag = flag == 1,
  group = factor(c("a", "b", "c")[group + 1], c("c", "unused", "a", "b")),
  grade = ordered(c("low", "mid", "high")[grade + 1], c("low", "mid", "high")),
  latin = iconv(places[latin + 1], "UTF-8", "latin1"), utf = places[utf + 1],
  day = as.Date("2020-01-01") + day,
  time = as.POSIXct("2020-01-01", tz = "Asia/Tokyo") + 3600.5 * time,
  row.names = paste0("unit", seq_along(y))
))
typed$coded <- haven::labelled_spss(
  replace(numbers$coded, is.na(numbers$coded), 99), c(refused = 99),
  na_values = 99
)
typed[["a b"]] <- numbers$spaced
names(typed)[names(typed) == "real"] <- "gr\u00f6\u00dfe"
write.csv(airquality, "airquality.csv", row.names = FALSE)

cases <- read.csv("cases.csv", encoding = "UTF-8")
for (i in seq_len(nrow(cases))) {
  formula <- as.formula(cases$formula[i])
  fit <- aipw(formula, get(cases$data[i]), method = cases$method[i])
  writeBin(unname(c(coef(fit), fit$bse, fitted(fit))), paste0(i, ".bin"))
  aipw_save(fit, paste0(i, ".aipw"))
}
