# Written from aipwsparse/arguments.py by `python -m tests.bridge.declare`.

declared_arguments <- list(
  indicator = list(default = NULL, kind = "COLUMNS", part = "data"),
  response_formula = list(default = NULL, kind = "FORMULA", part = "formula"),
  keep = list(default = NULL, kind = "TERMS", part = "data"),
  stages = list(default = "auto", kind = "STAGES", part = "data"),
  bounds = list(default = "auto", kind = "RANGE", part = "data"),
  weights = list(default = NULL, kind = "COLUMN", part = "data"),
  cluster = list(default = NULL, kind = "COLUMN", part = "data"),
  strata = list(default = NULL, kind = "COLUMN", part = "data"),
  survey = list(default = NULL, kind = "SURVEY", part = "formula"),
  subset = list(default = NULL, kind = "COLUMN", part = "data"),
  treatment = list(default = NULL, kind = "COLUMN", part = "data"),
  arms = list(default = NULL, kind = "LABELS", part = "data"),
  target = list(default = "all", kind = "CHOICE", part = "data"),
  population = list(default = NULL, kind = "TABLE", part = "formula"),
  by = list(default = NULL, kind = "COLUMNS", part = "data"),
  missing = list(default = "indicate", kind = "CHOICE", part = "data"),
  na = list(default = NULL, kind = "VALUES", part = "data"),
  context = list(default = NULL, kind = "NAMES", part = "formula"),
  method = list(default = "adaptive", kind = "CHOICE", part = "fit"),
  control = list(default = NULL, kind = "SETTINGS", part = "fit"),
  random_state = list(default = 0, kind = "WHOLE", part = "fit"),
  n_jobs = list(default = NULL, kind = "WHOLE", part = "fit"),
  progress = list(default = NULL, kind = "SWITCH", part = "fit")
)
