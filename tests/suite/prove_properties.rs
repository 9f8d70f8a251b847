//! Holds `prove` to the reference engine, on generated programs and claims. `PREX_SEEDS=100..900` tries others.

use prex::{BigRational, Datum, Engine, ExplainOptions, Model, Options, ProveOptions, Source, Verdict};
use rayon::prelude::*;

struct Generator(fastrand::Rng);

impl Generator {
    fn pick(&mut self, options: &[&str]) -> String {
        options[self.0.usize(..options.len())].to_owned()
    }

    fn statement(&mut self, depth: u32) -> String {
        let (left, right) =
            if depth == 0 { Default::default() } else { (self.statement(depth - 1), self.statement(depth - 1)) };
        match if depth == 0 { 0 } else { self.0.usize(..9) } {
            0 => self.pick(&[
                "x := x - 1",
                "x := x - 1",
                "x := x - 1",
                "x := x - 2",
                "x := x + 1",
                "x := 0",
                "x := y",
                "y := y - 1",
                "y := 1 - y",
                "y := (y + 1) % 3",
                "y := bernoulli(1/3)",
                "tick(1)",
                "tick(y)",
                "skip",
                "abort",
            ]),
            1 | 2 => format!("{left}; {right}"),
            3..=5 => format!("{{ {left} }} [{}] {{ {right} }}", self.pick(&["1/2", "1/2", "1/3", "3/4", "0", "1"])),
            6 => format!("{{ {left} }} [] {{ {right} }}"),
            7 => format!("if ({}) {{ {left} }} else {{ {right} }}", self.pick(&["y = 0", "x < 2", "x = y"])),
            _ => format!(
                "while (0 < y) {{ {{ y := y - 1 }} [1/2] {{ {} }} }}",
                self.pick(&["skip", "tick(1)", "x := x - 1"])
            ),
        }
    }

    fn program(&mut self) -> String {
        let guard = self.pick(&["0 < x & x < 4", "0 < x & x < 4", "0 < x & x <= y", "x = 1", "0 < x"]);
        let (cost, body, after) = (self.pick(&["tick(1);", "tick(1);", ""]), self.statement(2), self.statement(0));
        format!("nat x; nat y; while ({guard}) {{ {cost} {body} }}; {after}")
    }

    fn query(&mut self) -> String {
        self.pick(&["wp(1)", "wp(x)", "wp(y)", "wp([x = 0])", "wlp(0)", "wlp([y = 0])", "ert(0)", "ert(0)", "ert(y)"])
    }

    fn formula(&mut self) -> String {
        self.pick(&[
            "1",
            "1/2",
            "x",
            "y",
            "x + y",
            "2 * x",
            "[x = 0]",
            "[0 < x] / 3",
            "5 * x + 2 * y + 1",
            "x * x",
            "[0 < x] * 4",
        ])
    }
}

fn load(text: &str, options: &Options) -> Model {
    Model::from_source(&Source::decode("generated.pgcl", text, options).unwrap(), options).unwrap()
}

/// `None` is a value out of reach, and `Some(None)` is ∞.
fn reference(text: &str, expression: &str, x: &str, y: &str) -> Option<Option<BigRational>> {
    let mut options = Options::default().set("x", x).set("y", y);
    (options.engine, options.limits.states, options.limits.steps) = (Engine::Reference, 40, 300_000);
    match load(text, &options).eval(expression).map(|answer| answer.value) {
        Ok(Datum::Num(value)) => Some(Some(value)),
        Err(error) if error.message().contains("infinite") => Some(None),
        _ => None,
    }
}

fn holds(value: &Option<BigRational>, relation: &str, bound: &BigRational) -> bool {
    if relation == "<=" {
        value.as_ref().is_some_and(|value| value <= bound)
    } else {
        value.as_ref().is_none_or(|value| value >= bound)
    }
}

/// Gives how many claims were proved, refuted, and tightened.
fn try_seed(seed: u64) -> [usize; 3] {
    let mut generator = Generator(fastrand::Rng::with_seed(seed));
    let (text, query, mut options, mut counts) = (generator.program(), generator.query(), Options::default(), [0; 3]);
    options.limits.steps = 1_000_000;
    let model = load(&text, &options);
    let starts = [("0", "1"), ("1", "0"), ("1", "2"), ("2", "2"), ("3", "1"), ("5", "0")];
    let values: Vec<_> = starts.iter().filter_map(|(x, y)| Some((*x, *y, reference(&text, &query, x, y)?))).collect();

    let closed = model
        .explain(&query, &ExplainOptions::default())
        .ok()
        .map(|page| page.json())
        .filter(|page| page["closed_form"] == true);
    let closed = closed.map(|page| page["result"].as_str().unwrap().to_owned());
    for (formula, (x, y, value)) in closed.iter().flat_map(|formula| values.iter().map(move |value| (formula, value))) {
        assert_eq!(reference(&text, formula, x, y).as_ref(), Some(value), "{text}\n{query} = {formula} at {x}, {y}");
    }

    for (relation, formula) in [("<=", generator.formula()), (">=", generator.formula())] {
        let claim = format!("{query} {relation} {formula}");
        let Ok(proof) = model.prove(&claim, &ProveOptions::default()) else { continue };
        let bound = |x: &str, y: &str| reference(&text, &formula, x, y).flatten().unwrap();
        if proof.verdict() == Verdict::Refuted {
            let start = &proof.json()["counterexample"]["start"];
            let (x, y) = (start["x"].as_str().unwrap(), start["y"].as_str().unwrap());
            if let Some(value) = reference(&text, &query, x, y) {
                assert!(!holds(&value, relation, &bound(x, y)), "{text}\n{claim} is true at {x}, {y}");
                counts[1] += 1;
            }
        }
        if proof.verdict() != Verdict::Proved {
            continue;
        }
        counts[0] += 1;
        for (x, y, value) in &values {
            assert!(holds(value, relation, &bound(x, y)), "{text}\n{claim} is false at {x}, {y}");
        }
        if let Some((x, y, Some(value))) = values.get(generator.0.usize(1..4)) {
            let past = format!("({value} {} 1/1000)", if relation == "<=" { "-" } else { "+" });
            let tightened =
                format!("{query} {relation} [x = {x} & y = {y}] * {past} + [not (x = {x} & y = {y})] * ({formula})");
            let verdict = model.prove(&tightened, &ProveOptions::default()).map(|proof| proof.verdict());
            assert!(!matches!(verdict, Ok(Verdict::Proved)), "{text}\n{tightened}");
            counts[2] += usize::from(verdict.is_ok());
        }
    }
    counts
}

#[test]
fn no_false_claim_is_proved_and_no_true_one_is_refuted() {
    let seeds = std::env::var("PREX_SEEDS").unwrap_or_else(|_| "0..24".into());
    let [first, end] = <[&str; 2]>::from(seeds.split_once("..").unwrap()).map(|number| number.parse::<u64>().unwrap());
    let counts: Vec<_> = (first..end).into_par_iter().map(try_seed).collect();
    let totals = [0, 1, 2].map(|kind| counts.iter().map(|own| own[kind]).sum::<usize>());
    assert!(
        totals.iter().all(|total| *total >= counts.len() / 8),
        "too few were proved, refuted or tightened: {totals:?}"
    );
}
