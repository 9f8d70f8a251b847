//! The best strategy as a table: what the chooser has seen, and what it then takes.

use super::walk::{Walk, sights};
use super::wording::Wording;
use super::{Stop, solve};
use crate::base::source::Span;
use crate::engine::fast::Fast;
use crate::engine::query::Objective;
use crate::engine::query::Semantics;
use crate::engine::value::Kind;

/// A table with a row for each view may have so many rows, and pass through so many views.
const MOST_VIEWS: usize = 32;
const MOST_VISITS: usize = 4096;
/// One with a row for each belief is cut off after so many.
const MOST_ROWS: usize = 500;

pub struct Strategy {
    /// Shortest first. A list with one entry has no row.
    pub decisions: Vec<Decision>,
    /// Whether a row stands for all the views that leave the same belief as its own.
    pub is_merged: bool,
    /// How many rows were cut off.
    pub omitted: usize,
}

pub struct Decision {
    /// The `choose`. If the chooser cannot tell several apart, one of them.
    pub span: Span,
    pub seen: Vec<Sight>,
    pub given: Vec<String>,
    pub offered: String,
    pub taken: String,
}

/// One step of what a chooser has seen, as Prex source.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Sight {
    /// What was drawn, revealed or taken.
    pub value: String,
    /// The list that it was taken from, if the chooser took it.
    pub offered: Option<String>,
}

pub fn strategy(engine: &mut Fast, objective: &Objective) -> Result<Strategy, Stop> {
    let solution = solve(engine, objective, true)?;
    let mut walk = Walk::new(&solution);
    let is_ahead = walk.choices_ahead();
    let choices = |walk: &Walk| -> Vec<usize> {
        (0..walk.visits.len()).filter(|at| solution.graph.moves[walk.visits[*at].node].len() > 1).collect()
    };
    let is_whole = walk.list(engine.counter_mut(), |node| is_ahead[node], Some(MOST_VISITS))?;
    let is_merged = !is_whole || choices(&walk).len() > MOST_VIEWS;
    if is_merged {
        walk.list(engine.counter_mut(), |node| is_ahead[node], None)?;
    }
    let rows = choices(&walk);
    let decisions = rows.iter().take(MOST_ROWS).map(|at| decision(engine, &walk, *at)).collect::<Result<_, _>>()?;
    Ok(Strategy { decisions, is_merged, omitted: rows.len().saturating_sub(MOST_ROWS) })
}

fn decision(engine: &Fast, walk: &Walk, at: usize) -> Result<Decision, Stop> {
    let (trail, beliefs) = (walk.trail(at), &walk.solution.graph.beliefs);
    engine.context().watch.spend(64 * trail.len())?;
    let mut wording = Wording::new(engine.context(), engine.counter());
    let (mut seen, mut given) = (Vec::new(), Vec::new());
    for (before, visit) in trail.iter().zip(&trail[1..]) {
        let Some((_, edge)) = visit.from else { continue };
        wording.forget_all_but(&beliefs[before.node].public);
        let sights = sights(edge);
        for (position, sight) in sights.iter().enumerate() {
            let shown = &sight.items()[0];
            let text = wording.value(shown);
            // Only the last offer of an edge can have more than one entry.
            let pick = if position + 1 == sights.len() { walk.pick(visit) } else { 0 };
            seen.push(match shown.entry(&pick.into()).filter(|_| matches!(sight.kind(), Some(Kind::Choose(_)))) {
                Some(entry) => Sight { value: wording.value(&entry), offered: Some(text) },
                None => Sight { value: text, offered: None },
            });
        }
        for fact in walk.told(before, edge, engine.counter()).into_iter().chain(&visit.region.facts) {
            let text = wording.fact(fact);
            if !given.contains(&text) {
                given.push(text);
            }
        }
    }
    // An equation says more than a denial.
    given.sort_by_key(|text| text.contains('!'));
    let Some(Sight { value: taken, offered: Some(offered) }) = seen.pop() else {
        unreachable!("an offer leads to a choice")
    };
    Ok(Decision { span: walk.solution.graph.place(walk.visits[at].node), seen, given, offered, taken })
}
