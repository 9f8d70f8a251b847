//! Enclosures are proofs: each kind of cut is forced on programs whose exact value is known, and that value lies inside.
//!
//! `PROPTEST_CASES` and `PROPTEST_RNG_SEED` turn this into a fuzzer.

use fastrand::Rng;
use num_rational::BigRational;
use prex::{Datum, Engine, ErrorKind, Model, Options, Shortcut, Switch};
use rayon::prelude::*;

use crate::generator::{DECLARATIONS, Generator, STATE, Type};
use crate::shortcuts::seeds;
use crate::support::{Folder, bundled, eval_with, prex};

/// A case whose exact value takes more steps is left out.
const SMALL: u64 = 1 << 21;

struct Case {
    field: u32,
    /// An expression, which further declarations may follow.
    query: String,
}

fn evaluate(case: &Case, mut options: Options, steps: u64) -> (Result<Datum, prex::Error>, Vec<Shortcut>) {
    options.limits.steps = steps;
    let text = format!("{DECLARATIONS}\nquery answer = {}", case.query);
    let mut model = Model::from_text(&text, &options.field(case.field)).unwrap_or_else(|error| panic!("{error}"));
    let result = model.run().next().unwrap().1.map(|answer| answer.value);
    (result, model.statistics().shortcuts.into_iter().map(|(shortcut, _)| shortcut).collect())
}

/// By the reference engine where that is quick, and otherwise by the fast one, which other tests hold to it.
fn exact_value(case: &Case) -> Option<BigRational> {
    [(Engine::Reference, SMALL / 16), (Engine::Fast, SMALL)].into_iter().find_map(|(engine, steps)| {
        let mut options = Options::default();
        (options.engine, options.limits.states) = (engine, 5000);
        if let Ok(Datum::Num(exact)) = &evaluate(case, options, steps).0 { Some(exact.clone()) } else { None }
    })
}

/// Tells whether the first of the cuts was made, and led to a proper enclosure.
fn encloses(case: &Case, exact: &BigRational, cuts: &[Shortcut], width: &str) -> bool {
    let mut options = Options::default().within_from_text(width).unwrap();
    options.shortcuts = cuts.iter().map(|cut| (*cut, Switch::Forced)).collect();
    let widest = options.within.clone().unwrap();
    let context = format!("with --field {} --within {width} and {cuts:?}:\n{}", case.field, case.query);
    let (result, taken) = evaluate(case, options, 8 * SMALL);
    match &result {
        Ok(Datum::Enclosure(found)) => {
            assert!(found.low <= *exact && *exact <= found.high, "{exact} is not in {found:?} {context}");
            assert!(found.low < found.high && &found.high - &found.low <= widest, "{found:?} is too wide {context}");
            return taken.contains(&cuts[0]);
        }
        Ok(found) => assert_eq!(found.to_string(), exact.to_string(), "{context}"),
        Err(error) => assert_eq!(error.kind(), ErrorKind::Limit, "{error}\n{context}"),
    }
    false
}

/// Checks so many cases at each width, and that at least one in `share` of them gave a proper enclosure.
fn check(cuts: &[Shortcut], widths: &[&str], (count, share): (u64, usize), generate: impl Fn(u64) -> Case + Sync) {
    let is_proper = |seed: &u64| {
        let case = generate(*seed);
        let Some(exact) = exact_value(&case) else { return false };
        widths.iter().filter(|width| encloses(&case, &exact, cuts, width)).count() > 0
    };
    let proper = seeds(count).into_par_iter().filter(is_proper).count();
    assert!(proper * share >= seeds(count).count(), "only {proper} cases gave a proper enclosure by {cuts:?}");
}

fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

/// Some query about a program that yields a whole number.
fn any_query(random: &mut Rng, program: &str) -> String {
    let template = pick(
        random,
        &[
            "prob(@, |n| n % 2 == 0)",
            "expect(@, |n| n % 3 - 1)",
            "expect(@, |n| 1 / (1 + abs(n - 3)) - div(3, -1 - max(n, 0) ^ 2))",
            "expect(@, |n| (-1/2) ^ abs(n) + 3 ^ min(1 - n, 0))",
            "wp_error(@)",
            "wp_success(@, |n, _| max(-1, min(n, 2)) / 3)",
            "wp(@, |ending| match ending { Some((n, _)) => ind(n > 1), None => -1/2 })",
            "wlp(@, |ending| match ending { Some((n, _)) => ind(n == 1), None => 0 })",
            "wp_event(@, |ending| ending != Some((0, ())))",
            "prob({ n <- @; observe n != 1; return n }, |n| n < 2)",
            "prob(sample dist(@), |n| n < 2)",
            "distance({ n <- @; return n % 3 }, sample uniform(0..2))",
            "distance(sample uniform(1..3), { n <- @; return n % 3 })",
            "(1 - 2 * prob(@, |n| n < 1)) ^ 2 / (2 + wp_error(@))",
            "expect(sample uniform(0..2), |k| prob(@, |n| n % 2 == k) * k)",
        ],
    );
    template.replace('@', &format!("({program})"))
}

/// A program that makes these draws, and counts which of its tests hold.
fn testing(random: &mut Rng, draws: &str, mut term: impl FnMut(&mut Rng) -> String) -> String {
    let mut test =
        |random: &mut Rng| format!("{} {} {}", term(random), pick(random, &["==", "==", "!="]), term(random));
    let assertion = if random.bool() { format!("assert {};", test(random)) } else { String::new() };
    let count: Vec<_> = (0..random.u8(1..3)).map(|_| format!("ind({})", test(random))).collect();
    format!("{{ {draws}; {assertion} return {} }}", count.join(" + "))
}

const THREE_DRAWS: &str = "x <- sample uniform_field(); y <- sample uniform_field(); z <- sample uniform_field()";

fn hash_term(random: &mut Rng, depth: u32) -> String {
    match random.u8(..7) {
        _ if depth == 0 => pick(random, &["x", "y", "x", "of_nat(1)", "(x + 1)", "(x * y)"]).to_owned(),
        0..4 => format!("h(A({}))", hash_term(random, depth - 1)),
        4..6 => format!("h(B({}, {}))", hash_term(random, depth - 1), hash_term(random, 0)),
        _ => format!("({} + {})", hash_term(random, depth - 1), hash_term(random, 0)),
    }
}

#[test]
fn keys_that_may_coincide() {
    check(&[Shortcut::CutKeys], &["1", "2^-14"], (100, 3), |seed| {
        let random = &mut Rng::with_seed(seed);
        let draws = format!("h <- sample random_function(uniform_field()); {THREE_DRAWS}");
        let program = testing(random, &draws, |random| {
            let depth = random.u32(1..4);
            hash_term(random, depth)
        });
        Case { field: [101, 256, 1009, 65537][seed as usize % 4], query: any_query(random, &program) }
    });
}

#[test]
fn tests_that_are_not_counted() {
    check(&[Shortcut::CutTests], &["4", "1/2"], (100, 3), |seed| {
        let random = &mut Rng::with_seed(seed);
        let factors = ["x", "y", "z", "(x + y)", "(y * z + 1)", "(x * x - z)", "(x - 2)", "of_nat(3)"];
        let program =
            testing(random, THREE_DRAWS, |random| format!("{} * {}", pick(random, &factors), pick(random, &factors)));
        Case { field: [11, 13, 16, 25, 101][seed as usize % 5], query: any_query(random, &program) }
    });
}

#[test]
fn light_branches() {
    check(&[Shortcut::CutLight], &["1", "2^-8"], (100, 3), |seed| {
        let random = &mut Rng::with_seed(seed);
        let step = pick(
            random,
            &[
                "rare <- sample bernoulli(1/5000); return n + ind(rare) * i",
                "x <- sample uniform_field(); return if x == of_nat(n) { n + i } else { n }",
                "k <- sample categorical([(0, 0.9), (1, 0.0999), (7, 0.0001)]); assert n + k != 8; return n + k",
                "k <- sample uniform(0..9000); return n + ind(k == i) + ind(k < 4500)",
            ],
        );
        let program = format!("fold n = 0 for i in 1..{} {{ {step} }}", random.u8(3..12));
        Case { field: 65537, query: any_query(random, &program) }
    });
}

/// The condition and the body of a walk on `n` with finitely many states. It may fail, be discarded, or never end.
fn walk(random: &mut Rng) -> (String, String) {
    let trap = pick(random, &["", "", "assert n != 4;", "observe n != 5;"]);
    let steps = pick(random, &["[-1, 1]", "[-1, -1, 2]", "[-2, 0, 1]", "[-1, 1, 1]"]);
    let next = pick(random, &["n + k", "n + k", "if n == 6 { n } else { n + k }"]);
    (format!("0 < n && n < {}", random.u8(5..40)), format!("{{ {trap} k <- sample uniform({steps}); return {next} }}"))
}

#[test]
fn loops_that_are_explored_in_part() {
    check(&[Shortcut::CutLoops], &["1", "1/8"], (100, 3), |seed| {
        let random = &mut Rng::with_seed(seed);
        let (condition, body) = walk(random);
        let program = format!("loop n = {} while {condition} {body}", random.u8(1..4));
        Case { field: 5, query: any_query(random, &program) }
    });
}

#[test]
fn recursions_that_are_followed_in_part() {
    check(&[Shortcut::CutRecursion], &["1", "1/8"], (100, 3), |seed| {
        let random = &mut Rng::with_seed(seed);
        let again = pick(
            random,
            &[
                "down(n - k)",
                "m <- down(n - k); return m + k",
                "m <- down(n - k); assert m != 5; return m + 1",
                "m <- down(n - 2 * k); l <- down(n - 5); return (m + l + k) % 4",
            ],
        );
        let body = format!("k <- sample uniform(0..3); if k == 0 || n <= 0 {{ return n }} else {{ {again} }}");
        let program = format!("down({})", random.u8(4..14));
        Case { field: 5, query: format!("{}\nfn down(n: Num) {{ {body} }}", any_query(random, &program)) }
    });
}

#[test]
fn all_cuts_on_programs_of_all_kinds() {
    for first in 0..Shortcut::CUTS.len() {
        // The recursion's cut would leave nothing for the others, so that each later one is tried without the earlier.
        let cuts: Vec<_> = Shortcut::CUTS.iter().rev().skip(first).copied().collect();
        let proper = seeds(30).into_par_iter().filter(|seed| {
            let generator = &mut Generator::new(5 * seed + first as u64).endless();
            let program = generator.with_fuel(5).block(Type::Bool, 2, 6);
            let query = format!("wp_success({program}, |yes, _| ind(yes), {STATE})");
            let case = Case { field: [3, 5, 7, 9, 17][*seed as usize % 5], query };
            exact_value(&case).is_some_and(|exact| encloses(&case, &exact, &cuts, "1"))
        });
        assert!(proper.count() > 0 || first > 0, "no program was cut");
    }
}

const DICE: &str = "
fn exploding() {
  face <- sample uniform(1..=6);
  if face == 6 { more <- exploding(); return 6 + more } else { return face }
}
fn total_is_prime(total: Num) -> Bool { total > 1 && all(2..total, |factor| total % factor != 0) }
query prime = prob(exploding(), total_is_prime)
";

fn within(width: &str, source: &str, expression: &str) -> String {
    let mut options = Options::default().within_from_text(width).unwrap();
    options.limits.depth = 2000;
    eval_with(source, expression, &options)
}

#[test]
fn a_comparison_has_a_value_only_if_it_is_the_same_throughout() {
    // The primes below 24 give 1/2 + 1/18 + 1/108 + 1/648, which is just above 0.5663.
    assert_eq!(within("2^-20", DICE, "(prime > 0.5663, prime < 0.567, prime == 1/2)"), "(true, true, false)");
    assert_eq!(within("2^-20", DICE, "floor(1000 * prime)"), "566");
    assert!(within("2^-20", DICE, "prime == prime").contains("true for some numbers of an enclosure"));
    assert!(within("2^-20", DICE, "prob(sample bernoulli(prime), |b| b)").contains("needs one number"));
}

#[test]
fn what_is_quick_stays_exact() {
    assert_eq!(within("1/2", "", "prob(repeat(9, sample uniform(1..=6)), |faces| sum(faces) == 9)"), "1/10077696");
}

#[test]
fn a_refusal_names_the_option_only_where_it_may_help() {
    prex(DICE, &["eval", "main.prex", "prime", "--max-depth", "500"]).expect_error(3, "`--within 2^-40`");
    let unbounded =
        prex(DICE, &["eval", "main.prex", "expect(exploding(), |t| ind(total_is_prime(t)) * t)", "--max-depth", "500"]);
    assert!(unbounded.status == 3 && !unbounded.stderr.contains("--within"), "{unbounded}");
}

#[test]
fn a_width_out_of_reach_gives_the_best_enclosure() {
    let walk = "prob(loop x = 1 while x > 0 { up <- sample bernoulli(2/3); return x - 1 + 3 * ind(up) }, |_| true)";
    prex("", &["eval", "main.prex", walk, "--within", "2^-20", "--max-states", "5000"])
        .expect_error(3, "the best enclosure found is");
}

#[test]
fn every_command_shows_an_enclosure() {
    let folder = Folder::with(&[("main.prex", &format!("{DICE}param extra = 0\ncheck prime < 0.6"))]);
    let run = |command: &str| {
        let words: Vec<_> = command.split(' ').chain(["--within", "2^-30"]).collect();
        folder.prex(&words)
    };
    for command in ["run main.prex", "eval main.prex prime --pretty", "sweep main.prex prime+extra --over extra=0,1"] {
        assert!(run(command).expect(0).contains("0.5665"), "{}", run(command));
    }
    let plain = run("eval main.prex prime");
    let (low, high) = plain.expect(0).split_once(" to ").unwrap();
    let json = run("eval main.prex prime --json").stdout;
    assert!(json.contains(&format!("\"low\": \"{low}\"")) && json.contains(&format!("\"high\": \"{high}\"")), "{json}");
    run("report main.prex -o page.html").expect(0);
    assert!(folder.read("page.html").contains("0.5665"));
}

#[test]
fn a_forged_path_is_enclosed_in_a_tree_beyond_exact_reach() {
    let options = crate::stark_rounds::options_for("bn254", "length=8 scale=4 rounds=3").within_from_text("2^-400");
    // The top sibling is changed, so that only the root's own hash can collide.
    let scaled = "floor(acceptance(tamper_path) * field_size() + 1/2)";
    assert_eq!(eval_with(&bundled("stark/square_sequence.prex"), scaled, &options.unwrap()), "1");
}
