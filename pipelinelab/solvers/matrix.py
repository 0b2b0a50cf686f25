"""A linear Pyomo model as plain arrays, which another process can solve."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from ..errors import CaseError, Problem


@dataclass
class Matrix:
    """Minimise cost·x + offset with row_lower ≤ A·x ≤ row_upper and lower ≤ x ≤ upper. A is kept by rows."""

    cost: np.ndarray
    offset: float
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    row_start: np.ndarray
    column: np.ndarray
    value: np.ndarray
    variables: list[Any] = field(repr=False)  # Pyomo's, which stay in this process
    sign: int = 1  # −1 if the model maximises
    delicate: bool = False  # it has slacks about as small as a solver's tolerances; see add_grace

    @classmethod
    def of(cls, model: pyo.ConcreteModel) -> Matrix:
        """The active constraints and objective of a model. Without an objective, any solution will do."""
        variables = [v for v in model.component_data_objects(pyo.Var) if not v.fixed]
        position = {id(v): j for j, v in enumerate(variables)}
        row_lower, row_upper, row_start, column, value = [], [], [0], [], []
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            row = _linear(body, constraint)
            low = -np.inf if low is None else low - row.constant
            high = np.inf if high is None else high - row.constant
            if not row.linear_vars and low <= 1e-7 and high >= -1e-7:
                continue  # every variable in it is fixed, and it holds
            row_lower.append(low)
            row_upper.append(high)
            for variable, coefficient in zip(row.linear_vars, row.linear_coefs, strict=True):
                if abs(coefficient) > 1e-11:  # what is left of a − a by rounding misleads GLPK's presolve
                    column.append(position[id(variable)])
                    value.append(coefficient)
            row_start.append(len(column))

        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            names = " and ".join(objective.name for objective in objectives)
            raise CaseError(Problem("model", f"the objectives {names} are active", "Deactivate all but one"))
        cost, offset, sign = np.zeros(len(variables)), 0.0, 1
        for objective in objectives:
            row, sign = _linear(objective.expr, objective), int(objective.sense)
            cost[[position[id(v)] for v in row.linear_vars]] = row.linear_coefs
            offset = row.constant

        bounds = np.array([v.bounds for v in variables], dtype=float).reshape(-1, 2)  # None becomes NaN
        return cls(
            sign * cost,
            sign * float(offset),
            np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
            np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
            np.array([v.is_integer() for v in variables], dtype=bool),
            np.array(row_lower, dtype=float),
            np.array(row_upper, dtype=float),
            np.array(row_start, dtype=np.int32),
            np.array(column, dtype=np.int32),
            np.array(value, dtype=float),
            variables,
            sign,
            delicate=len(getattr(model, "grace", ())) > 0,
        )

    def arrays(self) -> dict[str, Any]:
        """Everything that the solver's process needs."""
        return {name: part for name, part in vars(self).items() if name != "variables"}

    def columns(self, *components: Any) -> np.ndarray:
        """Which columns belong to these Pyomo variables."""
        wanted = {id(v) for component in components for v in component.values()}
        return np.array([id(v) in wanted for v in self.variables], dtype=bool)

    def objective(self, x: np.ndarray) -> float:
        return float(self.cost @ x + self.offset)

    def relaxed(self) -> Matrix:
        """This model with no integer columns."""
        return replace(self, integer=np.zeros_like(self.integer))

    def with_fixed(self, columns: np.ndarray, x: np.ndarray) -> Matrix:
        """This model with some columns fixed at their values in x, rounded if they are integer."""
        x = np.where(self.integer, x.round(), x)
        lower, upper = np.where(columns, x, self.lower), np.where(columns, x, self.upper)
        return replace(self, lower=lower, upper=upper, integer=self.integer & ~columns)

    def read(self) -> np.ndarray:
        """The values that the model's variables hold, with 0 where there is none."""
        return np.array([v.value or 0.0 for v in self.variables], dtype=float)

    def write(self, x: np.ndarray | None) -> None:
        """Give the model's variables these values. None clears them, so that no stale answer is left."""
        values = [None] * len(self.variables) if x is None else np.where(self.integer, x.round(), x).tolist()
        for variable, value in zip(self.variables, values, strict=True):
            variable.set_value(value if value is None else value + 0.0, skip_validation=True)


def _linear(expression: Any, owner: Any) -> Any:
    row = generate_standard_repn(expression, quadratic=False)
    if not row.is_linear():
        cure = "Use only sums of constants times variables"
        raise CaseError(Problem("model", f"{owner.name} is not linear", cure))
    return row
