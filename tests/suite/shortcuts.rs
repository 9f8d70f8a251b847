//! Holds each shortcut of the fast engine to the reference engine, forced and switched off, and sees that each is taken.
//!
//! Steps bound the cases and never the clock, so that every machine runs the same ones. `PROPTEST_CASES` and
//! `PROPTEST_RNG_SEED` turn this into a fuzzer.

use std::collections::HashMap;

use prex::{Engine, ErrorKind, Shortcut, Switch};
use rayon::prelude::*;

use crate::engines::{Summary, Switches, attempt, summary};
use crate::generator::{Generator, STATE};
use crate::lists_generator::Lists;
use crate::networks_generator::Networks;
use crate::support::eval;

struct Case {
    field: u32,
    expression: String,
    /// Whether the reference engine has to finish it, however long that takes.
    insists: bool,
}

/// On how many cases each shortcut has been taken, and how many cases have been compared.
#[derive(Default)]
struct Tally {
    taken: HashMap<Shortcut, usize>,
    compared: usize,
}

/// The shortcuts that hand the work to another engine or to a plan would hide the others, so they are forced apart.
const DELEGATING: [Shortcut; 3] = [Shortcut::Counters, Shortcut::Portfolio, Shortcut::Planning];

fn all(switch: Switch) -> Switches {
    Shortcut::ALL.iter().filter(|own| !DELEGATING.contains(own)).map(|own| (*own, switch)).collect()
}

/// The shortcuts that the fast engine takes with these switches. It may meet a limit only if some are set: a loop on a
/// tiny field can have endless symbolic states, for example, and then it needs the portfolio.
fn agrees(case: &Case, switches: Switches, expected: &Summary) -> Vec<Shortcut> {
    let context = format!("with --field {} and {switches:?}:\n{}", case.field, case.expression);
    let run = || attempt(Engine::Fast, switches.clone(), case.field, &case.expression, switches.is_empty());
    let (result, statistics) = std::panic::catch_unwind(run).unwrap_or_else(|_| panic!("a panic {context}"));
    if let Some(error) = result.as_ref().err().filter(|error| error.kind() == ErrorKind::Limit) {
        assert!(!switches.is_empty(), "{error}\n{context}");
        return Vec::new();
    }
    assert_eq!(summary(result.ok()), *expected, "{context}");
    let taken: Vec<_> = statistics.shortcuts.into_iter().map(|(shortcut, _)| shortcut).collect();
    let is_off = |shortcut: &&Shortcut| {
        switches.iter().rfind(|(own, _)| own == *shortcut).is_some_and(|own| own.1 == Switch::Off)
    };
    assert_eq!(taken.iter().find(is_off), None, "a shortcut that is off was taken {context}");
    taken
}

/// Runs the case as a user would, with everything forced, and without some of the shortcuts that this takes.
fn check(number: usize, case: &Case) -> Option<Vec<Shortcut>> {
    let expected = match attempt(Engine::Reference, Vec::new(), case.field, &case.expression, case.insists).0 {
        Err(error) if error.kind() == ErrorKind::Limit && !case.insists => return None,
        Err(error) if case.insists => panic!("{error}"),
        result => summary(result.ok()),
    };
    let mut taken = agrees(case, all(Switch::Forced), &expected);
    let random = &mut fastrand::Rng::with_seed(number as u64);
    for left_out in random.choose_multiple(taken.clone(), 2) {
        taken.extend(agrees(case, [all(Switch::Forced), vec![(left_out, Switch::Off)]].concat(), &expected));
    }
    // A plan has only tables if it can, and opaque nodes where symbols are forced.
    taken.extend(agrees(case, vec![(Shortcut::Planning, Switch::Forced)], &expected));
    taken.extend(agrees(
        case,
        vec![(Shortcut::Planning, Switch::Forced), (Shortcut::Symbols, Switch::Forced)],
        &expected,
    ));
    let any =
        |own: &Shortcut| (*own, [Switch::Automatic, Switch::Forced, Switch::Forced, Switch::Off][random.usize(..4)]);
    taken.extend(agrees(case, Shortcut::ALL.iter().map(any).collect(), &expected));
    taken.extend(agrees(case, Vec::new(), &expected));
    Some(taken)
}

fn check_all(cases: &[Case]) -> Tally {
    let mut tally = Tally::default();
    for mut taken in cases.par_iter().enumerate().filter_map(|(number, case)| check(number, case)).collect::<Vec<_>>() {
        taken.sort_by_key(|shortcut| shortcut.name());
        taken.dedup();
        taken.into_iter().for_each(|shortcut| *tally.taken.entry(shortcut).or_default() += 1);
        tally.compared += 1;
    }
    assert!(3 * tally.compared > cases.len(), "only {} of {} cases were small enough", tally.compared, cases.len());
    tally
}

/// So many seeds, unless the environment asks for others.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    let setting = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let first = setting("PROPTEST_RNG_SEED").unwrap_or(0) << 32;
    first..first + setting("PROPTEST_CASES").unwrap_or(count)
}

fn generated(count: u64, fields: &[u32], generate: impl Fn(u64) -> String) -> Vec<Case> {
    let case =
        |seed: u64| Case { field: fields[seed as usize % fields.len()], expression: generate(seed), insists: false };
    seeds(count).map(case).collect()
}

fn assert_taken(tally: &Tally, shortcuts: &[Shortcut], least: usize) {
    for shortcut in shortcuts {
        let cases = tally.taken.get(shortcut).copied().unwrap_or(0);
        assert!(cases >= least, "{shortcut:?} was taken in only {cases} of {} cases", tally.compared);
    }
}

#[test]
fn on_lists_that_are_drawn_and_read_in_many_ways() {
    use Shortcut::*;
    let tally = check_all(&generated(200, &[2, 3, 3, 5], |seed| Lists::new(seed).query()));
    assert_taken(&tally, &[Slicing, DeadFacts, Forgetting, Cliques, Planning, Tabling], 10);
}

#[test]
fn on_networks_pools_and_checks_in_any_order() {
    let tally = check_all(&generated(120, &[3], |seed| format!("execute({})", Networks::new(seed, 6).program())));
    assert_taken(&tally, &[Shortcut::Planning], 60);
}

#[test]
fn on_programs_of_all_kinds() {
    use Shortcut::*;
    let tally = check_all(&generated(300, &[2, 3, 3, 4, 5, 7, 9], |seed| {
        let generator =
            &mut if seed % 3 == 0 { Generator::new(seed).careless() } else { Generator::new(seed) }.endless();
        let kind = generator.any_type();
        let program = generator.with_fuel(5).block(kind, 2, 6);
        format!("{}({program}, {STATE})", ["execute", "execute", "wp_error", "expected_cost"][seed as usize / 7 % 4])
    }));
    assert_taken(
        &tally,
        &[Symbols, Slicing, DeadFacts, Materialising, Forgetting, PendingSums, Portfolio, Planning],
        5,
    );
}

#[test]
fn on_single_draws_from_larger_fields() {
    let cases = generated(24, &[257, 1009, 257, 4099, 257, 65537], |seed| {
        let generator = &mut Generator::new(seed);
        let test = generator
            .with_fuel(0)
            .given("x", crate::generator::Type::Field, |own| own.expression(crate::generator::Type::Bool, 2));
        format!("prob(sample uniform_field(), |x| {test})")
    });
    let tally = check_all(&cases.into_iter().map(|case| Case { insists: true, ..case }).collect::<Vec<_>>());
    assert_taken(&tally, &[Shortcut::Symbols], 12);
}

#[test]
fn every_shortcut_is_taken_on_programs_made_for_it() {
    let random = &mut fastrand::Rng::with_seed(seeds(0).start);
    let templates = include_str!("shortcuts.txt").lines().filter(|line| !line.is_empty() && !line.starts_with("//"));
    let cases = templates.map(|template| {
        let is_deep = template.contains("h(B(") || template.contains("return h(x)");
        let draws = "x <- sample uniform_field(); y <- sample uniform_field(); z <- sample uniform_field()";
        let filled = template.replace("[x, y, z] <- ALL3", draws);
        let expression = filled.chars().map(|own| if own == '#' { random.char('1'..='4') } else { own }).collect();
        Case { field: if is_deep || random.bool() { 3 } else { 5 }, expression, insists: true }
    });
    let tally = check_all(&cases.collect::<Vec<_>>());
    // The reference engine does not solve recursions, so that they have a test of their own, as games have.
    let others: Vec<_> = Shortcut::ALL
        .iter()
        .copied()
        .filter(|own| ![Shortcut::Recurrence, Shortcut::UnorderedLists].contains(own))
        .collect();
    assert_taken(&tally, &others, 1);
}

#[test]
fn a_recursion_that_comes_back_is_its_loop() {
    let (mut recurrences, mut refusals) = (0, 0);
    for seed in seeds(60) {
        let generator = &mut Generator::new(seed).endless();
        let kind = generator.any_type();
        let (initial, condition, body) = generator.with_fuel(3).loop_parts(kind, "x");
        let field = [2, 3, 5][seed as usize % 3];
        let ask = |program: &str| format!("(execute({program}, {STATE}), wp_error({program}, {STATE}))");
        let as_loop = ask(&format!("loop x = ({initial}) while ({condition}) {body}"));
        let Ok(expected) = attempt(Engine::Reference, Vec::new(), field, &as_loop, false).0 else { continue };
        let annotation = ["Field", "Num", "Bool"][[crate::generator::Type::Field, crate::generator::Type::Num]
            .iter()
            .position(|own| *own == kind)
            .unwrap_or(2)];
        let definition = format!(
            "fn again(x: {annotation}) {{ if ({condition}) {{ next <- {body}; again(next) }} else {{ return x }} }}"
        );
        let expression = format!("{}\n{definition}", ask(&format!("again({initial})")));
        let (result, statistics) = attempt(Engine::Fast, Vec::new(), field, &expression, false);
        if result.as_ref().is_err_and(|error| error.kind() == ErrorKind::Limit) {
            eprintln!("refused with --field {field}: {expression}");
            refusals += 1;
            continue;
        }
        assert_eq!(
            result.map(|answer| answer.value.to_string()).map_err(|error| error.to_string()),
            Ok(expected.value.to_string()),
            "{expression}"
        );
        recurrences += usize::from(statistics.shortcuts.iter().any(|(own, _)| *own == Shortcut::Recurrence));
    }
    assert!(recurrences >= 5, "only {recurrences} recursions came back");
    assert!(10 * refusals <= recurrences, "{refusals} were refused, and {recurrences} solved");
}

#[test]
fn a_mistake_in_what_nothing_reads_is_still_reported() {
    for program in [
        "{ x <- sample uniform(0..3); return 1 / x }",
        "{ x <- sample uniform(0..3); _ <- sample bernoulli(x); return 0 }",
        "fold xs = [] for i in 0..40 { x <- sample uniform(0..9); return xs ++ [[1, 2][x + div(i, 39) - x + ind(x == 8)]] }",
        "{ xs <- repeat(40, sample uniform(0..3)); return sum([1 / (x - 2) for x in xs]) }",
    ] {
        let (result, _) = attempt(Engine::Fast, Vec::new(), 5, &format!("wp_error({program})"), true);
        assert_eq!(result.unwrap_err().kind(), ErrorKind::Mistake, "{program}");
    }
    assert_eq!(
        eval("", "wp_error(fold n = 0 for _ in 0..60 { x <- sample uniform(0..2 ^ 60); return n * x + 1 })"),
        "0"
    );
}
