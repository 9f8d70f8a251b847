//! Arithmetic on whole numbers that are symbolic, and the way from them into the field.
//!
//! Sums with constants, remainders and quotients stay [quantities](Quantity). `of_nat(n)` has no polynomial, so it is a
//! new field draw s on the condition that `to_nat(s) == n % p`. Whatever n is, just one value of s meets that. So the
//! condition changes the distribution of nothing else, and the run keeps its weight.

use super::decide::{as_quantity, field_value, quantity_value};
use super::{Need, Path, Solver, Stop, fork};
use crate::base::diagnostic::Diagnostic;
use crate::count::{Comparison, Definition, Normal, Quantity, Subject, Test};
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::{COMPARED_VALUES, EMBEDDED_VALUES};
use crate::engine::value::Value;
use crate::ir::Primitive::{self, Add, FieldElement, OfNat, Quotient, Remainder, Subtract};
use crate::number::{Polynomial, Rational};

impl Solver {
    /// `None` if the arguments have to be made concrete.
    pub(super) fn in_whole_numbers(&self, primitive: Primitive, arguments: &[Value]) -> Result<Option<Value>, Stop> {
        let (quantity, number) = match (primitive, arguments) {
            (OfNat, [whole]) => return as_quantity(whole).map_or(Ok(None), |own| self.of_nat(own)),
            (FieldElement, [index]) => return as_quantity(index).map_or(Ok(None), |own| self.field_element(own)),
            (_, [quantity, Value::Num(number)]) | (Add, [Value::Num(number), quantity]) => {
                (as_quantity(quantity), number)
            }
            _ => return Ok(None),
        };
        // Each digit of a number that the path has forked on would otherwise be counted again, value by value.
        let is_open = |quantity: &&Quantity| number.is_integer() && !self.is_settled(quantity);
        let Some(quantity) = quantity.filter(is_open) else { return Ok(None) };
        let size = self.counter.size(&quantity.subject);
        Ok(match primitive {
            Add => Some(quantity_value(quantity.plus(number))),
            Subtract => Some(quantity_value(quantity.plus(&-number))),
            _ if number.is_zero() => None,
            Remainder => quantity.remainder(number, size).map(quantity_value),
            Quotient if number.is_negative() => {
                // Rounding n/−d down is rounding n/d up, and changing the sign.
                let upward = quantity.plus(&-&(number + &Rational::ONE)).quotient(&-number, size);
                upward.map(|upward| self.measure(&upward)).transpose()?.map(|upward| (-&upward).into())
            }
            Quotient => match quantity.quotient(number, size) {
                Some(quotient) if self.stays_symbolic(&quotient, COMPARED_VALUES) => Some(quantity_value(quotient)),
                quotient => quotient.map(|few| self.measure(&few)).transpose()?.map(Value::from),
            },
            _ => None,
        })
    }

    /// Whether a path has the value of this very quantity.
    fn is_settled(&self, quantity: &Quantity) -> bool {
        self.paths.iter().any(|path| path.quantity(quantity).is_some())
    }

    /// Whether to count with the digits of a quantity, rather than try each of its values.
    pub(super) fn stays_symbolic(&self, quantity: &Quantity, from: usize) -> bool {
        // A chooser's views are conditioned on equations, and not on comparisons of digits.
        self.plain_levels.is_empty()
            && self.context.tuning.takes(Shortcut::Digits, self.size_of(quantity) >= from.into())
    }

    pub(super) fn of_nat(&self, whole: &Quantity) -> Result<Option<Value>, Stop> {
        let (ring, unshifted) = (&self.counter.ring, whole.plus(&-&whole.offset));
        let residue = unshifted.remainder(self.field.characteristic(), self.counter.size(&whole.subject));
        let element = residue.map(|residue| self.with_index(&residue)).transpose()?.flatten();
        let offset = Polynomial::constant(self.field.element(&whole.offset));
        Ok(element.map(|element| field_value(ring.add(&element, &offset))))
    }

    fn field_element(&self, index: &Quantity) -> Result<Option<Value>, Stop> {
        let (least, end) = (&index.offset, &index.offset + &self.size_of(index));
        let is_plainly_valid = !least.is_negative() && end <= *self.field.size();
        if is_plainly_valid || self.decide(index.within(&Rational::ZERO, &self.field.units()))? {
            return Ok(self.with_index(index)?.map(field_value));
        }
        let problem = format!("the argument of `field_element` can lie outside 0 to {}", self.field.units());
        match self.size_of(index) >= EMBEDDED_VALUES.into() {
            true => Err(Diagnostic::mistake(problem).hint("`of_nat` takes any whole number").into()),
            false => Ok(None),
        }
    }

    /// The element whose `to_nat` is the quantity, which must be below the field's size. `None` if it has few values.
    fn with_index(&self, index: &Quantity) -> Result<Option<Polynomial>, Stop> {
        let ring = &self.counter.ring;
        let (subject, symbols) = match &index.subject {
            Subject::Field(polynomial) if index.is_bare() && index.offset.is_zero() => {
                return Ok(Some(polynomial.clone()));
            }
            Subject::Field(polynomial) => {
                let polynomial = self.simplified(polynomial);
                (Subject::Field(polynomial.clone()), ring.symbols(&polynomial).to_vec())
            }
            Subject::Range(symbol) => {
                (index.subject.clone(), self.known(*symbol).map_or(vec![*symbol], |_| Vec::new()))
            }
        };
        if symbols.is_empty() || self.size_of(index).is_one() || !self.stays_symbolic(index, EMBEDDED_VALUES) {
            let value = self.measure(index)?;
            return Ok(Some(Polynomial::constant(self.field.element_at(&value))));
        }
        self.look();
        let (index, level) = (Quantity { subject, ..index.clone() }, self.common_level(&symbols)?);
        match element_with_index(&self.paths[level as usize], &index) {
            Some(element) => {
                self.look();
                Ok(Some(element.clone()))
            }
            None => fork(level, Need::Element(index)),
        }
    }

    /// The path with a new draw whose `to_nat` is the quantity.
    pub(super) fn with_element(&mut self, mut path: Path, index: &Quantity) -> Result<Path, Stop> {
        // The new fact ties the quantity's symbols to the draw, so they must be fit for the counter.
        self.related(&mut path, &index.within(&Rational::ZERO, &Rational::ZERO))?;
        let symbol = self.private_symbol(&mut path, Definition::Draw);
        let own = Quantity::new(self.counter.subject(symbol), Rational::ZERO);
        let Normal::Open(link) = Comparison::equal(own, index.clone()).normalize(&self.counter.ring) else {
            unreachable!("nothing is known of a new draw")
        };
        path.assume(link, &self.counter);
        debug_assert!(element_with_index(&path, index).is_some());
        Ok(path)
    }
}

/// A polynomial whose `to_nat` the path knows to be the quantity.
fn element_with_index<'a>(path: &'a Path, index: &Quantity) -> Option<&'a Polynomial> {
    path.facts().iter().filter(|fact| fact.holds).find_map(|fact| {
        let Test::Compared(comparison) = &fact.test else { return None };
        let Comparison { sides: [left, right], is_order: false } = &**comparison else { return None };
        [(left, right), (right, left)].into_iter().find_map(|(own, other)| match &own.subject {
            Subject::Field(polynomial) if own.is_bare() && other.plus(&-&own.offset) == *index => Some(polynomial),
            _ => None,
        })
    })
}
