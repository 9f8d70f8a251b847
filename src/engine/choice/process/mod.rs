//! Markov decision processes: the best expected total reward, exactly.
//!
//! The strongly connected components are solved from the last to the first, so that all which a component leads to is
//! a number already. A state on no cycle then just takes its best action: that is backward induction. A cycle is first
//! made smaller ([`lump`]), and then solved by policy iteration ([`cycle`]).
//!
//! A run that never ends gets the rewards on its way and nothing more. Only an action that can end a run may have a
//! negative reward.

mod cycle;
#[cfg(test)]
mod tests;

use smallvec::SmallVec;

use super::Gain;
use crate::base::collections::IndexSet;
use crate::base::diagnostic::Diagnostic;
use crate::base::watch::Watch;
use crate::ir::Aim;
use crate::linear::{components, lump};
use crate::number::Rational;

/// The state of a run that ticks for ever. Every process has it.
const TICKING: usize = 0;
/// A cycle with fewer states is solved sooner than it is lumped.
const LUMPED_STATES: usize = 4;
/// Lumping gives up after so many rounds. They are more than a chain gets, since each policy is solved anew.
const LUMPING_ROUNDS: usize = 256;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Action {
    pub reward: Rational,
    /// States in order, each with a positive probability. What these lack of 1 is the chance that the run ends.
    pub next: SmallVec<[(usize, Rational); 2]>,
}

/// The value of each state, which is `None` where it is infinite.
pub type Values = Vec<Option<Rational>>;

pub struct Process {
    /// The actions of each state. One that has none is worth 0.
    pub states: Vec<Vec<Action>>,
}

impl Action {
    /// Adds a gain of this weight.
    pub fn gain(&mut self, gain: &Gain, weight: &Rational) {
        match gain {
            Gain::End(_, worth) | Gain::CutOff(Some(worth)) => self.reward += &(worth * weight),
            Gain::Nothing => {}
            Gain::Cost => self.reward += weight,
            // The run has also ended, as an endless one, so there is room for this in the probabilities.
            Gain::EndlessCost | Gain::CutOff(None) => self.next.push((TICKING, weight.clone())),
        }
    }

    /// Puts the next states in order, each once.
    pub fn sorted(mut self) -> Self {
        self.next.sort_by_key(|(state, _)| *state);
        self.next.dedup_by(add_if_same);
        self.next.retain(|(_, share)| !share.is_zero());
        self
    }

    fn targets(&self) -> impl Iterator<Item = usize> + '_ {
        self.next.iter().map(|(state, _)| *state)
    }

    fn can_end(&self) -> bool {
        !self.next.iter().map(|(_, share)| share.clone()).sum::<Rational>().is_one()
    }

    /// The same action among other states. Several may become one.
    fn renamed(&self, new_name: &[usize]) -> Self {
        let next = self.next.iter().map(|(state, share)| (new_name[*state], share.clone()));
        Self { reward: self.reward.clone(), next: next.collect() }.sorted()
    }

    fn worth(&self, values: &[Option<Rational>]) -> Option<Rational> {
        self.worth_by(|state| values[state].as_ref())
    }

    fn worth_by<'a>(&self, value_of: impl Fn(usize) -> Option<&'a Rational>) -> Option<Rational> {
        self.next
            .iter()
            .try_fold(self.reward.clone(), |total, (state, share)| Some(&total + &(share * value_of(*state)?)))
    }
}

impl Default for Process {
    fn default() -> Self {
        let ticking = Action { reward: Rational::ONE, next: smallvec::smallvec![(TICKING, Rational::ONE)] };
        Self { states: vec![vec![ticking]] }
    }
}

impl Process {
    pub fn add_state(&mut self, actions: Vec<Action>) -> usize {
        self.states.push(actions);
        self.states.len() - 1
    }

    /// The value of a state that has been decided.
    pub fn plain_value(&self, state: usize) -> Option<&Rational> {
        match &self.states[state][..] {
            [only] if only.next.is_empty() => Some(&only.reward),
            _ => None,
        }
    }

    /// Where all that the actions lead to has a plain value: one action that gives the best at once, and which one that was.
    /// Otherwise the actions as they are.
    pub fn decide_early(
        &self,
        actions: Vec<Action>,
        aim: Aim,
        watch: &Watch,
    ) -> Result<(Vec<Action>, Option<usize>), Diagnostic> {
        let plain_value = |state: usize| self.plain_value(state);
        let worths: Option<Vec<Rational>> = actions.iter().map(|action| action.worth_by(plain_value)).collect();
        let is_better = |new: &Rational, old: &Rational| if aim == Aim::Max { new > old } else { new < old };
        let best = worths
            .into_iter()
            .flatten()
            .enumerate()
            .reduce(|old, new| if is_better(&new.1, &old.1) { new } else { old });
        let Some((pick, reward)) = best else { return Ok((actions, None)) };
        watch.spend(16 * actions.len())?;
        watch.allow_bits(reward.bits())?;
        Ok((vec![Action { reward, next: SmallVec::new() }], Some(pick)))
    }

    pub fn values(&self, aim: Aim, watch: &Watch) -> Result<Values, Diagnostic> {
        let mut values = vec![Some(Rational::ZERO); self.states.len()];
        let mut position_in_cycle = vec![None; self.states.len()];
        let successors = |state: usize| self.states[state].iter().flat_map(Action::targets);
        for component in components(self.states.len(), successors) {
            if let [state] = component[..]
                && successors(state).all(|next| next != state)
            {
                watch.spend(16 * successors(state).count())?;
                let worths = self.states[state].iter().map(|action| action.worth(&values));
                values[state] = worths.reduce(|one, other| better(aim, one, other)).unwrap_or(Some(Rational::ZERO));
                watch.allow_bits(values[state].as_ref().map_or(0, Rational::bits))?;
                continue;
            }
            component.iter().enumerate().for_each(|(position, state)| position_in_cycle[*state] = Some(position));
            let own_values = match self.isolate(&component, &position_in_cycle, &values, aim) {
                Some(states) => solve_cycle(states, aim, watch)?,
                None => vec![None; component.len()],
            };
            for (state, value) in component.into_iter().zip(own_values) {
                (values[state], position_in_cycle[state]) = (value, None);
            }
        }
        Ok(values)
    }

    /// The component as a process of its own, in which to leave it is to end, with the value outside as a reward.
    /// An action of infinite value is left out if the chooser shuns it. If it seeks that, there is nothing to solve.
    fn isolate(
        &self,
        component: &[usize],
        positions: &[Option<usize>],
        values: &[Option<Rational>],
        aim: Aim,
    ) -> Option<Vec<Vec<Action>>> {
        let localize = |action: &Action| {
            let mut local = Action { reward: action.reward.clone(), next: SmallVec::new() };
            for (state, share) in &action.next {
                match positions[*state] {
                    Some(position) => local.next.push((position, share.clone())),
                    None => local.reward += &(share * values[*state].as_ref()?),
                }
            }
            Some(local.sorted())
        };
        let actions_of = |state: &usize| {
            let actions = self.states[*state].iter().map(localize);
            if aim == Aim::Max { actions.collect() } else { Some(actions.flatten().collect()) }
        };
        component.iter().map(actions_of).collect()
    }

    /// For each state an action, such that always taking these gives the values.
    ///
    /// It is not enough that each is as good as its state: to wait for ever at no cost can be that, and gain nothing.
    /// So among such actions, each state takes one that leads towards an end or a reward, wherever one does.
    pub fn policy(&self, values: &[Option<Rational>]) -> Vec<usize> {
        let is_best = |state: usize, action: &Action| action.worth(values) == values[state];
        let is_progress = |action: &Action| action.can_end() || !action.reward.is_zero();
        let towards_progress = cycle::attractor(&self.states, is_best, is_progress);
        let any_best = |state: usize| self.states[state].iter().position(|action| is_best(state, action));
        let picks = towards_progress.into_iter().enumerate();
        picks.map(|(state, pick)| pick.or_else(|| any_best(state)).unwrap_or(0)).collect()
    }
}

/// For `dedup_by`: adds a weight to that of its neighbour, if both are of the same thing.
pub fn add_if_same<T: PartialEq>(later: &mut (T, Rational), earlier: &mut (T, Rational)) -> bool {
    let is_same = later.0 == earlier.0;
    if is_same {
        earlier.1 += &later.1;
    }
    is_same
}

fn solve_cycle(states: Vec<Vec<Action>>, aim: Aim, watch: &Watch) -> Result<Values, Diagnostic> {
    let actions_among = |state: usize, blocks: &[usize]| {
        watch.spend(32 * states[state].len())?;
        Ok(states[state].iter().map(|action| action.renamed(blocks)).collect::<Vec<_>>())
    };
    let partition =
        if states.len() < LUMPED_STATES { None } else { lump(states.len(), LUMPING_ROUNDS, actions_among)? };
    let Some(partition) = partition else { return cycle::values(&states, aim, watch) };
    let mut lumped = Vec::new();
    for &state in &partition.representatives {
        let distinct: IndexSet<Action> = states[state].iter().map(|action| action.renamed(&partition.blocks)).collect();
        lumped.push(Vec::from_iter(distinct));
    }
    let values = cycle::values(&lumped, aim, watch)?;
    Ok(partition.blocks.into_iter().map(|block| values[block].clone()).collect())
}

fn better(aim: Aim, one: Option<Rational>, other: Option<Rational>) -> Option<Rational> {
    match (aim, one, other) {
        (Aim::Max, one, other) => Some(one?.max(other?)),
        (Aim::Min, Some(one), Some(other)) => Some(one.min(other)),
        (Aim::Min, one, other) => one.or(other),
    }
}
