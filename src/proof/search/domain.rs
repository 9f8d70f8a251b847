//! Finds conditions that hold whenever a loop's body is entered, such as x ≥ 0.
//!
//! It starts from many candidates, and drops each that some pass can break, until none can (Flanagan and Leino's Houdini).

use std::rc::Rc;

use crate::base::collections::{HashSet, IndexSet};
use crate::markov::{Formula, Work};
use crate::number::Symbol;
use crate::proof::check::{Checked, Setting, states_within};
use crate::proof::logic::{Case, Condition, Kind, Node, Range, Substitution, Symbols, Tree};
use crate::proof::system::System;

/// With more variables than this, their differences are no candidates.
const MOST_COMPARED: usize = 6;

/// A setting for these starts. If `relates`, the conditions may also compare variables with each other and with the start.
pub fn setting<'a>(system: &System, start: &Case<'a>, relates: bool) -> Checked<'a, Rc<Setting<'a>>> {
    let (symbols, live) = (start.symbols, system.live(start.symbols));
    let indices = 0..system.loops.len();
    let mut domains =
        indices.clone().map(|index| candidates(system, start, index, &live, relates)).collect::<Work<Vec<_>>>()?;
    let (mut pending, mut reached) = (IndexSet::<Option<usize>>::from_iter([None]), HashSet::default());
    while let Some(place) = pending.pop() {
        let (piece, cases) = match place {
            Some(index) => {
                (&system.loops[index].pass, states_within(start, &system.loops[index].guard, &domains[index])?)
            }
            None => (&system.entry, vec![start.clone()]),
        };
        for case in &cases {
            for (case, leaf) in piece.outcomes(case)? {
                let Node::Jump(target, arguments) = leaf.node() else { continue };
                let (before, values) = (std::mem::take(&mut domains[*target]), system.loops[*target].at(arguments));
                for (test, truth) in &before {
                    if let Some(there) = symbols.substitute(test, &values)?
                        && case.entails(&[(there, *truth)])?
                    {
                        domains[*target].push((test.clone(), *truth));
                    }
                }
                if reached.insert(*target) || domains[*target].len() < before.len() {
                    pending.insert(Some(*target));
                }
            }
        }
    }
    for index in indices {
        domains[index] = match reached.contains(&index) {
            true => essential(start, &system.loops[index].guard, &domains[index])?,
            false => vec![(Formula::ZERO, false)],
        };
    }
    Setting::new(system.clone(), start.clone(), domains)
}

/// The conditions that do not follow from the others and the guard.
fn essential(start: &Case, guard: &Tree, conditions: &[Condition]) -> Work<Vec<Condition>> {
    let mut kept = conditions.to_vec();
    for position in (0..kept.len()).rev() {
        let condition = [kept.remove(position)];
        let is_broken =
            |case: &mut Case| Ok(case.satisfies(&kept)? && guard.is_true(case)? && !case.satisfies(&condition)?);
        if start.find(is_broken)?.is_some() {
            kept.splice(position..position, condition);
        }
    }
    Ok(kept)
}

/// For each starting value and each variable of another loop, the variable of this loop that seems to be the same thing.
pub fn renaming(symbols: &Symbols, system: &System, index: usize) -> Substitution {
    let (own, mut renaming) = (&system.loops[index], Substitution::new());
    for variable in &own.variables {
        renaming
            .extend(symbols.namesakes(*variable).into_iter().map(|other| (other, symbols.formulas.symbol(*variable))));
    }
    for node in system.entry.nodes() {
        let Node::Jump(target, arguments) = node else { continue };
        for (variable, argument) in own.variables.iter().zip(arguments).filter(|_| *target == index) {
            if let Some(first) = symbols.as_symbol(argument).filter(|first| symbols.kind(*first) == Kind::Start) {
                renaming.entry(first).or_insert_with(|| symbols.formulas.symbol(*variable));
            }
        }
    }
    renaming
}

fn candidates(
    system: &System,
    start: &Case,
    index: usize,
    live: &HashSet<Symbol>,
    relates: bool,
) -> Work<Vec<Condition>> {
    let (symbols, formulas, own) = (start.symbols, start.symbols.formulas, &system.loops[index]);
    let mut found = IndexSet::<Condition>::default();
    if !own.state.is_empty() {
        return Ok(Vec::new());
    }
    for (position, variable) in own.variables.iter().enumerate().filter(|(_, variable)| live.contains(*variable)) {
        let values = system.nodes().filter_map(|node| match node {
            Node::Jump(target, arguments) if *target == index => Some(arguments[position].clone()),
            _ => None,
        });
        let mut limits = IndexSet::<Formula>::from_iter([Formula::ZERO]);
        limits.extend((symbols.range(*variable) == Range::Truth).then_some(Formula::ONE));
        limits.extend(values.filter(|value| value.number().is_some() || (relates && symbols.is_fixed(value))));
        if relates && own.variables.len() <= MOST_COMPARED {
            limits.extend(
                own.variables[..position]
                    .iter()
                    .filter(|other| live.contains(*other))
                    .map(|other| formulas.symbol(*other)),
            );
        }
        for limit in limits {
            let excess = formulas.subtract(&formulas.symbol(*variable), &limit)?;
            found.extend([(formulas.negate(&excess)?, true), (excess, true)]);
        }
    }

    // What the start or a guard says of the same variables may still be true here.
    let renaming = renaming(symbols, system, index);
    let guards = system.loops.iter().flat_map(|each| each.guard.tests());
    let inner =
        system.loops.iter().map(|each| &each.pass).chain([&system.entry]).filter(|_| relates).flat_map(Tree::tests);
    let either_way = guards.chain(inner).flat_map(|test| [(test.clone(), true), (test, false)]);
    for (test, truth) in start.conditions.iter().cloned().chain(either_way) {
        let Some(test) = symbols.substitute(&test, &renaming)? else { continue };
        let is_at_hand =
            |symbol: &Symbol| !symbols.varies(*symbol) || (own.variables.contains(symbol) && live.contains(symbol));
        if symbols.support(&test).iter().all(is_at_hand) {
            found.insert((test, truth));
        }
    }
    Ok(found.into_iter().collect())
}
