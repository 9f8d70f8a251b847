//! Runs what need not end: a `loop`, or a [recursion] that comes back to where it has been.
//!
//! A search finds the states that can be reached, each in its normal form, and the row of each: where one pass leads
//! from it. Those make a finite Markov [`Chain`], which is solved exactly.
//!
//! A chain without draws in it is kept. When the same loop is run again from another start, the search stops at the states
//! that are solved already. So the worst of 2,048 starts of a ring costs about what one does.

mod recursion;

pub use recursion::Landmarks;

use super::merge::Bounds;
use super::run::{Caller, Round};
use super::{Endings, Fast, Stop, World, Worlds};
use crate::base::collections::{HashMap, IndexSet};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::engine::code::Demand;
use crate::engine::context::Context;
use crate::engine::ending::Exit;
use crate::engine::growth::blame_loop;
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::*;
use crate::engine::value::Value;
use crate::linear::{Chain, Row, Target};
use crate::number::Rational;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Sink {
    Done(World),
    Exit(Exit),
}

#[derive(Default)]
struct Search {
    states: IndexSet<World>,
    sinks: IndexSet<Sink>,
    chain: Chain,
    /// The number of states, with those that are large or hard to count taken as several.
    load: usize,
    /// How many states hold symbols or facts.
    symbolic_states: usize,
    /// Whether some states were left unexplored.
    is_cut: bool,
}

/// A loop's condition and body, and what is read of its value and its state afterwards.
type Key = ([Value; 2], Demand, bool);

/// The loops that have been solved.
#[derive(Default)]
pub struct Chains {
    solved: HashMap<Key, Search>,
    load: usize,
}

impl Search {
    fn sink(&mut self, sink: Sink) -> Target {
        Target::Sink(self.sinks.insert_full(sink).0)
    }

    fn state(&mut self, world: World) -> Target {
        let (position, is_new) = self.states.insert_full(world);
        if is_new {
            let World { value, state, path } = &self.states[position];
            self.load += 1 + path.facts().len() + (size(value, 2) + size(state, 2) + path.entries().len()) / 8;
            self.symbolic_states += usize::from(value.is_open() || state.is_open() || !path.facts().is_empty());
        }
        Target::State(position)
    }

    /// The total that reaches each sink from `start`, in the loop at `span`.
    fn absorb(&mut self, start: Row, span: Span, context: &Context) -> Result<Row, Diagnostic> {
        let (states, edges) = self.chain.unsolved_size();
        let is_dense = states >= LUMPED_STATES && edges >= 4 * states;
        if context.tuning.advises(Shortcut::Lumping, is_dense) && self.chain.lump(LUMPING_ROUNDS, &context.watch)? {
            context.tuning.count(Shortcut::Lumping, 1);
        }
        let trapped = |amounts: &Row| {
            let exits = [Exit::Endless].into_iter().chain((!amounts.is_empty()).then_some(Exit::EndlessCost(span)));
            exits.map(|exit| (Target::Sink(self.sinks.insert_full(Sink::Exit(exit)).0), Rational::ONE)).collect()
        };
        let is_kept = self.chain.len() <= KEPT_CHAIN;
        self.chain.absorb(start, is_kept, &context.watch, trapped)
    }
}

/// About how many words a value has near its top.
fn size(value: &Value, depth: usize) -> usize {
    match (value, value.items()) {
        (Value::Num(number), _) => number.bits() as usize / 64,
        (Value::Str(text), _) => text.len() / 8,
        (_, items) if depth == 0 || items.len() > 16 => items.len(),
        (_, items) => items.iter().map(|item| size(item, depth - 1)).sum(),
    }
}

impl Fast {
    pub(super) fn run_loop(
        &mut self,
        start: World,
        parts: [Value; 2],
        span: Span,
        caller: Caller,
    ) -> Result<Endings, Stop> {
        let [condition, body] = &parts;
        let [tested, _] = self.codes.read_by(condition, Demand::ALL);
        let outside = self.codes.demands.join(caller.demand, tested);
        let inner = Caller { demand: self.codes.carried_by(body, outside), wants_state: true, ..caller };
        let pass = |engine: &mut Self, world| engine.pass(world, &parts, (inner, caller));

        let is_closed = start.path.origins.count() == 0 && !start.value.is_open() && !start.state.is_open();
        let is_reusable = !condition.is_open() && !body.is_open() && is_closed;
        let is_kept =
            is_reusable && !self.context.is_tracing.get() && self.context.tuning.allows(Shortcut::SolvedChains);
        let key = is_kept.then(|| (parts.clone(), caller.demand, caller.wants_state));
        let known = key.as_ref().and_then(|key| self.chains.solved.remove(key));
        self.context.tuning.count(Shortcut::SolvedChains, known.is_some().into());

        let mut search = known.unwrap_or_default();
        let earlier_load = search.load;
        let endings = self
            .solve(&mut search, vec![(start, Rational::ONE)], (span, caller), pass)
            .map_err(|stop| blame_loop(&self.context, stop, (span, body), search.states.iter()))?;
        let is_plain =
            |sink: &Sink| !matches!(sink, Sink::Done(world) if world.value.is_open() || world.state.is_open());
        if let Some(key) = key
            .filter(|_| !search.is_cut)
            .filter(|_| search.symbolic_states == 0 && search.load <= KEPT_CHAIN && search.sinks.iter().all(is_plain))
        {
            self.chains.load += 16 + search.load - earlier_load;
            if self.chains.load > CACHE_ROOM {
                self.chains = Chains::default();
            }
            self.chains.solved.insert(key, search);
        }
        Ok(endings)
    }

    /// One pass of a loop from one state.
    fn pass(
        &mut self,
        world: World,
        [condition, body]: &[Value; 2],
        (inner, outer): (Caller, Caller),
    ) -> Result<Round, Stop> {
        let (World { value, state, path }, mut round) = (world, Round::default());
        for (goes_on, path, weight) in self.concrete_branches(Some(condition), vec![value.clone()], path)? {
            if goes_on.is_true() {
                let Endings { worlds, exits } =
                    self.call_and_run(body, [value.clone()], (state.clone(), path), inner)?;
                round.endings.exits.add_scaled(&exits, &weight);
                round.next.extend(worlds.into_iter().map(|(world, share)| (world, &weight * &share)));
            } else {
                let mut world = World { value: value.clone(), state: state.clone(), path };
                self.keep_wanted(&mut world, outer);
                round.endings.worlds.push((world, weight));
            }
        }
        Ok(round)
    }

    /// Where the starts end up, if `pass` is repeated for as long as it gives worlds that go on.
    fn solve(
        &mut self,
        search: &mut Search,
        starts: Worlds,
        (span, caller): (Span, Caller),
        pass: impl Fn(&mut Self, World) -> Result<Round, Stop>,
    ) -> Result<Endings, Stop> {
        let (mut start, bounds, earlier_load) = (Row::default(), Bounds::new(caller.pinned), search.load);
        let explored_before = search.chain.len();
        for (world, weight) in starts {
            *start.entry(search.state(world)).or_default() += &weight;
        }
        while let Some(world) = search.states.get_index(search.chain.len()).cloned() {
            if self.is_traced() && search.symbolic_states > TRACED_STATES {
                self.tracer.has_cut_a_loop = true;
                break;
            }
            if self.is_traced() && self.tracer.stops_at(search.chain.len()) {
                break;
            }
            if self.has_explored_enough(search.chain.len() - explored_before) {
                // The runs that get to the other states are lost.
                while search.chain.len() < search.states.len() {
                    search.chain.push(Row::default(), &self.context.watch)?;
                }
                search.is_cut = true;
                break;
            }
            self.note_search_size(search.states.len() - explored_before)?;
            let (symbolic_states, counted) = (search.symbolic_states, self.solver.counting_work);
            let round = self.in_loop(|engine| pass(engine, world))?;
            let row = self.row_of_pass(round, search, &bounds)?;
            search.chain.push(row, &self.context.watch).map_err(|error| error.at(span))?;
            search.load += ((self.solver.counting_work - counted) / WORK_PER_STATE) as usize;
            self.context.watch.allow_states(search.load - earlier_load).map_err(|refusal| {
                match search.load > search.states.len() {
                    true => refusal.note("in a loop, a state that is large or hard to count is taken as several"),
                    false => refusal,
                }
            })?;
            // Over a small field, symbolic states may have no end where concrete ones are few.
            self.solver.census.is_obstructed |= *self.solver.field.size() < search.symbolic_states.into();
            self.exert(WORK_PER_STATE * (search.symbolic_states - symbolic_states) as u64)?;
        }
        let totals = match self.is_traced() {
            // Only the ways out matter, and not their weights.
            true => {
                (0..search.sinks.len()).map(|sink| (Target::Sink(sink), Rational::integer(2).reciprocal())).collect()
            }
            false => search.absorb(start, span, &self.context).map_err(|error| error.at(span))?,
        };
        let mut reached: Vec<_> = totals.into_iter().collect();
        reached.sort_by_key(|(target, _)| *target);
        let mut endings = Endings::default();
        for (target, amount) in reached {
            let Target::Sink(sink) = target else { unreachable!("every state has been eliminated") };
            match &search.sinks[sink] {
                Sink::Done(world) => endings.worlds.push((world.clone(), amount)),
                Sink::Exit(exit) => endings.exits.add(exit.clone(), &amount),
            }
        }
        Ok(endings)
    }

    fn row_of_pass(
        &mut self,
        Round { endings, next }: Round,
        search: &mut Search,
        bounds: &Bounds,
    ) -> Result<Row, Stop> {
        let mut row = Row::default();
        self.context.watch.spend(16 * (next.len() + endings.worlds.len()))?;
        for (mut world, weight) in endings.worlds {
            self.solver.normalise(&mut world, bounds, true)?;
            *row.entry(search.sink(Sink::Done(world))).or_default() += &weight;
        }
        for (exit, amount) in endings.exits.0 {
            *row.entry(search.sink(Sink::Exit(exit))).or_default() += &amount;
        }
        for arrival in next {
            let width = search.symbolic_states.max(2);
            self.settle(arrival, bounds, width, &mut |world, weight| {
                *row.entry(search.state(world)).or_default() += &weight
            })?;
        }
        row.shrink_to_fit();
        Ok(row)
    }
}
