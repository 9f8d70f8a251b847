//! Shows that polynomial inequalities cannot hold together, by a sum that anyone can check.
//!
//! If p₁, …, pₙ are at least 0, then so is any sum of their multiples by numbers that are not negative. So if such a sum
//! is a negative constant, or is 0 and has a strict inequality in it, they contradict each other. For linear inequalities
//! over the reals there is then always such a sum (Farkas, Motzkin). For others, products of the pᵢ may help (Handelman).

use num_bigint::BigInt;
use num_integer::Integer;

use super::simplex::{self, Row};
use super::symbols::Symbols;
use crate::base::collections::{HashSet, IndexMap, IndexSet};
use crate::markov::{Polynomial, Work};
use crate::number::{Monomial, Rational, Symbol, gcd};

const MOST_PRODUCTS: usize = 600;

/// That a polynomial is at least 0, or above it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fact {
    pub polynomial: Polynomial,
    pub is_strict: bool,
}

impl Fact {
    /// Among whole numbers, 2x > 1 becomes x − 1 ≥ 0.
    pub fn new(symbols: &Symbols, polynomial: &Polynomial, is_strict: bool) -> Work<Self> {
        let algebra = symbols.formulas.algebra();
        let terms = polynomial.terms().iter().filter(|(monomial, _)| !monomial.is_one());
        let is_whole =
            |(monomial, _): &(Monomial, _)| monomial.powers().iter().all(|(symbol, _)| symbols.is_whole(*symbol));
        if polynomial.is_constant() || !terms.clone().all(is_whole) {
            return Ok(Self { polynomial: polynomial.clone(), is_strict });
        }
        let (mut divisor, mut multiple) = (BigInt::ZERO, BigInt::from(1));
        for (_, coefficient) in terms {
            (divisor, multiple) = (gcd(&divisor, &coefficient.numerator()), multiple.lcm(&coefficient.denominator()));
        }
        let scaled = algebra.scale(polynomial, &Rational::new(multiple, divisor))?;
        let constant = constant_term(&scaled);
        let rounded = if is_strict && constant.is_integer() { &constant - &Rational::ONE } else { constant.floor() };
        Ok(Self { polynomial: algebra.add(&scaled, &algebra.constant(&rounded - &constant))?, is_strict: false })
    }

    pub fn negated(&self, symbols: &Symbols) -> Work<Self> {
        Self::new(
            symbols,
            &symbols.formulas.algebra().scale(&self.polynomial, &Rational::integer(-1))?,
            !self.is_strict,
        )
    }

    /// Its truth, if it has no symbols.
    pub fn truth(&self) -> Option<bool> {
        let constant = constant_term(&self.polynomial);
        self.polynomial.is_constant().then(|| !(constant.is_negative() || (self.is_strict && constant.is_zero())))
    }
}

pub fn constant_term(polynomial: &Polynomial) -> Rational {
    let constant = polynomial.terms().last().filter(|(monomial, _)| monomial.is_one());
    constant.map_or(Rational::ZERO, |(_, constant)| constant.clone())
}

/// The facts that share a symbol with these, directly or through others.
pub fn related(facts: &[Fact], symbols: impl IntoIterator<Item = Symbol>) -> Vec<Fact> {
    let mut reached: HashSet<Symbol> = symbols.into_iter().collect();
    let (mut found, mut rest) = (Vec::new(), Vec::from_iter(facts));
    let symbols_of = |fact: &Fact| {
        let monomials = fact.polynomial.terms().iter().flat_map(|(monomial, _)| monomial.powers());
        monomials.map(|(symbol, _)| *symbol).collect::<Vec<_>>()
    };
    while let Some(position) = rest.iter().position(|fact| symbols_of(fact).iter().any(|own| reached.contains(own))) {
        let fact = rest.remove(position);
        reached.extend(symbols_of(fact));
        found.push(fact.clone());
    }
    found
}

/// The facts, and products of them up to this degree. The square of each symbol counts as a fact.
pub fn products(symbols: &Symbols, facts: &[Fact], squared: &[Symbol], degree: u64) -> Work<Vec<Fact>> {
    let algebra = symbols.formulas.algebra();
    let mut factors = facts.to_vec();
    if degree < 2 {
        return Ok(factors);
    }
    for symbol in squared {
        let variable = algebra.variable(*symbol);
        let square = algebra.multiply(&variable, &variable)?;
        // A whole number lies outside (0, 1) and outside (−1, 0).
        let bounds = match symbols.is_whole(*symbol) {
            true => vec![algebra.subtract(&square, &variable)?, algebra.add(&square, &variable)?],
            false => vec![square],
        };
        factors.extend(bounds.into_iter().map(|polynomial| Fact { polynomial, is_strict: false }));
    }
    // Each product has the position of its last factor, so that it is made in one order only.
    let mut all: Vec<(Fact, usize)> = factors.iter().cloned().zip(0..).collect();
    let mut next = 0;
    while next < all.len() && all.len() < MOST_PRODUCTS {
        let (product, last) = all[next].clone();
        for (position, factor) in factors.iter().enumerate().skip(last) {
            if product.polynomial.total_degree() + factor.polynomial.total_degree() <= degree {
                let polynomial = algebra.multiply(&product.polynomial, &factor.polynomial)?;
                all.push((Fact { polynomial, is_strict: product.is_strict && factor.is_strict }, position));
            }
        }
        next += 1;
    }
    Ok(all.into_iter().map(|(product, _)| product).collect::<IndexSet<_>>().into_iter().collect())
}

/// Whether some sum of multiples of the facts is absurd.
pub fn contradict(symbols: &Symbols, facts: &[Fact]) -> Work<bool> {
    // The unknowns are the multipliers, and last the amount by which the sum is below 0.
    let mut rows = IndexMap::<&Monomial, Row>::default();
    let mut absurdity = Row { entries: Vec::new(), total: Rational::ONE };
    for (column, fact) in facts.iter().enumerate() {
        for (monomial, coefficient) in fact.polynomial.terms() {
            rows.entry(monomial).or_default().entries.push((column, coefficient.clone()));
        }
        absurdity.entries.extend(fact.is_strict.then_some((column, Rational::ONE)));
    }
    let one = Monomial::one();
    for row in [rows.entry(&one).or_default(), &mut absurdity] {
        row.entries.push((facts.len(), Rational::ONE));
    }
    let rows = rows.into_values().chain([absurdity]).collect();
    symbols.formulas.watch.spend(20 * facts.len())?;
    match simplex::solve(symbols.formulas.watch, rows, 0, facts.len() + 1)? {
        Some(multipliers) => is_absurd_sum(symbols, facts, &multipliers),
        None => Ok(false),
    }
}

fn is_absurd_sum(symbols: &Symbols, facts: &[Fact], multipliers: &[Rational]) -> Work<bool> {
    let algebra = symbols.formulas.algebra();
    let mut sum = Fact { polynomial: Polynomial::ZERO, is_strict: false };
    for (fact, multiplier) in facts.iter().zip(multipliers).filter(|(_, multiplier)| **multiplier > Rational::ZERO) {
        sum.polynomial = algebra.add(&sum.polynomial, &algebra.scale(&fact.polynomial, multiplier)?)?;
        sum.is_strict |= fact.is_strict;
    }
    Ok(sum.truth() == Some(false))
}
