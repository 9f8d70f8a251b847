//! The roots of a polynomial in one variable, at a cost that grows with log p.
//!
//! gcd(f, X^p − X) is the product of f's distinct linear factors. Half of all shifts `a` put two given roots on
//! different sides of gcd(·, (X + a)^((p−1)/2) − 1), which splits that product (Cantor and Zassenhaus).

use super::{Element, Field, Rational};

/// Coefficients from the constant up, with no zero at the end.
type Dense = Vec<Element>;

/// Below this size it is quicker to try every element.
const SMALL_FIELD: usize = 64;

/// The distinct roots, sorted. The last coefficient must not be zero.
pub fn roots(field: &Field, coefficients: &[Element]) -> Vec<Element> {
    if let Some(size) = field.size().to_usize().filter(|size| *size <= SMALL_FIELD) {
        let at =
            |x: &Element| coefficients.iter().rfold(Element::ZERO, |sum, c| field.add(&field.multiply(&sum, x), c));
        return (0..size as u64).map(Element::Word).filter(|x| at(x).is_zero()).collect();
    }
    let mut found = Vec::new();
    let mut pending = vec![common_factor(field, coefficients, Element::ZERO, field.size(), 1)];
    let half = field.units().quotient(&Rational::integer(2));
    let mut shift = Element::ZERO;
    while let Some(product) = pending.pop() {
        match product.as_slice() {
            [] | [_] => {}
            [constant, leading] => found.push(field.negate(&field.multiply(constant, &field.invert(leading)))),
            _ => {
                shift = field.add(&shift, &Element::ONE);
                let part = common_factor(field, &product, shift.clone(), &half, 0);
                pending.push(divide(field, product, &part).0);
                pending.push(part);
            }
        }
    }
    found.sort();
    found
}

/// gcd(modulus, (X + shift)^exponent − X^less).
fn common_factor(field: &Field, modulus: &[Element], shift: Element, exponent: &Rational, less: usize) -> Dense {
    let (base, exponent) = ([shift, Element::ONE], exponent.numerator());
    let mut power = vec![Element::ONE];
    for bit in (0..exponent.bits()).rev() {
        power = multiply(field, &power, &power);
        if exponent.bit(bit) {
            power = multiply(field, &power, &base);
        }
        power = divide(field, power, modulus).1;
    }
    power.resize(power.len().max(less + 1), Element::ZERO);
    power[less] = field.subtract(&power[less], &Element::ONE);
    let (mut left, mut right) = (modulus.to_vec(), trimmed(power));
    while !right.is_empty() {
        let rest = divide(field, left, &right).1;
        (left, right) = (right, rest);
    }
    left
}

fn multiply(field: &Field, left: &[Element], right: &[Element]) -> Dense {
    let mut product = vec![Element::ZERO; left.len() + right.len()];
    for (start, factor) in left.iter().enumerate() {
        for (sum, other) in product[start..].iter_mut().zip(right) {
            *sum = field.add(sum, &field.multiply(factor, other));
        }
    }
    trimmed(product)
}

/// Quotient and remainder.
fn divide(field: &Field, mut rest: Dense, divisor: &[Element]) -> (Dense, Dense) {
    let degree = divisor.len() - 1;
    let inverse = field.invert(&divisor[degree]);
    let mut quotient = vec![Element::ZERO; rest.len().saturating_sub(degree)];
    for start in (0..quotient.len()).rev() {
        quotient[start] = field.multiply(&rest[start + degree], &inverse);
        for (entry, coefficient) in rest[start..].iter_mut().zip(divisor) {
            *entry = field.subtract(entry, &field.multiply(&quotient[start], coefficient));
        }
    }
    (quotient, trimmed(rest))
}

fn trimmed(mut polynomial: Dense) -> Dense {
    while polynomial.last().is_some_and(Element::is_zero) {
        polynomial.pop();
    }
    polynomial
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_trying_every_element() {
        let mut random = fastrand::Rng::with_seed(1);
        for prime in [67u64, 97, 257] {
            let field = Field::new(prime.into());
            for _ in 0..200 {
                let mut words: Vec<u64> =
                    (0..random.usize(0..8)).map(|_| random.u64(0..prime) * random.u64(0..2)).collect();
                words.push(random.u64(1..prime));
                let is_root = |x: &u64| words.iter().rfold(0, |sum, c| (sum * x + c) % prime) == 0;
                let expected: Vec<_> = (0..prime).filter(is_root).map(Element::Word).collect();
                let coefficients: Vec<_> = words.iter().copied().map(Element::Word).collect();
                assert_eq!(roots(&field, &coefficients), expected, "{words:?} modulo {prime}");
            }
        }
    }
}
