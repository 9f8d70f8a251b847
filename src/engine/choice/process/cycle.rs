//! Policy iteration, for a process with cycles.
//!
//! A *policy* takes one action in each state. Its values solve a linear system; then each state turns to the action that
//! is best by those values, until none turns. That needs policies under which runs end, and the chooser may have others:
//! an *end component* is a set of states with actions that let it go round for ever.
//!
//! - If those actions cost nothing, it can get to each of the states for free. So they become one state, which keeps
//!   the ways out, and gains an action that ends the run with nothing: to stay for ever.
//! - Any other end component has an infinite reward. A chooser that seeks the most takes it. One that seeks the least
//!   starts from a policy that ends, and is never drawn to one that does not.

use std::collections::VecDeque;

use super::{Action, Values};
use crate::base::diagnostic::Diagnostic;
use crate::base::watch::Watch;
use crate::ir::Aim;
use crate::linear::{Equation, components, solve};
use crate::number::Rational;

/// The values of states that can all reach each other, but for actions of infinite cost that were left out.
pub fn values(states: &[Vec<Action>], aim: Aim, watch: &Watch) -> Result<Values, Diagnostic> {
    let (new_name, mut collapsed) = collapse_idle(states, watch)?;
    if aim == Aim::Max && end_components(&collapsed, |_| true, watch)?.iter().any(Option::is_some) {
        return Ok(vec![None; states.len()]);
    }
    let policy = ending_policy(&mut collapsed, watch)?;
    let values = iterate(&collapsed, policy, aim, watch)?;
    Ok(new_name.into_iter().map(|state| values[state].clone()).collect())
}

/// For each state in an end component of allowed actions, a state that stands for the largest such component.
fn end_components(
    states: &[Vec<Action>],
    is_allowed: impl Fn(&Action) -> bool,
    watch: &Watch,
) -> Result<Vec<Option<usize>>, Diagnostic> {
    let mut staying: Vec<Vec<&Action>> = states
        .iter()
        .map(|own| own.iter().filter(|action| is_allowed(action) && !action.can_end()).collect())
        .collect();
    let mut sources = vec![Vec::new(); states.len()];
    for (state, own) in staying.iter().enumerate() {
        own.iter().flat_map(|action| action.targets()).for_each(|next| sources[next].push(state));
    }
    let mut leader = vec![0; states.len()];
    loop {
        watch.spend(64 * states.len())?;
        for component in components(states.len(), |state| staying[state].iter().flat_map(|action| action.targets())) {
            component.iter().for_each(|state| leader[*state] = component[0]);
        }
        // A state with no action left is in no component, and takes with it the actions that lead to it.
        let (mut doubtful, mut has_changed): (Vec<usize>, bool) = ((0..states.len()).collect(), false);
        while let Some(state) = doubtful.pop() {
            let mut own = staying[state].clone();
            own.retain(|action| {
                action.targets().all(|next| leader[next] == leader[state] && !staying[next].is_empty())
            });
            if own.len() < staying[state].len() {
                doubtful.extend(sources[state].iter().filter(|_| own.is_empty()));
                (staying[state], has_changed) = (own, true);
            }
        }
        if !has_changed {
            return Ok(staying.iter().zip(leader).map(|(own, leader)| (!own.is_empty()).then_some(leader)).collect());
        }
    }
}

/// Makes one state of each end component that costs nothing. Gives each state's new name, and the new actions.
fn collapse_idle(states: &[Vec<Action>], watch: &Watch) -> Result<(Vec<usize>, Vec<Vec<Action>>), Diagnostic> {
    let leaders = end_components(states, |action| action.reward.is_zero(), watch)?;
    let new_name: Vec<usize> = leaders.iter().enumerate().map(|(state, leader)| leader.unwrap_or(state)).collect();
    // The other members keep their numbers, and nothing leads to them any more.
    let stay_for_ever = |leader: &Option<usize>| leader.iter().map(|_| Action::default()).collect();
    let mut collapsed: Vec<Vec<Action>> = leaders.iter().map(stay_for_ever).collect();
    for (own, name) in states.iter().zip(&new_name) {
        let is_idle = |action: &Action| action.reward.is_zero() && action.next[..] == [(*name, Rational::ONE)];
        collapsed[*name].extend(own.iter().map(|action| action.renamed(&new_name)).filter(|action| !is_idle(action)));
    }
    Ok((new_name, collapsed))
}

/// For each state, an allowed action that is a goal, or can lead to a state that is nearer to one.
pub fn attractor(
    states: &[Vec<Action>],
    is_allowed: impl Fn(usize, &Action) -> bool,
    is_goal: impl Fn(&Action) -> bool,
) -> Vec<Option<usize>> {
    let (mut sources, mut candidates) = (vec![Vec::new(); states.len()], VecDeque::new());
    for (state, own) in states.iter().enumerate() {
        for (pick, action) in own.iter().enumerate().filter(|(_, action)| is_allowed(state, action)) {
            match is_goal(action) {
                true => candidates.push_back((state, pick)),
                false => action.targets().for_each(|next| sources[next].push((state, pick))),
            }
        }
    }
    let mut picks = vec![None; states.len()];
    while let Some((state, pick)) = candidates.pop_front() {
        if picks[state].is_none() {
            picks[state] = Some(pick);
            candidates.extend(sources[state].drain(..));
        }
    }
    picks
}

/// A policy under which every run ends, for the states that have one. The actions that lead to others are dropped.
fn ending_policy(states: &mut [Vec<Action>], watch: &Watch) -> Result<Vec<Option<usize>>, Diagnostic> {
    loop {
        watch.spend(64 * states.len())?;
        let (policy, mut has_changed) = (attractor(states, |_, _| true, Action::can_end), false);
        for own in states.iter_mut() {
            let before = own.len();
            own.retain(|action| action.targets().all(|next| policy[next].is_some()));
            has_changed |= own.len() < before;
        }
        if !has_changed {
            return Ok(policy);
        }
    }
}

fn iterate(
    states: &[Vec<Action>],
    mut policy: Vec<Option<usize>>,
    aim: Aim,
    watch: &Watch,
) -> Result<Values, Diagnostic> {
    loop {
        let equation = |(own, pick): (&Vec<Action>, &Option<usize>)| match pick {
            Some(pick) => Equation { constant: own[*pick].reward.clone(), terms: own[*pick].next.to_vec() },
            None => Equation::default(),
        };
        let equations: Vec<_> = states.iter().zip(&policy).map(equation).collect();
        let solution = solve(&equations, watch)?.into_iter().zip(&policy);
        let values: Values = solution.map(|(value, pick)| pick.map(|_| value)).collect();

        let mut has_turned = false;
        for (state, own) in states.iter().enumerate().filter(|(_, own)| own.len() > 1) {
            let (mut best, present) = (values[state].clone(), policy[state]);
            watch.spend(own.len() * (32 + best.as_ref().map_or(0, Rational::bits) as usize))?;
            for (pick, action) in own.iter().enumerate().filter(|(pick, _)| Some(*pick) != present) {
                let worth = action.worth(&values);
                // Only a strict gain may turn a state, or the iteration could go round among equals.
                if if aim == Aim::Max { worth > best } else { worth < best } {
                    (best, policy[state], has_turned) = (worth, Some(pick), true);
                }
            }
        }
        if !has_turned {
            return Ok(values);
        }
    }
}
