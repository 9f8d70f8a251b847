//! Chooses the order in which a network is swept. Everything here is a heuristic, and no choice can change a result.
//!
//! The states after a stage are at most the product of the sizes of the live nodes, and an order costs their sum. A node
//! that does not branch runs as soon as its inputs are there, so that only the order of the draws is open. The candidates are:
//!
//! - the order of the text;
//! - the lazy orders, in which each draw waits until an effect or an output needs it, with either of those first;
//! - what a beam search finds, with as much effort as a better order could save;
//! - all but the search, after the nodes with the most readers have been [guessed](super::simplify::guess).

use std::cmp::Reverse;

use super::network::{Inputs, Network, NodeId, Rule};
use super::simplify::guess;
use crate::base::collections::{HashSet, hash_of};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::watch::Watch;
use crate::engine::tuning::threshold::{GUESSED_NODES, OPAQUE_SIZE, WIDEST_BEAM};

/// Sizes are multiplied by adding their logarithms, in so many parts of a bit.
const PARTS: u64 = 16;

/// The most states at one stage, and the draw that made them so many.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Width {
    pub states: u128,
    pub place: Span,
}

pub struct Order {
    pub nodes: Vec<NodeId>,
    /// An estimate.
    pub width: Width,
    cost: u128,
}

/// It may rewrite the network for the sake of the order that it gives.
pub fn choose(network: &mut Network, watch: &Watch) -> Result<Order, Diagnostic> {
    let graph = Graph::new(network);
    let mut best = graph.plain_order(&[], watch)?;
    // A step of search takes about as long as a state.
    let (mut effort, mut beam) = (graph.needed.len() as u128 * graph.draws as u128, 1);
    let affordable = u128::from(watch.steps_left() / 4);
    while beam <= WIDEST_BEAM && effort < best.cost.min(affordable) {
        let before = watch.steps.get();
        let found = graph.search(beam, watch)?;
        best = if found.cost < best.cost { found } else { best };
        (effort, beam) = (4 * u128::from(watch.steps.get() - before), 4 * beam);
    }
    let entries: usize = graph.needed.iter().map(|id| network.nodes[*id].table.len()).sum();
    if best.cost > 4 * entries as u128 && network.effects.iter().all(|effect| network.nodes[*effect].has_table()) {
        let hubs = graph.hubs();
        let mut rewritten = network.clone();
        for count in 1..=hubs.len() {
            guess(&mut rewritten, hubs[count - 1]);
            let found = Graph::new(&rewritten).plain_order(&hubs[..count], watch)?;
            if found.cost < best.cost {
                (best, *network) = (found, rewritten.clone());
            }
        }
    }
    Ok(best)
}

fn logarithm(size: usize) -> u64 {
    let whole = size.ilog2();
    u64::from(whole) * PARTS + ((size as u64 * PARTS) >> whole) - PARTS
}

fn power(logarithm: u64) -> u128 {
    (u128::from(PARTS + logarithm % PARTS) << (logarithm / PARTS).min(100)) / u128::from(PARTS)
}

/// What an order has to heed.
struct Graph<'a> {
    network: &'a Network,
    needed: Vec<NodeId>,
    /// For each node, its inputs and the effects that it has to wait for, those with the longest history first.
    before: Vec<Inputs>,
    after: Vec<Inputs>,
    /// For each node, the logarithm of its size.
    bits: Vec<u64>,
    draws: usize,
}

/// The start of an order.
#[derive(Clone)]
struct Schedule {
    nodes: Vec<NodeId>,
    /// For each node, how many of those before it are still to run, or `DONE`.
    missing: Vec<u32>,
    /// For each node, how many of its readers are still to run.
    unread: Vec<u32>,
    tally: Tally,
}

const DONE: u32 = u32::MAX;

#[derive(Clone, Copy, Default)]
struct Tally {
    /// The sum over the live nodes.
    bits: u64,
    /// The same, unless the draws so far allow fewer states.
    state_bits: u64,
    cost: u128,
    width: Width,
    draws: usize,
    /// Of the set of the draws so far.
    hash: u64,
}

impl<'a> Graph<'a> {
    fn new(network: &'a Network) -> Self {
        let (needed, count) = (network.needed(), network.nodes.len());
        let (mut before, mut after) = (vec![Inputs::new(); count], vec![Inputs::new(); count]);
        let mut unordered = Inputs::new();
        for &effect in &network.effects {
            if network.is_barrier(effect) {
                before[effect] = std::mem::take(&mut unordered);
            }
            unordered.push(effect);
        }
        let (mut depths, mut bits) = (vec![0; count], vec![0; count]);
        for &id in &needed {
            let node = &network.nodes[id];
            before[id].retain(|effect| !node.inputs.contains(effect));
            before[id].extend(node.inputs.iter().copied());
            before[id].sort_by_key(|earlier| Reverse(depths[*earlier]));
            depths[id] = before[id].first().map_or(0, |deepest| depths[*deepest] + 1);
            before[id].iter().for_each(|earlier| after[*earlier].push(id));
            bits[id] = logarithm(if node.rule == Rule::Opaque && node.size == 1 { OPAQUE_SIZE } else { node.size });
        }
        // A test of one symbol is easier to count before the symbol is tied to others.
        after.iter_mut().for_each(|later| later.sort_by_key(|id| before[*id].len()));
        let mut graph = Self { network, needed, before, after, bits, draws: 0 };
        graph.draws = graph.needed.iter().filter(|id| graph.is_draw(**id)).count();
        graph
    }

    /// Whether it waits until it is chosen.
    fn is_draw(&self, id: NodeId) -> bool {
        matches!(self.network.nodes[id].rule, Rule::Draw(_)) || self.before[id].is_empty()
    }

    fn start(&self) -> Schedule {
        let missing = self.before.iter().map(|before| before.len() as u32).collect();
        let mut unread: Vec<u32> =
            self.network.readers(&self.needed).iter().map(|readers| readers.len() as u32).collect();
        self.network.outputs.iter().for_each(|output| unread[*output] += 1);
        Schedule { nodes: Vec::new(), missing, unread, tally: Tally::default() }
    }

    /// Runs a draw whose inputs are there, and then all that needs no other draw.
    fn draw(&self, schedule: &mut Schedule, draw: NodeId) {
        let Schedule { nodes, missing, unread, tally } = schedule;
        let mut ready = Inputs::from_slice(&[draw]);
        while let Some(id) = ready.pop() {
            nodes.push(id);
            missing[id] = DONE;
            tally.bits += if unread[id] > 0 { self.bits[id] } else { 0 };
            for &input in &self.network.nodes[id].inputs {
                unread[input] -= 1;
                tally.bits -= if unread[input] == 0 { self.bits[input] } else { 0 };
            }
            for &later in self.after[id].iter().rev() {
                missing[later] -= 1;
                ready.extend((missing[later] == 0 && !self.is_draw(later)).then_some(later));
            }
        }
        let branches = tally.state_bits + self.bits[draw];
        tally.state_bits = tally.bits.min(branches);
        tally.cost = tally.cost.saturating_add(power(branches));
        if power(tally.state_bits) > tally.width.states {
            tally.width = Width { states: power(tally.state_bits), place: self.network.nodes[draw].place };
        }
        (tally.draws, tally.hash) = (tally.draws + 1, tally.hash ^ hash_of(&hash_of(&draw).rotate_left(32)));
    }

    /// Takes back the nodes after the first so many. The tally is the caller's to restore.
    fn undo(&self, schedule: &mut Schedule, length: usize) {
        for id in schedule.nodes.drain(length..).rev() {
            schedule.missing[id] = 0;
            self.network.nodes[id].inputs.iter().for_each(|input| schedule.unread[*input] += 1);
            self.after[id].iter().for_each(|later| schedule.missing[*later] += 1);
        }
    }

    /// Runs a node, after all that it needs.
    fn demand(&self, schedule: &mut Schedule, goal: NodeId) {
        let mut pending = smallvec::SmallVec::<[_; 8]>::from_slice(&[(goal, 0)]);
        while let Some((id, visited)) = pending.pop() {
            match self.before[id].get(visited) {
                _ if schedule.missing[id] == DONE => {}
                Some(earlier) => pending.extend([(id, visited + 1), (*earlier, 0)]),
                None => self.draw(schedule, id),
            }
        }
    }

    /// The best of the text's order and the lazy ones, each after these guesses.
    fn plain_order(&self, guesses: &[NodeId], watch: &Watch) -> Result<Order, Diagnostic> {
        watch.spend(16 * self.needed.len())?;
        let (effects, outputs) = (&self.network.effects[..], &self.network.outputs[..]);
        let orders = [self.needed.clone(), [effects, outputs].concat(), [outputs, effects].concat()].map(|goals| {
            let mut schedule = self.start();
            guesses.iter().chain(&goals).for_each(|goal| self.demand(&mut schedule, *goal));
            schedule.into_order()
        });
        Ok(orders.into_iter().min_by_key(|order| order.cost).expect("there are three"))
    }

    /// Extends the best few starts of each length. A move runs a node that lacks only draws without inputs, since such a
    /// draw by itself shows nothing of what it is good for.
    fn search(&self, beam: usize, watch: &Watch) -> Result<Order, Diagnostic> {
        let is_root = |id: &NodeId| self.before[*id].is_empty();
        let goals: Vec<NodeId> =
            self.needed.iter().copied().filter(|id| !is_root(id) || self.after[*id].is_empty()).collect();
        // For each number of draws: the moves that lead there, each with its score and the start that it extends.
        let mut moves = vec![Vec::<(u128, u64, std::rc::Rc<Schedule>, NodeId)>::new(); self.draws + 1];
        let mut starts = vec![self.start()];
        for draws in 1..=self.draws {
            for mut schedule in starts.drain(..) {
                let (length, tally, mut found) = (schedule.nodes.len(), schedule.tally, Vec::new());
                watch.spend(self.before.len() / 8)?;
                for &goal in &goals {
                    let is_done = |id: &NodeId| schedule.missing[*id] == DONE;
                    if is_done(&goal) || !self.before[goal].iter().all(|earlier| is_done(earlier) || is_root(earlier)) {
                        continue;
                    }
                    self.demand(&mut schedule, goal);
                    watch.spend(2 + 2 * (schedule.nodes.len() - length))?;
                    found.push((std::mem::replace(&mut schedule.tally, tally), goal));
                    self.undo(&mut schedule, length);
                }
                let schedule = std::rc::Rc::new(schedule);
                for (tally, goal) in found {
                    // What is live now will be paid for again at the next few stages.
                    let score = tally.cost.saturating_add(power(tally.bits + 4 * PARTS));
                    moves[tally.draws].push((score, tally.hash, schedule.clone(), goal));
                }
            }
            let (mut arrivals, mut seen) = (std::mem::take(&mut moves[draws]), HashSet::default());
            arrivals.sort_by_key(|(score, ..)| *score);
            for (_, _, start, goal) in arrivals.into_iter().filter(|(_, hash, ..)| seen.insert(*hash)).take(beam) {
                let mut schedule = Schedule::clone(&start);
                self.demand(&mut schedule, goal);
                starts.push(schedule);
            }
        }
        Ok(starts.pop().expect("some order is complete").into_order())
    }

    /// The computed nodes that most others wait for.
    fn hubs(&self) -> Vec<NodeId> {
        let is_hub = |id: &NodeId| self.network.nodes[*id].rule == Rule::Function && self.after[*id].len() > 2;
        let mut hubs: Vec<NodeId> = self.needed.iter().copied().filter(is_hub).collect();
        hubs.sort_by_key(|id| Reverse(self.after[*id].len()));
        hubs.truncate(GUESSED_NODES);
        hubs
    }
}

impl Schedule {
    fn into_order(self) -> Order {
        Order { nodes: self.nodes, width: self.tally.width, cost: self.tally.cost }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::plan::network::testing::watch;
    use crate::engine::plan::simplify::simplify;

    fn dice(network: &mut Network, count: usize) -> Vec<NodeId> {
        (0..count).map(|_| network.die(4)).collect()
    }

    #[test]
    fn two_lists_that_are_zipped_are_drawn_side_by_side() {
        let mut network = Network::default();
        let (left, right, mut wins) = (dice(&mut network, 30), dice(&mut network, 30), network.die(2));
        for (left, right) in left.into_iter().zip(right) {
            wins = network.function(&[wins, left, right], |codes| codes[0] ^ u32::from(codes[1] > codes[2]));
        }
        network.outputs = vec![wins];
        assert_eq!(choose(&mut network, &watch()).unwrap().width.states, 8);
    }

    #[test]
    fn a_late_value_with_many_readers_is_guessed() {
        let mut network = Network::default();
        let (dice, mut parity) = (dice(&mut network, 30), network.die(2));
        let best =
            dice[1..].iter().fold(dice[0], |best, die| network.function(&[best, *die], |codes| codes[0].max(codes[1])));
        for die in dice {
            parity = network.function(&[parity, die, best], |codes| codes[0] ^ u32::from(codes[1] == codes[2]));
        }
        network.outputs = vec![parity];
        assert!(choose(&mut network, &watch()).unwrap().width.states <= 128);
    }

    #[test]
    fn a_search_has_each_node_once_after_all_that_it_waits_for() {
        for seed in 0..200 {
            let mut network = Network::random(seed);
            simplify(&mut network, &watch()).unwrap();
            let graph = Graph::new(&network);
            let order = graph.search(4, &watch()).unwrap().nodes;
            assert_eq!(order.len(), graph.needed.len());
            for (position, id) in order.iter().enumerate() {
                assert!(graph.before[*id].iter().all(|earlier| order[..position].contains(earlier)), "seed {seed}");
            }
        }
    }
}
