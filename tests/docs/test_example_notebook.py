"""The example notebook runs from top to bottom, and is kept without its outputs."""

import ast
import json
from pathlib import Path

NOTEBOOK = Path(__file__).parents[2] / "examples" / "pension-hedge.ipynb"
CELLS = json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]
CODE = [cell for cell in CELLS if cell["cell_type"] == "code"]


def run_cell(cell, namespace):
    """As Jupyter does: run the cell, and give the value of its last line if that has one."""
    code = ast.parse("".join(cell["source"]))
    last = code.body.pop() if isinstance(code.body[-1], ast.Expr) else None
    exec(compile(code, cell["id"], "exec"), namespace)
    return last and eval(compile(ast.Expression(last.value), cell["id"], "eval"), namespace)


def test_it_runs_and_bears_out_its_conclusion():
    namespace = {}
    for cell in CODE:
        if (shown := run_cell(cell, namespace)) is not None:
            assert shown.data if hasattr(shown, "to_html") else "<table" in shown._repr_html_()
    swap, forwards = (namespace["compared"].deals[name] for name in ("swap", "forwards"))
    assert swap.variance_reduction.value > 0.999
    assert 0.3 < forwards.variance_reduction.value < 0.9
    assert forwards.cost.value < swap.cost.value


def test_it_stores_no_outputs():
    assert [cell["id"] for cell in CODE if cell["outputs"] or cell["execution_count"]] == []
