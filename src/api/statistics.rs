//! How much work an evaluation took, and which lines caused it.

use super::{Location, Places};
use crate::base::collections::IndexMap;
use crate::engine;

/// How much work has been done.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statistics {
    /// Steps, each about one instruction or one word written.
    pub steps: u64,
    /// Branches taken, at draws and at tests of symbolic values.
    pub paths: u64,
    /// The most states held at one step of a program, or in one loop.
    pub states: u64,
    /// The most memory seen in use, in bytes. It is 0 if the [host](crate::Host) cannot tell.
    pub memory: u64,
    /// The lines that fork, most first.
    pub forks: Vec<Fork>,
    /// The shortcuts that the fast engine has taken, and how often.
    pub shortcuts: Vec<(engine::Shortcut, u64)>,
    /// How often it has taken back a wrong guess.
    pub restarts: u64,
    /// The widest of the plans that have been run, if a part of the program has needed one.
    pub plan: Option<PlanWidth>,
}

/// How many states a plan has needed, and which draw made them so many.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlanWidth {
    /// The most states that it held at once.
    pub states: u64,
    /// The draw after which it held them.
    pub location: Location,
    /// The text at that place.
    pub text: String,
}

/// A line at which runs branch.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fork {
    /// The busiest place on the line.
    pub location: Location,
    /// The text at that place.
    pub text: String,
    /// The branches taken on the whole line.
    pub branches: u64,
}

impl Statistics {
    pub(super) fn of(counts: engine::Statistics, places: &Places) -> Self {
        let mut lines = IndexMap::default();
        for &(span, branches) in &counts.forks {
            let location = places.locate(span);
            let line = lines.entry((span.file, location.line));
            line.or_insert_with(|| Fork { location, text: places.quote(span), branches: 0 }).branches += branches;
        }
        let mut forks: Vec<_> = lines.into_values().collect();
        forks.sort_by_key(|fork| std::cmp::Reverse(fork.branches));
        let engine::Statistics { steps, paths, states, memory, shortcuts, restarts, .. } = counts;
        let plan = counts.plan.map(|(span, states)| PlanWidth {
            states,
            location: places.locate(span),
            text: places.quote(span),
        });
        Self { steps, paths, states, memory, forks, shortcuts, restarts, plan }
    }
}
