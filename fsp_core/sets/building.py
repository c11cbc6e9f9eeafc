"""From a user's constraints to the simplest set that represents them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fsp_core.errors import EmptySet, InvalidInput
from fsp_core.sets.ball import LoneBall
from fsp_core.sets.box import Box
from fsp_core.sets.ellipsoid import LoneEllipsoid
from fsp_core.sets.external import CallableSet, ClientSet, External
from fsp_core.sets.feasible import FeasibleSet, StatedSet
from fsp_core.sets.frame import Frame
from fsp_core.sets.registry import Constraint, inside
from fsp_core.sets.shape import Shape
from fsp_core.sets.structure import Part, Structure


def build_set(
    constraints: Sequence[Constraint], names: Sequence[str], lower: ArrayLike, upper: ArrayLike
) -> FeasibleSet:
    """The intersection of the constraints and the bounds, which are ±inf where absent."""
    bounds = Structure.of(np.array(lower, float), np.array(upper, float))
    for name, low, high in zip(names, bounds.lower, bounds.upper, strict=True):
        if low > high:
            raise EmptySet(
                "variables",
                f"the lower bound of {name!r}, {low}, is greater than its upper bound, {high}. "
                "Swap or correct them.",
            )
    parts: dict[str, list[Part]] = {}
    for index, constraint in enumerate(constraints):
        field = f"constraints[{index}]"
        if isinstance(constraint, External) or not isinstance(constraint, Shape):
            _require_alone(field, len(constraints), bounds)
            if isinstance(constraint, Shape):
                return ClientSet(len(names))
            return CallableSet(constraint, len(names))
        with inside(field):
            parts[f"{field} ({constraint.kind})"] = constraint.parts(names)
    stated = Structure.of(bounds.lower, bounds.upper, (p for ps in parts.values() for p in ps))
    return _closed_form_set(stated) or _intersection(stated, parts, names)


def set_in_frame(original: StatedSet, frame: Frame) -> FeasibleSet:
    structure = original.structure.in_frame(frame)
    if simple := _closed_form_set(structure):
        return simple
    from fsp_core.sets.interior import Interior
    from fsp_core.sets.intersection import Intersection

    inner = frame.to_unit(original.center())
    return Intersection(Interior(structure, inner, np.ones(len(inner))), structure)


def _closed_form_set(structure: Structure) -> FeasibleSet | None:
    """The set, if its projection needs no solver."""
    if structure.has_rows:
        return None
    if not structure.quadrics:
        return Box(structure)
    if structure.has_bounds or len(structure.quadrics) > 1:
        return None
    return LoneBall(structure) if structure.quadrics[0].is_ball else LoneEllipsoid(structure)


def _intersection(
    stated: Structure, parts: dict[str, list[Part]], names: Sequence[str]
) -> FeasibleSet:
    # Imported here so that the other sets do not wait for the solvers to load.
    from fsp_core.sets.conflict import explain_emptiness
    from fsp_core.sets.interior import find_interior
    from fsp_core.sets.intersection import Intersection

    interior = find_interior(stated)
    if interior is None:
        raise EmptySet("constraints", explain_emptiness(stated, parts, names))
    return Intersection(interior, stated)


def _require_alone(field: str, constraint_count: int, bounds: Structure) -> None:
    if constraint_count > 1 or bounds.has_bounds:
        others = "other constraints" if constraint_count > 1 else "bounds on the variables"
        raise InvalidInput(
            field,
            f"an external or callable projection stands alone, but there are {others}. "
            "Remove them, and make the projection respect them.",
        )
