"""Loading a program, and asking it questions."""

import operator
import os
import warnings
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, TypedDict

from . import _native
from ._results import Answer, Answers, Derivation, Error, Estimate, Proof, Sweep, Witness
from ._values import source, whole

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Model:
    """A program that has passed its checks, from `load` or `loads`.

    It never changes, any thread may use it, and it pickles with the texts of all its files.
    """

    def __init__(self, files: Mapping[str, Any], settings: Mapping[str, Any]) -> None:
        self._files = files
        self._settings = settings
        self._native = _native.Model(files, settings)

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self._files, self._settings)

    def __repr__(self) -> str:
        return f"<prex.Model {self._files['name']!r}>"

    @property
    def params(self) -> list[str]:
        """The names of the main file's params."""
        return self._native.names()[0]

    @property
    def queries(self) -> list[str]:
        """The names of the main file's queries."""
        return self._native.names()[1]

    def replace(self, **options: "Unpack[Options]") -> "Model":
        """The same program with some of the options of `load` changed. No file is read again."""
        model = Model(self._files, changed(self._settings, options))
        # A mistake shows now, and not at the first question.
        model._native.names()
        return model

    def eval(self, expression: str) -> Any:
        """The value of an expression, which sees every name that the main file sees. A number is a `Fraction`."""
        return self._native.eval(expression)

    def answer(self, expression: str, *, strategies: bool = False) -> Answer:
        """As `eval`, with the probability that each assertion fails, and if asked what the chooser does."""
        return self._asking_for(strategies).answer(expression)

    def run(self, *, strategies: bool = False) -> Answers:
        """The answers to all queries and checks. An error in one is part of its answer, and is not raised."""
        return Answers(self._asking_for(strategies).run())

    def _asking_for(self, strategies: bool) -> _native.Model:
        return _native.Model(self._files, {**self._settings, "strategies": True}) if strategies else self._native

    def explain(
        self,
        expression: str,
        *,
        at: Mapping[str, object] | None = None,
        depth: int | None = None,
        unroll: int | None = None,
        assume: str | Iterable[str] = (),
        invariant: str | None = None,
        states: str | None = None,
    ) -> Derivation:
        """Calculates a query, or a lambda around one, by the wp rules. The options are those of `prex explain`.

        `at` takes Python values. `assume`, `invariant` and `states` are Prex source, as the expression is.
        """
        values = [f"{name}={value}" for name, value in assignments(at)]
        extent = {"at": values, "depth": depth, "unroll": unroll}
        induction = {"assume": several(assume), "invariant": invariant, "states": states}
        return self._native.explain(expression, {**extent, **induction})

    def prove(self, claim: str, *, assume: str | Iterable[str] = (), invariant: str | Iterable[str] = ()) -> Proof:
        """Proves or refutes a comparison of a query with a formula, for all starts, as `prex prove` does."""
        return self._native.prove(claim, several(assume), several(invariant))

    def translate(self) -> str | None:
        """The program in Prex, if it is written in pGCL."""
        return self._native.translation()

    def witness(self, expression: str) -> list[Witness]:
        """A run for each assertion that can fail behind an expression, and one for its event if that can hold."""
        return self._native.witness(expression)

    def simulate(
        self, expression: str, *, runs: int | None = None, seed: int | None = None, cut_off: int | None = None
    ) -> Estimate:
        """Estimates a probability or an expectation from random runs. The options are those of `prex simulate`."""
        estimate, stopped = self._native.simulate(expression, runs, seed, cut_off)
        if stopped:
            stopped.finished = estimate
            raise stopped
        return estimate

    def sweep(self, *expressions: str, over: Mapping[str, Iterable[Any]], point_timeout: float | None = None) -> Sweep:
        """Evaluates expressions, or else the queries, at each combination of values, on all cores.

        `over` has values for params, and may have `"field"`, where a `range` stands for the fields in it.
        """
        is_field = "field" not in self.params
        axes = [Axis(name, values, is_field and name == "field") for name, values in over.items()]
        texts = [(axis.name, axis.text) for axis in axes]
        wishes = {"expressions": expressions, "over": texts, "point_timeout": point_timeout}
        (names, points, text, svg), stopped = self._native.sweep(wishes)

        records = []
        for positions, numbers, values in points:
            coordinates = zip(axes, positions, numbers, strict=True)
            record = {axis.name: axis.value(position, number) for axis, position, number in coordinates}
            for name, value in zip(names, values, strict=True):
                record[name] = None if isinstance(value, Error) else value
                if isinstance(value, Error):
                    record.setdefault("error", value)
            records.append(record)
        if stopped:
            stopped.finished = Sweep(records, text, svg)
            raise stopped
        return Sweep(records, text, svg)


class Axis:
    """The values of one param or of the field, with the text that `--over` would take for them."""

    def __init__(self, name: str, values: Iterable[Any], is_field: bool) -> None:
        if isinstance(values, str):
            raise TypeError(f"the values of {name!r} are a list or a range, not a string")
        self.name = name
        self.values: list[Any] | None = None
        if is_field and isinstance(values, range):
            self.text = f"{values.start}..{values.stop}" if values.step == 1 else source(values)
            return
        self.values = list(values)
        texts = map(field_text if is_field else source, self.values)
        # One list alone would be taken for the list of values.
        self.text = ",".join(f"({text})" if text.startswith("[") else text for text in texts)

    def value(self, position: int, number: Any) -> Any:
        return int(number) if self.values is None else self.values[position]


def several(texts: str | Iterable[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)


def assignments(values: Mapping[str, object] | None) -> list[tuple[str, str]]:
    return [(name, source(value)) for name, value in (values or {}).items()]


def field_text(field: int | str) -> str:
    return field if isinstance(field, str) else whole(operator.index(field))


class Options(TypedDict, total=False):
    """How to load a model. Each may be left out."""

    # A number, or any text that `--field` takes.
    field: int | str | None
    # Python values for params.
    set: Mapping[str, object] | None
    # The greatest width of an `Enclosure`, or any text that `--within` takes. Without it every number is exact.
    within: Fraction | str | None
    engine: Literal["fast", "reference"]
    # Seconds, for each call of a method.
    timeout: float | None
    # By the names of the `--max-` options, as in `{"states": 10**7}`.
    limits: Mapping[str, int]


DEFAULT_SETTINGS: dict[str, Any] = {
    "field": None,
    "params": [],
    "within": None,
    "strategies": False,
    "engine": "fast",
    "timeout": None,
    "limits": {},
}


def changed(settings: Mapping[str, Any], options: Options) -> dict[str, Any]:
    """The settings with some options applied, as the native half takes them."""
    result = dict(settings)
    for name, value in options.items():
        match name, value:
            case "set", _:
                result["params"] = list(dict(settings["params"] + assignments(options["set"])).items())
            case "limits", _:
                result["limits"] = {**settings["limits"], **options["limits"]}
            case "field" | "within", str() | None:
                result[name] = value
            case "field" | "within", _:
                result[name] = source(value)
            case "engine" | "timeout", _:
                result[name] = value
            case _:
                raise TypeError(f"there is no option {name!r}; the options are {', '.join(Options.__annotations__)}")
    return result


def load(path: str | os.PathLike[str], **options: "Unpack[Options]") -> Model:
    """Reads and checks a file, and the files that it uses.

    The options are `field`, `set`, `within`, `engine`, `timeout` and `limits`, as on the command line.
    """
    return gather(os.fspath(path), None, None, options)


def loads(
    text: str,
    *,
    folder: str | os.PathLike[str] | None = None,
    language: Literal["prex", "pgcl"] = "prex",
    **options: "Unpack[Options]",
) -> Model:
    """As `load`, for the text itself. It can `use` the bundled programs, and the files in `folder` if there is one."""
    if language not in ("prex", "pgcl"):
        raise ValueError(f"there is no language {language!r}; the languages are 'prex' and 'pgcl'")
    name = "<text>.pgcl" if language == "pgcl" else "<text>"
    return gather(name, text, None if folder is None else os.fspath(folder), options)


def example(name: str) -> str:
    """The text of a bundled program, such as `"stark/square_sequence"`. `prex examples` lists them."""
    return _native.example(name)


def gather(name: str, text: str | None, folder: str | None, options: Options) -> Model:
    settings = changed(DEFAULT_SETTINGS, options)
    files = _native.gather(name, text, folder, settings)
    for warning in files["warnings"]:
        warnings.warn(warning, stacklevel=3)
    return Model(files, settings)
