//! Programs that are in reach only by a plan. `shortcuts` holds plans to the reference engine on small ones.

use prex::{Datum, ErrorKind, Estimated, Model, Options, Shortcut, SimulateOptions};
use rayon::prelude::*;

use crate::networks_generator::Networks;
use crate::shortcuts::seeds;
use crate::support::{eval, prex};

const DICE: &str = "fn dice(count, sides) { repeat(count, sample uniform(1..=sides)) }";

#[test]
fn large_programs_agree_with_random_runs() {
    let is_planned = |seed: u64| {
        let text = format!("query answer = prob({}, |n| n % 2 == 0)", Networks::new(seed, 40).program());
        let mut options = Options::default();
        options.limits.steps = 1 << 25;
        let mut model = Model::from_text(&text, &options).unwrap_or_else(|error| panic!("{error}"));
        let exact = match model.run().next().unwrap().1.map(|answer| answer.value) {
            Ok(Datum::Num(exact)) => exact,
            Err(error) if error.kind() == ErrorKind::Limit || error.to_string().contains("every run is discarded") => {
                return false;
            }
            other => panic!("{other:?}\n{text}"),
        };
        let mut how = SimulateOptions::default();
        (how.runs, how.seed) = (400, seed);
        let estimate = Model::from_text(&text, &Options::default()).unwrap().simulate("answer", &how);
        // One interval in a hundred misses the value, but none by half its width.
        if let Ok(Estimated::Probability { low, high, .. }) = estimate.map(|estimate| estimate.value) {
            let slack = (&high - &low) / prex::BigRational::from_integer(2.into());
            assert!(&low - &slack <= exact && exact <= &high + &slack, "{exact} is not near {low} to {high}: {text}");
            return model.statistics().shortcuts.iter().any(|(shortcut, _)| *shortcut == Shortcut::Planning);
        }
        false
    };
    let seeds: Vec<u64> = seeds(24).collect();
    let planned = seeds.par_iter().filter(|seed| is_planned(**seed)).count();
    assert!(2 * planned >= seeds.len(), "only {planned} of {} programs were planned", seeds.len());
}

#[test]
fn lists_that_are_drawn_first_and_read_later() {
    for claim in [
        "expect(dice(40, 10), |xs| count(xs, |x| x == maximum(xs))) == sum([4 * (k / 10) ^ 39 for k in 1..=10])",
        "expect(dice(30, 6), |xs| len(distinct(xs))) == 6 - 6 * (5/6) ^ 30",
        "expect(dice(60, 365), |xs| len(distinct(xs))) == 365 - 365 * (364/365) ^ 60",
        "expect(dice(21, 20), |xs| sort(xs)[10]) == 21/2",
        "expect(dice(30, 6), |xs| sum(xs) - sort(xs)[0] - sort(xs)[29]) == 98",
        "expect({ n <- sample uniform(1..=30); xs <- dice(n, 6); return sum(xs) }, |total| total) == 217/4",
        "expect({ xs <- dice(30, 6); x <- sample uniform(xs); return x + xs[7] }, |total| total) == 7",
        "prob({ xs <- dice(50, 6); ys <- dice(50, 6); return sum(xs) - sum(ys) }, |gap| gap % 2 == 0) == 1/2",
        "expect({ xs <- dice(30, 6); observe all(xs, |x| x > 1); for x in xs { tick(x) }; return sum(xs) }, |total| total) == 120",
        "expected_cost(loop n = 0 while n < 40 { xs <- dice(20, 6); tick(count(xs, |x| x > n % 6)); return n + 1 }) == 1440 / 3",
    ] {
        assert_eq!(eval(DICE, claim), "true", "{claim}");
    }
}

#[test]
fn lists_of_tuples_of_two_sizes_from_one_generic_function() {
    let source = "fn five<S, A>(m: Prog<S, A>) -> Prog<S, List<A>> { xs <- repeat(5, m); return xs }
        fn same<S, A>(m: Prog<S, A>) -> Prog<S, List<A>> { xs <- five(m); return xs }
        fn again<S, A>(m: Prog<S, A>) -> Prog<S, List<A>> { xs <- same(m); return xs }
        fn both() {
          xs <- again({ x <- sample uniform(0..4); return (x, x, x) });
          let first = sum([t.2 for t in xs]);
          ys <- again({ x <- sample uniform(0..4); return (x, x) });
          return first + sum([t.1 for t in ys])
        }";
    assert_eq!(eval(source, "expect(both(), |x| x)"), "15");
}

#[test]
fn the_earlier_of_two_checks_counts_though_its_die_is_drawn_last() {
    let checked = |checks: &str| format!("{{ xs <- dice(40, 6); {checks}; return sum(xs) }}");
    let [fails, discards, errs] =
        ["assert xs[39] != xs[0]", "observe xs[1] != xs[0]", "tick(1 / ind(xs[39] != xs[0]))"];
    for (claim, value) in [
        (format!("wp_error({})", checked(&format!("{fails}; {discards}; assert sum(xs) > 0"))), "1/6"),
        (format!("wp_error({})", checked(&format!("{discards}; {fails}; assert sum(xs) > 0"))), "5/36"),
        (format!("expected_cost({})", checked(&format!("{fails}; {errs}; {discards}; tick(sum(xs) % 2)"))), "85/72"),
    ] {
        assert_eq!(eval(DICE, &claim), value, "{claim}");
    }
    let model = Model::from_text(DICE, &Options::default()).unwrap();
    let error = model.eval(&format!("expect({}, |total| total)", checked(&format!("{errs}; {fails}")))).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Mistake);
    assert!(error.to_string().contains("division by zero"), "{error}");
}

#[test]
fn a_mistake_has_the_calls_that_the_reference_engine_gives() {
    let source = "fn share(part, whole) { part / whole }
        fn game() {
          xs <- repeat(6, sample uniform(0..4));
          assert xs[0] != xs[5] || xs[1] != 3;
          return share(sum(xs), count(xs, |x| x == 3))
        }";
    let calls = |engine| {
        let text = prex(source, &["eval", "main.prex", "expect(game(), |x| x)", "--engine", engine]).stderr;
        text.lines().filter(|line| line.contains("in `")).map(str::to_owned).collect::<Vec<_>>()
    };
    assert!(!calls("reference").is_empty());
    assert_eq!(calls("fast"), calls("reference"));
}

/// The keys of the two challenges may coincide, so that no plan can take the answers apart.
#[test]
fn positions_that_are_hashed_from_a_transcript_are_forgotten() {
    let source = "field babybear
        enum Key { Challenge(Field), Position(Field, Num) }
        fn hits() {
          h <- sample random_function(uniform_field());
          let seed = h(Challenge(h(Challenge(0))));
          return count(0..60, |i| to_nat(h(Position(seed, i))) % 2 == 0)
        }";
    assert_eq!(eval(source, "expect(hits(), |n| n) == 30 + 30 / field_size()"), "true");
}

#[test]
fn the_statistics_and_a_limit_say_how_wide_the_plan_is_and_where() {
    let source = format!("{DICE}\nquery repeats = prob(dice(50, 6), |xs| any(1..50, |i| xs[i] == xs[i - 1]))");
    let plan = &prex(&source, &["eval", "main.prex", "repeats", "--stats", "--json"]).json(0)["statistics"]["plan"];
    assert_eq!((plan["states"].as_u64(), plan["location"]["line"].as_u64()), (Some(12), Some(1)));

    let inversions = "expect(dice(14, 6), |xs| sum([ind(xs[i] > xs[j]) for i in 0..14 for j in i + 1..14]))";
    prex(&source, &["eval", "main.prex", inversions, "--max-states", "2000"])
        .expect_error(3, "the best plan that was found may need");
}

#[test]
fn a_stop_is_given_as_the_reason_with_what_to_try() {
    let source = "fn ace(sides) { r <- sample uniform(1..=sides); if r == sides { more <- ace(sides); return r + more } else { return r } }
        fn wild() { a <- ace(8); b <- ace(6); return max(a, b) }";
    for within in [&[][..], &["--within", "2^-20000"]] {
        let arguments = [&["eval", "main.prex", "prob(wild(), |t| t >= 8)", "--timeout", "0.05"], within].concat();
        let outcome = prex(source, &arguments);
        outcome.expect_error(3, "out of time");
        outcome.expect_error(3, "try smaller parameters");
    }
}

#[test]
fn a_small_program_takes_about_the_steps_of_the_reference_engine() {
    let steps = |engine| {
        let mut options = Options::default();
        options.engine = engine;
        let mut model = Model::from_text(include_str!("../cases/structure/small_field.prex"), &options).unwrap();
        let value = model.run().next().unwrap().1.unwrap().value.to_string();
        (value, model.statistics().steps)
    };
    let ((fast, fast_steps), (reference, reference_steps)) =
        (steps(prex::Engine::Fast), steps(prex::Engine::Reference));
    assert_eq!(fast, reference);
    assert!(fast_steps <= 2 * reference_steps, "{fast_steps} against {reference_steps}");
}

#[test]
#[allow(deprecated)]
fn a_shortcut_that_is_gone_can_still_be_switched() {
    let mut options = Options::default();
    let gone =
        [Shortcut::LazyDraws, Shortcut::Pooling, Shortcut::SharedStarts, Shortcut::Threads, Shortcut::EarlyValues];
    options.shortcuts = gone.map(|shortcut| (shortcut, prex::Switch::Off)).into();
    assert_eq!(crate::support::eval_with(DICE, "expect(dice(30, 6), sum)", &options), "105");
    assert!(gone.iter().all(|shortcut| !Shortcut::ALL.contains(shortcut) && !shortcut.name().is_empty()));
}
