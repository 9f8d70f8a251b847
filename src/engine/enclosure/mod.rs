//! Enclosures: two fractions with the true value provably between them, where the value itself is out of reach.
//!
//! The engine has one way to be inexact, which is to *lose* probability. A [cut](Cuts) drops a branch, or gives it less
//! than its true share, and nothing else changes: each world that is left stands for real runs, and has at most their
//! weight. Every later step is linear in the weights, so the same holds of every ending. What the endings lack of 1 is
//! then the probability of runs about which nothing is known, and they may be worth anything that the query's
//! post-expectation can give ([`range`]).
//!
//! A die is thrown again on a six. If the recursion is cut after 20 throws, the endings add up to 1 − 6⁻²⁰. So the chance
//! of an even total lies between the weight of the even endings, and that plus 6⁻²⁰.
//!
//! The user's width applies to the final value, after any [`arithmetic`]. Whether it is met shows only at the end, so the
//! evaluation is done again with finer cuts until it is ([`refine`]).

pub mod arithmetic;
mod range;
pub mod refine;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

pub use arithmetic::{interval_of, value_within};

use super::context::{Context, Record};
use super::tuning::threshold::*;
use super::tuning::{Shortcut, Tuning};
use super::value::Value;
use crate::base::diagnostic::{Diagnostic, ErrorKind};
use crate::count::Effort;
use crate::ir::Query;
use crate::number::{Interval, Rational, exponent_below, power_of_two};

/// Where one attempt gives up probability.
pub struct Cuts {
    /// For tests that cannot be counted in time. Its tolerance is also the weight up to which a branch is *light*.
    pub counting: Effort,
    /// So many different tests have their light branches followed.
    pub light_tests: usize,
    /// Among more worlds than this, the light ones are dropped.
    pub crowd: usize,
    /// So many states of a loop are explored.
    pub loop_states: usize,
    /// Programs are run inside one another to this depth.
    pub depth: usize,
}

impl Cuts {
    /// The cuts after so many refinements. A forced one starts from nothing, and one that is off is never reached.
    fn new(tuning: &Tuning, tolerance: Rational, refinements: u32) -> Self {
        let allowance = |shortcut, first: usize, growth: usize| match tuning.allows(shortcut) {
            false => usize::MAX,
            true if tuning.forces(shortcut) => growth.saturating_pow(refinements) - 1,
            true => first.saturating_mul(growth.saturating_pow(refinements)),
        };
        let fuel = |shortcut| match tuning.forces(shortcut) {
            true => 0,
            false => allowance(shortcut, EXACT_COUNT_FUEL, 4) as u64,
        };
        let counting = Effort {
            tolerance,
            exact_fuel: fuel(Shortcut::CutKeys).min(fuel(Shortcut::CutTests)),
            independent_fuel: fuel(Shortcut::CutTests),
            expansion_fuel: EXPANSION_FUEL.saturating_mul(4u64.saturating_pow(refinements)),
        };
        Self {
            counting,
            light_tests: allowance(Shortcut::CutLight, LIGHT_TESTS, 4),
            crowd: allowance(Shortcut::CutLight, LIGHT_CROWD, 4),
            loop_states: allowance(Shortcut::CutLoops, CUT_LOOP_STATES, 4),
            depth: allowance(Shortcut::CutRecursion, CUT_DEPTH, 2),
        }
    }

    pub fn is_light(&self, weight: &Rational) -> bool {
        *weight <= self.counting.tolerance
    }

    /// The exponent of two to which a weight may be rounded down. That loses far less than any other cut.
    pub fn last_place(&self, weight: &Rational) -> i64 {
        exponent_below(&self.counting.tolerance).min(exponent_below(weight)) - WEIGHT_GUARD_BITS
    }
}

/// What an evaluation knows about its enclosures.
#[derive(Default)]
pub struct Enclosing {
    /// The user's width. Without it nothing is ever cut.
    pub width: Option<Rational>,
    cuts: RefCell<Option<Rc<Cuts>>>,
    /// Whether this is the first attempt, which is exact and soon given up.
    pub is_tentative: Cell<bool>,
    /// The most probability that one query of this attempt has lost.
    most_lost: RefCell<Rational>,
    /// Whether this attempt has needed to know more than an enclosure tells.
    is_undecided: Cell<bool>,
    /// Whether an exact evaluation has come to a place where a cut could be made.
    could_cut: Cell<bool>,
}

impl Enclosing {
    pub fn new(width: Option<Rational>) -> Self {
        Self { width, ..Self::default() }
    }

    pub fn replace_cuts(&self, cuts: Option<Rc<Cuts>>) -> Option<Rc<Cuts>> {
        self.cuts.replace(cuts)
    }

    /// Forgets the chances to cut of earlier evaluations.
    pub fn start_afresh(&self) {
        self.could_cut.set(false);
    }

    #[inline]
    pub fn cuts(&self) -> Option<Rc<Cuts>> {
        self.cuts.borrow().clone()
    }

    #[inline]
    pub fn note_chance_to_cut(&self, is_one: bool) {
        if is_one {
            self.could_cut.set(true);
        }
    }

    /// What the total probability of some endings lacks of 1. It is only added up where anything can be lost.
    pub fn lost(&self, total: impl FnOnce() -> Rational) -> Rational {
        if self.width.is_none() {
            return Rational::ZERO;
        }
        let lost = &Rational::ONE - &total();
        debug_assert!(!lost.is_negative(), "a cut has added probability");
        self.most_lost.replace_with(|most| lost.clone().max(most.clone()));
        lost
    }
}

/// The refusal of something that a narrower enclosure, or the exact number, might allow.
pub fn undecided(context: &Context, problem: &str) -> Diagnostic {
    context.enclosing.is_undecided.set(true);
    Diagnostic::limit(problem)
}

/// The refusal of an enclosure where only a plain number will do.
pub fn needs_one_number(context: &Context) -> Diagnostic {
    undecided(context, "this needs one number, and there is only an enclosure")
}

/// All that a run can be worth to a query that gives a number, if that has bounds.
pub fn worth_of_any_run(context: &Context, query: Query, arguments: &[Value]) -> Option<Interval> {
    let probability = Interval { low: Rational::ZERO, high: Rational::ONE };
    // A run that does not reach the post-expectation is worth 0, or for `wlp` perhaps 1.
    let otherwise = match query {
        Query::WpError | Query::WpEvent | Query::Prob | Query::Distance => return Some(probability),
        Query::Optimum(_, measure) => return worth_of_any_run(context, measure.query(), arguments),
        Query::Wlp => probability,
        Query::Wp | Query::WpSuccess | Query::Expect => Interval::point(Rational::ZERO),
        _ => return None,
    };
    Some(range::range_of(context, &arguments[1])?.hull(&otherwise))
}

/// What the lost runs may add to a query's value.
pub fn worth_of_lost(
    context: &Context,
    query: Query,
    arguments: &[Value],
    lost: &Rational,
) -> Result<Interval, Diagnostic> {
    if lost.is_zero() {
        return Ok(Interval::point(Rational::ZERO));
    }
    let Some(worth) = worth_of_any_run(context, query, arguments) else {
        let refusal = undecided(context, "runs were cut off, and there is no bound on what they are worth");
        return Err(match query {
            Query::ExpectedCost => refusal.note("a run that was cut off may go on ticking"),
            _ => refusal.hint("give the function bounds that its text shows, as in `max(0, min(x, 100))` or `ind(…)`"),
        });
    };
    Ok(worth.scaled(lost))
}

/// Says so, if `--within` might lift the refusal of the latest query.
pub fn with_advice(context: &Context, error: Diagnostic, faulty: Option<&Record>) -> Diagnostic {
    let is_exact_refusal = error.kind == ErrorKind::Limit && context.enclosing.width.is_none();
    let is_bounded = |record: &Record| worth_of_any_run(context, record.query, &record.arguments).is_some();
    match context.enclosing.could_cut.get() && is_exact_refusal && faulty.is_some_and(is_bounded) {
        true => error.hint(
            "`--within 2^-40` asks for two fractions with the value provably between them, which may be in reach",
        ),
        false => error,
    }
}

/// The tolerance of the first cuts. It leaves room for a thousand of them.
fn first_tolerance(width: &Rational) -> Rational {
    power_of_two(exponent_below(width).min(0) - FIRST_CUT_BITS)
}
