//! Single runs under the best strategy.
//!
//! The graph has merged and dropped too much to hold a run. But a way through it gives a *script*: what the chooser sees
//! and takes, with values for the public symbols that matter. The program is then run again, on the branches that keep
//! to the script, and any of them that ends as wanted is a run under the strategy.

use std::collections::BTreeSet;

use super::graph::{Edge, Target};
use super::observe::{map_numbers, shape_and_numbers};
use super::player::{Player, symbols_of};
use super::style::{Style, Symbols};
use super::walk::{Visit, Walk, is_possible, sights, symbols_in};
use super::{Stop, solve};
use crate::base::collections::{HashSet, IndexMap};
use crate::count::{Counter, Fact, Model};
use crate::engine::choice::run::{Run, Runner, Runs};
use crate::engine::choice::silent::{Halt, settle};
use crate::engine::choice::{Gain, appearance};
use crate::engine::ending::Exit;
use crate::engine::fast::{Fast, Path};
use crate::engine::query::Objective;
use crate::engine::symbolic::View;
use crate::engine::tuning::threshold::WITNESS_SCRIPTS;
use crate::engine::value::{Kind, Value};
use crate::ir::Measure;
use crate::number::{Rational, Symbol};

pub struct Script {
    /// Each value that is seen, with the position taken if it is an offer. A symbolic number in it may be anything.
    cues: Vec<(Value, Option<usize>)>,
    goal: Goal,
}

/// The failure that a run ends in. Without one it yields a value that the query counts.
type Goal = Option<Exit>;

/// The goals that runs can reach under the best strategy, each with a few scripts, the shortest first.
///
/// One is not enough where there are public symbols. Each step of a way is possible after the one before, but an early
/// region may rule out a value that the last edge needs.
pub fn scripts(engine: &mut Fast, objective: &Objective) -> Result<Vec<(Goal, Vec<Script>)>, Stop> {
    let solution = solve(engine, objective, true)?;
    let has_symbols = solution.graph.beliefs.iter().any(|belief| !belief.public.is_empty());
    let most_ways = if has_symbols { WITNESS_SCRIPTS } else { 1 };
    let (mut walk, mut ways) = (Walk::new(&solution), IndexMap::<Goal, Vec<(usize, &Edge)>>::default());
    walk.list(engine.counter_mut(), |_| true, None)?;
    for (at, visit) in walk.visits.iter().enumerate() {
        for edge in walk.edges(visit) {
            let Target::Gain(gain) = edge.target else { continue };
            let needs_more = |goal: &Goal| ways.get(goal).map_or(0, Vec::len) < most_ways;
            if let Some(goal) = goal_of(&solution.graph.gains[gain], objective).filter(needs_more)
                && is_possible(engine.counter_mut(), [&visit.region.facts, &edge.facts])?
            {
                ways.entry(goal).or_default().push((at, edge));
            }
        }
    }
    ways.sort_by(|one, _, other, _| (one.is_none(), one).cmp(&(other.is_none(), other)));
    let mut by_goal = Vec::new();
    for (goal, ends) in ways {
        let mut scripts = Vec::new();
        for (at, last) in ends {
            match cues(engine.counter_mut(), &walk, &walk.trail(at), last) {
                // A spare way that is too hard to count must not cost the ones before it.
                Err(stop) if stop.is_limit() && !scripts.is_empty() => break,
                cues => scripts.extend(cues?.map(|cues| Script { cues, goal: goal.clone() })),
            }
        }
        by_goal.push((goal, scripts));
    }
    Ok(by_goal)
}

fn goal_of(gain: &Gain, objective: &Objective) -> Option<Goal> {
    match gain {
        Gain::End(exit @ Some(Exit::Failed(..)), _) => Some(exit.clone()),
        Gain::End(None, worth) if !worth.is_zero() || objective.measure == Measure::Cost => Some(None),
        _ => None,
    }
}

type Cues = Vec<(Value, Option<usize>)>;

fn cues(counter: &mut Counter, walk: &Walk, trail: &[Visit], last: &Edge) -> Result<Option<Cues>, Stop> {
    let arrivals = trail.iter().filter_map(|visit| Some((visit.from?.1, &visit.region.facts[..], walk.pick(visit))));
    let legs: Vec<(&Edge, &[Fact], usize)> = arrivals.chain([(last, &[][..], 0)]).collect();
    let tested = tested_symbols(counter, &legs);
    let (mut cues, mut model) = (Cues::new(), Model::default());
    for (at, (from, &(edge, region, pick))) in trail.iter().zip(&legs).enumerate() {
        let public = &walk.solution.graph.beliefs[from.node].public;
        model.retain(|symbol, _| public.contains(*symbol) && tested.contains(symbol));
        let settled = model.iter().map(|(symbol, value)| counter.equality(&counter.subject(*symbol), value));
        let mut facts: Vec<_> = settled.chain(edge.facts.iter().chain(region).cloned()).collect();
        let wanted: Vec<_> =
            symbols_in(&edge.seen, counter).into_iter().filter(|symbol| tested.contains(symbol)).collect();
        if !is_possible(counter, [&facts])? {
            return Ok(None);
        }
        // A value that is picked now must not rule out the rest of the way.
        let mut lasting = wanted.clone();
        for (visit, (edge, region, _)) in trail.iter().zip(&legs).skip(at + 1) {
            lasting.retain(|symbol| walk.solution.graph.beliefs[visit.node].public.contains(*symbol));
            if lasting.is_empty() {
                break;
            }
            for fact in edge.facts.iter().chain(*region) {
                let bears_on_them = symbols_of(fact, counter).iter().any(|symbol| lasting.contains(symbol));
                if bears_on_them && is_possible(counter, [&facts, std::slice::from_ref(fact)]).unwrap_or(false) {
                    facts.push(fact.clone());
                }
            }
        }
        let Some(found) = counter.model(&facts, &wanted)? else { return Ok(None) };
        let sights = sights(edge);
        for (position, sight) in sights.iter().enumerate() {
            let shown = map_numbers(&sight.items()[0], &mut |number| match number {
                Value::Symbolic(leaf) if symbols_in(number, counter).iter().all(|symbol| tested.contains(symbol)) => {
                    match leaf.view() {
                        View::Field(polynomial) => Value::Field(counter.value_in(polynomial, &found)),
                        View::Num(quantity) => quantity.at(&counter.subject_in(&quantity.subject, &found)).into(),
                    }
                }
                _ => number.clone(),
            });
            let pick = if position + 1 == sights.len() { pick } else { 0 };
            cues.push((shown, matches!(sight.kind(), Some(Kind::Choose(_))).then_some(pick)));
        }
        // The later facts may have brought in symbols that are yet to be seen.
        let is_seen = |symbol: &Symbol| model.contains_key(symbol) || wanted.contains(symbol);
        model = found.into_iter().filter(|(symbol, _)| is_seen(symbol)).collect();
    }
    Ok(Some(cues))
}

/// The symbols in the facts along the way, and those that are seen in one number with them.
fn tested_symbols(counter: &Counter, legs: &[(&Edge, &[Fact], usize)]) -> HashSet<Symbol> {
    let facts = legs.iter().flat_map(|(edge, region, _)| edge.facts.iter().chain(*region));
    let mut tested: HashSet<Symbol> = facts.flat_map(|fact| symbols_of(fact, counter)).collect();
    let numbers = legs.iter().flat_map(|(edge, ..)| shape_and_numbers(&edge.seen).1);
    let mut ties: Vec<BTreeSet<Symbol>> =
        numbers.map(|number| symbols_in(&number, counter).into_iter().collect()).collect();
    while let Some(at) = ties.iter().position(|symbols| symbols.iter().any(|symbol| tested.contains(symbol))) {
        tested.extend(ties.swap_remove(at));
    }
    tested
}

impl Script {
    /// The position of each entry that is taken.
    pub fn picks(&self) -> impl Iterator<Item = usize> + '_ {
        self.cues.iter().filter_map(|(_, pick)| *pick)
    }

    /// The path of a run that keeps to the script and reaches its goal.
    pub fn perform(&self, engine: &mut Fast, objective: &Objective) -> Result<Option<Path>, Stop> {
        let mut player = Player { engine, style: &mut Style::new(Symbols::Kept), pinned: Default::default() };
        let mut runs = vec![(objective.start(|post| player.reads(post, 0)), Rational::ONE)];
        for (expected, pick) in &self.cues {
            let mut kept = Runs::new();
            for (halt, _) in settle(&mut player, runs)? {
                let Halt::Paused(run) = halt else { continue };
                let sights = match (run.offer(), pick) {
                    (Some(offer), Some(pick)) if offer.length() > (*pick).into() => {
                        vec![(offer.clone(), run.taking(*pick), Rational::ONE)]
                    }
                    (None, None) => run.look(&mut player)?.sights,
                    _ => continue,
                };
                for (shown, after, _) in sights {
                    kept.extend(player.showing(after, &shown, expected)?.map(|run| (run, Rational::ONE)));
                }
            }
            runs = player.merge(kept);
        }
        let mut halts = settle(&mut player, runs)?;
        while let Some((halt, _)) = halts.pop() {
            let Halt::Paused(run) = halt else {
                let mut gains = objective.gains(&mut player, halt)?.into_iter();
                match gains.find(|(gain, ..)| goal_of(gain, objective).as_ref() == Some(&self.goal)) {
                    Some((_, path, _)) => return Ok(Some(path)),
                    None => continue,
                }
            };
            if run.offer().is_none() {
                let exits = run.look(&mut player)?.exits.into_iter();
                halts.extend(exits.map(|(exit, path, share)| (Halt::Exit(exit, path), share)));
            }
        }
        Ok(None)
    }
}

impl Player<'_> {
    /// The run on the path where what it shows is as expected, if it can be.
    fn showing(&mut self, run: Run<Path>, shown: &Value, expected: &Value) -> Result<Option<Run<Path>>, Stop> {
        if !shown.is_open() && shown == expected {
            return Ok(Some(run));
        }
        let parts = |value: &Value| Ok::<_, Stop>(shape_and_numbers(&appearance(value, &self.context().watch)?));
        let ((shape, numbers), (expected_shape, expected_numbers)) = (parts(shown)?, parts(expected)?);
        if shape != expected_shape {
            return Ok(None);
        }
        let mut path = run.path.clone();
        for (number, expected) in numbers.iter().zip(&expected_numbers).filter(|(_, expected)| !expected.is_open()) {
            let mut branches = self.engine.equalities(number, expected, path)?.into_iter();
            let Some((_, equal, _)) = branches.find(|(truth, ..)| truth.is_true()) else { return Ok(None) };
            path = equal;
        }
        Ok(Some(run.on(path)))
    }
}
