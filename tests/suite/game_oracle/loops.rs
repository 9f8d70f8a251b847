//! Loops in which the chooser sees everything, and may go round for ever. Some strategy that looks only at the loop's variable
//! is the best, so the oracle solves the Markov chain of each.

use fastrand::Rng;
use num_traits::{One, Zero};
use rayon::prelude::*;

use super::{Number, assert_values, best};
use crate::shortcuts::seeds;

/// The states from here on end the loop, but for the last, which fails.
const STATES: usize = 4;
const WORTH_OF_ENDS: [i128; 3] = [3, -2, 1];

struct Action {
    cost: i128,
    /// Each has the chance 1/3.
    targets: [usize; 3],
}

fn reachable(policy: &[&Action], start: usize) -> Vec<usize> {
    let mut states = vec![start];
    for _ in 0..STATES {
        let next: Vec<usize> =
            states.iter().filter_map(|state| policy.get(*state)).flat_map(|action| action.targets).collect();
        states.extend(next);
        states.sort();
        states.dedup();
    }
    states
}

/// The expected sum of the rewards from state 0, unless that is infinite.
fn total(policy: &[&Action], reward: impl Fn(&Action) -> Number) -> Option<Number> {
    let is_recurrent =
        |state: usize| reachable(policy, state).iter().all(|other| reachable(policy, *other).contains(&state));
    if reachable(policy, 0)
        .iter()
        .any(|&state| state < STATES && is_recurrent(state) && !reward(policy[state]).is_zero())
    {
        return None;
    }
    // value(s) - Σ chance · value(t) = reward(s), where a recurrent state is worth 0.
    let mut rows = [[Number::zero(); STATES + 1]; STATES];
    for (state, row) in rows.iter_mut().enumerate() {
        row[state] = Number::one();
        if !is_recurrent(state) {
            row[STATES] = reward(policy[state]);
            for target in policy[state].targets.into_iter().filter(|target| *target < STATES) {
                row[target] -= Number::new(1, 3);
            }
        }
    }
    for pivot in 0..STATES {
        let scaled = rows[pivot].map(|entry| entry / rows[pivot][pivot]);
        rows = rows.map(|row| std::array::from_fn(|column| row[column] - row[pivot] * scaled[column]));
        rows[pivot] = scaled;
    }
    Some(rows[0][STATES])
}

fn source(actions: &[[Action; 2]]) -> String {
    let text = |action: &Action| format!("({}, {:?})", action.cost, action.targets);
    let rows: Vec<String> = actions.iter().map(|[one, other]| format!("[{}, {}]", text(one), text(other))).collect();
    format!(
        "let actions = [{}]
         fn game() {{
           loop state = 0 while state < {STATES} {{
             (cost, targets) <- choose actions[state];
             tick(cost);
             next <- sample uniform(targets);
             assert next < {STATES} + 2;
             return next
           }}
         }}
         fn post(outcome) {{ {WORTH_OF_ENDS:?}[match outcome {{ Some((state, _)) => state - {STATES}, None => 2 }}] }}",
        rows.join(", ")
    )
}

#[test]
fn the_optimum_is_that_of_the_best_policy() {
    let can_cost_infinitely = |seed: &u64| {
        let mut random = Rng::with_seed(*seed);
        let mut action = || {
            // Many actions stay among a few states, so that there are traps, with and without a cost.
            let range = if random.bool() { random.usize(..STATES)..STATES } else { 0..STATES + 3 };
            Action { cost: random.i128(-1..3).max(0), targets: [(); 3].map(|()| random.usize(range.clone())) }
        };
        let actions: [[Action; 2]; STATES] = std::array::from_fn(|_| [action(), action()]);
        let policy =
            |picks: usize| -> Vec<&Action> { (0..STATES).map(|state| &actions[state][picks >> state & 1]).collect() };
        let policies: Vec<Vec<&Action>> = (0..1 << STATES).map(policy).collect();
        let at_the_end = |action: &Action| {
            let ends = action.targets.iter().filter_map(|target| target.checked_sub(STATES));
            Number::new(ends.map(|end| WORTH_OF_ENDS[end]).sum(), 3)
        };
        let costs: Vec<_> = policies.iter().map(|policy| total(policy, |action| action.cost.into())).collect();
        let mut queries = Vec::new();
        for aim in ["max", "min"] {
            let values = policies.iter().map(|policy| total(policy, at_the_end).unwrap());
            queries.push((format!("wp_{aim}(game(), post)"), best(aim, values)));
            let cost = best(aim, costs.iter().flatten().copied()).filter(|_| aim == "min" || !costs.contains(&None));
            queries.push((format!("cost_{aim}(game())"), cost));
        }
        assert_values(*seed, &source(&actions), &queries);
        costs.contains(&None)
    };
    let count = seeds(150).into_par_iter().filter(can_cost_infinitely).count();
    assert!(count >= 25, "only {count} games could cost infinitely much");
}
