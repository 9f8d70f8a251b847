//! Looks for a start at which the claim itself is false.

use std::rc::Rc;

use super::check::{Bound, Side};
use super::claim::Goal;
use super::logic::{Case, Tree};
use super::points::{self, Extended, Point, value_at};
use super::prover::{Effort, Prover, STEPS, Task};
use super::search::{self, accepted, attempt};
use crate::base::collections::HashSet;
use crate::markov::{Formula, Work};
use crate::number::{Rational, Symbol};

/// Computes a query exactly, at single starts.
pub trait Engine {
    /// For each list of arguments, the value of the claim's left or right side, if it has one that is found in so many steps.
    fn values(&mut self, is_right: bool, points: &[Vec<Rational>], steps: u64) -> Work<Vec<Option<Rational>>>;
}

pub struct Refutation<'a> {
    pub point: Point,
    /// The query's value there, or a bound on it.
    pub value: Extended,
    /// Which kind of bound that is, unless it is the value itself.
    pub side: Option<Side>,
    pub claimed: Extended,
    pub source: Source<'a>,
}

pub enum Source<'a> {
    Engine,
    Iterates,
    Bounds(Vec<Rc<Bound<'a>>>),
}

pub struct Refuter<'a, 'g> {
    goal: &'g Goal<'a>,
    engine: &'g mut dyn Engine,
    random: fastrand::Rng,
    tried: HashSet<Vec<Rational>>,
    /// The points for which the engine had no value.
    stubborn: Vec<Point>,
}

impl<'a, 'g> Refuter<'a, 'g> {
    pub fn new(goal: &'g Goal<'a>, engine: &'g mut dyn Engine) -> Self {
        Self { goal, engine, random: fastrand::Rng::with_seed(1), tried: HashSet::default(), stubborn: Vec::new() }
    }

    fn arguments(&self, point: &Point) -> Vec<Rational> {
        self.goal.parameters.iter().map(|parameter| point[parameter].number().cloned().unwrap_or_default()).collect()
    }

    /// A start in the case. The case only suggests it, so the assumptions are evaluated there.
    pub fn sample(&mut self, case: &Case, size: i64, offsets: &[(Symbol, i64)]) -> Work<Option<Point>> {
        let symbols = self.goal.symbols;
        let Some(point) =
            attempt(symbols, STEPS, || points::sample(case, &self.goal.parameters, size, offsets, &mut self.random))?
        else {
            return Ok(None);
        };
        let mut is_meant = false;
        for start in &self.goal.starts {
            is_meant |=
                value_at(symbols, &Tree::all(&start.conditions), &point)? == Some(Extended::Finite(Rational::ONE));
        }
        Ok(is_meant.then_some(point))
    }

    /// The refutation, if the query's value or this bound on it contradicts the claim at the point.
    fn compare(
        &self,
        point: &Point,
        value: Extended,
        side: Option<Side>,
        source: Source<'a>,
    ) -> Work<Option<Refutation<'a>>> {
        let Some(claimed) = value_at(self.goal.symbols, &self.goal.formula, point)? else { return Ok(None) };
        let is_broken = |claimed_side: &Side| {
            let own = if self.goal.is_complement { claimed_side.opposite() } else { *claimed_side };
            side != Some(own) && if own == Side::Upper { value > claimed } else { value < claimed }
        };
        Ok(self.goal.sides.iter().any(is_broken).then(|| Refutation {
            point: point.clone(),
            value,
            side,
            claimed,
            source,
        }))
    }

    /// The same for the value of the system, or a bound on that.
    fn compare_system(
        &self,
        point: &Point,
        mut value: Extended,
        mut side: Option<Side>,
        source: Source<'a>,
    ) -> Work<Option<Refutation<'a>>> {
        if let Some(kept) = &self.goal.kept {
            let Some(Extended::Finite(kept)) = value_at(self.goal.symbols, kept, point)? else { return Ok(None) };
            if let Extended::Finite(value) = &mut value {
                *value = &*value / &kept;
            }
        }
        if self.goal.is_complement {
            let Extended::Finite(rest) = value else { return Ok(None) };
            (value, side) = (Extended::Finite(&Rational::ONE - &rest), side.map(Side::opposite));
        }
        self.compare(point, value, side, source)
    }

    /// Where an exact formula differs from the claim.
    pub fn by_formula(&mut self, [upper, lower]: &[Rc<Bound<'a>>; 2]) -> Work<Option<Refutation<'a>>> {
        let (goal, value) = (self.goal, upper.at_start());
        for side in &goal.sides {
            let (low, high) = if *side == Side::Upper { (value, &goal.claimed) } else { (&goal.claimed, value) };
            let wrong = attempt(goal.symbols, STEPS, || {
                upper.setting().start.filter(|case| Ok(!low.is_at_most(high, case)?)).map(Some)
            })?;
            for size in [0, 1, 1, 2, 2, 3, 5, 8, 20, 50, 200, 1000] {
                for case in wrong.iter().flatten().take(8) {
                    if let Some(point) = self.sample(case, size, &[])?
                        && value_at(goal.symbols, &Tree::all(&upper.setting().start.conditions), &point)?
                            == Some(Extended::Finite(Rational::ONE))
                        && let Some(there) = attempt(goal.symbols, STEPS, || value_at(goal.symbols, value, &point))?
                        && let Some(found) = self.compare_system(
                            &point,
                            there,
                            None,
                            Source::Bounds(vec![upper.clone(), lower.clone()]),
                        )?
                    {
                        return Ok(Some(found));
                    }
                }
            }
        }
        Ok(None)
    }

    /// The exact values at these points, as far as the engine finds them.
    pub fn values(&mut self, points: &[Point], steps: u64) -> Work<Vec<Option<Rational>>> {
        let arguments: Vec<_> = points.iter().map(|point| self.arguments(point)).collect();
        self.engine.values(self.goal.is_swapped, &arguments, steps)
    }

    pub fn by_value(&self, point: &Point, value: Rational) -> Work<Option<Refutation<'a>>> {
        attempt(self.goal.symbols, STEPS, || self.compare(point, Extended::Finite(value), None, Source::Engine))
    }

    /// Tries new points of each size, in each way that the claim and the way to the first loop can go.
    pub fn by_points(&mut self, starts: &[Case<'a>], sizes: &[i64], steps: u64) -> Work<Option<Refutation<'a>>> {
        let (goal, mut cases) = (self.goal, Vec::new());
        for start in starts {
            let finer = attempt(goal.symbols, STEPS, || {
                let mut finer = Vec::new();
                for (case, _) in start.split(|case| goal.formula.value(case))? {
                    finer.extend(
                        goal.system
                            .entry
                            .outcomes(&case)?
                            .into_iter()
                            .map(|(case, leaf)| (super::system::jumps(&leaf).count(), case)),
                    );
                }
                finer.sort_by_key(|(jumps, _)| std::cmp::Reverse(*jumps));
                Ok(Some(finer.into_iter().map(|(_, case)| case).collect::<Vec<_>>()))
            })?;
            cases.extend(finer.unwrap_or_else(|| vec![start.clone()]));
        }
        let mut seen = HashSet::default();
        cases.retain(|case| seen.insert(case.conditions.clone()));
        cases.truncate(24);

        // A loop runs longest where what it counts starts low, and the limits that it reads are not the least.
        let live = goal.system.live(goal.symbols);
        let tests = goal.system.loops.iter().flat_map(|each| each.guard.tests());
        let limits: HashSet<Symbol> = tests.flat_map(|test| goal.symbols.support(&test)).collect();
        for &size in sizes {
            let mut points = Vec::new();
            for far in goal.parameters.iter().filter(|parameter| live.contains(*parameter)).take(8) {
                let near = |own: &Symbol| if limits.contains(own) { size.min(3) } else { 0 };
                let offsets: Vec<_> =
                    goal.parameters.iter().map(|own| (*own, if own == far { size } else { near(own) })).collect();
                for case in cases.iter().take(2) {
                    points.extend(self.sample(case, size, &offsets)?);
                }
            }
            for case in cases.iter().chain(cases.iter().take(3).cycle().take(6)).filter(|_| size <= 12) {
                points.extend(self.sample(case, size, &[])?);
            }
            points.retain(|point| self.tried.insert(self.arguments(point)));
            for (point, value) in points.iter().zip(self.values(&points, steps)?) {
                let found = match value {
                    Some(value) => self.by_value(point, value)?,
                    None if self.stubborn.len() >= 12 => None,
                    None => {
                        self.stubborn.push(point.clone());
                        self.by_iterates(point, 40)?
                    }
                };
                if found.is_some() {
                    return Ok(found);
                }
            }
        }
        Ok(None)
    }

    fn only(&self, point: &Point) -> Work<Option<Case<'a>>> {
        let mut case = Some(Case::new(self.goal.symbols));
        for (symbol, value) in point {
            case = case.map_or(Ok(None), |case| points::pinned(&case, *symbol, value))?;
        }
        Ok(case)
    }

    fn by_iterates(&self, point: &Point, states: usize) -> Work<Option<Refutation<'a>>> {
        let (goal, symbols) = (self.goal, self.goal.symbols);
        attempt(symbols, STEPS, || {
            let Some(Extended::Finite(target)) =
                value_at(symbols, &goal.claimed, point)?.filter(|_| goal.sides.contains(&Side::Upper))
            else {
                return Ok(None);
            };
            let Some(value) = points::iterate_above(symbols, &goal.system, point, &target, states)? else {
                return Ok(None);
            };
            // An iterate is a lower bound only if no later state is worth less than 0.
            let Some(start) = self.only(point)? else { return Ok(None) };
            if accepted(search::setting(&goal.system, &start, false))?.is_none() {
                return Ok(None);
            }
            self.compare_system(point, value, Some(Side::Lower), Source::Iterates)
        })
    }

    /// At a few points that the engine had no value for, tries longer iteration, and to prove the opposite bound.
    pub fn by_opposite(&mut self, side: Side) -> Work<Option<Refutation<'a>>> {
        let (goal, symbols) = (self.goal, self.goal.symbols);
        for point in self.stubborn.iter().take(3) {
            if let Some(found) = self.by_iterates(point, 200)? {
                return Ok(Some(found));
            }
            let (Some(start), Some(claimed)) =
                (self.only(point)?, attempt(symbols, STEPS, || value_at(symbols, &goal.claimed, point))?)
            else {
                continue;
            };
            let margin = &Rational::integer(if side == Side::Upper { 1 } else { -1 }) / &Rational::integer(1000);
            let beyond = match claimed {
                Extended::Finite(claimed) => &claimed + &margin,
                Extended::Infinite if side == Side::Lower => Rational::integer(1_000_000),
                Extended::Infinite => continue,
            };
            let claimed = Tree::from(Formula::from(beyond));
            let (mut prover, task) =
                (Prover::new(symbols, &goal.system, &claimed, &[]), Task { side: side.opposite(), start });
            for effort in [Effort::Direct, Effort::Templates] {
                if let Some(bounds) = attempt(symbols, 5 * STEPS, || prover.prove(&task, effort))?
                    && let Some(value) = value_at(symbols, bounds[0].at_start(), point)?
                {
                    return self.compare_system(point, value, Some(task.side), Source::Bounds(bounds));
                }
            }
        }
        Ok(None)
    }
}
