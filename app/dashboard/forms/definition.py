"""The form that creates a study: its rows, and the request that they stand for."""

from dataclasses import dataclass, field
from itertools import count, takewhile

from app.api.schemas.definition import NewStudy
from app.dashboard.forms.form import Form
from fsp_core import InvalidInput

# With more, a form is no longer the way to describe a study.
MOST_ROWS = 50

_GENERAL = ("name", "direction", "method", "max_evaluations", "target", "noise")
_VARIABLE = ("name", "unit", "lower", "upper", "resolution")
_LIMITS = ("lower", "upper", "equals", "radius")
_VECTORS = ("coefficients", "center", "semi_axes")
# A total is a linear constraint whose coefficients are ticked, not typed.
_TYPES = {"total": "linear", "linear": "linear", "ball": "ball", "ellipsoid": "ellipsoid"}


@dataclass
class ConstraintRow:
    """Each of the `vectors` has a text for every variable."""

    kind: str
    limits: dict[str, str] = field(default_factory=dict)
    vectors: dict[str, list[str]] = field(default_factory=dict)


@dataclass
class Draft:
    """A study as it is being typed."""

    general: dict[str, str]
    variables: list[dict[str, str]]
    constraints: list[ConstraintRow]

    @classmethod
    def blank(cls) -> "Draft":
        return cls({"max_evaluations": "50", "at_bench": "1"}, [{}, {}, {}], [])

    @classmethod
    def read(cls, form: Form) -> "Draft":
        values = form.values
        rows = _rows(form, "variables[{}].name")
        variables = [
            {key: values.get(name, "") for key, name in _variable_inputs(i).items()} for i in rows
        ]
        constraints = [
            ConstraintRow(
                values[f"constraints[{k}].kind"],
                {key: values.get(f"constraints[{k}].{key}", "") for key in _LIMITS},
                {
                    key: [values.get(f"constraints[{k}].{key}[{i}]", "") for i in rows]
                    for key in _VECTORS
                },
            )
            for k in _rows(form, "constraints[{}].kind")
        ]
        known = [row for row in constraints if row.kind in _TYPES]
        return cls(form.filled(*_GENERAL, "at_bench"), variables or [{}], known)

    def form(self) -> Form:
        values = dict(self.general)
        for i, variable in enumerate(self.variables):
            values |= {name: variable.get(key, "") for key, name in _variable_inputs(i).items()}
        for k, row in enumerate(self.constraints):
            values |= {f"constraints[{k}].{key}": text for key, text in row.limits.items()}
            for key, texts in row.vectors.items():
                values |= {f"constraints[{k}].{key}[{i}]": text for i, text in enumerate(texts)}
        return Form(values)

    def change_rows(self, action: str) -> str:
        """Do what a button asks, and name the part of the form that should get the focus."""
        match action.split():
            case ["add", "variable"] if len(self.variables) < MOST_ROWS:
                self.variables.append({})
                return f"variables[{len(self.variables) - 1}].name"
            case ["add", kind] if kind in _TYPES and len(self.constraints) < MOST_ROWS:
                self.drop_blank_variables(unless_all=True)
                self.constraints.append(ConstraintRow(kind))
                return f"constraints[{len(self.constraints) - 1}]"
            case ["remove", "variable", row] if row in map(str, range(len(self.variables))):
                self._remove_variable(int(row))
            case ["remove", "constraint", row] if row in map(str, range(len(self.constraints))):
                del self.constraints[int(row)]
                return "add total"
        return "add variable"

    def drop_blank_variables(self, *, unless_all: bool = False) -> None:
        blank = [i for i, variable in enumerate(self.variables) if not any(variable.values())]
        if not (unless_all and len(blank) == len(self.variables)):
            for i in reversed(blank):
                self._remove_variable(i)

    def request(self) -> NewStudy:
        form = self.form()
        return NewStudy.model_validate(
            {
                **form.filled(*_GENERAL),
                "variables": [
                    {key: variable[key] for key in _VARIABLE if variable.get(key)}
                    or {"name": ""}  # so that the error names this row
                    for variable in self.variables
                ],
                "x0": form.vector("x0", len(self.variables)),
                "constraints": [self._constraint(form, k) for k in range(len(self.constraints))],
            }
        )

    def _constraint(self, form: Form, k: int) -> dict[str, object]:
        row, size, path = self.constraints[k], len(self.variables), f"constraints[{k}]"
        item: dict[str, object] = {key: text for key, text in row.limits.items() if text}
        zeros = [0.0] * size
        if _TYPES[row.kind] == "linear":
            item["coefficients"] = form.vector(f"{path}.coefficients", size, zeros)
            if item["coefficients"] is None:
                remedy = "Tick those that add up" if row.kind == "total" else "Give one a factor"
                raise InvalidInput(path, f"has no variables. {remedy}, or remove it.")
            if not any(row.limits.values()):
                raise InvalidInput(path, "has no limit. Give one, or remove it.")
        else:
            item["center"] = form.vector(f"{path}.center", size, zeros) or zeros
        if row.kind == "ellipsoid":
            item["semi_axes"] = form.vector(f"{path}.semi_axes", size)
            if item["semi_axes"] is None:
                raise InvalidInput(f"{path}.semi_axes[0]", "is empty. Give one for each variable.")
        return {"type": _TYPES[row.kind], **item}

    def _remove_variable(self, i: int) -> None:
        del self.variables[i]
        for row in self.constraints:
            for texts in row.vectors.values():
                del texts[i]
        self.variables = self.variables or [{}]


def _variable_inputs(i: int) -> dict[str, str]:
    return {key: f"variables[{i}].{key}" for key in _VARIABLE} | {"start": f"x0[{i}]"}


def _rows(form: Form, marker: str) -> list[int]:
    return list(takewhile(lambda i: i < MOST_ROWS and marker.format(i) in form.values, count()))
