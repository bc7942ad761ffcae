"""Count the floating-point operations in a fit's matrix products and factorisations.

The package is imported with each `a @ b`, and each routine named below, wrapped in a counter, so
the count follows the code. Elementwise work and eigendecompositions are left out.
"""

import ast
import builtins
import sys
from collections import Counter
from importlib.machinery import SourceFileLoader
from operator import matmul
from unittest.mock import patch

import numpy as np


def _product(a, b):
    flops = 2 * np.size(a) * np.size(b) / max(np.shape(a)[-1], 1)
    is_gram = np.ndim(a) == 2 and np.shape(a) == np.shape(b)[::-1] and np.may_share_memory(a, b)
    return flops / 2 if is_gram else flops  # BLAS computes one triangle of a' a


def _cubic(share):
    return lambda a, *_: share * len(a) ** 3


COSTS = {
    "matmul": _product,
    "dsyrk": lambda scale, a: len(a) * a.size,
    "dsymm": lambda scale, a, b: 2 * len(a) * b.size,
    "solve": lambda a, b: 2 / 3 * a.shape[-1] * a.size + 2 * a.shape[-1] * b.size,
    **dict.fromkeys(("cholesky", "cho_factor", "dpotrf", "dtrtri"), _cubic(1 / 3)),
    "dpotri": _cubic(2 / 3),
    "inv": _cubic(2),
}
TALLY = Counter()  # by precision


def counted(name, function, *arguments, **options):
    function = function or matmul
    result = function(*arguments, **options)
    is_own = getattr(function, "__module__", "").startswith("aipwsparse")
    if not is_own and all(isinstance(a, np.ndarray | float) for a in arguments):
        single = np.result_type(*arguments) == np.float32
        TALLY["float32" if single else "float64"] += float(COSTS[name](*arguments))
    return result


class _Counting(ast.NodeTransformer):
    def visit_BinOp(self, node):
        self.generic_visit(node)
        if not isinstance(node.op, ast.MatMult):
            return node
        return _counted_call("matmul", [ast.Constant(None), node.left, node.right], [])

    def visit_Call(self, node):
        self.generic_visit(node)
        name = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
        return (
            _counted_call(name, [node.func, *node.args], node.keywords) if name in COSTS else node
        )


def _counted_call(name, arguments, keywords):
    return ast.Call(ast.Name("counted", ast.Load()), [ast.Constant(name), *arguments], keywords)


def compile_counting(source, path):
    return compile(ast.fix_missing_locations(_Counting().visit(ast.parse(source))), path, "exec")


def count_fit(frame):
    """Call this in a new process, before anything has imported the core."""
    from threadpoolctl import threadpool_limits

    from tests.benchmarks.harness import analyse

    if "aipwsparse.nuisance.methods" in sys.modules:
        raise RuntimeError("The core is already imported without counters.")
    usual = SourceFileLoader.get_code

    def get_code(loader, name):
        if not name.startswith("aipwsparse.nuisance"):
            return usual(loader, name)
        return compile_counting(loader.get_source(name), loader.path)

    with patch.object(SourceFileLoader, "get_code", get_code), threadpool_limits(1):
        builtins.counted = counted
        analyse(frame)
    return dict(TALLY)
