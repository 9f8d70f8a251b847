//! Holds the fast engine to the reference engine. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` turn this into a fuzzer.

use prex::{Answer, Engine, ErrorKind, Model, Options, Shortcut, Statistics, Switch};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::generator::{DECLARATIONS, Generator, STATE};
use crate::support::prex;

/// A fixed seed and so many cases, unless the environment asks for others.
pub fn seeded(cases: u32) -> ProptestConfig {
    let mut config = ProptestConfig { failure_persistence: None, max_shrink_iters: 0, ..Default::default() };
    if std::env::var_os("PROPTEST_CASES").is_none() {
        (config.cases, config.max_global_rejects) = (cases, 10 * cases);
    } else {
        config.max_global_rejects = config.cases;
    }
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    config
}

pub fn small_prime() -> impl Strategy<Value = u32> {
    prop::sample::select(vec![2, 3, 3, 3, 5, 5, 7])
}

/// Only so that a fault shows the program, and does not hang the tests.
const HANG: u64 = 1 << 28;
/// A case on which the reference engine takes more steps is left out.
const SMALL: u64 = 1 << 20;

pub type Switches = Vec<(Shortcut, Switch)>;

/// The value and the mass of each failure, or `None` for a mistake at run time.
pub type Summary = Option<(String, Vec<String>)>;

/// Unless told to `insist`, an engine gives up on a case that is not small.
pub fn attempt(
    engine: Engine,
    shortcuts: Switches,
    field: u32,
    expression: &str,
    insist: bool,
) -> (Result<Answer, prex::Error>, Statistics) {
    let mut options = Options::default().field(field);
    (options.engine, options.shortcuts, options.limits.steps) = (engine, shortcuts, HANG);
    if !insist {
        let steps = if engine == Engine::Reference { SMALL } else { 8 * SMALL };
        (options.limits.states, options.limits.steps) = (5000, steps);
    }
    let text = format!("{DECLARATIONS}\nquery answer = {expression}");
    let mut model = Model::from_text(&text, &options).unwrap_or_else(|error| panic!("{error}"));
    let result = model.run().next().unwrap().1;
    (result, model.statistics())
}

/// The answer, or `None` for a mistake at run time. It rejects a case that is too large for the reference engine, and
/// another is drawn.
pub fn evaluate(engine: Engine, prime: u32, expression: &str, insist: bool) -> Result<Option<Answer>, TestCaseError> {
    match attempt(engine, Vec::new(), prime, expression, insist || engine == Engine::Fast).0 {
        Err(error) if error.kind() == ErrorKind::Limit && engine == Engine::Reference && !insist => {
            Err(TestCaseError::reject("too large"))
        }
        Err(error) if error.kind() == ErrorKind::Limit => Err(TestCaseError::fail(format!("{expression}\n{error}"))),
        result => Ok(result.ok()),
    }
}

pub fn summary(answer: Option<Answer>) -> Summary {
    let answer = answer?;
    let failures = answer.endings.iter().flat_map(|endings| &endings.failures);
    Some((
        answer.value.to_string(),
        failures.map(|failure| format!("{} {}", failure.label, failure.probability)).collect(),
    ))
}

fn engines_agree(prime: u32, expression: &str, insist: bool) -> Result<(), TestCaseError> {
    let reference = summary(evaluate(Engine::Reference, prime, expression, insist)?);
    let fast = summary(evaluate(Engine::Fast, prime, expression, insist)?);
    prop_assert_eq!(fast, reference, "modulo {}: {}", prime, expression);
    Ok(())
}

proptest! {
    #![proptest_config(seeded(250))]

    #[test]
    fn on_finite_programs(seed: u64, prime in small_prime()) {
        let generator = &mut Generator::new(seed);
        let kind = generator.any_type();
        engines_agree(prime, &format!("execute({}, {STATE})", generator.block(kind, 2, 7)), false)?;
    }

    #[test]
    fn where_results_are_dropped(seed: u64, prime in small_prime()) {
        let generator = &mut Generator::new(seed);
        let kind = generator.any_type();
        let program = generator.block(kind, 2, 6);
        engines_agree(prime, &format!("{{ let m = {program}; (wp_error(m, {STATE}), wp_success(m, |_, (n, _)| n, {STATE})) }}"), false)?;
    }

    #[test]
    fn on_loops_observations_and_costs(seed: u64, prime in small_prime()) {
        let generator = &mut Generator::new(seed).endless();
        let kind = generator.any_type();
        let program = generator.with_fuel(5).block(kind, 2, 5);
        engines_agree(prime, &format!("execute({program}, {STATE})"), false)?;
        engines_agree(prime, &format!("expected_cost({program}, {STATE})"), false)?;
    }

    /// A witness is replayed on the reference semantics, and refused if it ends otherwise than it should.
    #[test]
    fn every_failure_has_a_witness(seed: u64, prime in small_prime()) {
        let generator = &mut Generator::new(seed).endless();
        let kind = generator.any_type();
        let expression = format!("wp_error({}, {STATE})", generator.with_fuel(4).block(kind, 2, 7));
        let endings = evaluate(Engine::Reference, prime, &expression, false)?.into_iter().flat_map(|answer| answer.endings);
        let failures: Vec<_> = endings.flat_map(|endings| endings.failures).collect();
        if !failures.is_empty() {
            let outcome = prex(DECLARATIONS, &["witness", "main.prex", &expression, "--field", &prime.to_string()]);
            prop_assert_eq!(outcome.status, 0, "modulo {}: {}\n{}", prime, expression, outcome);
            prop_assert!(failures.iter().all(|failure| outcome.stdout.contains(&failure.label)), "{}", outcome);
        }
    }

    #[test]
    fn on_distances(seed: u64, prime in small_prime()) {
        let generator = &mut Generator::new(seed).endless();
        let kind = generator.any_type();
        let [left, right] = [(); 2].map(|()| format!("with_state({STATE}, {})", generator.with_fuel(4).block(kind, 2, 4)));
        engines_agree(prime, &format!("distance({left}, {right})"), false)?;
    }

    #[test]
    fn on_which_programs_are_mistakes(seed: u64, prime in small_prime()) {
        let generator = &mut Generator::new(seed).endless().careless();
        let kind = generator.any_type();
        engines_agree(prime, &format!("execute({}, {STATE})", generator.with_fuel(4).block(kind, 2, 5)), false)?;
    }
}

#[test]
fn a_witness_leads_through_loops_whose_symbolic_states_have_no_end() {
    let program = "wp_error({ h <- sample random_function(uniform_field());
        x <- loop x: Field = 0 while x != 1 { modify(|s| s + 2 * x); sample uniform_field() }; s <- get();
        loop _ = 0 while h(0) == s { loop y = (x + 2 * s + 1) ^ 4 while h(y) != s { z <- sample uniform_field(); return if y * s == s { y + z } else { x } }; return 0 };
        assert x == s, \"apart\" }, 2)";
    assert!(prex("field 3", &["witness", "main.prex", program]).expect(0).contains("apart"));
}

#[test]
fn a_witness_is_found_where_only_concrete_draws_get_through() {
    let program = "wp_error({ h <- sample random_function(uniform_field());
        x <- fold x: Field = 1 for _ in 0..14 { y <- sample uniform_field(); return h((x, y * y)) }; assert x == 0, \"far\" })";
    assert!(prex("field 3", &["witness", "main.prex", program]).expect(0).contains("far"));
}

#[test]
fn a_witness_shows_only_runs_that_can_happen() {
    let source = "field 5
        fn both(second: Dist<Num>) {
          family <- sample random_function(random_function(uniform([0, 1])));
          let g = family(0);
          k <- sample random_function(second);
          return g(0) + k(0)
        }
        query too_big = wp_error({ total <- both(uniform([100])); assert total < 100, \"too big\" })
        query mistaken = expect(both(uniform(0..2)), |x| 1 / x)
        query later = 6 * 7";
    let witness = prex(source, &["witness", "main.prex", "too_big", "--json"]);
    assert_eq!(
        witness.expect(0).matches("\"100\"").count(),
        3,
        "only `k` answers 100, and the bound is 100: {witness}"
    );

    let run = prex(source, &["run", "main.prex"]);
    run.expect_error(2, "division by zero");
    assert!(run.stderr.contains("the random function gave 0") && run.stdout.contains("42"), "{run}");
}

#[test]
fn what_has_an_answer_has_a_witness() {
    let source = "field 2^31 - 1
        fn draw() { sample uniform_field() }
        fn nonzero() { dist({ x <- draw(); observe x != 0; return x }) }
        fn hits(n) { h <- sample random_function(uniform_field()); return count(0..n, |i| to_nat(h(i)) % 8 == 0) }";
    for (expression, ending) in [
        ("wp_error({ y <- draw(); x <- sample nonzero(); assert x != y, \"equal\" })", "equal"),
        ("prob(draw(), |x| x ^ 4800 == x || true)", "result = "),
        (
            "wp_error({ x <- draw(); assert prob(draw(), |y| y * y == 4) * field_size() != 2 || x != 7, \"seven\" })",
            "seven",
        ),
        ("wp_error({ n <- hits(40); assert n != 33, \"many\" })", "many"),
        ("wp_error({ xs <- repeat(30, sample uniform(1..=6)); assert sum(xs) != 171, \"high\" })", "high"),
        (
            "wp_error({ xs <- repeat(25, sample uniform(0..2 ^ 30)); assert len(distinct(xs)) > 23, \"twice\" })",
            "twice",
        ),
    ] {
        let outcome = prex(source, &["witness", "main.prex", expression]);
        assert!(outcome.expect(0).contains(ending), "{expression}: {outcome}");
    }
}
