//! Where the engine gives up runs for an [enclosure](crate::engine::enclosure): those that are light, those that draw
//! deep inside a recursion, and those that leave the explored part of a loop.
//!
//! Light runs are followed while they are few, since the answer may yet be exact. Once anything has been cut it cannot be,
//! and from then on only the heaviest world of each merge is spared, which keeps the lower bound above 0.

use super::symbolic::{Need, Split};
use super::{Endings, Fast, Worlds};
use crate::base::collections::HashSet;
use crate::count::Fact;
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::{CUT_DEPTH, CUT_LOOP_STATES, EXACT_FIRST_DEPTH, LIGHT_WORLDS};
use crate::number::{Rational, rounded_down};

/// What the outermost query under way has cut.
#[derive(Default)]
pub struct Losses {
    /// The tests whose light branches are followed.
    followed: HashSet<Fact>,
    has_cut: bool,
    /// Whether a recursion has been cut. Its weights may then double in length with each level.
    has_cut_depth: bool,
}

impl Fast {
    fn cut(&mut self, kind: Shortcut, runs: usize) {
        self.context.tuning.count(kind, runs as u64);
        self.losses.has_cut |= runs > 0;
    }

    /// Whether to give up a run that is about to draw, with so many calls under way in its machine.
    #[inline]
    pub(super) fn is_too_deep(&mut self, calls: usize) -> bool {
        let Some(cuts) = self.solver.cuts() else {
            let (enclosing, depth) = (&self.context.enclosing, self.depth + calls);
            enclosing.note_chance_to_cut(depth > CUT_DEPTH);
            // An endless recursion takes few steps, but much memory, before it meets its limit.
            if depth > EXACT_FIRST_DEPTH && enclosing.is_tentative.get() {
                self.context.watch.steps.update(|steps| steps + depth as u64);
            }
            return false;
        };
        let is_too_deep = self.depth + calls > cuts.depth;
        self.cut(Shortcut::CutRecursion, is_too_deep.into());
        self.losses.has_cut_depth |= is_too_deep;
        is_too_deep
    }

    /// Whether to explore no more of a loop than so many states.
    pub(super) fn has_explored_enough(&mut self, states: usize) -> bool {
        self.context.enclosing.note_chance_to_cut(states > CUT_LOOP_STATES);
        let is_enough = self.solver.cuts().is_some_and(|cuts| states >= cuts.loop_states);
        self.cut(Shortcut::CutLoops, is_enough.into());
        is_enough
    }

    /// Drops the light branch of a test, unless it is among the first few.
    pub(super) fn cut_light_branch(&mut self, need: &Need, split: &mut Split) {
        let (Need::Truth(fact), Some(cuts)) = (need, self.solver.cuts()) else { return };
        if !split.iter().any(|(_, share)| cuts.is_light(share)) || !self.context.tuning.allows(Shortcut::CutLight) {
            return;
        }
        let Losses { followed, has_cut, .. } = &mut self.losses;
        if !*has_cut && (followed.len() < cuts.light_tests || followed.contains(fact)) {
            followed.insert(fact.clone());
            return;
        }
        split.retain(|(_, share)| !cuts.is_light(share));
        self.cut(Shortcut::CutLight, 1);
    }

    /// The weight up to which worlds are dropped from among so many, if any are.
    #[inline]
    pub(super) fn light_weight(&self, width: usize) -> Option<Rational> {
        self.context.enclosing.note_chance_to_cut(width > LIGHT_WORLDS * LIGHT_WORLDS);
        let cuts = self.solver.cuts().filter(|cuts| width > if self.losses.has_cut { 1 } else { cuts.width })?;
        self.context.tuning.allows(Shortcut::CutLight).then(|| cuts.counting.tolerance.clone())
    }

    pub(super) fn note_light_worlds(&mut self, dropped: usize) {
        self.cut(Shortcut::CutLight, dropped);
    }

    #[inline]
    pub(super) fn cut_light_worlds(&mut self, worlds: &mut Worlds) {
        let Some(light) = self.light_weight(worlds.len()) else { return };
        let (before, heaviest) = (worlds.len(), (0..worlds.len()).max_by_key(|position| &worlds[*position].1));
        let mut positions = 0..;
        worlds.retain(|(_, weight)| positions.next() == heaviest || *weight > light);
        self.note_light_worlds(before - worlds.len());
    }

    /// Rounds down the weights that a recursion gives, once it has been cut.
    #[inline]
    pub(super) fn shorten_weights(&self, endings: &mut Endings) {
        let Some(cuts) = self.losses.has_cut_depth.then(|| self.solver.cuts()).flatten() else { return };
        let weights = endings.worlds.iter_mut().map(|(_, weight)| weight).chain(endings.exits.0.values_mut());
        weights.for_each(|weight| *weight = rounded_down(weight, cuts.last_place(weight)));
    }
}
