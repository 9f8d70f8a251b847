//! Holds the fast engine to the reference engine. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` turn this into a fuzzer.

use std::time::Duration;

use prex::{Answer, Engine, ErrorKind, Model, Options};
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
    prop::sample::select(vec![3, 3, 5])
}

/// Only so that a fault shows the program, and does not hang the tests.
const HANG: Duration = Duration::from_secs(10);

/// The answer, or `None` for a mistake at run time. Unless told to `insist`, it rejects a case that is too
/// large for the reference engine, and another is drawn.
pub fn evaluate(engine: Engine, prime: u32, expression: &str, insist: bool) -> Result<Option<Answer>, TestCaseError> {
    let mut options = Options::default().field(prime);
    options.engine = engine;
    options.limits.timeout = Some(HANG);
    if engine == Engine::Reference && !insist {
        (options.limits.states, options.limits.timeout) = (500, Some(Duration::from_millis(100)));
    }
    let text = format!("{DECLARATIONS}\nquery answer = {expression}");
    let mut model = Model::from_text(&text, &options).unwrap_or_else(|error| panic!("{error}"));
    match model.run().next().unwrap().1 {
        Err(error) if error.kind() == ErrorKind::Limit && engine == Engine::Reference && !insist => {
            Err(TestCaseError::reject("too large"))
        }
        Err(error) if error.kind() == ErrorKind::Limit => Err(TestCaseError::fail(format!("{expression}\n{error}"))),
        result => Ok(result.ok()),
    }
}

fn engines_agree(prime: u32, expression: &str, insist: bool) -> Result<(), TestCaseError> {
    let summary = |answer: Answer| {
        let failures = answer.endings.iter().flat_map(|endings| &endings.failures);
        (
            answer.value.to_string(),
            failures.map(|failure| format!("{} {}", failure.label, failure.probability)).collect::<Vec<_>>(),
        )
    };
    let reference = evaluate(Engine::Reference, prime, expression, insist)?.map(summary);
    let fast = evaluate(Engine::Fast, prime, expression, insist)?.map(summary);
    prop_assert_eq!(fast, reference, "modulo {}: {}", prime, expression);
    Ok(())
}

/// Programs too large to come about by chance, each of which takes one shortcut. `#` stands for a random small number.
const SHORTCUTS: &[&str] = &[
    // Folds and loops that are entered from several states at once.
    "execute({ a <- sample uniform(0..=#); b <- fold t = a for _ in 0..8 { d <- sample uniform(0..2); tick(t); return (t + d) % 5 }; loop t = b while t % 4 != 0 { sample uniform([t, t + 1, #]) } })",
    "dist({ a <- sample uniform(0..9); x <- sample uniform_field(); b <- fold t = a for i in 0..7 { d <- sample uniform(0..2); return (t + d * i) % 5 }; y <- sample uniform_field(); return (b, x == y * #) })",
    // Steps that are worked out once, states left behind, and reduced weights.
    "execute(fold t = # for _ in 0..40 { d <- sample uniform([1, 2, 2, #]); assert t % 7 != #; tick(d); return t + d })",
    "execute(fold t = 0 for _ in 0..150 { b <- sample bernoulli(1 / (# + 2)); return 2 * div(t, 2) + 6 + ind(b) })",
    "expected_cost(fold t = 0 for i in 0..30 { b <- sample bernoulli(1 / (t + i + #)); tick(t); return (t + ind(b)) % 4 })",
    "dist({ a <- sample uniform(0..4); b <- fold t = a * # for _ in 0..3 { sample uniform([t, 0]) }; return b + a % 2 })",
    // Steps that see little of their entries, directly, through calls, and where a view is a mistake.
    "execute(fold t = 0 for i in 0..30 { d <- sample uniform([1, 2, #]); observe (t + d) % 3 != 0 || i * i % 7 < #; return (t + d) % 5 })",
    "execute({ let seen = [i % # for i in 0..24]; fold t = 0 for i in 0..24 { d <- sample uniform(0..2); tick(seen[i]); return (t + d + max(i % 2, t)) % 4 } })",
    "execute(fold t = 0 for i in [#, 0, 1, 1, 0, 1, 0, 0, 1, #, 1, 0] { d <- sample uniform(0..2); return if i == 0 { t + d } else { (t + 12 / i) % 5 } })",
    "execute(fold t = 0 for i in 0..20 { d <- sample uniform(0..2); return (t + d * ind(abs(i) > 3 * #) + ind(t == 2 && i % 2 == 0)) % 3 })",
    // Lists that are only summed up, and lists that only seem to be.
    "dist({ xs <- for i in 0..5 { sample uniform([0, 1, # + i]) }; b <- sample bernoulli(1/3); return if b { sum(xs) / len(xs) } else { count(xs, |x| x > 1) } })",
    "expect(repeat(3, sample uniform(#..12)), |xs| product([x - 3 for x in filter(xs, |x| x % 2 == 0)]) + ind(contains(xs, 5) || all(xs, |x| x > 7)))",
    "dist({ xs <- repeat(6, sample uniform(0..3)); return (reduce(xs, #, |t, x| (2 * t + x) % 5), find(xs, |x| x > 0)) })",
    "dist({ xs <- repeat(5, sample uniform(0..3)); return (sum(xs), xs[#]) })",
    "dist({ xs <- repeat(5, sample uniform(0..3)); return sum([x * len(xs) + count(xs, |y| y == x) for x in xs]) + # })",
    "dist({ xs <- repeat(5, sample uniform([0, 1, 1, 2, 3, 3, 3])); return len(reduce(xs, [], |top, x| if x == # % 4 { [] } else { distinct(top ++ [x]) })) })",
    "dist({ xs <- repeat(5, sample uniform(0..3)); return if contains(xs, 0) { # } else { sum([1 / x for x in xs]) } })",
    // Knowledge that is blurred, and then is or is not needed.
    "dist({ h <- sample random_function(uniform_field()); n <- fold n = 0 for i in 0..6 { return n + ind(to_nat(h(i)) % 2 == 0) }; return (n, h(# + 5) == 1) })",
    "dist({ h <- sample random_function(uniform_field()); n <- fold n = 0 for i in 0..6 { return n + ind(h(i) == 0) }; return (n, h(#) == 1) })",
    "dist({ h <- sample random_function(uniform_field()); n <- fold n = 0 for i in 0..6 { return n + ind(h((i, h((9, 0)))) == 0) }; return (n, h((#, 1)) == 1) })",
    "dist({ h <- sample random_function(bernoulli(1/3)); n <- fold n = 0 for i in 0..8 { return n + ind(n < 3 && h(i)) }; return (n, h(# + 7), h(0) || true) })",
    "dist({ h <- sample random_function(bernoulli(1/3)); let a = h(20); n <- fold n = 0 for i in 0..8 { return n + ind(h(i)) }; return (n, a == h(20), h(# + 7)) })",
    // Distances by density, with facts that are seen, hidden and in the way.
    "distance({ [x, y, z] <- ALL3; return [x + #, x + y * #, 2 * y] }, { [x, y, z] <- ALL3; b <- sample bernoulli(1/3); return if b { [x, y, z] } else { [x, x * x + #, 0] } })",
    "distance({ [x, y, z] <- ALL3; observe x != #; assert z * z != y; return (x, Some(x * y + z)) }, { [x, y, z] <- ALL3; assert y != 0; return (x, if x == # { None } else { Some(z) }) })",
    "distance({ [x, y, z] <- ALL3; assert x != 0 && to_nat(y) % 2 == 0; return (x, y + #) }, { h <- sample random_function(uniform_field()); return (h(0), h(# % 2) + h(2) * #) })",
    "distance({ h <- sample random_function(uniform_field()); return (h(of_nat(#)), h(h(0))) }, { [x, y, z] <- ALL3; return (x, y) })",
    // A nested loop through an outer random function.
    "dist({ h <- sample random_function(uniform_field()); return prob(loop x = of_nat(#) while x != 0 { return h(x) }, |_| true) })",
    // Field elements that are ordered.
    "dist({ h <- sample random_function(uniform_field()); let (a, b, c) = (h(0), h(1), h(h(0))); return (to_nat(a) < to_nat(b) + # - 2, to_nat(c) >= to_nat(b), a == c) })",
    // Symbols that are forgotten, replaced or made concrete between steps.
    "dist(fold s = of_nat(#) for _ in 0..9 { x <- sample uniform_field(); return s * s * x + # })",
    "dist(fold (s, t) = (of_nat(0), of_nat(#)) for _ in 0..7 { x <- sample uniform_field(); y <- sample uniform_field(); return (s * t + x, t + x * y) })",
    "dist(fold best = # for _ in 0..8 { x <- sample uniform(0..9); return max(best, x) })",
    "dist({ x <- sample uniform(0..9); n <- fold n = 0 for _ in 0..8 { y <- sample uniform(#..12); return n + ind(y < x) }; return (x, n) })",
    "dist({ x <- sample uniform_field(); s <- fold s = x for _ in 0..10 { b <- sample bernoulli(1/3); return s * x + of_nat(# * ind(b)) }; return (x, s) })",
    "dist({ x <- sample uniform_field(); n <- fold n = 0 for _ in 0..8 { y <- sample uniform_field(); return n + ind(x * # == y) + ind(x == 1) }; return (x, n) })",
    "dist({ xs <- for _ in 0..70 { x <- sample uniform_field(); return x * 0 }; y <- sample uniform_field(); z <- sample uniform_field(); return y * z == xs[#] })",
    // All different, by one fork for each draw.
    "execute(fold seen = [] for _ in 0..4 { d <- sample uniform(#..11); assert !contains(seen, d); return seen ++ [d] })",
    "wp_error(fold seen = [of_nat(#)] for _ in 0..4 { x <- sample uniform_field(); assert !contains(seen, x); return seen ++ [x] })",
    // Remembered runs, and long chains of binds.
    "execute(for _ in 0..5 { n <- fold n = 0 for _ in 0..12 { s <- get(); b <- sample bernoulli(1/2); return (n + s * ind(b)) % 3 }; modify(|s| (s + n + #) % 4) }, 1)",
    "execute({ a <- chain(7 + # % 3); tick(a); b <- chain(7); return a - b })",
    "execute(reduce(0..140, |t| return t, |rest, i| |t| { b <- sample bernoulli(1/3); assert t + i != # + 70; if b { return t + i } else { rest((t + 1) % 3) } })(0))",
    // Pending sums, and products too large to expand.
    "dist({ [x, y, z] <- ALL3; return reduce(0..1100, (x + y + z + #) ^ 4, |s, i| s + of_nat(i) * x) == y })",
    "dist({ [x, y, z] <- ALL3; let s = (x + y + z + 1) ^ 4 + (x * y + z + #) ^ 4; return (s * (s + x * z) ^ 3) * (s + y) })",
    "dist(fold s = of_nat(#) for _ in 0..2 { [x, y, z] <- ALL3; return ((x + y + z + s) ^ 4 + x * s) ^ 3 + x })",
    // Keys that may coincide.
    "dist({ h <- sample random_function(uniform_field()); return reduce(0..6, of_nat(#), |x, _| h(x)) })",
    "dist({ h <- sample random_function(uniform_field()); let (a, b) = (h(A(0)), h(A(#))); let l = h(B(a, b)); return h(B(l, h(B(b, a)))) == h(B(l, a + #)) })",
    // So many ways to coincide that concrete draws win.
    "dist({ h <- sample random_function(uniform_field()); x <- fold x = of_nat(#) for _ in 0..12 { y <- sample uniform_field(); return h(B(x, y * y)) }; return x == 0 })",
    "dist({ h <- sample random_function(uniform_field()); fold x = h(B(1, #)) for _ in 0..8 { return h(A(h(A(x ^ 4)))) + x ^ 4 } })",
    "dist({ h <- sample random_function(uniform_field()); x <- sample dist(fold x = of_nat(#) for _ in 0..9 { return h(B(x * x, x)) }); return x * (1 - x) == 0 })",
    // Loops that are finite only with symbols forgotten, or only concretely.
    "execute(loop x = of_nat(1) while to_nat(x) % 3 != 0 { y <- sample uniform_field(); tick(1); return x + y * # })",
    "execute({ h <- sample random_function(uniform_field()); loop x = of_nat(#) while x != 0 { b <- sample bernoulli(1/2); observe b || x != 1; return h(x) } })",
    "execute({ c <- sample uniform_field(); loop (x, on) = (c, true) while on { y <- sample uniform_field(); b <- sample bernoulli(1/2); return (x * x * c + y * y + #, b) } })",
    "execute(loop n = 0 while n < 2 { h <- sample random_function(uniform_field()); return if h(h(of_nat(#))) == 0 { n + 1 } else { 0 } })",
];

proptest! {
    #![proptest_config(seeded(500))]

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
            let outcome = prex(DECLARATIONS, &["witness", "main.prex", &expression, "--field", &prime.to_string(), "--timeout", "20"]);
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

fn filled(template: &str, random: &mut fastrand::Rng) -> String {
    let template = template.replace(
        "[x, y, z] <- ALL3",
        "x <- sample uniform_field(); y <- sample uniform_field(); z <- sample uniform_field()",
    );
    template.chars().map(|character| if character == '#' { random.char('1'..='4') } else { character }).collect()
}

#[test]
fn on_programs_that_take_each_shortcut() {
    let random = &mut fastrand::Rng::with_seed(1);
    for (template, prime) in SHORTCUTS.iter().flat_map(|template| [3, 3, 5].map(|prime| (template, prime))) {
        let prime = if template.contains("h(B(") || template.contains("return h(x)") { 3 } else { prime };
        let expression = filled(template, random);
        assert!(evaluate(Engine::Fast, prime, &expression, true).unwrap().is_some(), "{expression}");
        engines_agree(prime, &expression, true).unwrap_or_else(|error| panic!("{error}: {expression}"));
    }
}

#[test]
fn where_a_value_is_found_by_halving() {
    let random = &mut fastrand::Rng::with_seed(1);
    for template in [
        "dist({ x <- sample uniform(0..70000); return if x % 9001 == # { x * x } else { div(x, 30000) } })",
        "dist({ x <- sample uniform_field(); return if x ^ 4 == # ^ 4 || to_nat(x) < # { to_nat(x) * 2 } else { ind(x ^ 32768 == 1) } })",
    ] {
        engines_agree(65537, &filled(template, random), true).unwrap();
    }
}

#[test]
fn a_witness_leads_through_loops_whose_symbolic_states_have_no_end() {
    let program = "wp_error({ h <- sample random_function(uniform_field());
        x <- loop x: Field = 0 while x != 1 { modify(|s| s + 2 * x); sample uniform_field() }; s <- get();
        loop _ = 0 while h(0) == s { loop y = (x + 2 * s + 1) ^ 4 while h(y) != s { z <- sample uniform_field(); return if y * s == s { y + z } else { x } }; return 0 };
        assert x == s, \"apart\" }, 2)";
    assert!(prex("field 3", &["witness", "main.prex", program, "--timeout", "60"]).expect(0).contains("apart"));
}

#[test]
fn a_witness_is_found_where_only_concrete_draws_get_through() {
    let program = "wp_error({ h <- sample random_function(uniform_field());
        x <- fold x: Field = 1 for _ in 0..14 { y <- sample uniform_field(); return h((x, y * y)) }; assert x == 0, \"far\" })";
    assert!(prex("field 3", &["witness", "main.prex", program, "--timeout", "60"]).expect(0).contains("far"));
}
