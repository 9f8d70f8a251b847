//! Plans a bounded program before it is run, so that each draw is made when it is needed and dropped once it is read.
//!
//! Run in the order of its text, `xs <- repeat(100, die); return any(0..99, |i| xs[i] == xs[i + 1])` holds 6¹⁰⁰ lists. But
//! each die is read by two tests only. Made just before the first and dropped after the second, it leaves 12 states.
//!
//! | Stage | Its job |
//! |---|---|
//! | [`trace`] | runs the program once with its draws unknown, which gives a [`network`] of small tables |
//! | [`simplify`] | rewrites the network into a smaller one that means the same |
//! | [`order`] | chooses the order of the nodes, so that few values are live at once |
//! | [`sweep`] | takes a distribution over the live values through the nodes |
//! | [`opaque`] | has the engine work out the nodes that have no table, on the way |
//!
//! Every order in which a node follows its inputs gives the same result. So [`order`], where the heuristics are, can cost
//! time and nothing else.

mod network;
mod opaque;
mod order;
mod simplify;
mod sweep;
mod trace;

use std::hash::Hash;
use std::rc::Rc;

pub use order::Width;
pub use trace::Tables;

use super::code::{Codes, Demand};
use super::context::Context;
use super::ending::{Endings, World};
use super::value::Value;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::ir::{GlobalId, Primitive, Query};
use crate::number::Rational;

type Shares<Path> = Vec<(World<Path>, Rational)>;
/// How a region's runs end, and how many states that took.
type Finished<Path> = (Endings<Path>, Width);

/// Work that a plan leaves to the engine. Its arguments are in brackets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Task {
    Primitive(Primitive, Span),
    /// `[callee, argument, …]`, of whose result so much is read.
    Call(Demand),
    /// `[program, state]`, of whose value so much is read.
    Run(Demand),
}

/// What a plan needs of the engine that makes it.
pub trait Executor {
    /// What a run knows about its symbolic draws.
    type Path: Clone + Default + Eq + Hash;

    fn context(&self) -> &Rc<Context>;

    fn codes(&mut self) -> &mut Codes;

    /// Those of earlier plans.
    fn tables(&mut self) -> &mut Tables;

    fn global(&mut self, id: GlobalId) -> Result<Value, Diagnostic>;

    /// Every way in which the task can end. Only a program gives its worlds a state.
    fn perform(&mut self, task: Task, arguments: &[Value], path: Self::Path)
    -> Result<Endings<Self::Path>, Diagnostic>;

    /// Worlds that stand for this one, each with its share, and written so that those with the same future are equal.
    fn normal_forms(&mut self, world: World<Self::Path>) -> Result<Shares<Self::Path>, Diagnostic>;
}

/// A program to plan. None of these values holds a draw.
#[derive(Clone)]
pub struct Region {
    pub program: Value,
    pub state: Value,
    /// What is read of the value that it yields.
    pub demand: Demand,
    pub wants_state: bool,
    /// Without it there are no ticks, which would have to wait for all earlier checks.
    pub wants_cost: bool,
    /// A query and its post-expectation, whose value then takes the place of the program's.
    pub post: Option<(Query, Value)>,
}

/// A region that has been traced, simplified and put in order.
pub struct Plan {
    trace: trace::Trace,
    order: order::Order,
}

impl Plan {
    /// `None` if the region has no bound, or its shape depends on its draws in a way that a network cannot hold.
    pub fn new(engine: &mut impl Executor, region: &Region, allows_opaque: bool) -> Result<Option<Self>, Diagnostic> {
        let Some(mut trace) = trace::trace(engine, region, allows_opaque)? else { return Ok(None) };
        let watch = &engine.context().watch;
        simplify::simplify(&mut trace.network, watch)?;
        let order = order::choose(&mut trace.network, watch)?;
        Ok(Some(Self { trace, order }))
    }

    /// How many states the order is expected to need, at most. There is no telling if whole calls or programs are opaque.
    pub fn estimate(&self) -> Option<Width> {
        let is_unseen = |node| {
            matches!(self.trace.opaque.get(node), Some((trace::Operation::Task(Task::Call(_) | Task::Run(_)), _)))
        };
        (!self.order.nodes.iter().any(is_unseen)).then_some(self.order.width)
    }

    /// `None` if it takes more states than there is `room` for.
    pub fn run<E: Executor>(&self, engine: &mut E, room: usize) -> Result<Option<Finished<E::Path>>, Diagnostic> {
        let context = engine.context().clone();
        let mut worlds = opaque::Worlds::new(engine, &self.trace);
        let Some(swept) = sweep::sweep(&self.trace.network, &self.order.nodes, &mut worlds, (room, &context.watch))?
        else {
            return Ok(None);
        };
        let mut endings = Endings { worlds: Vec::with_capacity(swept.results.len()), exits: swept.exits };
        for sweep::Outcome { codes, world, weight } in swept.results {
            endings.worlds.push((worlds.result(world, &codes), weight));
        }
        Ok(Some((endings, swept.width)))
    }
}
