//! Decimals and powers of two to show beside exact fractions. They are rounded from whole numbers, with no float.

use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Pow, Signed, ToPrimitive, Zero};

const SIGNIFICANT_DIGITS: u32 = 6;
/// Bits after the point in [`log2`].
pub const LOG_BITS: u32 = 20;

/// A short form of a number.
#[derive(Debug, PartialEq, Eq)]
pub struct Rounded {
    pub text: String,
    pub is_exact: bool,
}

impl Rounded {
    /// Such as `= 0.25` or `≈ 0.333333`.
    pub fn related(&self) -> String {
        format!("{} {}", if self.is_exact { '=' } else { '≈' }, self.text)
    }
}

/// Six significant digits, such as `0.166667` or `7.07981e-1506`.
pub fn decimal(number: &BigRational) -> Rounded {
    if number.is_zero() {
        return Rounded { text: "0".to_owned(), is_exact: true };
    }
    let (digits, exponent, is_exact) = significant_digits(number.numer().magnitude(), number.denom().magnitude());
    // Zeros at the end of a rounded number are significant: they tell 0.500000 from a half.
    let digits = if is_exact { digits.trim_end_matches('0') } else { &digits };
    let with_point = |whole: usize| match digits.split_at_checked(whole) {
        Some((whole, fraction)) if !fraction.is_empty() => format!("{whole}.{fraction}"),
        _ => format!("{digits:0<whole$}"),
    };
    let text = match exponent {
        -4..0 => format!("0.{}{digits}", "0".repeat((-exponent - 1) as usize)),
        0..6 => with_point(exponent as usize + 1),
        _ => format!("{}e{exponent}", with_point(1)),
    };
    Rounded { text: if number.is_negative() { format!("-{text}") } else { text }, is_exact }
}

/// As [`decimal`], but a probability that would round to 1 shows its distance from 1.
pub fn telling_decimal(number: &BigRational) -> Rounded {
    let rounded = decimal(number);
    if rounded.text != "1.00000" || number.numer() > number.denom() {
        return rounded;
    }
    let gap = decimal(&BigRational::new_raw(number.denom() - number.numer(), number.denom().clone()));
    Rounded { text: format!("1 - {}", gap.text), ..gap }
}

/// The leading digits of a positive fraction, the power of ten of the first, and whether nothing follows them.
fn significant_digits(numerator: &BigUint, denominator: &BigUint) -> (String, i64, bool) {
    let least = BigUint::from(10_u32.pow(SIGNIFICANT_DIGITS - 1));
    let beyond = &least * 10_u32;
    let mut exponent = (numerator.bits() as i64 - denominator.bits() as i64) * 301_029_996 / 1_000_000_000;
    loop {
        let shift = i64::from(SIGNIFICANT_DIGITS) - 1 - exponent;
        let scale = Pow::pow(BigUint::from(10_u32), shift.unsigned_abs());
        let (top, bottom) = match shift >= 0 {
            true => (numerator * scale, denominator.clone()),
            false => (numerator.clone(), denominator * scale),
        };
        let (digits, rest) = top.div_rem(&bottom);
        if digits < least {
            exponent -= 1;
        } else if digits >= beyond {
            exponent += 1;
        } else {
            let is_exact = rest.is_zero();
            let digits = digits + u32::from(rest * 2_u32 >= bottom);
            return if digits == beyond {
                (least.to_string(), exponent + 1, false)
            } else {
                (digits.to_string(), exponent, is_exact)
            };
        }
    }
}

/// The binary logarithm of a positive number, with [`LOG_BITS`] bits after the point.
pub fn log2(number: &BigRational) -> i64 {
    log2_whole(number.numer().magnitude()) - log2_whole(number.denom().magnitude())
}

/// Squaring doubles a logarithm, so that each squaring of the leading bits gives one more bit of it.
fn log2_whole(number: &BigUint) -> i64 {
    let top_bit = number.bits() - 1;
    let leading = if top_bit > 62 { number >> (top_bit - 62) } else { number << (62 - top_bit) };
    let mut leading = leading.to_u128().expect("63 bits are left");
    let mut logarithm = top_bit as i64;
    for _ in 0..LOG_BITS {
        leading = (leading * leading) >> 62;
        let carry = leading >> 63;
        leading >>= carry;
        logarithm = 2 * logarithm + carry as i64;
    }
    logarithm
}

/// The binary logarithm to two decimal places, if the number is positive.
pub fn exponent_of_two(number: &BigRational) -> Option<Rounded> {
    if !number.is_positive() {
        return None;
    }
    let logarithm = log2(number);
    let is_power = |part: &BigInt| part.magnitude().count_ones() == 1;
    if is_power(number.numer()) && is_power(number.denom()) {
        return Some(Rounded { text: (logarithm >> LOG_BITS).to_string(), is_exact: true });
    }
    let hundredths = (logarithm.abs() * 100 + (1 << (LOG_BITS - 1))) >> LOG_BITS;
    let sign = if number.numer() < number.denom() { "-" } else { "" };
    Some(Rounded { text: format!("{sign}{}.{:02}", hundredths / 100, hundredths % 100), is_exact: false })
}

/// A positive number below a thousandth as `2^-k`, the way that security levels are stated.
pub fn tiny_power(number: &BigRational) -> Option<Rounded> {
    let is_tiny = number.numer() * 1000 < *number.denom();
    let exponent = is_tiny.then(|| exponent_of_two(number))??;
    Some(Rounded { text: format!("2^{}", exponent.text), ..exponent })
}

/// The fraction, if it has at most `width` characters, and else the ends and the length of each long part.
pub fn abridged(number: &BigRational, width: usize) -> String {
    let mut parts = vec![number.numer().to_string()];
    if !number.denom().is_one() {
        parts.push(number.denom().to_string());
    }
    if parts.iter().map(String::len).sum::<usize>() + parts.len() - 1 > width {
        for part in parts.iter_mut().filter(|part| part.len() > 20) {
            let digits = part.trim_start_matches('-').len();
            *part = format!("{}…({digits} digits)…{}", &part[..3], &part[part.len() - 3..]);
        }
    }
    parts.join("/")
}

/// `part` as thousandths of `whole`, rounded down.
pub fn thousandths(part: &BigRational, whole: &BigRational) -> u32 {
    let share: BigInt = part.numer() * whole.denom() * 1000 / (part.denom() * whole.numer());
    share.to_u32().unwrap_or(0)
}

/// Compares by cross-multiplying, since `BigRational`'s own order recurses once for each term of a continued fraction.
pub fn compare(left: &BigRational, right: &BigRational) -> std::cmp::Ordering {
    (left.numer() * right.denom()).cmp(&(right.numer() * left.denom()))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn number(text: &str) -> BigRational {
        text.parse().unwrap()
    }

    #[test]
    fn decimals_say_whether_they_are_exact() {
        for (fraction, expected) in [
            ("21/25", "= 0.84"),
            ("1/6", "≈ 0.166667"),
            ("-134/25", "= -5.36"),
            ("1200", "= 1200"),
            ("1/8000", "= 0.000125"),
            ("1/80000", "= 1.25e-5"),
            ("5000001/10000000", "≈ 0.500000"),
            ("19999999/2", "≈ 1.00000e7"),
            ("999999999/1000000000", "= 1 - 1e-9"),
            ("1000000001/1000000000", "≈ 1.00000"),
        ] {
            assert_eq!(telling_decimal(&number(fraction)).related(), expected);
        }
    }

    #[test]
    fn numbers_beyond_the_range_of_floats() {
        let tiny = number("1/2").pow(5000_i32);
        assert_eq!(decimal(&tiny).related(), "≈ 7.07981e-1506");
        assert_eq!(tiny_power(&tiny).unwrap().related(), "= 2^-5000");
        assert_eq!(tiny_power(&(&tiny * number("3"))).unwrap().related(), "≈ 2^-4998.42");
        assert_eq!(abridged(&tiny, 40), "1/141…(1506 digits)…376");
        assert_eq!(tiny_power(&number("1/1000")), None);
    }

    proptest! {
        #[test]
        fn roundings_agree_with_floats(top in 1..u32::MAX, bottom in 1..u32::MAX, shift in 0..32_u32) {
            let top = (top >> shift).max(1);
            let (exact, float) = (BigRational::new(top.into(), bottom.into()), f64::from(top) / f64::from(bottom));
            prop_assert!((decimal(&exact).text.parse::<f64>().unwrap() / float - 1.0).abs() < 5.1e-6);
            let exponent: f64 = exponent_of_two(&exact).unwrap().text.parse().unwrap();
            prop_assert!((exponent - float.log2()).abs() < 0.0051);
        }
    }
}
