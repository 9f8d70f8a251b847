//! A query as a system of equations, with one function for each loop.
//!
//! The function of a loop gives the worth of a run that is about to enter its body. It equals the tree of one pass,
//! which runs up to the next entry into any body, or to the end. Loops in a row, nested loops and tail calls are thus
//! all alike, and the query's value is that of the least solution.

use petgraph::graph::DiGraph;

use super::logic::{Case, Halt, Node, Step, Substitution, Symbols, Tree};
use crate::base::collections::{HashSet, IndexSet};
use crate::base::source::Span;
use crate::markov::{Formula, Work};
use crate::number::Symbol;

#[derive(Clone)]
pub struct System {
    /// From the start to the first loop.
    pub entry: Tree,
    pub loops: Vec<Loop>,
}

#[derive(Clone)]
pub struct Loop {
    /// The place of its guard, or of the recursive function.
    pub site: Span,
    pub variables: Vec<Symbol>,
    /// The one state that it stands for, in a system that has been unfolded.
    pub state: Vec<(Symbol, Formula)>,
    pub guard: Tree,
    pub pass: Tree,
}

impl Loop {
    pub fn at(&self, arguments: &[Formula]) -> Substitution {
        self.variables.iter().copied().zip(arguments.iter().cloned()).collect()
    }
}

impl System {
    /// The wp of a piece of the program, if each loop is worth what `functions` says.
    pub fn apply(&self, symbols: &Symbols, piece: &Tree, functions: &[Tree]) -> Work<Tree> {
        piece.map(|node| match node {
            Node::Jump(target, arguments) => functions[target].substitute(symbols, &self.loops[target].at(&arguments)),
            node => Ok(node.into()),
        })
    }

    pub fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.loops.iter().flat_map(|each| [&each.guard, &each.pass]).chain([&self.entry]).flat_map(Tree::nodes)
    }

    /// The symbols that can affect the query's value.
    pub fn live(&self, symbols: &Symbols) -> HashSet<Symbol> {
        let (mut live, mut assignments) = (HashSet::default(), Vec::new());
        for node in self.nodes() {
            match node {
                Node::Jump(target, arguments) => {
                    assignments.extend(self.loops[*target].variables.iter().zip(arguments))
                }
                node => live.extend(node.formulas().iter().flat_map(|formula| symbols.support(formula))),
            }
        }
        while let Some(position) = assignments.iter().position(|(variable, _)| live.contains(*variable)) {
            live.extend(symbols.support(assignments.swap_remove(position).1));
        }
        live
    }

    /// The same system for the starts of one case, with a loop of no variables for each state that they reach. Also says
    /// whether that is all: states past the first `most` are worth 0. It halts where the starts do not all run alike.
    pub fn unfold(&self, case: &mut Case, most: usize) -> Step<(Self, bool)> {
        let (symbols, live) = (case.symbols, self.live(case.symbols));
        let mut states = IndexSet::<(usize, Vec<Formula>)>::default();
        let mut passes = Vec::new();
        while passes.len() <= states.len() {
            let piece = match passes.len().checked_sub(1).map(|last| &states[last]) {
                Some(_) if passes.len() > most => Tree::zero(),
                Some((target, values)) => {
                    self.loops[*target].pass.substitute(symbols, &self.loops[*target].at(values))?
                }
                None => self.entry.clone(),
            };
            passes.push(self.resolve(&piece, case, &live, &mut states)?);
        }
        let (entry, is_whole) = (passes.remove(0), states.len() <= most);
        let loops = states.into_iter().zip(passes).map(|((target, values), pass)| {
            let state = self.loops[target].at(&values).into_iter().filter(|(variable, _)| live.contains(variable));
            Loop {
                site: self.loops[target].site,
                variables: Vec::new(),
                state: state.collect(),
                guard: Tree::one(),
                pass,
            }
        });
        Ok((Self { entry, loops: loops.collect() }, is_whole))
    }

    /// A piece without its tests, whose jumps go to positions in `states`.
    fn resolve(
        &self,
        piece: &Tree,
        case: &mut Case,
        live: &HashSet<Symbol>,
        states: &mut IndexSet<(usize, Vec<Formula>)>,
    ) -> Step<Tree> {
        case.symbols.formulas.watch.spend(20)?;
        let mut inner =
            |tree: &Tree, case: &mut Case| crate::base::stack::deep(|| self.resolve(tree, case, live, states));
        Ok(match piece.node() {
            Node::If(test, then, otherwise) => return inner(if case.holds(test)? { then } else { otherwise }, case),
            Node::Tick(cost, rest) => Node::Tick(cost.clone(), inner(rest, case)?),
            Node::Best(aim, options) => {
                Node::Best(*aim, options.iter().map(|option| inner(option, case)).collect::<Step<_>>()?)
            }
            Node::Mean(outcomes) => {
                let mut possible = Vec::new();
                for (weight, outcome) in outcomes {
                    if case.is_positive(weight)? {
                        possible.push((weight.clone(), inner(outcome, case)?));
                    }
                }
                Node::Mean(possible)
            }
            Node::Jump(target, arguments) => {
                let value = |(variable, argument): (&Symbol, &Formula)| match live.contains(variable) {
                    true => case.reduce(argument),
                    false => Ok(Formula::ZERO),
                };
                let values = self.loops[*target].variables.iter().zip(arguments).map(value).collect::<Step<_>>()?;
                Node::Jump(states.insert_full((*target, values)).0, Vec::new())
            }
            Node::Undefined(reason) => return Err(Halt::Undefined(reason.clone())),
            leaf => leaf.clone(),
        }
        .into())
    }
}

/// The sets of loops that can all reach each other by these passes, each after those that it can reach.
pub fn components<'t>(passes: impl IntoIterator<Item = (usize, &'t Tree)>) -> Vec<Vec<usize>> {
    let (loops, passes): (IndexSet<usize>, Vec<&Tree>) = passes.into_iter().unzip();
    let mut graph = DiGraph::<usize, ()>::new();
    let nodes: Vec<_> = loops.iter().map(|index| graph.add_node(*index)).collect();
    for (from, pass) in nodes.iter().zip(passes) {
        for to in jumps(pass).filter_map(|target| loops.get_index_of(&target)) {
            graph.add_edge(*from, nodes[to], ());
        }
    }
    let components = petgraph::algo::kosaraju_scc(&graph).into_iter();
    let sorted = |mut members: Vec<usize>| {
        members.sort_unstable();
        members
    };
    components.map(|component| sorted(component.into_iter().map(|node| graph[node]).collect())).collect()
}

/// The loops that a piece can jump to.
pub fn jumps(piece: &Tree) -> impl Iterator<Item = usize> {
    piece.nodes().into_iter().filter_map(|node| if let Node::Jump(target, _) = node { Some(*target) } else { None })
}
