//! A portfolio: concrete draws take turns with symbols, where symbols may cost more than they save.
//!
//! Over a field of 65,537 elements, `x` squared fourteen times is a polynomial of degree 16,384, and trying every `x` is
//! far less work than finding its roots. Which way is cheaper shows only on trying. So the work on symbols is metered.
//! Each time that it has grown fourfold, a *rival* engine, which makes the small draws at once, gets as much *fuel* for the
//! whole query. If the rival finishes, its result stands. Neither can lose by more than a constant factor.
//!
//! The rival computes the same query exactly, so who wins cannot change the answer.

use std::cell::Cell;
use std::rc::Rc;

use super::symbolic::{Census, Solver};
use super::{Fast, Stop};
use crate::engine::ending::Restart;
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::{DICE_VALUES, FIRST_FUEL, FUEL_GROWTH, LAST_RESORT_FUEL};

/// Does a query's work, and puts the result where [`Fast::with_portfolio`] will find it.
type Rerun = dyn Fn(&mut Fast) -> Result<(), Stop>;

/// The outermost query, ready to be run again.
pub struct Portfolio {
    rerun: Box<Rerun>,
    /// The steps that have gone into symbols.
    effort: u64,
    /// The effort at which the rivals have their next turn.
    fuel: u64,
    /// Each under the widest draw that it makes at once. One that has met a limit is `None`.
    rivals: Vec<(usize, Option<Fast>)>,
    verdict: Option<Result<(), Stop>>,
}

impl Fast {
    pub(super) fn with_portfolio<T: 'static>(
        &mut self,
        work: impl Fn(&mut Self) -> Result<T, Stop> + 'static,
    ) -> Result<T, Stop> {
        let shared = Rc::new((work, Cell::new(None)));
        let (theirs, (work, found)) = (shared.clone(), &*shared);
        let rerun =
            Box::new(move |rival: &mut Self| rival.with_restarts(&theirs.0).map(|value| theirs.1.set(Some(value))));
        let fuel = if self.context.tuning.forces(Shortcut::Portfolio) { 0 } else { FIRST_FUEL };
        let portfolio = Portfolio { rerun, effort: 0, fuel, rivals: Vec::new(), verdict: None };
        self.portfolio = self.context.tuning.allows(Shortcut::Portfolio).then(|| Box::new(portfolio));
        self.solver.census = Census::default();

        let own = self.with_restarts(work);
        if own.as_ref().is_err_and(Stop::is_limit) && !self.context.watch.is_stopped() {
            self.give_rivals_a_turn(self.most_fuel().min(LAST_RESORT_FUEL));
        }
        self.portfolio.take().and_then(|portfolio| portfolio.verdict).transpose()?;
        found.take().map_or(own, Ok)
    }

    /// The most fuel that rivals get. The more draws there are, and the larger their field, the less hope there is.
    fn most_fuel(&self) -> u64 {
        let (census, field) = (&self.solver.census, self.solver.field.size());
        let has_field_draws = field.to_usize().is_some_and(|size| census.sizes.contains(&size));
        match field.bits() {
            _ if census.sizes.is_empty() => 0,
            _ if census.favours_concrete_draws() => u64::MAX,
            ..=3 if has_field_draws => LAST_RESORT_FUEL,
            4 if has_field_draws => LAST_RESORT_FUEL / 8,
            _ => FIRST_FUEL,
        }
    }

    /// The effort that is left before the rivals' next turn, if they will have one.
    #[inline]
    fn effort_left(&self) -> Option<u64> {
        let portfolio = self.portfolio.as_ref()?;
        let has_turn = !self.solver.census.sizes.is_empty() && portfolio.fuel <= self.most_fuel();
        has_turn.then(|| portfolio.fuel.saturating_sub(portfolio.effort))
    }

    /// Does some work on symbols, which must be safe to start again.
    pub(super) fn metered<T>(&mut self, mut work: impl FnMut(&mut Solver) -> Result<T, Stop>) -> Result<T, Stop> {
        let watch = self.context.watch.clone();
        loop {
            let before = watch.steps.get();
            let result = match self.effort_left() {
                Some(left) => watch.within(left, || work(&mut self.solver)),
                None => Some(work(&mut self.solver)),
            };
            self.exert(watch.steps.get() - before)?;
            if let Some(result) = result {
                return result;
            }
        }
    }

    /// Counts work that concrete draws would not have caused.
    #[inline]
    pub(super) fn exert(&mut self, steps: u64) -> Result<(), Stop> {
        let Some(portfolio) = &mut self.portfolio else { return Ok(()) };
        portfolio.effort += steps;
        let fuel = portfolio.fuel.max(FIRST_FUEL);
        if portfolio.effort < portfolio.fuel || self.effort_left().is_none() {
            return Ok(());
        }
        if self.give_rivals_a_turn(fuel) {
            return Err(Restart::Overtaken.into());
        }
        self.portfolio.iter_mut().for_each(|portfolio| portfolio.fuel = fuel.saturating_mul(FUEL_GROWTH));
        Ok(())
    }

    /// Tells whether one of them has finished.
    #[cold]
    fn give_rivals_a_turn(&mut self, fuel: u64) -> bool {
        let Some(portfolio) = &mut self.portfolio else { return false };
        // Dice first, then the field, and then every range that is small enough.
        let sizes = &self.solver.census.sizes;
        let field = self.solver.field.size().to_usize().filter(|size| sizes.contains(size));
        for width in
            [sizes.range(..=DICE_VALUES).next_back().copied(), field, sizes.last().copied()].into_iter().flatten()
        {
            if portfolio.rivals.iter().all(|(own, _)| *own != width) {
                portfolio
                    .rivals
                    .push((width, Some(Self::with_concrete_draws(self.context.clone(), self.solve_game, width))));
            }
        }
        let context = &self.context;
        let level = context.level.replace(1);
        for (_, slot) in &mut portfolio.rivals {
            let Some(rival) = slot else { continue };
            match context.watch.within(fuel, || (portfolio.rerun)(rival)) {
                None => {}
                Some(Err(stop)) if stop.is_limit() => *slot = None,
                verdict => {
                    context.tuning.count(Shortcut::Portfolio, 1);
                    portfolio.verdict = verdict;
                    break;
                }
            }
        }
        context.level.set(level);
        portfolio.verdict.is_some()
    }
}
