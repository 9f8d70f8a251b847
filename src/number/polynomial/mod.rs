//! Polynomials in many symbols over GF(q), as functions.
//!
//! Exponents are kept below q (x^q = x), so two polynomials are the same function exactly when they look the same.
//! These are the values of a run: shared, hashed once, and with exponents of any size. Division, gcds and factors are
//! done on their [`Formal`] counterparts.

mod structure;

use std::cell::{Cell, OnceCell, RefCell};
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::rc::Rc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use smallvec::SmallVec;

#[cfg(doc)]
use super::Formal;
use super::{Element, Field, Rational};
use crate::base::collections::{HashMap, IndexSet, hash_of};

pub type Symbol = u32;

/// A position in the ring's table of monomials.
type Monomial = u32;
const UNIT: Monomial = 0;

/// Symbols in order, each with a positive exponent.
type Powers = SmallVec<[(Symbol, Rational); 2]>;
type Term = (Monomial, Element);

/// A product with more pairs of terms than this is not expanded.
const LARGEST_PRODUCT: usize = 1 << 20;
/// That two polynomials with so many terms are equal is remembered.
const LONG_TO_COMPARE: usize = 16;

#[derive(Clone, Debug)]
pub struct Polynomial(Rc<Body>);

#[derive(Debug)]
struct Body {
    /// In order of monomial, with no zero coefficient.
    terms: SmallVec<[Term; 2]>,
    hash: OnceCell<u64>,
    /// Long polynomials that have been found equal share a number other than 0, and are not compared again.
    class: Cell<u64>,
    symbols: OnceCell<SmallVec<[Symbol; 4]>>,
}

impl Polynomial {
    fn new(terms: SmallVec<[Term; 2]>) -> Self {
        Self(Rc::new(Body { terms, hash: OnceCell::new(), class: Cell::new(0), symbols: OnceCell::new() }))
    }

    pub fn constant(value: Element) -> Self {
        Self::new((!value.is_zero()).then_some((UNIT, value)).into_iter().collect())
    }

    fn terms(&self) -> &[Term] {
        &self.0.terms
    }

    pub fn term_count(&self) -> usize {
        self.terms().len()
    }

    pub fn is_zero(&self) -> bool {
        self.terms().is_empty()
    }

    pub fn as_constant(&self) -> Option<Element> {
        match self.terms() {
            [] => Some(Element::ZERO),
            [(UNIT, value)] => Some(value.clone()),
            _ => None,
        }
    }

    /// The sum of many polynomials, in one pass.
    pub fn sum<'a>(field: &Field, parts: impl IntoIterator<Item = &'a Self>) -> Self {
        Self::gather(field, parts.into_iter().flat_map(|part| part.terms().iter().cloned()).collect())
    }

    fn gather(field: &Field, mut terms: Vec<Term>) -> Self {
        // The stable sort finds the runs that are in order already.
        terms.sort_by_key(|term| term.0);
        terms.dedup_by(|later, earlier| {
            let same = later.0 == earlier.0;
            if same {
                earlier.1 = field.add(&earlier.1, &later.1);
            }
            same
        });
        terms.retain(|term| !term.1.is_zero());
        Self::new(terms.into())
    }
}

impl PartialEq for Polynomial {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        static NEXT_CLASS: AtomicU64 = AtomicU64::new(1);
        let (own, theirs) = (&self.0.class, &other.0.class);
        if Rc::ptr_eq(&self.0, &other.0) || own.get() != 0 && own == theirs {
            return true;
        }
        let is_equal = self.terms() == other.terms();
        if is_equal && self.term_count() >= LONG_TO_COMPARE {
            let earlier = own.get().max(theirs.get());
            own.set(if earlier == 0 { NEXT_CLASS.fetch_add(1, Relaxed) } else { earlier });
            theirs.set(own.get());
        }
        is_equal
    }
}

impl Eq for Polynomial {}

impl Ord for Polynomial {
    fn cmp(&self, other: &Self) -> Ordering {
        if Rc::ptr_eq(&self.0, &other.0) { Ordering::Equal } else { self.terms().cmp(other.terms()) }
    }
}

impl PartialOrd for Polynomial {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Polynomial {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(*self.0.hash.get_or_init(|| hash_of(self.terms())));
    }
}

/// The field, and the monomials that its polynomials share.
pub struct Ring {
    pub field: Field,
    monomials: RefCell<IndexSet<Powers>>,
    products: RefCell<HashMap<(Monomial, Monomial), Monomial>>,
}

impl Ring {
    pub fn new(field: Field) -> Self {
        Self { field, monomials: RefCell::new([Powers::new()].into_iter().collect()), products: RefCell::default() }
    }

    fn monomial(&self, powers: Powers) -> Monomial {
        self.monomials.borrow_mut().insert_full(powers).0 as Monomial
    }

    fn powers(&self, monomial: Monomial) -> Powers {
        self.monomials.borrow()[monomial as usize].clone()
    }

    fn product(&self, left: Monomial, right: Monomial) -> Monomial {
        if left == UNIT || right == UNIT {
            return left.max(right);
        }
        *self.products.borrow_mut().entry((left.min(right), left.max(right))).or_insert_with(|| {
            let mut powers = self.powers(left);
            for (symbol, exponent) in self.powers(right) {
                match powers.binary_search_by_key(&symbol, |power| power.0) {
                    Ok(position) => powers[position].1 = self.field.least_exponent(&(&powers[position].1 + &exponent)),
                    Err(position) => powers.insert(position, (symbol, exponent)),
                }
            }
            self.monomial(powers)
        })
    }

    pub fn variable(&self, symbol: Symbol) -> Polynomial {
        Polynomial::new(smallvec::smallvec![(
            self.monomial(smallvec::smallvec![(symbol, Rational::ONE)]),
            Element::ONE
        )])
    }

    /// The same polynomial in other symbols. `new_name` must be one-to-one.
    pub fn rename(&self, polynomial: &Polynomial, new_name: impl Fn(Symbol) -> Symbol) -> Polynomial {
        if self.symbols(polynomial).iter().all(|symbol| new_name(*symbol) == *symbol) {
            return polynomial.clone();
        }
        let terms = polynomial.terms().iter().map(|(monomial, coefficient)| {
            let mut powers = self.powers(*monomial);
            for (symbol, _) in &mut powers {
                *symbol = new_name(*symbol);
            }
            powers.sort_by_key(|(symbol, _)| *symbol);
            (self.monomial(powers), coefficient.clone())
        });
        Polynomial::gather(&self.field, terms.collect())
    }

    /// The symbols that occur, in order.
    pub fn symbols<'a>(&self, polynomial: &'a Polynomial) -> &'a [Symbol] {
        polynomial.0.symbols.get_or_init(|| {
            let monomials = self.monomials.borrow();
            let powers = polynomial.terms().iter().flat_map(|term| &monomials[term.0 as usize]);
            let mut symbols: SmallVec<[Symbol; 4]> = powers.map(|power| power.0).collect();
            symbols.sort_unstable();
            symbols.dedup();
            symbols.shrink_to_fit();
            symbols
        })
    }

    pub fn mentions(&self, polynomial: &Polynomial, symbol: Symbol) -> bool {
        self.symbols(polynomial).binary_search(&symbol).is_ok()
    }

    /// The total degree of each term.
    pub fn degrees(&self, polynomial: &Polynomial) -> Vec<Rational> {
        let degree = |term: &Term| self.powers(term.0).into_iter().map(|power| power.1).sum();
        polynomial.terms().iter().map(degree).collect()
    }

    /// `left + factor · right`
    pub fn add_multiple(&self, left: &Polynomial, factor: &Element, right: &Polynomial) -> Polynomial {
        let mut terms = SmallVec::with_capacity(left.term_count() + right.term_count());
        let mut left = left.terms().iter().peekable();
        for (monomial, coefficient) in right.terms() {
            while let Some(term) = left.next_if(|term| term.0 < *monomial) {
                terms.push(term.clone());
            }
            let mut sum = match factor {
                Element::Word(1) => coefficient.clone(),
                _ => self.field.multiply(factor, coefficient),
            };
            if let Some(term) = left.next_if(|term| term.0 == *monomial) {
                sum = self.field.add(&sum, &term.1);
            }
            if !sum.is_zero() {
                terms.push((*monomial, sum));
            }
        }
        terms.extend(left.cloned());
        if terms.len() * 2 < terms.capacity() {
            terms.shrink_to_fit();
        }
        Polynomial::new(terms)
    }

    pub fn add(&self, left: &Polynomial, right: &Polynomial) -> Polynomial {
        self.add_multiple(left, &Element::ONE, right)
    }

    pub fn subtract(&self, left: &Polynomial, right: &Polynomial) -> Polynomial {
        self.add_multiple(left, &self.field.negate(&Element::ONE), right)
    }

    pub fn scale(&self, polynomial: &Polynomial, factor: &Element) -> Polynomial {
        match factor {
            Element::Word(0) => Polynomial::constant(Element::ZERO),
            Element::Word(1) => polynomial.clone(),
            _ => Polynomial::new(
                polynomial
                    .terms()
                    .iter()
                    .map(|(monomial, own)| (*monomial, self.field.multiply(own, factor)))
                    .collect(),
            ),
        }
    }

    pub fn negate(&self, polynomial: &Polynomial) -> Polynomial {
        self.scale(polynomial, &self.field.negate(&Element::ONE))
    }

    /// The one multiple that stands for all with the same zeros.
    pub fn monic(&self, polynomial: &Polynomial) -> Polynomial {
        match polynomial.terms().last() {
            None | Some((_, Element::Word(1))) => polynomial.clone(),
            Some((_, leading)) => self.scale(polynomial, &self.field.invert(leading)),
        }
    }

    /// `None` if it is too large to expand. The same holds for powers and substitutions.
    pub fn multiply(&self, left: &Polynomial, right: &Polynomial) -> Option<Polynomial> {
        let (short, long) = if left.term_count() <= right.term_count() { (left, right) } else { (right, left) };
        if let Some(factor) = short.as_constant() {
            return Some(self.scale(long, &factor));
        }
        let pairs = short.term_count().checked_mul(long.term_count()).filter(|pairs| *pairs <= LARGEST_PRODUCT)?;
        let mut terms = Vec::with_capacity(pairs);
        for (monomial, factor) in short.terms() {
            terms.extend(
                long.terms()
                    .iter()
                    .map(|(other, own)| (self.product(*monomial, *other), self.field.multiply(factor, own))),
            );
        }
        Some(Polynomial::gather(&self.field, terms))
    }

    /// `exponent` must be whole and not negative.
    pub fn power(&self, base: &Polynomial, exponent: &Rational) -> Option<Polynomial> {
        let mut result = Polynomial::constant(Element::ONE);
        if exponent.is_zero() {
            return Some(result);
        }
        let exponent = self.field.least_exponent(exponent);
        if let Some(constant) = base.as_constant() {
            return Some(Polynomial::constant(self.field.power(&constant, &exponent)));
        }
        if base.term_count() > 1 && exponent >= *self.field.characteristic() {
            // (a + b)^p = a^p + b^p, so that only the exponent's digits in base p multiply anything out.
            let prime = self.field.characteristic();
            let high = self.power(&self.frobenius(base), &exponent.quotient(prime))?;
            return self.multiply(&high, &self.power(base, &exponent.remainder(prime))?);
        }
        if base.term_count() > 1 && exponent.bits() > 11 {
            return None;
        }
        let exponent = exponent.numerator();
        for bit in (0..exponent.bits()).rev() {
            result = self.multiply(&result, &result)?;
            if exponent.bit(bit) {
                result = self.multiply(&result, base)?;
            }
        }
        Some(result)
    }

    /// The coefficient of each power of `symbol` that occurs.
    pub fn coefficients(&self, polynomial: &Polynomial, symbol: Symbol) -> BTreeMap<Rational, Polynomial> {
        let mut parts = BTreeMap::<Rational, Vec<Term>>::new();
        for (monomial, coefficient) in polynomial.terms() {
            let position = self.monomials.borrow()[*monomial as usize].iter().position(|power| power.0 == symbol);
            let (exponent, rest) = position.map_or((Rational::ZERO, *monomial), |position| {
                let mut powers = self.powers(*monomial);
                (powers.remove(position).1, self.monomial(powers))
            });
            parts.entry(exponent).or_default().push((rest, coefficient.clone()));
        }
        parts.into_iter().map(|(exponent, terms)| (exponent, Polynomial::gather(&self.field, terms))).collect()
    }

    /// `(a, b)`, if the polynomial is `a · symbol + b` with `a` not zero.
    pub fn linear_parts(&self, polynomial: &Polynomial, symbol: Symbol) -> Option<(Polynomial, Polynomial)> {
        let mut parts = self.is_linear_in(polynomial, symbol).then(|| self.coefficients(polynomial, symbol))?;
        let slope = parts.remove(&Rational::ONE)?;
        Some((slope, parts.remove(&Rational::ZERO).unwrap_or_else(|| Polynomial::constant(Element::ZERO))))
    }

    /// The position of the term `c · symbol`, if no other term has that symbol.
    fn lone_term(&self, polynomial: &Polynomial, symbol: Symbol) -> Option<usize> {
        let monomials = self.monomials.borrow();
        let mut holders = polynomial.terms().iter().map(|term| &monomials[term.0 as usize]).enumerate();
        let holds = |(_, powers): &(usize, &Powers)| powers.iter().any(|power| power.0 == symbol);
        let (position, powers) = holders.find(holds)?;
        (powers.len() == 1 && powers[0].1.is_one() && holders.find(holds).is_none()).then_some(position)
    }

    /// Whether the polynomial takes every value once as `symbol` does, whatever the other symbols are.
    pub fn is_shift_of(&self, polynomial: &Polynomial, symbol: Symbol) -> bool {
        self.lone_term(polynomial, symbol).is_some()
    }

    /// The value of `symbol` that makes the polynomial zero, if it [is a shift](Self::is_shift_of) of it.
    pub fn solve(&self, polynomial: &Polynomial, symbol: Symbol) -> Option<Polynomial> {
        let (slope, rest) = self.without_term(polynomial, self.lone_term(polynomial, symbol)?);
        Some(self.scale(&rest, &self.field.negate(&self.field.invert(&slope))))
    }

    fn without_term(&self, polynomial: &Polynomial, position: usize) -> (Element, Polynomial) {
        let mut terms = polynomial.0.terms.clone();
        (terms.remove(position).1, Polynomial::new(terms))
    }

    pub fn substitute(&self, polynomial: &Polynomial, symbol: Symbol, value: &Polynomial) -> Option<Polynomial> {
        if !self.mentions(polynomial, symbol) {
            return Some(polynomial.clone());
        }
        if let Some(position) = self.lone_term(polynomial, symbol) {
            let (slope, rest) = self.without_term(polynomial, position);
            return Some(self.add_multiple(&rest, &slope, value));
        }
        self.substitute_fraction(polynomial, symbol, value, &Polynomial::constant(Element::ONE))
    }

    /// The polynomial at `symbol = top / bottom`, times the power of `bottom` that clears the denominators.
    pub fn substitute_fraction(
        &self,
        polynomial: &Polynomial,
        symbol: Symbol,
        top: &Polynomial,
        bottom: &Polynomial,
    ) -> Option<Polynomial> {
        let parts = self.coefficients(polynomial, symbol);
        let degree = parts.keys().next_back().cloned().unwrap_or_default();
        let terms = parts.iter().map(|(exponent, coefficient)| {
            let factor = self.multiply(&self.power(top, exponent)?, &self.power(bottom, &(&degree - exponent))?)?;
            self.multiply(coefficient, &factor)
        });
        Some(Polynomial::sum(&self.field, &terms.collect::<Option<Vec<_>>>()?))
    }

    /// Puts in the value of each symbol that has one.
    pub fn evaluate(&self, polynomial: &Polynomial, value_of: impl Fn(Symbol) -> Option<Element>) -> Polynomial {
        if self.symbols(polynomial).iter().all(|symbol| value_of(*symbol).is_none()) {
            return polynomial.clone();
        }
        let terms = polynomial.terms().iter().map(|(monomial, coefficient)| {
            let (mut powers, mut coefficient) = (self.powers(*monomial), coefficient.clone());
            powers.retain(|(symbol, exponent)| {
                let Some(value) = value_of(*symbol) else { return true };
                coefficient = self.field.multiply(&coefficient, &self.field.power(&value, exponent));
                false
            });
            (if powers.is_empty() { UNIT } else { self.monomial(powers) }, coefficient)
        });
        Polynomial::gather(&self.field, terms.collect())
    }
}
