//! Enclosures: two fractions with the true value provably between them, where the value itself is out of reach.
//!
//! The engine has one way to be inexact, which is to *lose* probability. A [cut](super::cuts::Cuts) drops a branch, or gives it less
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

use super::context::{Context, Record};
use super::tuning::threshold::FIRST_CUT_BITS;
use super::value::Value;
use crate::base::diagnostic::{Diagnostic, ErrorKind};
use crate::ir::Query;
use crate::number::{Interval, Rational, exponent_below, power_of_two};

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
