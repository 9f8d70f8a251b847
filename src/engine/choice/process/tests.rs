//! Holds the solver to a search through every policy.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::linear::{Equation, solve};

fn watch() -> Watch {
    Watch::new(Default::default(), Default::default(), Default::default())
}

/// The values under one policy: a set of states that is never left is worth 0, or is infinite if it has a reward.
fn values_under(process: &Process, policy: &[usize]) -> Values {
    let count = process.states.len();
    let action = |state: usize| &process.states[state][policy[state]];
    let reachable = |start: usize| {
        let mut reached = vec![start];
        for at in 0..count {
            for next in reached.get(at).map(|state| action(*state).targets()).into_iter().flatten() {
                reached.extend((!reached.contains(&next)).then_some(next));
            }
        }
        reached
    };
    let is_recurrent = |state: usize| {
        reachable(state).into_iter().all(|other| !action(other).can_end() && reachable(other).contains(&state))
    };
    let equation = |state: usize| match is_recurrent(state) {
        true => Equation::default(),
        false => Equation { constant: action(state).reward.clone(), terms: action(state).next.to_vec() },
    };
    let equations: Vec<_> = (0..count).map(equation).collect();
    let solution = solve(&equations, &watch()).unwrap();
    for (equation, value) in equations.iter().zip(&solution) {
        let terms = equation.terms.iter().map(|(unknown, factor)| factor * &solution[*unknown]);
        assert_eq!(&equation.constant + &terms.sum(), *value);
    }
    let is_finite =
        |state| reachable(state).into_iter().all(|other| !is_recurrent(other) || action(other).reward.is_zero());
    solution.into_iter().enumerate().map(|(state, value)| is_finite(state).then_some(value)).collect()
}

fn policies(process: &Process) -> Vec<Vec<usize>> {
    process.states.iter().fold(vec![Vec::new()], |earlier, own| {
        earlier.iter().flat_map(|policy| (0..own.len()).map(move |pick| [&policy[..], &[pick]].concat())).collect()
    })
}

/// Each action has three equally likely outcomes. One beyond the states is an end, which pays unless costs are counted.
fn process(counts_costs: bool, actions: &[Vec<([usize; 3], i64)>]) -> Process {
    let (mut process, third) = (Process::default(), Rational::integer(3).reciprocal());
    for own in actions {
        let action = |(outcomes, amount): &([usize; 3], i64)| {
            let next = outcomes.iter().filter(|next| **next < actions.len()).map(|next| (next + 1, third.clone()));
            let action = Action { reward: Rational::ZERO, next: next.collect() }.sorted();
            let reward = if counts_costs { *amount.max(&0) } else { *amount * i64::from(action.can_end()) };
            Action { reward: Rational::integer(reward), ..action }
        };
        process.add_state(own.iter().map(action).collect());
    }
    process
}

/// A fixed one, unless the environment names another.
fn seed() -> RngSeed {
    Some(ProptestConfig::default().rng_seed).filter(|seed| *seed != RngSeed::Random).unwrap_or(RngSeed::Fixed(1))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: seed(), failure_persistence: None, ..Default::default() })]

    #[test]
    fn no_policy_is_better_and_the_one_found_is_as_good(
        counts_costs: bool,
        actions in prop::collection::vec(prop::collection::vec(([0..6usize, 0..5usize, 0..5usize], -2..3i64), 1..3), 4..6),
    ) {
        let process = process(counts_costs, &actions);
        let all: Vec<Values> = policies(&process).iter().map(|policy| values_under(&process, policy)).collect();
        for aim in [Aim::Max, Aim::Min] {
            let values = process.values(aim, &watch()).unwrap();
            let attained = values_under(&process, &process.policy(&values));
            for (state, value) in values.iter().enumerate() {
                let best = all.iter().map(|values| values[state].clone()).reduce(|one, other| better(aim, one, other));
                prop_assert_eq!(Some(value), best.as_ref());
                prop_assert!(value.is_none() || *value == attained[state]);
            }
        }
    }
}
