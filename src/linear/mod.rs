//! Sparse linear systems `x = b + A·x`, solved exactly. Loops, counters and games all end in one.
//!
//! A system is read as a graph. Each unknown is a *state*, and its [`Row`] gives the weights of its edges, which lead to
//! states or to *sinks*. In a Markov chain the sinks are the ways to end. In a system of equations the one sink is the
//! constant 1.
//!
//! | Part | Its job |
//! |---|---|
//! | [`elimination`] | Gaussian elimination within one strongly connected component, over any [`Weight`] |
//! | [`chain`] | where the runs from one start end up: it takes the components from the first to the last |
//! | [`equations`] | the value of every unknown: it takes them from the last to the first |
//! | [`lumping`] | finds the states that behave alike, so that they are solved as one |

mod chain;
mod elimination;
mod equations;
mod lumping;
#[cfg(test)]
mod tests;

pub use chain::Chain;
pub use elimination::{Row, Target, Weight};
pub use equations::{CONSTANT, Equation, solve, solve_component};
pub use lumping::lump;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

/// The strongly connected components of a graph, each after all those that it leads to.
pub fn components<I: Iterator<Item = usize>>(count: usize, successors: impl Fn(usize) -> I) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), (), usize>::with_capacity(count, count);
    for _ in 0..count {
        graph.add_node(());
    }
    for from in 0..count {
        for to in successors(from) {
            graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ());
        }
    }
    kosaraju_scc(&graph).into_iter().map(|nodes| nodes.into_iter().map(NodeIndex::index).collect()).collect()
}
