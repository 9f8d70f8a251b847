//! One turn: makes the plan of a region and runs it, within an allowance.

use super::{Goal, as_endings};
use crate::base::diagnostic::{Diagnostic, ErrorKind};
use crate::engine::fast::{Endings, Fast, Path, Stop, World};
use crate::engine::plan::{Plan, Region};
use crate::engine::query::{self, Semantics, Summed};
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::{SMALL_TABLE, STATES_PER_WORLD};
use crate::engine::value::Value;
use crate::ir::Query;
use crate::number::Rational;

/// What a plan may take in one turn.
#[derive(Clone, Copy, PartialEq)]
pub struct Allowance {
    pub fuel: u64,
    /// That of the run as it is written. A plan that is far wider has no chance against it.
    pub width: usize,
}

pub enum Turn {
    Finished(Endings),
    TooWide,
    OutOfFuel,
    Unfit,
}

/// One way of planning a region.
struct Attempt {
    allows_opaque: bool,
    fuel: u64,
    /// What the sweep gets instead, if its estimate is narrow. Such a plan is worth what its length takes.
    narrow_fuel: u64,
    /// The most states of the sweep.
    room: usize,
}

impl Fast {
    pub(super) fn plan(&mut self, goal: &Goal, allowance: Allowance) -> Result<Turn, Stop> {
        let (query, arguments) = match goal {
            Goal::Query(query, arguments) => (*query, arguments),
            Goal::Program(region) => {
                // Symbols in the result would mean nothing on the path of the run under way.
                let is_open = |(world, _): &(World, Rational)| world.value.is_open() || world.state.is_open();
                return Ok(match self.sweep(region, allowance)? {
                    Turn::Finished(endings) if endings.worlds.iter().any(is_open) => Turn::Unfit,
                    turn => turn,
                });
            }
        };
        let (demand, wants_state) = self.read_by_query(query::reader_of(query, arguments));
        let post = query::post_arguments(query, Value::Unit, Value::Unit).map(|_| (query, arguments[1].clone()));
        let (program, state) = (arguments[0].clone(), query::initial_state(query, arguments));
        let region = Region { program, state, demand, wants_state, wants_cost: query == Query::ExpectedCost, post };
        self.solver.paths.push(Path::default());
        query::nested(self, |engine| {
            let mut endings = match engine.sweep(&region, allowance)? {
                Turn::Finished(endings) => endings,
                turn => return Ok(turn),
            };
            let mut summed = Summed::default();
            for (world, weight) in endings.worlds.extract_if(.., |_| region.post.is_some()) {
                for (worth, share) in engine.spread(None, vec![world.value], world.path)? {
                    summed.worth += &(&query::worth(&worth) * &(&weight * &share));
                }
                summed.mass += &weight;
            }
            endings.worlds = engine.spelt_out(endings.worlds)?;
            Ok(Turn::Finished(as_endings(query::conclude(engine, query, arguments, (endings, summed))?)))
        })
    }

    /// Plans a region and runs the plan: by tables alone, and else with its wide draws symbolic and some nodes opaque.
    fn sweep(&mut self, region: &Region, Allowance { fuel, width }: Allowance) -> Result<Turn, Diagnostic> {
        let narrow = width.saturating_mul(STATES_PER_WORLD);
        let attempt = Attempt { allows_opaque: false, fuel, narrow_fuel: u64::MAX, room: narrow };
        let by_tables = match self.context.tuning.forces(Shortcut::Symbols) {
            true => Turn::Unfit,
            false => self.with_listed_draws(SMALL_TABLE, |engine| engine.attempt_plan(region, attempt, narrow))?,
        };
        let narrow_fuel = match by_tables {
            Turn::Finished(_) => return Ok(by_tables),
            // Tables will be far quicker, once they have the fuel.
            Turn::OutOfFuel => fuel / 2,
            _ => fuel.saturating_mul(STATES_PER_WORLD as u64),
        };
        // Each state has a world now, and costs no less than one of the run as it is written.
        let attempt = Attempt { allows_opaque: true, fuel: fuel / 2, narrow_fuel, room: width.saturating_mul(2) };
        Ok(match self.attempt_plan(region, attempt, narrow)? {
            Turn::Unfit => by_tables,
            turn => turn,
        })
    }

    fn attempt_plan(&mut self, region: &Region, attempt: Attempt, narrow: usize) -> Result<Turn, Diagnostic> {
        let watch = self.context.watch.clone();
        let plan = match watch.within(attempt.fuel, || Plan::new(self, region, attempt.allows_opaque)) {
            Some(Ok(Some(plan))) => plan,
            Some(_) => return Ok(Turn::Unfit),
            None => return Ok(Turn::OutOfFuel),
        };
        let estimate = plan.estimate();
        self.planning.unfinished = self.planning.unfinished.into_iter().chain(estimate).min_by_key(|own| own.states);
        let is_narrow = estimate.is_some_and(|estimate| estimate.states <= narrow as u128);
        let fuel = if is_narrow { attempt.narrow_fuel } else { attempt.fuel };
        match watch.within(fuel, || plan.run(self, attempt.room)) {
            Some(Ok(Some((endings, width)))) => {
                self.planning.unfinished = None;
                self.planning.widest =
                    self.planning.widest.filter(|widest| widest.states >= width.states).or(Some(width));
                Ok(Turn::Finished(endings))
            }
            Some(Ok(None)) => Ok(Turn::TooWide),
            Some(Err(error)) if error.kind == ErrorKind::Mistake => Err(error),
            Some(Err(_)) => Ok(Turn::Unfit),
            None => Ok(Turn::OutOfFuel),
        }
    }
}
