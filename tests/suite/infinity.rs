//! ∞ as a value of the calculator, and what a proof by Park induction does and does not claim.

use prex::{ExplainOptions, Format, Model, Options, View};
use serde_json::Value;

use crate::support::prex;

pub const INFINITE_COST: &str = include_str!("../cases/infinite_cost.prex");
const MISLEADING: &str = include_str!("../cases/misleading.prex");
const NATURALS: &str = "|x| x >= 0 && x == floor(x)";

const MORE: &str = "
fn sometimes(p) { loop s = 0 while s < 2 { tick(1); c <- sample bernoulli(p); return if s == 1 || c { 1 } else { 2 } } }
fn quiet(x) { loop s = 0 while true { if s == 0 { tick(3) } else { tick(ind(x > 0)) }; return 1 } }
fn risky(p) { loop _ = () while true { tick(1); c <- sample bernoulli(p); assert c } }
fn creep(n, p) { loop x = 0 while x < n { tick(1); c <- sample bernoulli(p); return x + ind(c) } }
fn then_stay(x) { loop more = true while more { tick(1); sample bernoulli(1/2) }; stay(x) }
fn doubled(sign) {
  loop (x, y, more) = (1, 1, true) while more { y <- sample uniform(sign); more <- sample bernoulli(1/2); return (4 * x, y, more) }
}
";

fn explain(source: &str, expression: &str, [assume, invariant, states]: [&str; 3]) -> Value {
    let mut how = ExplainOptions::default();
    let given = |text: &str| (!text.is_empty()).then(|| text.to_owned());
    how.assume.extend(given(assume));
    (how.invariant, how.states) = (given(invariant), given(states));
    let model = Model::from_text(source, &Options::default()).unwrap();
    model.explain(expression, &how).unwrap_or_else(|error| panic!("{expression}: {error}")).json()
}

#[test]
fn a_formula_shows_where_it_is_infinite() {
    let source = format!("{INFINITE_COST}{MORE}");
    for (expression, assume, formula) in [
        ("|x| expected_cost(stay(x))", "", "|x| if x > 0 { infinity() } else { 0 }"),
        ("|x| expected_cost(stuck(x))", "", "|x| if x == 3 { infinity() } else { 1 }"),
        ("|x| expected_cost(stuck(x))", "x == 3", "|x| infinity()"),
        ("expected_cost(outer(3))", "", "infinity()"),
        ("|x| cost_min(pick(x))", "", "|x| 5 * ind(x > 0)"),
        ("|x| cost_max(pick(x))", "", "|x| if x > 0 { infinity() } else { 5 }"),
        ("cost_min(pick(1))", "", "5"),
        ("|x| ind(x < 0) * expected_cost(stay(x))", "", "|x| 0"),
        ("|x| 1 - expected_cost(stay(x))", "", "|x| if x > 0 { -infinity() } else { 1 }"),
        ("|x| expected_cost(stay(x)) <= 7", "", "|x| x <= 0"),
        ("|x| expected_cost(then_stay(x))", "", "|x| if x > 0 { infinity() } else { 2 }"),
        ("|p| expected_cost(sometimes(p))", "", "|p| if p != 0 { infinity() } else { 1 }"),
        ("|x| expected_cost(quiet(x))", "", "|x| if x > 0 { infinity() } else { 3 }"),
        ("|p| expected_cost(risky(p))", "p > 0", "|p| if p == 1 { infinity() } else { 1 / (1 - p) }"),
        ("|p| expected_cost(creep(20, p))", "", "|p| if p == 0 { infinity() } else { 20/p }"),
        ("expect(doubled([-1]), |(x, y, _)| x * y)", "", "-infinity()"),
        ("expect(doubled([-1, 1]), |(x, y, _)| x * y)", "", "infinity() - infinity()"),
    ] {
        assert_eq!(explain(&source, expression, [assume, "", ""])["result"], formula, "{expression}");
    }
}

#[test]
fn an_infinite_point_has_a_value_on_the_page_and_none_in_eval() {
    let at =
        |point| prex(INFINITE_COST, &["explain", "main.prex", "|x| expected_cost(stay(x))", "--at", point, "--json"]);
    assert_eq!([&at("1").json(0)["value"], &at("0").json(0)["value"]], ["infinity()", "0"]);
    prex(INFINITE_COST, &["eval", "main.prex", "expected_cost(stay(1))"]).expect_error(2, "is infinite");
    prex("", &["eval", "main.prex", "infinity()"]).expect_error(2, "is infinite");
    let model = Model::from_text(INFINITE_COST, &Options::default()).unwrap();
    let page = model.explain("|x| expected_cost(stay(x))", &ExplainOptions::default()).unwrap();
    assert!(page.render(Format::Latex, View::Chain).contains("\\infty"));
}

#[test]
fn an_inner_loop_that_is_infinite_counts_against_an_invariant() {
    for (expression, invariant, verdict, left) in [
        ("cost_min(rounds(1))", "|x| 0", "refuted", Some("5")),
        ("cost_min(rounds(1))", "|x| 5 * x", "proved", None),
        ("cost_max(rounds(1))", "|x| 5 * x", "refuted", Some("infinity()")),
        ("expected_cost(outer(3))", "|x| x", "refuted", Some("infinity()")),
        ("expected_cost(outer(3))", "|x| 2 * x", "refuted", Some("infinity()")),
        ("expected_cost(outer(3))", "|x| if x == 3 { infinity() } else { 2 * x }", "refuted", Some("infinity()")),
        ("expected_cost(outer(2))", "|x| 2 * x + ind(x >= 3) * infinity()", "proved", None),
        ("expected_cost(outer(2))", "|x| -infinity()", "refuted", None),
    ] {
        let found = &explain(INFINITE_COST, expression, ["", invariant, NATURALS])["invariant"];
        assert_eq!(found["verdict"], verdict, "{expression} with {invariant}: {found}");
        assert!(left.is_none_or(|left| found["counterexample"]["left"] == left), "{found}");
    }
}

#[test]
fn that_a_pass_and_the_invariant_have_values_is_a_premise() {
    let source = format!(
        "{MISLEADING}
        fn stepping(next) {{ loop x = 5 while x > 0 {{ tick(1); return next(x) }} }}
        fn unread(n) {{ loop x = n while x > 0 {{ tick(1); let y = [1, 2][x]; return x - 1 }} }}
        fn refund(n) {{ loop x = n while x > 0 {{ tick(2 - x); return x - 1 }} }}
        fn inner(n) {{ loop x = n while x > 0 {{ for k in 0..2 {{ tick(k / (x - 2)^2 * 0) }}; return x - 1 }} }}"
    );
    for (expression, invariant, states, premise) in [
        ("expected_cost(bad_coin(3))", "|k| 3 - k", "|k| 0 <= k && k <= 3 && k == floor(k)", "pass_has_value"),
        ("expected_cost(countdown(5))", "|x| x * (x - 3) / (x - 3)", NATURALS, "has_value"),
        ("expected_cost(countdown(5))", "|x| ind(x > 9) * infinity() + x^2 / x", NATURALS, "has_value"),
        ("expected_cost(countdown(5))", "|x| x", "|x| x >= 0 && x / x == 1", "states_have_value"),
        ("expected_cost(stepping(|x| x - (x - 2) / (x - 2)))", "|x| x", NATURALS, "pass_has_value"),
        ("expected_cost(unread(5))", "|x| x", NATURALS, "pass_has_value"),
        ("expected_cost(refund(5))", "|x| 2 * x", NATURALS, "pass_has_value"),
        ("expected_cost(inner(5))", "|x| x", NATURALS, "pass_has_value"),
    ] {
        let found = &explain(&source, expression, ["", invariant, states])["invariant"];
        assert_eq!([&found["verdict"], &found["premises"][premise]], ["refuted"; 2], "{expression}: {found}");
    }
    let before = "expected_cost({ sample bernoulli(2); countdown(5) })";
    prex(MISLEADING, &["explain", "main.prex", before, "--invariant", "|x| x", "--states", NATURALS])
        .expect_error(2, "a probability must lie in");
}

#[test]
fn the_last_line_says_what_follows_for_the_expression() {
    for (expression, invariant, conclusion) in [
        ("|n| prob(walk(n, 1/3), |_| true) >= 1", "|x| 1", "does not show the expression to be true"),
        ("|n| prob(walk(n, 1/3), |_| true)", "|x| 1", "is at most `1`"),
        ("|n| 1 - prob(walk(n, 1/3), |_| true)", "|x| (1/2)^x", "is at least `1 - (1/2)^n`"),
        ("|n| expected_cost(countdown(n)) <= 2 * n", "|x| x", "is true"),
        ("|n| expected_cost(countdown(n)) > n", "|x| x", "is false"),
        ("|n| (expected_cost(countdown(n)) - 1)^2", "|x| x", "No bound on the whole expression"),
    ] {
        let options = ["--assume", "n >= 0 && n == floor(n)", "--invariant", invariant, "--states", NATURALS];
        let outcome = prex(MISLEADING, &[&["explain", "main.prex", expression], &options[..]].concat());
        let last = outcome.expect(0).rsplit("\n\n").next().unwrap().split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(last.contains(conclusion) && !last.contains("Proved"), "{expression}: {last}");
    }
}

#[test]
fn an_assumption_is_not_about_a_drawn_variable_of_its_name() {
    let source = "fn f(k) { p <- sample uniform(0..k); loop x = 1 while x > 0 { tick(abs(p)); return 0 } }";
    let found = explain(source, "|k, p| expected_cost(f(k))", ["p == 1", "|x| ind(x > 0)", ""]);
    assert_ne!(found["invariant"]["verdict"], "proved");
}

#[test]
fn an_invariant_bounds_a_function_that_calls_itself_last() {
    let source = "
        fn down(x, p) { if x <= 0 { skip() } else { tick(1); c <- sample bernoulli(p); down(if c { x - 1 } else { x + 1 }, p) } }
        fn steps(x) { if x <= 0 { return 0 } else { c <- sample bernoulli(2/3); n <- steps(if c { x - 1 } else { x + 1 }); return n + 1 } }";
    let (cost, given) = ("|n, p| expected_cost(down(n, p))", "n >= 0 && n == floor(n) && 2/3 <= p");
    let advice = |expression| explain(source, expression, [""; 3])["notes"].to_string();
    assert!(advice(cost).contains("--invariant") && !advice("|n| expect(steps(n), |k| k)").contains("--invariant"));
    let verdict = |assume: &str, invariant| explain(source, cost, [assume, invariant, NATURALS])["invariant"].clone();
    assert_eq!(verdict(&format!("{given} && p <= 1"), "|x| 3 * x")["bound"], "3*n");
    assert_eq!(verdict(&format!("{given} && p <= 1"), "|x| 2 * x")["counterexample"]["premise"], "inductive");
    assert_eq!(verdict(given, "|x| 3 * x")["premises"]["pass_has_value"], "refuted");
}

#[test]
fn an_enclosure_is_not_called_exact() {
    let outcome = prex(MISLEADING, &["explain", "main.prex", "prob(walk(1, 2/3), |_| true)", "--within", "1/100"]);
    assert!(outcome.expect(0).contains("enclosed") && !outcome.stdout.contains("exactly"), "{outcome}");
}

#[test]
fn a_high_power_of_a_counter_names_its_limit() {
    prex(MISLEADING, &["eval", "main.prex", "expect(tails(), |(_, n)| n ^ 257)"]).expect_error(3, "at most 256");
}
