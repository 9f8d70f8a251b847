//! A set of states, given by the signs of polynomials.

use std::cmp::Ordering;
use std::rc::Rc;

use super::farkas::{self, Fact};
use super::symbols::{Kind, Substitution, Symbols};
use crate::base::collections::HashMap;
use crate::base::diagnostic::Diagnostic;
use crate::base::stack::deep;
use crate::markov::{Formula, Polynomial, Work};
use crate::number::{Monomial, Rational, Symbol};

/// The test `formula ≥ 0`, with its outcome.
pub type Condition = (Formula, bool);

/// Why an evaluation in a case has no result.
pub enum Halt {
    /// It depends on whether this is at least 0.
    Split(Polynomial),
    /// It has none, for this reason.
    Undefined(Rc<str>),
    Error(Diagnostic),
}

/// A result, or the reason why there is none.
pub type Outcome<T> = Result<T, Rc<str>>;
pub type Step<T> = Result<T, Halt>;

impl From<Diagnostic> for Halt {
    fn from(error: Diagnostic) -> Self {
        Self::Error(error)
    }
}

impl Halt {
    pub fn division_by_zero() -> Self {
        Self::Undefined("a division by 0".into())
    }
}

#[derive(Clone)]
pub struct Case<'a> {
    pub symbols: &'a Symbols<'a>,
    /// What defines it. All else follows from these.
    pub conditions: Vec<Condition>,
    /// The symbols that equations have eliminated, from the facts and from each other's values.
    pub solved: Substitution,
    pub facts: Rc<Vec<Fact>>,
    /// The floors and powers whose lemmas are among the facts.
    pub(super) learnt: Vec<Symbol>,
    decided: Rc<HashMap<Formula, bool>>,
    is_absurd: bool,
}

impl<'a> Case<'a> {
    /// All states.
    pub fn new(symbols: &'a Symbols<'a>) -> Self {
        let (conditions, solved, facts, learnt, decided) = Default::default();
        Self { symbols, conditions, solved, facts, learnt, decided, is_absurd: false }
    }

    /// Divides it into cases in each of which `work` has a result, or a reason to have none.
    pub fn split<T>(&self, mut work: impl FnMut(&mut Self) -> Step<T>) -> Work<Vec<(Self, Outcome<T>)>> {
        let mut results = Vec::new();
        self.find(|case| {
            let result = match work(case) {
                Err(Halt::Undefined(reason)) => Err(reason),
                result => Ok(result?),
            };
            results.push((case.clone(), result));
            Ok(false)
        })?;
        Ok(results)
    }

    /// The parts of it in which `test` is true.
    pub fn filter(&self, test: impl FnMut(&mut Self) -> Step<bool>) -> Work<Vec<Self>> {
        Ok(self.split(test)?.into_iter().filter(|(_, truth)| *truth == Ok(true)).map(|(case, _)| case).collect())
    }

    /// A part of it in which `test` is true or has no result. `None` is a proof that it is false in all states.
    pub fn find(&self, mut test: impl FnMut(&mut Self) -> Step<bool>) -> Work<Option<Self>> {
        let mut pending = vec![self.clone()];
        while let Some(mut case) = pending.pop() {
            match test(&mut case) {
                Ok(false) => {}
                Ok(true) | Err(Halt::Undefined(_)) if case.is_empty()? => {}
                Ok(true) | Err(Halt::Undefined(_)) => return Ok(Some(case)),
                Err(Halt::Split(polynomial)) => pending.extend(case.halves(&polynomial)?.into_iter().rev().flatten()),
                Err(Halt::Error(error)) => return Err(error),
            }
        }
        Ok(None)
    }

    /// Where the polynomial is at least 0, and where it is not, unless that is plainly nowhere.
    pub fn halves(&self, polynomial: &Polynomial) -> Work<[Option<Self>; 2]> {
        let test = self.symbols.formulas.polynomial(polynomial.clone());
        let half = |truth: bool| -> Work<Option<Self>> {
            let (mut half, fact) = (self.clone(), Fact::new(self.symbols, polynomial, false)?);
            half.conditions.push((test.clone(), truth));
            Rc::make_mut(&mut half.decided).insert(test.clone(), truth);
            half.add(if truth { fact } else { fact.negated(self.symbols)? })?;
            Ok((!half.is_absurd).then_some(half))
        };
        Ok([half(true)?, half(false)?])
    }

    pub fn satisfies(&mut self, conditions: &[Condition]) -> Step<bool> {
        for (test, truth) in conditions {
            if self.holds(test)? != *truth {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn entails(&self, conditions: &[Condition]) -> Work<bool> {
        Ok(self.find(|case| Ok(!case.satisfies(conditions)?))?.is_none())
    }

    pub fn is_empty(&self) -> Work<bool> {
        Ok(self.is_absurd || farkas::contradict(self.symbols, &self.facts)?)
    }

    /// An equal formula, without the symbols that are solved for.
    pub fn reduce(&self, formula: &Formula) -> Step<Formula> {
        if self.solved.is_empty() {
            return Ok(formula.clone());
        }
        // x = 2⌊x/2⌋ is solved for x, so a floor has to stay a symbol of its own.
        self.symbols.replace(formula, &self.solved, false)?.ok_or_else(Halt::division_by_zero)
    }

    /// Whether the formula is at least 0.
    pub fn holds(&mut self, test: &Formula) -> Step<bool> {
        if let Formula::Number(number) = test {
            return Ok(!number.is_negative());
        }
        if let Some(truth) = self.decided.get(test) {
            return Ok(*truth);
        }
        let numerator = self.signed_numerator(test)?;
        let truth = deep(|| self.polynomial_holds(&numerator))?;
        Rc::make_mut(&mut self.decided).insert(test.clone(), truth);
        Ok(truth)
    }

    pub fn is_positive(&mut self, formula: &Formula) -> Step<bool> {
        Ok(!self.holds(&self.symbols.formulas.negate(formula)?)?)
    }

    pub fn sign(&mut self, formula: &Formula) -> Step<Ordering> {
        Ok(match self.holds(formula)? {
            false => Ordering::Less,
            true if self.is_positive(formula)? => Ordering::Greater,
            true => Ordering::Equal,
        })
    }

    /// A polynomial with the sign of the formula, which halts unless that has a value throughout the case.
    pub fn signed_numerator(&mut self, formula: &Formula) -> Step<Polynomial> {
        let formulas = self.symbols.formulas;
        let mut reduced = self.reduce(formula)?;
        while self.learn(&reduced)? {
            reduced = self.reduce(formula)?;
        }
        let (numerator, denominator) = &*formulas.parts(&reduced);
        match self.sign(&formulas.polynomial(denominator.clone()))? {
            Ordering::Greater => Ok(numerator.clone()),
            Ordering::Less => Ok(formulas.algebra().scale(numerator, &Rational::integer(-1))?),
            Ordering::Equal => Err(Halt::division_by_zero()),
        }
    }

    fn polynomial_holds(&mut self, polynomial: &Polynomial) -> Step<bool> {
        let formulas = self.symbols.formulas;
        let fact = Fact::new(self.symbols, polynomial, false)?;
        if let Some(truth) = fact.truth().or(self.decided.get(&formulas.polynomial(polynomial.clone())).copied()) {
            return Ok(truth);
        }
        let sides = [(fact.negated(self.symbols)?, true), (fact, false)];
        for (side, truth) in &sides {
            if self.excludes(side, false)? {
                return Ok(*truth);
            }
        }
        if polynomial.total_degree() > 1 {
            let factored = formulas.factor(polynomial, &[])?;
            if factored.factors.iter().map(|(_, multiplicity)| multiplicity).sum::<u32>() > 1 {
                let mut is_negative = factored.unit.is_negative();
                for (factor, multiplicity) in factored.factors {
                    match self.sign(&formulas.polynomial(factor))? {
                        Ordering::Equal => return Ok(true),
                        sign => is_negative ^= sign.is_lt() && multiplicity % 2 == 1,
                    }
                }
                return Ok(!is_negative);
            }
        }
        for (side, truth) in &sides {
            if self.excludes(side, true)? {
                return Ok(*truth);
            }
        }
        Err(Halt::Split(polynomial.clone()))
    }

    /// Whether the fact is shown to be false throughout: by linear reasoning, or else by products if any are of use.
    fn excludes(&self, fact: &Fact, by_products: bool) -> Work<bool> {
        let mut facts = farkas::related(&self.facts, fact.polynomial.symbols());
        if facts.contains(fact) {
            return Ok(false);
        }
        facts.push(fact.clone());
        if !by_products {
            return farkas::contradict(self.symbols, &facts);
        }
        let degree = facts.iter().map(|fact| fact.polynomial.total_degree()).max().unwrap_or(0);
        Ok(degree > 1
            && farkas::contradict(
                self.symbols,
                &farkas::products(self.symbols, &facts, &fact.polynomial.symbols(), degree)?,
            )?)
    }

    /// Adds a fact that has no solved symbols.
    pub(super) fn add(&mut self, fact: Fact) -> Work<()> {
        if let Some(truth) = fact.truth() {
            self.is_absurd |= !truth;
            return Ok(());
        }
        let is_equation = !fact.is_strict && self.excludes(&Fact::new(self.symbols, &fact.polynomial, true)?, false)?;
        let solution = if is_equation { self.solve(&fact.polynomial)? } else { None };
        let facts = Rc::make_mut(&mut self.facts);
        // Of x ≥ 0 and x ≥ 1, only the second is worth keeping.
        let formulas = self.symbols.formulas;
        let excess = |other: &Fact| formulas.algebra().subtract(&other.polynomial, &fact.polynomial);
        let is_positive = |excess: Polynomial| excess.is_constant() && farkas::constant_term(&excess) > Rational::ZERO;
        facts.retain(|other| *other != fact && !excess(other).is_ok_and(is_positive));
        facts.push(fact.clone());
        let Some((symbol, value)) = solution else { return Ok(()) };

        let change = Substitution::from([(symbol, value.clone())]);
        for earlier in self.solved.values_mut() {
            if let Some(changed) = self.symbols.replace(earlier, &change, false)? {
                *earlier = changed;
            }
        }
        self.solved.insert(symbol, value);
        let mentions = |fact: &mut Fact| {
            fact.polynomial.degree_in(symbol) > 0
                || self.symbols.support(&formulas.polynomial(fact.polynomial.clone())).contains(&symbol)
        };
        for stale in facts.extract_if(.., mentions).collect::<Vec<_>>() {
            let reduced = self.symbols.replace(&formulas.polynomial(stale.polynomial), &self.solved, false)?;
            // A fact may always be forgotten, and one that has become a fraction is.
            if let Some(reduced) = reduced.filter(Formula::is_polynomial) {
                deep(|| self.add(Fact::new(self.symbols, &formulas.parts(&reduced).0, stale.is_strict)?))?;
            }
        }
        Ok(())
    }

    /// Solves `polynomial = 0` for a symbol: one that varies if any does, and if possible so that wholeness is not lost.
    fn solve(&self, polynomial: &Polynomial) -> Work<Option<(Symbol, Formula)>> {
        let (symbols, formulas) = (self.symbols, self.symbols.formulas);
        let whole = formulas.polynomial(polynomial.clone());
        let mut best = None;
        for (monomial, coefficient) in polynomial.terms() {
            let &[(symbol, 1)] = monomial.powers() else { continue };
            let value =
                formulas.subtract(&formulas.symbol(symbol), &formulas.scale(&whole, &coefficient.reciprocal())?)?;
            let holds_it = |other: Symbol| {
                let is_power = matches!(symbols.kind(other), Kind::Power(..));
                other == symbol || (is_power && symbols.support(&formulas.symbol(other)).contains(&symbol))
            };
            if value.symbols().into_iter().any(holds_it) || !(symbols.varies(symbol) || symbols.is_fixed(&value)) {
                continue;
            }
            let rank = (!symbols.is_whole(symbol) || symbols.is_whole_formula(&value), symbol);
            if best.as_ref().is_none_or(|(highest, _)| rank > *highest) {
                best = Some((rank, value));
            }
        }
        Ok(best.map(|((_, symbol), value)| (symbol, value)))
    }

    /// Whether, from each start, the formula has an upper bound on the whole case.
    ///
    /// A linear function is bounded on a polyhedron unless it grows along a direction in which the polyhedron has no end.
    pub fn bounds(&mut self, formula: &Formula) -> Step<bool> {
        let (symbols, formulas) = (self.symbols, self.symbols.formulas);
        let formula = self.reduce(formula)?;
        let direction = |polynomial: &Polynomial| {
            let varies =
                |(monomial, _): &&(Monomial, _)| monomial.powers().iter().any(|(symbol, _)| symbols.varies(*symbol));
            Some(formulas.algebra().collect(polynomial.terms().iter().filter(varies).cloned()))
                .filter(|part| part.total_degree() <= 1)
        };
        let endless = self.facts.iter().filter_map(|fact| direction(&fact.polynomial));
        let endless: Vec<_> = endless.map(|polynomial| Fact { polynomial, is_strict: false }).collect();
        let is_bounded =
            |polynomial| farkas::contradict(symbols, &[&endless[..], &[Fact { polynomial, is_strict: true }]].concat());

        let (numerator, denominator) = &*formulas.parts(&formula);
        if let Some(linear) = direction(numerator).filter(|_| formula.is_polynomial()) {
            return Ok(is_bounded(linear)?);
        }
        let mut is_confined = symbols.is_fixed(&formulas.polynomial(denominator.clone()));
        for symbol in numerator.symbols().into_iter().filter(|symbol| symbols.varies(*symbol)) {
            let variable = formulas.algebra().variable(symbol);
            is_confined = is_confined
                && is_bounded(formulas.algebra().scale(&variable, &Rational::integer(-1))?)?
                && is_bounded(variable)?;
        }
        // What falls off, as (1/2)^x does, is below some constant.
        Ok(is_confined || self.holds(&formulas.subtract(&Rational::integer(1 << 30).into(), &formula)?)?)
    }
}
