//! Traces: what a path drew, kept so that one concrete run along it can be replayed.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use super::merge::Merged;
use super::symbolic::rewritten;
use super::{Fast, Path, World};
use crate::base::collections::{IndexMap, hash_of};
use crate::base::diagnostic::Diagnostic;
use crate::count::{Fact, Model};
use crate::engine::ending::Exit;
use crate::engine::reference::{Draw, Guide};
use crate::engine::symbolic::View;
use crate::engine::tuning::threshold::{MANY_WORLDS, WITNESS_PATHS};
use crate::engine::value::Value;
use crate::number::Symbol;

#[derive(Debug)]
pub enum Event {
    /// Which entry of its distribution a `sample` took, as a `Num` or a `Field`.
    Choice(Value),
    /// A random function was drawn, with this index.
    Oracle(u32),
    /// A new entry in the table of a random function took these draws.
    Answer { oracle: u32, key: Value, draws: Trace },
    /// The path has dropped these facts.
    Dropped(Vec<Fact>),
}

/// The events, latest first. It is empty unless runs are traced.
#[derive(Clone, Debug, Default)]
pub struct Trace(Option<Rc<Link>>);

#[derive(Debug)]
struct Link(Event, Trace);

impl Trace {
    pub fn push(&mut self, event: Event) {
        self.0 = Some(Rc::new(Link(event, std::mem::take(self))));
    }

    fn events(&self) -> Vec<&Event> {
        let links = std::iter::successors(self.0.as_deref(), |link| link.1.0.as_deref());
        let mut events: Vec<_> = links.map(|link| &link.0).collect();
        events.reverse();
        events
    }
}

// A long trace would overflow the stack if each link dropped the next.
impl Drop for Link {
    fn drop(&mut self) {
        let mut next = self.1.0.take();
        while let Some(mut link) = next.and_then(Rc::into_inner) {
            next = link.1.0.take();
        }
    }
}

/// What tracing runs has found.
#[derive(Default)]
pub struct Tracer {
    /// A few paths to each failure.
    pub failures: BTreeMap<Exit, Vec<Path>>,
    /// The path to a mistake.
    pub mistake: Option<Path>,
    /// With this, at most so many worlds are followed at a time. Some runs are then missed, but none is made up.
    pub beam: Option<usize>,
    /// How far loops and recursions are followed, if they may have no end.
    pub horizon: Option<usize>,
    /// Whether the search of some loop has been cut short.
    pub has_cut_a_loop: bool,
}

impl Tracer {
    pub fn note_failure(&mut self, exit: &Exit, path: Path) {
        let paths = self.failures.entry(exit.clone()).or_default();
        paths.extend((paths.len() < WITNESS_PATHS).then_some(path));
    }

    /// Whether to follow no further a loop with so many states, or a run with so many calls under way.
    #[inline]
    pub(super) fn stops_at(&mut self, size: usize) -> bool {
        let is_too_far = self.horizon.is_some_and(|horizon| size > horizon);
        self.has_cut_a_loop |= is_too_far;
        is_too_far
    }

    /// Whether every run has been followed.
    pub fn is_complete(&self) -> bool {
        self.beam.is_none() && !self.has_cut_a_loop
    }

    pub fn narrows(&self, worlds: usize) -> bool {
        self.beam.is_some() && worlds >= MANY_WORLDS
    }

    /// Keeps one world of each shape, and of those an even selection.
    pub fn narrow(&self, merged: &mut Merged) {
        let Some(width) = self.beam.filter(|_| self.narrows(merged.worlds.len())) else { return };
        // The constant of a symbolic number is often the sum so far.
        let shape = |value: &Value| rewritten(value, &mut |leaf| Some(leaf.quantity().offset.into()));
        let mut shapes = IndexMap::<u64, World>::default();
        let mut moves = Vec::with_capacity(merged.worlds.len());
        for world in merged.worlds.drain(..) {
            let entry = shapes.entry(hash_of(&(shape(&world.value), shape(&world.state))));
            moves.push(entry.index());
            entry.or_insert(world);
        }
        let stride = shapes.len().div_ceil(width);
        moves.iter_mut().for_each(|position| *position /= stride);
        merged.replace(shapes.into_values().step_by(stride).collect(), &moves);
    }
}

impl Fast {
    /// Whether the present query is the one whose runs are traced.
    #[inline]
    pub(super) fn is_traced(&self) -> bool {
        self.solver.is_traced()
    }

    #[inline]
    pub(super) fn note(&self, path: &mut Path, event: impl FnOnce() -> Event) {
        if self.is_traced() {
            path.trace.push(event());
        }
    }

    /// Concrete draws that lead along the path.
    pub fn guide(&mut self, path: &Path) -> Result<Option<Guide>, Diagnostic> {
        let (mut facts, mut wanted, mut pending) = (path.facts().to_vec(), Vec::<Symbol>::new(), path.trace.events());
        while let Some(event) = pending.pop() {
            match event {
                Event::Choice(choice) => self.solver.for_each_symbol(choice, &mut |symbol| wanted.push(symbol)),
                Event::Answer { key, draws, .. } => {
                    self.solver.for_each_symbol(key, &mut |symbol| wanted.push(symbol));
                    pending.extend(draws.events());
                }
                Event::Oracle(_) => {}
                Event::Dropped(dropped) => facts.extend_from_slice(dropped),
            }
        }
        wanted.sort_unstable();
        let Some(model) = self.solver.counter.model(&facts, &wanted)? else { return Ok(None) };

        let mut guide = Guide::default();
        guide.draws = self.draws_of(&path.trace, &model, &mut guide);
        for (symbol, answer) in &model {
            if let Some(key) = self.solver.keys.get(symbol) {
                let draws = [Draw::Choice(answer.clone())].into();
                guide.answers.push((self.solver.index_of(*symbol), self.concrete(key, &model), draws));
            }
        }
        Ok(Some(guide))
    }

    /// The draws of a trace. Those of its answers go to the guide.
    fn draws_of(&self, trace: &Trace, model: &Model, guide: &mut Guide) -> VecDeque<Draw> {
        let mut own = VecDeque::new();
        for event in trace.events() {
            match event {
                Event::Choice(choice) => own.push_back(Draw::Choice(match self.concrete(choice, model) {
                    Value::Field(element) => element.to_rational(),
                    index => index.number().clone(),
                })),
                Event::Oracle(index) => own.push_back(Draw::Oracle(*index)),
                Event::Answer { oracle, key, draws } => {
                    let draws = self.draws_of(draws, model, guide);
                    guide.answers.push((*oracle, self.concrete(key, model), draws));
                }
                Event::Dropped(_) => {}
            }
        }
        own
    }

    fn concrete(&self, value: &Value, model: &Model) -> Value {
        let counter = &self.solver.counter;
        rewritten(value, &mut |leaf| {
            Some(match leaf.view() {
                View::Field(polynomial) => Value::Field(counter.value_in(polynomial, model)),
                View::Num(quantity) => quantity.at(&counter.subject_in(&quantity.subject, model)).into(),
            })
        })
    }
}
