//! Works out the nodes that have no table, as the sweep comes to them: symbolic draws, and values that are too many to list.
//!
//! Their live values make up a world of the engine, with a path condition. After each node the world is put in its normal
//! form, so that a fact goes as soon as no live value depends on its draws. Nodes that do the same to the same positions of
//! a world share their steps: `distinct` on 1,000 birthdays takes one for each number of days that are taken.

use std::rc::Rc;

use super::Executor;
use super::network::{Code, NodeId};
use super::sweep::{self, Step};
use super::trace::{Operation, Trace, instantiate};
use crate::base::collections::{HashMap, IndexSet};
use crate::base::diagnostic::Diagnostic;
use crate::engine::ending::{Endings, World};
use crate::engine::tuning::threshold::CACHE_ROOM;
use crate::engine::value::{Kind, Value};

/// All that a step depends on, other than its world.
#[derive(PartialEq, Eq, Hash)]
struct Shape {
    operation: Operation,
    /// What is traced in them is a position in the world. They are absent in a run that does not get here.
    arguments: Option<Value>,
    /// The positions that stay, where the one after the last is the node's own value.
    kept: Rc<[usize]>,
    is_truth: bool,
}

pub struct Worlds<'a, E: Executor> {
    engine: &'a mut E,
    trace: &'a Trace,
    /// The value of each is a list, with an entry for each held node.
    worlds: IndexSet<World<E::Path>>,
    shapes: IndexSet<Shape>,
    steps: HashMap<(usize, Code), Rc<Step>>,
    node: NodeId,
    held_before: Vec<NodeId>,
    held: Vec<NodeId>,
    kept: Rc<[usize]>,
    /// The node's shape, for the codes of its inputs.
    shape_at: HashMap<Option<Vec<Code>>, usize>,
}

impl<'a, E: Executor> Worlds<'a, E> {
    pub fn new(engine: &'a mut E, trace: &'a Trace) -> Self {
        let first = World { value: Value::node(Kind::List, []), state: Value::Unit, path: E::Path::default() };
        let (shapes, steps, held_before, held, kept, shape_at) = Default::default();
        Self {
            engine,
            trace,
            worlds: IndexSet::from_iter([first]),
            shapes,
            steps,
            node: 0,
            held_before,
            held,
            kept,
            shape_at,
        }
    }

    /// How a run ends that has this world and these codes for the outputs.
    pub fn result(&self, world: Code, codes: &[Code]) -> World<E::Path> {
        let World { value: held, path, .. } = &self.worlds[world as usize];
        let position_in = |nodes: &[NodeId], node: NodeId| nodes.iter().position(|own| *own == node);
        let value_of = |node: NodeId| match position_in(&self.held, node) {
            Some(position) => held.items()[position].clone(),
            None => {
                self.trace.value(node, codes[position_in(&self.trace.network.outputs, node).expect("it is an output")])
            }
        };
        let result = self.trace.result.as_ref().and_then(|result| instantiate(result, &value_of));
        let [value, state] = result.expect("a run that yields has passed all that its result needs").into_parts();
        World { value, state, path: path.clone() }
    }

    fn shape(&mut self, codes: Option<&[Code]>) -> usize {
        let (node, (operation, arguments)) = (&self.trace.network.nodes[self.node], &self.trace.opaque[&self.node]);
        *self.shape_at.entry(codes.map(|codes| node.inputs.iter().map(|input| codes[*input]).collect())).or_insert_with(
            || {
                let value_of =
                    |input: NodeId, codes: &[Code]| match self.held_before.iter().position(|held| *held == input) {
                        Some(position) => Value::node(Kind::Traced(position), []),
                        None => self.trace.value(input, codes[input]),
                    };
                let arguments = codes.and_then(|codes| instantiate(arguments, &|input| value_of(input, codes)));
                self.shapes
                    .insert_full(Shape {
                        operation: *operation,
                        arguments,
                        kept: self.kept.clone(),
                        is_truth: node.size > 1,
                    })
                    .0
            },
        )
    }

    fn take_step(&mut self, shape: usize, world: Code) -> Result<Step, Diagnostic> {
        let Shape { operation, arguments, kept, is_truth } = &self.shapes[shape];
        let World { value: held, path, .. } = self.worlds[world as usize].clone();
        let arguments = arguments.as_ref().and_then(|own| instantiate(own, &|position| held.items()[position].clone()));
        let Endings { worlds, exits } = match arguments {
            Some(arguments) => operation.perform(self.engine, arguments.items(), path)?,
            None => Endings::certain(World { value: Value::node(Kind::Absent, []), state: Value::Unit, path }),
        };
        self.engine.context().watch.spend(16 * worlds.len() * (2 + kept.len()))?;
        let mut outcomes = Vec::new();
        for (World { value, path, .. }, chance) in worlds {
            let code = Code::from(*is_truth && value.is_true());
            let held = Value::node(
                Kind::List,
                kept.iter().map(|position| held.items().get(*position).unwrap_or(&value).clone()),
            );
            for (world, share) in self.engine.normal_forms(World { value: held, state: Value::Unit, path })? {
                outcomes.push((self.worlds.insert_full(world).0 as Code, code, &chance * &share));
            }
        }
        Ok(Step { outcomes, exits })
    }
}

impl<E: Executor> sweep::Worlds for Worlds<'_, E> {
    fn prepare(&mut self, node: NodeId, held: Vec<NodeId>, worlds: &mut [Code]) {
        if self.steps.len() > CACHE_ROOM / 8 + 4 * worlds.len() {
            let earlier = std::mem::take(&mut self.worlds);
            for world in worlds {
                *world = self.worlds.insert_full(earlier[*world as usize].clone()).0 as Code;
            }
            (self.shapes, self.steps) = Default::default();
        }
        self.held_before = std::mem::replace(&mut self.held, held);
        // The held nodes stay in the order in which they came.
        let mut before = self.held_before.iter().chain([&node]).enumerate();
        self.kept = self.held.iter().filter_map(|held| Some(before.find(|(_, own)| *own == held)?.0)).collect();
        self.node = node;
        self.shape_at.clear();
    }

    fn step(&mut self, world: Code, codes: Option<&[Code]>) -> Result<Rc<Step>, Diagnostic> {
        let shape = self.shape(codes);
        if let Some(known) = self.steps.get(&(shape, world)) {
            return Ok(known.clone());
        }
        let step = Rc::new(self.take_step(shape, world)?);
        self.steps.insert((shape, world), step.clone());
        Ok(step)
    }
}
