//! Moves of beliefs that hold several runs and show nothing symbolic.
//!
//! One run is often part of many beliefs: after 30 pulls of a bandit there are thousands of them, over the same few
//! hidden biases. So what a run does in a move is worked out once, as a *row* of a matrix, and to update a belief is only
//! to add up rows and sort them by what they show.

use std::rc::Rc;

use super::Stop;
use super::explore::Explorer;
use super::graph::{Edge, Target, Weights};
use super::player::Public;
use crate::base::collections::{HashMap, IndexSet};
use crate::engine::choice::appearance;
use crate::engine::choice::process::add_if_same;
use crate::engine::choice::run::{Run, Runner};
use crate::engine::choice::silent::{Halt, settle};
use crate::engine::fast::Path;
use crate::engine::query::Semantics;
use crate::engine::tuning::Shortcut;
use crate::engine::value::{Kind, Value};
use crate::number::Rational;

/// A row may take so many steps. Runs with more to do go on together, so that they can merge on the way.
const MOST_STEPS: u64 = 1 << 15;

#[derive(Default)]
pub struct Rows {
    /// By run and move. It is `None` where the run shows something symbolic, or has too much to do.
    known: HashMap<(usize, usize), Option<Row>>,
    sights: IndexSet<Value>,
}

type Row = Rc<[(Entry, Rational)]>;

/// One way for a run to go on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    /// What the move itself shows, as a position in [`Rows::sights`].
    shown: Option<usize>,
    stop: Stay,
    /// The run, if it is paused.
    run: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stay {
    Gain(usize),
    BeforeLooking,
    AtOffer(usize),
}

impl Explorer<'_> {
    /// Adds the edges of a move: that of looking, or of taking the entry at a position. Tells whether the runs have rows.
    pub fn move_by_rows(&mut self, runs: &Weights, position: usize) -> Result<bool, Stop> {
        let Some(entries) = self.sum_rows(runs, position)? else { return Ok(false) };
        self.engine.context().tuning.count(Shortcut::StepCache, 1);
        self.add_edges(entries, &Value::Unit)?;
        Ok(true)
    }

    fn sum_rows(&mut self, runs: &Weights, position: usize) -> Result<Option<Vec<(Entry, Rational)>>, Stop> {
        let mut entries = Vec::with_capacity(2 * runs.len());
        for (run, weight) in runs {
            let Some(row) = self.row(*run, position)? else { return Ok(None) };
            entries.extend(row.iter().map(|(entry, share)| (*entry, weight * share)));
        }
        self.engine.context().watch.spend(8 * entries.len())?;
        entries.sort_by_key(|(entry, _)| *entry);
        entries.dedup_by(add_if_same);
        Ok(Some(entries))
    }

    fn add_edges(&mut self, entries: Vec<(Entry, Rational)>, before: &Value) -> Result<(), Stop> {
        for view in entries.chunk_by(|(one, _), (other, _)| (one.shown, one.stop) == (other.shown, other.stop)) {
            let (Entry { shown, stop, .. }, graph) = (view[0].0, &*self.graph);
            let offer = if let Stay::AtOffer(offer) = stop { Some(offer) } else { None };
            let sights = shown.into_iter().chain(offer);
            let seen =
                sights.fold(before.clone(), |seen, sight| graph.seeing(&seen, || graph.rows.sights[sight].clone()));
            let runs: Weights = view.iter().map(|(entry, weight)| (entry.run, weight.clone())).collect();
            // What follows a choice is seldom reached in another way, and needs no node.
            if (shown, stop) == (None, Stay::BeforeLooking)
                && let Some(entries) = self.sum_rows(&runs, 0)?
            {
                self.add_edges(entries, &seen)?;
                continue;
            }
            let target = match stop {
                Stay::Gain(gain) => Target::Gain(gain),
                _ => Target::Node(self.graph.node_of(runs, Public::default(), &self.engine.context().watch)?),
            };
            self.add_edge(
                Edge { target, facts: Box::default(), seen },
                &view.iter().map(|(_, weight)| weight.clone()).sum(),
            );
        }
        Ok(())
    }

    fn row(&mut self, run: usize, position: usize) -> Result<Option<Row>, Stop> {
        if let Some(row) = self.graph.rows.known.get(&(run, position)) {
            return Ok(row.clone());
        }
        let (watch, paused) = (self.engine.context().watch.clone(), self.graph.runs[run].clone());
        let row = watch.within(MOST_STEPS, || self.new_row(paused, position)).transpose()?.flatten();
        self.graph.rows.known.insert((run, position), row.clone());
        Ok(row)
    }

    fn new_row(&mut self, run: Run<Path>, position: usize) -> Result<Option<Row>, Stop> {
        let (mut halts, public) = (Vec::new(), Public::default());
        let mut starts = Vec::new();
        if run.offer().is_some() {
            starts.push((None, run.taking(position), Rational::ONE));
        } else {
            let look = run.look(&mut self.player(&public))?;
            halts.extend(look.exits.into_iter().map(|(exit, path, share)| (None, Halt::Exit(exit, path), share)));
            for (value, after, share) in look.sights {
                let Some(shown) = self.sight(Kind::Reveal(Default::default()), &value)? else { return Ok(None) };
                starts.push((Some(shown), after, share));
            }
        }
        for (shown, run, share) in starts {
            let settled = settle(&mut self.player(&public), [(run, share)])?;
            halts.extend(settled.into_iter().map(|(halt, share)| (shown, halt, share)));
        }
        let mut row = Vec::new();
        for (shown, halt, weight) in halts {
            let Halt::Paused(mut run) = halt else {
                for (end, _, share) in self.ends(halt, &public)? {
                    row.push((Entry { shown, stop: Stay::Gain(end), run: 0 }, &weight * &share));
                }
                continue;
            };
            self.player(&public).prune(&mut run);
            let stop = match run.offer().map(|offer| self.sight(Kind::Choose(Default::default()), offer)).transpose()? {
                None => Stay::BeforeLooking,
                Some(Some(offer)) => Stay::AtOffer(offer),
                Some(None) => return Ok(None),
            };
            row.push((Entry { shown, stop, run: self.graph.runs.insert_full(run).0 }, weight));
        }
        Ok(Some(row.into()))
    }

    /// The position of a sight, unless it is symbolic.
    fn sight(&mut self, kind: Kind, shown: &Value) -> Result<Option<usize>, Stop> {
        if shown.is_open() {
            return Ok(None);
        }
        let sight = Value::node(kind, [appearance(shown, &self.engine.context().watch)?]);
        Ok(Some(self.graph.rows.sights.insert_full(sight).0))
    }
}
