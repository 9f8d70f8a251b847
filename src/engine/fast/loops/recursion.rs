//! Finds out that a recursion is a loop.
//!
//! `fn retry() { x <- draw(); if good(x) { return x } else { retry() } }` is an endless chain of binds, but each turn is
//! the same world. So a chain that is long keeps some of its worlds as *landmarks*, anew at each power of two, as in Brent's
//! search for a cycle. If one comes again, the rest of the chain is solved as a loop whose states are its worlds, and whose
//! pass is one bind. That gives the least fixed point, which is what the recursion means.

use std::hash::{Hash, Hasher};

use super::Search;
use crate::base::collections::{self, HashMap, HashSet};
use crate::base::source::Span;
use crate::base::watch::ENDLESS_RECURSION;
use crate::engine::fast::merge::Bounds;
use crate::engine::fast::run::{Caller, Round};
use crate::engine::fast::{Endings, Fast, Stop, World, Worlds};
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::{LANDMARKS, WATCHED_ROUND};
use crate::engine::value::Value;

#[derive(Default)]
pub struct Landmarks {
    /// The binds that the chain has been at. Until one comes again, it is no recursion.
    places: HashSet<Span>,
    is_recursive: bool,
    /// Each under a hash of its top.
    worlds: HashMap<u64, World>,
}

/// Feeds the hasher the top of a value, and tells whether that was all of its open parts.
fn hash_top(value: &Value, hasher: &mut impl Hasher, budget: &mut usize) -> bool {
    if *budget == 0 {
        return !value.is_open();
    }
    *budget -= 1;
    match value {
        Value::Node(_) => {
            (value.kind(), value.items().len()).hash(hasher);
            let (top, others) = value.items().split_at(value.items().len().min(*budget));
            top.iter().all(|item| hash_top(item, hasher, budget))
                && (!value.is_open() || !others.iter().any(Value::is_open))
        }
        Value::Symbolic(_) | Value::Str(_) => true,
        _ => {
            value.hash(hasher);
            true
        }
    }
}

fn top_hash(world: &World) -> Option<u64> {
    let (mut hasher, mut budget) = (std::hash::BuildHasher::build_hasher(&collections::Hasher), LANDMARKS);
    (hash_top(&world.value, &mut hasher, &mut budget) && hash_top(&world.state, &mut hasher, &mut budget))
        .then(|| hasher.finish())
}

impl Fast {
    /// Whether a chain of binds, which stands at `place` after so many rounds, has been in one of these worlds before.
    #[inline]
    pub(in crate::engine::fast) fn comes_back(
        &mut self,
        frontier: &mut Worlds,
        place: Span,
        caller: Caller,
        (rounds, landmarks): (usize, &mut Landmarks),
    ) -> Result<bool, Stop> {
        if rounds < WATCHED_ROUND || !self.context.tuning.allows(Shortcut::Recurrence) {
            return Ok(false);
        }
        landmarks.is_recursive = landmarks.is_recursive || !landmarks.places.insert(place);
        if !landmarks.is_recursive {
            return Ok(false);
        }
        let (bounds, mut marked) = (Bounds::new(caller.pinned), Vec::new());
        let is_marking = rounds.is_power_of_two() || landmarks.worlds.is_empty();
        for (world, _) in frontier.iter_mut().take(LANDMARKS) {
            if top_hash(world).is_none() {
                continue;
            }
            // A lone world has not been merged, and so has not lost its dead draws.
            self.settle_in_place(world, &bounds)?;
            let Some(hash) = top_hash(world) else { continue };
            if landmarks.worlds.get(&hash) == Some(world) {
                self.context.tuning.count(Shortcut::Recurrence, 1);
                return Ok(true);
            }
            marked.extend(is_marking.then(|| (hash, world.clone())));
        }
        if is_marking {
            landmarks.worlds = marked.into_iter().collect();
        }
        Ok(false)
    }

    /// Solves the rest of a chain of binds as a loop.
    pub(in crate::engine::fast) fn run_recursion(
        &mut self,
        frontier: Worlds,
        place: Span,
        caller: Caller,
    ) -> Result<Endings, Stop> {
        let pass = |engine: &mut Self, world| {
            let mut round = Round::default();
            engine.advance_world((world, crate::number::Rational::ONE), caller, &mut round)?;
            Ok(round)
        };
        self.solve(&mut Search::default(), frontier, (place, caller), pass).map_err(|stop| match stop {
            Stop::Error(error) if error.flag == Some("states") => error.hint(ENDLESS_RECURSION).at(place).into(),
            stop => stop.at(place),
        })
    }
}
