//! Whether it pays to look for the calls of one piece of code in a table.

use std::cell::Cell;

use crate::engine::tuning::threshold::{TABLE_MISS, TABLING_CREDIT, WORK_PER_LOOKUP_STEP};

/// Whether tabling pays at one place. Its debt is the work that misses have wasted, in steps.
#[derive(Default)]
pub struct Account {
    is_costly: Cell<bool>,
    debt: Cell<i64>,
}

impl Account {
    #[inline]
    pub fn is_worth_tabling(&self) -> bool {
        self.is_costly.get() && self.debt.get() < TABLING_CREDIT
    }

    #[inline]
    pub fn note_cost(&self, steps: u64, costly: u64) {
        if steps >= costly {
            self.is_costly.set(true);
            // Calls may begin to repeat only after many others, so a small share of the work goes on looking for that.
            if self.debt.get() >= TABLING_CREDIT {
                self.charge(-((steps / WORK_PER_LOOKUP_STEP).min(TABLE_MISS as u64) as i64));
            }
        }
    }

    pub fn charge(&self, amount: i64) {
        self.debt.update(|debt| debt.saturating_add(amount));
    }
}
