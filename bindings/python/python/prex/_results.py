"""What a model's methods give and raise. The library has done all the layout."""

import html
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

from ._values import styled


@dataclass(frozen=True)
class Location:
    """A place in a source file, counted from 1."""

    file: str
    line: int
    column: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


class Error(Exception):
    """Why there is no answer. It prints as the command line shows it, with the source underlined."""

    def __init__(self, text: str, message: str, location: Location | None) -> None:
        super().__init__(text, message, location)
        self.message = message
        self.location = location
        # For a sweep or a simulation that ran out of time, what it had finished.
        self.finished: Sweep | Estimate | None = None

    def __str__(self) -> str:
        return str(self.args[0]).removeprefix("error: ")


class Mistake(Error):
    """The program or the call is wrong."""


class Limit(Error):
    """The answer is out of reach, within the limits that are set."""


@dataclass(frozen=True)
class Failure:
    """An `assert` or `fail`, and the probability that a run ends there."""

    label: str
    location: Location
    probability: Fraction


@dataclass(frozen=True)
class Endings:
    """How the runs of one call of a query function ended, other than with a value. Nothing is renormalised."""

    location: Location
    failures: list[Failure]
    discarded: Fraction
    endless: Fraction
    # The runs that an enclosure has left out. Each of the other probabilities may be greater by this much.
    cut_off: Fraction


@dataclass(frozen=True)
class Sight:
    """Something that the chooser has seen, as Prex source. If it took the value itself, `offered` is the list."""

    value: str
    offered: str | None


@dataclass(frozen=True)
class Decision:
    """What to take at a `choose`, as Prex source. Wide draws are named `x1`, `x2`, …, and `given` tests them."""

    location: Location
    seen: list[Sight]
    given: list[str]
    offered: str
    taken: str


@dataclass(frozen=True)
class Strategy:
    """A way to attain the value of one call of a query function such as `prob_max`."""

    location: Location
    decisions: list[Decision]
    # Whether a decision stands for all the views that leave the same future as its own.
    is_merged: bool
    # How many decisions are left out even so.
    omitted: int


@dataclass(frozen=True, repr=False)
class Answer:
    """A query or a check, with its `value` or else its `error`. A false comparison has its two `sides`."""

    name: str
    kind: Literal["query", "check"]
    type: str
    location: Location
    value: Any
    sides: tuple[Any, Any] | None
    # For a false check over `all`: each lambda's parameter, with the entry at which the check fails.
    point: dict[str, Any]
    endings: list[Endings]
    # Empty unless they were asked for.
    strategies: list[Strategy]
    error: Error | None
    _text: str = field(compare=False)
    _html: str = field(compare=False)

    @property
    def failures(self) -> list[Failure]:
        """The failures of all its `endings`."""
        return [failure for endings in self.endings for failure in endings.failures]

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return styled(self._html)


class Answers(list[Answer]):
    """The answers to a file's queries and checks, in its order."""

    @property
    def values(self) -> dict[str, Any]:
        """The value of each query that has one, by name."""
        return {answer.name: answer.value for answer in self if answer.kind == "query" and not answer.error}

    @property
    def ok(self) -> bool:
        """Whether everything has an answer, and every check is true."""
        return all(not answer.error and (answer.kind == "query" or answer.value) for answer in self)

    def __repr__(self) -> str:
        return "\n".join(map(repr, self))

    def _repr_html_(self) -> str:
        return styled("".join(answer._html for answer in self))


class _Page:
    """It prints as text, and a notebook shows it typeset."""

    def __init__(self, pages: Mapping[str, str]) -> None:
        self.latex = pages["latex"]
        self.markdown = pages["markdown"]
        self.html = styled(pages["html"])
        # The members of what the command prints with `--json`.
        self.json: dict[str, Any] = json.loads(pages["json"])
        self._text = pages["text"]

    def __repr__(self) -> str:
        return self._text.rstrip()

    def _repr_html_(self) -> str:
        return self.html


class Derivation(_Page):
    """A calculation by the wp rules."""

    @property
    def result(self) -> str:
        """Its last line, in the language of the model."""
        return str(self.json["result"])

    @property
    def verdict(self) -> Literal["proved", "refuted", "unknown"] | None:
        """What came of Park induction, if an invariant was given."""
        return self.json["invariant"]["verdict"] if "invariant" in self.json else None


class Proof(_Page):
    """What came of a claim. It is true just when the claim is proved."""

    @property
    def verdict(self) -> Literal["proved", "refuted", "unknown"]:
        verdict: Literal["proved", "refuted", "unknown"] = self.json["verdict"]
        return verdict

    @property
    def reason(self) -> str:
        """The rules that prove it, the start that refutes it, or what is open."""
        return str(self.json["reason"])

    def __bool__(self) -> bool:
        return self.verdict == "proved"


@dataclass(frozen=True)
class Step:
    """A draw or a choice, or with a `key` the first call of a random function there."""

    location: Location
    key: Any
    value: Any
    is_choice: bool


@dataclass(frozen=True)
class Failed:
    """The end of a run at an assertion, with the two sides of its last comparison."""

    label: str
    location: Location
    compared: tuple[Any, Any] | None


@dataclass(frozen=True)
class Yielded:
    """The end of a run with a value at which the query's event holds."""

    value: Any


@dataclass(frozen=True, repr=False)
class Witness:
    """One concrete run."""

    steps: list[Step]
    state: Any
    ending: Failed | Yielded
    _text: str = field(compare=False)

    def __repr__(self) -> str:
        return self._text


@dataclass(frozen=True)
class FailureCount:
    """An `assert` or `fail`, and how many runs of an `Estimate` ended there."""

    label: str
    location: Location
    runs: int


@dataclass(frozen=True, repr=False)
class Estimate:
    """What random runs came to. Unlike an `Answer`, it is not exact."""

    runs: int
    seed: int
    # The runs that the estimate rests on. `prob` and `expect` leave out those that are discarded.
    counted: int
    failures: list[FailureCount]
    discarded: int
    endless: int
    cut_off: int
    _text: str = field(compare=False)
    # For a probability: the runs in which the event held, and the 99% Clopper-Pearson interval.
    hits: int | None = None
    low: Fraction | None = None
    high: Fraction | None = None
    # For an expectation.
    mean: Fraction | None = None
    standard_error: Fraction | None = None

    def __repr__(self) -> str:
        return self._text


class Sweep(list[dict[str, Any]]):
    """A record for each point, as `pandas.DataFrame` takes them, and in `svg` a plot if the values are numbers.

    A record has each axis and each expression. Where an expression has no value it is `None`, and `"error"` says why.
    """

    def __init__(self, records: Iterable[dict[str, Any]] = (), text: str = "", svg: str | None = None) -> None:
        super().__init__(records)
        self.svg = svg
        self._text = text

    def __str__(self) -> str:
        return self._text.rstrip()

    def _repr_html_(self) -> str:
        return styled(f"{self.svg or ''}<pre>{html.escape(self._text)}</pre>")
