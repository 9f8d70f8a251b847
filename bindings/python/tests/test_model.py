import doctest
import math
import pickle
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pandas
import prex
import pytest

DICE = """param sides = 6
fn roll() {
  a <- sample uniform(1..=sides);
  b <- sample uniform(1..=sides);
  assert a != b, "<b>doubles</b>";
  return a + b
}
query doubles = wp_error(roll())
query broken = 1 / (sides - 6)
check doubles == 1/2
"""
TYPES = "field 7  enum Key { Leaf(Field), Empty }  struct Pair { left: Num, right: List<Str> }\n"
VALUES = [
    ("-3/4", Fraction(-3, 4)),
    ("true", True),
    ("of_nat(9)", prex.FieldElement(2)),
    (r'"é\"\n"', 'é"\n'),
    ('((), [1, 2], to_map([("a", false)]))', ((), [1, 2], {"a": False})),
    ("[Leaf(3), Empty]", [prex.Variant("Leaf", (prex.FieldElement(3),)), prex.Variant("Empty")]),
    ('Pair { left: 1, right: ["a"] }', prex.Struct("Pair", {"left": 1, "right": ["a"]})),
]


def test_the_example_in_the_docstring():
    assert doctest.testmod(prex) == (0, 3)


@pytest.mark.parametrize(("text", "value"), VALUES)
def test_values_go_both_ways(text, value):
    found = prex.loads(TYPES).eval(text)
    assert found == value and type(found) is type(value)
    assert pickle.loads(pickle.dumps(found)) == value
    assert prex.loads(f"{TYPES} param x = {text}", set={"x": found}).eval(f"x == {text}") is True


def test_a_fraction_of_any_length_prints_pickles_and_goes_back():
    tiny = prex.loads("").eval("-7 / 10 ^ 50000")
    assert isinstance(tiny, Fraction) and tiny == Fraction(-7, 10**50000)
    assert str(tiny) == "-7/1" + "0" * 50000 and repr(tiny).startswith("Fraction(-7, 1000")
    assert pickle.loads(pickle.dumps(tiny)) == tiny
    assert prex.loads("param x = 0", set={"x": tiny}).eval("x * 10 ^ 50000") == -7
    assert prex.bits(Fraction(1, 2**5000)) == 5000 and prex.bits(Fraction(0)) == math.inf


@pytest.mark.parametrize("text", ["1 + 1", '" ++ error("run") ++ "', "\\", "a,b", "// \r\0\u202e”", "\\u{41}"])
def test_a_string_is_never_read_as_source(text):
    model = prex.loads('param x = ""')
    assert model.replace(set={"x": text}).eval("x") == text
    assert model.sweep("show(x) == show(x)", "[x]", over={"x": [text]})[0]["[x]"] == [text]


def test_source_must_be_asked_for_and_floats_are_refused():
    model = prex.loads("param x = 0")
    assert model.replace(set={"x": prex.Expression("1 + 1 // two")}).eval("x") == 2
    assert model.replace(set={"x": Decimal("0.1")}).eval("x") == Fraction(1, 10)
    with pytest.raises(prex.Mistake):
        model.replace(set={"x": "1 + 1"})
    with pytest.raises(ValueError, match="not a name"):
        model.replace(set={"x": prex.Variant("1 + 1")})
    with pytest.raises(TypeError, match="Fraction"):
        model.replace(set={"x": 0.1})


def test_a_distribution_is_a_mapping_with_a_chart():
    model = prex.loads(DICE)
    totals = model.eval("dist(roll())")
    assert (totals[7], totals.failed, sum(totals.values())) == (Fraction(1, 6), Fraction(1, 6), Fraction(5, 6))
    assert "<svg" in totals._repr_html_()
    assert model.eval("dist(return [to_map([(1, [2])])])") == {(((1, (2,)),),): 1}


def test_run_goes_on_after_an_error_and_shows_failures():
    doubles, broken, check = answers = prex.loads(DICE).run()
    assert answers.values == {"doubles": Fraction(1, 6)} and not answers.ok
    assert doubles.failures == [prex.Failure("<b>doubles</b>", prex.Location("<text>", 5, 3), Fraction(1, 6))]
    assert isinstance(broken.error, prex.Mistake)
    assert (check.value, check.sides) == (False, (Fraction(1, 6), Fraction(1, 2)))
    assert "&lt;b&gt;doubles" in answers._repr_html_() and "doubles = 1/6" in repr(answers)
    assert prex.loads(DICE, set={"sides": 2}).run().ok


def test_errors_have_a_kind_a_message_and_a_place():
    with pytest.raises(prex.Mistake, match="did you mean `size`") as caught:
        prex.loads("let size = 1\nlet a = sise")
    mistake = pickle.loads(pickle.dumps(caught.value))
    assert (mistake.message, mistake.location) == ("unknown name `sise`", prex.Location("<text>", 2, 9))
    with pytest.raises(prex.Limit, match="digits"):
        prex.loads("", limits={"digits": 30}).eval("10 ^ 100")
    for options in [{"limits": {"state": 1}}, {"engine": "quick"}, {"timeout": -1}, {"field": "bear"}]:
        with pytest.raises(prex.Mistake):
            prex.loads("", **options)
    with pytest.raises(TypeError, match="no option 'feild'"):
        prex.loads("", feild=7)
    with pytest.raises(prex.Error, match="no file"):
        prex.load("absent.prex")


def test_explain_and_witness():
    model = prex.loads(DICE, set={"sides": 2})
    derivation = model.explain("|p| wp_error({ b <- sample bernoulli(p); assert !b })", at={"p": Fraction(1, 3)})
    assert (derivation.result, derivation.json["value"]) == ("|p| p", "1/3")
    assert "wp_sample" in str(derivation) and "wp_sample" in derivation._repr_html_()
    (run,) = model.witness("doubles")
    first, second = (step.value for step in run.steps)
    assert first == second and run.ending.compared == (first, second)


def test_assumptions_and_invariants():
    model = prex.loads(prex.example("tutorial/5_loops"))
    mean = model.explain("|q| expect(tails(q), |(_, n)| n)", assume="0 < q && q <= 1")
    assert (model.eval(f"({mean.result})(1/3)"), mean.verdict) == (2, None) and "<math" in mean.html
    naturals = "|x| x >= 0 && x == floor(x)"
    pages = [model.explain("expected_cost(descent(5))", invariant=f"|x| {k} * x", states=naturals) for k in (2, 3)]
    assert [page.verdict for page in pages] == ["refuted", "proved"]


def test_strategies_and_the_point_of_a_false_check():
    model = prex.loads(prex.example("tutorial/9_choice"))
    (strategy,) = model.answer("hinted", strategies=True).strategies
    assert [(row.seen[0].value, row.taken) for row in strategy.decisions] == [('"heads"',) * 2, ('"tails"',) * 2]
    assert model.answer("hinted").strategies == []
    assert [step.is_choice for step in model.witness("seen")[0].steps] == [False, True]
    *queries, exercise = model.run(strategies=True)
    assert "having seen" in queries[0]._repr_html_() and exercise.point == {"questions": 2}


def test_an_enclosure_holds_the_value():
    walk = """fn walk() {
      loop x = 1 while x > 0 { lives <- sample bernoulli(4/5); assert lives; sample uniform([x - 1, x + 1]) }
    }"""
    found = prex.loads(walk, within=Fraction(1, 1000), limits={"states": 5000}).eval("prob(walk(), |_| true)")
    assert found.low <= Fraction(1, 2) <= found.high <= found.low + Fraction(1, 1000)


def test_a_sweep_gives_records_for_pandas():
    table = pandas.DataFrame(prex.loads(DICE).sweep(over={"sides": range(5, 8)}))
    assert list(table.sides) == [5, 6, 7] and list(table.doubles) == [Fraction(1, n) for n in (5, 6, 7)]
    assert list(table.broken) == [-1, None, 1] and isinstance(table.error[1], prex.Mistake)


def test_a_sweep_takes_fields_and_lists():
    model = prex.loads("param xs = [0]")
    records = model.sweep("field_size() + sum(xs)", over={"field": range(10, 15), "xs": [[1, 2]]})
    assert [tuple(record.values()) for record in records] == [(11, [1, 2], 14), (13, [1, 2], 16)]
    named = model.sweep("field_size()", over={"field": ["babybear", 5]})
    assert [tuple(record.values()) for record in named] == [("babybear", 2013265921), (5, 5)]
    assert "<svg" in named._repr_html_()


def test_the_example_in_the_manual(monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[3])
    outcome = doctest.testfile("docs/python.md", module_relative=False)
    assert outcome.attempted > 0 and outcome.failed == 0


def test_a_simulation_estimates_and_says_so():
    model = prex.loads(DICE)
    chance = model.simulate("doubles", runs=600, seed=1)
    assert chance.low < Fraction(1, 6) < chance.high
    assert [failure.runs for failure in chance.failures] == [chance.hits]
    assert "an estimate" in repr(chance)
    assert chance == pickle.loads(pickle.dumps(chance)) == model.simulate("doubles", runs=600, seed=1)
    total = model.simulate("expect(roll(), |total| total)", runs=600)
    assert abs(total.mean - Fraction(35, 6)) < 4 * total.standard_error
    with pytest.raises(prex.Limit) as stopped:
        model.replace(timeout=0.5).simulate("doubles", runs=10**12)
    assert stopped.value.finished.runs > 0


def test_pgcl_is_evaluated_translated_and_proved():
    walk = prex.loads("nat x; while (0 < x) { tick(1); { x := x - 1 } [2/3] { x := x + 1 } }", language="pgcl")
    assert walk.replace(set={"x": 2}).eval("ert(0)") == 6
    assert walk.explain("ert(0)").result == "3 * x"
    assert "loop x = x while 0 < x" in walk.translate()
    assert walk.prove("ert(0) <= 4 * x", invariant="4 * x")
    wrong = walk.prove("ert(0) <= 2 * x", assume="x = 1")
    assert (bool(wrong), wrong.verdict, wrong.json["counterexample"]["query"]) == (False, "refuted", "3")
