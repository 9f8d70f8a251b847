//! Gaussian elimination, as the removal of states from a graph.
//!
//! To eliminate a state, first sum its returns to itself: with a loop of weight `p`, its other edges are each taken
//! `1 / (1 − p)` times. Then reroute each edge into the state to where the state leads.
//!
//! ```text
//! a ──1/2──▶ b ──1/3──▶ c,  b ──1/3──▶ b      becomes      a ──1/4──▶ c
//! ```
//!
//! Any order gives the same solution. The state that is cheapest in digits goes first, which keeps both the fill-in and
//! the fractions small.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::base::collections::{HashSet, IndexMap};
use crate::base::diagnostic::Diagnostic;
use crate::base::watch::Watch;
use crate::number::Rational;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Target {
    State(usize),
    /// A way to end, or an amount that is collected on the way.
    Sink(usize),
}

pub type Row<W = Rational> = IndexMap<Target, W>;

/// What an edge can weigh. The default is 0.
pub trait Weight: Default {
    /// About how many machine words it takes. This only guides the order of elimination.
    fn words(&self) -> u64;

    /// Adds a product, and charges the work to the watch.
    fn add_product(&mut self, left: &Self, right: &Self, watch: &Watch) -> Result<(), Diagnostic>;
}

impl Weight for Rational {
    fn words(&self) -> u64 {
        1 + self.bits() / 64
    }

    #[inline]
    fn add_product(&mut self, left: &Self, right: &Self, watch: &Watch) -> Result<(), Diagnostic> {
        watch.spend(16)?;
        *self += &(left * right);
        watch.allow_bits(self.bits())
    }
}

/// Eliminates the states of one component. The rows of other states are left as they are.
///
/// `sum_returns` is given the weight of a state's edge to itself, and makes the rest of its row say where it leads once it
/// is left. What a series that diverges means is for the caller to say. `eliminated` is then given the state and that
/// row, which names none of the states that went before.
pub fn eliminate<W: Weight, E: From<Diagnostic>>(
    rows: &mut [Row<W>],
    component: &[usize],
    watch: &Watch,
    mut sum_returns: impl FnMut(W, &mut Row<W>) -> Result<(), E>,
    mut eliminated: impl FnMut(usize, Row<W>) -> Result<(), E>,
) -> Result<(), E> {
    let mut sources: Sources = component.iter().map(|state| (*state, HashSet::default())).collect();
    for &from in component {
        add_source(&mut sources, from, &rows[from]);
    }
    let mut queue: BinaryHeap<_> =
        sources.iter().map(|(state, from)| Reverse((cost(rows, *state, from), *state))).collect();
    while let Some(Reverse((estimate, state))) = queue.pop() {
        // A cost is brought up to date only when its state is next in line.
        let present = cost(rows, state, &sources[&state]);
        if present > estimate {
            queue.push(Reverse((present, state)));
            continue;
        }
        let mut row = std::mem::take(&mut rows[state]);
        if let Some(staying) = row.swap_remove(&Target::State(state)) {
            sum_returns(staying, &mut row)?;
        }
        for to in states(&row) {
            if let Some(known) = sources.get_mut(&to) {
                known.remove(&state);
            }
        }
        for from in std::mem::take(&mut sources[&state]) {
            reroute(&mut rows[from], state, &row, watch)?;
            add_source(&mut sources, from, &row);
        }
        eliminated(state, row)?;
    }
    Ok(())
}

/// For each state of a component, the others of it that lead there and are not yet eliminated.
type Sources = IndexMap<usize, HashSet<usize>>;

fn add_source<W>(sources: &mut Sources, from: usize, row: &Row<W>) {
    for to in states(row).filter(|to| *to != from) {
        if let Some(known) = sources.get_mut(&to) {
            known.insert(from);
        }
    }
}

/// About how many products of words it takes to eliminate the state.
fn cost<W: Weight>(rows: &[Row<W>], state: usize, sources: &HashSet<usize>) -> u64 {
    let inward: u64 = sources.iter().map(|from| rows[*from][&Target::State(state)].words()).sum();
    inward.saturating_mul(rows[state].values().map(W::words).sum())
}

pub fn states<W>(row: &Row<W>) -> impl Iterator<Item = usize> + '_ {
    row.keys().filter_map(|target| if let Target::State(state) = target { Some(*state) } else { None })
}

/// Replaces the row's edge to `state`, if it has one, by edges to where that leads.
pub fn reroute<W: Weight>(row: &mut Row<W>, state: usize, onward: &Row<W>, watch: &Watch) -> Result<(), Diagnostic> {
    let Some(share) = row.swap_remove(&Target::State(state)) else { return Ok(()) };
    for (target, weight) in onward {
        row.entry(*target).or_default().add_product(&share, weight, watch)?;
    }
    Ok(())
}

/// Sums the returns of a state that stays with a weight below 1.
pub fn sum_geometric_series(staying: &Rational, row: &mut Row) {
    let visits = (&Rational::ONE - staying).reciprocal();
    for weight in row.values_mut() {
        *weight = &*weight * &visits;
    }
}
