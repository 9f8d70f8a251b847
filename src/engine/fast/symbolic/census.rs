//! A tally of the symbols of one query, which tells where concrete draws may do better.

use std::collections::BTreeSet;

use fixedbitset::FixedBitSet;

use crate::base::collections::HashMap;
use crate::base::source::Span;
use crate::engine::tuning::threshold::{ENUMERABLE_BITS, WIDEST_CONCRETE};
use crate::number::{Rational, Symbol};

#[derive(Default)]
pub struct Census {
    counted: FixedBitSet,
    /// About the length of the number of ways in which all the small symbols can turn out.
    bits: u64,
    /// The numbers of values that small symbols have.
    pub sizes: BTreeSet<usize>,
    /// Whether symbols have been seen to keep worlds apart that concrete values might merge.
    pub is_obstructed: bool,
    /// The symbols that have been split into all their values since they were last drawn.
    enumerated: FixedBitSet,
    /// For each `sample` and size of a range: its latest symbol, and how many in a row before it were enumerated.
    streaks: HashMap<(Span, usize), (Symbol, u32)>,
}

impl Census {
    #[inline]
    pub fn add(&mut self, symbol: Symbol, size: &Rational) {
        let Some(small) = size.to_usize().filter(|size| *size <= WIDEST_CONCRETE) else { return };
        if !self.counted.contains(symbol as usize) {
            self.counted.grow_and_insert(symbol as usize);
            self.bits += u64::from(small.next_power_of_two().ilog2());
            self.sizes.insert(small);
        }
    }

    pub fn note_enumerated(&mut self, symbol: Symbol) {
        self.enumerated.grow_and_insert(symbol as usize);
    }

    /// How many of the latest draws at this place were each enumerated before the next was made.
    pub fn streak(&self, place: (Span, usize)) -> u32 {
        let latest = self.streaks.get(&place).filter(|(symbol, _)| self.enumerated.contains(*symbol as usize));
        latest.map_or(0, |(_, earlier)| earlier + 1)
    }

    pub fn note_drawn(&mut self, place: (Span, usize), symbol: Symbol) {
        self.streaks.insert(place, (symbol, self.streak(place)));
        if self.enumerated.contains(symbol as usize) {
            self.enumerated.remove(symbol as usize);
        }
    }

    pub fn favours_concrete_draws(&self) -> bool {
        self.is_obstructed || self.bits <= ENUMERABLE_BITS
    }
}
