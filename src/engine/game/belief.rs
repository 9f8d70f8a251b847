//! Beliefs: what is left of a view once all is dropped that its future does not depend on.
//!
//! A belief has only to give the right *proportions* among its runs, for each value of the public symbols. So its weights
//! may be scaled, and a public symbol is dropped with its facts if no run holds it and it favours no run.

use super::Stop;
use super::player::{Player, Public, symbols_of};
use crate::base::collections::{HashSet, IndexMap};
use crate::count::{Fact, Test};
use crate::engine::choice::run::{Run, Runner, Runs};
use crate::engine::fast::Path;
use crate::engine::value::{Kind, Value};
use crate::number::Rational;

impl Player<'_> {
    /// Prunes the runs, and makes one of those that are then equal.
    pub fn merge(&mut self, mut runs: Runs<Path>) -> Runs<Path> {
        runs.iter_mut().for_each(|(run, _)| self.prune(run));
        if runs.len() == 1 {
            return runs;
        }
        let mut merged = IndexMap::<Run<Path>, Rational>::default();
        runs.into_iter().for_each(|(run, weight)| *merged.entry(run).or_default() += &weight);
        merged.into_iter().collect()
    }

    /// Splits the runs of a view until those of each part know the same about the public symbols alone.
    pub fn split_publicly(&mut self, runs: Runs<Path>, public: &Public) -> Result<Vec<Runs<Path>>, Stop> {
        let (mut parts, mut waiting) = (Vec::new(), vec![(runs, Vec::<Test>::new())]);
        while let Some((runs, mut decided)) = waiting.pop() {
            let common = common_facts(&runs);
            let is_disputed = |fact: &&Fact| {
                !decided.contains(&fact.test) && !common.contains(*fact) && public.decides(fact, self.engine.counter())
            };
            let Some(fact) = runs.iter().flat_map(|(run, _)| run.path.facts()).find(is_disputed).cloned() else {
                parts.push(runs);
                continue;
            };
            let mut sides = [Runs::new(), Runs::new()];
            for (run, weight) in runs {
                for (truth, path, share) in self.engine.truths(&fact, run.path.clone())? {
                    sides[usize::from(truth.is_true())].push((run.on(path), &weight * &share));
                }
            }
            decided.push(fact.test);
            waiting.extend(sides.into_iter().filter(|side| !side.is_empty()).map(|side| (side, decided.clone())));
            self.context().watch.allow_states(parts.len() + waiting.len())?;
        }
        Ok(parts)
    }

    /// The runs and the public symbols of a belief, from merged runs that have been [split](Self::split_publicly).
    pub fn belief(&mut self, mut runs: Runs<Path>, public: &Public) -> (Runs<Path>, Public) {
        let public = self.still_public(&runs, public);
        if public.origins != self.pinned {
            runs = Player { engine: self.engine, style: self.style, pinned: public.origins }.merge(runs);
        }
        (runs, public)
    }

    /// The public symbols that the future depends on.
    pub fn still_public(&self, runs: &Runs<Path>, public: &Public) -> Public {
        if public.is_empty() {
            return Public::default();
        }
        let counter = self.engine.counter();
        let origins_of = |fact: &Fact| -> Vec<u32> {
            symbols_of(fact, counter).into_iter().flat_map(|symbol| counter.symbols.origins(symbol)).collect()
        };
        let (mut needed, common) = (HashSet::default(), common_facts(runs));
        // If one of the first draws is needed, so are all of the second.
        let mut ties: Vec<(Vec<u32>, Vec<u32>)> = Vec::new();
        for (run, _) in runs {
            needed.extend([&run.program, &run.frames, &run.state].into_iter().flat_map(|value| self.origins_in(value)));
            for fact in run.path.facts() {
                let favours_some = !common.contains(fact) && !public.decides(fact, counter);
                needed.extend(origins_of(fact).into_iter().filter(|_| favours_some));
                ties.push((origins_of(fact), origins_of(fact)));
            }
            for entry in run.path.entries() {
                ties.push((
                    vec![entry.oracle],
                    entry.parts().into_iter().flat_map(|part| self.origins_in(part)).collect(),
                ));
            }
        }
        // A later key may turn out to be that of a public answer.
        let index_of = |symbol| counter.symbols.origin(symbol).index;
        ties.extend(public.iter().map(|symbol| (vec![index_of(symbol)], counter.symbols.origins(symbol).collect())));
        while let Some(at) = ties.iter().rposition(|(causes, _)| causes.iter().any(|index| needed.contains(index))) {
            needed.extend(ties.swap_remove(at).1);
        }
        let mut kept = Public::default();
        public
            .iter()
            .filter(|symbol| needed.contains(&index_of(*symbol)))
            .for_each(|symbol| kept.insert(symbol, counter));
        kept
    }

    /// The draws of this query that a value depends on.
    fn origins_in(&self, value: &Value) -> HashSet<u32> {
        let (counter, level, mut origins) = (self.engine.counter(), self.context().level.get(), HashSet::default());
        value.any_open(&mut |open| {
            match (open, open.kind()) {
                (Value::Symbolic(leaf), _) => {
                    leaf.any_symbol(&counter.ring, &mut |symbol| {
                        origins.extend(counter.symbols.origins(symbol).filter(|_| self.is_own(symbol)));
                        false
                    });
                }
                (_, Some(Kind::Oracle(origin))) if origin.level == level => _ = origins.insert(origin.index),
                _ => {}
            }
            false
        });
        origins
    }
}

/// The facts that every run knows.
fn common_facts(runs: &Runs<Path>) -> HashSet<Fact> {
    let of_first = runs.first().into_iter().flat_map(|(run, _)| run.path.facts());
    of_first.filter(|fact| runs.iter().all(|(run, _)| run.path.facts().contains(fact))).cloned().collect()
}
