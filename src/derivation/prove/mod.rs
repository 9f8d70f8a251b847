//! Decides whether conditions on numbers can hold together. The parameters' cases and Park induction rest on it.
//!
//! The conditions are *read* along one case at a time. Where a comparison is still open, the polynomial behind it is
//! factored, the case splits on the sign of one factor, and each part is read afresh. So `if`, `ind`, `min`, `max` and
//! `abs` vanish, and `x * (n - x) < 0` becomes linear. `floor(e)` is a whole-number unknown k with k ≤ e < k + 1, and
//! anything else is an unknown about which nothing is known. A case is dropped only when [`system`] refutes its signs.
//!
//! So [`Search::Impossible`] is a proof. The points of [`Search::Possible`] are only candidates, since they may give an
//! unknown a value that its term cannot have.

mod linear;
mod signs;
mod system;

use signs::Signs;
use system::System;

use super::algebra::{Atoms, Reader};
use super::simplify::negate;
use super::term::{Builtin, Head, Name, Operator, Term};
use crate::base::collections::IndexMap;
use crate::base::diagnostic::Diagnostic;
use crate::markov::{Formula, Formulas, Polynomial, Relation, Work};
use crate::number::{Rational, Symbol};

/// The steps for a question on the side, and for one that the user has asked.
const QUICK: u64 = 400_000;
const THOROUGH: u64 = 30_000_000;
const MOST_POINTS: usize = 6;
/// After so many cases that could be neither refuted nor given a point, the search ends.
const MOST_OPEN_CASES: usize = 40;

/// Values for the variables that matter.
pub type Point = Vec<(Name, Term)>;

pub enum Search {
    Impossible,
    Possible(Vec<Point>),
}

/// Whether the conditions surely cannot all hold.
pub fn refutes(formulas: Formulas, conditions: &[Term]) -> bool {
    matches!(explore(formulas, conditions, QUICK, 0), Search::Impossible)
}

/// The truth of a condition, if the facts settle it.
pub fn decide(formulas: Formulas, facts: &[Term], condition: &Term) -> Option<bool> {
    let excludes = |condition: Term| refutes(formulas, &[facts, &[condition]].concat());
    if excludes(negate(condition)) { Some(true) } else { excludes(condition.clone()).then_some(false) }
}

/// Looks for points at which all the conditions hold, or at which one of them divides by 0.
pub fn search(formulas: Formulas, conditions: &[Term]) -> Search {
    explore(formulas, conditions, THOROUGH, MOST_POINTS)
}

fn explore(formulas: Formulas, conditions: &[Term], effort: u64, wanted: usize) -> Search {
    let mut reader =
        Case { formulas, atoms: Atoms::default(), unknowns: IndexMap::default(), system: System::default() };
    let (mut pending, mut points, mut open) = (vec![IndexMap::default()], Vec::new(), 0);
    let finished = formulas.watch.within(effort, || -> Work<()> {
        while let Some(signs) = pending.pop().filter(|_| open == 0 || (points.len() < wanted && open < MOST_OPEN_CASES))
        {
            reader.system.signs = signs;
            match reader.reads_true(conditions) {
                Ok(false) | Err(Halt::Absurd) => {}
                Err(Halt::Error(error)) => return Err(error),
                Err(Halt::Split(polynomial, parts)) => {
                    let whole = reader.system.signs.clone();
                    for part in parts.into_iter().rev() {
                        reader.system.signs.insert(polynomial.clone(), part);
                        if !reader.system.is_refuted(formulas, false)? {
                            pending.push(reader.system.signs.clone());
                        }
                        reader.system.signs = whole.clone();
                    }
                }
                Ok(true) | Err(Halt::Undefined) if reader.system.is_refuted(formulas, true)? => {}
                Ok(true) | Err(Halt::Undefined) => {
                    open += 1;
                    if wanted > 0 {
                        points.extend(reader.system.model(formulas)?.map(|model| reader.point(model)));
                    }
                }
            }
        }
        Ok(())
    });
    if open == 0 && matches!(finished, Some(Ok(()))) { Search::Impossible } else { Search::Possible(points) }
}

enum Halt {
    /// The case has to be split on the sign of this polynomial.
    Split(Polynomial, Vec<Signs>),
    /// The case contradicts what an unknown stands for.
    Absurd,
    /// The case divides by 0, or reads ∞ as a number.
    Undefined,
    Error(Diagnostic),
}

impl From<Diagnostic> for Halt {
    fn from(error: Diagnostic) -> Self {
        Self::Error(error)
    }
}

/// An unknown that stands for a function of other numbers.
#[derive(PartialEq, Eq, Hash)]
enum Unknown {
    Floor(Formula),
    Power(Formula, Formula),
}

struct Case<'a> {
    formulas: Formulas<'a>,
    atoms: Atoms,
    unknowns: IndexMap<Unknown, Symbol>,
    system: System,
}

impl Case<'_> {
    fn reads_true(&mut self, conditions: &[Term]) -> Result<bool, Halt> {
        for condition in conditions {
            if self.truth(condition)?.is_zero() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn unknown(&mut self, unknown: Unknown) -> Symbol {
        let placeholder = Term::from(Head::Defined(usize::MAX - self.unknowns.len()));
        *self.unknowns.entry(unknown).or_insert_with(|| self.atoms.symbol(&placeholder))
    }

    fn require(&mut self, number: &Formula, relation: Relation) -> Result<(), Halt> {
        if self.holds(number, relation)? { Ok(()) } else { Err(Halt::Absurd) }
    }

    /// A power of a positive base is positive, and lies on the side of 1 that the base and the exponent tell. Powers
    /// whose exponents differ by a whole number are multiples of one unknown.
    fn power(&mut self, term: &Term) -> Result<Formula, Halt> {
        let (formulas, base, exponent) = (self.formulas, self.number(term.at(0))?, self.number(term.at(1))?);
        let (varying, offset) = whole_offset(formulas, &exponent)?;
        let offset = offset.to_i64().filter(|offset| offset.abs() <= 32);
        let (true, Some(offset)) = (self.holds(&base, Relation::Positive)?, offset) else {
            return Ok(self.atoms.formula(formulas, term));
        };
        let above_one = formulas.multiply(&formulas.subtract(&base, &Formula::ONE)?, &varying)?;
        let mut power = Formula::ONE;
        if !self.holds(&above_one, Relation::Zero)? {
            power = formulas.symbol(self.unknown(Unknown::Power(base.clone(), varying)));
            self.require(&power, Relation::Positive)?;
            self.require(
                &formulas.multiply(&formulas.subtract(&power, &Formula::ONE)?, &above_one)?,
                Relation::Positive,
            )?;
        }
        let factor = formulas.power(&base, offset.unsigned_abs() as u32)?;
        Ok(if offset < 0 { formulas.divide(&power, &factor) } else { formulas.multiply(&power, &factor) }?)
    }

    fn point(&self, model: IndexMap<Symbol, Rational>) -> Point {
        let value = |(symbol, value): (Symbol, Rational)| {
            let atom = self.atoms.term(symbol);
            let is_truth = atom.builtin() == Some(Builtin::Indicator);
            match if is_truth { atom.at(1).head() } else { atom.head() } {
                Head::Local(name) if is_truth => Some((name.clone(), (value > Rational::ZERO).into())),
                Head::Local(name) => Some((name.clone(), value.into())),
                _ => None,
            }
        };
        model.into_iter().filter_map(value).collect()
    }
}

/// A formula as the sum of another and a whole number, which takes up as much as it can of a constant term.
fn whole_offset(formulas: Formulas, formula: &Formula) -> Work<(Formula, Rational)> {
    let parts = formulas.parts(formula);
    let constant = parts.0.terms().last().filter(|(monomial, _)| monomial.is_one() && formula.is_polynomial());
    let offset = constant.map_or(Rational::ZERO, |(_, constant)| constant.floor());
    Ok((formulas.subtract(formula, &offset.clone().into())?, offset))
}

impl<'a> Reader<'a> for Case<'a> {
    type Halt = Halt;

    fn formulas(&self) -> Formulas<'a> {
        self.formulas
    }

    fn keeps_whole(&self, _: &Term) -> bool {
        false
    }

    fn atom(&mut self, term: &Term) -> Result<Formula, Halt> {
        // An unknown is finite. A comparison with ∞ has to be taken apart first, as `Extended::exceeds` does.
        if term.has_infinity() {
            return Err(Halt::Undefined);
        }
        if matches!(term.head(), Head::Binary(Operator::Power, _)) {
            return self.power(term);
        }
        let symbol = self.atoms.symbol(term);
        if matches!(term.builtin(), Some(Builtin::Len | Builtin::ToNat)) {
            self.system.whole.insert(symbol);
            self.require(&self.formulas.symbol(symbol), Relation::NotNegative)?;
        }
        Ok(self.formulas.symbol(symbol))
    }

    fn atomic_truth(&mut self, term: &Term) -> Result<Formula, Halt> {
        let unknown = self.atoms.formula(self.formulas, &Term::indicator(term.clone()));
        Ok(self.holds(&unknown, Relation::Positive)?.into())
    }

    fn holds(&mut self, number: &Formula, relation: Relation) -> Result<bool, Halt> {
        let (formulas, wanted) = (self.formulas, Signs::from(relation));
        let parts = formulas.parts(number);
        let (top, bottom) = (self.system.factored(formulas, &parts.0)?, self.system.factored(formulas, &parts.1)?);
        // A denominator is not 0, so it has the sign of its inverse.
        let factors: Vec<_> = top.factors.iter().chain(&bottom.factors).collect();
        let known = |factor: &Polynomial| self.system.signs.get(factor).copied().unwrap_or(Signs::ANY);
        let unit = Signs::of(&top.unit);
        let signs = factors.iter().fold(unit, |signs, (factor, exponent)| signs.times(known(factor).power(*exponent)));
        if signs.is_within(wanted) || signs.and(wanted).is_empty() {
            return Ok(signs.is_within(wanted));
        }
        let (factor, exponent) =
            factors.iter().find(|(factor, _)| !known(factor).is_single()).expect("some sign is open");
        let parts = match relation {
            Relation::Positive | Relation::NotNegative if factors.len() == 1 && *exponent == 1 => {
                vec![wanted.times(unit), wanted.opposite().times(unit)]
            }
            _ => vec![Signs::ZERO, Signs::POSITIVE, Signs::NEGATIVE],
        };
        let parts = parts.into_iter().map(|part| part.and(known(factor))).filter(|part| !part.is_empty());
        Err(Halt::Split(factor.clone(), parts.collect()))
    }

    fn floor(&mut self, number: &Formula) -> Result<Formula, Halt> {
        let formulas = self.formulas;
        let (fraction, offset) = whole_offset(formulas, number)?;
        if fraction.number().is_some() {
            return Ok(offset.into());
        }
        let symbol = self.unknown(Unknown::Floor(fraction.clone()));
        self.system.whole.insert(symbol);
        let rest = formulas.subtract(&fraction, &formulas.symbol(symbol))?;
        self.require(&rest, Relation::NotNegative)?;
        self.require(&formulas.subtract(&Formula::ONE, &rest)?, Relation::Positive)?;
        Ok(formulas.add(&formulas.symbol(symbol), &offset.into())?)
    }

    fn divides_by(&mut self, divisor: &Formula) -> Result<(), Halt> {
        if self.holds(divisor, Relation::Zero)? { Err(Halt::Undefined) } else { Ok(()) }
    }
}
