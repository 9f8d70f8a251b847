//! When a part of a run is [planned](crate::engine::plan).
//!
//! Most programs stay narrow in the order of their text, and a plan would only cost time. So each query, and each chain of
//! binds without draws in it, starts as it is written, and is only noted as a *region*. Once a merge has many worlds, the
//! regions around it get a turn, the outermost first, with *fuel* that grows with that width. A
//! plan that finishes takes the place of the run under way. One that does not has changed nothing.
//!
//! Both give the same endings, so that nothing here can change an answer.

mod executor;
mod turn;

use turn::{Allowance, Turn};

use super::run::Caller;
use super::{Endings, Fast, Path, Stop, Suspended, World};
use crate::base::collections::HashMap;
use crate::base::diagnostic::ErrorKind;
use crate::base::source::Span;
use crate::engine::ending::{Exits, Restart};
use crate::engine::plan::{Region, Tables, Width};
use crate::engine::query;
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::*;
use crate::engine::value::Value;
use crate::ir::Query;

/// What is to be worked out. None of its values holds a draw.
#[derive(Clone)]
enum Goal {
    Program(Region),
    /// Its endings have one world, with its value.
    Query(Query, Vec<Value>),
}

struct OpenRegion {
    goal: Goal,
    site: Span,
    level: u32,
    /// The step at which it began, as if its turns had taken none.
    started: u64,
    /// What its next turn needs at least, to be worth having.
    next: Allowance,
    verdict: Option<Result<Endings, Stop>>,
}

/// What the last run from one place has shown.
#[derive(Clone, Copy, PartialEq)]
enum Site {
    /// It did not fork. To note it as a region would only keep its lists from growing in place.
    Straight,
    Forking,
    /// It has no plan that works.
    Unfit,
    /// A plan has done it within this allowance, and so goes first next time.
    Planned(Allowance),
}

/// The regions under way.
#[derive(Default)]
pub struct Regions {
    open: Vec<OpenRegion>,
    /// Those before this one lie outside a loop, which their plans would only run in the same way.
    first_in_reach: usize,
    /// The width, and the step, at which to see again whose turn it is.
    next_look: (usize, u64),
}

#[derive(Default)]
pub struct Planning {
    sites: HashMap<Span, Site>,
    tables: Tables,
    /// Of the plans that have finished.
    pub widest: Option<Width>,
    /// The best of those that have not, in the outermost query under way.
    pub unfinished: Option<Width>,
}

impl Fast {
    /// The endings of a chain of binds, from `run` or from a plan.
    #[inline]
    pub(super) fn run_or_plan(
        &mut self,
        (world, caller, site): (World, Caller, Span),
        run: impl FnOnce(&mut Self, World) -> Result<Endings, Stop>,
    ) -> Result<Endings, Stop> {
        if world.value.is_open() || world.state.is_open() {
            return run(self, world);
        }
        let known = self.planning.sites.get(&site).copied().unwrap_or(Site::Forking);
        let paths = self.context.watch.paths.get();
        let endings = match known {
            Site::Unfit => return run(self, world),
            Site::Straight => run(self, world),
            _ => {
                let (Caller { demand, wants_state, .. }, path) = (caller, world.path.clone());
                let region = Region {
                    program: world.value.clone(),
                    state: world.state.clone(),
                    demand,
                    wants_state,
                    wants_cost: true,
                    post: None,
                };
                self.in_region((Goal::Program(region), site), &path, |engine| run(engine, world))
            }
        };
        let now = if self.context.watch.paths.get() == paths { Site::Straight } else { Site::Forking };
        if now != known && matches!(self.planning.sites.get(&site), None | Some(Site::Straight | Site::Forking)) {
            self.planning.sites.insert(site, now);
        }
        endings
    }

    /// The value and the exits of a query, as it is written or from a plan.
    pub(super) fn evaluate_or_plan(
        &mut self,
        query: Query,
        arguments: &[Value],
        site: Span,
    ) -> Result<(Value, Exits), Stop> {
        if matches!(query, Query::Distance | Query::Optimum(..)) || arguments.iter().any(Value::is_open) {
            return query::evaluate(self, query, arguments);
        }
        // Another post-expectation may have a plan where this one has none.
        if self.context.level.get() == 0 {
            self.planning = Planning { widest: self.planning.widest, ..Planning::default() };
        }
        let outer = std::mem::take(&mut self.regions);
        let goal = Goal::Query(query, arguments.to_vec());
        let endings = self.in_region((goal, site), &Path::default(), |engine| {
            query::evaluate(engine, query, arguments).map(as_endings)
        });
        self.regions = outer;
        let Endings { mut worlds, exits } = endings?;
        Ok((worlds.remove(0).0.value, exits))
    }

    /// Does the passes of a loop.
    pub(super) fn in_loop<T>(&mut self, passes: impl FnOnce(&mut Self) -> T) -> T {
        let Regions { open, first_in_reach, next_look } = &mut self.regions;
        let outer = (std::mem::replace(first_in_reach, open.len()), std::mem::take(next_look));
        let result = passes(self);
        (self.regions.first_in_reach, self.regions.next_look) = outer;
        result
    }

    fn in_region(
        &mut self,
        (goal, site): (Goal, Span),
        path: &Path,
        run: impl FnOnce(&mut Self) -> Result<Endings, Stop>,
    ) -> Result<Endings, Stop> {
        let (context, position) = (self.context.clone(), self.regions.open.len());
        if !context.tuning.allows(Shortcut::Planning) || context.is_tracing.get() {
            return run(self);
        }
        let (level, started) = (context.level.get(), context.watch.steps.get());
        self.regions.open.push(OpenRegion {
            goal,
            site,
            level,
            started,
            next: Allowance { fuel: 0, width: 0 },
            verdict: None,
        });
        let first_turn = match self.planning.sites.get(&site) {
            Some(Site::Planned(allowance)) => self.plan_turn(position, *allowance),
            _ if context.tuning.forces(Shortcut::Planning) => {
                self.plan_turn(position, Allowance { fuel: FIRST_PLAN_FUEL, width: usize::MAX })
            }
            _ => Ok(()),
        };
        let own = first_turn.and_then(|()| run(self));
        // With no more room as it is written, the query has nothing to lose.
        let is_too_wide = matches!(&own, Err(Stop::Error(error)) if matches!(error.flag, Some("states" | "memory")));
        if is_too_wide && position == 0 {
            _ = self.plan_turn(position, Allowance { fuel: LAST_PLAN_FUEL, width: usize::MAX });
        }
        let Some(verdict) = self.regions.open.pop().and_then(|region| region.verdict) else { return own };
        // The width that called for this plan says nothing about what comes after it.
        self.regions.next_look = (0, 0);
        let mut endings = verdict?;
        endings.worlds.iter_mut().for_each(|(world, _)| world.path = path.clone());
        Ok(endings)
    }

    /// Notes that so many worlds and facts are held at one place. Stops the run if a plan has done a region around it.
    #[inline]
    pub(super) fn note_width(&mut self, width: usize) -> Result<(), Stop> {
        let (next_width, next_step) = self.regions.next_look;
        let is_due = width >= PLANNED_WIDTH && (width >= next_width || self.context.watch.steps.get() >= next_step);
        if is_due { self.give_turns(width) } else { Ok(()) }
    }

    #[cold]
    fn give_turns(&mut self, width: usize) -> Result<(), Stop> {
        let mut tried = Vec::new();
        for position in self.regions.first_in_reach..self.regions.open.len() {
            let region = &self.regions.open[position];
            let work = self.context.watch.steps.get().saturating_sub(region.started);
            let fuel = FIRST_PLAN_FUEL.max(width as u64 * FUEL_PER_WORLD).max(work / PLANNING_SHARE);
            // The deeper calls of a recursion would fare as the outermost does.
            if !tried.contains(&region.site) {
                tried.push(region.site);
                if fuel >= region.next.fuel && width >= region.next.width {
                    self.plan_turn(position, Allowance { fuel, width })?;
                }
            }
        }
        self.regions.next_look = (width + width / 2, self.context.watch.steps.get() + FIRST_PLAN_FUEL);
        Ok(())
    }

    fn plan_turn(&mut self, position: usize, allowance: Allowance) -> Result<(), Stop> {
        let OpenRegion { goal, site, level, .. } = &self.regions.open[position];
        let (context, goal, site) = (self.context.clone(), goal.clone(), *site);
        // The plan may leave the inside of a recursion to the engine, which is not to plan that in its turn.
        if self.planning.sites.insert(site, Site::Unfit) == Some(Site::Unfit) {
            return Ok(());
        }
        let (level, before) = (context.level.replace(*level), context.watch.steps.get());
        let outer = self.exchange(Suspended::for_plan(context.level.get()));
        let (faulty, cuts) = (context.faulty.take(), context.enclosing.replace_cuts(None));
        let turn = self.plan(&goal, allowance);
        context.faulty.replace(faulty);
        context.enclosing.replace_cuts(cuts);
        self.exchange(outer);
        context.level.set(level);

        let spent = context.watch.steps.get() - before;
        self.regions.open.iter_mut().for_each(|region| region.started += spent);
        let region = &mut self.regions.open[position];
        region.verdict = Some(match turn {
            Ok(Turn::Finished(endings)) => Ok(endings),
            Err(Stop::Error(error)) if error.kind == ErrorKind::Mistake => Err(error.into()),
            Ok(Turn::Unfit) | Err(_) => return Ok(context.watch.check()?),
            Ok(turn) => {
                match turn {
                    Turn::TooWide => region.next.width = allowance.width.saturating_mul(FUEL_GROWTH as usize),
                    _ => region.next.fuel = allowance.fuel.saturating_mul(FUEL_GROWTH),
                }
                self.planning.sites.insert(site, Site::Forking);
                return Ok(());
            }
        });
        context.tuning.count(Shortcut::Planning, 1);
        self.planning.sites.insert(site, Site::Planned(allowance));
        Err(Restart::Overtaken.into())
    }
}

fn as_endings((value, exits): (Value, Exits)) -> Endings {
    Endings { exits, ..Endings::certain(World { value, state: Value::Unit, path: Path::default() }) }
}
