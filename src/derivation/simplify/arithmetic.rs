//! Arithmetic and comparisons, by way of polynomials.

use std::collections::BTreeSet;

use super::Simplifier;
use super::conditions::{Facts, holds, mirror, negate};
use super::polynomial::{Polynomial, condition, degree};
use super::present::is_variable;
use crate::base::stack::deep;
use crate::derivation::term::{Builtin, Head, Operator, Sort, Term, is_arithmetic};
use crate::number::Rational;

/// Products with more terms, longer numbers or a higher degree than these are not multiplied out.
const MOST_TERMS: usize = 200;
const MOST_BITS: u64 = 4000;
const HIGHEST_DEGREE: u32 = 64;

impl Simplifier<'_> {
    /// The normal form of a number of this sort. Over the field, the prime must be known.
    pub fn polynomial(&mut self, term: &Term, sort: Sort, facts: &Facts) -> Polynomial {
        if !self.spend() {
            return Polynomial::atom(term.clone());
        }
        deep(|| match term.head() {
            Head::Num(number) | Head::Decimal(number) | Head::Field(number) => number.clone().into(),
            Head::Negate(_) => {
                let operand = self.polynomial(term.at(0), sort, facts);
                self.combine(Operator::Subtract, sort, &Polynomial::default(), &operand, facts)
            }
            &Head::Binary(operator, _) if is_arithmetic(operator) => {
                let left = self.polynomial(term.at(0), sort, facts);
                let right_sort = if operator == Operator::Power { Sort::Num } else { sort };
                let right = self.polynomial(term.at(1), right_sort, facts);
                self.combine(operator, sort, &self.reduced(&left, sort), &self.reduced(&right, right_sort), facts)
            }
            Head::If if sort == Sort::Num => self.cases(term, facts),
            _ if term.builtin() == Some(Builtin::Indicator) => {
                let condition = self.under(term.at(1), facts);
                if *condition.head() != Head::If {
                    return self.indicator(&condition);
                }
                let (then, otherwise) = (condition.at(1).clone(), condition.at(2).clone());
                let lifted = Term::branch(condition.at(0).clone(), Term::indicator(then), Term::indicator(otherwise));
                self.cases(&lifted, facts)
            }
            _ => {
                let atom = self.under(term, facts);
                // Only here is it known what kind of number a sum of variables, or of nothing, is.
                if atom.builtin() == Some(Builtin::Sum) && *atom.at(1).head() == Head::List {
                    return self.add_up(atom.at(1).terms(), sort, facts);
                }
                let opens = match atom.head() {
                    Head::Num(_) | Head::Field(_) | Head::Negate(_) | Head::Binary(..) => true,
                    Head::If => sort == Sort::Num,
                    _ => atom.builtin() == Some(Builtin::Indicator),
                };
                if opens { self.polynomial(&atom, sort, facts) } else { Polynomial::atom(atom) }
            }
        })
    }

    /// Takes a condition apart where that lets terms cancel: equations over the field, and membership in a list.
    fn indicator(&self, condition: &Term) -> Polynomial {
        let is_equation = |term: &Term| {
            matches!(term.head(), Head::Binary(Operator::Equal | Operator::NotEqual, Sort::Field | Sort::Other))
        };
        match condition.head() {
            Head::Not => Polynomial::whole(1).minus(&self.indicator(condition.at(0))),
            Head::Binary(operator @ (Operator::And | Operator::Or), _)
                if condition.size() <= 16 && condition.terms().any(is_equation) && self.is_total(condition) =>
            {
                let (left, right) = (self.indicator(condition.at(0)), self.indicator(condition.at(1)));
                let both = left.times(&right);
                if *operator == Operator::And { both } else { left.plus(&right).minus(&both) }
            }
            _ => match condition
                .builtin()
                .filter(|name| *name == Builtin::Contains)
                .and_then(|_| condition.at(1).entries(MOST_TERMS / 8))
            {
                Some(entries)
                    if entries.iter().all(|entry| entry.is_literal() && self.knows(entry.sort()))
                        && is_variable(condition.at(2)) =>
                {
                    let equal =
                        |entry: Term| Term::binary(Operator::Equal, entry.sort(), condition.at(2).clone(), entry);
                    let equations: BTreeSet<Term> = entries.into_iter().map(equal).collect();
                    equations
                        .iter()
                        .flat_map(|equation| Polynomial::indicator(equation).terms().collect::<Vec<_>>())
                        .collect()
                }
                _ => Polynomial::indicator(condition),
            },
        }
    }

    pub(super) fn add_up<'t>(
        &mut self,
        terms: impl Iterator<Item = &'t Term>,
        sort: Sort,
        facts: &Facts,
    ) -> Polynomial {
        let summands: Vec<Polynomial> = terms.map(|term| self.polynomial(term, sort, facts)).collect();
        let (infinite, finite): (Vec<_>, Vec<_>) = summands.iter().partition(|summand| summand.has_infinity());
        let sum = finite.into_iter().flat_map(Polynomial::terms).collect();
        infinite.into_iter().fold(sum, |sum, summand| self.combine(Operator::Add, sort, &sum, summand, facts))
    }

    /// `ind(c) * a` evaluates `a` even where `c` is false, so an `if` stays around what could be a mistake.
    fn cases(&mut self, term: &Term, facts: &Facts) -> Polynomial {
        let condition = self.under(term.at(0), facts);
        if let Some(truth) = condition.truth() {
            return self.polynomial(term.at(if truth { 1 } else { 2 }), Sort::Num, facts);
        }
        let then = self.polynomial(term.at(1), Sort::Num, &facts.and(&condition));
        let otherwise = self.polynomial(term.at(2), Sort::Num, &facts.and(&negate(&condition)));
        let difference = then.minus(&otherwise);
        let safe = then.atoms().into_iter().chain(otherwise.atoms()).all(|atom| self.is_total(atom));
        if difference.is_zero() {
            then
        } else if safe && difference.len() <= MOST_TERMS {
            otherwise.plus(&self.indicator(&condition).times(&difference))
        } else {
            let branch = Term::branch(condition, self.present(&then, Sort::Num), self.present(&otherwise, Sort::Num));
            self.extended_polynomial(&branch, facts).unwrap_or_else(|| Polynomial::atom(branch))
        }
    }

    fn combine(
        &mut self,
        operator: Operator,
        sort: Sort,
        left: &Polynomial,
        right: &Polynomial,
        facts: &Facts,
    ) -> Polynomial {
        self.fuel = self.fuel.saturating_sub(left.len() + right.len());
        if left.has_infinity() || right.has_infinity() {
            let term = Term::binary(operator, sort, self.present(left, sort), self.present(right, Sort::Num));
            return self.extended_polynomial(&term, facts).unwrap_or_else(|| Polynomial::atom(term));
        }
        let constant = right.constant();
        let divisor = constant.as_ref().filter(|divisor| !divisor.is_zero());
        let result = match (operator, divisor) {
            (Operator::Add, _) => Some(left.plus(right)),
            (Operator::Subtract, _) => Some(left.minus(right)),
            (Operator::Multiply, _) => self.multiply(left, right, sort),
            (Operator::Divide, Some(divisor)) => self.inverse(divisor, sort).map(|inverse| left.scaled(&inverse)),
            (Operator::Divide, None) if sort == Sort::Num => match right.reciprocal() {
                Some(reciprocal) => self.multiply(left, &reciprocal, sort),
                None => left.quotient(right),
            },
            (Operator::Remainder, Some(divisor)) => left.constant().map(|left| left.remainder(divisor).into()),
            (Operator::Power, _) if left.constant().is_some_and(|base| base.is_one()) => Some(left.clone()),
            (Operator::Power, _) => constant.as_ref().and_then(|exponent| self.power(left, exponent.to_i64()?, sort)),
            _ => None,
        };
        result.unwrap_or_else(|| {
            let (left, right) = match operator {
                Operator::Divide if sort == Sort::Num && !right.is_zero() => lowest_terms(left, right),
                _ => (left.clone(), right.clone()),
            };
            let right = self.present(&right, if operator == Operator::Power { Sort::Num } else { sort });
            Polynomial::atom(Term::binary(operator, sort, self.present(&left, sort), right))
        })
    }

    fn multiply(&mut self, left: &Polynomial, right: &Polynomial, sort: Sort) -> Option<Polynomial> {
        let highest = |side: &Polynomial| side.terms().map(|(monomial, _)| degree(&monomial)).max().unwrap_or(0);
        let small = (left.len().min(right.len()) <= 1 || left.len() * right.len() <= MOST_TERMS)
            && left.bits() + right.bits() <= MOST_BITS
            && highest(left) + highest(right) <= HIGHEST_DEGREE;
        self.fuel = self.fuel.saturating_sub(left.len() * right.len());
        small.then(|| self.reduced(&left.times(right), sort))
    }

    fn power(&mut self, base: &Polynomial, exponent: i64, sort: Sort) -> Option<Polynomial> {
        let base = match exponent {
            0.. => base.clone(),
            _ => self.inverse(&base.constant().filter(|base| !base.is_zero())?, sort)?.into(),
        };
        // `(1 - q)^10` says more than its eleven terms.
        if base.len() > 1 && exponent > 4 {
            return None;
        }
        let (mut result, exponent) = (Polynomial::whole(1), exponent.unsigned_abs());
        for bit in (0..u64::BITS - exponent.leading_zeros()).rev() {
            result = self.multiply(&result, &result, sort)?;
            if exponent >> bit & 1 == 1 {
                result = self.multiply(&result, &base, sort)?;
            }
        }
        Some(result)
    }

    fn inverse(&self, number: &Rational, sort: Sort) -> Option<Rational> {
        match sort {
            Sort::Field => number.numerator().modinv(&self.library.prime()?.numerator()).map(Rational::from),
            _ => Some(number.reciprocal()),
        }
    }

    /// The element of the field that a whole number stands for.
    pub fn element(&self, number: &Rational) -> Term {
        Head::Field(self.library.prime().map_or(number.clone(), |prime| number.remainder(prime))).into()
    }

    /// Gathers the variables on the left, but for those that are subtracted, and the constant on the right.
    pub(super) fn compare_numbers(&mut self, operator: Operator, sort: Sort, left: &Term, right: &Term) -> Term {
        let difference = Term::binary(Operator::Subtract, sort, left.clone(), right.clone());
        let difference = self.polynomial(&difference, sort, &Facts::default());
        let difference = self.reduced(&difference, sort);
        let mut terms = self.ordered(&difference);
        terms.retain(|(monomial, _)| !monomial.is_empty());
        let Some((_, leading)) = terms.first() else {
            return holds(operator, difference.constant_term().cmp(&Rational::ZERO)).into();
        };
        if sort == Sort::Num && difference.is_rootless_quadratic() {
            return holds(operator, leading.cmp(&Rational::ZERO)).into();
        }
        // An indicator alone takes two values, and each settles the comparison.
        if let [atom] = difference.atoms()[..]
            && let (Some(test), Some((slope, rest))) = (condition(atom), difference.linear_in(atom))
        {
            let at = |value: Polynomial| Term::from(holds(operator, value.constant_term().cmp(&Rational::ZERO)));
            return self.simplify(&Term::branch(test.clone(), at(slope.plus(&rest)), at(rest)));
        }
        let alike = terms.iter().all(|(_, coefficient)| coefficient == leading || -coefficient == *leading);
        let sign = Rational::integer(if leading.is_negative() { -1 } else { 1 });
        let scale = alike.then(|| self.inverse(leading, sort)).flatten().unwrap_or(sign);
        let operator = if leading.is_negative() { mirror(operator) } else { operator };
        let difference = self.reduced(&difference.scaled(&scale), sort);
        let left: Polynomial = difference.terms().filter(|term| !term.0.is_empty() && !term.1.is_negative()).collect();
        Term::binary(operator, sort, self.present(&left, sort), self.present(&left.minus(&difference), sort))
    }
}

/// The same fraction without shared atoms, and with whole coefficients.
fn lowest_terms(top: &Polynomial, bottom: &Polynomial) -> (Polynomial, Polynomial) {
    let (top, bottom) = match bottom.quotient(top) {
        Some(quotient) => (Polynomial::whole(1), quotient),
        None => top.cancel(bottom),
    };
    let coefficients = || top.terms().chain(bottom.terms()).map(|(_, coefficient)| coefficient);
    let unit = coefficients().fold(Rational::ZERO, |unit, next| {
        let shared = crate::number::gcd(&unit.numerator(), &next.numerator());
        Rational::new(shared, num_integer::lcm(unit.denominator(), next.denominator()))
    });
    let negative = bottom.terms().all(|(_, coefficient)| coefficient.is_negative());
    let scale = if negative { -&unit } else { unit }.reciprocal();
    (top.scaled(&scale), bottom.scaled(&scale))
}
