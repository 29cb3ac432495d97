"""Integrals within integrals."""

from sympy.core.relational import Relational

from checks.claims import Settings, Shown, Statement
from checks.findings import Finding
from checks.methods.formula import Formula


class OrOnGrid(Statement):
    """A formula that is judged on a grid if its integrals stay nested, since balls are too slow."""

    def __init__(self, formula: Formula, on_grid: Relational | None = None) -> None:
        """A control must be wrong by more on the grid, so it gives a relation of its own."""
        self.formula, self.on_grid = formula, formula.relation if on_grid is None else on_grid

    def show(self) -> Shown:
        return self.formula.show()

    def judge(self, settings: Settings) -> Finding:
        if not self.formula.stays_nested():
            return self.formula.judge(settings)
        from checks.methods.arrays import ArrayFormula  # most formulas never need it

        assume, integers = self.formula.assume, self.formula.integers
        return ArrayFormula(self.on_grid, assume, (), integers).judge(settings)
