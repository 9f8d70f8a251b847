//! The axes of a chart. Floats only place marks on them; no answer passes through one.

use std::ops::Range;

use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

use super::number::{LOG_BITS, log2};

const MOST_TICKS: usize = 12;

/// A stretch of positions, some of which have a label.
#[derive(Clone)]
pub struct Ruler {
    pub range: Range<f64>,
    pub ticks: Vec<(f64, String)>,
}

/// Where a number lies on a linear axis, unless it is too large for one.
pub fn linear(number: &BigRational) -> Option<f64> {
    number.to_f64().filter(|position| position.abs() < 1e300)
}

/// Where a number that is not negative lies on a logarithmic axis. This has room for 2^-5000, and 0 is infinitely low.
pub fn logarithmic(number: &BigRational) -> f64 {
    if number.is_zero() { f64::NEG_INFINITY } else { log2(number) as f64 / f64::from(1 << LOG_BITS) }
}

impl Ruler {
    /// Round numbers across the positions, and whole ones only if all the positions are.
    pub fn linear(positions: &[f64]) -> Self {
        let range = padded(span(positions));
        let is_whole = positions.iter().all(|position| position.fract() == 0.0);
        let ticks = round_numbers(&range).into_iter().filter(|tick| !is_whole || tick.fract() == 0.0);
        Self { range, ticks: ticks.map(|tick| (tick, short(tick))).collect() }
    }

    /// Powers of two, or round numbers where the positions lie too close for those.
    pub fn logarithmic(positions: &[f64]) -> Self {
        let Range { start, end } = span(positions);
        if end - start < 3.0 && start.abs() < 64.0 {
            let range = padded(start..end);
            let ticks = round_numbers(&(range.start.exp2()..range.end.exp2()));
            return Self { range, ticks: ticks.into_iter().map(|tick| (tick.log2(), short(tick))).collect() };
        }
        let range = padded(start.floor()..end.ceil());
        let ticks = round_numbers(&range).into_iter().filter(|tick| tick.fract() == 0.0);
        Self { range, ticks: ticks.map(|tick| (tick, power_of_two(tick as i64))).collect() }
    }

    /// Evenly spaced labels, thinned out if they are many.
    pub fn named(names: Vec<String>) -> Self {
        let range = padded(span(&[0.0, names.len() as f64 - 1.0]));
        let step = names.len().div_ceil(MOST_TICKS);
        let ticks = names.into_iter().enumerate().step_by(step);
        Self { range, ticks: ticks.map(|(position, name)| (position as f64, name)).collect() }
    }

    /// Adds a row under all others, for the 0 that a logarithmic axis lacks, and gives its position.
    pub fn add_floor(&mut self) -> f64 {
        let step = (self.range.end - self.range.start) / 20.0;
        let floor = self.range.start - step;
        self.range.start = floor - step;
        self.ticks.push((floor, "0".to_owned()));
        floor
    }
}

fn padded(span: Range<f64>) -> Range<f64> {
    let padding = (span.end - span.start) / 25.0;
    span.start - padding..span.end + padding
}

/// From the least finite position to the greatest, and never empty.
fn span(positions: &[f64]) -> Range<f64> {
    let finite = || positions.iter().copied().filter(|position| position.is_finite());
    let (least, greatest) = (finite().reduce(f64::min).unwrap_or(0.0), finite().reduce(f64::max).unwrap_or(0.0));
    let size = least.abs().max(greatest.abs());
    if greatest - least > (size * 1e-6).max(1e-290) {
        return least..greatest;
    }
    let room = (size / 1000.0).max(0.5);
    least - room..greatest + room
}

/// The multiples in `span` of 1, 2 or 5 times a power of ten.
fn round_numbers(span: &Range<f64>) -> Vec<f64> {
    let least = (span.end - span.start) / (MOST_TICKS - 1) as f64;
    let unit = 10_f64.powi(least.log10().floor() as i32);
    let step =
        [1.0, 2.0, 5.0].map(|factor| factor * unit).into_iter().find(|step| *step >= least).unwrap_or(10.0 * unit);
    let multiples = (span.start / step - 1e-6).ceil() as i64..=(span.end / step + 1e-6).floor() as i64;
    // Printing and reading back sheds the error of the multiplication.
    multiples.filter_map(|multiple| format!("{:.9e}", multiple as f64 * step).parse().ok()).collect()
}

fn short(number: f64) -> String {
    if number == 0.0 || (1e-4..1e7).contains(&number.abs()) { number.to_string() } else { format!("{number:e}") }
}

fn power_of_two(exponent: i64) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |digit: char| digit.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    match exponent {
        0..10 => (1 << exponent).to_string(),
        _ => std::iter::once('2').chain(exponent.to_string().chars().map(raise)).collect(),
    }
}

impl Ranged for Ruler {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, position: &f64, pixels: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.range()).map(position, pixels)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let is_bold = !hint.weight().allow_light_points();
        self.ticks.iter().filter(|_| is_bold).map(|(position, _)| *position).collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Ruler {
    fn format_ext(&self, position: &f64) -> String {
        self.ticks.iter().find(|(tick, _)| tick == position).map(|(_, label)| label.clone()).unwrap_or_default()
    }
}
