//! Answers a query about a loop that counts, and so has no end of states.
//!
//! The whole query, from its program's start to its post-expectation, is handed to the solver in [`crate::markov`] as one
//! process. Its [places](place) are the heads of loops and recursions, each with what is still to do there. The numbers
//! are taken out of a place, and the solver turns those that keep growing into counters. To find where a place leads, an
//! engine of its own runs the [process] on *counted numbers*, which are polynomials in the counters ([`arithmetic`]).
//!
//! ```text
//! loop (go, c) = (true, 0) while go { stop <- sample bernoulli(1/2); return (!stop, c + 1) }
//! ```
//!
//! has the places `(true, c)` and `(false, c)`. The first leads to both with `c + 1`, and the second collects the
//! post-expectation. Two more things would grow without end, and are kept finite: the calls that a recursion has yet to
//! return from ([`returns`]), and the answers that a random function has given to a nonce ([`nonces`]).
//!
//! This is sound because a test of a counted number has an outcome only if it has the same one for all its values. So one
//! step stands for the steps from all of them, with the same probabilities.
//!
//! Nothing in a program's text tells whether it needs this. So the query starts as any other, and once a loop has many
//! states or a recursion is deep, the solver gets a turn with a small share of the work so far. If it shows that some
//! number has no bound, the plain search cannot end, and the solver gets all the work that it needs.

mod arithmetic;
mod deferred;
mod nonces;
mod place;
mod process;
mod returns;

pub use arithmetic::CountedNumbers;
pub use deferred::deferred;
use process::{Account, Process};

use super::{Endings, Fast, Path, Stop, World};
use crate::base::diagnostic::{Diagnostic, ErrorKind};
use crate::engine::ending::{Exit, Restart};
use crate::engine::growth::{self, Position};
use crate::engine::query::Summed;
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::*;
use crate::engine::value::{Kind, Value};
use crate::ir::Query;
use crate::markov::{self, Explorer, Formulas, Obstacle, Reach, Solution, Total};
use crate::number::Rational;

type Answer = Result<(Endings, Summed), Stop>;

/// The plain search for the endings of a query, which the solver may overtake.
pub struct QuerySearch {
    query: Query,
    /// Its arguments, and the state that it starts from.
    operands: Value,
    level: u32,
    started: u64,
    /// The most states that one of its loops has had, or calls that it has had under way.
    size: usize,
    /// The work after which the solver has its next turn, if it is to have one.
    next_turn: Option<u64>,
    answer: Option<Answer>,
}

/// What comes of one turn of the solver.
enum Turn {
    Answered(Answer),
    /// The query has endlessly many states, and this is why they cannot be summed.
    Refused(Diagnostic),
    OutOfFuel,
    /// The solver cannot tell anything, with any fuel.
    Unfit,
}

impl Fast {
    /// The endings of a query's program, from `run_search` or from the solver, whichever gets there first.
    pub(super) fn searched_or_counted(
        &mut self,
        (query, arguments, state): (Query, &[Value], &Value),
        run_search: impl FnOnce(&mut Self) -> Result<Endings, Stop>,
    ) -> Answer {
        let context = self.context.clone();
        let is_allowed = context.tuning.allows(Shortcut::Counters) && !self.is_traced();
        let search = is_allowed.then(|| QuerySearch {
            query,
            operands: Value::node(Kind::Tuple, arguments.iter().chain([state]).cloned()),
            level: context.level.get(),
            started: context.watch.steps.get(),
            size: 0,
            next_turn: Some(FIRST_COUNTING_TURN),
            answer: None,
        });
        let outer = std::mem::replace(&mut self.search, search);
        let forced = if context.tuning.forces(Shortcut::Counters) { self.give_turn(COUNTING_CREDIT) } else { Ok(()) };
        let mut searched = forced.and_then(|()| run_search(self));
        let has_looped = self.search.as_ref().is_some_and(|search| search.size > 0);
        if has_looped && searched.as_ref().is_err_and(Stop::is_limit) && !context.watch.is_stopped() {
            searched = self.give_turn(LAST_COUNTING_FUEL).and(searched);
        }
        let answer = std::mem::replace(&mut self.search, outer).and_then(|search| search.answer);
        answer.unwrap_or_else(|| searched.map(|endings| (endings, Summed::default())))
    }

    /// Notes that a loop has so many states, or a recursion this depth. Stops the search if the solver has the answer.
    #[inline]
    pub(super) fn note_search_size(&mut self, size: usize) -> Result<(), Stop> {
        let Some(search) = &mut self.search else { return Ok(()) };
        search.size = search.size.max(size);
        let steps = self.context.watch.steps.get();
        let work = steps - search.started;
        if size < LARGE_SEARCH_SIZE || search.next_turn.is_none_or(|turn| work < turn) {
            return Ok(());
        }
        search.next_turn = Some(work.saturating_mul(FUEL_GROWTH));
        let share = if size < LIKELY_ENDLESS_SIZE { steps / COUNTING_SHARE } else { steps / 2 };
        let credit = (COUNTING_CREDIT + share).saturating_sub(self.vain_counting);
        if credit < COUNTING_CREDIT / 4 { Ok(()) } else { self.give_turn(credit) }
    }

    #[cold]
    fn give_turn(&mut self, fuel: u64) -> Result<(), Stop> {
        let context = self.context.clone();
        let is_due = |search: &&QuerySearch| search.level == context.level.get() && search.next_turn.is_some();
        let Some(search) = self.search.as_ref().filter(is_due) else { return Ok(()) };
        if search.answer.is_some() {
            return Err(Restart::Overtaken.into());
        }
        let Some(operands) = self.without_draws(search)? else { return Ok(()) };
        let (query, before, faulty) = (search.query, context.watch.steps.get(), context.faulty.take());
        let turn = self.turn(query, operands.items(), fuel);
        context.faulty.replace(faulty);

        let may_cut = self.solver.cuts().is_some();
        let search = self.search.as_mut().expect("the turn was another engine's");
        search.answer = match turn {
            Turn::Answered(answer) => Some(answer),
            Turn::Refused(refusal) if !may_cut => {
                context.enclosing.note_chance_to_cut(true);
                Some(Err(refusal.into()))
            }
            Turn::Refused(_) | Turn::Unfit => {
                search.next_turn = None;
                None
            }
            Turn::OutOfFuel => None,
        };
        if search.answer.is_none() {
            self.vain_counting += context.watch.steps.get() - before;
            return Ok(());
        }
        context.tuning.count(Shortcut::Counters, 1);
        Err(Restart::Overtaken.into())
    }

    /// The operands with the draws of the queries around made concrete. Those fork for it only if they are few, and the
    /// search has grown very large.
    fn without_draws(&self, search: &QuerySearch) -> Result<Option<Value>, Stop> {
        let mut cases = Rational::ONE;
        let is_unfit = search.operands.any_open_part(&mut |part| match part {
            Value::Symbolic(leaf) => {
                cases = &cases * &self.solver.size_of(&leaf.quantity());
                false
            }
            _ => matches!(part.kind(), Some(Kind::Oracle(_) | Kind::Enclosure)),
        });
        if is_unfit {
            return Ok(None);
        }
        match self.solver.ground(&search.operands) {
            Ok(operands) => Ok(Some(operands)),
            Err(fork) if search.size >= FORKING_SEARCH_SIZE && cases <= LISTED_BESIDE_COUNTERS.into() => Err(fork),
            Err(_) => Ok(None),
        }
    }

    fn turn(&self, query: Query, operands: &[Value], fuel: u64) -> Turn {
        let mut is_endless = false;
        let fuelled = self.context.watch.within(fuel, || self.count(query, operands, &mut is_endless));
        let result = match fuelled {
            Some(result) => result,
            // The search will be cut, and so does end.
            None if is_endless && self.solver.cuts().is_some() => return Turn::Unfit,
            // An exact attempt before an enclosure is to be short.
            None if is_endless && !self.context.enclosing.is_tentative.get() => {
                self.count(query, operands, &mut is_endless)
            }
            None => return Turn::OutOfFuel,
        };
        match result {
            Ok(turn) => turn,
            Err(Obstacle::Error(error)) if error.kind == ErrorKind::Mistake => Turn::Answered(Err(error.into())),
            Err(Obstacle::Error(error)) if is_endless => Turn::Refused(error),
            Err(_) => Turn::Unfit,
        }
    }

    /// Solves the query on a new engine. `is_endless` is set as soon as some number is known to have no bound.
    fn count(&self, query: Query, operands: &[Value], is_endless: &mut bool) -> Result<Turn, Obstacle> {
        let (context, mut engine) = (&self.context, Self::new(self.context.clone(), self.solve_game));
        engine.solver.concrete_up_to = self.solver.concrete_up_to.clone();
        let mut process = Process::new(engine, query, operands);
        let mut widening_delay = if context.tuning.forces(Shortcut::Counters) { 1 } else { WIDENING_DELAY };
        loop {
            let mut explorer =
                Explorer::new(Formulas { watch: &context.watch }, widening_delay, context.watch.limits.states);
            let start = process.start()?;
            let mut step = |place: &_, counters: &_| process.step(place, counters);
            let solved = explorer.scout(&start, &mut step).and_then(|()| markov::solve(&mut explorer, &start, step));
            *is_endless |= explorer.has_unbounded_variable();
            let is_last = widening_delay >= LONG_WIDENING_DELAY;
            match solved {
                Err(_) if process.has_learnt() => continue,
                Ok(solved) if solved.solution.is_settled() => return self.read_off(&process, &solved.solution),
                Err(Obstacle::Endless(variable, reach)) => {
                    return Ok(Turn::Refused(growth::out_of_reach(context, process.position(variable), reach)));
                }
                Err(obstacle) => {
                    let refusal = process.returns.bottomless.map(growth::endless_recursion);
                    return refusal.map(Turn::Refused).ok_or(obstacle);
                }
                Ok(solved) => match solved.solution.nonlinear {
                    // Its values may be too long to go through again.
                    Some(variable) if explorer.is_unbounded(variable) || is_last && *is_endless => {
                        let position = process.position(variable);
                        return Ok(Turn::Refused(growth::out_of_reach(context, position, Reach::Degree)));
                    }
                    // A variable that only seemed to count may have few values after all.
                    _ if !is_last => widening_delay = LONG_WIDENING_DELAY,
                    None if *is_endless => return self.read_off(&process, &solved.solution),
                    _ => return Ok(Turn::Unfit),
                },
            }
        }
    }

    /// The endings that the totals of the accounts stand for.
    fn read_off(&self, process: &Process, solution: &Solution) -> Result<Turn, Obstacle> {
        let (mut endings, mut summed, mut ended) = (Endings::default(), Summed::default(), Rational::ZERO);
        for (index, account) in process.accounts().enumerate() {
            let amount = match solution.total(index) {
                Total::Finite(total) => total.number().ok_or(Obstacle::Unsupported)?.clone(),
                _ if account.is_probability() => return Err(Obstacle::Unsupported),
                total => {
                    let culprit = solution.diverging.first().map(|variable| process.position(*variable));
                    return Ok(self.without_total(*account == Account::Exit(Exit::Cost), &total, culprit, process));
                }
            };
            if account.is_probability() {
                ended += &amount;
            }
            match account {
                Account::Exit(exit) => endings.exits.add(exit.clone(), &amount),
                Account::Outcome(..) if amount.is_zero() => {}
                Account::Outcome(value, state) => endings
                    .worlds
                    .push((World { value: value.clone(), state: state.clone(), path: Path::default() }, amount)),
                Account::Yield => summed.mass = amount,
                Account::Worth => summed.worth = amount,
            }
        }
        endings.exits.add(Exit::Endless, &(&Rational::ONE - &ended));
        Ok(Turn::Answered(Ok((endings, summed))))
    }

    /// Says why an expectation or an expected cost has no value.
    fn without_total(&self, is_cost: bool, total: &Total, culprit: Option<&Position>, process: &Process) -> Turn {
        let subject = if is_cost { "the expected cost" } else { "the expectation" };
        let error = match total {
            Total::Infinite => Diagnostic::mistake(format!("{subject} is infinite")),
            Total::MinusInfinite => Diagnostic::mistake(format!("{subject} is minus infinity")),
            Total::Undefined => Diagnostic::mistake(format!("{subject} does not exist"))
                .note("its positive and its negative part are both infinite"),
            _ => Diagnostic::limit(format!("{subject} may be infinite, or not exist"))
                .note("it has a value only if its sum converges absolutely, and that could not be shown"),
        };
        let error = match (culprit, process.last_loop()) {
            (Some(position), _) => {
                growth::blame(&self.context, error, position, "grows too fast for how rare long runs are")
            }
            (None, Some(span)) => {
                error.label(span, "with positive probability this loop never ends, and keeps ticking")
            }
            (None, None) => error,
        };
        if *total == Total::Unknown { Turn::Refused(error) } else { Turn::Answered(Err(error.into())) }
    }
}
