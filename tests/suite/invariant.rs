//! The library `invariant`.

use crate::support::eval;

const LOOPS: &str = "
use invariant

fn walk(start) { loop x = start while 0 < x && x < 4 { tick(1); sample uniform([x - 1, x + 1]) } }
let wins = value_goal(walk(2), |x| ind(x == 4))

// From 0 it goes to 1, where it stays for ever, or to 2, where it ends.
let sticks = value_goal(loop x = 0 while x < 2 { if x == 0 { sample uniform([1, 2]) } else { return 1 } }, |_| 1)

let climbs = with_search_limit(value_goal(loop x = 0 while x >= 0 { sample uniform([-1, x + 2]) }, |_| 1), 50)

fn bets() { loop n = 0 while n < 2 { coin <- sample bernoulli(1/2); assert coin; modify(|s| s + 3); return n + 1 } }

fn brief(v) { (v.inductive, v.fixed_point, v.conclusion) }
fn blame(v) { match v.counterexample { Some(c) => [(c.state, c.phi, c.formula, c.reachability)], None => [] } }
";

#[track_caller]
fn gives(expression: &str, expected: &str) {
    assert_eq!(eval(LOOPS, expression), expected);
}

#[test]
fn a_fixed_point_of_a_loop_that_ends_is_its_value() {
    gives("brief(invariant(wins, |x| x / 4))", "(true, true, Exactly(1/2))");
    gives("invariant(wins, |x| x / 4).states_checked", "5");
    gives("brief(invariant(cost_goal(walk(1), ()), |(x, _)| x * (4 - x)))", "(true, true, Exactly(3))");
    gives("brief(invariant(value_goal(walk(1), |x| x - 2), |x| x - 2))", "(true, true, Exactly(-1))");
}

#[test]
fn an_inductive_formula_is_only_an_upper_bound() {
    gives("brief(invariant(wins, |_| 1))", "(true, false, AtMost(1))");
    gives("blame(invariant(wins, |_| 1))", "[(0, 0, 1, Reachable(2))]");
}

#[test]
fn endless_runs_weaken_the_conclusion() {
    // The loop is worth 1/2, and both formulas are fixed points.
    gives("brief(invariant(sticks, |_| 1))", "(true, true, AtMost(1))");
    gives("brief(invariant(sticks, |x| [0, -1, 1][x]))", "(true, true, NothingProved)");
}

#[test]
fn a_counterexample_has_both_sides_and_its_reachability() {
    gives("brief(invariant(wins, |x| x * x / 16))", "(false, false, NothingProved)");
    gives("blame(invariant(wins, |x| x * x / 16))", "[(2, 5/16, 1/4, Reachable(0))]");
    gives("blame(invariant_on(wins, |x| x / 4, -1..=4))", "[(-1, 0, -1/4, Unreachable)]");
    gives("blame(invariant_on(wins, |x| x * x / 16 - ind(x < 0), [-1, 1, 3]))", "[(1, 1/8, 1/16, Reachable(1))]");
    gives("blame(invariant_on(climbs, |x| ind(x != 6), 0..10))", "[(6, 1, 0, Reachable(3))]");
    gives("blame(invariant_on(climbs, |x| ind(x != 7), 0..10))", "[(7, 1, 0, Unknown)]");
}

#[test]
fn a_list_proves_something_only_if_it_holds_every_reachable_state() {
    gives("brief(invariant_on(wins, |x| x / 4, 0..=4))", "(true, true, Exactly(1/2))");
    gives("brief(invariant_on(wins, |x| x / 4, 0..=3))", "(true, true, NothingProved)");
    gives("brief(invariant_on(wins, |_| 0, []))", "(true, true, NothingProved)");
    gives("brief(invariant_on(climbs, |_| 1, -1..100))", "(true, true, NothingProved)");
}

#[test]
fn endlessly_many_states_never_pass_as_all() {
    assert!(eval(LOOPS, "invariant(climbs, |_| 1)").contains("the loop reaches more than 50 states"));
    assert!(eval(LOOPS, "reachable_states(climbs)").contains("the loop reaches more than 50 states"));
    gives("blame(invariant(climbs, |x| ind(x != 6)))", "[(6, 1, 0, Reachable(3))]");
    gives("reachable_states(with_search_limit(wins, 5))", "[2, 1, 3, 0, 4]");
}

#[test]
fn state_and_failure_count_as_in_wp() {
    let post = "|outcome| match outcome { Some((_, s)) => s, None => 2 }";
    let formula = "|(n, s)| (s + 3 * (2 - n)) / 2 ^ (2 - n) + 2 * (1 - 1 / 2 ^ (2 - n))";
    gives(&format!("wp(bets(), {post}, 1)"), "13/4");
    gives(&format!("invariant(wp_goal(bets(), {post}, 1), {formula}).conclusion"), "Exactly(13/4)");
}

#[test]
fn iterates_are_repeated_phi() {
    gives("[row.values for row in iterates(wins, [2, 4], 5)]", "[[0, 0, 0, 1/4, 1/4, 3/8], [0, 1, 1, 1, 1, 1]]");
    gives("iterates(wins, [2], 0)[0].values", "[0]");
    let thrice = "phi(climbs, |a| phi(climbs, |b| phi(climbs, |_| 0, b), a), 0)";
    gives(&format!("(iterates(climbs, [0], 3)[0].values[3], {thrice})"), "(3/4, 3/4)");
}

#[test]
fn a_program_that_is_no_loop_is_an_error() {
    assert!(eval(LOOPS, "reachable_states(value_goal(sample uniform([1, 2]), |x| x))").starts_with("error"));
}
