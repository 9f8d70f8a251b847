//! Tests and remainders of numbers that depend on counters.
//!
//! In one state of a chain, a counter's value is `base + step·n` for any n of its domain. A question is answered only
//! if it has the same answer for all such n. Otherwise the result is a [`Refinement`]: how to split the counter's
//! class, so that the next exploration gets further.

use std::cmp::Ordering;

use super::explore::{Obstacle, Reach, Variable};
use super::formula::{FIRST_COUNTER, Formula, Formulas, Work};

use crate::number::{Monomial, Rational, Symbol};

/// The values of a counter's symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Domain {
    Any,
    Whole,
    Positive,
    /// 0, 1, 2, …
    Natural,
}

impl Domain {
    pub fn is_whole(self) -> bool {
        matches!(self, Self::Whole | Self::Natural)
    }

    pub fn is_signed(self) -> bool {
        matches!(self, Self::Any | Self::Whole)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Counter {
    pub variable: Variable,
    pub base: Rational,
    pub step: Rational,
    pub domain: Domain,
    /// A counter with this is not the variable, but this number to the power of the variable. Where the variable rises by
    /// a constant, that is multiplied by one, so that it has moments like any other.
    pub power_of: Option<Formula>,
}

impl Counter {
    /// One that may be any number.
    pub fn any(variable: Variable) -> Self {
        Self { variable, base: Rational::ZERO, step: Rational::ONE, domain: Domain::Any, power_of: None }
    }

    pub fn power(variable: Variable, of: Formula) -> Self {
        let domain = if of.number().is_some_and(|base| !base.is_negative()) { Domain::Positive } else { Domain::Any };
        Self { domain, power_of: Some(of), ..Self::any(variable) }
    }

    /// Its value, if `symbol` stands for its n.
    pub fn value(&self, formulas: Formulas, symbol: &Formula) -> Work<Formula> {
        formulas.add(&formulas.scale(symbol, &self.step)?, &self.base.clone().into())
    }

    /// The n for which it has this value.
    pub fn index(&self, formulas: Formulas, value: &Formula) -> Work<Formula> {
        formulas.scale(&formulas.subtract(value, &self.base.clone().into())?, &self.step.reciprocal())
    }

    fn threshold(&self, index: &Rational) -> Obstacle {
        Obstacle::Refine(vec![(self.variable, Refinement::Threshold(&self.base + &(&self.step * index)))])
    }
}

/// What has to be known of a variable.
#[derive(Clone, Debug)]
pub enum Refinement {
    /// How it compares with this number.
    Threshold(Rational),
    /// Its remainder by this number.
    Modulus(Rational),
    /// Its value, for this reason.
    Exact(Reach),
    /// This number to its power.
    Power(Formula),
    /// How far it is from this other variable.
    Difference(Variable),
}

/// How a number may stand to 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Zero,
    Positive,
    NotNegative,
}

impl Relation {
    pub fn holds(self, sign: Ordering) -> bool {
        match self {
            Self::Zero => sign.is_eq(),
            Self::Positive => sign.is_gt(),
            Self::NotNegative => sign.is_ge(),
        }
    }
}

/// The counters of one state. The first has the symbol [`FIRST_COUNTER`], and the others follow.
#[derive(Clone, Default)]
pub struct Counters(pub Vec<Counter>);

type Terms = [(Monomial, Rational)];

impl Counters {
    fn of(&self, symbol: Symbol) -> &Counter {
        &self.0[(symbol - FIRST_COUNTER) as usize]
    }

    /// Asks for the values of the counters in a formula.
    pub fn needs_value(&self, formula: &Formula) -> Obstacle {
        self.needs_values(formula.symbols().into_iter().filter(|symbol| *symbol >= FIRST_COUNTER))
    }

    pub fn needs_values(&self, counters: impl Iterator<Item = Symbol>) -> Obstacle {
        Obstacle::Refine(counters.map(|symbol| (self.of(symbol).variable, Refinement::Exact(Reach::Value))).collect())
    }

    /// For a formula that is raised to a power above `limit`, which only a counter with few values can be.
    pub fn needs_value_for_power(&self, formula: &Formula, limit: usize) -> Obstacle {
        let counters = formula.symbols().into_iter().filter(|symbol| *symbol >= FIRST_COUNTER);
        let wish = |symbol| (self.of(symbol).variable, Refinement::Exact(Reach::Exponent(limit)));
        Obstacle::Refine(counters.map(wish).collect())
    }

    /// The terms of a polynomial in the counters alone.
    fn terms<'f>(&self, formula: &'f Formula) -> Result<&'f Terms, Obstacle> {
        match formula {
            Formula::Ratio(ratio) if formula.is_polynomial() && !formula.has_parameters() => Ok(ratio.0.terms()),
            _ => Err(self.needs_value(formula)),
        }
    }

    /// Whether the formula stands so to 0.
    pub fn decide(&self, formula: &Formula, relation: Relation) -> Result<bool, Obstacle> {
        if let Formula::Number(number) = formula {
            return Ok(relation.holds(number.cmp(&Rational::ZERO)));
        }
        let terms = self.terms(formula)?;
        match self.sign(terms) {
            Some((sign, may_vanish)) if !may_vanish || relation.holds(sign) == relation.holds(Ordering::Equal) => {
                Ok(relation.holds(sign))
            }
            _ => Err(self.split_for_sign(formula, terms)),
        }
    }

    /// The sign that all the terms have, if they have one, and whether their sum can still be 0.
    fn sign(&self, terms: &Terms) -> Option<(Ordering, bool)> {
        let sign = terms[0].1.cmp(&Rational::ZERO);
        let is_unsigned =
            |&(symbol, exponent): &(Symbol, u32)| !self.of(symbol).domain.is_signed() || exponent % 2 == 0;
        let is_positive = |&(symbol, _): &(Symbol, u32)| self.of(symbol).domain == Domain::Positive;
        let agrees = |(monomial, coefficient): &(Monomial, Rational)| {
            coefficient.cmp(&Rational::ZERO) == sign && monomial.powers().iter().all(is_unsigned)
        };
        let is_strict = terms.iter().any(|(monomial, _)| monomial.powers().iter().all(is_positive));
        terms.iter().all(agrees).then_some((sign, !is_strict))
    }

    /// Where the terms that grow all pull one way, they outweigh the others beyond some threshold.
    fn split_for_sign(&self, formula: &Formula, terms: &Terms) -> Obstacle {
        let ((leading, slope), symbols) = (&terms[0], formula.symbols());
        let constant = terms.last().filter(|(monomial, _)| monomial.is_one()).map(|(_, constant)| constant.clone());
        let root = -&(&constant.unwrap_or_default() / slope);
        let first = self.of(leading.powers()[0].0);
        if symbols.iter().any(|symbol| self.of(*symbol).power_of.is_some()) {
            return self.needs_value(formula);
        }
        if let Some([one, other]) = self.difference(terms) {
            let wishes = [
                (other, Refinement::Difference(one)),
                (one, Refinement::Exact(Reach::Value)),
                (other, Refinement::Exact(Reach::Value)),
            ];
            return Obstacle::Refine(wishes.into());
        }
        if symbols.len() == 1 && leading.degree() == 1 {
            return first.threshold(&root);
        }
        if let Some(signed) = symbols.iter().map(|symbol| self.of(*symbol)).find(|counter| counter.domain.is_signed()) {
            return signed.threshold(&Rational::ZERO);
        }
        let mut growing = terms.iter().filter(|(monomial, _)| !monomial.is_one());
        if symbols.len() > 1 && growing.any(|(_, coefficient)| coefficient.is_negative() != slope.is_negative()) {
            return self.needs_value(formula);
        }
        // Each counter in turn moves outwards, since any of them may be the one that is small.
        let nearest = symbols.iter().map(|symbol| self.of(*symbol)).min_by_key(|counter| counter.base.pow(2));
        nearest.unwrap_or(first).threshold(&Rational::ONE)
    }

    /// The two variables, if the terms are a multiple of their difference plus a constant.
    fn difference(&self, terms: &Terms) -> Option<[Variable; 2]> {
        let slope = |(monomial, coefficient): &(Monomial, Rational)| match monomial.powers() {
            [(symbol, 1)] => Some((self.of(*symbol).variable, coefficient / &self.of(*symbol).step)),
            _ => None,
        };
        let growing = terms.iter().filter(|(monomial, _)| !monomial.is_one());
        match growing.map(slope).collect::<Option<Vec<_>>>()?.as_slice() {
            [(one, up), (other, down)] if one != other && (up + down).is_zero() => Some([*one, *other]),
            _ => None,
        }
    }

    /// `base ^ exponent`, for a base without counters that is not 0, and an exponent that is whole and affine in them.
    pub fn power(&self, formulas: Formulas, base: &Formula, exponent: &Formula) -> Result<Formula, Obstacle> {
        let raised = |exponent: &Rational| match exponent.to_i64().and_then(|whole| i32::try_from(whole).ok()) {
            Some(whole) if whole >= 0 => Ok(formulas.power(base, whole.unsigned_abs())?),
            // A parameter may be 0.
            Some(whole) if base.number().is_some() => {
                Ok(formulas.divide(&Formula::ONE, &formulas.power(base, whole.unsigned_abs())?)?)
            }
            _ => Err(Obstacle::Unsupported),
        };
        if let Formula::Number(exponent) = exponent {
            return raised(exponent);
        }
        if base.is_zero() || base.has_counters() || !self.remainder(exponent, &Rational::ONE)?.is_zero() {
            return Err(self.needs_value(exponent));
        }
        let (mut product, mut constant) = (Formula::ONE, Rational::ZERO);
        for (monomial, coefficient) in self.terms(exponent)? {
            let counter = match monomial.powers() {
                [] => {
                    constant += coefficient;
                    continue;
                }
                [(symbol, 1)] => self.of(*symbol),
                _ => return Err(self.needs_value(exponent)),
            };
            let slope = coefficient / &counter.step;
            let is_same = |other: &&Counter| other.variable == counter.variable && other.power_of.is_none();
            if counter.power_of.is_some() || !slope.is_integer() || self.0.iter().filter(is_same).count() > 1 {
                return Err(self.needs_value(exponent));
            }
            constant += &-&(&slope * &counter.base);
            let own_base = raised(&slope)?;
            let wanted = Counter::power(counter.variable, own_base.clone());
            let Some(position) = self.0.iter().position(|known| *known == wanted) else {
                return Err(Obstacle::Refine(vec![(counter.variable, Refinement::Power(own_base))]));
            };
            product = formulas.multiply(&product, &formulas.symbol(FIRST_COUNTER + position as Symbol))?;
        }
        Ok(formulas.multiply(&product, &raised(&constant)?)?)
    }

    /// `formula % modulus`, which is a number once the counters' remainders are known. The modulus must not be 0.
    pub fn remainder(&self, formula: &Formula, modulus: &Rational) -> Result<Rational, Obstacle> {
        if let Formula::Number(number) = formula {
            return Ok(number.remainder(modulus));
        }
        let mut remainder = Rational::ZERO;
        for (monomial, coefficient) in self.terms(formula)? {
            let counters: Vec<&Counter> = monomial.powers().iter().map(|(symbol, _)| self.of(*symbol)).collect();
            if counters.iter().any(|counter| counter.power_of.is_some()) {
                return Err(self.needs_value(formula));
            }
            let (period, fractional) =
                (modulus / coefficient, counters.iter().find(|counter| !counter.domain.is_whole()));
            let (counter, factor) = match (fractional, counters.first()) {
                (_, None) => {
                    remainder = coefficient.remainder(modulus);
                    continue;
                }
                (Some(counter), _) if monomial.degree() == 1 => (*counter, period),
                (Some(counter), _) => (*counter, Rational::ONE),
                (None, _) if period.reciprocal().is_integer() => continue,
                (None, Some(counter)) => (*counter, period.numerator().into()),
            };
            return Err(Obstacle::Refine(vec![(counter.variable, Refinement::Modulus(&counter.step * &factor))]));
        }
        Ok(remainder)
    }

    /// `div(formula, divisor)`. The divisor must not be 0.
    pub fn quotient(&self, formulas: Formulas, formula: &Formula, divisor: &Rational) -> Result<Formula, Obstacle> {
        let multiple = formulas.subtract(formula, &self.remainder(formula, divisor)?.into())?;
        Ok(formulas.scale(&multiple, &divisor.reciprocal())?)
    }
}
