//! Park induction. The reference engine tries to refute each proof on a grid of states.

use prex::{Datum, ExplainOptions, Model, Options, Verdict};
use rayon::prelude::*;

use crate::explain_generator::sticky_program;
use crate::explain_properties::{Worth, worth};
use crate::formulas::{TEXTBOOK, on_reference};
use crate::shortcuts::seeds;
use crate::support::prex;

fn verdict(model: &Model, expression: &str, [assume, invariant, states]: [&str; 3]) -> Verdict {
    let mut how = ExplainOptions::default();
    how.assume.extend((!assume.is_empty()).then(|| assume.to_owned()));
    how.invariant = Some(invariant.into());
    how.states = (!states.is_empty()).then(|| states.into());
    model.explain(expression, &how).unwrap_or_else(|error| panic!("{error}")).verdict().unwrap()
}

#[test]
fn textbook_invariants_get_their_verdicts() {
    use Verdict::*;
    let model = Model::from_text(TEXTBOOK, &Options::default()).unwrap();
    let (count, counted) = ("|p, c| expect(geometric(p, c), |(_, c)| c)", "|(_, c)| c >= 0");
    let (natural, naturals) = ("x >= 0 && x == floor(x)", "|x| x >= 0 && x == floor(x)");
    let (creep, between) = ("|x, n| expected_cost(creep(x, n))", "0 <= x && x <= n && x == floor(x) && n == floor(n)");
    let inside = "|x| 0 <= x && x <= n && x == floor(x)";
    for (expression, options, expected) in [
        (count, ["0 < p && p < 1 && c >= 0", "|(more, c)| c + ind(more) * (1 - p) / p", counted], Proved),
        (count, ["1/2 <= p && p <= 1 && c >= 0", "|(more, c)| c + ind(more)", counted], Proved),
        (count, ["1/3 <= p && p <= 1 && c >= 0", "|(more, c)| c + ind(more)", counted], Refuted),
        (count, ["p == 1/2", "|(more, c)| c + ind(more)", counted], Refuted),
        (count, ["p == 1/2 && c == 0", "|(more, c)| c + ind(more)", "|(_, c)| 0 <= c && c <= 5"], Refuted),
        (count, ["p == 1/2", "|(more, c)| c + ind(more)", ""], Refuted),
        // It has no value at p = 0.
        (count, ["0 <= p && p < 1 && c >= 0", "|(more, c)| c + ind(more) * (1 - p) / p", counted], Refuted),
        ("|x| expected_cost(descent(x, 2/3))", [natural, "|x| 3 * x", naturals], Proved),
        ("|x| expected_cost(descent(x, 2/3))", [natural, "|x| 2 * x", naturals], Refuted),
        ("|x| expected_cost(descent(x, 2/3))", ["", "|x| 3 * max(ceil(x), 0)", ""], Proved),
        (
            "|x, p| expected_cost(descent(x, p))",
            ["x >= 0 && x == floor(x) && 1/2 < p && p <= 1", "|x| x / (2 * p - 1)", naturals],
            Proved,
        ),
        // A fixed point, but a negative one.
        ("|x| expected_cost(descent(x, 1/3))", [natural, "|x| -3 * x", naturals], Refuted),
        ("|x| prob(descent(x, 1/3), |_| true)", [natural, "|x| (1/2)^x", naturals], Proved),
        ("|x| prob(descent(x, 1/3), |_| true)", [natural, "|x| (1/3)^x", naturals], Refuted),
        (creep, ["", "|x| 2 * max(n - x + 1, 0)", ""], Proved),
        (creep, ["", "|x| 2 * max(n - x, 0)", ""], Refuted),
        (creep, ["x == floor(x) && n == floor(n)", "|x| 2 * max(n - x, 0)", "|x| x == floor(x)"], Proved),
        ("|x, n| expected_cost(ruin(x, n, 1/2))", [between, "|x| x * (n - x)", inside], Proved),
        ("|x, n| expected_cost(ruin(x, n, 1/2))", [between, "|x| x * (n - x) + 1", inside], Proved),
        ("|x, n| expected_cost(ruin(x, n, 1/2))", [between, "|x| n^2 - x^2", inside], Proved),
        ("|x, n| expected_cost(ruin(x, n, 1/2))", [between, "|x| x * (n - x) / 2", inside], Refuted),
        (
            "prob(duel(1/3, 1/2), |t| t == WonByA)",
            ["", "|t| match t { OfA => 1/2, OfB => 1/4, WonByA => 1, WonByB => 0 }", ""],
            Proved,
        ),
        ("prob(duel(1/3, 1/2), |t| t == WonByA)", ["", "|t| ind(t == WonByA) + ind(t == OfA) / 2", ""], Refuted),
        ("expect(tally(1/2), |t| t.n)", ["", "|t| t.n + 2 * ind(t.more)", "|t| t.n >= 0"], Proved),
        ("expected_cost(nested(1/2))", ["", "|(more, _)| 3 * ind(more)", ""], Proved),
        ("expect(twice(1/2, 1/2), |c| c)", ["", "|(more, c)| c + ind(more)", counted], Unknown),
    ] {
        assert_eq!(verdict(&model, expression, options), expected, "{expression} with {options:?}");
    }
}

#[test]
fn the_verdict_is_the_exit_status() {
    let explain =
        |options: &[&str]| prex(TEXTBOOK, &[&["explain", "main.prex", "expected_cost(creep(0, 5))"], options].concat());
    let proved = explain(&["--json", "--invariant", "|x| 2 * max(6 - x, 0)"]).json(0);
    assert_eq!((&proved["invariant"]["verdict"], &proved["invariant"]["bound"]), (&"proved".into(), &"12".into()));
    let refuted = explain(&["--json", "--invariant", "|x| ind(x < 5)"]).json(1);
    assert_eq!(refuted["invariant"]["counterexample"]["premise"], "inductive");
    assert!(explain(&["--invariant", "|x| 2 * max(6 - x, 0) + denominator(x)"]).expect(3).contains("Unknown"));

    explain(&["--invariant", "|(x, y)| x"]).expect_error(2, "expected");
    explain(&["--invariant", "|x| x > 0"]).expect_error(2, "must give a `Num`");
    explain(&["--invariant", "|x| x", "--states", "|x| x"]).expect_error(2, "must give a `Bool`");
    prex(TEXTBOOK, &["explain", "main.prex", "expect(heads(9, 1/2), |x| x)", "--invariant", "|x| x"])
        .expect_error(2, "needs a `loop`");
}

struct Writer(fastrand::Rng);

impl Writer {
    fn pick(&mut self, choices: &[&str]) -> String {
        choices[self.0.usize(..choices.len())].into()
    }

    fn number(&mut self, depth: usize) -> String {
        if depth == 0 {
            return self.pick(&["x", "x", "y", "y", "1", "2", "1/2", "3", "x + 1", "x - y"]);
        }
        let (left, right) = (self.number(depth - 1), self.number(depth - 1));
        match self.0.usize(..12) {
            0 | 1 => format!("({left}) + ({right})"),
            2 => format!("({left}) - ({right})"),
            3 => format!("({left}) * ({right})"),
            4 => format!("({left})^2"),
            5 | 6 => format!("max({left}, {right})"),
            7 => format!("min({left}, {right})"),
            8 => format!("abs({left})"),
            9 => format!("{}({left})", self.pick(&["floor", "ceil"])),
            10 => format!("({left}) % 2"),
            _ => format!("(if {} {{ {left} }} else {{ {right} }})", self.condition()),
        }
    }

    fn condition(&mut self) -> String {
        format!("{} {} {}", self.number(0), self.pick(&["<", "<=", ">", ">=", "!=", "=="]), self.number(0))
    }

    fn states(&mut self) -> String {
        let bounds = self.pick(&["x >= 0 && y >= 0", "x >= 0", "0 <= x && x <= y", "x > 0 && x < 1 && y >= 1", "true"]);
        bounds + &self.pick(&["", " && x == floor(x)", " && x == floor(x) && y == floor(y)"])
    }
}

const GRID: &str =
    "[(x, y) for x in [-7, -2, -1, -1/2, 0, 1/3, 1/2, 1, 3/2, 2, 3, 10] for y in [-3, -1/2, 0, 1/2, 1, 2, 5/2, 3, 11]]";

/// Each premise by itself, so that one that is refuted does not hide a wrong proof of another.
#[test]
fn no_state_refutes_what_is_proved() {
    let judge = |seed: u64| -> [usize; 3] {
        let (model, mut writer) = (on_reference(""), Writer(fastrand::Rng::with_seed(seed)));
        let [then, otherwise] = [(); 2].map(|()| {
            writer.pick(&["(x - 1, y)", "(x - 1, y)", "(x + 1, y)", "(x, y)", "(x / 2, y)", "(x - 1, y + 1)", "(0, y)"])
        });
        let body = format!(
            "{{ tick({}); c <- sample bernoulli(2/3); return if c {{ {then} }} else {{ {otherwise} }} }}",
            writer.pick(&["0", "0", "1"])
        );
        let (guard, invariant, states) =
            (writer.pick(&["x > 0", "x >= 1", "x > y", "x > 0 && y < 3"]), writer.number(2), writer.states());
        let mut how = ExplainOptions::default();
        (how.invariant, how.states) = (Some(format!("|(x, y)| {invariant}")), Some(format!("|(x, y)| {states}")));
        let page =
            model.explain(&format!("expected_cost(loop (x, y) = (1, 2) while {guard} {body})"), &how).unwrap().json();

        let phi = format!("if {guard} {{ expected_cost({body}) + expect({body}, |(x, y)| {invariant}) }} else {{ 0 }}");
        let mut counts = [0; 3];
        for (premise, condition) in [
            ("not_negative", format!("{invariant} >= 0")),
            ("inductive", format!("({phi}) <= {invariant}")),
            ("closed", format!("!({guard}) || prob({body}, |(x, y)| {states}) == 1")),
        ] {
            let holds_on = |points: &str| {
                model.eval(&format!("all({points}, |(x, y)| !({states}) || {condition})")).unwrap().value
                    == Datum::Bool(true)
            };
            let (found, example) = (&page["invariant"]["premises"][premise], &page["invariant"]["counterexample"]);
            assert!(found != "proved" || holds_on(GRID), "seed {seed}: {premise} is false\n{page:#}");
            assert!(
                example["premise"] != premise || !holds_on(&format!("[{}]", example["state"].as_str().unwrap())),
                "seed {seed}\n{page:#}"
            );
            ["proved", "refuted", "unknown"]
                .iter()
                .zip(&mut counts)
                .for_each(|(word, count)| *count += usize::from(found == word));
        }
        counts
    };
    let sum = |left: [usize; 3], right: [usize; 3]| std::array::from_fn(|at| left[at] + right[at]);
    let [proved, refuted, unknown] = seeds(250).into_par_iter().map(judge).reduce(|| [0; 3], sum);
    assert!(
        proved > 150 && refuted > 150 && 10 * unknown < proved,
        "{proved} proved, {refuted} refuted, {unknown} unknown"
    );
}

/// The pass has loops and choices of its own, which are infinite at some states. So is the invariant, and either may be a
/// mistake at some.
#[test]
fn no_infinite_state_refutes_what_is_proved() {
    let judge = |seed: u64| -> [usize; 3] {
        let (model, mut writer) = (on_reference(""), Writer(fastrand::Rng::with_seed(seed)));
        let chance = writer.pick(&["1/2", "1/2", "1", "0", "1 / x", "x / 3"]);
        let pass = format!("{{ let q = {chance}; {}; return x - 1 }}", sticky_program(&mut writer.0, 1));
        let query = writer.pick(&["cost_min", "cost_max"]);
        let infinite = writer.pick(&["false", "x >= 1", "x >= 2", "x >= 3", "x == 3", "x > 0"]);
        let finite = writer.pick(&["0", "x", "5 * x", "20 * x", "20 * x", "20 * x * (x - 2) / (x - 2)"]);
        let invariant = match writer.0.bool() {
            true => format!("if {infinite} {{ infinity() }} else {{ {finite} }}"),
            false => format!("ind({infinite}) * infinity() + (if {infinite} {{ 0 }} else {{ {finite} }})"),
        };
        let mut how = ExplainOptions::default();
        (how.invariant, how.states) = (Some(format!("|x| {invariant}")), Some("|x| x >= 0 && x == floor(x)".into()));
        let expression = format!("{query}(loop x = 4 while x > 0 {pass})");
        let blame = format!("seed {seed}: {expression}\nwith {invariant}");
        let page = model.explain(&expression, &how).unwrap_or_else(|error| panic!("{blame}\n{error}")).json();

        // The engine has no ∞, but a program can pay that much.
        let pay = format!("if {infinite} {{ loop _ = () while true {{ tick(1) }} }} else {{ tick({finite}) }}");
        let holds = |premise: &str, x: &str| {
            let at = |expression: String| worth(&model, &format!("(|x| {expression})({x})"));
            let pass_then = |rest: &str| at(format!("if x > 0 {{ {query}({{ x <- {pass}; {rest} }}) }} else {{ 0 }}"));
            match (premise, at(format!("expected_cost({pay})"))) {
                ("has_value", bound) => bound.is_some(),
                ("pass_has_value", _) => pass_then("skip()").is_some(),
                (_, bound) => match (pass_then(&pay), bound) {
                    (Some(Worth::Finite(phi)), Some(Worth::Finite(bound))) => {
                        model.eval(&format!("{phi} <= {bound}")).unwrap().value == Datum::Bool(true)
                    }
                    (Some(Worth::Infinite), Some(Worth::Finite(_))) => false,
                    // A mistake is for the other two premises to find.
                    _ => true,
                },
            }
        };
        let (found, example) = (&page["invariant"]["premises"], &page["invariant"]["counterexample"]);
        for premise in ["has_value", "pass_has_value", "inductive"] {
            let holds_on_grid = || ["0", "1", "2", "3", "4", "7"].iter().all(|x| holds(premise, x));
            assert!(found[premise] != "proved" || holds_on_grid(), "{blame}\n{premise} is false");
            assert!(
                example["premise"] != premise || !holds(premise, example["state"].as_str().unwrap()),
                "{blame}\n{example}"
            );
        }
        ["proved", "refuted", "unknown"].map(|word| usize::from(page["invariant"]["verdict"] == word))
    };
    let sum = |left: [usize; 3], right: [usize; 3]| std::array::from_fn(|at| left[at] + right[at]);
    let [proved, refuted, unknown] = seeds(120).into_par_iter().map(judge).reduce(|| [0; 3], sum);
    assert!(proved > 10 && refuted > 10 && unknown < proved, "{proved} proved, {refuted} refuted, {unknown} unknown");
}
