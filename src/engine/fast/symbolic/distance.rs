//! The distance between programs that yield field elements and wide numbers, such as two views of a protocol, whatever
//! the field.
//!
//! Values that differ in more than those have no point in common. So the values are sorted by their *shape*, which is
//! the value with holes for them, and within one shape the counter compares densities.

use super::decide::as_quantity;
use super::oracle::Shape;
use super::{Path, Solver};
use crate::base::collections::IndexMap;
use crate::base::stack::deep;
use crate::count::{Density, Entry, Fact, Key, Test};
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::{COMPARED_VALUES, DENSITIES};
use crate::engine::value::{Kind, Value};
use crate::number::Rational;

/// One value of the sum.
struct Term {
    elements: Key,
    /// Its whole numbers, known or not.
    numbers: Vec<Value>,
    path: Path,
    weight: Rational,
}

/// The least of the numbers at one place, and the length of a range from there that holds them all.
type Extent = (Rational, Rational);

impl Solver {
    /// The mass of the positive part of a signed sum of values, or `None` if they have to be listed.
    pub fn positive_mass(&mut self, values: Vec<(Value, Path, Rational)>) -> Option<Rational> {
        let has_numbers = self.has_wide_numbers(values.iter().map(|(value, ..)| value))?;
        let mut shapes = IndexMap::<Shape, Vec<Term>>::default();
        for (value, path, weight) in values {
            let (shape, term) = self.term_of(&value, path, weight, has_numbers)?;
            shapes.entry(shape).or_default().push(term);
        }
        let mass: Option<Rational> = shapes.into_values().map(|terms| self.positive_mass_of_shape(terms)).sum();
        mass.inspect(|_| self.context.tuning.count(Shortcut::Densities, 1))
    }

    /// `None` if the values hold something that densities are no good for.
    fn has_wide_numbers<'a>(&self, values: impl Iterator<Item = &'a Value>) -> Option<bool> {
        let (level, mut is_own) = (self.context.level.get(), true);
        let (mut widest, mut has_elements) = (None::<Rational>, false);
        for value in values {
            self.for_each_symbol(value, &mut |symbol| is_own &= self.level_of(symbol) == level);
            let is_awkward = &mut |open: &Value| {
                let size = as_quantity(open).map(|quantity| self.size_of(quantity));
                has_elements |= size.is_none();
                widest = widest.take().max(size);
                !matches!(open, Value::Symbolic(_))
            };
            (is_own && !value.any_open(is_awkward)).then_some(())?;
        }
        let Some(widest) = widest else { return Some(false) };
        let is_worthwhile =
            widest >= COMPARED_VALUES.into() || (has_elements && *self.field.size() >= COMPARED_VALUES.into());
        self.context.tuning.takes(Shortcut::Digits, is_worthwhile).then_some(true)
    }

    fn term_of(&mut self, value: &Value, path: Path, weight: Rational, has_numbers: bool) -> Option<(Shape, Term)> {
        let (mut shape, mut elements, mut numbers) = (Shape::new(), Key::new(), Vec::new());
        let value = if has_numbers { self.without_numbers(value, &mut numbers)? } else { value.clone() };
        self.paths.push(path.clone());
        let split = self.split_key(&value, &mut shape, &mut elements);
        self.paths.pop();
        split.ok().map(|()| (shape, Term { elements, numbers, path, weight }))
    }

    /// The value with 0 for each whole number. The keys of a map stay, since they give its order.
    fn without_numbers(&self, value: &Value, numbers: &mut Vec<Value>) -> Option<Value> {
        let Some(kind) = value.kind() else {
            if as_quantity(value).is_none() && !matches!(value, Value::Num(number) if number.is_integer()) {
                return Some(value.clone());
            }
            numbers.push(value.clone());
            return Some(Rational::ZERO.into());
        };
        let items = value.built(&self.context.watch).ok()?;
        let part = |(position, item): (usize, &Value)| match kind == Kind::Map && position % 2 == 0 {
            true => (!item.is_open()).then(|| item.clone()),
            false => deep(|| self.without_numbers(item, numbers)),
        };
        let items: Option<Vec<_>> = items.iter().enumerate().map(part).collect();
        Some(Value::node(if kind == Kind::Range { Kind::List } else { kind }, items?))
    }

    fn positive_mass_of_shape(&mut self, terms: Vec<Term>) -> Option<Rational> {
        let extents: Vec<_> = (0..terms[0].numbers.len()).map(|place| self.extent(&terms, place)).collect();
        // A number that is known in every value belongs to the shape after all.
        let mut alike = IndexMap::<Vec<Value>, Vec<Density>>::default();
        for term in terms {
            let known = term.numbers.iter().zip(&extents).filter(|(_, extent)| extent.is_none());
            let densities = alike.entry(known.map(|(number, _)| number.clone()).collect()).or_default();
            (densities.len() < DENSITIES).then_some(())?;
            densities.push(self.density(term, &extents)?);
        }
        alike.values().map(|densities| self.counter.positive_mass(densities).ok()).sum()
    }

    /// `None` if the number at this place is known in every term.
    fn extent(&self, terms: &[Term], place: usize) -> Option<Extent> {
        let numbers = || terms.iter().map(|term| &term.numbers[place]);
        numbers().find(|number| number.is_open())?;
        let bounds = |number: &Value| match as_quantity(number) {
            Some(quantity) => (quantity.offset.clone(), &quantity.offset + &self.size_of(quantity)),
            None => (number.number().clone(), number.number() + &Rational::ONE),
        };
        let (least, end) = numbers().map(bounds).reduce(|all, own| (all.0.min(own.0), all.1.max(own.1)))?;
        let length = &end - &least;
        Some((least, length))
    }

    fn density(
        &mut self,
        Term { elements, numbers, mut path, weight }: Term,
        extents: &[Option<Extent>],
    ) -> Option<Density> {
        let mut about: Vec<Fact> = elements.iter().cloned().map(Fact::zero).collect();
        about.extend(numbers.iter().filter_map(as_quantity).map(|own| own.within(&own.offset, &own.offset)));
        // This dissolves the cliques in the way, and refuses if an answer in the way is forgotten.
        let facts = self.related(&mut path, &Test::All(about.into()).holding(true)).ok()?;
        let number_entry = |(number, extent): (&Value, &Option<Extent>)| {
            let (least, length) = extent.as_ref()?;
            Some(match as_quantity(number) {
                Some(quantity) => Entry::Open(quantity.plus(&-least), length.clone()),
                None => Entry::Known(number.number() - least, length.clone()),
            })
        };
        let numbers = numbers.iter().zip(extents).filter_map(number_entry);
        let entries: Vec<_> = elements.into_iter().map(Entry::Element).chain(numbers).collect();
        let mut density = self.counter.density(&entries, facts)?;
        density.height = &density.height * &weight;
        Some(density)
    }
}
