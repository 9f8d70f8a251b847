//! Writes a rational function as a textbook would: multiplied out, in factors or as a sum, whichever is shortest.

use num_integer::Integer;

use super::{Atoms, Reader};
use crate::base::diagnostic::Diagnostic;
use crate::derivation::simplify::{self, Simplifier};
use crate::derivation::term::{Builtin, Head, Operator, Sort, Term};
use crate::markov::{Formula, Formulas, Polynomial, Relation, Work};
use crate::number::{Rational, Symbol};

/// The steps that putting one result in lowest terms may take.
const EFFORT: u64 = 1_000_000;

#[derive(Clone, Copy)]
pub struct Writer<'a> {
    pub formulas: Formulas<'a>,
    pub atoms: &'a Atoms,
    pub simplifier: &'a Simplifier<'a>,
}

/// Polynomials with whole coefficients that share no factor, and their exponents.
type Factors = Vec<(Polynomial, u32)>;

impl Writer<'_> {
    pub fn write(self, formula: &Formula) -> Work<Term> {
        if let Formula::Number(number) = formula {
            return Ok(number.clone().into());
        }
        let parts = self.formulas.parts(formula);
        let mut forms = Vec::from_iter(formula.is_polynomial().then(|| self.expanded(&parts.0)));
        let is_power = |symbol: Symbol| matches!(self.atoms.term(symbol).head(), Head::Binary(Operator::Power, _));
        if !formula.is_polynomial() {
            forms.extend(self.gathered(formula, |symbol| parts.1.degree_in(symbol) == 0)?);
        }
        forms.extend(self.gathered(formula, |symbol| parts.1.degree_in(symbol) == 0 && is_power(symbol))?);
        let (is_negative, fraction) = self.fraction(formula)?;
        forms.push(if is_negative { simplify::negative_of(&fraction, Sort::Num) } else { fraction });
        Ok(forms.into_iter().min_by_key(Term::size).expect("a fraction is always there"))
    }

    /// Multiplied out, which takes no search for factors.
    pub fn plain(self, formula: &Formula) -> Work<Term> {
        match formula {
            Formula::Ratio(ratio) if formula.is_polynomial() => Ok(self.expanded(&ratio.0)),
            _ => self.write(formula),
        }
    }

    pub fn expanded(self, polynomial: &Polynomial) -> Term {
        let terms = polynomial.terms().iter().map(|(monomial, coefficient)| {
            let powers = monomial.powers().iter().map(|(symbol, exponent)| (self.atoms.term(*symbol), *exponent));
            (powers.collect(), coefficient.clone())
        });
        self.simplifier.present(&terms.collect(), Sort::Num)
    }

    /// A sum with one summand for each monomial in the chosen symbols, if there are several.
    fn gathered(self, formula: &Formula, is_chosen: impl Fn(Symbol) -> bool) -> Work<Option<Term>> {
        let groups = self.formulas.expand(formula, is_chosen)?;
        if groups.len() < 2 {
            return Ok(None);
        }
        let monomials = groups.iter().map(|(monomial, _)| self.formulas.monomial(monomial));
        let factors: Vec<Term> = monomials.map(|monomial| self.expanded(&self.formulas.parts(&monomial).0)).collect();
        self.combination(groups.into_iter().map(|(_, coefficient)| coefficient).zip(factors)).map(Some)
    }

    /// The sum of the coefficients times the terms, in their order.
    pub fn combination(self, summands: impl IntoIterator<Item = (Formula, Term)>) -> Work<Term> {
        let mut signed = Vec::new();
        for (coefficient, term) in summands.into_iter().filter(|(coefficient, _)| !coefficient.is_zero()) {
            let (is_negative, size) = self.fraction(&coefficient)?;
            let product = match (size.is_whole(1), term.is_whole(1)) {
                (true, _) => term,
                (_, true) => size,
                // `c / (2 - p)` reads better than `1 / (2 - p) * c`. The weight of a call stays before it.
                _ if matches!(size.head(), Head::Binary(Operator::Divide, _))
                    && size.at(0).is_whole(1)
                    && !term.is_unfinished() =>
                {
                    size.replace(0, term)
                }
                _ => size.join(Operator::Multiply, term),
            };
            signed.push((is_negative, product));
        }
        Ok(simplify::total(signed, Sort::Num))
    }

    /// Whether a minus sign comes first, and the rest as one quotient.
    fn fraction(self, formula: &Formula) -> Work<(bool, Term)> {
        if let Formula::Number(number) = formula {
            return Ok((number.is_negative(), if number.is_negative() { -number } else { number.clone() }.into()));
        }
        let parts = self.formulas.parts(formula);
        let ((top_unit, mut top), (bottom_unit, mut bottom)) = (self.factors(&parts.0)?, self.factors(&parts.1)?);
        let mut unit = &top_unit / &bottom_unit;
        // A denominator is mostly a probability, such as `1 - p`. A sign that is left over goes into some difference.
        for (factor, exponent) in &mut bottom {
            if factor
                .terms()
                .iter()
                .min_by_key(|(monomial, _)| monomial.degree())
                .is_some_and(|term| term.1.is_negative())
            {
                self.flip(factor, *exponent, &mut unit)?;
            }
        }
        let is_difference = |factor: &Polynomial| factor.terms().iter().any(|(_, number)| number.is_negative());
        let difference =
            top.iter_mut().chain(&mut bottom).find(|(factor, exponent)| exponent % 2 == 1 && is_difference(factor));
        if let Some((factor, exponent)) = difference.filter(|_| unit.is_negative()) {
            self.flip(factor, *exponent, &mut unit)?;
        }
        let top = self.product(unit.numerator().magnitude().clone().into(), &top)?;
        let bottom = self.product(unit.denominator().into(), &bottom)?;
        Ok((unit.is_negative(), if bottom.is_whole(1) { top } else { top.join(Operator::Divide, bottom) }))
    }

    fn flip(self, factor: &mut Polynomial, exponent: u32, unit: &mut Rational) -> Work<()> {
        let sign = Rational::integer(-1);
        (*factor, *unit) = (self.formulas.algebra().scale(factor, &sign)?, &*unit * &sign.pow(exponent));
        Ok(())
    }

    fn factors(self, polynomial: &Polynomial) -> Work<(Rational, Factors)> {
        let factored = self.formulas.factor(polynomial, &[])?;
        let (mut unit, mut factors) = (factored.unit, Vec::new());
        for (monic, exponent) in factored.factors {
            let denominators = monic.terms().iter().map(|(_, coefficient)| coefficient.denominator());
            let scale = Rational::from(denominators.fold(num_bigint::BigInt::from(1), |scale, next| scale.lcm(&next)));
            unit = &unit / &scale.pow(exponent);
            factors.push((self.formulas.algebra().scale(&monic, &scale)?, exponent));
        }
        Ok((unit, factors))
    }

    fn product(self, unit: Rational, factors: &Factors) -> Work<Term> {
        let algebra = self.formulas.algebra();
        let (mut whole, mut monomial, mut sums) = (algebra.constant(unit.clone()), algebra.constant(unit), Vec::new());
        for (factor, exponent) in factors {
            let power = algebra.power(factor, *exponent)?;
            whole = algebra.multiply(&whole, &power)?;
            match (factor.terms().len(), exponent) {
                (1, _) => monomial = algebra.multiply(&monomial, &power)?,
                (_, 1) => sums.push(self.expanded(factor)),
                _ => sums.push(self.expanded(factor).join(Operator::Power, Term::whole((*exponent).into()))),
            }
        }
        let lead = Some(self.expanded(&monomial)).filter(|lead| !lead.is_whole(1));
        let factored = lead.into_iter().chain(sums).reduce(|left, right| left.join(Operator::Multiply, right));
        Ok(factored.into_iter().chain([self.expanded(&whole)]).min_by_key(Term::size).expect("there is one form"))
    }
}

/// Takes all that is not arithmetic for an atom.
struct Arithmetic<'a> {
    formulas: Formulas<'a>,
    atoms: Atoms,
}

impl<'a> Reader<'a> for Arithmetic<'a> {
    type Halt = Diagnostic;

    fn formulas(&self) -> Formulas<'a> {
        self.formulas
    }

    fn keeps_whole(&self, _: &Term) -> bool {
        true
    }

    fn atom(&mut self, term: &Term) -> Work<Formula> {
        Ok(self.atoms.formula(self.formulas, term))
    }

    fn holds(&mut self, _: &Formula, _: Relation) -> Work<bool> {
        unreachable!("every condition is an atom")
    }

    fn floor(&mut self, _: &Formula) -> Work<Formula> {
        unreachable!("every rounding is an atom")
    }

    fn divides_by(&mut self, divisor: &Formula) -> Work<()> {
        if divisor.is_zero() { Err(Diagnostic::mistake("division by zero")) } else { Ok(()) }
    }
}

/// A simplified number as one fraction in lowest terms, or in factors, where that is shorter. Cases stay as they are.
pub fn lowest_terms(formulas: Formulas, simplifier: &Simplifier, term: &Term) -> Term {
    let inside = |position: usize| lowest_terms(formulas, simplifier, term.at(position));
    match term.head() {
        Head::If => return crate::base::stack::deep(|| Term::branch(term.at(0).clone(), inside(1), inside(2))),
        _ if term.sort() != Sort::Num || term.is_unfinished() || term.has_infinity() => return term.clone(),
        Head::Binary(Operator::Add, _) if term.terms().all(is_case) => {
            return term.replace(0, inside(0)).replace(1, inside(1));
        }
        Head::Binary(Operator::Multiply, _) if is_case(term) => return term.replace(1, inside(1)),
        _ => {}
    }
    let has_cases = term.contains(&|term| term.builtin() == Some(Builtin::Indicator));
    let divides =
        |term: &Term| matches!(term.head(), Head::Binary(Operator::Divide, _)) && term.at(1).number().is_none();
    if has_cases && !term.contains(&divides) {
        return term.clone();
    }
    let written = formulas.watch.within(EFFORT, || {
        let mut reader = Arithmetic { formulas, atoms: Atoms::default() };
        let formula = reader.number(term)?;
        Writer { formulas, atoms: &reader.atoms, simplifier }.write(&formula)
    });
    // In a fraction, factors tell more than a sum of the same length.
    let longest = term.size() - usize::from(!term.contains(&divides));
    written.and_then(Result::ok).filter(|written| written.size() <= longest).unwrap_or_else(|| term.clone())
}

/// Whether it is `ind(b) * e`.
fn is_case(term: &Term) -> bool {
    matches!(term.head(), Head::Binary(Operator::Multiply, _)) && term.at(0).builtin() == Some(Builtin::Indicator)
}
