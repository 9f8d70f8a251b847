//! The probability of a test on a path: exact, or where an [enclosure](crate::engine::enclosure) is asked for and the
//! count is too hard, between proved bounds.
//!
//! A branch then gets the least share that it can have, and its fact is noted on its path as always. So its world still
//! stands for just the runs that satisfy its facts, and weighs no more than they do.

use std::rc::Rc;

use super::{Path, Solver, Stop};
use crate::base::collections::HashMap;
use crate::base::diagnostic::Diagnostic;
use crate::count::{Entanglements, Fact};
use crate::engine::cuts::Cuts;
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::{REMEMBERED_BOUNDS, SIFTED_FACTS, SIFTING_WORK};
use crate::number::{Interval, Rational, rounded_down};

/// The facts that bear on a test, and their probability.
pub(super) struct Given {
    pub facts: Vec<Fact>,
    probability: Interval,
}

#[derive(Default)]
pub struct KnownBounds {
    /// For sorted sets of facts. A path's own facts are asked about at each of its tests.
    of_facts: HashMap<Vec<Fact>, Interval>,
    entanglements: Entanglements,
}

impl Solver {
    /// The cuts for the present query, if it may lose probability. One whose paths are read by others may not.
    #[inline]
    pub fn cuts(&self) -> Option<Rc<Cuts>> {
        self.context.enclosing.cuts().filter(|_| !self.plain_levels.contains(&self.context.level.get()))
    }

    pub(super) fn given(&mut self, path: &mut Path, fact: &Fact) -> Result<Given, Stop> {
        let mut facts = self.related(path, fact)?;
        // All the answers of one random function look related, and a long run would count them all at each test.
        if facts.len() >= SIFTED_FACTS {
            let sift = || self.counter.closely_related(facts.clone(), fact);
            if let Some(Ok(fewer)) = self.context.watch.within(SIFTING_WORK * facts.len() as u64, sift) {
                facts = fewer;
            }
        }
        let probability = if facts.is_empty() { Interval::point(Rational::ONE) } else { self.chance(facts.clone())? };
        Ok(Given { facts, probability })
    }

    /// The probability of a fact, given those that bear on it.
    pub(super) fn share(&mut self, given: &Given, fact: Fact) -> Result<Interval, Diagnostic> {
        let (joint, whole) = (self.chance(given.facts.iter().cloned().chain([fact]).collect())?, &given.probability);
        let Some(cuts) = self.cuts().filter(|_| !joint.is_point() || !whole.is_point()) else {
            return Ok(Interval::point(&joint.low / &whole.low));
        };
        let high = match whole.low.is_zero() && !joint.high.is_zero() {
            true => Rational::ONE,
            false if joint.high.is_zero() => Rational::ZERO,
            false => &joint.high / &whole.low,
        };
        let low = &joint.low / &whole.high;
        let shortened = |number: &Rational| rounded_down(number, cuts.last_place(number));
        Ok(Interval { low: shortened(&low), high: -&shortened(&-&high) }.clamped_to_unit())
    }

    fn chance(&mut self, mut facts: Vec<Fact>) -> Result<Interval, Diagnostic> {
        let (context, cuts) = (self.context.clone(), self.cuts());
        let Some(cuts) = cuts else {
            let exact = self.counter.probability(facts).map(Interval::point);
            return exact.inspect_err(|refusal| context.enclosing.note_chance_to_cut(refusal.flag.is_some()));
        };
        facts.sort();
        if let Some(known) = self.known_bounds.of_facts.get(&facts) {
            return Ok(known.clone());
        }
        let enclosed = self.counter.enclose(facts.clone(), &cuts.counting, &mut self.known_bounds.entanglements)?;
        if enclosed.bounds.is_point() {
            return Ok(enclosed.bounds);
        }
        if !context.tuning.takes(if enclosed.has_open_keys { Shortcut::CutKeys } else { Shortcut::CutTests }, true) {
            return self.counter.probability(facts).map(Interval::point);
        }
        if self.known_bounds.of_facts.len() >= REMEMBERED_BOUNDS {
            self.known_bounds.of_facts.clear();
        }
        self.known_bounds.of_facts.insert(facts, enclosed.bounds.clone());
        Ok(enclosed.bounds)
    }
}
