//! Runs a program once with its draws unknown, and so builds its network. Rosette and Roulette evaluate in this way.
//!
//! A *traced* value stands for a node. It lies inside ordinary tuples, lists and closures, so that calls, folds and
//! comprehensions simply unroll, and `xs[3]` is one of the nodes in `xs`. Where a condition is traced, both branches are
//! followed, each under its *guard*, and their results are [merged](merge). An [operation](compute) on traced values makes a node.
//!
//! Nodes have a value in every run, also in those that would not get to them. What could be noticed, such as a mistake, a
//! failed assertion or a tick, is an effect of its own, which acts only where the guards hold. After an effect has ended a run,
//! or where a guard is false, a node has some value of the right type, on which no result depends.
//!
//! | Part | What it traces |
//! |---|---|
//! | [`expression`] | pure code |
//! | [`program`] | binds, folds and draws |
//! | [`lists`] | the primitives that can look at one entry at a time |
//! | [`oracle`] | random functions |

mod compute;
mod expression;
mod graph;
mod lists;
mod merge;
mod oracle;
mod program;
mod tables;

use std::rc::Rc;

pub use compute::Operation;
use graph::Graph;
pub use graph::instantiate;
pub use tables::Tables;

use super::network::{Code, Network, NodeId};
use super::{Executor, Region};
use crate::base::collections::HashMap;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::engine::code::Demand;
use crate::engine::context::Context;
use crate::engine::query::post_arguments;
use crate::engine::tuning::threshold::TRACED_DEPTH;
use crate::engine::value::{Kind, Value};

pub struct Trace {
    pub network: Network,
    /// For each node, its value under each code.
    domains: Vec<Rc<[Value]>>,
    /// For each opaque node, what it does, and the list of its arguments.
    pub opaque: HashMap<NodeId, (Operation, Value)>,
    /// The pair of the value and the state, unless no run yields.
    pub result: Option<Value>,
}

impl Trace {
    pub fn value(&self, node: NodeId, code: Code) -> Value {
        self.domains[node][code as usize].clone()
    }
}

/// Why a part of the program has no traced value.
enum Halt {
    /// Every run that gets here has ended.
    Ended,
    /// The shape of a value is needed, and only the engine will know it. The call or the bind around is left to that.
    Shapeless,
    /// The answers of a random function are not draws of their own.
    Entangled,
    /// There is no network.
    Unfit,
    Limit(Diagnostic),
}

impl From<Diagnostic> for Halt {
    fn from(limit: Diagnostic) -> Self {
        Self::Limit(limit)
    }
}

type Traced<T = Value> = Result<T, Halt>;

struct Tracer<'a, E> {
    engine: &'a mut E,
    context: Rc<Context>,
    graph: Graph,
    tables: Tables,
    /// The conditions under which the present code runs, each with the value that it has there.
    guards: Vec<(Value, bool)>,
    /// The calls and binds under way. A bind whose first part is done has no place.
    callers: Vec<Span>,
    /// For each function and bind under way, how many guards there were when it was last entered.
    entered: HashMap<Span, usize>,
    /// How often what has been traced has depended on the guards.
    guarded: usize,
    /// The calls that did not, under their callee and arguments.
    calls: HashMap<(Demand, Value), Value>,
    recipes: HashMap<(Operation, Value), compute::Recipe>,
    oracles: Vec<oracle::Answers>,
    /// Whether each answer of a random function is a draw. If not, the function is an opaque node.
    splits_oracles: bool,
    allows_opaque: bool,
    wants_cost: bool,
    /// Whether the innermost loop of pure code is a comprehension.
    is_gathering: bool,
}

/// `None` if the region has no network.
pub fn trace(engine: &mut impl Executor, region: &Region, allows_opaque: bool) -> Result<Option<Trace>, Diagnostic> {
    let mut tracer = Tracer::new(engine, true, allows_opaque);
    let mut result = tracer.region(region);
    if let Err(Halt::Entangled) = result
        && allows_opaque
    {
        tracer = Tracer::new(tracer.engine, false, allows_opaque);
        result = tracer.region(region);
    }
    *tracer.engine.tables() = tracer.tables;
    let result = match result {
        Ok(result) => Some(result),
        Err(Halt::Ended) => None,
        Err(Halt::Shapeless | Halt::Entangled | Halt::Unfit) => return Ok(None),
        Err(Halt::Limit(limit)) => return Err(limit),
    };
    let Graph { network, domains, opaque, .. } = tracer.graph;
    Ok(Some(Trace { network, domains, opaque, result }))
}

impl<'a, E: Executor> Tracer<'a, E> {
    fn new(engine: &'a mut E, splits_oracles: bool, allows_opaque: bool) -> Self {
        let (context, (graph, guards, callers, entered, calls, recipes, oracles)) =
            (engine.context().clone(), Default::default());
        Self {
            tables: engine.tables().take(),
            engine,
            context,
            graph,
            guards,
            callers,
            entered,
            guarded: 0,
            calls,
            recipes,
            oracles,
            splits_oracles,
            allows_opaque,
            wants_cost: true,
            is_gathering: false,
        }
    }

    fn region(&mut self, region: &Region) -> Traced {
        self.wants_cost = region.wants_cost;
        let [mut value, mut state] = self.run_inside(&region.program, &region.state, region.demand)?.into_parts();
        self.engine.codes().demands.project(&mut value, region.demand);
        if let Some((query, post)) = &region.post {
            let arguments = post_arguments(*query, value, state.take()).expect("the query has a post-expectation");
            value = self.call(post, arguments, Demand::ALL, Span::default())?;
        }
        let result = Value::pair(value, if region.wants_state { state } else { Value::Unit });
        self.graph.network.outputs = graph::leaves(&result)?.to_vec();
        Ok(result)
    }

    /// The value of `arm` of the condition's truth.
    fn branch(&mut self, condition: &Value, mut arm: impl FnMut(&mut Self, bool) -> Traced) -> Traced {
        let condition = self.truth(condition)?;
        if !condition.is_open() {
            return arm(self, condition.is_true());
        }
        let mut results = Vec::new();
        for truth in [true, false] {
            self.guards.push((condition.clone(), truth));
            let result = arm(self, truth);
            self.guards.pop();
            match result {
                Err(Halt::Ended) => {}
                result => results.push(result?),
            }
        }
        match results.as_slice() {
            [then, otherwise] => self.merge(&condition, then, otherwise),
            _ => results.pop().ok_or(Halt::Ended),
        }
    }

    /// Whether a run gets to the present code, if it has not ended before.
    fn guard(&mut self) -> Traced {
        self.guarded += 1;
        let mut guard = Value::Bool(true);
        for (condition, truth) in self.guards.clone() {
            guard = self.and(&guard, &condition, truth)?;
        }
        Ok(guard)
    }

    /// Traces the inside of a function or a bind. It is left to the engine, as `operation` on `operands`, if its shape cannot
    /// be traced, or if it recurses as long as some draw says, and there are few enough operands to try them all.
    fn enter(
        &mut self,
        (site, caller): (Span, Span),
        (operation, operands): (Operation, &Value),
        inside: impl FnOnce(&mut Self) -> Traced,
    ) -> Traced {
        let is_open_ended = self.entered.get(&site).is_some_and(|guards| self.guards.len() > *guards);
        if is_open_ended && self.has_table(operation, operands) {
            return self.compute(operation, operands.items(), caller);
        }
        if self.callers.len() > TRACED_DEPTH {
            return Err(Halt::Unfit);
        }
        let (effects, outer) = (self.graph.network.effects.len(), self.entered.insert(site, self.guards.len()));
        self.callers.push(caller);
        let result = crate::base::stack::deep(|| inside(self));
        self.callers.pop();
        match outer {
            Some(guards) => self.entered.insert(site, guards),
            None => self.entered.remove(&site),
        };
        let Err(Halt::Shapeless) = result else { return result };
        self.graph.network.effects.truncate(effects);
        self.compute(operation, operands.items(), caller)
    }
}

fn list_of(entries: impl IntoIterator<Item = Value>) -> Value {
    Value::node(Kind::List, entries)
}
