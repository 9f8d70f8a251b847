//! Generated games. Each is written once, with `draw`, `tell` and `pick`, and these are defined in two ways: by `choose`,
//! and by a function of what has been seen.

use prex::{Datum, Engine, ErrorKind, ExplainOptions, Model, Options, Shortcut, Switch};
use proptest::prelude::*;

use crate::engines::seeded;

const BY_CHOOSER: &str = "
fn draw(_, d: Dist<Field>) { sample d }
fn tell(_, x: Field) { reveal(x) }
fn pick(_, xs: List<Field>) { choose xs }";

/// The state is a digest of the view, and each `salt` gives another strategy.
const BY_FUNCTION: &str = "
fn tell(salt: Num, x: Field) { modify(|view| (view * (2 + salt) + to_nat(x) + salt) % 7) }
fn draw(salt: Num, d: Dist<Field>) { x <- sample d; tell(salt, x); return x }
fn pick(salt: Num, xs: List<Field>) { for x in xs { tell(salt, x) }; view <- get(); return xs[view % len(xs)] }";

struct Writer {
    random: fastrand::Rng,
    variables: Vec<String>,
    named: usize,
    /// How many more draws and choices there may be.
    budget: usize,
}

impl Writer {
    fn variable(&mut self) -> String {
        // The latest is the most likely to be still unused.
        let back = self.random.usize(..3).min(self.random.usize(..5));
        self.variables.iter().rev().nth(back).cloned().unwrap_or_else(|| format!("of_nat({})", self.random.u8(..3)))
    }

    fn value(&mut self) -> String {
        let (x, y) = (self.variable(), self.variable());
        match self.random.u8(..14) {
            0 => format!("({x} + {y})"),
            1 => format!("({x} * {y} + 1)"),
            2 => format!("({x} + 1)"),
            3 => format!("h({x})"),
            4 => format!("h(h({x}))"),
            5 => format!("h(of_nat({}))", self.random.u8(..2)),
            6 => format!("of_nat({})", self.random.u8(..3)),
            7 => format!("(if {} {{ {x} }} else {{ {y} }})", self.test()),
            8 if self.random.bool() => format!("g({x})"),
            8 => format!("(if {x} == 0 {{ {y} }} else {{ {y} / {x} }})"),
            _ => x,
        }
    }

    fn test(&mut self) -> String {
        let (x, y) = (self.value(), self.value());
        match self.random.u8(..8) {
            0 => format!("to_nat({x}) % 2 == 0"),
            1 => format!("to_nat({x}) < to_nat({y})"),
            2 | 3 => format!("{x} != {y}"),
            _ => format!("{x} == {y}"),
        }
    }

    fn distribution(&mut self) -> String {
        match self.random.u8(..5) {
            0 => format!("categorical([({}, 1/3), ({}, 2/3)])", self.value(), self.value()),
            1 => "uniform([of_nat(0), of_nat(1)])".into(),
            _ => "uniform_field()".into(),
        }
    }

    /// A program that yields a `Field`.
    fn program(&mut self) -> String {
        if self.budget == 0 {
            return format!("return {}", self.value());
        }
        self.budget -= 1;
        match self.random.u8(..14) {
            0..=2 => format!("draw(salt, {})", self.distribution()),
            3..=5 => format!("sample hidden({})", self.distribution()),
            6..=9 => format!("pick(salt, [{}, {}])", self.value(), self.value()),
            10 | 11 => format!("if {} {} else {}", self.test(), self.block(1), self.block(1)),
            _ => {
                let (start, name) = (self.value(), self.declare());
                let head = match self.random.bool() {
                    true => format!("fold {name} = {start} for _ in 0..2"),
                    false => format!("loop {name} = {start} while {}", self.test()),
                };
                let body = self.block(2);
                self.variables.pop();
                format!("{head} {body}")
            }
        }
    }

    fn declare(&mut self) -> String {
        self.named += 1;
        self.variables.push(format!("v{}", self.named));
        format!("v{}", self.named)
    }

    fn block(&mut self, binds: usize) -> String {
        let (outer, mut text) = (self.variables.len(), String::from("{ "));
        for _ in 0..binds {
            let program = self.program();
            text += &format!("{} <- {program}; ", self.declare());
            text += &match self.random.u8(..10) {
                0..=2 => format!("tell(salt, {}); ", self.value()),
                3 => format!("assert {}; ", self.test()),
                4 => format!("if {} {{ tick(1) }}; ", self.test()),
                _ => String::new(),
            };
        }
        text += &format!("return {} }}", self.value());
        self.variables.truncate(outer);
        text
    }
}

fn game(seed: u64) -> String {
    let mut writer = Writer { random: fastrand::Rng::with_seed(seed), variables: Vec::new(), named: 0, budget: 6 };
    let mut body = writer.block(3);
    // The last choice is one to be won.
    body.truncate(body.rfind("return").unwrap());
    let binds = body
        .match_indices(" <- ")
        .filter(|(at, _)| body[..*at].matches('{').count() == body[..*at].matches('}').count() + 1);
    writer.variables = binds.map(|(at, _)| body[..at].rsplit(' ').next().unwrap().to_owned()).collect();
    let last = format!("pick(salt, [{}, {}])", writer.value(), writer.value());
    let (name, test) = (writer.declare(), writer.test());
    format!(
        "fn game(salt: Num) {{
           h <- sample random_function(uniform_field());
           g <- sample random_function(uniform([of_nat(0), of_nat(1)]));
           {body} {name} <- {last}; return {test} }}
         }}
         fn worth(outcome) {{ match outcome {{ Some((won, _)) => if won {{ 2 }} else {{ -1 }}, None => 1/2 }} }}"
    )
}

/// A game on which the reference engine takes more steps is left out.
const SMALL: u64 = 1 << 22;
/// Only so that a fault shows the game, and does not hang the tests.
const HANG: u64 = 1 << 28;

fn model(text: &str, prime: u32, engine: Engine) -> Model {
    let mut options = Options::default().field(prime);
    options.engine = engine;
    options.limits.states = if engine == Engine::Reference { 1500 } else { 20_000 };
    options.limits.digits = 100;
    options.limits.steps = if engine == Engine::Reference { SMALL } else { HANG };
    options.strategies = engine == Engine::Fast;
    Model::from_text(text, &options).unwrap_or_else(|error| panic!("{error}"))
}

/// The value, or the message of a mistake. A game that meets a limit is rejected.
fn value(model: &Model, expression: &str) -> Result<String, TestCaseError> {
    match model.eval(expression) {
        Ok(answer) => Ok(answer.value.to_string()),
        Err(error) if error.kind() == ErrorKind::Limit => Err(TestCaseError::reject("too large")),
        Err(error) => Ok(error.message().to_owned()),
    }
}

fn prime() -> impl Strategy<Value = u32> {
    prop::sample::select(vec![2, 3, 3, 3, 5])
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn the_engines_agree(seed: u64, prime in prime()) {
        let text = game(seed) + BY_CHOOSER;
        let (reference, fast) = (model(&text, prime, Engine::Reference), model(&text, prime, Engine::Fast));
        for query in ["wp_max(game(0), worth)", "prob_min(game(0), |won| won)", "cost_max(game(0))", "cost_min(game(0))"] {
            let expected = value(&reference, query)?;
            let found = value(&fast, query).unwrap_or_else(|_| "a limit".into());
            prop_assert_eq!(found, expected, "{} modulo {} in\n{}", query, prime, text);
        }
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn no_function_of_the_view_beats_the_optimum(seed: u64, prime in prime()) {
        let chooser = model(&(game(seed) + BY_CHOOSER), prime, Engine::Fast);
        value(&model(&(game(seed) + BY_CHOOSER), prime, Engine::Reference), "cost_min(game(0))")?;
        let (least, most) = (value(&chooser, "wp_min(game(0), worth)")?, value(&chooser, "wp_max(game(0), worth)")?);
        let functions = model(&(game(seed) + BY_FUNCTION), prime, Engine::Reference);
        let values = value(&functions, "[wp(game(salt), worth, salt) for salt in 0..4]")?;
        let is_between = value(&chooser, &format!("all({values}, |value| {least} <= value && value <= {most})"))?;
        prop_assert_eq!(is_between, "true", "{} to {}, but {} modulo {} in\n{}", least, most, values, prime, game(seed));
    }

    #[test]
    fn a_game_that_is_cut_short_has_its_value_enclosed(seed: u64, prime in prime()) {
        let text = game(seed) + BY_CHOOSER;
        let mut options = Options::default().field(prime).within_from_text("2/3").unwrap();
        options.shortcuts.push((Shortcut::CutLoops, Switch::Forced));
        options.limits.steps = 4 * SMALL;
        let (reference, cutting) = (model(&text, prime, Engine::Reference), Model::from_text(&text, &options).unwrap());
        for query in ["prob_max(game(0), |won| won)", "wp_min(game(0), worth) / 3", "cost_min(game(0))"] {
            let exact = value(&reference, query)?;
            let found = value(&cutting, query)?;
            let (low, high) = found.split_once(" to ").unwrap_or((&found, &found));
            let is_inside = found == exact || value(&reference, &format!("{low} <= {exact} && {exact} <= {high}"))? == "true";
            prop_assert!(is_inside, "{} is {}, not {}, modulo {} in\n{}", query, exact, found, prime, text);
        }
    }

    #[test]
    fn each_line_of_a_derivation_has_the_value_of_the_game(seed: u64, prime in prime()) {
        let open = game(seed).replace("hidden(", "(").replace("h <- sample random_function(uniform_field())", "let h = |x: Field| x * x");
        let text = open.replace("g <- sample random_function(uniform([of_nat(0), of_nat(1)]))", "let g = |x: Field| 1 - x") + BY_CHOOSER;
        let query = ["wp_max(game(0), worth)", "prob_min(game(0), |won| won)", "cost_max(game(0))"][seed as usize % 3];
        let fast = model(&text, prime, Engine::Fast);
        let Ok(exact) = fast.eval(query) else { return Err(TestCaseError::reject("no value")) };
        let page = fast.explain(query, &ExplainOptions::default()).map_err(|error| TestCaseError::fail(format!("{error}\n{text}")))?.json();
        let lines: Vec<&str> = page["steps"].as_array().unwrap().iter().map(|step| step["expr"].as_str().unwrap()).collect();
        prop_assert!(lines.len() > 3, "{}", text);
        let expected = Datum::List(vec![exact.value; lines.len()]).to_string();
        prop_assert_eq!(value(&fast, &format!("[{}]", lines.join(", ")))?, expected, "{} modulo {} in\n{}", query, prime, text);
    }

    /// Each run is replayed on the reference semantics before it is given out.
    #[test]
    fn a_game_that_can_be_won_has_a_witness(seed: u64, prime in prime()) {
        let (text, query) = (game(seed) + BY_CHOOSER, "prob_max(game(0), |won| won)");
        let can_be_won = value(&model(&text, prime, Engine::Reference), query)? != "0";
        let runs = model(&text, prime, Engine::Fast).question(query).unwrap().witnesses();
        // Tracing merges less than the query did, and may meet a limit on states. The search itself must not give up.
        prop_assume!(!runs.as_ref().is_err_and(|error| error.to_string().contains("--max-states")));
        let runs = runs.map_err(|error| TestCaseError::fail(format!("{error} modulo {prime} in\n{text}")))?;
        let is_won = runs.iter().any(|run| matches!(run.ending, prex::Ending::Yielded(_)));
        prop_assert_eq!(is_won, can_be_won, "modulo {} in\n{}", prime, text);
    }
}
