//! Keeps long products unexpanded, so that their factors are still there when they are tested for zero.
//!
//! A product of n factors in separate draws has exponentially many terms, and one of n lines has n²/2. So a field value
//! may be a [`Kind::Product`], `rest + scalar·f₁·f₂·…`. Multiplying appends a factor. Adding two such values takes out
//! the factors that they share, or else expands the smaller product into the rest. Anything else that looks at the
//! value [forces](Solver::force) it, which expands it.
//!
//! In `a·b·c == a·d·c` the difference is `a·c·(b − d)`, and the test is that one of three short polynomials is zero.
//! Nothing has to be factored, and a and c are never multiplied.
//!
//! This is sound because it is the same arithmetic in another order.

use super::decide::{as_polynomial, field_value};
use super::{Solver, Stop};
use crate::base::collections::{HashMap, HashSet};
use crate::count::{Fact, Test};
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::{
    ABSORBED_GROWTH, FACTORED_GAIN, FACTORED_PAIRS, SMALL_FIELD_BITS, WORK_PER_TERM,
};
use crate::engine::value::{Kind, Value};
use crate::ir::Primitive::{self, Add, Divide, Multiply, Negate, Subtract};
use crate::number::{Element, Polynomial, Symbol};

/// `rest + scalar·∏factors`. No factor is constant. With no factors the scalar is 0, and otherwise it is not.
#[derive(Clone)]
struct Factored {
    rest: Polynomial,
    scalar: Element,
    factors: Vec<Polynomial>,
}

impl Factored {
    fn plain(polynomial: Polynomial) -> Self {
        Self { rest: polynomial, scalar: Element::ZERO, factors: Vec::new() }
    }

    fn is_plain(&self) -> bool {
        self.factors.is_empty()
    }

    fn is_pure(&self) -> bool {
        !self.is_plain() && self.rest.is_zero()
    }

    fn into_value(self) -> Value {
        if self.is_plain() {
            return field_value(self.rest);
        }
        let head = [field_value(self.rest), Value::Field(self.scalar)];
        Value::node(Kind::Product, head.into_iter().chain(self.factors.into_iter().map(field_value)))
    }
}

pub fn is_product(value: &Value) -> bool {
    value.kind() == Some(Kind::Product)
}

impl Solver {
    /// Field arithmetic that involves a product, or that would make a long one. `None` for any other operation.
    pub(super) fn with_products(&self, primitive: Primitive, arguments: &[Value]) -> Result<Option<Value>, Stop> {
        let applies = match (primitive, arguments) {
            (Add | Subtract | Multiply | Divide | Negate, _) if arguments.iter().any(is_product) => true,
            (Multiply | Divide, [left, right]) => {
                (left.is_open() || right.is_open()) && self.is_long_product(left, right)
            }
            _ => false,
        };
        if !applies {
            return Ok(None);
        }
        let (left, minus_one) = (self.factored(&arguments[0])?, self.minus_one());
        let right = || self.factored(&arguments[1]);
        let result = match primitive {
            Negate => self.scaled(left, &minus_one),
            Add => self.sum(left, right()?)?,
            Subtract => self.sum(left, self.scaled(right()?, &minus_one))?,
            Multiply => self.product(left, right()?)?,
            _ => self.product(left, self.reciprocal(right()?)?)?,
        };
        Ok(Some(result.into_value()))
    }

    /// A linear form is not kept apart from a constant multiple: it cannot grow, and sums of them are the common case.
    fn is_long_product(&self, left: &Value, right: &Value) -> bool {
        let (Some(left), Some(right)) = (as_polynomial(left), as_polynomial(right)) else { return false };
        let is_linear =
            |scalar: &Polynomial, other| scalar.as_constant().is_some() && self.counter.ring.is_affine(other);
        let tuning = &self.context.tuning;
        // A single term multiplies nothing out. But a long polynomial with squares in it has mostly grown as a product,
        // and its multiples should still have it in common after more has been added to them.
        let ring = &self.counter.ring;
        let has_squares = |own: &Polynomial| ring.total_degree(own) > ring.symbols(own).len().into();
        let grows = left.term_count() > 1 && right.term_count() > 1;
        let is_long = left.term_count() * right.term_count() >= FACTORED_PAIRS
            && (grows || [&left, &right].into_iter().any(|own| own.term_count() > 1 && has_squares(own)));
        // A chooser must not see how a value is written.
        let is_kept = tuning.advises(Shortcut::Factors, is_long || self.are_hard_to_find_again(&left, &right))
            && self.plain_levels.is_empty()
            && !is_linear(&left, &right)
            && !is_linear(&right, &left);
        tuning.count(Shortcut::Factors, is_kept.into());
        is_kept
    }

    /// In a small field some two of many lines meet above every point, and factoring has none to start from.
    fn are_hard_to_find_again(&self, left: &Polynomial, right: &Polynomial) -> bool {
        let (ring, size) = (&self.counter.ring, self.field.size());
        let is_line = |own: &Polynomial| own.term_count() > 1 && ring.symbols(own).len() <= 4 && ring.is_affine(own);
        size.bits() <= SMALL_FIELD_BITS
            && is_line(left)
            && is_line(right)
            && ring.symbols(left).len() + ring.symbols(right).len() > 2
            && ring.symbols(left).iter().any(|symbol| ring.mentions(right, *symbol))
    }

    /// The polynomial that a product stands for.
    pub(super) fn expanded_value(&self, product: &Value) -> Result<Value, Stop> {
        Ok(field_value(self.expanded(self.factored(product)?)?))
    }

    /// The fact that two field values are equal, of which one is a product.
    pub(super) fn products_agree(&self, left: &Value, right: &Value) -> Result<Fact, Stop> {
        let (left, right) = (self.factored(left)?, self.factored(right)?);
        let difference = self.without_denominators(self.sum(left, self.scaled(right, &self.minus_one()))?)?;
        if !difference.is_pure() {
            return Ok(Fact::zero(self.expanded(difference)?));
        }
        Ok(Test::All(difference.factors.into_iter().map(Fact::nonzero).collect()).holding(false))
    }

    /// Any field value in this form. Parts of a product may have become constants since it was made.
    fn factored(&self, value: &Value) -> Result<Factored, Stop> {
        let polynomial = |part: &Value| as_polynomial(part).expect("the operands are field elements");
        let (true, [rest, factors @ ..]) = (is_product(value), value.items()) else {
            return Ok(Factored::plain(polynomial(self.force(value)?.as_ref().unwrap_or(value))));
        };
        self.context.watch.spend(8 * factors.len())?;
        Ok(self.normal(polynomial(rest), Element::ONE, factors.iter().map(polynomial).collect()))
    }

    fn normal(&self, rest: Polynomial, mut scalar: Element, mut factors: Vec<Polynomial>) -> Factored {
        let ring = &self.counter.ring;
        factors.retain(|factor| factor.as_constant().map(|own| scalar = ring.field.multiply(&scalar, &own)).is_none());
        match scalar.is_zero() || factors.is_empty() {
            true => Factored::plain(ring.add(&rest, &Polynomial::constant(scalar))),
            false => Factored { rest, scalar, factors },
        }
    }

    fn minus_one(&self) -> Element {
        self.field.negate(&Element::ONE)
    }

    fn scaled(&self, value: Factored, by: &Element) -> Factored {
        self.normal(self.counter.ring.scale(&value.rest, by), self.field.multiply(&value.scalar, by), value.factors)
    }

    fn multiplied_out(&self, scalar: &Element, factors: &[Polynomial]) -> Result<Polynomial, Stop> {
        let start = Polynomial::constant(scalar.clone());
        factors.iter().try_fold(start, |product, factor| self.multiply(product, factor.clone()))
    }

    fn expanded(&self, value: Factored) -> Result<Polynomial, Stop> {
        Ok(self.counter.ring.add(&value.rest, &self.multiplied_out(&value.scalar, &value.factors)?))
    }

    /// A bound on the terms of a product. Factors in the same symbols have many terms in common.
    fn expanded_size(&self, factors: &[Polynomial]) -> usize {
        let ring = &self.counter.ring;
        // For each set of symbols, the ways to pick a term from each factor, and the sum of their degrees.
        let mut groups = HashMap::<&[Symbol], (usize, usize)>::default();
        for factor in factors {
            let (pairings, degree) = groups.entry(ring.symbols(factor)).or_insert((1, 0));
            *pairings = pairings.saturating_mul(factor.term_count());
            *degree = degree.saturating_add(ring.total_degree(factor).to_usize().unwrap_or(usize::MAX));
        }
        let sizes = groups.iter().map(|(symbols, (pairings, degree))| monomials(symbols.len(), *degree).min(*pairings));
        let symbols: HashSet<_> = groups.keys().copied().flatten().collect();
        let degree = groups.values().map(|(_, degree)| *degree).fold(0, usize::saturating_add);
        sizes.fold(1, usize::saturating_mul).min(monomials(symbols.len(), degree))
    }

    fn sum(&self, left: Factored, right: Factored) -> Result<Factored, Stop> {
        let ring = &self.counter.ring;
        let rest = ring.add(&left.rest, &right.rest);
        self.context.watch.spend(rest.term_count() + 16 * (left.factors.len() + right.factors.len()))?;
        let size = |factors: &[Polynomial]| if factors.is_empty() { 0 } else { self.expanded_size(factors) };
        let (left_size, right_size) = (size(&left.factors), size(&right.factors));
        let (mut common, own, other) = shared(&left.factors, &right.factors);
        let sum = if !common.is_empty() && size(&own).max(size(&other)) <= left_size.min(right_size) {
            common.push(
                ring.add(&self.multiplied_out(&left.scalar, &own)?, &self.multiplied_out(&right.scalar, &other)?),
            );
            self.normal(rest, Element::ONE, common)
        } else {
            let (small, large) = if left_size <= right_size { (left, right) } else { (right, left) };
            // A pure product is left as it is, so that the sums that are made from it still share its factors.
            let is_kept = large.is_pure() || small.is_plain() && small.rest.is_zero();
            let sum = Factored { rest: ring.add(&rest, &self.multiplied_out(&small.scalar, &small.factors)?), ..large };
            if is_kept { sum } else { self.with_rest_absorbed(&sum)?.unwrap_or(sum) }
        };
        // Beside a rest nearly as long as itself a product saves little, and it may cancel against that.
        match !sum.is_plain() && size(&sum.factors) <= FACTORED_GAIN * sum.rest.term_count() {
            true => self.expanded(sum).map(Factored::plain),
            false => Ok(sum),
        }
    }

    /// Moves into the product what it can take of the rest, if that is most of it: `r + s·f + a·f` is `r + (s + a)·f`,
    /// where f is all the factors in one symbol each.
    ///
    /// A sum that was expanded while it was short is cut in two at the wrong place, and each later factor would be
    /// multiplied into its rest. A cheater's claim in sumcheck is such a sum, of the truth and a growing product.
    fn with_rest_absorbed(&self, value: &Factored) -> Result<Option<Factored>, Stop> {
        let ring = &self.counter.ring;
        let (mut simple, others): (Vec<_>, Vec<_>) =
            value.factors.iter().cloned().partition(|factor| ring.symbols(factor).len() == 1);
        // Factors in just one symbol also divide the rest of a term that is still to be added to its like.
        let has_one_symbol = simple.windows(2).all(|pair| ring.symbols(&pair[0]) == ring.symbols(&pair[1]));
        if has_one_symbol || others.len() > 1 {
            return Ok(None);
        }
        let mut quotient = value.rest.clone();
        for factor in simple.iter().rev() {
            self.context.watch.spend(WORK_PER_TERM * quotient.term_count())?;
            let Some(next) = ring.quotient(&quotient, factor).filter(|next| !next.is_zero()) else { return Ok(None) };
            quotient = next;
        }
        let multiple = [simple.as_slice(), std::slice::from_ref(&quotient)].concat();
        if self.expanded_size(&multiple) > ABSORBED_GROWTH * value.rest.term_count() {
            return Ok(None);
        }
        let rest = ring.subtract(&value.rest, &self.multiplied_out(&Element::ONE, &multiple)?);
        if 2 * rest.term_count() > value.rest.term_count() {
            return Ok(None);
        }
        simple.insert(0, ring.add(&self.multiplied_out(&value.scalar, &others)?, &quotient));
        Ok(Some(self.normal(rest, Element::ONE, simple)))
    }

    fn product(&self, left: Factored, right: Factored) -> Result<Factored, Stop> {
        let (left, right) = if left.is_plain() || left.is_pure() { (right, left) } else { (left, right) };
        let (scalar, factors) = match right.is_pure() {
            true => (right.scalar, right.factors),
            false => (Element::ONE, vec![self.expanded(right)?]),
        };
        if left.is_plain() {
            return Ok(self.normal(Polynomial::constant(Element::ZERO), scalar, [vec![left.rest], factors].concat()));
        }
        let rest = match left.rest.is_zero() {
            true => left.rest,
            false => self.multiply(left.rest, self.multiplied_out(&scalar, &factors)?)?,
        };
        Ok(self.normal(rest, self.field.multiply(&left.scalar, &scalar), [left.factors, factors].concat()))
    }

    /// A product is inverted factor by factor, so that each can cancel later.
    fn reciprocal(&self, value: Factored) -> Result<Factored, Stop> {
        if !value.is_pure() {
            return self.invert(self.expanded(value)?).map(Factored::plain);
        }
        let inverses = value.factors.into_iter().map(|factor| self.invert(factor)).collect::<Result<_, _>>()?;
        Ok(self.normal(value.rest, self.field.invert(&value.scalar), inverses))
    }

    /// A multiple with the same zeros, in which no factor is the inverse of a divisor: `r + f/d` becomes `r·d + f`.
    fn without_denominators(&self, value: Factored) -> Result<Factored, Stop> {
        let ring = &self.counter.ring;
        let inverses = self.paths.iter().filter_map(|path| path.knowledge()).flat_map(|known| &known.inverses);
        let divisors: HashMap<_, _> = inverses.map(|(divisor, symbol)| (ring.variable(*symbol), divisor)).collect();
        let (inverted, factors): (Vec<_>, Vec<_>) =
            value.factors.into_iter().partition(|own| divisors.contains_key(own));
        self.look();
        let (zero, is_changed) = (Polynomial::constant(Element::ZERO), !inverted.is_empty());
        let numerator = self.normal(zero.clone(), value.scalar, factors);
        if !is_changed {
            return Ok(Factored { rest: ring.add(&numerator.rest, &value.rest), ..numerator });
        }
        let cleared = inverted.iter().map(|inverse| divisors[inverse].clone()).chain([value.rest]).collect();
        self.sum(numerator, self.normal(zero, Element::ONE, cleared))
    }
}

/// The factors that both lists have, and what is left of each.
fn shared(left: &[Polynomial], right: &[Polynomial]) -> (Vec<Polynomial>, Vec<Polynomial>, Vec<Polynomial>) {
    let taken_from = |factors: &[Polynomial], others: &[Polynomial]| -> (Vec<_>, Vec<_>) {
        let mut supply = HashMap::<&Polynomial, isize>::default();
        others.iter().for_each(|factor| *supply.entry(factor).or_default() += 1);
        let is_supplied =
            |factor: &Polynomial| supply.get_mut(factor).is_some_and(|left| std::mem::replace(left, *left - 1) > 0);
        factors.iter().cloned().partition(is_supplied)
    };
    let (common, own) = taken_from(left, right);
    let (_, other) = taken_from(right, &common);
    (common, own, other)
}

/// How many monomials in so many symbols have at most this degree.
fn monomials(symbols: usize, degree: usize) -> usize {
    let next_binomial = |so_far: usize, count: usize| Some(so_far.checked_mul(degree.checked_add(count)?)? / count);
    (1..=symbols).try_fold(1, next_binomial).unwrap_or(usize::MAX)
}
