//! A recursion that adds to its result.
//!
//! `fn tails() { stop <- sample bernoulli(1/2); if stop { return 0 } else { n <- tails(); return n + 1 } }` leaves one
//! more frame with each call. But that frame is an affine map of the result, and so is any number of them in a row. So they
//! are replaced by one *summary*, here `n ↦ 1·n + b`, whose coefficients are numbers of the place like any others. Then `b`
//! becomes a counter, as it would in the loop.
//!
//! A frame is summarised by running it at once on a result and a state whose numbers are fresh counters. That works unless
//! it tests them, can fail or loops. It may draw, since a draw that depends on nothing can be made at any time. What is not
//! a number in the result is its *shape*, and a summary has one case for each. The shapes are learnt from the runs that
//! return, and each new one makes the solver start again.

use super::place::{Frame, Role, Run, shape_of};
use super::process::{Halt, Process, Runs, certain};
use crate::base::collections::{HashSet, IndexMap, IndexSet};
use crate::base::source::Span;
use crate::engine::code::Demand;
use crate::engine::fast::Stop;
use crate::engine::growth::{Holder, Position};
use crate::engine::tuning::threshold::{PENDING_FRAMES, RESULT_SHAPES};
use crate::engine::value::{Kind, Value};
use crate::markov::{Counter, FIRST_COUNTER, Formula, Obstacle, Refinement};
use crate::number::{Rational, Symbol};

/// The shape of the rest of a bind, and what is read of its argument and of its result. All that is returned to one site
/// has one type.
type Site = (Value, Demand, Demand);

/// A map of m numbers to n, with a cost: n + 1 rows, each of m factors and a constant.
type Matrix = Vec<Vec<Formula>>;

/// All of a summary but its coefficients.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Layout {
    /// That of the innermost frame.
    site: usize,
    /// The shape of the result and the state, before and after.
    cases: Vec<(Shape, Shape)>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Shape {
    value: Value,
    holes: usize,
}

#[derive(Clone)]
struct Summary {
    layout: Layout,
    matrices: Vec<Matrix>,
}

#[derive(Default)]
pub struct Returns {
    /// The functions that have been on one stack twice.
    recursive: HashSet<Option<Kind>>,
    shapes: IndexMap<Site, IndexSet<Shape>>,
    layouts: IndexSet<Layout>,
    pub has_learnt: bool,
    /// A bind to which runs come back under ever more frames that have no summary.
    pub bottomless: Option<Span>,
}

impl Process<'_> {
    fn split(&self, value: &Value) -> Result<(Shape, Vec<Formula>), Stop> {
        let (value, numbers) = shape_of(value, &self.engine.context.watch)?;
        let numbers: Option<Vec<_>> = numbers.iter().map(|number| self.engine.solver.known_formula(number)).collect();
        let numbers = numbers.filter(|_| !value.holds_draws()).ok_or_else(|| self.unsupported())?;
        Ok((Shape { value, holes: numbers.len() }, numbers))
    }

    /// The site of a frame, if it is one that a recursion leaves.
    fn site(&mut self, frame: &Frame, result: Demand) -> Result<Option<usize>, Stop> {
        if frame.role != Role::Rest || !self.returns.recursive.contains(&frame.held.kind()) {
            return Ok(None);
        }
        let site = (shape_of(&frame.held, &self.engine.context.watch)?.0, frame.demand, result);
        let entry = self.returns.shapes.entry(site);
        let index = entry.index();
        entry.or_default();
        Ok(Some(index))
    }

    /// Ends the step, for the solver to start again with one more shape.
    fn learn(&mut self, site: usize, shape: Shape) -> Stop {
        let shapes = &mut self.returns.shapes[site];
        self.returns.has_learnt = shapes.len() < RESULT_SHAPES && shapes.insert(shape);
        self.unsupported()
    }

    /// Notes that this result and state are returned to the rest of a bind.
    pub(super) fn note_return(&mut self, frame: &Frame, result: Demand, both: &Value) -> Result<(), Stop> {
        let Some(site) = self.site(frame, result)?.filter(|_| !both.holds_draws()) else { return Ok(()) };
        let (shape, _) = self.split(both)?;
        if self.returns.shapes[site].contains(&shape) { Ok(()) } else { Err(self.learn(site, shape)) }
    }

    /// The place of the run's bind, if one step can lead to just the same program and state under further frames. Then so
    /// can the next, and no search can end.
    pub(super) fn bottomless_bind(&mut self, start: Run, demand: Demand) -> Option<Span> {
        let Some(Kind::Bind(span)) = start.program.kind() else { return None };
        if start.program.holds_draws() || start.state.holds_draws() {
            return None;
        }
        let is_deeper = |run: &Run| run.program == start.program && run.state == start.state && !run.frames.is_empty();
        let halted = self.run_to_halts(start.clone(), demand).ok()?;
        halted.iter().any(|(halt, run, _)| matches!(halt, Halt::Place) && is_deeper(run)).then_some(span)
    }

    /// The run with summaries for the frames that a recursion has left.
    pub(super) fn with_summaries(&mut self, mut run: Run) -> Result<Runs, Stop> {
        let frames = std::mem::take(&mut run.frames);
        if frames.len() > PENDING_FRAMES {
            return Err(self.unsupported());
        }
        let mut seen = HashSet::default();
        let rests = frames.iter().filter(|frame| frame.role == Role::Rest).map(|frame| frame.held.kind());
        self.returns.recursive.extend(rests.filter(|function| !seen.insert(*function)));

        let (mut runs, mut result) = (certain(run), self.demand);
        for frame in frames {
            match self.site(&frame, result)?.filter(|site| !self.returns.shapes[*site].is_empty()) {
                None => runs.iter_mut().for_each(|(run, _)| run.frames.push(frame.clone())),
                Some(site) => {
                    for (run, weight) in std::mem::take(&mut runs) {
                        for (summary, mut run, share) in self.summarise((&frame, site, result), run)? {
                            self.push_summary(summary, frame.demand, &mut run)?;
                            runs.push((run, &weight * &share));
                        }
                    }
                }
            }
            result = frame.demand;
        }
        Ok(runs)
    }

    /// What the frame does to each shape, for each way in which its draws can turn out.
    fn summarise(
        &mut self,
        (frame, site, result): (&Frame, usize, Demand),
        run: Run,
    ) -> Result<Vec<(Summary, Run, Rational)>, Stop> {
        let empty = Summary { layout: Layout { site, cases: Vec::new() }, matrices: Vec::new() };
        let mut ways = vec![(empty, run, Rational::ONE)];
        for before in self.returns.shapes[site].clone() {
            for (summary, run, weight) in std::mem::take(&mut ways) {
                for (after, matrix, ended, share) in self.probe(frame, &before, &run, result)? {
                    let mut summary = summary.clone();
                    summary.layout.cases.push((before.clone(), after));
                    summary.matrices.push(matrix);
                    ways.push((summary, Run { path: ended.path, ..run.clone() }, &weight * &share));
                }
            }
        }
        Ok(ways)
    }

    /// Runs the frame on a shape with a fresh counter in each hole.
    fn probe(
        &mut self,
        frame: &Frame,
        shape: &Shape,
        run: &Run,
        result: Demand,
    ) -> Result<Vec<(Shape, Matrix, Run, Rational)>, Stop> {
        let variable = self.variables.insert_full(Position::of(Holder::Result)).0;
        let solver = &self.engine.solver;
        let first = FIRST_COUNTER + solver.counted().counters.0.len() as Symbol;
        solver.counted().counters.0.extend(vec![Counter::any(variable); shape.holes]);
        let symbols: Vec<_> = (first..).take(shape.holes).map(|symbol| solver.formulas().symbol(symbol)).collect();
        let [value, state] = solver.filled(&shape.value, &symbols)?.into_parts();
        let (program, frames) = (Value::returning(value), vec![frame.clone()]);

        // The draws that the rest of the run holds have to keep their names.
        let pinned = std::mem::replace(&mut self.pinned, run.path.origins);
        let halted =
            self.run_to_halts(Run { program, frames, state, path: run.path.clone(), ..Run::default() }, result);
        self.pinned = pinned;
        let halted = halted.map_err(|stop| {
            let is_about_result = |(own, _): &(_, Refinement)| *own == variable;
            let obstacle = self.engine.solver.counted().obstacle.take();
            match obstacle {
                Some(Obstacle::Refine(wishes)) if !wishes.iter().any(is_about_result) => {
                    self.engine.solver.blocked(Obstacle::Refine(wishes))
                }
                None if stop.is_limit() => stop,
                // A mistake may be one that no run makes, since no run need return.
                _ => self.unsupported(),
            }
        })?;

        if self.engine.solver.counted().owed.iter().any(|(own, _)| *own == variable) {
            return Err(self.unsupported());
        }

        let mut ways = Vec::new();
        for (halt, ended, weight) in halted {
            if !matches!(halt, Halt::Returned) {
                return Err(self.unsupported());
            }
            let cost = ended.cost.clone();
            for (control, share) in self.with_listed_draws(ended.pack())? {
                let (ended, _) = control.unpack();
                let (after, numbers) =
                    self.split(&Value::pair(ended.program.items()[0].clone(), ended.state.clone()))?;
                let rows = numbers.iter().chain([&cost]).map(|number| self.row(number, first, shape.holes));
                ways.push((after, rows.collect::<Result<_, _>>()?, ended, &weight * &share));
            }
        }
        Ok(ways)
    }

    /// The factors of so many symbols from `first` on, and the rest.
    fn row(&self, number: &Formula, first: Symbol, count: usize) -> Result<Vec<Formula>, Stop> {
        let mut row = vec![Formula::ZERO; count + 1];
        for (monomial, coefficient) in self.engine.solver.formulas().expand(number, |symbol| symbol >= first)? {
            match monomial.powers() {
                [] => row[count] = coefficient,
                [(symbol, 1)] => row[(symbol - first) as usize] = coefficient,
                _ => return Err(self.unsupported()),
            }
        }
        Ok(row)
    }

    /// Puts a summary on the stack, as one with the summary below it if there is one.
    fn push_summary(&mut self, mut inner: Summary, demand: Demand, run: &mut Run) -> Result<(), Stop> {
        if let Some(Frame { role: Role::Summary(layout), held, .. }) =
            run.frames.pop_if(|frame| matches!(frame.role, Role::Summary(_)))
        {
            for ((_, after), matrix) in inner.layout.cases.iter_mut().zip(&mut inner.matrices) {
                let outer;
                (*after, outer) = self.case(layout, &held, after)?;
                *matrix = self.composed(&outer, matrix)?;
            }
        }
        let solver = &self.engine.solver;
        let row = |row: Vec<Formula>| Value::node(Kind::List, row.into_iter().map(|entry| solver.value_of(entry)));
        let matrices = inner.matrices.into_iter().map(|matrix| Value::node(Kind::List, matrix.into_iter().map(row)));
        let role = Role::Summary(self.returns.layouts.insert_full(inner.layout).0);
        run.frames.push(Frame { role, demand, held: Value::node(Kind::List, matrices) });
        Ok(())
    }

    /// What a summary on the stack does to one shape.
    fn case(&mut self, layout: usize, held: &Value, shape: &Shape) -> Result<(Shape, Matrix), Stop> {
        let Layout { site, cases } = &self.returns.layouts[layout];
        let Some(case) = cases.iter().position(|(before, _)| before == shape) else {
            return Err(self.learn(*site, shape.clone()));
        };
        let row = |row: &Value| row.items().iter().map(|entry| self.engine.solver.known_formula(entry)).collect();
        let matrix: Option<Matrix> = held.items()[case].items().iter().map(row).collect();
        Ok((cases[case].1.clone(), matrix.ok_or_else(|| self.unsupported())?))
    }

    /// First `inner`, then `outer`. Their costs add up.
    fn composed(&self, outer: &Matrix, inner: &Matrix) -> Result<Matrix, Stop> {
        let formulas = self.engine.solver.formulas();
        let (inner_cost, inner_rows) = inner.split_last().expect("a matrix has a row for the cost");
        let mut product = vec![vec![Formula::ZERO; inner_cost.len()]; outer.len() - 1];
        product.push(inner_cost.clone());
        for (row, factors) in product.iter_mut().zip(outer) {
            for (factor, inner_row) in factors.iter().zip(inner_rows) {
                for (entry, inner_entry) in row.iter_mut().zip(inner_row) {
                    formulas.add_product(entry, factor, inner_entry)?;
                }
            }
            formulas.add_product(&mut row[inner_cost.len() - 1], &factors[inner_rows.len()], &Formula::ONE)?;
        }
        Ok(product)
    }

    /// Returns a value through all the frames that a summary stands for.
    pub(super) fn apply_summary(
        &mut self,
        layout: usize,
        held: &Value,
        value: Value,
        run: &mut Run,
    ) -> Result<(), Stop> {
        let (before, numbers) = self.split(&Value::pair(value, run.state.take()))?;
        let (after, matrix) = self.case(layout, held, &before)?;
        let constants: Matrix = numbers.into_iter().chain([run.cost.clone()]).map(|number| vec![number]).collect();
        let mut numbers = self.composed(&matrix, &constants)?.concat();
        run.cost = numbers.pop().unwrap_or_default();
        let value;
        [value, run.state] = self.engine.solver.filled(&after.value, &numbers)?.into_parts();
        run.program = Value::returning(value);
        Ok(())
    }
}
