//! Closed forms of loops with parameters: those of the textbooks, and generated ones against the reference engine.

use prex::{Datum, Engine, ExplainOptions, Format, Model, Options, View};
use rayon::prelude::*;

use crate::shortcuts::seeds;
use crate::support::prex;

pub const TEXTBOOK: &str = include_str!("../cases/textbook.prex");
const COIN: &str = "0 < p && p < 1";
const WHOLE: &str = "n >= 0 && n == floor(n)";

pub fn on_reference(source: &str) -> Model {
    let mut options = Options::default();
    options.engine = Engine::Reference;
    options.limits.states = 20_000;
    Model::from_text(source, &options).unwrap()
}

fn assuming(conditions: &[&str]) -> ExplainOptions {
    let mut how = ExplainOptions::default();
    how.assume = conditions.iter().map(|condition| condition.to_string()).collect();
    how
}

/// The formula, if it is closed.
fn closed_form(model: &Model, expression: &str, conditions: &[&str]) -> Option<String> {
    let page = model.explain(expression, &assuming(conditions)).unwrap_or_else(|error| panic!("{error}")).json();
    (page["closed_form"] == true).then(|| page["result"].as_str().unwrap().to_owned())
}

#[test]
fn the_textbook_formulas_come_out_as_they_are_printed() {
    let model = Model::from_text(TEXTBOOK, &Options::default()).unwrap();
    let coins = "0 < a && a < 1 && 0 < b && b < 1";
    let cases: [(&str, &[&str], &str); _] = [
        ("|p, c| expect(geometric(p, c), |(_, c)| c)", &[COIN], "c + (1 - p) / p"),
        ("|p, c| expect(geometric(p, c), |(_, c)| c)", &[], "if p == 0 { 0 } else { c + (1 - p) / p }"),
        ("|p| expected_cost(tails(p))", &[], "if p == 0 { infinity() } else { 1/p }"),
        ("|p| wlp(tails(p), |_| 0)", &[], "ind(p == 0)"),
        ("|p| expect(tails(p), |c| (c - (1 - p) / p)^2)", &[COIN], "(1 - p) / p^2"),
        ("|p| prob(tails(p), |c| c == 3)", &[], "p * (1 - p)^3"),
        ("|p| prob(tails(p), |c| c > 10)", &[COIN], "(1 - p)^11"),
        ("|p| expect(odd_tosses(p), |c| c)", &[COIN], "(p^2 - 2*p + 2) / (p * (2 - p))"),
        ("|a, b| expect(twice(a, b), |c| c)", &[coins], "(a + b - 2*a*b) / (a*b)"),
        ("|p| expect(nested(p), |(_, c)| c)", &[COIN], "3 * (1 - p) / (2*p)"),
        ("|p| expect(tally(p), |t| t.n^2)", &[COIN], "(p + 1) / (1 - p)^2"),
        ("|p| wp_success(in_state(p), |_, n| n, 0)", &[COIN], "1 / (1 - p)"),
        ("|p| expect(three_heads(p), |(_, n)| n)", &[COIN], "(p^2 + p + 1) / p^3"),
        ("|a, b| prob(duel(a, b), |turn| turn == WonByA)", &[coins], "a / (a + b - a*b)"),
        ("|a, b| expected_cost(duel(a, b))", &[coins], "(2 - a) / (a + b - a*b)"),
        ("|p| prob(die(p), |s| s == 7)", &[COIN], "p^2 / (p + 1)"),
        ("|p| prob(ruin(2, 5, p), |x| x == 5)", &[COIN], "p^3 / (p^4 - 2*p^3 + 4*p^2 - 3*p + 1)"),
        ("|p| expect(petersburg(p), |(_, x)| x)", &["1/2 < p && p <= 1"], "p / (2*p - 1)"),
        ("|k| expect(martingale(), |(_, money)| k * money)", &[], "k"),
        ("|n, p| expect(heads(n, p), |x| (x - n*p)^2)", &[WHOLE], "n*p * (1 - p)"),
        ("|n, p| prob(heads(n, p), |x| x >= 1)", &[WHOLE], "1 - (1 - p)^n"),
        ("|n, p| expect(countdown(n, p), |(_, x)| x)", &[WHOLE], "n*p"),
        ("|n| expect(series(n), |x| x)", &[WHOLE], "n * (n + 1) / 4"),
        ("|n, p| expected_cost(retry(n, p))", &[WHOLE], "if p == 0 { n } else { (1 - (1 - p)^n) / p }"),
        ("|n, a, b| prob(weather(n, a, b), |sun| sun)", &[WHOLE, coins], "(a * (1 - a - b)^n + b) / (a + b)"),
        ("|n| expected_cost(creep(0, n))", &[WHOLE], "2*n"),
        ("|x| expect(return abs(x), |y| max(y, 1) + ind(x > 0))", &["x < -1"], "-x"),
    ];
    for (expression, conditions, formula) in cases {
        let found = closed_form(&model, expression, conditions);
        assert_eq!(found.as_deref().and_then(|found| Some(found.split_once("| ")?.1)), Some(formula), "{expression}");
    }
}

#[test]
fn a_formula_says_where_its_sum_may_not_converge() {
    let model = Model::from_text(TEXTBOOK, &Options::default()).unwrap();
    let page = model.explain("|p| expect(petersburg(p), |(_, x)| x)", &assuming(&[COIN])).unwrap();
    let text = page.render(Format::Text, View::Chain);
    assert!(
        text.contains("if p <= 1/2 { W(true, 1) } else { p / (2*p - 1) }") && text.contains("`--assume`"),
        "{text}"
    );
    assert_eq!(page.json()["closed_form"], false);
}

#[test]
fn the_page_shows_the_equations_and_their_solution() {
    let model = Model::from_text(TEXTBOOK, &Options::default()).unwrap();
    let page = |expression| model.explain(expression, &assuming(&[COIN])).unwrap().render(Format::Text, View::Both);
    let geometric = page("|p| expect(tails(p), |c| c)");
    for line in [
        "Φ(X)(more, c) = ind(!more) * c + ind(more) * (p * X(false, c) + (1 - p) * X(true, c + 1))",
        "W(true, c) = p * W(false, c) + (1 - p) * W(true, c + 1)",
        "W(true, c) = c + (1 - p) / p",
    ] {
        assert!(geometric.contains(line), "{line} is not in\n{geometric}");
    }
    assert!(page("|n, p| expect(heads(n, p), |x| x)").contains("V(k) = 2 * V(k - 1) - V(k - 2)"));
}

#[test]
fn assumptions_are_checked() {
    let explain = |options: &[&str]| {
        prex(TEXTBOOK, &[&["explain", "main.prex", "|p| expect(tails(p), |c| c)"], options].concat())
    };
    explain(&["--assume", "p + 1"]).expect_error(2, "must be a condition");
    explain(&["--assume", "q > 0"]).expect_error(2, "unknown name `q`");
    explain(&["--assume", "p > 1", "--assume", "2 * p < 1"]).expect_error(2, "cannot all hold");
    explain(&["--assume", "p > 0", "--at", "0"]).expect_error(2, "do not hold at the point");
    prex(TEXTBOOK, &["explain", "main.prex", "expect(tails(1/2), |c| c)", "--assume", "true"])
        .expect_error(2, "has none");
}

fn pick<'a>(random: &mut fastrand::Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

/// A block that takes `(s, x, y)` one step: `s` is finite, and `x` and `y` change affinely.
fn step(random: &mut fastrand::Rng, updates: &[&str]) -> String {
    let chance = pick(
        random,
        &["p", "1 - p", "p / 2", "if s == 0 { p } else { 1/2 }", "if s == 1 { 1 - p } else { p }", "p * p"],
    );
    let mut next = || {
        let control = pick(random, &["0", "1", "2", "min(s + 1, 2)", "s", "2"]);
        format!("({control}, {}, {})", pick(random, updates), pick(random, &["y", "y", "y + 1", "y + x", "x"]))
    };
    let (then, otherwise) = (next(), next());
    let extra = pick(random, &["", "", "tick(1);", "tick(s);", "assert c || s != 1;", "observe c || s == 0;"]);
    format!("{{ c <- sample bernoulli({chance}); {extra} return if c {{ {then} }} else {{ {otherwise} }} }}")
}

fn query(random: &mut fastrand::Rng) -> String {
    let post = pick(
        random,
        &["x", "x * x", "y", "x * y + s", "ind(s == 1)", "ind(x > 1)", "ind(x % 2 == 0) * x", "min(x, 2)"],
    );
    match random.usize(..6) {
        0 => "expected_cost(@)".into(),
        1 => "wp_error(@)".into(),
        2 => "wlp(@, |o| ind(is_some(o)) / 2)".into(),
        _ => format!("wp_success(@, |(s, x, y), _| {post})"),
    }
}

/// With no assumption, so that the probabilities 0 and 1 and a negative number of rounds have to be right too.
#[test]
fn formulas_for_any_number_of_rounds_agree_with_the_reference_engine() {
    let compare = |seed: u64| {
        let (model, random) = (on_reference(""), &mut fastrand::Rng::with_seed(seed));
        let body = step(random, &["x", "x + 1", "x + 1", "x + 2", "2 * x", "x - 1", "0", "x / 2", "-x", "x + s"]);
        let program = match seed % 3 {
            0 => format!("fold (s, x, y) = (0, 1, 0) for _ in 0..n {body}"),
            1 => format!(
                "{{ (_, t) <- loop (k, (s, x, y)) = (n, (0, 1, 0)) while k > 0 && s < 2 {{ t <- {body}; return (k - 1, t) }}; return t }}"
            ),
            _ => format!("fold (s, x, y) = (0, 0, 0) for i in 1..=n {{ let x = x + i; {body} }}"),
        };
        let expression = format!("|n, p| {}", query(random).replace('@', &format!("({program})")));
        let Some(formula) = closed_form(&model, &expression, &[]) else { return false };
        for point in ["-1, 1/2", "0, 0", "1, 1", "2, 0", "3, 1/2", "4, 1", "5, 1/3", "6, 2/3"] {
            let value = |function: &str| {
                model
                    .eval(&format!("({function})({point})"))
                    .map(|answer| answer.value)
                    .map_err(|error| error.to_string())
            };
            assert_eq!(value(&formula), value(&expression), "seed {seed} at {point}:\n{expression}\n{formula}");
        }
        true
    };
    let solved = seeds(150).into_par_iter().filter(|seed| compare(*seed)).count();
    assert!(solved >= 70, "only {solved} were solved");
}

/// Cut off after many rounds, a loop has finitely many states and nearly its value. At 0 and 1 it may never end.
#[test]
fn formulas_for_endless_loops_are_the_limits_of_their_truncations() {
    let compare = |seed: u64| {
        let (model, random) = (Model::from_text("", &Options::default()).unwrap(), &mut fastrand::Rng::with_seed(seed));
        let body =
            step(random, &["x", "x + 1", "x + 1", "x + 2", "0", "x + s"]).replace("y + x", "y").replace("y + 1", "y");
        let query = query(random);
        let expression =
            format!("|p| {}", query.replace('@', &format!("loop (s, x, y) = (0, 1, 0) while s < 2 {body}")));
        let Some(formula) = closed_form(&model, &expression, &[]) else { return false };
        let cut = |rounds: usize| {
            let program = format!(
                "{{ t <- fold (s, x, y) = (0, 1, 0) for _ in 0..{rounds} {{ if s < 2 {body} else {{ return (s, x, y) }} }}; \
                 loop u = t while u.0 < 2 {{ return u }} }}"
            );
            format!("|p| {}", query.replace('@', &program))
        };
        for point in ["0", "1", "1/2"] {
            let holds = |test: String| {
                model.eval(&test).unwrap_or_else(|error| panic!("seed {seed}: {error}")).value == Datum::Bool(true)
            };
            let [short, long] =
                [20, 40].map(|rounds| model.eval(&format!("({})({point})", cut(rounds))).unwrap().value);
            // Where the truncations are still far apart they tell nothing, and the cost may be infinite.
            if holds(format!("abs({short} - {long}) < 1/10")) {
                assert!(
                    holds(format!("abs(({formula})({point}) - {long}) <= 2 * abs({short} - {long})")),
                    "seed {seed} at {point}:\n{expression}\n{formula}"
                );
            }
        }
        true
    };
    let solved = seeds(80).into_par_iter().filter(|seed| compare(*seed)).count();
    assert!(solved >= 45, "only {solved} were solved");
}
