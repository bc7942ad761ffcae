"""From a frame and a formula, or from arrays, to checked arrays with their names."""

from aipwsparse.prepare.formulas.matrix.encoding import Encoding
from aipwsparse.prepare.study.array_form import from_arrays
from aipwsparse.prepare.study.dataset import Dataset
from aipwsparse.prepare.study.formula_form import from_formula

__all__ = ["Dataset", "Encoding", "from_arrays", "from_formula"]
