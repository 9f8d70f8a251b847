//! A nonce that counts up through a random function.
//!
//! In `loop n = 0 while !works(h(n)) { return n + 1 }`, each pass learns one more answer of `h`, so no two places would
//! be alike. But the nonce never comes back. So in a process every random function keeps a table, and when a run comes to
//! a place, the entries whose keys have fallen behind their counter are dropped. All that is kept of them is a *mark*: the
//! key, with each counted number in it read as an upper bound, here "`h` has been asked at most up to n − 1".
//!
//! A key that is not in the table gets a fresh answer only if it provably lies beyond every mark. Otherwise the step is
//! blocked. So no dropped answer is ever drawn a second time.

use std::convert::Infallible;

use super::arithmetic::{holds_counted, is_counted};
use crate::base::collections::IndexMap;
use crate::count::Origin;
use crate::engine::fast::symbolic::{Entry, Solver, try_rewrite};
use crate::engine::fast::{Path, Stop, World};
use crate::engine::tuning::threshold::NONCE_LAG;
use crate::engine::value::{Kind, Value};
use crate::markov::{Formula, Obstacle, Relation, Variable};
use crate::number::Rational;

/// The name of a bound about which nothing is known any more.
pub const UNKNOWN: u32 = u32::MAX;

/// The hole for the number of a place at this position, times a slope, plus an offset.
fn relative(position: usize, slope: Rational, offset: Rational) -> Value {
    Value::node(Kind::Counted(position as u32), [slope.into(), offset.into()])
}

fn unknown() -> Value {
    Value::node(Kind::Counted(UNKNOWN), [])
}

fn with_holes(value: &Value, mut change: impl FnMut(&Value) -> Value) -> Value {
    let Ok(new) = try_rewrite::<Infallible>(value, &mut |part| Ok(is_counted(part).then(|| change(part))));
    new.unwrap_or_else(|| value.clone())
}

fn holes(value: &Value) -> Vec<Value> {
    let mut holes = Vec::new();
    with_holes(value, |hole| {
        holes.push(hole.clone());
        hole.clone()
    });
    holes
}

/// A bound that is at least as high as both.
fn higher(one: &Value, other: &Value) -> Value {
    match (one.items(), other.items()) {
        ([slope, offset], [other_slope, other_offset]) if one.kind() == other.kind() && slope == other_slope => {
            if offset.number() >= other_offset.number() {
                one.clone()
            } else {
                other.clone()
            }
        }
        _ => unknown(),
    }
}

impl Solver {
    /// Whether the random functions of the query at this level keep tables, whatever their values.
    #[inline]
    pub fn counts_at(&self, level: u32) -> bool {
        self.counted.as_ref().is_some_and(|counted| counted.borrow().level == level)
    }

    /// Blocks the step unless the key differs from all those whose answers have been dropped.
    pub fn insist_on_fresh(&self, oracle: Origin, key: &Value) -> Result<(), Stop> {
        let marks = if self.counts_at(oracle.level) { self.counted().spent.clone() } else { Vec::new() };
        for mark in marks.iter().filter(|mark| mark.items()[0].kind() == Some(Kind::Oracle(oracle))) {
            if !self.is_beyond(key, &mark.items()[1])? {
                return Err(self.needs_value_of(&Value::pair(key.clone(), mark.items()[1].clone())));
            }
        }
        Ok(())
    }

    fn is_beyond(&self, key: &Value, mark: &Value) -> Result<bool, Stop> {
        match (mark.kind(), key.kind()) {
            (Some(Kind::Counted(_)), _) => {
                let Some((key, bound)) = self.known_formula(key).zip(self.known_formula(mark)) else {
                    return Ok(false);
                };
                let lead = self.formulas().subtract(&key, &bound)?;
                Ok(self.counted().counters.decide(&lead, Relation::Positive).unwrap_or(false))
            }
            _ if !holds_counted(mark) => Ok(!self.equal(mark, key)?),
            (Some(Kind::Data(one)), Some(Kind::Data(other))) if one != other => Ok(true),
            (Some(Kind::Tuple | Kind::List | Kind::Data(_)), kind) if kind == mark.kind() => {
                let mut parts = key.items().iter().zip(mark.items());
                let is_longer = key.items().len() != mark.items().len();
                parts.try_fold(is_longer, |so_far, (key, mark)| Ok(so_far || self.is_beyond(key, mark)?))
            }
            _ => Ok(false),
        }
    }

    /// Takes the entries with counted keys off the path of a run that has come to a place with these numbers. Gives a list
    /// of *notes*: `(function, key)` for a mark, and `(function, key, answer)` for an entry that stays.
    pub(super) fn take_nonces(&self, world: &mut World, numbers: &[(Variable, Formula)]) -> Result<Value, Stop> {
        if let Some(entry) = world.path.entries().iter().find(|entry| holds_counted(&entry.answer)) {
            return Err(self.needs_value_of(&entry.answer));
        }
        let (level, mut behind) = (self.counted().level, Vec::new());
        for mark in self.counted().spent.iter().filter(|mark| is_held(&mark.items()[0], world)) {
            behind.push(mark.clone());
        }
        let mut behind: Vec<_> = behind.iter().map(|mark| self.in_terms_of(mark, numbers)).collect::<Result<_, _>>()?;
        let mut notes = Vec::new();
        if world.path.entries().iter().any(|entry| holds_counted(&entry.key)) {
            for entry in world.path.knowledge_mut().entries.extract_if(.., |entry| holds_counted(&entry.key)) {
                let function = Value::oracle(Origin { level, index: entry.oracle }, Value::Unit);
                let key = self.in_terms_of(&entry.key, numbers)?;
                let is_ahead = |hole: &Value| hole.items().last().is_some_and(|offset| !offset.number().is_negative());
                match holes(&key).iter().all(is_ahead) {
                    true => notes.push(Value::node(Kind::Tuple, [function, key, entry.answer])),
                    false => behind.push(Value::pair(function, key)),
                }
            }
        }
        let mut marks = IndexMap::<Value, Value>::default();
        for mark in behind {
            let joined = marks.entry(with_holes(&mark, |_| unknown())).or_insert_with(|| mark.clone());
            let mut bounds = holes(joined).into_iter();
            *joined = with_holes(&mark, |bound| bounds.next().map_or_else(unknown, |other| higher(bound, &other)));
        }
        notes.extend(marks.into_values());
        notes.sort_by(Value::compare);
        Ok(Value::node(Kind::List, notes))
    }

    /// The key with each counted number in it as a hole for one of the numbers, with which it rises.
    fn in_terms_of(&self, key: &Value, numbers: &[(Variable, Formula)]) -> Result<Value, Stop> {
        let formulas = self.formulas();
        let as_hole = |part: &Value| -> Result<Value, Stop> {
            let Some(formula) = self.known_formula(part) else { return Ok(unknown()) };
            let leading = |formula: &Formula| formulas.parts(formula).0.terms()[0].1.clone();
            for (position, (_, number)) in numbers.iter().enumerate().filter(|(_, (_, number))| number.has_counters()) {
                let slope = &leading(&formula) / &leading(number);
                if let Formula::Number(offset) = formulas.subtract(&formula, &formulas.scale(number, &slope)?)? {
                    // Raising a bound loses nothing but reach, and leaves finitely many.
                    let lowest = Rational::integer(-NONCE_LAG);
                    return Ok(relative(position, slope, offset.max(lowest)));
                }
            }
            Ok(unknown())
        };
        let new = try_rewrite(key, &mut |part| is_counted(part).then(|| as_hole(part)).transpose())?;
        Ok(new.unwrap_or_else(|| key.clone()))
    }

    /// Undoes [`Self::take_nonces`] at the start of a step, once the holes of the notes are filled.
    pub(super) fn restore_nonces(&self, notes: &Value, path: &mut Path) -> Result<(), Stop> {
        for note in notes.items() {
            match (note.items()[0].kind(), note.items()) {
                (Some(Kind::Oracle(origin)), [_, key, answer]) if holds_counted(key) => {
                    let entry = Entry { oracle: origin.index, key: key.clone(), answer: answer.clone() };
                    path.knowledge_mut().entries.push(entry);
                }
                (_, [_, key]) if holds_counted(key) => self.counted().spent.push(note.clone()),
                _ => return Err(self.blocked(Obstacle::Unsupported)),
            }
        }
        Ok(())
    }
}

/// Whether a run can still ask this random function.
fn is_held(function: &Value, world: &World) -> bool {
    let in_tables = world.path.entries().iter().flat_map(Entry::parts);
    let mut values = [&world.value, &world.state].into_iter().chain(in_tables);
    values.any(|value| value.any_open(&mut |part| part.kind() == function.kind()))
}
