//! Forgetting: drops what a world knows about answers of a random function, on the guess that they are not tested again.
//!
//! A [plan](crate::engine::plan) knows when an answer is read for the last time, but only if it can tell all keys apart. In
//! a protocol that hashes its transcript it cannot, and the function is live to the end. So the facts about each query's
//! position would keep the worlds apart, though nothing looks at that position again.
//!
//! To see which facts can go, the answers that have been tested in this scope are renamed as private draws. Where those are
//! then [dead](super::normal), with all their facts, the world is kept so, and the answers are [marked](marks). Its other
//! symbols are distributed as before. So the result is exact as long as no test depends on a marked answer. One that does
//! is caught, and the query starts again, with that answer kept.

mod marks;

pub use marks::Forgotten;

use super::{Bounds, Path, Solver};
use crate::base::collections::{HashMap, HashSet, IndexSet};
use crate::base::diagnostic::Diagnostic;
use crate::count::Definition;
use crate::engine::ending::World;
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::MOST_RESTARTS;
use crate::engine::value::Value;
use crate::number::Symbol;

/// What the outermost query under way has learnt from its wrong guesses.
#[derive(Default)]
pub struct Guesses {
    /// The answers that have been missed.
    kept: HashSet<Symbol>,
    is_off: bool,
}

impl Guesses {
    pub fn off() -> Self {
        Self { is_off: true, ..Self::default() }
    }

    /// Notes that a test has needed a forgotten answer. After a few, nothing is forgotten any more.
    pub fn miss(&mut self, answer: Symbol) {
        self.is_off |= !self.kept.insert(answer) || self.kept.len() > MOST_RESTARTS;
    }
}

impl Solver {
    pub fn may_forget(&self) -> bool {
        let is_allowed = self.context.tuning.allows(Shortcut::Forgetting) && !self.guesses.is_off;
        is_allowed && !self.groups.is_empty() && !self.is_plain(self.context.level.get())
    }

    /// The world without the facts on answers that it has gained since the path `entry`, if any can go. The answers in
    /// `held` are kept, since they are at hand to be tested again.
    pub fn forgetful(
        &mut self,
        world: &World<Path>,
        (entry, held): (&Path, &[Value]),
        bounds: &Bounds,
    ) -> Result<Option<World<Path>>, Diagnostic> {
        let mut answers = self.forgettable(world, (entry, held), bounds)?;
        while !answers.is_empty() {
            self.context.watch.spend(16 + 8 * world.path.len())?;
            let mut forgetful = world.clone();
            forgetful.path.origins.extend(bounds.pinned);
            let copy = |answer: &Symbol| (*answer, self.private_symbol(&mut forgetful.path, Definition::Draw));
            let copies: HashMap<Symbol, Symbol> = answers.iter().map(copy).collect();
            forgetful.path.rename(&self.counter, &|symbol| copies.get(&symbol).copied().unwrap_or(symbol));
            let renamed = forgetful.path.clone();
            self.eliminate_dead(&mut forgetful, bounds, false);

            let left = self.tested(&forgetful.path, &Path::default());
            // With `c` for `b`, the fact `h(b) == c` looks as if `c` masked it. But it makes `h(0) == 0` more likely.
            let dropped = self.tested(&renamed, &forgetful.path);
            let symbols = &self.counter.symbols;
            let feeds_a_dropped_fact = |answer: Symbol| {
                symbols.answer(answer).is_some_and(|(group, _)| {
                    dropped.iter().any(|other| symbols.ancestry(*other).groups.contains(group as usize))
                })
            };
            answers.retain(|answer| !left.contains(&copies[answer]) && !feeds_a_dropped_fact(*answer));
            if answers.len() == copies.len() {
                forgetful.path.origins.extend(world.path.origins);
                answers.into_iter().for_each(|answer| self.mark_forgotten(&mut forgetful.path, answer));
                self.normalise(&mut forgetful, bounds, true)?;
                return Ok(Some(forgetful));
            }
        }
        Ok(None)
    }

    /// The symbols of the facts and the cliques that one path has, and the other lacks.
    fn tested(&self, path: &Path, other: &Path) -> IndexSet<Symbol> {
        let mut tested = IndexSet::default();
        for fact in path.facts().iter().filter(|fact| other.facts().binary_search(fact).is_err()) {
            fact.for_each_symbol(&self.counter.ring, &mut |symbol| _ = tested.insert(symbol));
        }
        tested.extend(
            path.cliques()
                .iter()
                .filter(|clique| !other.cliques().contains(clique))
                .flat_map(|clique| clique.symbols()),
        );
        tested
    }

    /// The newly tested answers that the world does not hold, and that are independent of all else that it knows.
    fn forgettable(
        &self,
        world: &World<Path>,
        (entry, held): (&Path, &[Value]),
        bounds: &Bounds,
    ) -> Result<IndexSet<Symbol>, Diagnostic> {
        let (symbols, mut answers) = (&self.counter.symbols, self.tested(&world.path, entry));
        answers.retain(|symbol| {
            symbols.answer(*symbol).is_some() && self.is_stratified(*symbol) && !self.guesses.kept.contains(symbol)
        });
        let in_tables = world.path.entries().iter().flat_map(|entry| entry.parts());
        let at_hand = held.iter().filter(|value| matches!(value, Value::Symbolic(_)));
        let mut work = 0;
        for value in [&world.value, &world.state].into_iter().chain(in_tables).chain(at_hand) {
            bounds.any_open(value, &mut |part| {
                work += 1;
                self.for_each_symbol(part, &mut |symbol| _ = answers.swap_remove(&symbol));
                answers.is_empty()
            });
        }
        self.context.watch.spend(work)?;
        if !answers.is_empty() {
            let in_cliques = world.path.cliques().iter().flat_map(|clique| clique.symbols());
            let facts: Vec<_> = world.path.facts().iter().cloned().chain(self.about(in_cliques)).collect();
            let Ok(linked) = self.counter.linked_symbols(&facts) else { return Ok(IndexSet::default()) };
            answers.retain(|answer| !linked.contains(answer));
        }
        Ok(answers)
    }

    /// A fact about each symbol, by which the counter can be asked what they depend on.
    fn about(&self, symbols: impl Iterator<Item = Symbol>) -> impl Iterator<Item = crate::count::Fact> {
        symbols.map(|symbol| self.counter.equality(&self.counter.subject(symbol), &crate::number::Rational::ZERO))
    }
}
