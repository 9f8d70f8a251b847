//! Reading pGCL: its dialect, its mistakes, its translation and its pages.

use crate::support::{Folder, Outcome};

pub fn pgcl(source: &str, command: &str, arguments: &[&str]) -> Outcome {
    Folder::with(&[("main.pgcl", source)]).prex(&[&[command, "main.pgcl"], arguments].concat())
}

pub const WALK: &str = "nat x;\nwhile (0 < x) { tick(1); { x := x - 1 } [2/3] { x := x + 1 } }\n";

#[test]
fn each_form_has_its_meaning_and_so_has_its_translation() {
    let cases = [
        ("nat x; int y; x := 2 - 5; y := -2 - 5", "wp(10 * x + y)", "-7"),
        ("nat x [3, 9] const twice := 2 * x\nx := twice x := twice", "wp(x)", "12"),
        ("nat x; x := 1 : 1/3 + 2 + 2 : 1 - 1/3", "wp(x)", "3"),
        ("nat x; if (x = 1) { x := 5 } { x := 6 } if x == 0 { x := 0 } { x := x + 1 } [1/2] { skip }", "wp(x)", "13/2"),
        ("nat x; if (x > 0) { skip } else if (not x != 0 && !false) { x := 2 } else { abort }", "wp(x)", "2"),
        ("nat x; nat y; x := binomial(4, 1/4); y := geometric(1/3)", "wp(10 * x + y)", "12"),
        ("nat x; x := 2; x := iid(unif(1, 3), x)", "wp([x = 6])", "1/9"),
        ("bool b; nat sum; loop(3) { b := bernoulli(0.5); sum := sum + [b] }", "wp(sum ^ 2)", "3"),
        ("nat in; nat left; nat max; { in := 1 } [1/4] { left := 2; max := left - 1 }", "wp(in + left + max)", "5/2"),
        ("nat x; { diverge } [1/4] { x := unif(0, 2); observe(x > 0) }", "100 * wlp(0) + cwp(x)", "26"),
        ("nat x; { abort } [] { x := bernoulli(1/4); observe(x = 1) }", "wlp(1) + 10 * wp(1)", "1/4"),
        ("nat x; { tick(1); x := 5 } [] { tick(4) }", "ert(x) + 10 * ert(0)", "46"),
        ("nat x; nat n; x := 3", "wp([n > 0] * x / n + [x < 3] * \\infty)", "0"),
    ];
    for (source, query, value) in cases {
        assert_eq!(pgcl(source, "eval", &[query]).expect(0), value, "{source}");
        let translation = pgcl(source, "translate", &[]).expect(0).to_owned();
        crate::support::prex(&translation, &["run", "main.prex"]).expect(0);
    }
}

#[test]
fn run_answers_the_questions_given_the_observations() {
    let source = "nat x; rparam p\nx := bernoulli(p); x := unif(x, 2); observe(x < 2)\n?Pr[x = 0]\n?Ex[x]\n!Plot[x]";
    let outcome = pgcl(source, "run", &["--set", "p=0"]);
    assert!(
        outcome.expect(0).contains("?Pr[x = 0] = 1/2") && outcome.stderr.contains("main.pgcl:5: `!Plot[x]`"),
        "{outcome}"
    );
    pgcl(source, "run", &[]).expect_error(2, "`--set p=…`");
    let points = pgcl(source, "sweep", &["--over", "p=0..=1", "--json"]).json(0);
    assert_eq!((points["points"].as_array().unwrap().len(), &points["expressions"][1]), (2, &"?Ex[x]".into()));
}

#[test]
fn a_file_means_the_same_however_it_was_saved() {
    let windows = format!("# Größe\r\n{}", WALK.replace('\n', "\r\n"));
    let utf16: Vec<u8> = "\u{feff}".encode_utf16().chain(windows.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let folder = Folder::with(&[]);
    for contents in [format!("\u{feff}{windows}").into_bytes(), utf16, WALK.replace('-', "−").into_bytes()] {
        folder.write("WALK.PGCL", contents);
        assert_eq!(folder.prex(&["eval", "WALK.PGCL", "ert(0)", "--set", "x=2"]).expect(0), "6");
    }
}

#[test]
fn mistakes_point_into_the_pgcl() {
    let cases = [
        ("nat x;\nx = 1", "main.pgcl:2:3", "`x := x + 1`"),
        ("nat count;\ncuont := 1", "main.pgcl:2:1", "did you mean `count`?"),
        ("nat x;\nwhile (x) { skip }", "main.pgcl:2:7", "expected a condition"),
        ("nat x;\nwhile (x < 1) { skip", "main.pgcl:2:21", "still open"),
        ("nat x;\nx := poisson(2)", "main.pgcl:2:6", "no exact finite meaning"),
        ("nat x;\nx := 1 + unif(1, 2)", "main.pgcl:2:10", "must stand alone"),
        ("rparam p;\np := 1", "main.pgcl:2:1", "cannot change"),
        ("nat x;\nskip; x := 1 / x", "main.pgcl:2:12", "division by zero"),
        ("nat x;\nskip; x := 1 / 2", "main.pgcl:2:7", "natural number"),
        ("nat x;\nskip; { skip } [3/2] { skip }", "main.pgcl:2:", "probability"),
    ];
    for (source, place, words) in cases {
        let outcome = pgcl(source, "eval", &["wp(1)"]);
        outcome.expect_error(2, place);
        outcome.expect_error(2, words);
    }
    pgcl(WALK, "eval", &["wp(x)", "--set", "x=-1"]).expect_error(2, "natural number");
    pgcl("nat x [0, 3]", "eval", &["wp(x)", "--set", "x=4"]).expect_error(2, "outside the range");
}

#[test]
fn deep_nesting_is_a_limit_and_long_chains_are_not() {
    pgcl(&format!("nat x; x := {}1", "(".repeat(100_000)), "run", &[]).expect_error(3, "--max-nesting");
    pgcl(&format!("nat x; {}{{ skip }}", "{ skip } [1/2] ".repeat(2000)), "run", &[]).expect_error(3, "--max-nesting");
    assert_eq!(pgcl(&format!("nat x; x := 0{}", " + 1".repeat(5000)), "eval", &["wp(x)"]).expect(0), "5000");
}

#[test]
fn explain_annotates_each_statement_and_assumptions_remove_cases() {
    let source = "nat x; nat y;\nif (x < 2) { y := y + 1 } else { y := 0 }\nwhile (0 < y) { tick(2); y := y - 1 }";
    let page = pgcl(source, "explain", &["ert(0)", "--json"]).json(0);
    assert_eq!(page["result"], "[x < 2] * (2 * y + 2)");
    assert_eq!(
        page["program"].as_array().unwrap().iter().filter(|line| line.as_str().unwrap().contains("while")).count(),
        1
    );
    assert_eq!(pgcl(source, "explain", &["ert(0)", "--assume", "x = 0", "--json"]).json(0)["result"], "2 * y + 2");

    let fragment = pgcl(WALK, "explain", &["ert(0)", "--format", "latex-fragment"]);
    assert!(fragment.expect(0).contains(r"\mathsf{ert}") && !fragment.stdout.contains("documentclass"));
}

#[test]
fn editors_know_the_declarations() {
    let options = prex::Options::default();
    let source = prex::Source::decode("a.pgcl", "# nat y\nrparam p\n{ skip } [p] {", &options).unwrap();
    let symbol = prex::Analysis::new(&source, &options).symbol(3, 11).unwrap();
    assert_eq!((symbol.signature.as_str(), symbol.definition.unwrap().line), ("rparam p", 2));
}
