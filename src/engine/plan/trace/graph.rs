//! The network while it is built, with the values behind its codes.
//!
//! A table over two nodes has a row for each pair of their values, also for pairs that no run has. If both are functions
//! of few other nodes, a table over those is smaller, and has no such rows. So a new node takes as its inputs the smallest
//! *cut* that is found behind the nodes that it reads.

use std::rc::Rc;

use super::tables::{Shape, Tables};
use super::{Halt, Operation, Traced};
use crate::base::collections::{HashMap, IndexSet};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::engine::plan::network::{Code, Inputs, Network, Node, NodeId, Rule};
use crate::engine::tuning::threshold::{SMALL_TABLE, TRACED_NODES};
use crate::engine::value::{Kind, Value};

#[derive(Default)]
pub struct Graph {
    pub network: Network,
    /// For each node, its value under each code. It is empty where only a world can tell the value.
    pub domains: Vec<Rc<[Value]>>,
    pub opaque: HashMap<NodeId, (Operation, Value)>,
    /// For each node, the numbers that its domain and its shape have among the shared tables, once it has any.
    pub numbers: Vec<(Option<usize>, Option<usize>)>,
    /// The code of each node in the row that is being filled in.
    codes: Vec<Code>,
}

/// Nodes that settle the values of some later ones.
pub struct Cut {
    pub inputs: Inputs,
    /// The functions on the way from those, latest first.
    inner: Vec<NodeId>,
    pub rows: usize,
}

pub fn traced(node: NodeId) -> Value {
    Value::node(Kind::Traced(node), [])
}

/// The nodes in a value. It must not hold a random function whose answers are nodes themselves.
pub fn leaves(value: &Value) -> Traced<Inputs> {
    let mut leaves = IndexSet::default();
    let has_oracle = value.any_open_part(&mut |part| {
        if let Some(Kind::Traced(node)) = part.kind() {
            leaves.insert(node);
        }
        matches!(part.kind(), Some(Kind::Oracle(_)))
    });
    if has_oracle { Err(Halt::Entangled) } else { Ok(leaves.into_iter().collect()) }
}

/// What a traced value is in one run, unless a part that it needs is absent there.
pub fn instantiate(value: &Value, value_of: &impl Fn(NodeId) -> Value) -> Option<Value> {
    let part = |part: &Value| deep(|| instantiate(part, value_of));
    match (value.kind(), value.items()) {
        (Some(Kind::Absent), _) => None,
        (Some(Kind::Traced(node)), _) => Some(value_of(node)).filter(|own| own.kind() != Some(Kind::Absent)),
        (Some(Kind::Either), [condition, then, otherwise]) => {
            part(if part(condition)?.is_true() { then } else { otherwise })
        }
        (Some(Kind::Guarded), items) => {
            let present = items.chunks(2).filter(|entry| part(&entry[0]).is_some_and(|guard| guard.is_true()));
            Some(Value::node(Kind::List, present.map(|entry| part(&entry[1])).collect::<Option<Vec<_>>>()?))
        }
        (Some(kind), items) if value.is_open() => {
            Some(Value::node(kind, items.iter().map(part).collect::<Option<Vec<_>>>()?))
        }
        _ => Some(value.clone()),
    }
}

fn renumbered(value: &Value, number: &impl Fn(NodeId) -> NodeId) -> Value {
    match value.kind() {
        Some(Kind::Traced(node)) => traced(number(node)),
        Some(kind) if value.is_open() => {
            Value::node(kind, value.items().iter().map(|item| deep(|| renumbered(item, number))))
        }
        _ => value.clone(),
    }
}

impl Graph {
    pub fn add(&mut self, node: Node, domain: Rc<[Value]>) -> Traced<NodeId> {
        if self.domains.len() >= TRACED_NODES {
            return Err(Halt::Unfit);
        }
        self.domains.push(domain);
        self.codes.push(0);
        self.numbers.push((None, None));
        Ok(self.network.add(node))
    }

    /// The value that is this function of a node's code.
    pub fn view(&mut self, node: NodeId, values: impl IntoIterator<Item = Value>, place: Span) -> Traced {
        let mut domain = IndexSet::default();
        let table = values.into_iter().map(|value| domain.insert_full(value).0 as Code).collect();
        if domain.len() == 1 {
            return Ok(domain[0].clone());
        }
        let node = Node { rule: Rule::Function, inputs: [node][..].into(), table, size: domain.len(), place };
        Ok(traced(self.add(node, domain.into_iter().collect())?))
    }

    /// Whether each node in the value has codes.
    pub fn is_finite(&self, value: &Value) -> bool {
        !value
            .any_open_part(&mut |part| matches!(part.kind(), Some(Kind::Traced(node)) if self.domains[node].is_empty()))
    }

    /// The values that a node can have, if the value is one and has codes.
    pub fn domain(&self, value: &Value) -> Option<Rc<[Value]>> {
        let Kind::Traced(node) = value.kind()? else { return None };
        Some(self.domains[node].clone()).filter(|domain| !domain.is_empty())
    }

    pub fn place_of(&self, value: &Value) -> Option<Span> {
        let Kind::Traced(node) = value.kind()? else { return None };
        Some(self.network.nodes[node].place)
    }

    /// The inputs for a node that reads these.
    pub fn cut(&self, leaves: &[NodeId], is_draw: bool) -> Cut {
        let nodes = &self.network.nodes;
        let is_function = |node: &NodeId| matches!(nodes[*node].rule, Rule::Function);
        let mut cut = Cut { inputs: leaves.into(), inner: Vec::new(), rows: self.network.rows(leaves) };
        cut.inputs.sort_unstable();
        // Going back from the latest node is the quickest way to where two of them meet.
        let (mut inputs, mut inner) = (cut.inputs.clone(), Vec::new());
        for _ in 0..if leaves.len() > 1 { 4 * leaves.len() + 8 } else { 0 } {
            let Some(latest) = inputs.iter().copied().rfind(is_function) else { break };
            inputs = self.behind(&inputs, latest);
            inner.push(latest);
            if self.network.rows(&inputs) < cut.rows {
                cut = Cut { rows: self.network.rows(&inputs), inputs: inputs.clone(), inner: inner.clone() };
            }
        }
        // A function of one node would be live beside it, and so would one that only gathers the parents of a draw.
        let mut bound = NodeId::MAX;
        while let Some(latest) = cut.inputs.iter().copied().rfind(|node| *node < bound && is_function(node)) {
            let inputs = self.behind(&cut.inputs, latest);
            let rows = self.network.rows(&inputs);
            let is_gathering = is_draw && rows <= cut.rows.saturating_add(cut.rows / 2);
            if rows <= SMALL_TABLE && (nodes[latest].inputs.len() == 1 || is_gathering) {
                cut.inner.push(latest);
                (cut.inputs, cut.rows) = (inputs, rows);
            }
            bound = latest;
        }
        cut
    }

    /// The sorted nodes, with the inputs of one in its place.
    fn behind(&self, nodes: &[NodeId], node: NodeId) -> Inputs {
        let others = nodes.iter().filter(|other| **other != node);
        let mut behind: Inputs = others.chain(&self.network.nodes[node].inputs).copied().collect();
        behind.sort_unstable();
        behind.dedup();
        behind
    }

    /// What the table of an operation over a cut depends on, unless a function on the way has no shape of its own.
    pub fn shape(&mut self, operation: Operation, arguments: &Value, cut: &Cut, tables: &mut Tables) -> Option<Shape> {
        let nodes: Inputs = cut.inputs.iter().chain(cut.inner.iter().rev()).copied().collect();
        let position = |node: NodeId| nodes.iter().position(|own| *own == node).expect("the cut settles it");
        let mut inputs = Vec::new();
        for &input in &cut.inputs {
            inputs.push(*self.numbers[input].0.get_or_insert_with(|| tables.number_of(self.domains[input].clone())));
        }
        // No domain has this number.
        inputs.push(usize::MAX);
        for &function in cut.inner.iter().rev() {
            inputs.push(self.numbers[function].1?);
            inputs.extend(self.network.nodes[function].inputs.iter().map(|input| position(*input)));
        }
        Some(Shape { operation, arguments: renumbered(arguments, &position), inputs })
    }

    /// Goes to one row of a table over the cut.
    pub fn select_row(&mut self, cut: &Cut, row: usize) {
        self.network.select_row(&cut.inputs, row, &mut self.codes);
        for &node in cut.inner.iter().rev() {
            self.codes[node] = self.network.entry(&self.network.nodes[node], &self.codes);
        }
    }

    /// The code of a node in that row.
    pub fn code(&self, node: NodeId) -> usize {
        self.codes[node] as usize
    }

    /// What a value is in that row.
    #[inline]
    pub fn in_row(&self, value: &Value) -> Value {
        if let Some(Kind::Traced(node)) = value.kind() {
            return self.domains[node][self.code(node)].clone();
        }
        instantiate(value, &|node| self.domains[node][self.code(node)].clone())
            .expect("a node with codes is never absent")
    }
}
