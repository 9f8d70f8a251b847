//! A network: a program as a directed acyclic graph of nodes, each with finitely many values.
//!
//! The values of a node are numbered from 0, and here they are only those *codes*. A node has a table with one entry for
//! each combination of its inputs' codes. All that a run does other than to compute is in its *effects*, which are listed
//! in the order of the text: of two that would end a run, the earlier does.

use num_bigint::BigInt;
use num_traits::{One, Zero};
use smallvec::SmallVec;

use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::engine::ending::Exit;
use crate::number::{Rational, extend_multiple, gcd};

/// A position in [`Network::nodes`].
pub type NodeId = usize;
/// A value of a node, or an entry of its table.
pub type Code = u32;
pub type Inputs = SmallVec<[NodeId; 3]>;

/// The first of [`Network::actions`].
pub const CONTINUE: Code = 0;

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    Continue,
    /// The run is no run of the program: a guess of one of its values was wrong.
    Vanish,
    Exit(Exit),
    Mistake(Diagnostic),
    Tick(Rational),
}

/// Distributions over codes, with whole weights over one denominator.
#[derive(Clone, Debug, PartialEq)]
pub struct Distributions {
    /// Each is sorted by code.
    pub rows: Vec<Vec<(Code, BigInt)>>,
    pub denominator: BigInt,
}

impl Distributions {
    pub fn new(rows: &[Vec<(Code, Rational)>]) -> Self {
        let mut denominator = BigInt::one();
        for (_, chance) in rows.iter().flatten() {
            extend_multiple(&mut denominator, &chance.denominator());
        }
        let weighted =
            |(code, chance): &(Code, Rational)| (*code, chance.numerator() * (&denominator / chance.denominator()));
        let rows = rows.iter().map(|row| combined(row.iter().map(weighted).collect())).collect();
        Self { rows, denominator }
    }

    /// One distribution, in lowest terms, from the weight of each code.
    pub fn single(weights: Vec<BigInt>, denominator: BigInt) -> Self {
        let common = weights.iter().fold(denominator.clone(), |common, weight| gcd(&common, weight));
        let possible = (0..).zip(weights).filter(|(_, weight)| !weight.is_zero());
        let row = possible.map(|(code, weight)| (code, weight / &common)).collect();
        Self { rows: vec![row], denominator: denominator / common }
    }
}

/// Sorts a row, and adds up the weights of equal codes.
pub fn combined(mut row: Vec<(Code, BigInt)>) -> Vec<(Code, BigInt)> {
    row.sort_by_key(|(code, _)| *code);
    row.dedup_by(|later, earlier| {
        let is_same = later.0 == earlier.0;
        if is_same {
            earlier.1 += &later.1;
        }
        is_same
    });
    row
}

/// What the entries of a node's table are, or why it has none.
#[derive(Clone, Debug, PartialEq)]
pub enum Rule {
    /// Each is the node's code.
    Function,
    /// Each is the row that the node's code is drawn from.
    Draw(Distributions),
    /// Each is a position in [`Network::actions`].
    Effect,
    /// The engine works it out. Its code tells a `Bool`, and is 0 for any other value, which a world holds.
    Opaque,
    /// Its inputs, all of one size, in the order of their codes. It is only read by [`Rule::SortedEntry`].
    Sort,
    SortedEntry(usize),
}

#[derive(Clone, Debug)]
pub struct Node {
    pub rule: Rule,
    /// No two are the same.
    pub inputs: Inputs,
    /// The last input's code changes fastest.
    pub table: Vec<Code>,
    /// How many codes it has.
    pub size: usize,
    pub place: Span,
}

impl Node {
    pub fn has_table(&self) -> bool {
        matches!(self.rule, Rule::Function | Rule::Draw(_) | Rule::Effect)
    }

    /// The distribution of a draw that has no inputs.
    pub fn root_distribution(&self) -> Option<(&[(Code, BigInt)], &BigInt)> {
        match &self.rule {
            Rule::Draw(draw) if self.inputs.is_empty() => Some((&draw.rows[self.table[0] as usize], &draw.denominator)),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Network {
    pub nodes: Vec<Node>,
    /// The nodes that may end a run or add to its cost, in order of priority. Some may be opaque.
    pub effects: Vec<NodeId>,
    /// The nodes that the result is made of.
    pub outputs: Vec<NodeId>,
    pub actions: Vec<Action>,
}

impl Default for Network {
    fn default() -> Self {
        Self { nodes: Vec::new(), effects: Vec::new(), outputs: Vec::new(), actions: vec![Action::Continue] }
    }
}

impl Network {
    pub fn add(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    pub fn add_action(&mut self, action: Action) -> Code {
        self.actions.push(action);
        self.actions.len() as Code - 1
    }

    /// The entry of a node's table, where `codes` has the code of each node.
    #[inline]
    pub fn entry(&self, node: &Node, codes: &[Code]) -> Code {
        node.table[node.inputs.iter().fold(0, |row, input| row * self.nodes[*input].size + codes[*input] as usize)]
    }

    /// How many entries a table over these inputs has.
    pub fn rows(&self, inputs: &[NodeId]) -> usize {
        inputs.iter().fold(1, |rows, input| rows.saturating_mul(self.nodes[*input].size))
    }

    /// Sets the inputs' codes to those of one row of a table over them.
    #[inline]
    pub fn select_row(&self, inputs: &[NodeId], mut row: usize, codes: &mut [Code]) {
        for input in inputs.iter().rev() {
            let size = self.nodes[*input].size;
            codes[*input] = (row % size) as Code;
            row /= size;
        }
    }

    /// The nodes that an effect or an output depends on, each after its inputs and otherwise in the order of the text.
    pub fn needed(&self) -> Vec<NodeId> {
        let mut is_needed = vec![false; self.nodes.len()];
        let mut pending = [&self.effects[..], &self.outputs].concat();
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut is_needed[node], true) {
                pending.extend(&self.nodes[node].inputs);
            }
        }
        let (mut order, mut is_listed) = (Vec::new(), vec![false; self.nodes.len()]);
        for start in (0..self.nodes.len()).filter(|node| is_needed[*node]) {
            let mut pending = vec![(start, 0)];
            while let Some((node, visited)) = pending.pop() {
                match self.nodes[node].inputs.get(visited) {
                    _ if is_listed[node] => {}
                    Some(input) => pending.extend([(node, visited + 1), (*input, 0)]),
                    None => {
                        is_listed[node] = true;
                        order.push(node);
                    }
                }
            }
        }
        order
    }

    /// For each node, those of `needed` that read it.
    pub fn readers(&self, needed: &[NodeId]) -> Vec<Inputs> {
        let mut readers = vec![Inputs::new(); self.nodes.len()];
        for &reader in needed {
            for &input in &self.nodes[reader].inputs {
                readers[input].push(reader);
            }
        }
        readers
    }

    /// Whether an effect has to wait for all earlier ones, since what it does cannot be taken back.
    pub fn is_barrier(&self, effect: NodeId) -> bool {
        let node = &self.nodes[effect];
        node.rule == Rule::Opaque
            || node.table.iter().any(|action| matches!(self.actions[*action as usize], Action::Tick(_)))
    }
}

/// Small networks, and their meaning by plain enumeration, for the tests of each stage.
#[cfg(test)]
pub mod testing {
    use std::collections::BTreeMap;
    use std::rc::Rc;

    use super::*;
    use crate::base::watch::Watch;

    pub fn watch() -> Watch {
        Watch::new(Default::default(), Default::default(), Default::default())
    }

    impl Network {
        pub fn die(&mut self, sides: usize) -> NodeId {
            let rule = Rule::Draw(Distributions::single(vec![BigInt::one(); sides], sides.into()));
            self.add(Node { rule, inputs: Inputs::new(), table: vec![0], size: sides, place: Span::default() })
        }

        pub fn function(&mut self, inputs: &[NodeId], entry: impl Fn(&[Code]) -> Code) -> NodeId {
            let mut codes = vec![0; self.nodes.len()];
            let table: Vec<Code> = (0..self.rows(inputs))
                .map(|row| {
                    self.select_row(inputs, row, &mut codes);
                    entry(&inputs.iter().map(|input| codes[*input]).collect::<Vec<_>>())
                })
                .collect();
            let size = *table.iter().max().unwrap() as usize + 1;
            self.add(Node { rule: Rule::Function, inputs: inputs.into(), table, size, place: Span::default() })
        }

        /// Up to 7 draws, with functions, sorts, assertions, observations and ticks among them.
        pub fn random(seed: u64) -> Self {
            let (mut network, mut values, mut random) = (Self::default(), Vec::new(), fastrand::Rng::with_seed(seed));
            let failure = |label: &str| Action::Exit(Exit::Failed(Span::default(), Rc::new(label.to_owned())));
            let discard = Action::Exit(Exit::Discarded(Span::default()));
            network.actions.extend([failure("first"), failure("second"), discard, Action::Tick(Rational::ONE)]);
            let mut draws = 0;
            for _ in 0..random.usize(4..16) {
                let count = random.usize(1..=3);
                let inputs = Inputs::from(random.choose_multiple(values.iter().copied(), count));
                let (size, rows) = (random.usize(2..=3), network.rows(&inputs));
                let table = (0..rows).map(|_| random.u32(..size as Code)).collect();
                let mut node = Node { rule: Rule::Function, inputs, table, size, place: Span::default() };
                match random.usize(..7) {
                    0 if draws < 5 => {
                        let mut inputs: Inputs = (0..3).map(|_| network.die(3)).collect();
                        values.extend(inputs.iter().take(random.usize(..2)));
                        if random.usize(..4) == 0 {
                            inputs[1] = network.function(&[inputs[1]], |codes| codes[0].max(1));
                        }
                        let sort = network.add(Node { rule: Rule::Sort, inputs, table: Vec::new(), size: 1, ..node });
                        for position in random.choose_multiple(0..3, 2) {
                            let (rule, inputs) = (Rule::SortedEntry(position), [sort][..].into());
                            values.push(network.add(Node { rule, inputs, table: Vec::new(), size: 3, ..node }));
                        }
                        draws += 3;
                        continue;
                    }
                    0..=2 if draws < 7 => {
                        let mut chances = || {
                            let first = Rational::new(random.u32(1..5).into(), 5.into());
                            vec![(random.u32(..size as Code), &Rational::ONE - &first), (1, first)]
                        };
                        node.rule = Rule::Draw(Distributions::new(&[chances(), chances(), chances()]));
                        draws += 1;
                    }
                    3 => {
                        let action = random.u32(1..5);
                        node.table =
                            node.table.iter().map(|entry| if *entry == 0 { action } else { CONTINUE }).collect();
                        let effect = network.add(Node { rule: Rule::Effect, size: 1, ..node });
                        network.effects.push(effect);
                        continue;
                    }
                    _ => {}
                }
                values.push(network.add(node));
            }
            network.outputs = values.into_iter().rev().take(random.usize(..3)).collect();
            network
        }

        /// The probability of each way to end, and the expected cost.
        pub fn meaning(&self) -> BTreeMap<Result<Vec<Code>, Exit>, Rational> {
            let mut runs = vec![(vec![0; self.nodes.len()], Rational::ONE)];
            for id in self.needed() {
                let node = &self.nodes[id];
                let outcomes = |codes: &[Code]| match &node.rule {
                    Rule::Draw(draw) => {
                        let row = draw.rows[self.entry(node, codes) as usize].iter();
                        row.map(|(code, weight)| (*code, Rational::new(weight.clone(), draw.denominator.clone())))
                            .collect()
                    }
                    Rule::SortedEntry(position) => {
                        let mut entries: Vec<_> =
                            self.nodes[node.inputs[0]].inputs.iter().map(|entry| codes[*entry]).collect();
                        entries.sort_unstable();
                        vec![(entries[*position], Rational::ONE)]
                    }
                    Rule::Sort => vec![(0, Rational::ONE)],
                    _ => vec![(self.entry(node, codes), Rational::ONE)],
                };
                for (mut codes, weight) in std::mem::take(&mut runs) {
                    for (code, share) in outcomes(&codes) {
                        codes[id] = code;
                        runs.push((codes.clone(), &weight * &share));
                    }
                }
            }
            let mut meaning = BTreeMap::<_, Rational>::new();
            'runs: for (codes, weight) in runs {
                let mut ending = Ok(self.outputs.iter().map(|output| codes[*output]).collect());
                for effect in &self.effects {
                    match &self.actions[codes[*effect] as usize] {
                        Action::Vanish => continue 'runs,
                        Action::Tick(cost) if ending.is_ok() => {
                            *meaning.entry(Err(Exit::Cost)).or_default() += &(&weight * cost)
                        }
                        Action::Exit(exit) if ending.is_ok() => ending = Err(exit.clone()),
                        _ => {}
                    }
                }
                *meaning.entry(ending).or_default() += &weight;
            }
            meaning
        }
    }
}
