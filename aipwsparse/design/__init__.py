"""From a frame and a formula, or from arrays, to checked arrays with their names."""

from aipwsparse.design.array_form import from_arrays
from aipwsparse.design.dataset import Dataset
from aipwsparse.design.encoding import Encoding
from aipwsparse.design.formula_form import from_formula

__all__ = ["Dataset", "Encoding", "from_arrays", "from_formula"]
