//! The statistics of a sample, in whole-number arithmetic: a confidence interval, and a standard error.
//!
//! After h hits in n trials, the Clopper–Pearson interval starts at the chance p for which h hits or more have
//! probability 1/200, and ends likewise for the misses. So it misses the true chance at most once in a hundred samples.
//!
//! That tail grows with p, so p is found by bisection. The binomial terms are taken relative to the one for h hits, each
//! from its neighbour, and fall off so fast that only some multiple of √n of them matter. Every rounding makes the tail
//! greater, and so the interval wider.

use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use num_traits::{One, Zero};

use super::{Interval, Rational};

/// Each tail has a probability of at most one in so many.
const TAIL_ODDS: u32 = 200;
/// The binomial terms are fixed-point numbers with so many bits after the point.
const FRACTION_BITS: u32 = 128;
const SIGNIFICANT_DIGITS: u32 = 6;

/// The 99% Clopper–Pearson interval, rounded outwards to six digits. The `undecided` trials count against both ends.
pub fn clopper_pearson(hits: u64, undecided: u64, trials: u64) -> Interval {
    let scale = 10_u128.pow(trials.max(1).ilog10() + SIGNIFICANT_DIGITS + 4);
    let low = least_chance(hits, trials, scale);
    let high = scale - least_chance(trials - hits - undecided, trials, scale);
    let last_digit = |end: u128| 10_u128.pow((end.max(1).ilog10() + 1).saturating_sub(SIGNIFICANT_DIGITS));
    let fraction = |end: u128| Rational::new(end.into(), scale.into());
    Interval { low: fraction(low - low % last_digit(low)), high: fraction(high.next_multiple_of(last_digit(high))) }
}

/// The lower end of the interval, as a multiple of 1/`scale`.
fn least_chance(hits: u64, trials: u64, scale: u128) -> u128 {
    if hits == 0 {
        return 0;
    }
    let (mut low, mut high) = (0, scale);
    while high - low > 1 {
        let middle = low.midpoint(high);
        if is_tail_small(hits, trials, &middle.into(), &(scale - middle).into()) {
            low = middle;
        } else {
            high = middle;
        }
    }
    low
}

/// Whether so many hits or more are certainly unlikely, if the odds of each are `favourable` to `unfavourable`.
fn is_tail_small(hits: u64, trials: u64, favourable: &BigUint, unfavourable: &BigUint) -> bool {
    // The tail is at least a half once the mean reaches `hits`. Below that, its terms fall.
    if favourable * trials >= (favourable + unfavourable) * hits {
        return false;
    }
    let first = BigUint::one() << FRACTION_BITS;
    let (mut term, mut tail) = (first.clone(), first.clone());
    for count in hits..trials {
        let bound_on_the_rest = &term * (trials - count);
        if bound_on_the_rest.bits() < u64::from(FRACTION_BITS) - 40 {
            tail += bound_on_the_rest;
            break;
        }
        term = (bound_on_the_rest * favourable).div_ceil(&(unfavourable * (count + 1)));
        tail += &term;
    }
    let needed = tail * (TAIL_ODDS - 1);
    let (mut term, mut head) = (first, BigUint::zero());
    for count in (1..=hits).rev() {
        term = term * count * unfavourable / (favourable * (trials - count + 1));
        head += &term;
        if head >= needed || term.is_zero() {
            break;
        }
    }
    head >= needed
}

/// The standard error of the mean of some numbers, rounded up to three digits or to a whole number. It takes two numbers.
pub fn standard_error(count: u64, sum: &Rational, sum_of_squares: &Rational) -> Option<Rational> {
    if count < 2 {
        return None;
    }
    let count = Rational::from(BigInt::from(count));
    let spread = &(&count * sum_of_squares) - &sum.pow(2);
    let variance = &spread / &(&count.pow(2) * &(&count - &Rational::ONE));
    let (mut scaled, denominator, mut scale) = (variance.numerator(), variance.denominator(), BigInt::one());
    let three_digits_squared = &denominator * 10_000;
    while !scaled.is_zero() && scaled < three_digits_squared {
        scaled *= 100;
        scale *= 10;
    }
    let square = scaled.div_ceil(&denominator);
    let root = square.sqrt();
    Some(Rational::new(if &root * &root < square { root + 1 } else { root }, scale))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn fraction(numerator: i64, denominator: i64) -> Rational {
        Rational::new(numerator.into(), denominator.into())
    }

    fn at_least(hits: u64, trials: u64, chance: &Rational) -> Rational {
        let term = |count: u64| {
            let ways = Rational::from(num_integer::binomial(BigInt::from(trials), count.into()));
            &(&ways * &chance.pow(count as u32)) * &(&Rational::ONE - chance).pow((trials - count) as u32)
        };
        (hits..=trials).map(term).sum()
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(32))]
        #[test]
        fn each_end_is_just_outside_the_exact_one(hits in 1..25_u64, misses in 1..25_u64) {
            let (trials, tail, nudge) = (hits + misses, fraction(1, 200), fraction(2, 1_000_000));
            let Interval { low, high } = clopper_pearson(hits, 0, trials);
            for (count, end) in [(hits, low), (misses, &Rational::ONE - &high)] {
                prop_assert!(at_least(count, trials, &end) <= tail);
                prop_assert!(at_least(count, trials, &(&end + &nudge)) > tail);
            }
        }
    }

    #[test]
    fn no_hits_bound_the_chance_from_above_only() {
        // 1 - (1/200)^(1/10000) = 0.00052969140…
        let expected = Interval { low: Rational::ZERO, high: fraction(529_692, 1_000_000_000) };
        assert_eq!(clopper_pearson(0, 0, 10_000), expected);
        assert_eq!(clopper_pearson(0, 7, 7), Interval { low: Rational::ZERO, high: Rational::ONE });
    }

    #[test]
    fn the_standard_error_is_rounded_up() {
        // Of 1, 2, 3 and 4 it is √(5/12) = 0.6454…
        assert_eq!(standard_error(4, &fraction(10, 1), &fraction(30, 1)), Some(fraction(646, 1000)));
        assert_eq!(standard_error(2, &fraction(6, 1), &fraction(18, 1)), Some(Rational::ZERO));
        assert_eq!(standard_error(1, &fraction(3, 1), &fraction(9, 1)), None);
    }
}
