//! What the [explorer](super::explore) keeps apart of one variable, and the proof that a variable has no bound.

use num_integer::Integer;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;

use super::counter::{Refinement, Relation};
use super::explore::{Obstacle, State, Variable};
use super::formula::{FIRST_COUNTER, Formula, Formulas};
use crate::base::collections::{HashSet, IndexSet};
use crate::number::{Rational, Symbol};

/// After so many widenings a window's ends go to powers of 2, so that a long way takes few passes.
const PLAIN_WIDENINGS: usize = 8;

#[derive(Default)]
pub struct Precision {
    /// Its values so far, while they are few.
    pub seen: HashSet<Formula>,
    pub first: Option<Rational>,
    pub counts: bool,
    /// Once this is set, it never counts again.
    pub exact: bool,
    pub window: Option<(Rational, Rational)>,
    pub modulus: Option<Rational>,
    /// The numbers whose powers are needed.
    pub bases: Vec<Formula>,
    /// It has no anchor of its own.
    pub anchor: Option<Variable>,
    pub widenings: usize,
    /// In how many passes a class has led back towards a window.
    pub returns: usize,
}

impl Precision {
    pub fn keeps_widening(&self) -> bool {
        self.widenings > PLAIN_WIDENINGS / 2
    }

    pub fn refine(&mut self, refinement: Refinement) {
        match (refinement, self.window.take()) {
            (Refinement::Exact(_), _) => (self.exact, self.counts) = (true, false),
            (Refinement::Power(base), window) => {
                self.bases.extend((!self.bases.contains(&base)).then_some(base));
                self.window = window;
            }
            (Refinement::Difference(_), window) => self.window = window,
            (Refinement::Modulus(modulus), window) => {
                let known = self.modulus.take().unwrap_or_else(|| modulus.clone());
                let multiple = modulus.numerator().lcm(&known.numerator());
                self.modulus = Some(Rational::new(multiple, modulus.denominator().gcd(&known.denominator())));
                self.window = window;
            }
            (Refinement::Threshold(point), None) => self.window = Some((point.clone(), point)),
            (Refinement::Threshold(point), Some((low, high))) => {
                self.widenings += usize::from(point < low || point > high);
                let is_hasty = self.widenings > PLAIN_WIDENINGS;
                let outwards = |end: &Rational| if is_hasty { power_of_two_above(end) } else { end.clone() };
                // A counter that steps into its window from one side will do so all the way from its start.
                let point = match self.first.clone().filter(|_| self.returns > 1) {
                    Some(first) if point < low => first.min(point),
                    Some(first) if point > high => first.max(point),
                    _ => point,
                };
                let low = if point < low { -&outwards(&-&point) } else { low };
                self.window = Some((low, if point > high { outwards(&point) } else { high }));
            }
        }
    }
}

/// The least power of 2 that is not below the number, or 0 for a negative one.
fn power_of_two_above(number: &Rational) -> Rational {
    let mut power = Rational::integer((!number.is_negative()).into());
    while power < *number {
        power = &power + &power;
    }
    power
}

/// The variables that some cycle of moves drives further each time round. Every move is open to all values of its
/// source, so a run can go round for ever, and they take endlessly many values.
pub fn driven_outwards(formulas: Formulas, states: &[State]) -> Result<HashSet<Variable>, Obstacle> {
    let mut unbounded = HashSet::default();
    for direction in [1, -1].map(Rational::integer) {
        // A node is a state's counter. An edge never moves it against the direction, and tells whether it surely moves.
        let (mut nodes, mut edges) = (IndexSet::<(usize, usize)>::default(), Vec::new());
        for (source, state) in states.iter().enumerate() {
            for passage in state.moves.iter().filter(|passage| passage.target < states.len()) {
                for (to, after) in states[passage.target].counters.0.iter().enumerate() {
                    let same = state.counters.0.iter().position(|before| before.variable == after.variable);
                    let Some(from) = same.filter(|_| after.power_of.is_none()) else { continue };
                    let old =
                        state.counters.0[from].value(formulas, &formulas.symbol(FIRST_COUNTER + from as Symbol))?;
                    let change = formulas.subtract(&after.value(formulas, &passage.update[to])?, &old)?;
                    let gain = formulas.scale(&change, &direction)?;
                    let is = |relation| state.counters.decide(&gain, relation).unwrap_or(false);
                    if is(Relation::NotNegative) {
                        let [from, to] = [(source, from), (passage.target, to)]
                            .map(|node| NodeIndex::new(nodes.insert_full(node).0));
                        edges.push((from, to, is(Relation::Positive)));
                    }
                }
            }
        }
        let graph = DiGraph::<(), bool, usize>::from_edges(edges);
        for component in kosaraju_scc(&graph) {
            let members: HashSet<_> = component.iter().copied().collect();
            let mut edges = component.iter().flat_map(|node| graph.edges(*node));
            if edges.any(|edge| *edge.weight() && members.contains(&edge.target())) {
                unbounded.extend(
                    component
                        .iter()
                        .map(|node| nodes[node.index()])
                        .map(|(state, counter)| states[state].counters.0[counter].variable),
                );
            }
        }
    }
    Ok(unbounded)
}
