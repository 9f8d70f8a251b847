//! Where an attempt at an [enclosure](super::enclosure) gives up probability, and what it has lost.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::tuning::threshold::*;
use super::tuning::{Shortcut, Tuning};
use crate::count::Effort;
use crate::number::{Rational, exponent_below};

/// Where one attempt gives up probability.
pub struct Cuts {
    /// For tests that cannot be counted in time. Its tolerance is also the weight up to which a branch is *light*.
    pub counting: Effort,
    /// So many different tests have their light branches followed.
    pub light_tests: usize,
    /// Among more worlds than this, the light ones are dropped.
    pub width: usize,
    /// So many states of a loop are explored.
    pub loop_states: usize,
    /// Programs are run inside one another to this depth.
    pub depth: usize,
}

impl Cuts {
    /// The cuts after so many refinements. A forced one starts from nothing, and one that is off is never reached.
    pub fn new(tuning: &Tuning, tolerance: Rational, refinements: u32) -> Self {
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
            width: allowance(Shortcut::CutLight, LIGHT_WORLDS, 4),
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
    pub most_lost: RefCell<Rational>,
    /// Whether this attempt has needed to know more than an enclosure tells.
    pub is_undecided: Cell<bool>,
    /// Whether an exact evaluation has come to a place where a cut could be made.
    pub could_cut: Cell<bool>,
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
