//! Loops that count: values from textbooks, refusals, and generated programs against the reference engine.

use prex::{BigRational, Datum, Engine, ErrorKind, Model, Options, Shortcut, Switch};

use crate::engines::{attempt, summary};
use crate::generator::{Generator, STATE};
use crate::support::{eval, prex};

const SOURCE: &str = include_str!("../cases/counters.prex");
/// Far less than a search to the limit on states takes.
const FEW_STEPS: u64 = 1 << 23;

fn ask(expression: &str) -> Result<prex::Answer, prex::Error> {
    let mut options = Options::default();
    options.limits.steps = FEW_STEPS;
    Model::from_text(SOURCE, &options).unwrap().eval(expression)
}

#[track_caller]
fn assert_values(cases: &[(&str, &str)]) {
    for (expression, expected) in cases {
        let answer = ask(expression).map(|answer| answer.value.to_string()).map_err(|error| error.to_string());
        assert_eq!(answer.as_deref(), Ok(*expected), "{expression}");
    }
}

#[track_caller]
fn assert_errors(kind: ErrorKind, cases: &[(&str, &str)]) {
    for (expression, words) in cases {
        let error = ask(expression).expect_err(expression);
        assert!(error.kind() == kind && error.to_string().contains(words), "{expression}: {error}");
    }
}

#[test]
fn moments_thresholds_and_remainders() {
    assert_values(&[
        ("expect(geo(1/3), |c| c)", "2"),
        ("expect(geo(1/2), |c| c ^ 4)", "75"),
        ("prob(geo(1/2), |c| c > 300) == 1 / 2 ^ 301", "true"),
        ("prob(geo(1/2), |c| contains(1..3, c))", "3/8"),
        ("expect(geo(1/2), |c| div(c, 2))", "1/3"),
        ("expect(geo(1/2), |c| abs(c - 2))", "3/2"),
        ("expect(coupons(6), |(_, t)| t)", "147/10"),
        ("prob(coupons(4), |(_, t)| t <= 6)", "195/512"),
        ("expect(two_heads(), |(_, n)| (n - 6) ^ 2)", "22"),
        ("expect(ruin(500, 1000), |(_, n)| n)", "250000"),
        ("expect(sixes(), |(_, n)| n)", "3/2"),
        ("expect(walker(), |w| w.x ^ 2)", "4"),
        ("wp_success(stately(), |_, s| s, 0)", "3"),
        ("expected_cost(rising_cost())", "4"),
        ("expect(petersburg(1/2), |(_, x)| min(x, 1024))", "6"),
        ("expect(martingale(), |(_, money)| money)", "1"),
        ("expect(fibonacci(), |(_, a, _)| a)", "2"),
        ("expect(sum_of_squares(), |(_, _, s)| s)", "6"),
        ("expect(halving(), |(_, x)| x)", "1/3"),
        ("expect(wide_sum(), |n| n)", "42"),
        ("wlp(forever(), |o| match o { Some(((_, n), _)) => n, None => 0 })", "1/3"),
    ]);
}

#[test]
fn powers_and_differences() {
    assert_values(&[
        ("expect(geo(1/2), |c| (1/2) ^ c)", "2/3"),
        ("expect(geo(1/2), |c| (-1/2) ^ (2 * c + 1))", "-2/7"),
        ("expect(geo(1/2), |c| c * 3 ^ (-c))", "3/25"),
        ("expect(geo(1/2), |c| (-1) ^ c)", "1/3"),
        ("expect(walker(), |w| (5/4) ^ w.x)", "41/37"),
        ("prob({ k <- sample uniform(1..=12); c <- geo(1/2); return k > c }, |s| s)", "15019/16384"),
        ("prob(geo(1/2), |c| c < 3) == prob(squares(), |(_, x)| x <= 256)", "true"),
        ("prob(deuce(3/5), |(a, b)| a > b)", "29889/40625"),
        ("prob({ k <- sample uniform(1..=12); c <- geo(1/2); return c < k }, |s| s)", "15019/16384"),
    ]);
}

#[test]
fn inside_other_programs_and_queries() {
    assert_values(&[
        ("expect(folded_sum(5, 1/2), |c| c)", "5"),
        ("prob(listed_sum(3, 1/2), |c| c == 2)", "3/16"),
        ("expect(nested(), |(_, t)| t)", "2"),
        ("expect(nested_sharing(), |(_, t)| t)", "4"),
        ("expect({ a <- geo(1/2); b <- geo(1/2); observe a + b == 4; return a }, |a| a)", "2"),
        ("expect(sample uniform(1..=10), |n| expect(geo(1 / n), |c| c))", "9/2"),
        ("expect(sample uniform(1..=10), |n| expect(rec_acc(n), |c| c))", "13/2"),
        ("distance({ c <- geo(1/2); return c % 2 == 0 }, flip(1/2))", "1/6"),
        ("prob(sample dist({ c <- geo(1/2); return c % 3 }), |r| r == 1)", "2/7"),
    ]);
}

#[test]
fn each_assertion_has_its_own_failure_mass() {
    let answer = ask("wp_error(fragile())").unwrap();
    let failures = answer.endings[0].failures.iter().map(|own| format!("{} {}", own.label, own.probability));
    let mut failures: Vec<_> = failures.collect();
    failures.sort();
    assert_eq!(failures, ["odd 1/8", "one 7/40"]);
}

#[test]
fn recursions_that_add_to_their_results() {
    assert_values(&[
        ("expect(rec(), |c| c ^ 2)", "3"),
        ("prob(rec(), |c| c >= 3)", "1/8"),
        ("expect(rec_doubling(), |c| c)", "2"),
        ("expect(rec_pair(), |(even, n)| n * ind(even))", "1/4"),
        ("expect(rec_draw(), |c| c)", "7/2"),
        ("expected_cost(rec_tick())", "3"),
        ("wp_success(rec_state(), |_, s| s, 0)", "2"),
        ("expect(ace(6), |c| c)", "21/5"),
        ("prob(ace(6), |c| c >= 20)", "5/1296"),
    ]);
}

#[test]
fn nonces() {
    assert_values(&[
        ("expect(grind(), |n| n)", "84/13"),
        ("expect(grind_held(), |(n, _)| n)", "84/13"),
        ("expect({ h <- sample random_function(uniform_field()); search(h, 0) }, |n| n)", "84/13"),
        ("expect(grind_odd(), |n| n)", "7"),
        ("expect(grind_thrice(), |n| n)", "63"),
        ("expect(grind_on(), |n| n)", "3"),
        ("expect({ h <- sample random_function(bernoulli(1/2)); grind_rec(h, 0) }, |n| n)", "1"),
    ]);
    // With fresh answers the second search would find another nonce.
    assert_errors(ErrorKind::Limit, &[("prob(grind_twice(), |same| same)", "")]);
}

#[test]
fn an_expectation_without_a_value_says_which() {
    assert_errors(
        ErrorKind::Mistake,
        &[
            ("expect(petersburg(1/2), |(_, x)| x)", "the expectation is infinite"),
            ("expect(petersburg(1/2), |(_, x)| 1 - x)", "the expectation is minus infinity"),
            ("expect(geo(1/2), |c| 2 ^ c)", "the expectation is infinite"),
            ("expect(signed(), |(_, x)| x)", "the expectation does not exist"),
            ("expected_cost(petersburg_cost())", "the expected cost is infinite"),
            ("expect(geo(1/2), |c| if c == 40 { 1 / 0 } else { c })", "division by zero"),
        ],
    );
}

#[test]
fn a_loop_out_of_reach_is_refused_by_name() {
    assert_errors(
        ErrorKind::Limit,
        &[
            ("expected_cost(walk(1, 1/2))", "`x` can come back"),
            ("expect(countdown(), |(_, x)| 1 / (x + 1))", "takes endlessly many values"),
            ("expect(geo(1/2), |c| 1 / (c + 1))", "`c` is needed value by value"),
            ("expect(squares(), |(_, x)| x)", "`x` keeps growing longer"),
            ("expect(products(), |(_, _, x)| x)", "out of reach"),
            ("prob(spline(), |_| true)", "`x` is needed value by value"),
            ("prob(thrice(), |_| true)", "nested to any depth"),
            ("expect(rec_list(), |xs| len(xs))", "nested to any depth"),
            ("expected_cost(race())", "takes endlessly many values"),
            ("dist(walker())", "`w."),
        ],
    );
}

#[test]
fn a_rare_run_of_an_endless_loop_has_a_witness() {
    for program in ["geo(1/2)", "rec()", "rec_acc(0)"] {
        let outcome = prex(SOURCE, &["witness", "main.prex", &format!("prob({program}, |c| c == 40)")]);
        assert!(outcome.expect(0).contains("result = 40"), "{outcome}");
    }
}

#[test]
fn park_induction_reads_the_mean_over_a_die() {
    let race = "fn race(h, t) { loop (h, t) = (h, t) while h <= t { tick(1); d <- sample uniform(0..=5); return (h + d, t + 1) } }";
    for (slope, status) in [("2/3", 0), ("1/2", 1)] {
        let invariant = format!("|(h, t)| ind(h <= t) * (t - h + 4) * {slope}");
        prex(race, &["explain", "main.prex", "|h, t| expected_cost(race(h, t))", "--invariant", &invariant])
            .expect(status);
    }
}

#[test]
fn explain_gives_formulas_for_the_same_kinds() {
    for (expression, formula) in [
        ("|p| expect(failures(p), |c| c)", "(1 - p) / p"),
        ("|p| expect(geo(p), |c| (1/2) ^ c)", "2 * p / (1 + p)"),
        ("|p| prob(deuce_only(p), |(a, b)| a > b)", "p ^ 2 / (p ^ 2 + (1 - p) ^ 2)"),
    ] {
        let arguments = ["explain", "main.prex", expression, "--assume", "0 < p && p < 1", "--json"];
        let page = prex(SOURCE, &arguments).json(0);
        assert_eq!(page["closed_form"], true, "{page}");
        let result = page["result"].as_str().unwrap();
        let agrees = format!("all([1/3, 4/5], |p| ({result})(p) == {formula} && ({expression})(p) == {formula})");
        assert_eq!(eval(SOURCE, &agrees), "true", "{result}");
    }
}

/// With the shortcut forced, each number with two values is a counter, so that finite programs test all of it.
#[test]
fn forced_counters_agree_with_the_reference_engine() {
    let mut taken = 0;
    for seed in 0..150 {
        let generator =
            &mut if seed % 3 == 0 { Generator::new(seed).careless() } else { Generator::new(seed) }.endless();
        let kind = generator.any_type();
        let program = generator.with_fuel(4).block(kind, 2, 5);
        let expression =
            format!("{}({program}, {STATE})", ["execute", "wp_error", "expected_cost"][seed as usize / 3 % 3]);
        let field = [2, 3, 5][seed as usize / 9 % 3];
        let expected = match attempt(Engine::Reference, Vec::new(), field, &expression, false).0 {
            Err(error) if error.kind() == ErrorKind::Limit => continue,
            result => summary(result.ok()),
        };
        let (result, statistics) =
            attempt(Engine::Fast, vec![(Shortcut::Counters, Switch::Forced)], field, &expression, true);
        assert!(!result.as_ref().is_err_and(|error| error.kind() == ErrorKind::Limit), "{expression}");
        assert_eq!(summary(result.ok()), expected, "with --field {field}: {expression}");
        taken += usize::from(statistics.shortcuts.iter().any(|(own, _)| *own == Shortcut::Counters));
    }
    assert!(taken >= 50, "counters answered only {taken} cases");
}

/// A pass goes on with chance 1/8 at most, and a post-expectation is below 2^k·(3k + 6)² after k passes. So the runs that
/// are longer than this are worth less than the tolerance.
const PASSES: usize = 12;
const TOLERANCE: (i32, i32) = (1, 1000);

#[test]
fn an_endless_loop_is_the_limit_of_its_first_passes() {
    let random = &mut fastrand::Rng::with_seed(crate::shortcuts::seeds(0).start + 1);
    let mut pick = |options: &[&'static str]| options[random.usize(..options.len())];
    let mut taken = 0;
    for _ in 0..40 {
        let step =
            pick(&["x + 1", "x + d", "x + 2 * ind(b)", "x + 1 + ind(x % 2 == 0)", "if x < 3 { x + 2 } else { x + 1 }"]);
        let other = pick(&["y + 1", "y - d", "y + ind(b) - 1/2", "x", "if d == 1 { 0 } else { y + 1 }", "-y + 1"]);
        let check = pick(&["skip()", "assert x % 3 != 2 || d == 1", "observe b || x > 1", "assert x != 4"]);
        let coin = pick(&["sample bernoulli(1/3)", "return !b", "return x % 3 == 0"]);
        let post =
            pick(&["x", "x * y", "y ^ 2 - x", "ind(x > 2) * y", "x % 4", "max(x, 3)", "ind(b) * x", "(1/2) ^ x"]);
        let body = format!(
            "{{ d <- sample uniform(1..=2); b <- {coin}; {check}; go <- sample bernoulli(1/8); return (go, b, {step}, {other}) }}"
        );
        let ask = |engine, program: String| {
            let expression = format!("expect({program}, |(go, b, x, y)| if go {{ 0 }} else {{ {post} }})");
            let again = format!(
                "fn again((go, b, x, y)) {{ if go {{ next <- {body}; again(next) }} else {{ return (go, b, x, y) }} }}"
            );
            let (result, statistics) = attempt(engine, Vec::new(), 2, &format!("{expression}\n{again}"), true);
            let is_counted = statistics.shortcuts.iter().any(|(own, _)| *own == Shortcut::Counters);
            match result.map(|answer| answer.value) {
                Ok(Datum::Num(number)) => Some((number, is_counted)),
                Err(error) if error.message().contains("every run is discarded") => None,
                other => panic!("{expression}: {other:?}"),
            }
        };
        let start = "(true, false, 0, 1)";
        let first_passes = format!(
            "fold (go, b, x, y) = {start} for _ in 0..{PASSES} {{ if go {body} else {{ return (go, b, x, y) }} }}"
        );
        let Some((near, _)) = ask(Engine::Reference, first_passes) else { continue };
        let (exact, is_counted) = ask(Engine::Fast, format!("loop (go, b, x, y) = {start} while go {body}")).unwrap();
        let (gap, tolerance) = (&exact - &near, BigRational::new(TOLERANCE.0.into(), TOLERANCE.1.into()));
        assert!(-&tolerance < gap && gap < tolerance, "{post} after {body}: {exact} is not near {near}");
        assert_eq!(ask(Engine::Fast, format!("again({start})")).unwrap().0, exact, "{post} after {body}");
        taken += usize::from(is_counted);
    }
    assert!(taken >= 15, "counters answered only {taken} cases");
}
