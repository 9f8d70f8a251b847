//! `prex prove` on programs whose values are known, and on the traps of its rules.

use crate::pgcl::{WALK, pgcl};
use crate::support::prex;

/// Each claim has `+` in front if it must be proved, `-` if it must be refuted, and `?` if it must not be proved.
#[track_caller]
fn decides(source: &str, options: &[&str], claims: &[&str]) {
    let texts: Vec<&str> = claims.iter().map(|claim| &claim[1..]).collect();
    let arguments = [&texts[..], options, &["--json"]].concat();
    let outcome = match source.contains("fn ") {
        true => prex(source, &[&["prove", "main.prex"], &arguments[..]].concat()),
        false => pgcl(source, "prove", &arguments),
    };
    let results: serde_json::Value = outcome.stdout.parse().unwrap();
    for (position, claim) in claims.iter().enumerate() {
        let allowed: &[&str] = match &claim[..1] {
            "+" => &["proved"],
            "-" => &["refuted"],
            _ => &["refuted", "unknown"],
        };
        let result = &results["claims"][position];
        assert!(
            allowed.contains(&result["verdict"].as_str().unwrap_or_default()),
            "{claim}: {result:#}\n{}",
            outcome.stderr
        );
    }
}

const BIASED: &str = "nat x; rparam p; while (0 < x) { tick(1); { x := x - 1 } [p] { x := x + 1 } }";

#[test]
fn bounds_on_both_sides_of_a_walk() {
    decides(
        WALK,
        &[],
        &["+ert(0) = 3 * x", "+x <= ert(0)", "-ert(0) <= 2.999 * x", "-ert(0) >= 3 * x + [x = 1000]", "+wp(1) = 1"],
    );
    decides(BIASED, &["--assume", "1/2 < p & p <= 1"], &["+ert(0) = x / (2 * p - 1)", "-ert(0) <= 100 * x"]);
}

#[test]
fn a_fixed_point_that_is_not_the_least_proves_no_lower_bound() {
    decides(BIASED, &["--set", "p=1/2", "--invariant", "x"], &["-wp(x) >= x", "+wp(x) = 0", "+wp(1) = 1"]);
    decides(
        BIASED,
        &["--set", "p=1/3", "--invariant", "1"],
        &["-wp(1) >= 1", "+wp(1) = (1/2)^x", "+wlp(0) = 1 - (1/2)^x"],
    );
    // The loop ends after two passes on average, but I = x doubles.
    let doubling = "nat x; while (0 < x) { { x := 0 } [1/2] { x := 2 * x } }";
    decides(doubling, &["--invariant", "x"], &["-wp(x) >= x"]);
    // The chance to leave is positive in each pass, but falls off too fast.
    let fading = "nat x; nat k; while (x = 0) { k := k + 1; { x := 1 } [1 / (k + 1)^2] { skip } }";
    decides(fading, &["--assume", "k = 0 & x = 0"], &["?wp(1) >= 1"]);
}

#[test]
fn infinite_values() {
    decides(BIASED, &["--set", "p=1/2"], &["+ert(0) = [0 < x] * ∞", "-ert(0) <= 1000 * x^2", "-ert(0) = ∞"]);
    decides(WALK, &[], &["-ert(0) >= [0 < x] * ∞", "+ert(0) <= ∞", "+wp([x > 0] * ∞) = 0"]);
    let petersburg = "nat x; nat f; x := 1; f := 1; while (f = 1) { { f := 0 } [1/2] { x := 2 * x } }";
    decides(petersburg, &[], &["+wp(x) = ∞", "-wp(x) <= 1000000"]);
    decides("nat x; while (0 < x) { skip }", &[], &["+ert(0) = 0", "+wlp(1) = 1", "-wp(1) = 1"]);
}

#[test]
fn a_bias_of_0_or_1_is_a_case_of_its_own() {
    let geometric = "nat f; nat c; rparam p; while (f = 1) { tick(1); { f := 0 } [p] { c := c + 1 } }";
    decides(geometric, &["--assume", "0 < p & p <= 1"], &["+wp(1) = 1", "+ert(0) = [f = 1] / p"]);
    decides(
        geometric,
        &["--assume", "0 <= p & p <= 1"],
        &["-wp(1) = 1", "+wp(1) = [f != 1 || p > 0]", "?ert(0) <= [f = 1] / p"],
    );
    decides(geometric, &["--assume", "0 < p"], &["?wp(1) = 1"]);
}

#[test]
fn a_mistake_or_a_negative_worth_that_a_run_can_reach_blocks_a_proof() {
    decides("nat x; real y; y := 1 / (x - 700)", &[], &["?wp(1) = 1"]);
    let falling = "int y; nat f; while (f = 1) { { f := 0 } [1/2] { y := y - 1 } }";
    decides(falling, &[], &["?wp(y) >= 0", "?wp(y) <= y - 2 * [f = 1]"]);
}

#[test]
fn loops_in_a_row_nested_and_under_a_demon() {
    let triangle =
        "nat x; nat y; while (0 < x) { y := x; while (0 < y) { tick(1); { y := y - 1 } [1/2] { skip } }; x := x - 1 }";
    decides(triangle, &[], &["+ert(0) = x * (x + 1)"]);
    let fair_inside =
        "nat x; nat y; while (0 < x) { y := 3; while (0 < y) { { y := y - 1 } [1/2] { y := y + 1 } }; x := x - 1 }";
    decides(fair_inside, &[], &["+wp(1) = 1"]);
    let demon = "nat x; while (0 < x) { tick(1); { x := x - 1 } [] { { x := x - 1 } [1/4] { skip } } }";
    decides(demon, &[], &["+ert(0) = 4 * x", "-ert(0) <= 3 * x", "+wp(1) = 1"]);
    decides(
        "nat x; while (0 < x) { { x := 0 } [] { skip } }",
        &[],
        &["+wp(1) = [x = 0]", "+wlp(1) = 1", "+wlp(0) = 0"],
    );
}

#[test]
fn invariants_that_nobody_gave() {
    let retries = "nat sent; nat lost; nat n; nat limit;
        while (sent < n & lost < limit) { { sent := sent + 1 } [4/5] { lost := lost + 1 } }";
    decides(retries, &["--assume", "n <= 8"], &["+wp(lost) <= lost + 2", "-wp(lost) <= lost + 1"]);
    decides(
        "nat x; while (0 < x) { tick(1); { x := x - 2 } [1/2] { x := x - 3 } }",
        &[],
        &["+ert(0) >= x / 3", "+ert(0) <= x"],
    );
    let die = "nat v; nat c; v := 1; c := 0;
        while (v < 3 || c >= 3) { if (v >= 3) { v := v - 3; c := c - 3 } else { v := 2 * v; { c := 2 * c } [1/2] { c := 2 * c + 1 } } }";
    decides(die, &[], &["+wp([c = 2]) = 1/3"]);
}

#[test]
fn conditioning() {
    let source = "nat x; nat y; { y := x } [1/2] { y := x + 3 }; { observe(y = x) } [1/2] { skip }";
    decides(source, &[], &["+cwp(y) = x + 1", "-cwp(y) <= x", "+wlp(1) = 3/4"]);
}

const PREX: &str = "
fn walk(start: Num, p: Num) {
  loop x = start while x != 0 { tick(1); down <- sample bernoulli(p); return if down { x - 1 } else { x + 1 } }
}
fn retry(left: Num) -> Prog<(), ()> {
  if left <= 0 { skip() } else { tick(1); hit <- sample bernoulli(1/4); retry(left - ind(hit)) }
}
fn heads(n: Num, p: Num) { fold total = 0 for _ in 0..n { head <- sample bernoulli(p); return total + ind(head) } }
";

#[test]
fn claims_about_prex() {
    let natural = ["--assume", "n >= 0 && n == floor(n)"];
    decides(
        PREX,
        &natural,
        &[
            "+|n| expected_cost(walk(n, 2/3)) <= 4 * n",
            "+|n| expected_cost(retry(n)) == 4 * n",
            "-|n| expected_cost(retry(n)) <= 3 * n",
            "+|n| expect(heads(n, 1/3), |total| total) = n / 3",
            "+|n| 2 * expected_cost(retry(n)) >= expected_cost(walk(n, 2/3))",
        ],
    );
    // From 1/2 the walk never meets 0.
    decides(PREX, &["--assume", "n >= 0"], &["?|n| expected_cost(walk(n, 2/3)) <= 4 * n + 4"]);
}

#[test]
fn eval_and_explain_use_a_proved_formula() {
    assert_eq!(prex(PREX, &["eval", "main.prex", "expected_cost(walk(1, 2/3))"]).expect(0), "3");
    prex(PREX, &["eval", "main.prex", "expected_cost(walk(1, 1/2))"]).expect_error(3, "infinite");
    let arguments =
        ["explain", "main.prex", "|n| expected_cost(walk(n, 3/4))", "--assume", "n >= 0 && n == floor(n)", "--json"];
    assert_eq!(prex(PREX, &arguments).json(0)["result"], "|n| 2 * n");
}

#[test]
fn a_table_has_a_row_for_each_claim_and_the_worst_status() {
    let outcome = pgcl(WALK, "prove", &["ert(0) = 3 * x", "ert(0) = 3x", "ert(0) = x"]);
    let verdicts: Vec<_> = outcome.expect(2).lines().filter_map(|row| row.split_whitespace().next()).collect();
    assert_eq!(verdicts, ["proved", "mistake", "refuted"]);
    pgcl(WALK, "prove", &["ert(0) = 3 * x", "--assume", "x < 0"]).expect_error(2, "cannot all hold");
}

#[test]
fn an_invariant_that_is_not_inductive_refutes_nothing() {
    let outcome = pgcl(WALK, "prove", &["ert(0) <= 4 * x", "--invariant", "2 * x"]);
    assert!(outcome.expect(0).contains("At x = 1: Φ(I) is 7/3, and I is 2."), "{outcome}");
}
