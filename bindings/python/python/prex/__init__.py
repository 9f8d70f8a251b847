"""Exact answers about probabilistic programs.

>>> import prex
>>> model = prex.loads("param sides = 6  fn roll() { sample uniform(1..=sides) }", set={"sides": 8})
>>> model.eval("expect(roll(), |face| face)")
Fraction(9, 2)
"""

from ._model import Model, example, load, loads
from ._native import VERSION as __version__
from ._results import (
    Answer,
    Answers,
    Decision,
    Derivation,
    Endings,
    Error,
    Estimate,
    Failed,
    Failure,
    FailureCount,
    Limit,
    Location,
    Mistake,
    Proof,
    Sight,
    Step,
    Strategy,
    Sweep,
    Witness,
    Yielded,
)
from ._values import Distribution, Enclosure, Expression, FieldElement, Opaque, Struct, Variant, bits

__all__ = [
    "Answer",
    "Answers",
    "Decision",
    "Derivation",
    "Distribution",
    "Enclosure",
    "Endings",
    "Error",
    "Estimate",
    "Expression",
    "Failed",
    "Failure",
    "FailureCount",
    "FieldElement",
    "Limit",
    "Location",
    "Mistake",
    "Model",
    "Opaque",
    "Proof",
    "Sight",
    "Step",
    "Strategy",
    "Struct",
    "Sweep",
    "Variant",
    "Witness",
    "Yielded",
    "__version__",
    "bits",
    "example",
    "load",
    "loads",
]
