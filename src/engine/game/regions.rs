//! Turns the graph of beliefs into a finite decision process.
//!
//! What a move does is a sum of terms, each of which counts where some tests of the node's public symbols hold. The values
//! of those symbols are split on one test after another, until in each *region* every term counts or does not. A region
//! is then a state, and the chooser, who knows which region it is in, picks for each by itself.
//!
//! The splitting stops as soon as one move is as good as any other could turn out. A chooser who has seen 20 hashes and
//! wants one that is 0 then has 21 regions, and not a million.
//!
//! A move that leads to a node leads to each of its regions, so the nodes are cut from the last to the first. On a cycle
//! they are cut again and again, until no region splits.

use smallvec::SmallVec;

use super::Stop;
use super::condition::{Conditioner, normal};
use super::graph::{Graph, Move, Target};
use crate::base::collections::{HashMap, IndexSet};
use crate::base::diagnostic::Diagnostic;
use crate::base::stack::deep;
use crate::base::watch::Watch;
use crate::count::{Counter, Fact, Test, conjunction};
use crate::engine::choice::Gain;
use crate::engine::choice::process::{Action, Process};
use crate::ir::Aim;
use crate::linear::components;
use crate::number::Rational;

#[derive(Clone)]
pub struct Region {
    /// Sorted, and about public symbols alone.
    pub facts: Vec<Fact>,
    /// Of the facts, if nothing else is known.
    probability: Rational,
    /// Its actions are the node's moves in order, unless the best is known.
    pub state: usize,
    /// The best move, if that is known already.
    pub pick: Option<usize>,
}

pub struct Regions {
    /// Those that the node's runs can be in.
    pub of_node: Vec<SmallVec<[Region; 1]>>,
    pub process: Process,
    aim: Aim,
}

/// A part of what one move does.
struct Term<'a> {
    position: usize,
    /// It counts where each of these tests has this result.
    conditions: Vec<(usize, bool)>,
    outcome: Outcome<'a>,
    weight: Rational,
}

#[derive(Clone, Copy)]
enum Outcome<'a> {
    State(usize),
    Gain(&'a Gain),
}

impl Outcome<'_> {
    fn add_to(self, action: &mut Action, weight: Rational) {
        match self {
            Self::State(state) => action.next.push((state, weight)),
            Self::Gain(gain) => action.gain(gain, &weight),
        }
    }
}

impl Regions {
    pub fn new(counter: &mut Counter, watch: &Watch, graph: &Graph, aim: Aim) -> Result<Self, Stop> {
        let mut process = Process::default();
        let whole = |_| {
            let state = process.add_state(Vec::new());
            smallvec::smallvec![Region { facts: Vec::new(), probability: Rational::ONE, state, pick: None }]
        };
        let mut regions = Self { of_node: graph.moves.iter().map(whole).collect(), process, aim };
        let is_open = |node: &usize| !graph.beliefs[*node].public.is_empty();
        let next = |node: usize| graph.moves[node].iter().flatten().filter_map(|(edge, _)| edge.target.node());
        let order = match (0..graph.moves.len()).any(|node| is_open(&node)) {
            true => components(graph.moves.len(), next),
            false => vec![(0..graph.moves.len()).rev().collect()],
        };
        let mut alike = HashMap::default();
        for nodes in order {
            let is_cycle = nodes.len() > 1 || next(nodes[0]).any(|later| later == nodes[0]);
            let (open, closed): (Vec<usize>, Vec<usize>) = nodes.into_iter().partition(is_open);
            loop {
                let mut has_split = false;
                for node in &open {
                    has_split |=
                        regions.cut(counter, watch, graph, *node).map_err(|error| error.at(graph.place(*node)))?;
                }
                if !is_cycle || !has_split {
                    break;
                }
            }
            // Regions with equal actions share a state, so that the nodes before them need not tell them apart.
            for node in open.into_iter().filter(|_| !is_cycle) {
                for region in &mut regions.of_node[node] {
                    let actions = regions.process.states[region.state].clone();
                    region.state = *alike.entry(actions).or_insert(region.state);
                }
            }
            for node in closed {
                let actions = graph.moves[node].iter().map(|edges| regions.plain_action(counter, graph, edges));
                let (actions, pick) = regions.process.decide_early(actions.collect::<Result<_, _>>()?, aim, watch)?;
                let region = &mut regions.of_node[node][0];
                (regions.process.states[region.state], region.pick) = (actions, pick);
            }
        }
        Ok(regions)
    }

    /// A move of a node that has no public symbol.
    fn plain_action(&self, counter: &mut Counter, graph: &Graph, edges: &Move) -> Result<Action, Diagnostic> {
        let mut action = Action::default();
        for (edge, weight) in edges {
            let node = match edge.target {
                Target::Node(node) => node,
                Target::Gain(gain) => {
                    action.gain(&graph.gains[gain], weight);
                    continue;
                }
            };
            for region in &self.of_node[node] {
                let share = match edge.facts.is_empty() || region.facts.is_empty() {
                    true => region.probability.clone(),
                    false => {
                        let both = counter.probability(edge.facts.iter().chain(&region.facts).cloned())?;
                        &both / &counter.probability(edge.facts.iter().cloned())?
                    }
                };
                action.next.push((region.state, weight * &share));
            }
        }
        Ok(action.sorted())
    }

    /// Splits the regions of a node as far as its moves need, and gives them their actions. Tells whether any changed.
    fn cut(&mut self, counter: &mut Counter, watch: &Watch, graph: &Graph, node: usize) -> Result<bool, Diagnostic> {
        let (mut tests, mut terms) = (IndexSet::<Test>::default(), Vec::new());
        let mut conditioner = Conditioner { counter, watch, public: &graph.beliefs[node].public };
        for (position, edges) in graph.moves[node].iter().enumerate() {
            for (edge, weight) in edges {
                if matches!(edge.target, Target::Gain(gain) if graph.gains[gain] == Gain::Nothing) {
                    continue;
                }
                let density = weight / &conditioner.counter.probability(edge.facts.iter().cloned())?;
                let outcomes: Vec<(&[Fact], Outcome)> = match edge.target {
                    Target::Gain(gain) => vec![(&[], Outcome::Gain(&graph.gains[gain]))],
                    Target::Node(next) => self.of_node[next]
                        .iter()
                        .map(|region| (&region.facts[..], Outcome::State(region.state)))
                        .collect(),
                };
                for (region, outcome) in outcomes {
                    for (facts, share) in conditioner.chance([&edge.facts[..], region].concat())? {
                        let conditions =
                            facts.into_iter().map(|fact| (tests.insert_full(fact.test).0, fact.holds)).collect();
                        terms.push(Term { position, conditions, outcome, weight: &density * &share });
                    }
                    watch.allow_states(terms.len())?;
                }
            }
        }
        let mut has_changed = false;
        for region in std::mem::take(&mut self.of_node[node]) {
            let tests = tests.iter().map(|test| Err(test.clone().holding(true))).collect();
            let live = (0..terms.len()).collect();
            let (process, aim, moves) = (&self.process, self.aim, graph.moves[node].len());
            let mut cutter = Cutter { counter, watch, process, aim, terms: &terms, moves, pieces: Vec::new() };
            cutter.split(Cell { facts: region.facts, probability: region.probability, tests, live })?;
            let is_whole = cutter.pieces.len() == 1;
            has_changed |= !is_whole;
            for Piece { facts, probability, actions } in cutter.pieces {
                let Some((actions, pick)) = actions else { continue };
                let state = if is_whole { region.state } else { self.process.add_state(Vec::new()) };
                self.process.states[state] = actions;
                self.of_node[node].push(Region { facts, probability, state, pick });
            }
            watch.allow_states(self.process.states.len())?;
        }
        Ok(has_changed)
    }
}

/// A set of values of the public symbols that may have to be split further.
#[derive(Clone)]
struct Cell {
    facts: Vec<Fact>,
    probability: Rational,
    /// The result of each test, or else what it says here.
    tests: Vec<Result<bool, Fact>>,
    /// The terms that may count here.
    live: Vec<usize>,
}

/// One that has not. It has no actions if no run is in it.
struct Piece {
    facts: Vec<Fact>,
    probability: Rational,
    actions: Option<(Vec<Action>, Option<usize>)>,
}

struct Cutter<'a> {
    counter: &'a mut Counter,
    watch: &'a Watch,
    process: &'a Process,
    aim: Aim,
    terms: &'a [Term<'a>],
    moves: usize,
    pieces: Vec<Piece>,
}

impl Cutter<'_> {
    fn split(&mut self, mut cell: Cell) -> Result<(), Diagnostic> {
        while let Some((test, fact)) = self.open_test(&mut cell)? {
            if let Some((pick, reward)) = self.unbeatable_move(&cell) {
                let actions = Some((vec![Action { reward, ..Action::default() }], Some(pick)));
                self.pieces.push(Piece { facts: cell.facts, probability: cell.probability, actions });
                return Ok(());
            }
            let holding = self.counter.probability(cell.facts.iter().cloned().chain([fact.clone()]))?;
            if holding.is_zero() || holding == cell.probability {
                cell.tests[test] = Ok(!holding.is_zero());
                continue;
            }
            let before = self.pieces.len();
            for (truth, probability) in [(false, &cell.probability - &holding), (true, holding)] {
                let mut side = Cell { probability, ..cell.clone() };
                side.tests[test] = Ok(truth);
                self.assume(&mut side, if truth { fact.clone() } else { fact.clone().negated() });
                deep(|| self.split(side))?;
            }
            // The test has made no difference.
            if let [one, other] = &self.pieces[before..]
                && one.actions == other.actions
            {
                self.pieces.pop();
                (self.pieces[before].facts, self.pieces[before].probability) = (cell.facts, cell.probability);
            }
            return self.watch.allow_states(self.pieces.len());
        }
        let actions = self
            .actions(&cell.live)
            .map(|actions| self.process.decide_early(actions, self.aim, self.watch))
            .transpose()?;
        self.pieces.push(Piece { facts: cell.facts, probability: cell.probability, actions });
        Ok(())
    }

    /// Drops the terms that cannot count, and gives a test that one of the others still waits for.
    fn open_test(&self, cell: &mut Cell) -> Result<Option<(usize, Fact)>, Diagnostic> {
        self.watch.spend(4 * (cell.live.len() + cell.tests.len()))?;
        for test in &mut cell.tests {
            if let Err(open) = test
                && let Ok(at) = cell.facts.binary_search_by(|fact| fact.test.cmp(&open.test))
            {
                *test = Ok(cell.facts[at].holds == open.holds);
            }
        }
        let conditions = |term: &usize| self.terms[*term].conditions.iter();
        cell.live.retain(|term| conditions(term).all(|(test, truth)| cell.tests[*test] != Ok(!truth)));
        let mut open = cell.live.iter().flat_map(conditions);
        Ok(open.find_map(|(test, _)| Some((*test, cell.tests[*test].clone().err()?))))
    }

    /// A move that waits for no test, with its value, if no outcome of another move is better than that.
    fn unbeatable_move(&self, cell: &Cell) -> Option<(usize, Rational)> {
        let is_better = |one: &Rational, other: &Rational| if self.aim == Aim::Max { one > other } else { one < other };
        // For each move that waits for no test, its mass and its worth so far.
        let mut settled = vec![Some((Rational::ZERO, Rational::ZERO)); self.moves];
        let mut best_outcome: Option<&Rational> = None;
        for term in cell.live.iter().map(|term| &self.terms[*term]) {
            let worth = match term.outcome {
                Outcome::State(state) => self.process.plain_value(state)?,
                Outcome::Gain(Gain::End(_, worth)) => worth,
                Outcome::Gain(_) => return None,
            };
            best_outcome = best_outcome.filter(|best| !is_better(worth, best)).or(Some(worth));
            if term.conditions.iter().any(|(test, _)| cell.tests[*test].is_err()) {
                settled[term.position] = None;
            } else if let Some((mass, total)) = &mut settled[term.position] {
                *mass += &term.weight;
                *total += &(worth * &term.weight);
            }
        }
        settled.into_iter().enumerate().find_map(|(position, sums)| {
            let (mass, total) = sums.filter(|(mass, _)| !mass.is_zero())?;
            let value = &total / &mass;
            (!is_better(best_outcome?, &value)).then_some((position, value))
        })
    }

    /// Adds a fact. If it gives a symbol its value, that is put in everywhere, which shows many tests to be the same.
    fn assume(&self, cell: &mut Cell, fact: Fact) {
        let ring = &self.counter.ring;
        let solution = match &fact.test {
            Test::Zero(polynomial) if fact.holds => ring
                .symbols(polynomial)
                .iter()
                .rev()
                .find_map(|symbol| Some((*symbol, ring.solve(polynomial, *symbol)?))),
            _ => None,
        };
        if let Some((symbol, value)) = solution {
            let put_in =
                |fact: &Fact| fact.map_polynomials(&|own| ring.substitute(own, symbol, &value)).unwrap_or(fact.clone());
            cell.facts = cell.facts.iter().map(put_in).collect();
            for test in &mut cell.tests {
                if let Err(open) = test {
                    *test = normal(put_in(open), self.counter);
                }
            }
        }
        cell.facts = conjunction(ring, cell.facts.drain(..).chain([fact])).expect("the cell is not empty");
    }

    /// The actions where just these terms count, given that a run is there at all.
    fn actions(&self, live: &[usize]) -> Option<Vec<Action>> {
        let terms = || live.iter().map(|term| &self.terms[*term]);
        let is_probability =
            |term: &&Term| matches!(term.outcome, Outcome::State(_) | Outcome::Gain(Gain::End(..) | Gain::CutOff(_)));
        let first_move = terms().filter(|term| term.position == 0).filter(is_probability);
        let mass = Some(first_move.map(|term| term.weight.clone()).sum::<Rational>()).filter(|mass| !mass.is_zero())?;
        let mut actions = vec![Action::default(); self.moves];
        terms().for_each(|term| term.outcome.add_to(&mut actions[term.position], &term.weight / &mass));
        Some(actions.into_iter().map(Action::sorted).collect())
    }
}
