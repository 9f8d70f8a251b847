//! Primality and primitive roots.

use num_bigint::BigUint;
use num_prime::{FactorizationConfig, PrimalityTestConfig, nt_funcs};
use num_traits::One;

use super::{Element, Field, Rational};

/// Certain below 2^64, and the Baillie-PSW test above, which no composite number is known to pass.
pub fn is_prime(number: &BigUint) -> bool {
    number.bits() > 1 && nt_funcs::is_prime(number, Some(PrimalityTestConfig::bpsw())).probably()
}

#[derive(Debug, PartialEq)]
pub enum RootError {
    /// p − 1 has factors too large to find.
    CannotFactor,
    /// The named root's order divides (p − 1) / this.
    NotPrimitive(BigUint),
}

/// The least primitive root, or `named` once it is checked against every factor of p − 1 that can be found.
pub fn primitive_root(field: &Field, named: Option<&BigUint>) -> Result<Element, RootError> {
    let order = field.prime() - 1u8;
    let (factors, unfactored) = match order.is_one() {
        true => Default::default(),
        false => nt_funcs::factors(order.clone(), Some(FactorizationConfig::default())),
    };
    let divisors: Vec<_> = factors.into_keys().chain(unfactored.iter().flatten().cloned()).collect();
    let obstacle = |root: &Element| {
        divisors.iter().find(|divisor| field.power(root, &(&order / *divisor).into()) == Element::ONE).cloned()
    };
    if let Some(named) = named {
        let root = field.element(&named.clone().into());
        return match root.is_zero().then(BigUint::one).or_else(|| obstacle(&root)) {
            Some(divisor) => Err(RootError::NotPrimitive(divisor)),
            None => Ok(root),
        };
    }
    if unfactored.is_some() {
        return Err(RootError::CannotFactor);
    }
    let mut candidates = (1..).map(|candidate| field.element(&Rational::integer(candidate)));
    candidates.find(|root| obstacle(root).is_none()).ok_or(RootError::CannotFactor)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn least_root(prime: &str) -> Result<Element, RootError> {
        primitive_root(&Field::new(prime.parse().unwrap()), None)
    }

    #[test]
    fn finds_the_least_root_of_well_known_fields() {
        for (prime, root) in
            [("2", 1), ("5", 2), ("7", 3), ("2013265921", 31), ("3221225473", 5), ("18446744069414584321", 7)]
        {
            assert_eq!(least_root(prime), Ok(Element::Word(root)));
        }
    }

    #[test]
    fn refuses_a_named_root_of_smaller_order() {
        let field = Field::new(13u8.into());
        assert_eq!(primitive_root(&field, Some(&6u8.into())), Ok(Element::Word(6)));
        assert_eq!(primitive_root(&field, Some(&5u8.into())), Err(RootError::NotPrimitive(3u8.into())));
    }

    #[test]
    fn pseudoprimes_are_not_prime() {
        for composite in ["0", "1", "561", "3215031751", "318665857834031151167461"] {
            assert!(!is_prime(&composite.parse().unwrap()), "{composite}");
        }
    }
}
