//! Where a loop is worth ∞ because of the shape of its chain.
//!
//! That is so if a run can reach a state that is worth ∞, or a set of states that it never leaves and in which it keeps
//! ticking. Both depend only on the chain's *support*: which weights and rewards are not 0. With parameters the support
//! varies, so the search of the graph asks about each formula that it meets. The prover settles what it can, and
//! otherwise the parameters split into two cases.

use super::chain::{INFINITE, WORTH};
use crate::base::collections::{IndexMap, IndexSet};
use crate::derivation::algebra::Writer;
use crate::derivation::prove::decide;
use crate::derivation::simplify::negate;
use crate::derivation::term::{Mode, Operator, Term};
use crate::markov::{Chain, Formula, Formulas, Obstacle, Relation, Work};

const MOST_SPLITS: usize = 24;

/// A set of parameters throughout which the chain has one support.
#[derive(Clone)]
pub struct Region {
    pub facts: Vec<Term>,
    /// For each formula that matters, whether it is 0.
    is_zero: IndexMap<Formula, bool>,
}

pub enum Regions {
    Infinite,
    Finite(Region),
    /// A condition, the regions where it holds, and the others.
    Split(Term, Box<[Regions; 2]>),
}

/// Why the search of the graph cannot go on.
enum Open {
    Formula(Formula),
    Obstacle(Obstacle),
}

pub fn regions(writer: Writer, chain: &Chain, mode: Mode, facts: &[Term]) -> Result<Regions, Obstacle> {
    let whole = Region { facts: facts.to_vec(), is_zero: IndexMap::default() };
    whole.split(writer, chain, mode, &mut 0)
}

impl Regions {
    /// The condition under which the loop is worth ∞.
    pub fn condition(&self) -> Term {
        match self {
            Self::Split(test, sides) => test.selects(&sides[0].condition(), &sides[1].condition()),
            _ => matches!(self, Self::Infinite).into(),
        }
    }
}

/// For each state, the chance that a step leaves the chain.
pub fn leaks(formulas: Formulas, chain: &Chain) -> Work<Vec<Formula>> {
    let each = chain.states.iter().map(|state| {
        state.moves.iter().try_fold(Formula::ONE, |rest, passage| formulas.subtract(&rest, &passage.weight))
    });
    each.collect()
}

impl Region {
    /// The chain without the moves and rewards that are 0 here.
    pub fn pruned(&self, chain: &Chain) -> Chain {
        let (mut chain, is_kept) = (chain.clone(), |formula: &Formula| self.is_zero.get(formula) != Some(&true));
        for state in &mut chain.states {
            state.moves.retain(|passage| is_kept(&passage.weight));
            state.rewards.retain(|(_, reward)| is_kept(reward));
        }
        chain
    }

    fn split(mut self, writer: Writer, chain: &Chain, mode: Mode, splits: &mut usize) -> Result<Regions, Obstacle> {
        let formulas = writer.formulas;
        let leaks = leaks(formulas, chain)?;
        loop {
            formulas.watch.spend(16 * chain.states.len())?;
            let formula = match self.is_infinite(chain, &leaks, mode) {
                Ok(true) => return Ok(Regions::Infinite),
                Ok(false) => return Ok(Regions::Finite(self)),
                Err(Open::Obstacle(obstacle)) => return Err(obstacle),
                Err(Open::Formula(formula)) => formula,
            };
            let test = writer.expanded(&formulas.parts(&formula).0).join(Operator::Equal, Term::whole(0));
            let test = writer.simplifier.refuelled().simplify(&test);
            if let Some(truth) = decide(formulas, &self.facts, &test) {
                self.is_zero.insert(formula, truth);
                continue;
            }
            *splits += 1;
            if *splits > MOST_SPLITS {
                return Err(Obstacle::Unsupported);
            }
            let mut side = |is_zero: bool| {
                let mut region = self.clone();
                region.facts.push(if is_zero { test.clone() } else { negate(&test) });
                region.is_zero.insert(formula.clone(), is_zero);
                region.split(writer, chain, mode, splits)
            };
            let sides = Box::new([side(true)?, side(false)?]);
            return Ok(Regions::Split(test, sides));
        }
    }

    /// Of a probability or a cost, which is never negative.
    fn is_positive(&self, formula: &Formula) -> Result<bool, Open> {
        match (formula.number(), self.is_zero.get(formula)) {
            (Some(number), _) => Ok(!number.is_zero()),
            (None, Some(is_zero)) => Ok(!is_zero),
            (None, None) => Err(Open::Formula(formula.clone())),
        }
    }

    fn collects(&self, chain: &Chain, state: usize, account: usize) -> Result<bool, Open> {
        let state = &chain.states[state];
        match state.rewards.iter().find(|(own, _)| *own == account) {
            None => Ok(false),
            Some((_, reward)) if !reward.has_counters() => self.is_positive(reward),
            // It may be 0 at just those values of the counters that runs reach.
            Some((_, reward)) => match state.counters.decide(reward, Relation::Positive) {
                Ok(true) => Ok(true),
                _ => Err(Open::Obstacle(Obstacle::Unsupported)),
            },
        }
    }

    fn is_infinite(&self, chain: &Chain, leaks: &[Formula], mode: Mode) -> Result<bool, Open> {
        let (mut reached, mut done) = (IndexSet::from_iter([0]), 0);
        let mut sources = vec![Vec::new(); chain.states.len()];
        while let Some(&state) = reached.get_index(done) {
            if self.collects(chain, state, INFINITE)? {
                return Ok(true);
            }
            for passage in &chain.states[state].moves {
                if self.is_positive(&passage.weight)? {
                    reached.insert(passage.target);
                    sources[passage.target].push(state);
                }
            }
            done += 1;
        }
        if mode != Mode::Cost {
            return Ok(false);
        }
        let mut leaking = IndexSet::default();
        for &state in &reached {
            leaking.extend(self.is_positive(&leaks[state])?.then_some(state));
        }
        let can_leave = leading_to(leaking, &sources);
        let trapped: Vec<usize> = reached.into_iter().filter(|state| !can_leave.contains(state)).collect();
        let mut ticking = IndexSet::default();
        for &state in &trapped {
            ticking.extend(self.collects(chain, state, WORTH)?.then_some(state));
        }
        // A trapped run costs finitely much if it comes to a state from which no tick can be reached.
        let can_tick = leading_to(ticking, &sources);
        let can_rest =
            leading_to(trapped.iter().copied().filter(|state| !can_tick.contains(state)).collect(), &sources);
        Ok(trapped.iter().any(|state| !can_rest.contains(state)))
    }
}

/// These states, and all from which one of them can be reached.
fn leading_to(mut states: IndexSet<usize>, sources: &[Vec<usize>]) -> IndexSet<usize> {
    let mut done = 0;
    while let Some(&state) = states.get_index(done) {
        states.extend(&sources[state]);
        done += 1;
    }
    states
}
