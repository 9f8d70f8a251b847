//! Rationals of any size that cost no allocation while they are small.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};
use std::sync::Arc;

use dashu_int::{UBig, Word, ops::Gcd};
use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

/// A fraction in lowest terms. Each number has one representation.
#[derive(Clone)]
pub struct Rational(Form);

#[derive(Clone)]
enum Form {
    Small { numerator: i64, denominator: u32 },
    Big(Arc<BigRational>),
}

use Form::{Big, Small};

/// The greatest common divisor, by Lehmer's method: `num-bigint`'s binary one dominates long chains and loops.
pub fn gcd(left: &BigInt, right: &BigInt) -> BigInt {
    let (left, right) = (left.magnitude(), right.magnitude());
    let (small, large) = if left.bits() < right.bits() { (left, right) } else { (right, left) };
    match small.to_u64() {
        Some(0) => large.clone().into(),
        Some(1) => BigInt::one(),
        Some(word) => num_integer::gcd(word, (large % word).to_u64().unwrap_or(0)).into(),
        None => BigUint::from_bytes_le(&to_dashu(large).gcd(to_dashu(small)).to_le_bytes()).into(),
    }
}

/// Makes `multiple` the least common multiple of itself and a positive number.
pub fn extend_multiple(multiple: &mut BigInt, number: &BigInt) {
    if multiple != number && !(&*multiple % number).is_zero() {
        *multiple *= number / gcd(multiple, number);
    }
}

/// A `Word` has 64 bits on some targets and 32 on others, so a digit makes one word or two.
fn to_dashu(number: &BigUint) -> UBig {
    let words_of = |digit: u64| (0..u64::BITS).step_by(Word::BITS as usize).map(move |shift| (digit >> shift) as Word);
    UBig::from_words(&number.iter_u64_digits().flat_map(words_of).collect::<Vec<_>>())
}

/// `num-bigint` reads digits in quadratic time.
pub fn parse_digits(digits: &str, radix: u32) -> Option<BigInt> {
    Some(BigUint::from_bytes_le(&UBig::from_str_radix(digits, radix).ok()?.to_le_bytes()).into())
}

impl Rational {
    pub const ZERO: Self = Self::integer(0);
    pub const ONE: Self = Self::integer(1);

    pub const fn integer(numerator: i64) -> Self {
        Self(Small { numerator, denominator: 1 })
    }

    /// `denominator` must not be zero.
    pub fn new(numerator: BigInt, denominator: BigInt) -> Self {
        let common = gcd(&numerator, &denominator) * denominator.signum();
        Self::reduced(numerator / &common, denominator / common)
    }

    fn reduced(numerator: BigInt, denominator: BigInt) -> Self {
        match (numerator.to_i64(), denominator.to_u32()) {
            (Some(0), _) => Self::ZERO,
            (Some(numerator), Some(denominator)) => Self(Small { numerator, denominator }),
            _ => Self(Big(Arc::new(BigRational::new_raw(numerator, denominator)))),
        }
    }

    #[inline]
    fn from_words(mut numerator: i128, mut denominator: u64) -> Self {
        if denominator != 1 {
            let rest = match u64::try_from(numerator.unsigned_abs()) {
                Ok(word) => word,
                Err(_) => (numerator.unsigned_abs() % u128::from(denominator)) as u64,
            };
            let common = num_integer::gcd(denominator, rest);
            if common != 1 {
                // Dividing words is several times quicker.
                let words = i64::try_from(numerator).ok().zip(i64::try_from(common).ok());
                numerator = words.map_or_else(|| numerator / i128::from(common), |(top, common)| (top / common).into());
                denominator /= common;
            }
        }
        match (i64::try_from(numerator), u32::try_from(denominator)) {
            (Ok(numerator), Ok(denominator)) => Self(Small { numerator, denominator }),
            _ => Self::reduced(numerator.into(), denominator.into()),
        }
    }

    pub fn to_big(&self) -> BigRational {
        self.with_parts(|numerator, denominator| BigRational::new_raw(numerator.clone(), denominator.clone()))
    }

    fn with_parts<T>(&self, action: impl FnOnce(&BigInt, &BigInt) -> T) -> T {
        match &self.0 {
            Small { numerator, denominator } => action(&(*numerator).into(), &(*denominator).into()),
            Big(big) => action(big.numer(), big.denom()),
        }
    }

    pub fn numerator(&self) -> BigInt {
        self.with_parts(|numerator, _| numerator.clone())
    }

    pub fn denominator(&self) -> BigInt {
        self.with_parts(|_, denominator| denominator.clone())
    }

    /// Numerator and denominator, if they fit machine words.
    #[inline]
    pub fn small_parts(&self) -> Option<(i64, u32)> {
        match self.0 {
            Small { numerator, denominator } => Some((numerator, denominator)),
            Big(_) => None,
        }
    }

    #[inline]
    pub fn to_i64(&self) -> Option<i64> {
        self.small_parts().and_then(|(numerator, denominator)| (denominator == 1).then_some(numerator))
    }

    #[inline]
    pub fn to_usize(&self) -> Option<usize> {
        self.to_i64().and_then(|whole| usize::try_from(whole).ok())
    }

    pub fn is_integer(&self) -> bool {
        match &self.0 {
            Small { denominator, .. } => *denominator == 1,
            Big(big) => big.denom().is_one(),
        }
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        self.to_i64() == Some(0)
    }

    #[inline]
    pub fn is_one(&self) -> bool {
        self.to_i64() == Some(1)
    }

    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Small { numerator, .. } => *numerator < 0,
            Big(big) => big.numer().is_negative(),
        }
    }

    /// The length of the longer of numerator and denominator.
    pub fn bits(&self) -> u64 {
        match &self.0 {
            Small { numerator, denominator } => {
                u64::from(64 - (numerator.unsigned_abs() | u64::from(*denominator)).leading_zeros())
            }
            Big(big) => big.numer().bits().max(big.denom().bits()),
        }
    }

    pub fn floor(&self) -> Self {
        match &self.0 {
            Small { numerator, denominator } => Self::integer(numerator.div_euclid(i64::from(*denominator))),
            Big(big) => big.numer().div_floor(big.denom()).into(),
        }
    }

    /// The quotient rounded down. `divisor` must not be zero.
    pub fn quotient(&self, divisor: &Self) -> Self {
        match (self.to_i64(), divisor.to_i64()) {
            (Some(left), Some(right)) if right > 0 => Self::integer(left.div_euclid(right)),
            _ => self.with_parts(|a, b| divisor.with_parts(|c, d| (a * d).div_floor(&(b * c)).into())),
        }
    }

    /// What [`Self::quotient`] leaves.
    pub fn remainder(&self, divisor: &Self) -> Self {
        match (self.to_i64(), divisor.to_i64()) {
            (Some(left), Some(right)) if right > 0 => Self::integer(left.rem_euclid(right)),
            _ => self - &(divisor * &self.quotient(divisor)),
        }
    }

    /// `self` must not be zero.
    pub fn reciprocal(&self) -> Self {
        match self.0 {
            Small { numerator, denominator } => {
                Self::from_words(i128::from(denominator) * i128::from(numerator.signum()), numerator.unsigned_abs())
            }
            Big(_) => self.with_parts(|top, bottom| Self::reduced(bottom * top.signum(), top.abs())),
        }
    }

    /// Any whole number from 0 to just below this one. It is uniform to within 2⁻³², so no exact value may rest on it.
    pub fn random_below(&self, random: &mut fastrand::Rng) -> Self {
        if let Some(size) = self.to_i64() {
            return Self::integer(random.i64(0..size));
        }
        let digits = (0..self.bits() / 32 + 2).map(|_| random.u32(..)).collect();
        Self::from(BigUint::new(digits)).remainder(self)
    }

    pub fn pow(&self, exponent: u32) -> Self {
        if let Some(power) = self.to_i64().and_then(|base| base.checked_pow(exponent)) {
            return Self::integer(power);
        }
        self.with_parts(|numerator, denominator| Self::reduced(numerator.pow(exponent), denominator.pow(exponent)))
    }
}

impl Default for Rational {
    fn default() -> Self {
        Self::ZERO
    }
}

impl From<BigInt> for Rational {
    fn from(whole: BigInt) -> Self {
        Self::reduced(whole, BigInt::one())
    }
}

impl From<BigUint> for Rational {
    fn from(whole: BigUint) -> Self {
        BigInt::from(whole).into()
    }
}

impl From<usize> for Rational {
    #[inline]
    fn from(whole: usize) -> Self {
        i64::try_from(whole).map_or_else(|_| BigInt::from(whole).into(), Self::integer)
    }
}

impl Add for &Rational {
    type Output = Rational;

    #[inline]
    fn add(self, other: Self) -> Rational {
        match (self.small_parts(), other.small_parts()) {
            (Some((a, 1)), Some((c, 1))) if a.checked_add(c).is_some() => Rational::integer(a + c),
            (Some((a, b)), Some((c, d))) if b == d => Rational::from_words(i128::from(a) + i128::from(c), b.into()),
            (Some((a, b)), Some((c, d))) => Rational::from_words(
                i128::from(a) * i128::from(d) + i128::from(c) * i128::from(b),
                u64::from(b) * u64::from(d),
            ),
            (Some((0, _)), _) => other.clone(),
            (_, Some((0, _))) => self.clone(),
            _ => self.with_parts(|a, b| other.with_parts(|c, d| add_big(a, b, c, d))),
        }
    }
}

/// a/b + c/d, taking divisors of the shortest numbers possible (Knuth, TAOCP 4.5.1).
fn add_big(a: &BigInt, b: &BigInt, c: &BigInt, d: &BigInt) -> Rational {
    let shared = if b == d { b.clone() } else { gcd(b, d) };
    if shared.is_one() {
        return Rational::reduced(a * d + c * b, b * d);
    }
    let own = b / &shared;
    let top = a * (d / &shared) + c * &own;
    if top.is_zero() {
        return Rational::ZERO;
    }
    let common = gcd(&top, &shared);
    Rational::reduced(top / &common, own * (d / common))
}

impl Mul for &Rational {
    type Output = Rational;

    #[inline]
    fn mul(self, other: Self) -> Rational {
        match (self.small_parts(), other.small_parts()) {
            (Some((1, 1)), _) => other.clone(),
            (_, Some((1, 1))) => self.clone(),
            (Some((a, b)), Some((c, d))) => {
                Rational::from_words(i128::from(a) * i128::from(c), u64::from(b) * u64::from(d))
            }
            _ => self.with_parts(|a, b| {
                other.with_parts(|c, d| {
                    let (first, second) = (gcd(a, d), gcd(c, b));
                    Rational::reduced((a / &first) * (c / &second), (b / second) * (d / first))
                })
            }),
        }
    }
}

impl Neg for &Rational {
    type Output = Rational;

    #[inline]
    fn neg(self) -> Rational {
        match self.0 {
            Small { numerator, denominator } if numerator != i64::MIN => {
                Rational(Small { numerator: -numerator, denominator })
            }
            _ => self.with_parts(|numerator, denominator| Rational::reduced(-numerator, denominator.clone())),
        }
    }
}

impl Sub for &Rational {
    type Output = Rational;

    #[inline]
    fn sub(self, other: Self) -> Rational {
        self.add(&other.neg())
    }
}

impl Div for &Rational {
    type Output = Rational;

    /// `other` must not be zero.
    fn div(self, other: Self) -> Rational {
        self.mul(&other.reciprocal())
    }
}

impl AddAssign<&Rational> for Rational {
    fn add_assign(&mut self, other: &Rational) {
        *self = &*self + other;
    }
}

impl Sum for Rational {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, |total, term| &total + &term)
    }
}

// `BigRational`'s own comparison and hash recurse on a continued fraction, which overflows the stack.
impl Ord for Rational {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.small_parts(), other.small_parts()) {
            (Some((a, b)), Some((c, d))) => (i128::from(a) * i128::from(d)).cmp(&(i128::from(c) * i128::from(b))),
            _ => self.with_parts(|a, b| other.with_parts(|c, d| if b == d { a.cmp(c) } else { (a * d).cmp(&(c * b)) })),
        }
    }
}

impl PartialOrd for Rational {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Rational {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Big(left), Big(right)) => left.numer() == right.numer() && left.denom() == right.denom(),
            _ => self.small_parts() == other.small_parts(),
        }
    }
}

impl Eq for Rational {}

impl Hash for Rational {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match &self.0 {
            Small { numerator, denominator } => (numerator, denominator).hash(state),
            Big(big) => (big.numer(), big.denom()).hash(state),
        }
    }
}

impl fmt::Display for Rational {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.with_parts(|numerator, denominator| match denominator.is_one() {
            true => write!(formatter, "{numerator}"),
            false => write!(formatter, "{numerator}/{denominator}"),
        })
    }
}

impl fmt::Debug for Rational {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
