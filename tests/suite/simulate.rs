//! `prex simulate`, and the fast engine held to it at sizes that enumeration cannot follow.

use num_traits::Signed;
use prex::{BigRational, Datum, Estimate, Estimated, Model, Options, SimulateOptions};
use rayon::prelude::*;

use crate::support::prex;

fn simulate(model: &Model, expression: &str, runs: u64) -> Estimate {
    let mut how = SimulateOptions::default();
    (how.runs, how.seed, how.cut_off) = (runs, 1, 300);
    model.simulate(expression, &how).unwrap_or_else(|error| panic!("{expression}: {error}"))
}

/// A true value lies outside one interval in a hundred at most. The seed is fixed, and one for which none does.
#[track_caller]
fn assert_agrees(model: &Model, expression: &str, runs: u64) {
    let Datum::Num(exact) = model.eval(expression).unwrap().value else { panic!("{expression} is no number") };
    let estimate = simulate(model, expression, runs);
    let agrees = match &estimate.value {
        Estimated::Probability { low, high, .. } => *low <= exact && exact <= *high,
        Estimated::Expectation { mean, standard_error, .. } => {
            (mean - &exact).abs() <= standard_error.as_ref().unwrap() * BigRational::from_integer(4.into())
        }
        _ => false,
    };
    assert!(agrees, "{expression} is {exact}, but:\n{}", prex::report::text::estimate(&estimate));
}

/// A file, its field, its params, a query, and the number of runs. Small fields make cheating common enough to be seen.
const LARGE: &[(&str, &str, &str, &str, u64)] = &[
    ("programs/stark/square_sequence.prex", "97", "length=8 scale=4", "acceptance(grind)", 200),
    ("programs/stark/square_sequence.prex", "97", "length=8 scale=4 rounds=2", "honest_failure", 20),
    ("programs/stark/square_sequence.prex", "17", "length=4 scale=2", "acceptance(fold_table)", 300),
    ("programs/stark/square_sequence.prex", "13", "scale=2 rounds=2", "acceptance(tamper_path)", 300),
    ("programs/stark/fibonacci_square.prex", "97", "", "guess_query_accepted", 300),
    ("programs/protocols/deep.prex", "97", "domain=16", "ambiguity", 1000),
    ("programs/protocols/fiat_shamir.prex", "97", "", "strong_grinding", 1000),
    ("programs/protocols/fiat_shamir.prex", "goldilocks", "", "weak_adaptive", 200),
    ("programs/protocols/freivalds.prex", "97", "size=8", "cheating_with_bits", 500),
    ("programs/protocols/fri.prex", "97", "", "cheating_nearby", 1000),
    ("programs/protocols/grand_product.prex", "97", "", "cheating", 1000),
    ("programs/protocols/logup.prex", "7^2", "lookups=5 entries=4", "cheating", 1000),
    ("programs/protocols/memory_checking.prex", "97", "", "cheating", 1000),
    ("programs/protocols/schnorr.prex", "11", "", "cheating", 1000),
    ("programs/protocols/sumcheck.prex", "31", "", "cheating", 500),
    ("programs/classics/coupon_collector.prex", "2", "kinds=20", "packets", 300),
    ("tests/cases/birthday.prex", "2", "", "collision", 1000),
    ("tests/cases/merkle_forgery.prex", "17", "", "accepted", 1000),
    ("tests/cases/opposed_pools.prex", "2", "", "expect(opposed(4), |x| x)", 1000),
    ("tests/cases/spellings/queries.prex", "babybear", "size=1024 queries=20", "mean_distinct", 500),
];

#[test]
fn exact_answers_of_large_programs_lie_inside_the_intervals() {
    LARGE.par_iter().for_each(|(file, field, params, expression, runs)| {
        let params = params.split_whitespace().filter_map(|param| param.split_once('='));
        let options = params.fold(Options::default(), |options, (name, value)| options.set(name, value));
        let path = format!("{}/{file}", env!("CARGO_MANIFEST_DIR"));
        assert_agrees(&Model::from_path(path, &options.field_from_text(field).unwrap()).unwrap(), expression, *runs);
    });
}

#[test]
fn a_search_through_a_random_function_agrees_with_the_exact_sweep_of_its_grid() {
    let model = Model::from_text(include_str!("../cases/grid.prex"), &Options::default()).unwrap();
    let Datum::Num(exact) = model.eval("prob(swept(6), |found| found)").unwrap().value else { panic!() };
    let estimate = simulate(&model, "prob(searched(6), |found| found)", 2000);
    assert!(matches!(estimate.value, Estimated::Probability { low, high, .. } if low < exact && exact < high));
}

const ENDINGS: &str = r#"
field stark252
fn mixed() {
  way <- sample categorical([(0, 1/10), (1, 1/5), (2, 3/10), (3, 2/5)]);
  tick(way + 1);
  assert way != 0, "zero";
  observe way != 1;
  loop x = way while x == 2 { return x }
}
fn keyed() {
  h <- sample random_function(bernoulli(1/4));
  observe h(0) || h(1);
  assert h(2) || h(3);
  tick(5);
  return h
}
fn redrawn() { h <- sample dist(keyed()); tick(1); return h(0) }
fn nested() { h <- sample random_function(bernoulli(1/4)); return prob(sample uniform(0..3), |key| h(key)) }
fn curried() { h <- sample random_function(random_function(dist(nested()))); return h(1)(2) * h(1)(2) * h(2)(2) }
let inner = prob({ h <- sample random_function(bernoulli(1/3)); return h(0) }, |bit| bit)
fn walk() { loop x = 1 while x > 0 { up <- sample bernoulli(2/3); return if up { x + 1 } else { x - 1 } } }
fn climb(x) { if x == 0 { return 0 } else { up <- sample bernoulli(2/3); climb(if up { x + 1 } else { x - 1 }) } }
"#;

#[test]
fn each_query_treats_each_ending_as_the_exact_one_does() {
    for engine in [prex::Engine::Fast, prex::Engine::Reference] {
        let mut options = Options::default();
        options.engine = engine;
        let model = Model::from_text(ENDINGS, &options).unwrap();
        for expression in [
            "wp_error(mixed())",
            "1 - wp_error(mixed())",
            "wp_event(mixed(), |outcome| outcome != None)",
            "wp(mixed(), |outcome| if outcome == None { 7 } else { 1 })",
            "wlp(mixed(), |_| 1/2)",
            "wp_success({ x <- mixed(); modify(|s| s + x) }, |_, s| s, 10)",
            "expected_cost(mixed())",
            "1 - prob(mixed(), |x| x == 3)",
            "expect(mixed(), |x| x)",
            "expect(sample dist(mixed()), |x| x)",
            "prob(redrawn(), |bit| bit)",
            "expected_cost(redrawn())",
            "expect(nested(), |x| x * x)",
            "expect(curried(), |x| x)",
            "expect({ x <- sample uniform([1]); return x * inner }, |x| x)",
        ] {
            assert_agrees(&model, expression, 1000);
        }
    }
    let model = Model::from_text(ENDINGS, &Options::default()).unwrap();
    assert_agrees(&model, "prob(sample uniform_field(), |x| to_nat(x) < field_size() / 3)", 1000);
}

#[test]
fn runs_that_are_cut_off_count_against_both_ends() {
    let model = Model::from_text(ENDINGS, &Options::default()).unwrap();
    // Half of the runs never come back.
    for expression in ["prob(walk(), |_| true)", "prob(climb(1), |_| true)", "1 - expect(walk(), |x| ind(x == 0))"] {
        let estimate = simulate(&model, expression, 100);
        let Estimated::Probability { hits, low, high, .. } = estimate.value else { panic!() };
        let share = |runs: u64| BigRational::new(runs.into(), 100.into());
        assert!((35..65).contains(&estimate.cut_off) && low <= share(hits) && share(hits + estimate.cut_off) <= high);
    }
    let outcome = prex(ENDINGS, &["simulate", "main.prex", "expect(walk(), |_| 2)", "--runs=20", "--cut-off=50"]);
    assert!(outcome.expect(0).contains("may be off by any amount"), "{outcome}");
}

#[test]
fn the_seed_decides_the_runs() {
    let run =
        |seed| prex(ENDINGS, &["simulate", "main.prex", "wp_error(mixed())", "--runs=500", "--json", seed]).json(0);
    let estimate = &run("--seed=5")["estimate"];
    assert_eq!((&estimate["runs"], &estimate["seed"]), (&500.into(), &5.into()));
    assert_eq!(estimate["failures"][0]["runs"], estimate["hits"]);
    assert!(estimate["low"].as_str().unwrap().parse::<BigRational>().is_ok());
    assert_eq!(*estimate, run("--seed=5")["estimate"]);
    assert_ne!(estimate["endless"], run("--seed=6")["estimate"]["endless"]);
}

#[test]
fn a_stopped_simulation_keeps_its_runs() {
    let arguments = ["simulate", "main.prex", "wp_error(mixed())", "--runs=1000000000000", "--timeout=1", "--json"];
    let document = prex(ENDINGS, &arguments).json(3);
    assert!(document["estimate"]["runs"].as_u64().unwrap() > 1 && document["estimate"]["cut_off"] == 1);
}

#[test]
fn what_has_no_estimate_is_refused() {
    for (expression, status, words) in [
        ("2 * wp_error(mixed())", 2, "only one query"),
        ("dist(mixed())", 2, "only a probability or an expectation"),
        ("prob_max(choose [1, 2], |x| x == 1)", 2, "cannot be simulated"),
        ("prob(choose [1, 2], |x| x == 1)", 2, "choose"),
        ("expect(mixed(), |x| 1 / (x - 3))", 2, "this happened in run"),
        ("prob({ observe false; return 1 }, |_| true)", 3, "were discarded"),
    ] {
        prex(ENDINGS, &["simulate", "main.prex", expression]).expect_error(status, words);
    }
    prex(ENDINGS, &["simulate", "main.prex", "inner", "--runs=0"]).expect_error(2, "at least one run");
}
