//! Evaluates again and again with finer cuts, until every enclosure in the value is narrow enough.
//!
//! The first attempt is exact, with little fuel, so that what is quick stays exact. The last is exact too, with no bound
//! on its fuel, so that asking for an enclosure loses no answer.

use std::rc::Rc;

use super::first_tolerance;
use crate::base::diagnostic::{Diagnostic, ErrorKind};
use crate::base::stack::deep;
use crate::engine::answer::{Datum, Enclosure};
use crate::engine::context::Context;
use crate::engine::cuts::Cuts;
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::*;
use crate::number::{Rational, exponent_below, power_of_two};

/// How one attempt went.
enum Attempt<T> {
    /// A value that is narrow enough, a mistake, or the user's wish to stop.
    Final(Result<(Datum, T), Diagnostic>),
    /// The widest enclosure in the value.
    TooWide(Enclosure),
    /// Something needed more than its enclosures could tell.
    Undecided(Diagnostic),
    Refused(Diagnostic),
}

struct Refinement<'a, F> {
    context: &'a Context,
    width: &'a Rational,
    evaluate: F,
    /// The narrowest of those that were too wide.
    best: Option<Enclosure>,
    /// Why the latest attempt with cuts gave no value.
    obstacle: Option<Diagnostic>,
}

/// The result of `evaluate`, which must start afresh each time, with no enclosure wider than `width`.
pub fn within<T>(
    context: &Context,
    width: &Rational,
    evaluate: impl FnMut() -> Result<(Datum, T), Diagnostic>,
) -> Result<(Datum, T), Diagnostic> {
    let mut refinement = Refinement { context, width, evaluate, best: None, obstacle: None };
    let is_forced = Shortcut::CUTS.iter().any(|cut| context.tuning.forces(*cut));
    // Running out of fuel is the one way of failing that the last attempt can mend.
    let mut refusal = None;
    if !is_forced {
        let exactly = || match refinement.attempt(None) {
            Attempt::Refused(error) => Err(error),
            other => Ok(other),
        };
        context.enclosing.is_tentative.set(true);
        let first = context.watch.within(EXACT_FIRST_FUEL, exactly);
        context.enclosing.is_tentative.set(false);
        match first {
            Some(Ok(Attempt::Final(result))) => return result,
            Some(Err(error)) => refusal = Some(error),
            _ => {}
        }
    }
    if let Some(result) = refinement.with_cuts() {
        return result.map_err(|error| refinement.with_best(error));
    }
    let refusal = match refusal {
        Some(refusal) => refusal,
        None => {
            context.forget_enclosures();
            match refinement.attempt(None) {
                Attempt::Final(result) => return result.map_err(|error| refinement.with_best(error)),
                Attempt::Undecided(refusal) | Attempt::Refused(refusal) => refusal,
                Attempt::TooWide(_) => unreachable!("nothing was cut"),
            }
        }
    };
    Err(refinement.explain(refusal))
}

impl<T, F: FnMut() -> Result<(Datum, T), Diagnostic>> Refinement<'_, F> {
    fn attempt(&mut self, cuts: Option<Cuts>) -> Attempt<T> {
        let enclosing = &self.context.enclosing;
        enclosing.replace_cuts(cuts.map(Rc::new));
        enclosing.most_lost.take();
        enclosing.is_undecided.set(false);
        match (self.evaluate)() {
            Ok(result) => match widest(&result.0).filter(|own| width_of(own) > *self.width) {
                Some(enclosure) => Attempt::TooWide(enclosure.clone()),
                None => Attempt::Final(Ok(result)),
            },
            Err(error) if error.kind == ErrorKind::Mistake || self.context.watch.is_stopped() => {
                Attempt::Final(Err(error))
            }
            Err(error) if enclosing.is_undecided.get() => Attempt::Undecided(error),
            Err(error) => Attempt::Refused(error),
        }
    }

    /// The final result, unless finer cuts stop helping first.
    fn with_cuts(&mut self) -> Option<Result<(Datum, T), Diagnostic>> {
        let mut tolerance = first_tolerance(self.width);
        let (mut least_lost, mut fruitless, mut undecided) = (Rational::ONE, 0, 0);
        for refinements in 0..MOST_REFINEMENTS {
            self.context.forget_enclosures();
            let finer_by = match self.attempt(Some(Cuts::new(&self.context.tuning, tolerance.clone(), refinements))) {
                Attempt::Final(result) => return Some(result),
                Attempt::Refused(error) => {
                    self.obstacle = Some(error);
                    return None;
                }
                Attempt::Undecided(error) => {
                    (self.obstacle, undecided) = (Some(error), undecided + 1);
                    FIRST_CUT_BITS << undecided
                }
                Attempt::TooWide(enclosure) => {
                    let excess = exponent_below(&(&width_of(&enclosure) / self.width));
                    let is_best = self.best.as_ref().is_none_or(|best| width_of(&enclosure) < width_of(best));
                    (self.best, self.obstacle) = (if is_best { Some(enclosure) } else { self.best.take() }, None);
                    // A width that is far off is the doing of a cut by size, which no tolerance mends.
                    excess.clamp(0, MOST_EXCESS_BITS) + FIRST_CUT_BITS
                }
            };
            tolerance = &tolerance * &power_of_two(-finer_by);
            // While no run has got to its end, there is no telling whether more room will help.
            let lost = self.context.enclosing.most_lost.take();
            let has_helped = lost.is_one() || &lost * &Rational::integer(4) < &least_lost * &Rational::integer(3);
            fruitless = if has_helped { 0 } else { fruitless + 1 };
            least_lost = least_lost.min(lost);
            if fruitless == FRUITLESS_REFINEMENTS || undecided == UNDECIDED_REFINEMENTS {
                return None;
            }
        }
        None
    }

    fn with_best(&self, error: Diagnostic) -> Diagnostic {
        match self.best.clone().filter(|_| error.kind == ErrorKind::Limit) {
            Some(best) => error.note(format!("the best enclosure found is {}", Datum::Enclosure(Box::new(best)))),
            None => error,
        }
    }

    /// Why there is no answer, given why there is no exact one.
    fn explain(&mut self, mut refusal: Diagnostic) -> Diagnostic {
        let Some(best) = &self.best else { return self.obstacle.take().unwrap_or(refusal) };
        let reachable = exponent_below(&width_of(best)) + 2;
        let problem = "no enclosure was found that is as narrow as `--within` asks".to_owned();
        let reason = std::mem::replace(&mut refusal.message, problem);
        refusal.notes.insert(0, format!("the exact value is out of reach: {reason}"));
        refusal.hints.clear();
        let refusal = self.with_best(refusal);
        if reachable < 0 { refusal.hint(format!("`--within 2^{reachable}` can be met")) } else { refusal }
    }
}

fn width_of(enclosure: &Enclosure) -> Rational {
    let [low, high] =
        [&enclosure.low, &enclosure.high].map(|end| Rational::new(end.numer().clone(), end.denom().clone()));
    &high - &low
}

fn widest(datum: &Datum) -> Option<&Enclosure> {
    let parts: Vec<&Datum> = match datum {
        Datum::Enclosure(enclosure) => return Some(enclosure),
        Datum::Tuple(parts) | Datum::List(parts) | Datum::Variant(_, parts) => parts.iter().collect(),
        Datum::Map(entries) => entries.iter().flat_map(|(key, value)| [key, value]).collect(),
        Datum::Struct(_, members) => members.iter().map(|(_, member)| member).collect(),
        Datum::Distribution(distribution) => distribution.outcomes.iter().map(|(value, _)| value).collect(),
        _ => return None,
    };
    deep(|| parts.into_iter().filter_map(widest).max_by_key(|enclosure| width_of(enclosure)))
}
