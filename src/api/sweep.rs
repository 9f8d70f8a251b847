//! Expressions over ranges of params and fields.

use std::collections::BTreeMap;
use std::num::NonZero;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use super::grid::{Axis, Coordinate, Grid};
use super::{Budget, Error, ItemKind, Model, Options, Source};
use crate::engine::Datum;

/// Room to drop and compare deep values. Recursion that a program controls grows its own stack.
const STACK_SIZE: usize = 64 << 20;

/// What a [`Sweep`] evaluates, and where.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SweepOptions {
    /// What to evaluate at each point. If there is nothing here, it is the model's queries.
    pub expressions: Vec<String>,
    /// Names of params or `field`, each with its values as `--over` takes them: `1..=8`, `1/2,1/3` or a list in brackets.
    pub over: Vec<(String, String)>,
    /// How many points to evaluate at once. `None` is one for each core.
    pub threads: Option<NonZero<usize>>,
    /// Time for one point, after which the sweep goes on with the rest.
    pub point_timeout: Option<Duration>,
}

/// A model at every combination of some params' values. One thread can read its results while another runs it.
#[derive(Debug)]
pub struct Sweep {
    source: Source,
    options: Options,
    how: SweepOptions,
    grid: Grid,
    budget: Budget,
    next: AtomicUsize,
    /// Whether the end of the whole sweep has cost some point a value.
    is_cut_short: AtomicBool,
    done: Mutex<BTreeMap<usize, Point>>,
}

/// The points of a [`Sweep`] that are finished.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SweepResults {
    /// What varies.
    pub axes: Vec<Axis>,
    /// What was evaluated at each point.
    pub expressions: Vec<String>,
    /// In order, with the last axis changing fastest.
    pub points: Vec<Point>,
}

/// One combination of values in a [`Sweep`], and the results there.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Point {
    /// For each axis, the position of its value.
    pub positions: Vec<usize>,
    /// One for each expression.
    pub values: Vec<Result<Datum, Error>>,
}

impl Point {
    /// Why some expressions have no value here.
    pub fn errors(&self) -> impl Iterator<Item = &Error> {
        self.values.iter().filter_map(|value| value.as_ref().err())
    }
}

impl SweepResults {
    /// Each axis, with its value at one of these points.
    pub fn coordinates(&self, point: &Point) -> impl Iterator<Item = (&Axis, &Coordinate)> {
        self.axes.iter().zip(&point.positions).map(|(axis, &position)| (axis, &axis.values[position]))
    }

    /// Such as `rounds = 2, field = 97`.
    pub fn describe(&self, point: &Point) -> String {
        self.describe_from(point, 0)
    }

    pub(crate) fn describe_from(&self, point: &Point, first_axis: usize) -> String {
        let coordinates = self.coordinates(point).skip(first_axis);
        coordinates.map(|(axis, value)| format!("{} = {}", axis.name, value.text)).collect::<Vec<_>>().join(", ")
    }
}

impl Sweep {
    /// Checks the expressions and finds the points. The model's time limit is for the whole sweep, and runs from here.
    pub fn new(model: &Model, how: &SweepOptions) -> Result<Self, Error> {
        let (budget, mut how) = (Budget::start(&model.options), how.clone());
        model.session_for(&how.expressions)?;
        if how.expressions.is_empty() {
            let queries = model.items().iter().filter(|item| item.kind == ItemKind::Query);
            how.expressions.extend(queries.map(|item| item.name.clone()));
        }
        if how.expressions.is_empty() {
            let problem = Error::mistake("there is nothing to evaluate: the file has no `query`");
            return Err(problem.hint("give an expression after the file's name"));
        }
        let (grid, next, done) = (Grid::new(&how.over, model)?, AtomicUsize::new(0), Mutex::default());
        let (source, options) = (model.source.clone(), model.options.clone());
        Ok(Self { source, options, how, grid, budget, next, is_cut_short: AtomicBool::new(false), done })
    }

    /// How many points it has.
    pub fn size(&self) -> usize {
        self.grid.size
    }

    /// Evaluates the points, and tells `starting` the position of each, from any thread.
    ///
    /// An error at a point is that point's result. This fails only if the whole sweep is stopped or runs out of time.
    pub fn run(&self, starting: impl Fn(usize) + Sync) -> Result<(), Error> {
        let threads = self.threads().min(self.size());
        let take_points = || self.take_points(&starting);
        if threads == 1 {
            take_points();
        } else {
            thread::scope(|scope| {
                // Where no thread can start, this one does all the work.
                let start = |_| thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, take_points).ok();
                (1..threads).map_while(start).for_each(drop);
                take_points();
            });
            self.retry_crowded();
        }
        if self.done().len() < self.size() || self.is_cut_short.load(Relaxed) { self.budget.check() } else { Ok(()) }
    }

    /// The points that are finished so far.
    pub fn results(&self) -> SweepResults {
        let points = self.done().values().cloned().collect();
        SweepResults { axes: self.grid.axes.clone(), expressions: self.how.expressions.clone(), points }
    }

    fn threads(&self) -> usize {
        let wanted = self.how.threads.or(self.options.threads);
        wanted.or_else(|| thread::available_parallelism().ok()).map_or(1, NonZero::get)
    }

    fn done(&self) -> MutexGuard<'_, BTreeMap<usize, Point>> {
        self.done.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take_points(&self, starting: &impl Fn(usize)) {
        while self.budget.check().is_ok() {
            let index = self.next.fetch_add(1, Relaxed);
            if index >= self.size() {
                break;
            }
            starting(index);
            self.evaluate_point(index);
        }
    }

    /// The memory limit is on the whole process, so a point that met it in company gets another try alone.
    fn retry_crowded(&self) {
        let is_crowded = |point: &Point| point.errors().any(|error| error.is_limit("memory"));
        let crowded: Vec<_> =
            self.done().iter().filter(|(_, point)| is_crowded(point)).map(|(index, _)| *index).collect();
        crowded.into_iter().for_each(|index| self.evaluate_point(index));
    }

    fn evaluate_point(&self, index: usize) {
        let positions = self.grid.positions(index);
        let mut options = self.grid.options(&positions, self.options.clone());
        options.limits.timeout = [self.budget.time_left(), self.how.point_timeout].into_iter().flatten().min();
        let expressions = &self.how.expressions;
        let values: Vec<Result<Datum, Error>> =
            match Model::from_source(&self.source, &options).and_then(|model| model.session_for(expressions)) {
                Ok((mut session, items)) => items.iter().map(|item| Ok(session.answer(item)?.value)).collect(),
                Err(error) => vec![Err(error); expressions.len()],
            };
        // A point that was cut short with the whole sweep has not failed.
        let is_cut_short = self.budget.check().is_err() && values.iter().any(Result::is_err);
        self.is_cut_short.fetch_or(is_cut_short, Relaxed);
        if !is_cut_short || values.iter().any(Result::is_ok) {
            self.done().insert(index, Point { positions, values });
        }
    }
}
