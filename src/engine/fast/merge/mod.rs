//! Makes one of the worlds that have the same future.
//!
//! Each world is first put in a normal form, which loses nothing, and equal ones are then joined. If many are left, that is
//! the time for a [plan](super::planning), and else to forget what they know about answers of random functions.

mod materialise;

use std::cell::Cell;

use hashbrown::HashTable;

pub use super::symbolic::Bounds;
use super::symbolic::Origins;
use super::{Fast, Path, Stop, World, Worlds};
use crate::base::collections::{HashMap, hash_of};
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::*;
use crate::engine::value::Value;
use crate::number::Rational;

/// A stretch of a run within which worlds are merged: a chain of binds, a repetition, or the rest of a call.
#[derive(Clone)]
pub struct Scope {
    /// The earlier draws that the code around it may still hold.
    pub pinned: Origins,
    /// The path on which it began. Only what has been learnt since is worth forgetting.
    entry: Path,
    /// Values that each step has at hand, and so is likely to test again.
    pub held: Vec<Value>,
    /// So many facts, in all its worlds together, make it time to forget.
    next_load: Cell<usize>,
}

/// Worlds, and which of them each of the original ones has become.
pub struct Merged {
    pub worlds: Vec<World>,
    pub places: Vec<usize>,
}

impl Merged {
    pub fn new(worlds: Vec<World>) -> Self {
        Self { places: (0..worlds.len()).collect(), worlds }
    }

    /// Keeps one of each set of worlds that are equal but for what they have forgotten.
    fn join_equal(&mut self) {
        if self.worlds.len() < 2 {
            return;
        }
        // Values can be large, so they are hashed only where the paths are the same.
        let mut sharing = HashMap::<u64, usize>::default();
        for fingerprint in self.worlds.iter().map(|world| world.path.fingerprint()).filter(|own| *own != 0) {
            *sharing.entry(fingerprint).or_default() += 1;
        }
        let count = self.worlds.len();
        let (mut joined, mut index) = (Vec::<World>::with_capacity(count), HashTable::with_capacity(count));
        let mut moves = Vec::with_capacity(count);
        for world in self.worlds.drain(..) {
            if sharing.get(&world.path.fingerprint()) != Some(&1) {
                let hash = hash_of(&world);
                let is_equal = |&(own, position): &(u64, usize)| {
                    let World { value, state, path } = &joined[position];
                    own == hash && *value == world.value && *state == world.state && path.knows_the_same(&world.path)
                };
                if let Some(&(_, position)) = index.find(hash, is_equal) {
                    joined[position].path.join(&world.path);
                    moves.push(position);
                    continue;
                }
                index.insert_unique(hash, (hash, joined.len()), |entry| entry.0);
            }
            moves.push(joined.len());
            joined.push(world);
        }
        self.replace(joined, &moves);
    }

    /// `moves` tells the new position of each present world.
    pub fn replace(&mut self, worlds: Vec<World>, moves: &[usize]) {
        self.worlds = worlds;
        self.places.iter_mut().for_each(|place| *place = moves[*place]);
    }
}

impl Fast {
    pub(super) fn scope(&self, pinned: Origins, entry: &Path) -> Scope {
        Scope { pinned, entry: entry.clone(), held: Vec::new(), next_load: Cell::new(FORGETFUL_LOAD) }
    }

    pub(super) fn merge(&mut self, worlds: Worlds, scope: &Scope) -> Result<Worlds, Stop> {
        if worlds.len() < 2 && !self.is_promising(scope, worlds.iter().map(|(world, _)| &world.path)) {
            return Ok(worlds);
        }
        let (mut worlds, weights): (Vec<_>, Vec<_>) = worlds.into_iter().unzip();
        debug_assert!(weights.iter().all(|weight| *weight > Rational::ZERO), "every world can happen");
        let bounds = self.solver.bounds(scope.pinned, worlds.iter());
        for world in &mut worlds {
            self.solver.normalise(world, &bounds, true)?;
        }
        let Merged { worlds, places } = self.condense(worlds, scope, &bounds)?;
        let mut merged: Worlds = worlds.into_iter().map(|world| (world, Rational::ZERO)).collect();
        for (place, weight) in places.into_iter().zip(weights) {
            let total = &mut merged[place].1;
            if total.is_zero() { *total = weight } else { *total += &weight }
        }
        self.cut_light_worlds(&mut merged);
        Ok(merged)
    }

    /// Whether it has a chance to merge results of pure code. Their paths differ, so that it takes forgetting.
    pub(super) fn is_promising<'a>(&self, scope: &Scope, paths: impl ExactSizeIterator<Item = &'a Path>) -> bool {
        self.tracer.narrows(paths.len()) || self.is_time_to_forget(scope, paths)
    }

    pub(super) fn is_time_to_forget<'a>(&self, scope: &Scope, paths: impl Iterator<Item = &'a Path>) -> bool {
        let load = || paths.map(|path| path.len().saturating_sub(scope.entry.len())).sum::<usize>();
        self.solver.may_forget() && self.context.tuning.advises(Shortcut::Forgetting, load() >= scope.next_load.get())
    }

    pub(super) fn merge_if_promising(&mut self, worlds: Worlds, scope: &Scope) -> Result<Worlds, Stop> {
        let is_promising = self.is_promising(scope, worlds.iter().map(|(world, _)| &world.path));
        if is_promising { self.merge(worlds, scope) } else { Ok(worlds) }
    }

    /// Merges worlds that are in normal form.
    pub(super) fn condense(&mut self, worlds: Vec<World>, scope: &Scope, bounds: &Bounds) -> Result<Merged, Stop> {
        self.context.watch.spend(8 * worlds.len())?;
        let mut merged = Merged::new(worlds);
        merged.join_equal();
        self.context.watch.allow_states(merged.worlds.len())?;
        self.note_width(merged.worlds.iter().map(|world| 1 + world.path.len()).sum())?;
        self.forget_answers(&mut merged, scope, bounds)?;
        if self.is_traced() {
            self.tracer.narrow(&mut merged);
        }
        Ok(merged)
    }

    /// Lets the worlds forget, if it is time to, and if that at least halves what they know. Tells whether they have.
    pub(super) fn forget_answers(&mut self, merged: &mut Merged, scope: &Scope, bounds: &Bounds) -> Result<bool, Stop> {
        if !self.is_time_to_forget(scope, merged.worlds.iter().map(|world| &world.path)) {
            return Ok(false);
        }
        let (mut worlds, mut changed) = (Vec::with_capacity(merged.worlds.len()), 0);
        for world in &merged.worlds {
            let forgetful = self.solver.forgetful(world, (&scope.entry, &scope.held), bounds)?;
            changed += u64::from(forgetful.is_some());
            worlds.push(forgetful.unwrap_or_else(|| world.clone()));
        }
        let mut smaller = Merged { worlds, places: merged.places.clone() };
        smaller.join_equal();
        let load = |merged: &Merged| {
            merged.worlds.iter().map(|world| world.path.len().saturating_sub(scope.entry.len())).sum::<usize>()
        };
        if changed == 0 || !self.context.tuning.advises(Shortcut::Forgetting, 2 * load(&smaller) <= load(merged)) {
            scope.next_load.set(2 * load(merged));
            return Ok(false);
        }
        self.context.tuning.count(Shortcut::Forgetting, changed);
        *merged = smaller;
        Ok(true)
    }
}
