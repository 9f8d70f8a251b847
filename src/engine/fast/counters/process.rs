//! One step of a query's process: from one place to the next ones, and what is collected on the way.
//!
//! The engine evaluates pure code and makes the draws, but programs are taken apart here, one bind at a time, so that
//! what is left to do is a stack of [frames](Frame) which a place can hold. A step ends at the head of a loop or a fold,
//! at a [deferred](super::deferred) call, and at a bind that its run has passed before, so that each step is finite.

use super::arithmetic::{CountedNumbers, is_counted};
use super::place::{Control, Frame, Role, Run};
use super::returns::Returns;
use crate::base::collections::{IndexMap, IndexSet};
use crate::base::diagnostic::ErrorKind;
use crate::base::source::Span;
use crate::engine::code::{Codes, Demand};
use crate::engine::ending::Exit;
use crate::engine::fast::merge::Bounds;
use crate::engine::fast::run::Caller;
use crate::engine::fast::symbolic::try_rewrite;
use crate::engine::fast::{Fast, Origins, Stop, World};
use crate::engine::growth::Position;
use crate::engine::primitives;
use crate::engine::query::{self, Reader};
use crate::engine::symbolic::View;
use crate::engine::tuning::threshold::LISTED_BESIDE_COUNTERS;
use crate::engine::value::{Kind, Value};
use crate::ir::{Primitive, Query};
use crate::markov::{Counters, Formula, Obstacle, Place, Step, Variable};
use crate::number::{Polynomial, Rational};

/// Something of which the expected total is wanted.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Account {
    Exit(Exit),
    /// The runs that yield this value in this state, for a query that lists them.
    Outcome(Value, Value),
    /// The runs that yield a value, for any other query,
    Yield,
    /// and what its post-expectation makes of them.
    Worth,
}

impl Account {
    pub fn is_probability(&self) -> bool {
        !matches!(self, Self::Exit(Exit::Cost) | Self::Worth)
    }
}

/// Why a run has come to the end of a step.
pub enum Halt {
    Place,
    /// No frame is left, and its program returns the query's value.
    Returned,
    Exit(Exit),
}

pub type Runs = Vec<(Run, Rational)>;

/// The runs of a step.
#[derive(Default)]
pub struct Progress {
    going: Runs,
    pub halted: Vec<(Halt, Run, Rational)>,
}

pub struct Process<'a> {
    pub engine: Fast,
    query: Query,
    /// The query's arguments, and the first state.
    operands: &'a [Value],
    /// What the query reads of the program's value, and whether it reads the state.
    pub demand: Demand,
    wants_state: bool,
    /// The draws that the place of this step holds, and so its marks may.
    pub pinned: Origins,
    controls: IndexSet<Control>,
    pub variables: IndexSet<Position>,
    accounts: IndexSet<Account>,
    pub returns: Returns,
    last_loop: Option<Span>,
}

impl<'a> Process<'a> {
    pub fn new(mut engine: Fast, query: Query, operands: &'a [Value]) -> Self {
        let level = engine.context.level.get();
        engine.solver.paths.resize(level as usize, Default::default());
        // A guess could not be taken back, and a cut would pass for runs that never end.
        engine.solver.plain_levels.push(level);
        engine.solver.counted = Some(CountedNumbers::at_level(level));
        let (demand, wants_state) = engine.read_by_query(query::reader_of(query, operands));
        let (pinned, controls, variables, accounts, returns, last_loop) = Default::default();
        Self { engine, query, operands, demand, wants_state, pinned, controls, variables, accounts, returns, last_loop }
    }

    pub fn position(&self, variable: Variable) -> &Position {
        &self.variables[variable]
    }

    pub fn accounts(&self) -> impl Iterator<Item = &Account> {
        self.accounts.iter()
    }

    /// The place of a loop that has been run, if there is one.
    pub fn last_loop(&self) -> Option<Span> {
        self.last_loop
    }

    /// Whether the latest step was blocked only for the solver to start again.
    pub fn has_learnt(&mut self) -> bool {
        std::mem::take(&mut self.returns.has_learnt)
    }

    pub fn start(&mut self) -> Result<Place<usize>, Obstacle> {
        self.engine.solver.counted().start_step(&Counters::default());
        let (program, state) = (self.operands[0].clone(), self.operands[self.operands.len() - 1].clone());
        self.place(Run { program, state, ..Run::default() }.pack()).map_err(|stop| self.obstacle(stop))
    }

    pub fn step(&mut self, place: &Place<usize>, counters: &Counters) -> Result<Step<usize>, Obstacle> {
        self.engine.solver.counted().start_step(counters);
        let step = self.step_from(place).map_err(|stop| self.obstacle(stop));
        let owed = std::mem::take(&mut self.engine.solver.counted().owed);
        match step {
            Ok(step)
                if step
                    .moves
                    .iter()
                    .flat_map(|(_, place)| &place.numbers)
                    .all(|(_, number)| number.is_polynomial()) =>
            {
                Ok(Step { refinements: owed, ..step })
            }
            Ok(_) => Err(Obstacle::Refine(owed)),
            Err(obstacle) => Err(obstacle),
        }
    }

    fn obstacle(&self, stop: Stop) -> Obstacle {
        match (stop, self.engine.solver.counted().obstacle.take()) {
            (Stop::Error(error), Some(obstacle)) if error.kind == ErrorKind::Limit => obstacle,
            (Stop::Error(error), _) => Obstacle::Error(error),
            _ => Obstacle::Unsupported,
        }
    }

    pub fn unsupported(&self) -> Stop {
        self.engine.solver.blocked(Obstacle::Unsupported)
    }

    fn step_from(&mut self, place: &Place<usize>) -> Result<Step<usize>, Stop> {
        let (solver, mut control) = (&self.engine.solver, self.controls[place.control].clone());
        let numbers: Vec<Formula> = place.numbers.iter().map(|(_, number)| number.clone()).collect();
        control.world.value = solver.filled(&control.world.value, &numbers)?;
        control.world.state = solver.filled(&control.world.state, &numbers)?;
        let (mut start, notes) = control.unpack();
        solver.restore_nonces(&notes, &mut start.path)?;
        self.pinned = start.path.origins;

        let alone = Run { program: start.program.clone(), state: start.state.clone(), ..Run::default() };
        let demand = start.frames.last().map_or(self.demand, |frame| frame.demand);
        let step = self.step_of(start);
        let is_unsupported = matches!(self.engine.solver.counted().obstacle, Some(Obstacle::Unsupported));
        if step.is_err() && is_unsupported && !self.returns.has_learnt {
            self.returns.bottomless = self.bottomless_bind(alone, demand);
            return Err(self.unsupported());
        }
        step
    }

    fn step_of(&mut self, start: Run) -> Result<Step<usize>, Stop> {
        let mut step = Step { moves: Vec::new(), rewards: Vec::new(), refinements: Vec::new() };
        for (halt, run, weight) in self.run_to_halts(start, self.demand)? {
            self.collect(Account::Exit(Exit::Cost), &run.cost, &weight, &mut step)?;
            match halt {
                Halt::Exit(exit) => self.collect(Account::Exit(exit), &Formula::ONE, &weight, &mut step)?,
                Halt::Returned => self.finish(run, &weight, &mut step)?,
                Halt::Place => {
                    for (run, share) in self.with_summaries(run)? {
                        for (control, inner_share) in self.with_listed_draws(run.pack())? {
                            step.moves.push(((&(&weight * &share) * &inner_share).into(), self.place(control)?));
                        }
                    }
                }
            }
        }
        Ok(step)
    }

    fn collect(
        &mut self,
        account: Account,
        amount: &Formula,
        weight: &Rational,
        step: &mut Step<usize>,
    ) -> Result<(), Stop> {
        if !amount.is_zero() {
            let reward = self.engine.solver.formulas().scale(amount, weight)?;
            step.rewards.push((self.accounts.insert_full(account).0, reward));
        }
        Ok(())
    }

    /// Collects what a run that yields a value is worth to the query.
    fn finish(&mut self, run: Run, weight: &Rational, step: &mut Step<usize>) -> Result<(), Stop> {
        let ([value], state) = (run.program.into_parts(), if self.wants_state { run.state } else { Value::Unit });
        if let Reader::Anything = query::reader_of(self.query, self.operands) {
            let state = if self.query == Query::Execute { state } else { Value::Unit };
            for (both, _, share) in self.engine.concrete_branches(None, vec![Value::pair(value, state)], run.path)? {
                if both.is_open() {
                    return Err(self.unsupported());
                }
                let [value, state] = both.into_parts();
                self.collect(Account::Outcome(value, state), &Formula::ONE, &(weight * &share), step)?;
            }
            return Ok(());
        }
        self.collect(Account::Yield, &Formula::ONE, weight, step)?;
        let Some(arguments) = query::post_arguments(self.query, value, state) else { return Ok(()) };
        for (worth, path, share) in self.engine.call(self.operands[1].clone(), arguments, run.path, Demand::ALL)? {
            let weight = weight * &share;
            if let Some(formula) = self.engine.solver.known_formula(&worth) {
                self.collect(Account::Worth, &formula, &weight, step)?;
                continue;
            }
            for (worth, _, share) in self.engine.concrete_branches(None, vec![worth], path)? {
                self.collect(Account::Worth, &query::worth(&worth).into(), &(&weight * &share), step)?;
            }
        }
        Ok(())
    }

    /// Makes the narrow draws concrete, but for field elements that are kept as they were drawn. A number that adds up
    /// draws can then count, and one that mixes them has finitely many forms.
    pub fn with_listed_draws(&mut self, control: Control) -> Result<Vec<(Control, Rational)>, Stop> {
        let both = Value::pair(control.world.value.clone(), control.world.state.clone());
        let list = |engine: &mut Fast| {
            let (solver, ring) = (&engine.solver, &engine.solver.counter.ring);
            let is_draw = |own: &Polynomial| matches!(ring.symbols(own), [symbol] if ring.variable(*symbol) == *own);
            let listed = try_rewrite(&both, &mut |part| match part {
                Value::Symbolic(leaf) => {
                    let is_as_drawn = matches!(leaf.view(), View::Field(polynomial) if is_draw(polynomial));
                    let is_narrow = solver.size_of(&leaf.quantity()) <= LISTED_BESIDE_COUNTERS.into();
                    (is_narrow && !is_as_drawn).then(|| solver.ground_leaf(leaf)).transpose()
                }
                _ if is_counted(part) => Ok(None),
                _ => solver.force(part),
            });
            Ok(listed?.unwrap_or_else(|| both.clone()))
        };
        let mut controls = Vec::new();
        for (both, path, share) in self.engine.explore(control.world.path.clone(), list)? {
            let ([value, state], mut control) = (both.into_parts(), control.clone());
            control.world = World { value, state, path };
            controls.push((control, share));
        }
        Ok(controls)
    }

    fn place(&mut self, mut control: Control) -> Result<Place<usize>, Stop> {
        // The tables of functions that nothing holds go first, so that they leave no marks.
        self.engine.solver.normalise(&mut control.world, &Bounds::new(self.pinned), false)?;
        let mut numbers = Vec::new();
        for (position, number) in control.take_numbers(&self.engine.context.watch)? {
            let formula = self.engine.solver.known_formula(&number).ok_or_else(|| self.unsupported())?;
            numbers.push((self.variables.insert_full(position).0, formula));
        }
        let notes = self.engine.solver.take_nonces(&mut control.world, &numbers)?;
        control.world.value.append(&[notes]);
        self.engine.solver.normalise(&mut control.world, &Bounds::default(), true)?;
        Ok(Place { control: self.controls.insert_full(control).0, numbers })
    }

    /// Takes a run through one step. `demand` is what is read of the value that is left when it has no more frames.
    pub fn run_to_halts(&mut self, start: Run, demand: Demand) -> Result<Vec<(Halt, Run, Rational)>, Stop> {
        let mut progress = Progress::default();
        self.advance(start, Rational::ONE, demand, &mut progress)?;
        while !progress.going.is_empty() {
            for (run, weight) in self.merged(std::mem::take(&mut progress.going))? {
                match run.program.kind() {
                    Some(Kind::Loop(_) | Kind::Fold(_) | Kind::For(_) | Kind::Deferred) => {
                        progress.halted.push((Halt::Place, run, weight))
                    }
                    Some(Kind::Bind(span)) if run.trail.contains(&span) => {
                        progress.halted.push((Halt::Place, run, weight))
                    }
                    _ => self.advance(run, weight, demand, &mut progress)?,
                }
            }
            self.engine.context.watch.allow_states(progress.going.len() + progress.halted.len())?;
        }
        Ok(progress.halted)
    }

    fn merged(&mut self, runs: Runs) -> Result<Runs, Stop> {
        if runs.len() < 2 {
            return Ok(runs);
        }
        let (bounds, mut merged) = (Bounds::new(self.pinned), IndexMap::<_, (Vec<Span>, Rational)>::default());
        for (mut run, weight) in runs {
            let (cost, trail) = (std::mem::take(&mut run.cost), std::mem::take(&mut run.trail));
            let mut control = run.pack();
            self.engine.solver.normalise(&mut control.world, &bounds, true)?;
            merged.entry((control, cost)).or_insert((trail, Rational::ZERO)).1 += &weight;
        }
        let unpack =
            |((control, cost), (trail, weight)): ((Control, _), _)| (Run { cost, trail, ..control.unpack().0 }, weight);
        Ok(merged.into_iter().map(unpack).collect())
    }

    /// Does the next thing that a run has to do.
    fn advance(&mut self, mut run: Run, weight: Rational, last: Demand, progress: &mut Progress) -> Result<(), Stop> {
        self.engine.context.watch.spend(32 + 4 * run.frames.len())?;
        let (program, demand) = (run.program.take(), run.frames.last().map_or(last, |frame| frame.demand));
        let codes = &mut self.engine.codes;
        let ways = match (program.kind(), program.items()) {
            (Some(Kind::Return), [value]) => {
                let mut value = value.clone();
                codes.demands.project(&mut value, demand);
                let Some(frame) = run.frames.pop() else {
                    progress.halted.push((Halt::Returned, Run { program: Value::returning(value), ..run }, weight));
                    return Ok(());
                };
                self.return_to(frame, value, run, last)?
            }
            (Some(Kind::Bind(span)), [first, rest]) => {
                let result = codes.demands.yielding(demand);
                run.frames.push(Frame { role: Role::Rest, demand: codes.read_by(rest, result)[0], held: rest.clone() });
                run.trail.push(span);
                certain(Run { program: first.clone(), ..run })
            }
            (Some(Kind::Deferred), [function, arguments @ ..]) => {
                self.enter(function, arguments.to_vec(), run, demand)?
            }
            (Some(Kind::WithState), [state, inner]) => {
                let held = std::mem::replace(&mut run.state, state.clone());
                run.frames.push(Frame { role: Role::Leave, demand: codes.demands.member(demand, 0), held });
                certain(Run { program: inner.clone(), ..run })
            }
            (Some(Kind::Tick), [amount]) => {
                if self.query == Query::ExpectedCost {
                    let amount = self.engine.solver.known_formula(amount).ok_or_else(|| self.unsupported())?;
                    run.cost = self.engine.solver.formulas().add(&run.cost, &amount)?;
                }
                certain(Run { program: Value::returning(Value::Unit), ..run })
            }
            (Some(Kind::Loop(span)), _) => {
                self.last_loop = Some(span);
                self.pass(&program, run, demand)?
            }
            (Some(Kind::Fold(_) | Kind::For(_)), _) => self.round(&program, run, demand)?,
            _ => {
                let caller = Caller { demand, ..Caller::whole(&run.path) };
                let world = World { value: program, state: run.state.take(), path: std::mem::take(&mut run.path) };
                let endings = self.engine.run(world, caller)?;
                // A distribution with runs cut off has less.
                let total: Rational = endings.worlds.iter().map(|(_, share)| share.clone()).sum();
                if !(&total + &endings.exits.ended()).is_one() {
                    return Err(self.unsupported());
                }
                for (exit, share) in endings.exits.0 {
                    progress.halted.push((Halt::Exit(exit), run.clone(), &weight * &share));
                }
                let go_on = |(World { value, state, path }, share)| {
                    (Run { program: Value::returning(value), state, path, ..run.clone() }, share)
                };
                endings.worlds.into_iter().map(go_on).collect()
            }
        };
        progress.going.extend(ways.into_iter().map(|(run, share)| (run, &weight * &share)));
        Ok(())
    }

    fn return_to(&mut self, frame: Frame, value: Value, mut run: Run, last: Demand) -> Result<Runs, Stop> {
        let demand = run.frames.last().map_or(last, |frame| frame.demand);
        match frame.role {
            Role::Rest => {
                self.note_return(&frame, demand, &Value::pair(value.clone(), run.state.clone()))?;
                return self.enter(&frame.held, vec![value], run, demand);
            }
            Role::Again => {
                run.program = frame.held;
                let carried = match run.program.kind() {
                    Some(Kind::For(_)) if demand == Demand::NOTHING => run.program.items()[0].clone(),
                    Some(Kind::For(_)) => Value::node(Kind::List, run.program.items()[0].entries().chain([value])),
                    _ => value,
                };
                run.program.splice(0..1, &[carried]);
            }
            Role::Leave => {
                run.program = Value::returning(Value::pair(value, std::mem::replace(&mut run.state, frame.held)))
            }
            Role::Summary(layout) => self.apply_summary(layout, &frame.held, value, &mut run)?,
        }
        Ok(certain(run))
    }

    /// Goes on with the program that a call gives, of whose value so much is read.
    fn enter(&mut self, function: &Value, arguments: Vec<Value>, mut run: Run, demand: Demand) -> Result<Runs, Stop> {
        let (result, path) = (self.engine.codes.demands.yielding(demand), std::mem::take(&mut run.path));
        let programs = self.engine.call(function.clone(), arguments, path, result)?;
        Ok(programs.into_iter().map(|(program, path, share)| (Run { program, path, ..run.clone() }, share)).collect())
    }

    /// Tests a loop's condition, and enters its body.
    fn pass(&mut self, program: &Value, run: Run, demand: Demand) -> Result<Runs, Stop> {
        let [carried, condition, body] = program.clone().into_parts();
        let [tested, _] = self.engine.codes.read_by(&condition, Demand::ALL);
        let outside = self.engine.codes.demands.join(demand, tested);
        let (inner, mut ways) = (self.engine.codes.carried_by(&body, outside), Runs::new());
        for (goes_on, path, weight) in
            self.engine.concrete_branches(Some(&condition), vec![carried.clone()], run.path.clone())?
        {
            let mut run = Run { path, ..run.clone() };
            if !goes_on.is_true() {
                ways.push((Run { program: Value::returning(carried.clone()), ..run }, weight));
                continue;
            }
            let mut held = program.clone();
            held.splice(0..1, &[Value::Unit]);
            run.frames.push(Frame { role: Role::Again, demand: inner, held });
            let entered = self.enter(&body, vec![carried.clone()], run, inner)?;
            ways.extend(entered.into_iter().map(|(run, share)| (run, &weight * &share)));
        }
        Ok(ways)
    }

    /// Enters the body of a fold or a `for` with the first entry that is left.
    fn round(&mut self, program: &Value, mut run: Run, demand: Demand) -> Result<Runs, Stop> {
        let [carried, list, body] = program.clone().into_parts();
        let Some(entry) = list.entry(&Rational::ZERO) else {
            return Ok(certain(Run { program: Value::returning(carried), ..run }));
        };
        let mut bounds = [list.clone(), Rational::ONE.into(), list.length().into()];
        let later = primitives::apply(&self.engine.context, Primitive::Slice, &mut bounds, Span::default())?;
        let (inner, arguments, kept) = match program.kind() {
            Some(Kind::For(_)) => (Codes::gathered(demand), vec![entry], carried),
            _ => (self.engine.codes.carried_by(&body, demand), vec![carried, entry], Value::Unit),
        };
        let mut held = program.clone();
        held.splice(0..2, &[kept, later]);
        run.frames.push(Frame { role: Role::Again, demand: inner, held });
        self.enter(&body, arguments, run, inner)
    }
}

pub fn certain(run: Run) -> Runs {
    vec![(run, Rational::ONE)]
}
