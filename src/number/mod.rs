//! Exact arithmetic: rationals, finite fields and polynomials. Nothing here knows the language.

mod confidence;
mod factor;
mod field;
mod formal;
mod interval;
mod polynomial;
mod primes;
mod rational;

pub use confidence::{clopper_pearson, standard_error};
pub use field::{Element, Field};
pub use formal::{Algebra, Formal, LARGEST_CURVE_BITS, Monomial, Rationals};
pub use interval::{Interval, exponent_below, power_of_two, rounded_down};
pub use polynomial::{Polynomial, Ring, Symbol};
pub use primes::{RootError, is_prime, prime_power, primitive_root};
pub use rational::{Rational, extend_multiple, gcd, parse_digits};
