//! What the symbols in a formula stand for. A floor or a power is a symbol too, so that formulas stay rational functions.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use crate::base::collections::HashMap;
use crate::markov::{Formula, Formulas, Work};
use crate::number::{Rational, Symbol};

/// In b^(c·x), a whole c up to this makes a power of the symbol b^x.
const LARGEST_MULTIPLE: i64 = 64;

pub type Substitution = BTreeMap<Symbol, Formula>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// A parameter or a starting value, which is the same throughout a run.
    Start,
    /// A variable of a loop.
    Variable,
    /// A coefficient that the search is yet to find.
    Unknown,
    Floor(Formula),
    /// It has a value only where the base is positive.
    Power(Formula, Formula),
}

/// The values of a symbol. A truth is the whole number 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Range {
    Truth,
    Whole,
    Real,
}

#[derive(Clone)]
struct Entry {
    kind: Kind,
    range: Range,
    name: Rc<str>,
    /// The starting values and variables that it is a function of.
    support: Rc<[Symbol]>,
}

pub struct Symbols<'a> {
    pub formulas: Formulas<'a>,
    entries: RefCell<Vec<Entry>>,
    functions: RefCell<HashMap<Kind, Symbol>>,
}

impl<'a> Symbols<'a> {
    pub fn new(formulas: Formulas<'a>) -> Self {
        Self { formulas, entries: RefCell::default(), functions: RefCell::default() }
    }

    pub fn fresh(&self, kind: Kind, range: Range, name: &str) -> Symbol {
        let symbol = self.entries.borrow().len() as Symbol;
        let support = match &kind {
            Kind::Floor(inner) => self.support(inner),
            Kind::Power(base, exponent) => [self.support(base), self.support(exponent)].concat(),
            _ => vec![symbol],
        };
        self.entries.borrow_mut().push(Entry { kind, range, name: name.into(), support: support.into() });
        symbol
    }

    pub fn unknown(&self) -> Formula {
        self.formulas.symbol(self.fresh(Kind::Unknown, Range::Real, ""))
    }

    pub fn kind(&self, symbol: Symbol) -> Kind {
        self.entries.borrow()[symbol as usize].kind.clone()
    }

    pub fn range(&self, symbol: Symbol) -> Range {
        self.entries.borrow()[symbol as usize].range
    }

    pub fn name(&self, symbol: Symbol) -> Rc<str> {
        self.entries.borrow()[symbol as usize].name.clone()
    }

    /// The starting values and variables that have the name of this symbol.
    pub fn namesakes(&self, symbol: Symbol) -> Vec<Symbol> {
        let entries = self.entries.borrow();
        let is_namesake = |entry: &Entry| entry.name == entries[symbol as usize].name && !entry.name.is_empty();
        (0..).zip(entries.iter()).filter(|(_, entry)| is_namesake(entry)).map(|(other, _)| other).collect()
    }

    pub fn rename(&self, symbol: Symbol, name: &str) {
        self.entries.borrow_mut()[symbol as usize].name = name.into();
    }

    pub fn is_whole(&self, symbol: Symbol) -> bool {
        self.range(symbol) != Range::Real
    }

    /// Whether its form shows that it is a whole number.
    pub fn is_whole_formula(&self, formula: &Formula) -> bool {
        formula.is_polynomial()
            && formula.symbols().iter().all(|symbol| self.is_whole(*symbol))
            && self.formulas.parts(formula).0.terms().iter().all(|(_, coefficient)| coefficient.is_integer())
    }

    /// The symbols that a formula depends on, those inside floors and powers included.
    pub fn support(&self, formula: &Formula) -> Vec<Symbol> {
        let entries = self.entries.borrow();
        let mut support = Vec::new();
        for symbol in formula.symbols() {
            support.extend_from_slice(&entries[symbol as usize].support);
        }
        support.sort_unstable();
        support.dedup();
        support
    }

    /// Whether it can change during a run.
    pub fn varies(&self, symbol: Symbol) -> bool {
        let entries = self.entries.borrow();
        entries[symbol as usize].support.iter().any(|own| entries[*own as usize].kind == Kind::Variable)
    }

    pub fn is_fixed(&self, formula: &Formula) -> bool {
        !formula.symbols().into_iter().any(|symbol| self.varies(symbol))
    }

    /// The symbol, if the formula is one.
    pub fn as_symbol(&self, formula: &Formula) -> Option<Symbol> {
        formula.symbols().first().copied().filter(|symbol| self.formulas.symbol(*symbol) == *formula)
    }

    fn function(&self, kind: Kind, range: Range) -> Formula {
        let known = self.functions.borrow().get(&kind).copied();
        let symbol = known.unwrap_or_else(|| self.fresh(kind.clone(), range, ""));
        self.functions.borrow_mut().insert(kind, symbol);
        self.formulas.symbol(symbol)
    }

    /// Whole terms are taken out, so that ⌊(x + 2)/2⌋ and ⌊x/2⌋ share a symbol.
    pub fn floor(&self, number: &Formula) -> Work<Formula> {
        let (formulas, mut whole) = (self.formulas, Formula::ZERO);
        if number.is_polynomial() {
            for (monomial, coefficient) in formulas.parts(number).0.terms() {
                let is_whole = monomial.powers().iter().all(|(symbol, _)| self.is_whole(*symbol));
                if is_whole && (monomial.is_one() || coefficient.is_integer()) {
                    formulas.add_product(&mut whole, &formulas.monomial(monomial), &coefficient.floor().into())?;
                }
            }
        }
        match formulas.subtract(number, &whole)? {
            Formula::Number(_) => Ok(whole),
            rest => formulas.add(&whole, &self.function(Kind::Floor(rest), Range::Whole)),
        }
    }

    /// A sum in the exponent makes a product, so that b^(x + 1) is b·b^x. `None` is a power that has no value.
    pub fn power(&self, base: &Formula, exponent: &Formula) -> Work<Option<Formula>> {
        let formulas = self.formulas;
        match (base, exponent) {
            (_, Formula::Number(exponent)) => return self.whole_power(base, exponent),
            (Formula::Number(base), _) if *base <= Rational::ZERO => return Ok(None),
            (Formula::Number(base), _) if base.is_one() => return Ok(Some(Formula::ONE)),
            (Formula::Number(base), _) if *base < Rational::ONE => {
                return self.power(&base.reciprocal().into(), &formulas.negate(exponent)?);
            }
            _ => {}
        }
        let terms = formulas.parts(exponent);
        let is_small =
            |multiple: &Rational| multiple.to_i64().is_some_and(|multiple| multiple.abs() <= LARGEST_MULTIPLE);
        if !exponent.is_polynomial()
            || !terms
                .0
                .terms()
                .iter()
                .all(|(monomial, multiple)| is_small(multiple) || (monomial.is_one() && multiple.is_integer()))
        {
            return Ok(Some(self.function(Kind::Power(base.clone(), exponent.clone()), Range::Real)));
        }
        let mut product = Formula::ONE;
        for (monomial, multiple) in terms.0.terms() {
            let factor = match monomial.is_one() {
                true => base.clone(),
                false => self.function(Kind::Power(base.clone(), formulas.monomial(monomial)), Range::Real),
            };
            let Some(factor) = self.whole_power(&factor, multiple)? else { return Ok(None) };
            product = formulas.multiply(&product, &factor)?;
        }
        Ok(Some(product))
    }

    fn whole_power(&self, base: &Formula, exponent: &Rational) -> Work<Option<Formula>> {
        if !exponent.is_integer() || (base.is_zero() && exponent.is_negative()) {
            return Ok(None);
        }
        let Some(size) = exponent.to_i64().and_then(|exponent| u32::try_from(exponent.unsigned_abs()).ok()) else {
            return Err(crate::base::diagnostic::Diagnostic::limit("an exponent is too large"));
        };
        let power = self.formulas.power(base, size)?;
        Ok(Some(if exponent.is_negative() { self.formulas.divide(&Formula::ONE, &power)? } else { power }))
    }

    /// Replaces symbols all at once, inside floors and powers too. `None` is a formula that then has no value.
    pub fn substitute(&self, formula: &Formula, values: &Substitution) -> Work<Option<Formula>> {
        self.replace(formula, values, true)
    }

    /// The same, but a floor is left as it is unless `enters_floors`.
    pub fn replace(&self, formula: &Formula, values: &Substitution, enters_floors: bool) -> Work<Option<Formula>> {
        let mut changes = Substitution::new();
        for symbol in formula.symbols() {
            if let Some(value) = values.get(&symbol) {
                changes.insert(symbol, value.clone());
                continue;
            }
            if !self.entries.borrow()[symbol as usize].support.iter().any(|own| values.contains_key(own)) {
                continue;
            }
            let inside = |part: &Formula| self.replace(part, values, enters_floors);
            let changed = match self.kind(symbol) {
                Kind::Floor(inner) if enters_floors => inside(&inner)?.map(|inner| self.floor(&inner)).transpose()?,
                Kind::Power(base, exponent) => match inside(&base)?.zip(inside(&exponent)?) {
                    Some((base, exponent)) => self.power(&base, &exponent)?,
                    None => None,
                },
                _ => continue,
            };
            let Some(changed) = changed else { return Ok(None) };
            changes.insert(symbol, changed);
        }
        if changes.is_empty() {
            return Ok(Some(formula.clone()));
        }
        self.formulas.substitute(formula, |symbol| changes.get(&symbol).cloned())
    }
}
