"""From a frame and a formula, or from arrays, to checked arrays with their names."""

from aipwsparse.formulas.matrix.encoding import Encoding
from aipwsparse.study.array_form import from_arrays
from aipwsparse.study.dataset import Dataset
from aipwsparse.study.formula_form import from_formula

__all__ = ["Dataset", "Encoding", "from_arrays", "from_formula"]
