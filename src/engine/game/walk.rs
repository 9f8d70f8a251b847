//! The views that the best strategy can lead to, shortest first.

use super::graph::{Edge, START, Target};
use super::player::symbols_of;
use super::regions::Region;
use super::{Solution, Stop};
use crate::base::collections::HashSet;
use crate::count::{Counter, Fact};
use crate::engine::value::Value;
use crate::linear::components;
use crate::number::Symbol;

/// A solved game, with the move that the chooser makes in each state.
pub struct Walk<'a> {
    pub solution: &'a Solution,
    policy: Vec<usize>,
    pub visits: Vec<Visit<'a>>,
}

/// One view, up to the values of its public symbols.
#[derive(Clone, Copy)]
pub struct Visit<'a> {
    pub node: usize,
    pub region: &'a Region,
    /// The visit before, and the edge from there.
    pub from: Option<(usize, &'a Edge)>,
}

impl<'a> Walk<'a> {
    pub fn new(solution: &'a Solution) -> Self {
        Self { solution, policy: solution.regions.process.policy(&solution.values), visits: Vec::new() }
    }

    /// The position of the move that the chooser makes.
    pub fn pick(&self, visit: &Visit) -> usize {
        visit.region.pick.unwrap_or(self.policy[visit.region.state])
    }

    /// The edges of that move, of which some may be impossible in the visit's region.
    pub fn edges(&self, visit: &Visit) -> impl Iterator<Item = &'a Edge> + use<'a> {
        self.solution.graph.moves[visit.node][self.pick(visit)].iter().map(|(edge, _)| edge)
    }

    /// The visits that lead to one, and that one last.
    pub fn trail(&self, last: usize) -> Vec<Visit<'a>> {
        let earlier = |visit: &Visit<'a>| Some(self.visits[visit.from?.0]);
        let mut trail: Vec<_> = std::iter::successors(Some(self.visits[last]), earlier).collect();
        trail.reverse();
        trail
    }

    /// For each node, whether a real choice is there or may follow.
    pub fn choices_ahead(&self) -> Vec<bool> {
        let moves = &self.solution.graph.moves;
        let next = |node: usize| moves[node].iter().flatten().filter_map(|(edge, _)| edge.target.node());
        let mut is_ahead = vec![false; moves.len()];
        for nodes in components(moves.len(), next) {
            let has_one = nodes.iter().any(|node| moves[*node].len() > 1 || next(*node).any(|later| is_ahead[later]));
            nodes.into_iter().for_each(|node| is_ahead[node] = has_one);
        }
        is_ahead
    }

    /// Lists the views at the wanted nodes, and tells whether they are at most so many. With no such bound it lists only
    /// the first view of each region.
    pub fn list(
        &mut self,
        counter: &mut Counter,
        is_wanted: impl Fn(usize) -> bool,
        most: Option<usize>,
    ) -> Result<bool, Stop> {
        let regions = &self.solution.regions.of_node;
        self.visits = vec![Visit { node: START, region: &regions[START][0], from: None }];
        let (mut met, mut at) = (HashSet::default(), 0);
        while let Some(visit) = self.visits.get(at).copied() {
            for edge in self.edges(&visit) {
                let Target::Node(node) = edge.target else { continue };
                for (position, region) in regions[node].iter().enumerate().filter(|_| is_wanted(node)) {
                    let view = most.map(|_| (at, &edge.seen, self.told(&visit, edge, counter)));
                    let key = (node, position, view);
                    if !met.contains(&key) && is_possible(counter, [&visit.region.facts, &edge.facts, &region.facts])? {
                        met.insert(key);
                        self.visits.push(Visit { node, region, from: Some((at, edge)) });
                    }
                }
            }
            if most.is_some_and(|most| self.visits.len() > most) {
                return Ok(false);
            }
            at += 1;
        }
        Ok(true)
    }

    /// Those facts of an edge that the chooser can tell from what it has seen.
    pub fn told(&self, from: &Visit, edge: &'a Edge, counter: &Counter) -> Vec<&'a Fact> {
        let (public, seen) = (&self.solution.graph.beliefs[from.node].public, symbols_in(&edge.seen, counter));
        let is_known = |symbol: &Symbol| public.contains(*symbol) || seen.contains(symbol);
        edge.facts.iter().filter(|fact| symbols_of(fact, counter).iter().all(is_known)).collect()
    }
}

pub fn is_possible<const N: usize>(counter: &mut Counter, facts: [&[Fact]; N]) -> Result<bool, Stop> {
    let facts = facts.concat();
    Ok(facts.is_empty() || !counter.probability(facts)?.is_zero())
}

/// The sights along an edge, in order.
pub fn sights(edge: &Edge) -> Vec<&Value> {
    let pairs = std::iter::successors(Some(&edge.seen), |seen| seen.items().first());
    let mut sights: Vec<_> = pairs.filter_map(|seen| seen.items().last()).collect();
    sights.reverse();
    sights
}

/// From left to right, some perhaps more than once.
pub fn symbols_in(value: &Value, counter: &Counter) -> Vec<Symbol> {
    let mut symbols = Vec::new();
    value.any_open(&mut |open| {
        matches!(open, Value::Symbolic(leaf) if leaf.any_symbol(&counter.ring, &mut |symbol| {
            symbols.push(symbol);
            false
        }))
    });
    symbols
}
