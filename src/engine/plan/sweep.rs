//! Takes a distribution over states through the nodes of a network, in a given order.
//!
//! A state is the codes of the *live* nodes: those that have been worked out, and that a later one reads. A *stage* is one
//! node that may branch, with all that follow before the next such. After each stage, equal states are one. Their weights
//! are whole numbers over a shared denominator, so that a stage takes no greatest common divisors.
//!
//! An effect may come before one that is earlier in the text. So a run that it ends is only *doomed*: it goes on, with what
//! the earlier effects read and nothing else, until those have had their say. Neighbouring effects that end runs in the same
//! way have the same *rank*, and need not wait for each other.

use hashbrown::HashTable;
use num_bigint::BigInt;
use num_traits::{One, Zero};
use smallvec::SmallVec;

use super::network::{Action, CONTINUE, Code, Network, NodeId, Rule};
use super::order::Width;
use crate::base::collections::{HashSet, IndexMap, IndexSet, hash_of};
use crate::base::diagnostic::Diagnostic;
use crate::base::watch::Watch;
use crate::engine::ending::{Exit, Exits};
use crate::number::{Rational, extend_multiple, gcd};

/// A state starts with these: its world, and the rank and the action of the effect that has doomed it.
const WORLD: usize = 0;
const RANK: usize = 1;
const ACTION: usize = 2;
const HEADER: usize = 3;
/// The rank of the outputs, and of a state that is not doomed.
const LAST_RANK: Code = Code::MAX;

/// What an opaque node does from one world.
pub struct Step {
    /// Each world that it leads to, with the node's code there and its probability.
    pub outcomes: Vec<(Code, Code, Rational)>,
    pub exits: Exits,
}

/// Keeps the values that have no codes. Each state has the number of a *world*, which is 0 at first.
pub trait Worlds {
    /// Gets ready for a node, after which the worlds hold the values of the nodes `held`. It may number them anew.
    fn prepare(&mut self, node: NodeId, held: Vec<NodeId>, worlds: &mut [Code]);

    /// What that node does where its inputs have these `codes`. Without them it is not worked out, and its code is 0.
    fn step(&mut self, world: Code, codes: Option<&[Code]>) -> Result<std::rc::Rc<Step>, Diagnostic>;
}

pub struct Outcome {
    /// For each output.
    pub codes: Vec<Code>,
    pub world: Code,
    pub weight: Rational,
}

pub struct Swept {
    pub results: Vec<Outcome>,
    pub exits: Exits,
    pub width: Width,
}

/// States of one length, each with its weight.
struct States {
    length: usize,
    codes: Vec<Code>,
    weights: Vec<BigInt>,
    index: HashTable<u32>,
}

impl States {
    fn new(length: usize, expected: usize) -> Self {
        Self { length, codes: Vec::new(), weights: Vec::new(), index: HashTable::with_capacity(expected) }
    }

    fn iter(&self) -> impl Iterator<Item = (&[Code], &BigInt)> {
        self.codes.chunks(self.length).zip(&self.weights)
    }

    #[inline]
    fn weight_of(&mut self, state: &[Code]) -> &mut BigInt {
        let Self { length, codes, weights, index } = self;
        let at = |position: &u32| &codes[*position as usize * *length..][..*length];
        let entry = index.entry(hash_of(state), |known| at(known) == state, |known| hash_of(at(known)));
        let position = *entry.or_insert(weights.len() as u32).get() as usize;
        if position == weights.len() {
            codes.extend_from_slice(state);
            weights.push(BigInt::zero());
        }
        &mut weights[position]
    }
}

/// The end of a stage: what follows its first node, and where the states arrive.
struct Arrivals<'a> {
    network: &'a Network,
    ranks: &'a Ranks,
    nodes: &'a [NodeId],
    live: &'a [NodeId],
    /// The lowest rank of the effects of later stages.
    pending_rank: Code,
    states: States,
    /// The weight on which each action has been taken.
    acted: IndexMap<Code, BigInt>,
    state: Vec<Code>,
}

impl Arrivals<'_> {
    /// Whether the truth of the stage's first node makes a difference to a run that is doomed at this rank.
    fn depends_on(&self, first: NodeId, rank: Code, codes: &mut [Code]) -> bool {
        let effects = self.nodes.iter().filter(|id| matches!(self.network.nodes[**id].rule, Rule::Effect));
        let visible = effects.chain(self.live).filter(|id| rank == LAST_RANK || self.ranks.of_node[**id] < rank);
        let [if_false, if_true] = [0, 1].map(|truth| {
            codes[first] = truth;
            for &id in self.nodes {
                codes[id] = self.network.entry(&self.network.nodes[id], codes);
            }
            visible.clone().map(|id| codes[*id]).collect::<SmallVec<[Code; 8]>>()
        });
        if_false != if_true
    }

    /// Takes one run through the rest of the stage, and adds `weight * share` where it arrives.
    #[inline]
    fn arrive(&mut self, header: [Code; HEADER], codes: &mut [Code], weight: &BigInt, share: &BigInt) {
        let add_to = |total: &mut BigInt| if share.is_one() { *total += weight } else { *total += weight * share };
        let [world, mut rank, mut action] = header;
        for &id in self.nodes {
            let node = &self.network.nodes[id];
            let entry = self.network.entry(node, codes);
            codes[id] = entry;
            if matches!(node.rule, Rule::Effect) && entry != CONTINUE && self.ranks.of_node[id] < rank {
                match self.network.actions[entry as usize] {
                    Action::Tick(_) => add_to(self.acted.entry(entry).or_default()),
                    _ => (rank, action) = (self.ranks.of_node[id], entry),
                }
            }
        }
        if action != CONTINUE && rank <= self.pending_rank {
            return add_to(self.acted.entry(action).or_default());
        }
        self.state.clear();
        self.state.extend([world, rank, action]);
        let is_read = |id: NodeId| action == CONTINUE || self.ranks.of_node[id] < rank;
        self.state.extend(self.live.iter().map(|id| if is_read(*id) { codes[*id] } else { 0 }));
        add_to(self.states.weight_of(&self.state));
    }
}

struct Ranks {
    effects: HashSet<NodeId>,
    /// For each node, the lowest rank of an effect that depends on it.
    of_node: Vec<Code>,
}

impl Ranks {
    fn new(network: &Network, order: &[NodeId]) -> Self {
        let mut of_node = vec![LAST_RANK; network.nodes.len()];
        let (mut rank, mut previous) = (0, None);
        for &effect in &network.effects {
            let mut actions = network.nodes[effect].table.iter().filter(|action| **action != CONTINUE);
            let first = actions.next().map(|action| &network.actions[*action as usize]);
            let sole = first.filter(|first| actions.all(|other| are_alike(first, &network.actions[*other as usize])));
            if !previous.zip(sole).is_some_and(|(previous, own)| are_alike(previous, own)) {
                rank += 1;
            }
            (of_node[effect], previous) = (rank, sole);
        }
        for &reader in order.iter().rev() {
            for &input in &network.nodes[reader].inputs {
                of_node[input] = of_node[input].min(of_node[reader]);
            }
        }
        Self { effects: network.effects.iter().copied().collect(), of_node }
    }
}

/// Whether it makes no difference to an answer which of the two ends a run.
fn are_alike(one: &Action, other: &Action) -> bool {
    match (one, other) {
        (Action::Exit(Exit::Discarded(_)), Action::Exit(Exit::Discarded(_))) => true,
        (Action::Mistake(_), Action::Mistake(_)) => true,
        (Action::Tick(_), _) => false,
        _ => one == other,
    }
}

struct Sweep<'a> {
    network: &'a Network,
    watch: &'a Watch,
    room: usize,
    ranks: Ranks,
    states: States,
    live: Vec<NodeId>,
    denominator: BigInt,
    /// The length of the denominator when it was last reduced.
    reduced_bits: u64,
    /// The weight of each way to end, over the same denominator.
    exits: IndexMap<Exit, BigInt>,
    cost: Rational,
    /// Room for the code of each node.
    codes: Vec<Code>,
}

/// The order must have each needed node after its inputs, and each barrier after all earlier effects. `None` if some
/// stage has more states than there is `room` for.
pub fn sweep(
    network: &Network,
    order: &[NodeId],
    worlds: &mut dyn Worlds,
    (room, watch): (usize, &Watch),
) -> Result<Option<Swept>, Diagnostic> {
    let mut states = States::new(HEADER, 1);
    *states.weight_of(&[0, LAST_RANK, CONTINUE]) = BigInt::one();
    let mut sweep = Sweep {
        network,
        watch,
        room,
        ranks: Ranks::new(network, order),
        states,
        live: Vec::new(),
        denominator: BigInt::one(),
        reduced_bits: 0,
        exits: IndexMap::default(),
        cost: Rational::ZERO,
        codes: vec![0; network.nodes.len()],
    };
    // For each node, the position of its last reader. A world holds a value only for the readers that have no table.
    let (mut last_read, mut last_held) = (vec![0; network.nodes.len()], vec![0; network.nodes.len()]);
    for (position, reader) in order.iter().map(|reader| &network.nodes[*reader]).enumerate() {
        for &input in &reader.inputs {
            last_read[input] = position;
            last_held[input] = if reader.has_table() { last_held[input] } else { position };
        }
    }
    for &output in &network.outputs {
        (last_read[output], last_held[output]) = (order.len(), order.len());
    }
    let mut pending_ranks = vec![LAST_RANK; order.len() + 1];
    for (position, &id) in order.iter().enumerate().rev() {
        pending_ranks[position] = pending_ranks[position + 1].min(sweep.ranks.of_node[id]);
    }

    let (mut position, mut held, mut width) = (0, Vec::new(), Width::default());
    let branches = |id: &NodeId| matches!(network.nodes[*id].rule, Rule::Draw(_) | Rule::Opaque);
    for stage in order.chunk_by(|_, next| !branches(next)) {
        let first = &network.nodes[stage[0]];
        position += stage.len();
        if first.rule == Rule::Opaque {
            held.extend((first.size == 1).then_some(stage[0]));
            held.retain(|id| last_held[*id] >= position);
            let mut numbers: Vec<Code> = sweep.states.iter().map(|(state, _)| state[WORLD]).collect();
            worlds.prepare(stage[0], held.clone(), &mut numbers);
            for (state, number) in sweep.states.codes.chunks_mut(sweep.states.length).zip(numbers) {
                state[WORLD] = number;
            }
        }
        let is_live = |id: &NodeId| last_read[*id] >= position && network.nodes[*id].size > 1;
        let live = sweep.live.iter().chain(stage).copied().filter(is_live).collect();
        if !sweep.advance(stage, live, pending_ranks[position], worlds).map_err(|error| error.at(first.place))? {
            return Ok(None);
        }
        if sweep.states.weights.len() as u128 > width.states {
            width = Width { states: sweep.states.weights.len() as u128, place: first.place };
        }
    }
    Ok(Some(sweep.finish(width)))
}

fn load(state: &[Code], live: &[NodeId], codes: &mut [Code]) {
    for (id, code) in live.iter().zip(&state[HEADER..]) {
        codes[*id] = *code;
    }
}

impl Sweep<'_> {
    /// Takes the states through one stage, after which these nodes are live. Tells whether there was room for them.
    fn advance(
        &mut self,
        stage: &[NodeId],
        live: Vec<NodeId>,
        pending_rank: Code,
        worlds: &mut dyn Worlds,
    ) -> Result<bool, Diagnostic> {
        let Self { network, watch, states, codes, .. } = self;
        let (first, node) = (stage[0], &network.nodes[stage[0]]);
        let mut arrivals = Arrivals {
            network,
            ranks: &self.ranks,
            nodes: if matches!(node.rule, Rule::Function | Rule::Effect) { stage } else { &stage[1..] },
            live: &live,
            pending_rank,
            states: States::new(HEADER + live.len(), states.weights.len()),
            acted: IndexMap::default(),
            state: Vec::new(),
        };
        let work = 2 + (stage.len() + live.len()) / 4 + self.denominator.bits() as usize / 512;
        let mut scale = if let Rule::Draw(draw) = &node.rule { draw.denominator.clone() } else { BigInt::one() };
        // Many states take the same step, and the denominators of all have to be known before any weight moves.
        let (mut steps, mut step_of_state) = (Vec::new(), Vec::new());
        if node.rule == Rule::Opaque {
            let (mut keys, may_be_left_out) =
                (IndexSet::default(), node.size > 1 && !self.ranks.effects.contains(&first));
            for (state, _) in states.iter() {
                load(state, &self.live, codes);
                let inputs: Vec<Code> = node.inputs.iter().map(|input| codes[*input]).collect();
                // A test that is left out adds no fact, and so keeps no worlds apart.
                let matters = !may_be_left_out || arrivals.depends_on(first, state[RANK], codes);
                let (position, is_new) = keys.insert_full((state[WORLD], matters.then_some(inputs)));
                if is_new {
                    steps.push(worlds.step(state[WORLD], matters.then_some(codes))?);
                }
                step_of_state.push(position);
            }
            for step in &steps {
                for chance in step.outcomes.iter().map(|(.., chance)| chance).chain(step.exits.0.values()) {
                    extend_multiple(&mut scale, &chance.denominator());
                }
            }
        }
        if !scale.is_one() {
            self.denominator *= &scale;
            self.exits.values_mut().for_each(|weight| *weight *= &scale);
        }
        let scaled = |chance: &Rational| chance.numerator() * (&scale / chance.denominator());
        for (position, (state, weight)) in states.iter().enumerate() {
            let header = [state[WORLD], state[RANK], state[ACTION]];
            load(state, &self.live, codes);
            match &node.rule {
                Rule::Draw(draw) => {
                    let row = &draw.rows[network.entry(node, codes) as usize];
                    watch.spend(work * row.len())?;
                    for (code, share) in row {
                        codes[first] = *code;
                        arrivals.arrive(header, codes, weight, share);
                    }
                }
                Rule::Opaque => {
                    let step = &steps[step_of_state[position]];
                    watch.spend((8 + work) * step.outcomes.len())?;
                    for (world, code, chance) in &step.outcomes {
                        codes[first] = *code;
                        arrivals.arrive([*world, state[RANK], state[ACTION]], codes, weight, &scaled(chance));
                    }
                    for (exit, amount) in &step.exits.0 {
                        *self.exits.entry(exit.clone()).or_default() += weight * scaled(amount);
                    }
                }
                _ => arrivals.arrive(header, codes, weight, &scale),
            }
            watch.allow_states(arrivals.states.weights.len())?;
            if arrivals.states.weights.len() > self.room {
                return Ok(false);
            }
        }
        for (action, weight) in arrivals.acted {
            match &network.actions[action as usize] {
                Action::Exit(exit) => *self.exits.entry(exit.clone()).or_default() += weight,
                Action::Tick(cost) => self.cost += &(cost * &Rational::new(weight, self.denominator.clone())),
                Action::Mistake(error) => return Err(error.clone()),
                Action::Continue | Action::Vanish => {}
            }
        }
        self.states = arrivals.states;
        self.live = live;
        if self.denominator.bits() > 2 * self.reduced_bits + 64 {
            self.reduce();
        }
        self.watch.allow_bits(self.denominator.bits())?;
        Ok(true)
    }

    fn reduce(&mut self) {
        let weights = self.states.weights.iter().chain(self.exits.values());
        let common = weights.fold(self.denominator.clone(), |common, weight| gcd(&common, weight));
        if !common.is_one() {
            for number in self.states.weights.iter_mut().chain(self.exits.values_mut()).chain([&mut self.denominator]) {
                *number /= &common;
            }
        }
        self.reduced_bits = self.denominator.bits();
    }

    fn finish(mut self, width: Width) -> Swept {
        let fraction = |weight: &BigInt| Rational::new(weight.clone(), self.denominator.clone());
        let (mut results, mut exits) = (Vec::new(), Exits::default());
        for (state, weight) in self.states.iter() {
            load(state, &self.live, &mut self.codes);
            let codes = self.network.outputs.iter().map(|output| self.codes[*output]).collect();
            results.push(Outcome { codes, world: state[WORLD], weight: fraction(weight) });
        }
        for (exit, weight) in &self.exits {
            exits.add(exit.clone(), &fraction(weight));
        }
        exits.add(Exit::Cost, &self.cost);
        Swept { results, exits, width }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::engine::plan::network::testing::watch;
    use crate::engine::plan::simplify::{guess, simplify};

    struct NoWorlds;

    impl Worlds for NoWorlds {
        fn prepare(&mut self, _: NodeId, _: Vec<NodeId>, _: &mut [Code]) {}

        fn step(&mut self, _: Code, _: Option<&[Code]>) -> Result<std::rc::Rc<Step>, Diagnostic> {
            unreachable!("no node is opaque")
        }
    }

    fn any_order(network: &Network, random: &mut fastrand::Rng) -> Vec<NodeId> {
        let (mut waiting, mut order) = (network.needed(), Vec::new());
        while !waiting.is_empty() {
            let position = random.usize(..waiting.len());
            let id = waiting[position];
            let earlier_effects = network.effects.iter().take_while(|effect| **effect != id);
            let is_barrier = network.effects.contains(&id) && network.is_barrier(id);
            if network.nodes[id]
                .inputs
                .iter()
                .chain(earlier_effects.filter(|_| is_barrier))
                .all(|own| order.contains(own))
            {
                order.push(waiting.swap_remove(position));
            }
        }
        order
    }

    #[test]
    fn every_order_and_every_guess_keeps_the_meaning_and_the_priority_of_effects() {
        for seed in 0..600 {
            let (mut network, random) = (Network::random(seed), &mut fastrand::Rng::with_seed(seed));
            let meaning = network.meaning();
            simplify(&mut network, &watch()).unwrap();
            let values: Vec<_> =
                network.needed().into_iter().filter(|id| network.nodes[*id].rule != Rule::Effect).collect();
            let count = random.usize(..3);
            random.choose_multiple(values, count).into_iter().for_each(|id| guess(&mut network, id));
            let swept =
                sweep(&network, &any_order(&network, random), &mut NoWorlds, (usize::MAX, &watch())).unwrap().unwrap();
            let results = swept.results.into_iter().map(|outcome| (Ok(outcome.codes), outcome.weight));
            let exits = swept.exits.0.into_iter().map(|(exit, weight)| (Err(exit), weight));
            assert_eq!(results.chain(exits).collect::<BTreeMap<_, _>>(), meaning, "seed {seed}");
        }
    }
}
