//! The fast engine's tree of views.
//!
//! Views that leave the same belief have the same future, so they are one node and the tree is a graph ([`graph`],
//! [`belief`]). In the secretary problem that leaves a few nodes for each candidate, and a loop comes back to its node.
//!
//! A wide draw that the chooser sees is not listed. It becomes a *public* symbol, whose value is part of the view
//! ([`observe`]), and one node stands for all its values. An edge then holds under some facts, and how likely it is
//! depends on the public symbols ([`condition`]). Last, each node is cut into *regions* of their values in which no edge
//! changes its probability ([`regions`]). These are the states of a finite decision process.
//!
//! In `reveal(h(0)); key <- choose [0, 1]; return h(key) == 0`, the answer `h(0)` is public at the choice. To take 0 wins
//! if `h(0) == 0`, and to take 1 wins with 1/p in any case. So there are two regions, at any prime.
//!
//! For an enclosure, only the first nodes are explored. Under every strategy, the runs that get further are worth
//! something between the least and the most that any run can be. So the game is solved once with each of these.

mod belief;
mod condition;
mod explore;
mod graph;
mod observe;
mod order;
mod player;
mod regions;
mod rows;
mod script;
mod strategy;
mod style;
mod walk;
mod wording;

use explore::explore;
use graph::{Graph, START};
use order::Orders;
use regions::Regions;
pub use script::{Script, scripts};
pub use strategy::{Decision, Sight, Strategy, strategy};

use super::choice::process::Values;
use super::choice::run::Run;
use crate::engine::enclosure::undecided;
use crate::engine::ending;
use crate::engine::fast::{Fast, Need, Path};
use crate::engine::query::{Objective, Semantics};
use crate::engine::tuning::Shortcut;
use crate::ir::Aim;
use crate::number::{Interval, Rational};

type Stop = ending::Stop<Need>;

pub struct Solution {
    graph: Graph,
    regions: Regions,
    values: Values,
}

impl Solution {
    fn value(&self) -> Option<Rational> {
        self.values[self.regions.of_node[START][0].state].clone()
    }
}

/// What an engine keeps from one game to the next.
#[derive(Default)]
struct Games {
    /// The graph of the latest outermost query. The next one often asks something else of the same program.
    last: Option<Box<Graph>>,
    orders: Orders,
}

impl Games {
    fn take_for(&mut self, start: &Run<Path>, keeps_views: bool) -> Option<Graph> {
        let mut graph = *self.last.take()?;
        graph.gains.clear();
        let is_same = graph.start.program == start.program && graph.start.state == start.state;
        let keeps_enough =
            (graph.start.frames.is_true() || !start.frames.is_true()) && (graph.keeps_views || !keeps_views);
        (is_same && keeps_enough).then_some(graph)
    }
}

pub fn optimum(engine: &mut Fast, objective: &Objective) -> Result<Interval, Stop> {
    let solution = solve(engine, objective, false)?;
    if solution.graph.is_cut() {
        return enclose(engine, objective, solution);
    }
    let (value, graph) = (solution.value(), solution.graph);
    if engine.context().level.get() == 1 && graph.is_reusable() && engine.context().tuning.allows(Shortcut::Tabling) {
        engine.game_cache::<Games>().last = Some(Box::new(graph));
    }
    Ok(Interval::point(objective.finite(value)?))
}

/// The bounds on a game with runs cut off, given its solution with these at their worst for the chooser.
fn enclose(engine: &mut Fast, objective: &Objective, at_worst: Solution) -> Result<Interval, Stop> {
    let context = engine.context().clone();
    let [least, most] = objective.worth_of_any_run(&context)?;
    let (assured, mut graph) = (at_worst.value(), at_worst.graph);
    graph.value_cuts_at(if objective.aim == Aim::Max { most.clone() } else { least.clone() });
    let regions = Regions::new(engine.counter_mut(), &context.watch, &graph, objective.aim)?;
    let values = regions.process.values(objective.aim, &context.watch)?;
    let hoped = Solution { graph, regions, values }.value();
    let (low, high) = if objective.aim == Aim::Max { (assured, hoped) } else { (hoped, assured) };
    let low = objective.finite(low)?;
    let Some(high) = high else {
        let refusal = undecided(&context, "runs were cut off, and there is no bound on what they are worth");
        return Err(refusal.note("a run that was cut off may go on ticking").into());
    };
    if low != high {
        // The refinement judges its progress by the share of the possible values that is still open.
        let possible = &most.unwrap_or_else(|| high.clone()) - &least.unwrap_or_default();
        context.enclosing.lost(|| &Rational::ONE - &(&(&high - &low) / &possible));
    }
    Ok(Interval { low, high })
}

/// Runs that are cut off count at their worst for the chooser, so that its strategy is sure of the value.
fn solve(engine: &mut Fast, objective: &Objective, keeps_views: bool) -> Result<Solution, Stop> {
    let context = engine.context().clone();
    let start = objective.start(|post| engine.uses_parameter(post, 0));
    let build = |engine: &mut Fast, graph: &mut Graph| {
        engine.with_plain_paths(|engine| explore(engine, objective, graph))?;
        if graph.is_cut() {
            let [least, most] = objective.worth_of_any_run(&context)?;
            graph.value_cuts_at(if objective.aim == Aim::Max { least } else { most });
        }
        Regions::new(engine.counter_mut(), &context.watch, graph, objective.aim)
    };
    let known =
        (context.level.get() == 1).then(|| engine.game_cache::<Games>().take_for(&start, keeps_views)).flatten();
    let (graph, regions) = match known {
        Some(mut graph) => {
            context.tuning.count(Shortcut::Tabling, 1);
            let regions = build(engine, &mut graph)?;
            (graph, regions)
        }
        None => style::race(engine, |style| Graph::new(start.clone(), style, keeps_views), build)?,
    };
    let values = regions.process.values(objective.aim, &context.watch)?;
    Ok(Solution { graph, regions, values })
}
