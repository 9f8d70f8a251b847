//! Every line of a derivation equals the first, on the reference engine. `PROPTEST_RNG_SEED=7` tries other programs.

use prex::{Datum, Engine, Model, Options};
use rayon::prelude::*;

use crate::explain_generator::{Case, case, counting_loop, sticky_case};
use crate::shortcuts::seeds;
use crate::support::prex;

/// They include the probabilities 0 and 1, at which a branch must not be evaluated.
const POINTS: [&str; 5] = ["0, 1/2", "1, 0", "2, 1", "-1/2, 1/3", "3, 1/2"];

/// The states bound its work. No clock does, so that the same cases count on every machine.
fn reference_engine() -> Options {
    let mut options = Options::default();
    options.engine = Engine::Reference;
    options.limits.states = 20_000;
    options
}

#[derive(Debug, PartialEq)]
pub enum Worth {
    Finite(Datum),
    Infinite,
}

/// Nothing, if the expression is any other mistake or meets a limit.
pub fn worth(model: &Model, expression: &str) -> Option<Worth> {
    match model.eval(expression) {
        Ok(answer) => Some(Worth::Finite(answer.value)),
        Err(error) => error.message().ends_with("is infinite").then_some(Worth::Infinite),
    }
}

/// How many lines were compared.
fn compare(seed: u64, Case { source, expression }: Case) -> Result<usize, String> {
    let options = reference_engine();
    let blame = |problem: String| format!("seed {seed}: {problem}\n{source}\n{expression}\n");
    let model = Model::from_text(&source, &options).map_err(|error| blame(error.to_string()))?;

    // One in four is closed, which takes the calculator down other paths.
    let closed = seed.is_multiple_of(4).then(|| format!("({expression})({})", POINTS[seed as usize / 4 % 4]));
    let task = closed.as_ref().unwrap_or(&expression);
    let points = if closed.is_some() { &[""][..] } else { &POINTS };
    let at = |line: &str, point: &str| if point.is_empty() { line.into() } else { format!("({line})({point})") };
    let values: Vec<_> = points.iter().filter_map(|point| Some((point, worth(&model, &at(task, point))?))).collect();
    if values.is_empty() {
        return Ok(0);
    }

    let mut arguments = vec!["explain", "main.prex", task, "--json"];
    arguments
        .extend([["--depth", "3"], ["--unroll", "0"], ["--depth", "1"]].get(seed as usize % 7).into_iter().flatten());
    let outcome = prex(&source, &arguments);
    // Where the rules stop short of the value, the engine is asked, and it has no ∞.
    if closed.is_some() && values[0].1 == Worth::Infinite && outcome.stderr.contains("cost is infinite") {
        return Ok(0);
    }
    if outcome.status != 0 || outcome.stdout.contains("could not write down") {
        return Err(blame(outcome.to_string()));
    }
    let page = outcome.json(0);
    let steps = page["steps"].as_array().unwrap();
    for (point, value) in &values {
        let lines: Vec<String> = steps.iter().map(|step| at(step["expr"].as_str().unwrap(), point)).collect();
        let Worth::Finite(value) = value else {
            match lines.iter().find(|line| worth(&model, line) != Some(Worth::Infinite)) {
                Some(line) => return Err(blame(format!("{line}\nis not infinite"))),
                None => continue,
            }
        };
        let together = model.eval(&format!("[{}]", lines.join(", ")));
        if together.is_ok_and(|all| all.value == Datum::List(vec![value.clone(); lines.len()])) {
            continue;
        }
        for (position, line) in lines.iter().enumerate().skip(1) {
            let found = model.eval(line).map_or_else(|error| error.to_string(), |answer| answer.value.to_string());
            if found != value.to_string() {
                let (before, rule) = (&lines[position - 1], &steps[position]["rule"]);
                return Err(blame(format!("{before}\n= {rule}\n{line}\nis {found}, not {value}")));
            }
        }
    }
    Ok(steps.len() * values.len())
}

#[test]
fn nested_oracles_keep_their_answers_apart() {
    let source = "fn both(x, q) { family <- sample random_function(random_function(bernoulli(q))); let g = family(0); \
                  k <- sample random_function(uniform([10, 20])); return ind(g(0)) * ind(family(x)(0)) + k(0) - k(x) }";
    for post in ["n", "n^2", "ind(n == 1)"] {
        let case = Case { source: source.into(), expression: format!("|x, q| expect(both(x, q), |n| {post})") };
        assert!(compare(1, case).unwrap() > 8);
    }
}

/// No engine can enumerate such a loop. Cut off after many rounds it has finitely many states, and nearly its value.
#[test]
fn formulas_for_endless_loops_are_the_limits_of_their_truncations() {
    let compare = |seed: u64| {
        let model = Model::from_text("", &reference_engine()).unwrap();
        let [endless, truncated] = counting_loop(seed);
        let page = prex("", &["explain", "main.prex", &endless, "--json"]).json(0);
        if page["closed_form"] == false {
            return false;
        }
        let formula = page["result"].as_str().unwrap();
        let close = format!("all([0, -2], |x| abs(({formula})(x) - ({truncated})(x)) < 1/1000)");
        assert_eq!(model.eval(&close).unwrap().value, Datum::Bool(true), "{endless}\nis not {formula}");
        true
    };
    let solved = seeds(40).into_par_iter().filter(|seed| compare(*seed)).count();
    assert!(solved >= 10, "only {solved} loops were solved");
}

fn compare_all(count: u64, case: fn(u64) -> Case) {
    let results: Vec<_> = seeds(count).into_par_iter().map(|seed| compare(seed, case(seed))).collect();
    let mut faults: Vec<&String> = results.iter().filter_map(|result| result.as_ref().err()).collect();
    faults.sort_by_key(|fault| fault.len());
    assert!(faults.is_empty(), "{} faults, of which the shortest:\n{}", faults.len(), faults[0]);
    let lines: usize = results.iter().flatten().sum();
    println!("{lines} lines compared");
    assert!(lines > 20 * results.len(), "only {lines} lines were compared");
}

#[test]
fn every_line_has_the_value_of_the_expression() {
    compare_all(150, case);
}

#[test]
fn every_line_is_infinite_just_where_the_cost_is() {
    compare_all(100, sticky_case);
}
