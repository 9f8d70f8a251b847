//! Finds a finite chain that behaves exactly as a process with endlessly many places does.
//!
//! Each variable has a *precision*: a window of values that are kept apart, and a modulus. Any other value is known
//! only by its side of the window and its remainder, and a counter carries the rest. A pass explores the classes that
//! can be reached, and notes each test that they leave open. Then the precisions are refined, and the next pass starts
//! afresh. A pass that notes nothing has found the chain. This is counterexample-guided abstraction refinement.
//!
//! A counter that only moves away from its window settles after a few passes. One that is tested and moves both ways,
//! as in a random walk, never does: a step back from just outside the window asks for a wider one.
//!
//! Two counters that are compared, as the scores in a game that is won by two points, may stay close though neither has a
//! bound. Then one becomes the other's *anchor*, and the other is classed by its distance from that.

use std::hash::Hash;

use super::counter::{Counter, Counters, Domain, Refinement, Relation};
use super::formula::{FIRST_COUNTER, Formula, Formulas, Work};
use super::precision::{Precision, driven_outwards};
use crate::base::collections::{HashSet, IndexMap, IndexSet};
use crate::base::diagnostic::Diagnostic;
use crate::number::Rational;

/// A variable without bound that keeps coming back to its window is given up after so many returns.
const MOST_RETURNS: usize = 12;
/// Counters that stay close are soon seen to, so that it takes fewer with an anchor on trial.
const MOST_ANCHORED_RETURNS: usize = 5;
const MOST_PASSES: usize = 400;
/// A scout stops after so many places, or this much work.
const SCOUTED_PLACES: usize = 32;
const SCOUTING_WORK: u64 = 1 << 18;
/// It leaves alone a place with a longer number.
const SCOUTED_BITS: u64 = 1 << 10;
/// An update such as `2 * c` asks for the powers of ever new bases.
const MOST_BASES: usize = 8;
/// So many anchors are tried, each on at most so many states.
const MOST_ANCHORINGS: usize = 4;
const ANCHORED_STATES: usize = 500;

/// The caller's name for a number of the process. All numbers of one name are abstracted alike.
pub type Variable = usize;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Place<Control> {
    pub control: Control,
    pub numbers: Vec<(Variable, Formula)>,
}

/// What happens at one place. A weight is a probability, and holds no counter.
pub struct Step<Control> {
    pub moves: Vec<(Formula, Place<Control>)>,
    /// Each with the account that it goes to, and already weighted. One in which counters stand must not be a sum over
    /// different runs, or gains and losses could cancel that are each infinite.
    pub rewards: Vec<(usize, Formula)>,
    /// If there are any, the weights are not the true ones, which need these. The moves are still just those that can be
    /// made, so that they can show a variable to have no bound.
    pub refinements: Vec<(Variable, Refinement)>,
}

/// Why there is no answer, or none yet.
#[derive(Debug)]
pub enum Obstacle {
    Refine(Vec<(Variable, Refinement)>),
    /// The variable provably takes endlessly many values, and the process needs more of it than a counter tells.
    Endless(Variable, Reach),
    /// The process is of a kind that no chain describes, or its chain is too large.
    Unsupported,
    Error(Diagnostic),
}

/// What puts a variable out of reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// It is tested, and moves both ways.
    Returns,
    /// Its very value is needed.
    Value,
    /// Each of its moments needs a higher one.
    Degree,
    /// It is raised to a power above this one.
    Exponent(usize),
}

impl From<Diagnostic> for Obstacle {
    fn from(error: Diagnostic) -> Self {
        Self::Error(error)
    }
}

/// The values that a number has in one state.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    Exact(Formula),
    Counter(Counter),
}

#[derive(Clone)]
pub struct Move {
    pub weight: Formula,
    pub target: usize,
    /// The n of each counter of the target, in terms of those of the source.
    pub update: Vec<Formula>,
}

#[derive(Clone, Default)]
pub struct State {
    pub classes: Vec<Class>,
    /// The positions of each number that has an anchor, and of that. Its class is that of the difference.
    pub anchored: Vec<(usize, usize)>,
    pub counters: Counters,
    pub moves: Vec<Move>,
    pub rewards: Vec<(usize, Formula)>,
}

impl State {
    /// Its numbers, if its counters have these values of n.
    pub fn numbers(&self, formulas: Formulas, indices: impl IntoIterator<Item = Formula>) -> Work<Vec<Formula>> {
        let mut indices = indices.into_iter();
        let numbers = self.classes.iter().map(|class| match class {
            Class::Exact(value) => Ok(value.clone()),
            Class::Counter(counter) => counter.value(formulas, &indices.next().unwrap_or_default()),
        });
        let mut numbers = numbers.collect::<Work<Vec<_>>>()?;
        for &(position, anchor) in &self.anchored {
            numbers[position] = formulas.add(&numbers[position], &numbers[anchor])?;
        }
        Ok(numbers)
    }
}

/// Its first state is the entry, which has no counters, and is visited once.
#[derive(Clone)]
pub struct Chain {
    pub states: Vec<State>,
}

pub struct Explorer<'a> {
    pub formulas: Formulas<'a>,
    /// A variable becomes a counter once it has had more values than this.
    patience: usize,
    most_states: usize,
    most_returns: usize,
    precisions: Vec<Precision>,
    /// Whether a variable has become a counter in this pass.
    generalised: bool,
    /// The variables that some pass has proved to take endlessly many values.
    unbounded: HashSet<Variable>,
    /// Each variable with the anchors that it has been given on trial.
    tried: HashSet<[Variable; 2]>,
}

/// The states of one pass, and what it found to be missing.
struct Pass<Control> {
    keys: IndexSet<(Control, Vec<Variable>, Vec<Class>)>,
    states: Vec<State>,
    refinements: Vec<(Variable, Refinement)>,
    returning: HashSet<Variable>,
}

impl<'a> Explorer<'a> {
    pub fn new(formulas: Formulas<'a>, patience: usize, most_states: usize) -> Self {
        Self {
            formulas,
            patience,
            most_states,
            most_returns: MOST_RETURNS,
            precisions: Vec::new(),
            generalised: false,
            unbounded: HashSet::default(),
            tried: HashSet::default(),
        }
    }

    /// Whether some pass has proved that the process has endlessly many places.
    pub fn has_unbounded_variable(&self) -> bool {
        !self.unbounded.is_empty()
    }

    pub fn is_unbounded(&self, variable: Variable) -> bool {
        self.unbounded.contains(&variable)
    }

    /// Follows a few runs in depth, to see early which variables count. A pass goes in breadth, and would first list all
    /// that can happen in as many rounds as its patience lasts.
    pub fn scout<Control: Clone + Eq + Hash>(
        &mut self,
        start: &Place<Control>,
        mut step: impl FnMut(&Place<Control>, &Counters) -> Result<Step<Control>, Obstacle>,
    ) -> Result<(), Obstacle> {
        let (watch, mut visited, mut pending) = (self.formulas.watch, HashSet::default(), vec![start.clone()]);
        let end = watch.steps.get() + SCOUTING_WORK;
        while let Some(place) = pending.pop().filter(|_| visited.len() < SCOUTED_PLACES && watch.steps.get() < end) {
            let is_long = |(_, value): &(_, Formula)| value.number().is_some_and(|number| number.bits() > SCOUTED_BITS);
            if place.numbers.iter().any(is_long) || !visited.insert(place.clone()) {
                continue;
            }
            for (variable, value) in &place.numbers {
                self.classify(*variable, value, &Counters::default())?;
            }
            pending.extend(step(&place, &Counters::default())?.moves.into_iter().map(|(_, next)| next));
        }
        self.generalised = false;
        Ok(())
    }

    /// The chain, and the control of each of its states but the entry.
    pub fn explore<Control: Clone + Eq + Hash>(
        &mut self,
        start: &Place<Control>,
        step: &mut impl FnMut(&Place<Control>, &Counters) -> Result<Step<Control>, Obstacle>,
    ) -> Result<(Chain, Vec<Control>), Obstacle> {
        for _ in 0..MOST_PASSES {
            let mut pass = self.pass(start, step)?;
            if std::mem::take(&mut self.generalised) {
                continue;
            }
            self.unbounded.extend(driven_outwards(self.formulas, &pass.states)?);
            while let Some([variable, anchor]) = self.untried_anchor(&pass.refinements) {
                let mut trial = self.with_anchor([variable, anchor]);
                match trial.explore(start, step) {
                    // In `c < k` the distance has no bound, but `k` may have few values.
                    Err(Obstacle::Endless(..) | Obstacle::Unsupported) => {
                        self.unbounded.extend(trial.is_unbounded(anchor).then_some(anchor));
                    }
                    explored => {
                        *self = trial;
                        return explored;
                    }
                }
            }
            pass.refinements.retain(|(_, refinement)| !matches!(refinement, Refinement::Difference(_)));
            let unbounded = &self.unbounded;
            if pass.refinements.is_empty() {
                return Ok((Chain { states: pass.states }, pass.keys.into_iter().map(|key| key.0).collect()));
            }
            pass.returning.iter().for_each(|variable| self.precisions[*variable].returns += 1);
            // Where one of several values will do, the likeliest to have a bound is taken: at best that of a distance.
            let is_value = |refinement: &Refinement| matches!(refinement, Refinement::Exact(_));
            let doubt = |own: &Variable| (unbounded.contains(own), self.precisions[*own].anchor.is_none());
            let least =
                pass.refinements.iter().filter(|(_, own)| is_value(own)).map(|(variable, _)| doubt(variable)).min();
            pass.refinements.retain(|(variable, own)| !is_value(own) || Some(doubt(variable)) == least);
            for (variable, refinement) in &pass.refinements {
                let reach = match refinement {
                    Refinement::Exact(reach) => Some(*reach),
                    Refinement::Power(_) if self.precisions[*variable].bases.len() >= MOST_BASES => Some(Reach::Value),
                    _ => (self.precisions[*variable].returns > self.most_returns).then_some(Reach::Returns),
                };
                if let Some(reach) = reach.filter(|_| unbounded.contains(variable)) {
                    return Err(Obstacle::Endless(*variable, reach));
                }
            }
            pass.refinements
                .into_iter()
                .for_each(|(variable, refinement)| self.precisions[variable].refine(refinement));
        }
        Err(Obstacle::Unsupported)
    }

    /// A variable and an anchor for it that have not been tried. A test may have asked for their difference. Or their windows
    /// keep widening, as they chase each other without ever both being beyond them.
    fn untried_anchor(&mut self, refinements: &[(Variable, Refinement)]) -> Option<[Variable; 2]> {
        let asked = refinements.iter().flat_map(|(variable, refinement)| match refinement {
            Refinement::Difference(other) => vec![[*variable, *other], [*other, *variable]],
            _ => Vec::new(),
        });
        let widening: Vec<_> =
            (0..self.precisions.len()).filter(|own| self.precisions[*own].keeps_widening()).collect();
        let suspected = widening.windows(2).map(|pair| [pair[1], pair[0]]);
        let is_free = |variable: Variable| self.precisions[variable].anchor.is_none();
        let is_anchor = |variable| self.precisions.iter().any(|precision| precision.anchor == Some(variable));
        let is_possible = |[own, anchor]: [Variable; 2]| is_free(own) && is_free(anchor) && !is_anchor(own);
        let pair = asked.chain(suspected).find(|pair| is_possible(*pair) && !self.tried.contains(pair))?;
        self.tried.insert(pair);
        (self.tried.len() <= MOST_ANCHORINGS).then_some(pair)
    }

    /// An explorer that starts afresh, with one more anchor.
    fn with_anchor(&self, [variable, anchor]: [Variable; 2]) -> Self {
        let only_anchor = |precision: &Precision| Precision { anchor: precision.anchor, ..Precision::default() };
        let mut precisions: Vec<_> = self.precisions.iter().map(only_anchor).collect();
        precisions[variable].anchor = Some(anchor);
        let fresh = Self::new(self.formulas, self.patience, self.most_states.min(ANCHORED_STATES));
        Self { precisions, tried: self.tried.clone(), most_returns: MOST_ANCHORED_RETURNS, ..fresh }
    }

    /// The positions of each of these variables that has its anchor among them, and of that.
    fn anchored(&self, variables: &[Variable]) -> Vec<(usize, usize)> {
        let anchor_of = |variable: &Variable| {
            let anchor = self.precisions.get(*variable)?.anchor?;
            variables.iter().position(|other| *other == anchor)
        };
        variables.iter().enumerate().filter_map(|(position, variable)| Some((position, anchor_of(variable)?))).collect()
    }

    /// The counters for the powers that are needed of a number in this class. They come after all the others.
    fn powers(&self, class: &Class) -> Vec<Counter> {
        let Class::Counter(Counter { variable, .. }) = class else { return Vec::new() };
        self.precisions[*variable].bases.iter().map(|base| Counter::power(*variable, base.clone())).collect()
    }

    /// Makes the next exploration tell the positive values of these variables from the negative ones.
    pub fn split_by_sign(&mut self, variables: &[Variable]) {
        variables.iter().for_each(|variable| self.precisions[*variable].refine(Refinement::Threshold(Rational::ZERO)));
    }

    fn pass<Control: Clone + Eq + Hash>(
        &mut self,
        start: &Place<Control>,
        step: &mut impl FnMut(&Place<Control>, &Counters) -> Result<Step<Control>, Obstacle>,
    ) -> Result<Pass<Control>, Obstacle> {
        let (keys, states, refinements, returning) = Default::default();
        let mut pass = Pass { keys, states, refinements, returning };
        let entry = Step { moves: vec![(Formula::ONE, start.clone())], rewards: Vec::new(), refinements: Vec::new() };
        self.enter(&mut pass, State::default(), entry)?;
        while let Some((control, variables, classes)) = pass.keys.get_index(pass.states.len() - 1).cloned() {
            if self.generalised {
                break;
            }
            let plain = classes
                .iter()
                .filter_map(|class| if let Class::Counter(own) = class { Some(own.clone()) } else { None });
            let counters = Counters(plain.chain(classes.iter().flat_map(|class| self.powers(class))).collect());
            let state = State { classes, anchored: self.anchored(&variables), counters, ..Default::default() };
            let numbers = state.numbers(self.formulas, (FIRST_COUNTER..).map(|symbol| self.formulas.symbol(symbol)))?;
            let outcome =
                step(&Place { control, numbers: variables.into_iter().zip(numbers).collect() }, &state.counters);
            match outcome {
                Ok(outcome) => self.enter(&mut pass, state, outcome)?,
                Err(Obstacle::Refine(refinements)) if !refinements.is_empty() => {
                    pass.refinements.extend(refinements);
                    pass.states.push(state);
                }
                Err(Obstacle::Refine(_)) => return Err(Obstacle::Unsupported),
                Err(obstacle) => return Err(obstacle),
            }
            // A caller with little fuel wants to know of this long before the pass is over.
            if pass.states.len().is_power_of_two() && self.unbounded.is_empty() {
                self.unbounded = driven_outwards(self.formulas, &pass.states)?;
            }
            if pass.keys.len() > self.most_states {
                return Err(Obstacle::Unsupported);
            }
        }
        Ok(pass)
    }

    /// Adds a state to the pass, with those of its moves whose targets lie in one class.
    fn enter<Control: Clone + Eq + Hash>(
        &mut self,
        pass: &mut Pass<Control>,
        mut state: State,
        step: Step<Control>,
    ) -> Result<(), Obstacle> {
        let mut moves = IndexMap::<(usize, Vec<Formula>), Formula>::default();
        for (weight, Place { control, mut numbers }) in step.moves.into_iter().filter(|(weight, _)| !weight.is_zero()) {
            self.formulas.watch.spend(16 * (1 + numbers.len()))?;
            let variables: Vec<Variable> = numbers.iter().map(|(variable, _)| *variable).collect();
            for (position, anchor) in self.anchored(&variables) {
                numbers[position].1 = self.formulas.subtract(&numbers[position].1, &numbers[anchor].1)?;
            }
            let (classes, update) = match self.arrival(&numbers, &state.counters) {
                Ok(arrival) => arrival,
                Err(Obstacle::Refine(refinements)) if !refinements.is_empty() => {
                    pass.returning.extend(refinements.iter().map(|(variable, _)| *variable));
                    pass.refinements.extend(refinements);
                    continue;
                }
                Err(Obstacle::Refine(_)) => return Err(Obstacle::Unsupported),
                Err(obstacle) => return Err(obstacle),
            };
            let target = 1 + pass.keys.insert_full((control, variables, classes)).0;
            let total = moves.entry((target, update)).or_default();
            *total = self.formulas.add(total, &weight)?;
        }
        state.moves = moves.into_iter().map(|((target, update), weight)| Move { weight, target, update }).collect();
        state.rewards = step.rewards;
        pass.refinements.extend(step.refinements);
        pass.states.push(state);
        Ok(())
    }

    /// The classes of these numbers, and the n of each of their counters.
    fn arrival(
        &mut self,
        numbers: &[(Variable, Formula)],
        source: &Counters,
    ) -> Result<(Vec<Class>, Vec<Formula>), Obstacle> {
        let (mut classes, mut update, mut powers) = (Vec::new(), Vec::new(), Vec::new());
        for (variable, value) in numbers {
            let class = self.classify(*variable, value, source)?;
            if let Class::Counter(counter) = &class {
                update.push(counter.index(self.formulas, value)?);
                for base in &self.precisions[*variable].bases {
                    powers.push(source.power(self.formulas, base, value)?);
                }
            }
            classes.push(class);
        }
        Ok((classes, [update, powers].concat()))
    }

    fn classify(&mut self, variable: Variable, value: &Formula, source: &Counters) -> Result<Class, Obstacle> {
        if self.precisions.len() <= variable {
            self.precisions.resize_with(variable + 1, Precision::default);
        }
        let precision = &mut self.precisions[variable];
        if !precision.counts && !precision.exact {
            precision.first = precision.first.take().or_else(|| value.number().cloned());
            precision.seen.insert(value.clone());
            precision.counts = precision.seen.len() > self.patience || value.has_counters();
            self.generalised |= precision.counts;
        }
        if !precision.counts {
            return if value.has_counters() { Err(source.needs_value(value)) } else { Ok(Class::Exact(value.clone())) };
        }
        let formulas = self.formulas;
        let exceeds =
            |left: &Formula, right: &Formula| source.decide(&formulas.subtract(left, right)?, Relation::Positive);
        let beyond = match &precision.window {
            None => None,
            Some((_, high)) if exceeds(value, &high.clone().into())? => Some((high.clone(), Rational::ONE)),
            Some((low, _)) if exceeds(&low.clone().into(), value)? => Some((low.clone(), Rational::integer(-1))),
            Some(_) if value.has_counters() => return Err(source.needs_value(value)),
            Some(_) => return Ok(Class::Exact(value.clone())),
        };
        let (base, step, domain) = match (beyond, &precision.modulus) {
            (None, None) => (Rational::ZERO, Rational::ONE, Domain::Any),
            (None, Some(modulus)) => (source.remainder(value, modulus)?, modulus.clone(), Domain::Whole),
            (Some((end, direction)), None) => (end, direction, Domain::Positive),
            (Some((end, direction)), Some(modulus)) => {
                let (remainder, step) = (source.remainder(value, modulus)?, modulus * &direction);
                let first_beyond = &(&end + &step) - &(&end - &remainder).remainder(&step);
                (first_beyond, step, Domain::Natural)
            }
        };
        Ok(Class::Counter(Counter { variable, base, step, domain, power_of: None }))
    }
}
