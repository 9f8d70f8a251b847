//! Lets proof and refutation take turns, each with more effort than before.

use std::rc::Rc;

use super::check::{self, Bound, Side};
use super::claim::Goal;
use super::logic::{Node, Tree};
use super::points::{self, Extended, Point, value_at};
use super::prover::{Attempt, Effort, Prover, STEPS, Task};
use super::refute::{Engine, Refutation, Refuter};
use super::search::{self, accepted, attempt};
use crate::markov::Work;
use crate::number::{Rational, Symbol};

/// So many starts are evaluated one by one, if the assumptions leave no others.
const MOST_STARTS: usize = 64;

/// How much was proved, and whether the claim is false.
#[derive(Default)]
pub struct Decision<'a> {
    /// These prove the claim, but for the sides that are open.
    pub bounds: Vec<Rc<Bound<'a>>>,
    /// The starts at which the engine has confirmed it instead, each with the query's value.
    pub evaluated: Vec<(Point, Rational)>,
    pub open_sides: Vec<Side>,
    pub refutation: Option<Refutation<'a>>,
    /// The value itself, where it was found.
    pub exact: Vec<[Rc<Bound<'a>>; 2]>,
    pub first_attempt: Option<Attempt<'a>>,
    pub failed_offer: Option<Attempt<'a>>,
}

pub fn decide<'a>(goal: &Goal<'a>, engine: &mut dyn Engine) -> Work<Decision<'a>> {
    let mut prover = Prover::new(goal.symbols, &goal.system, &goal.claimed, &goal.offered);
    let (mut refuter, mut decision) = (Refuter::new(goal, engine), Decision::default());
    let mut tasks = Vec::new();
    for start in &goal.starts {
        tasks.extend(goal.sides.iter().map(|side| Task { side: *side, start: start.clone() }));
    }

    for effort in [Effort::Direct, Effort::Templates, Effort::Cases, Effort::Regions] {
        let known = prover.exact.len();
        for task in std::mem::take(&mut tasks) {
            match prover.prove(&task, effort)? {
                Some(bounds) if accepted(check::proves(&bounds, task.side, &goal.claimed, &task.start))?.is_some() => {
                    decision.bounds.extend(bounds)
                }
                _ => tasks.push(task),
            }
        }
        for pair in prover.exact[known..].iter().filter(|_| !tasks.is_empty()) {
            if decision.refutation.is_none() {
                decision.refutation = refuter.by_formula(pair)?;
            }
        }
        if !tasks.is_empty() && decision.refutation.is_none() {
            let starts: Vec<_> = tasks.iter().map(|task| task.start.clone()).collect();
            decision.refutation = match effort {
                Effort::Direct => None,
                Effort::Templates => refuter.by_points(&starts, &[0, 1, 2, 4, 40], STEPS / 10)?,
                Effort::Cases => refuter.by_points(&starts, &[3, 12], STEPS / 5)?,
                Effort::Regions => refuter.by_points(&starts, &[6, 200], STEPS / 2)?,
            };
        }
        for task in tasks.iter().filter(|_| effort == Effort::Regions).take(2) {
            if decision.refutation.is_none() {
                decision.refutation = refuter.by_opposite(task.side)?;
            }
        }
        if decision.refutation.is_none() && matches!(effort, Effort::Templates | Effort::Regions) {
            let steps = if effort == Effort::Regions { 100 * STEPS } else { STEPS };
            evaluate_few_starts(goal, &mut refuter, &mut tasks, &mut decision, steps)?;
        }
        if tasks.is_empty() || decision.refutation.is_some() {
            break;
        }
    }
    decision.open_sides =
        goal.sides.iter().copied().filter(|side| tasks.iter().any(|task| task.side == *side)).collect();
    Ok(Decision {
        exact: prover.exact,
        first_attempt: prover.first_attempt,
        failed_offer: prover.failed_offer,
        ..decision
    })
}

/// Settles the tasks that are about a few starts only, by the exact value at each.
fn evaluate_few_starts<'a>(
    goal: &Goal<'a>,
    refuter: &mut Refuter<'a, '_>,
    tasks: &mut Vec<Task<'a>>,
    decision: &mut Decision<'a>,
    steps: u64,
) -> Work<()> {
    let symbols = goal.symbols;
    'starts: for start in &goal.starts {
        let is_here = |task: &Task| task.start.conditions == start.conditions;
        if !tasks.iter().any(is_here) {
            continue;
        }
        let parts = attempt(symbols, 5 * STEPS, || {
            // A parameter may be ignored only if the system is the whole truth about the query.
            let is_whole_truth =
                goal.kept.is_none() && accepted(search::setting(&goal.system, start, false))?.is_some();
            let mut read = goal.system.live(symbols);
            read.extend(
                Tree::nodes(&goal.formula)
                    .into_iter()
                    .flat_map(Node::formulas)
                    .flat_map(|formula| symbols.support(&formula)),
            );
            let relevant: Vec<Symbol> =
                goal.parameters.iter().copied().filter(|own| !is_whole_truth || read.contains(own)).collect();
            points::enumerate(start, &relevant, MOST_STARTS)
        })?;
        let (Some(parts), mut confirmed) = (parts, Vec::new()) else { continue };
        for part in &parts {
            let Some(point) = refuter.sample(part, 0, &[])? else { continue 'starts };
            let Some(value) = refuter.values(std::slice::from_ref(&point), steps)?.pop().flatten() else {
                continue 'starts;
            };
            let Some(claimed) = attempt(symbols, STEPS, || value_at(symbols, &goal.formula, &point))? else {
                continue 'starts;
            };
            let order = Extended::Finite(value.clone()).cmp(&claimed);
            let holds = |side: &Side| order.is_eq() || order.is_lt() == ((*side == Side::Upper) != goal.is_complement);
            if !goal.sides.iter().all(holds) {
                decision.refutation = refuter.by_value(&point, value)?;
                return Ok(());
            }
            confirmed.push((point, value));
        }
        decision.evaluated.extend(confirmed);
        tasks.retain(|task| !is_here(task));
    }
    Ok(())
}
