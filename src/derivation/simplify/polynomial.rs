//! Sums of products of atoms, the normal form of arithmetic. An atom is any term that is not arithmetic itself.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use super::conditions::{Facts, is_negative, negate};
use crate::derivation::term::{Builtin, Head, Operator, Term};
use crate::number::Rational;

/// Atoms and their exponents.
pub type Monomial = BTreeMap<Term, u32>;

/// No coefficient is 0. Those of a polynomial over the field are reduced only when it is compared or written.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Polynomial(BTreeMap<Monomial, Rational>);

/// The condition of an atom that is an indicator.
pub fn condition(atom: &Term) -> Option<&Term> {
    (atom.builtin() == Some(Builtin::Indicator)).then(|| atom.at(1))
}

impl FromIterator<(Monomial, Rational)> for Polynomial {
    fn from_iter<Terms: IntoIterator<Item = (Monomial, Rational)>>(terms: Terms) -> Self {
        let mut sum = BTreeMap::<Monomial, Rational>::new();
        for (monomial, coefficient) in terms {
            *sum.entry(monomial).or_default() += &coefficient;
        }
        sum.retain(|_, coefficient| !coefficient.is_zero());
        Self(sum)
    }
}

impl From<Rational> for Polynomial {
    fn from(constant: Rational) -> Self {
        Self::from_iter([(Monomial::new(), constant)])
    }
}

impl Polynomial {
    pub fn whole(number: i64) -> Self {
        Rational::integer(number).into()
    }

    pub fn atom(atom: Term) -> Self {
        Self::from_iter([(Monomial::from([(atom, 1)]), Rational::ONE)])
    }

    /// Only positive conditions become atoms, so that `ind(c) + ind(!c)` adds up to 1.
    pub fn indicator(condition: &Term) -> Self {
        match condition.truth() {
            Some(truth) => Self::whole(truth.into()),
            None if is_negative(condition) => Self::whole(1).minus(&Self::atom(Term::indicator(negate(condition)))),
            None => Self::atom(Term::indicator(condition.clone())),
        }
    }

    pub fn terms(&self) -> impl ExactSizeIterator<Item = (Monomial, Rational)> {
        self.0.iter().map(|(monomial, coefficient)| (monomial.clone(), coefficient.clone()))
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has_infinity(&self) -> bool {
        self.0.keys().flat_map(Monomial::keys).any(Term::has_infinity)
    }

    /// The length of its longest coefficient.
    pub fn bits(&self) -> u64 {
        self.0.values().map(Rational::bits).max().unwrap_or(0)
    }

    pub fn atoms(&self) -> Vec<&Term> {
        let mut atoms: Vec<&Term> = self.0.keys().flat_map(Monomial::keys).collect();
        atoms.sort();
        atoms.dedup();
        atoms
    }

    pub fn constant_term(&self) -> Rational {
        self.0.get(&Monomial::new()).cloned().unwrap_or_default()
    }

    pub fn constant(&self) -> Option<Rational> {
        self.0.keys().all(Monomial::is_empty).then(|| self.constant_term())
    }

    pub fn plus(&self, other: &Self) -> Self {
        self.terms().chain(other.terms()).collect()
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.plus(&other.scaled(&Rational::integer(-1)))
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        self.terms().map(|(monomial, coefficient)| (monomial, &coefficient * factor)).collect()
    }

    pub fn times(&self, other: &Self) -> Self {
        let pairs = self.0.iter().flat_map(|left| other.0.iter().map(move |right| (left, right)));
        pairs
            .filter_map(|((left, left_coefficient), (right, right_coefficient))| {
                let mut product = left.clone();
                for (atom, exponent) in right {
                    *product.entry(atom.clone()).or_default() += exponent;
                }
                settle(product, left_coefficient * right_coefficient)
            })
            .collect()
    }

    /// The polynomials `a` and `b`, free of `atom`, for which this is `a * atom + b`.
    pub fn linear_in(&self, atom: &Term) -> Option<(Self, Self)> {
        let (mut with, mut without) = (Vec::new(), Vec::new());
        for (mut monomial, coefficient) in self.terms() {
            match monomial.remove(atom) {
                Some(1) => with.push((monomial, coefficient)),
                Some(_) => return None,
                None => without.push((monomial, coefficient)),
            }
        }
        Some((with.into_iter().collect(), without.into_iter().collect()))
    }

    /// The polynomial whose product with `divisor` is this one, if long division finds it.
    pub fn quotient(&self, divisor: &Self) -> Option<Self> {
        let leading = |polynomial: &Self| polynomial.terms().max_by(|left, right| graded(&left.0, &right.0));
        let (divisor_monomial, divisor_coefficient) = leading(divisor)?;
        let (mut quotient, mut rest) = (Self::default(), self.clone());
        // Indicators are not free variables, so that the rest need not shrink.
        for _ in 0..=2 * self.len() + 8 {
            let Some((monomial, coefficient)) = leading(&rest) else { return Some(quotient) };
            let step = Self::from_iter([(divide(monomial, &divisor_monomial)?, &coefficient / &divisor_coefficient)]);
            rest = rest.minus(&step.times(divisor));
            quotient = quotient.plus(&step);
        }
        None
    }

    /// One over a polynomial in a few indicators, if it is never 0.
    pub fn reciprocal(&self) -> Option<Self> {
        let atoms = self.atoms();
        let Some(&first) = atoms.first() else {
            return (!self.is_zero()).then(|| self.constant_term().reciprocal().into());
        };
        let (slope, rest) = self.linear_in(first).filter(|_| condition(first).is_some() && atoms.len() <= 4)?;
        let (then, otherwise) = (slope.plus(&rest).reciprocal()?, rest.reciprocal()?);
        Some(otherwise.plus(&Self::atom(first.clone()).times(&then.minus(&otherwise))))
    }

    /// Whether it has degree 2 in its one atom, and no real root.
    pub fn is_rootless_quadratic(&self) -> bool {
        let coefficient =
            |power| self.terms().find(|term| degree(&term.0) == power).map(|term| term.1).unwrap_or_default();
        let is_quadratic = self.atoms().len() == 1 && self.0.keys().all(|monomial| degree(monomial) <= 2);
        is_quadratic && coefficient(1).pow(2) < &(&coefficient(2) * &coefficient(0)) * &Rational::integer(4)
    }

    /// Both polynomials, without the atoms that all their terms share.
    pub fn cancel(&self, other: &Self) -> (Self, Self) {
        let monomials = || self.0.keys().chain(other.0.keys());
        let least = |atom: &Term| monomials().map(|monomial| monomial.get(atom).copied().unwrap_or(0)).min();
        let shared: Monomial =
            other.atoms().into_iter().filter_map(|atom| Some((atom.clone(), least(atom)?))).collect();
        let without = |polynomial: &Self| {
            polynomial.terms().filter_map(|(monomial, factor)| Some((divide(monomial, &shared)?, factor))).collect()
        };
        (without(self), without(other))
    }
}

pub fn degree(monomial: &Monomial) -> u32 {
    monomial.values().sum()
}

/// An order that multiplication keeps.
fn graded(left: &Monomial, right: &Monomial) -> Ordering {
    degree(left).cmp(&degree(right)).then_with(|| left.iter().rev().cmp(right.iter().rev()))
}

fn divide(mut monomial: Monomial, divisor: &Monomial) -> Option<Monomial> {
    for (atom, exponent) in divisor {
        let left = monomial.remove(atom).unwrap_or(0).checked_sub(*exponent)?;
        if left > 0 {
            monomial.insert(atom.clone(), left);
        }
    }
    Some(monomial)
}

/// Lets the indicators of a product act on its other factors. `None` is 0.
fn settle(mut monomial: Monomial, mut coefficient: Rational) -> Option<(Monomial, Rational)> {
    let indicators: Vec<Term> = monomial.keys().filter(|atom| condition(atom).is_some()).cloned().collect();
    for indicator in indicators {
        monomial.remove(&indicator);
        let others = monomial.keys().filter_map(condition).fold(Facts::default(), |facts, other| facts.and(other));
        let test = indicator.at(1);
        match others.decide(test) {
            Some(false) => return None,
            Some(true) => continue,
            None => {}
        }
        if let Head::Binary(Operator::Equal, _) = test.head()
            && let Some(value) = test.at(1).number()
            && condition(test.at(0)).is_none()
            && let Some(exponent) = monomial.remove(test.at(0))
        {
            coefficient = &coefficient * &value.pow(exponent);
        }
        monomial.insert(indicator, 1);
    }
    Some((monomial, coefficient))
}
