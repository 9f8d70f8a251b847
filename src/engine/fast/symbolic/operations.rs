//! The primitives on values that hold symbols. Where a result cannot stay symbolic, an argument is made concrete.

use super::combination::is_combination;
use super::decide::{as_polynomial, as_quantity, field_value, quantity_value};
use super::product::is_product;
use super::rewrite::{has_open_key, map_of};
use super::{Need, Solver, Stop, fork};
use crate::base::source::Span;
use crate::count::{Fact, Normal, Subject, Test};
use crate::engine::enclosure::arithmetic;
use crate::engine::primitives::{self, division_by_zero, whole};
use crate::engine::symbolic::{Quantity, Sum, Symbolic};
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::{PENDING_SUM_TERMS, SMALL_FIELD_BITS, SORTED_LISTS, WORK_PER_TERM};
use crate::engine::value::{Kind, Value};
use crate::ir::Primitive::{self, *};
use crate::number::{Element, Polynomial, Rational, Symbol};

/// Whether a list of numbers with so many values each is better sorted by comparisons than by its values.
fn has_fewer_orders(values: &Rational, length: usize) -> bool {
    let (mut lists, mut orders) = (Rational::ONE, Rational::ONE);
    for count in (1..=length.min(32)).map(Rational::from) {
        (lists, orders) = (&(&lists * &(&(values + &count) - &Rational::ONE)) / &count, &orders * &count);
    }
    lists > SORTED_LISTS.into() && orders < lists
}

impl Solver {
    /// The arguments are left as they are if this asks for a fork.
    pub fn apply(&self, primitive: Primitive, arguments: &mut [Value], span: Span) -> Result<Value, Stop> {
        if let Some(value) = self.with_counted(primitive, arguments, span)? {
            return Ok(value);
        }
        if arithmetic::takes(primitive, arguments) {
            let plain =
                |own: &Value| if own.kind() == Some(Kind::Enclosure) { Ok(own.clone()) } else { self.ground(own) };
            let operands = arguments.iter().map(plain).collect::<Result<Vec<_>, _>>()?;
            return Ok(arithmetic::apply(&self.context, primitive, &operands, span)?);
        }
        self.note_reading(primitive, arguments);
        if arguments.iter().any(is_combination)
            && let Some(value) = self.with_combinations(primitive, arguments)?
        {
            return Ok(value);
        }
        // What is only stored stays as it is.
        let read = match primitive {
            Append => 1,
            Insert => 2,
            Put | WithState | Loop => 0,
            _ => arguments.len(),
        };
        let takes_products =
            matches!(primitive, Add | Subtract | Multiply | Divide | Negate | Equal | NotEqual | Contains);
        for argument in arguments[..read].iter_mut().skip((primitive == Fold).into()) {
            if !(takes_products && is_product(argument))
                && let Some(forced) = self.force(argument)?
            {
                *argument = forced;
            }
        }
        if let Some(value) = self.with_products(primitive, arguments)? {
            return Ok(value);
        }
        if let Some(value) = self.symbolic_result(primitive, arguments)? {
            return Ok(value);
        }
        if self.starts_combination(primitive, arguments)
            && let Some(value) = self.with_combinations(primitive, arguments)?
        {
            return Ok(value);
        }
        let grounded = match (primitive, &*arguments) {
            (Entries, [map]) => vec![self.ground_keys(map)?],
            (Categorical, [list]) => {
                let pairs = list
                    .items()
                    .iter()
                    .map(|pair| Ok(Value::pair(pair.items()[0].clone(), self.ground(&pair.items()[1])?)));
                vec![Value::node(Kind::List, pairs.collect::<Result<Vec<_>, Stop>>()?)]
            }
            (Index | Slice, [list, bounds @ ..]) if bounds.iter().any(Value::is_open) => [Ok(list.clone())]
                .into_iter()
                .chain(bounds.iter().map(|bound| self.ground(bound)))
                .collect::<Result<_, _>>()?,
            (
                Add | Subtract | Multiply | Divide | Remainder | Negate | Power | Quotient | Numerator | Denominator,
                _,
            )
            | (ToNat | OfNat | FieldElement | Range | RangeInclusive | Sort | Show | Bernoulli | Tick, _) => {
                arguments.iter().map(|argument| self.ground(argument)).collect::<Result<_, _>>()?
            }
            _ => return Ok(primitives::apply(&self.context, primitive, arguments, span)?),
        };
        Ok(primitives::apply(&self.context, primitive, &mut { grounded }, span)?)
    }

    fn symbolic_result(&self, primitive: Primitive, arguments: &[Value]) -> Result<Option<Value>, Stop> {
        if !arguments.iter().any(Value::is_open) {
            return Ok(None);
        }
        let is_field = |value: &Value| {
            matches!(value, Value::Field(_) | Value::Symbolic(Symbolic::Polynomial(_) | Symbolic::Sum(_)))
        };
        let truth = match (primitive, arguments) {
            (Equal, [left, right]) => self.equal(left, right)?,
            (NotEqual, [left, right]) => !self.equal(left, right)?,
            (Less, [left, right]) | (Greater, [right, left]) => self.less(left, right)?,
            (GreaterOrEqual, [left, right]) | (LessOrEqual, [right, left]) => !self.less(left, right)?,
            (Contains, [list, sought]) => self.contains(list, sought)?,
            (Insert | Lookup | Remove, [map, key, value @ ..]) if key.is_open() || has_open_key(map.items()) => {
                return self.in_open_map(primitive, map, key, value).map(Some);
            }
            (Add | Subtract | Multiply | Divide | Negate | Power | ToNat, [first, ..]) if is_field(first) => {
                return self.in_field(primitive, arguments).map(Some);
            }
            (Add | Subtract | Remainder | Quotient | OfNat | FieldElement, _) => {
                return self.in_whole_numbers(primitive, arguments);
            }
            _ => return Ok(None),
        };
        Ok(Some(Value::Bool(truth)))
    }

    /// One fork for the whole list, and not one for each entry.
    fn contains(&self, list: &Value, sought: &Value) -> Result<bool, Stop> {
        if let (Some(Kind::Range), [start, end], Some(quantity)) = (list.kind(), list.items(), as_quantity(sought)) {
            return self.decide(quantity.within(start.number(), &(end.number() - &Rational::ONE)));
        }
        self.context.watch.spend(16 * list.items().len())?;
        let mut entries = Vec::new();
        match self.is_among(sought, list.items(), &mut entries)? {
            Some(true) => return Ok(true),
            Some(false) => {}
            None => entries = list.items().iter().collect(),
        }
        let mut differences = Vec::new();
        for entry in entries {
            match self.equality(entry, sought)? {
                Normal::Known(true) => return Ok(true),
                Normal::Known(false) => {}
                Normal::Open(fact) => differences.push(fact.negated()),
            }
        }
        self.decide(Test::All(differences.into()).holding(false))
    }

    /// A sorted list with one more entry. A number with many values is only compared, and any other entry is made concrete.
    pub fn inserted(&self, sorted: &Value, entry: &Value, final_length: usize) -> Result<Value, Stop> {
        let is_wide =
            as_quantity(entry).is_some_and(|quantity| has_fewer_orders(&self.size_of(quantity), final_length));
        let entry = if is_wide { entry.clone() } else { self.ground(entry)? };
        let mut items = sorted.items().to_vec();
        self.context.watch.spend(8 + items.len())?;
        let (mut low, mut high) = (0, items.len());
        while low < high {
            let middle = low.midpoint(high);
            let is_before = match entry.is_open() || items[middle].is_open() {
                true => self.less(&entry, &items[middle])?,
                false => entry.compare(&items[middle]).is_lt(),
            };
            if is_before { high = middle } else { low = middle + 1 }
        }
        items.insert(low, entry);
        Ok(Value::node(Kind::List, items))
    }

    fn in_open_map(&self, primitive: Primitive, map: &Value, key: &Value, value: &[Value]) -> Result<Value, Stop> {
        let mut items = map.items().to_vec();
        self.context.watch.spend(8 * items.len())?;
        let mut values = items.iter().skip(1).step_by(2).chain(value);
        let is_set = values.next().is_some_and(|first| values.all(|own| own == first));
        let mut found = None;
        if is_set && primitive != Remove {
            // Which key it is does not matter then.
            found = self.contains(&Value::node(Kind::List, items.iter().step_by(2).cloned()), key)?.then_some(0);
        } else {
            for at in (0..items.len()).step_by(2) {
                if self.equal(&items[at], key)? {
                    found = Some(at);
                    break;
                }
            }
        }
        match (primitive, found) {
            (Lookup, _) => return Ok(Value::option(found.map(|at| items[at + 1].take()))),
            (Insert, Some(at)) => items[at + 1] = value[0].clone(),
            (Insert, None) => items.extend([key.clone(), value[0].clone()]),
            (_, Some(at)) => _ = items.drain(at..at + 2),
            (_, None) => {}
        }
        Ok(map_of(items))
    }

    fn in_field(&self, primitive: Primitive, arguments: &[Value]) -> Result<Value, Stop> {
        let ring = &self.counter.ring;
        let operand = |position: usize| as_polynomial(&arguments[position]).expect("the operands are of one kind");
        if let (Add, [Value::Symbolic(Symbolic::Sum(sum)), other] | [other, Value::Symbolic(Symbolic::Sum(sum))]) =
            (primitive, arguments)
            && let Some(addend) = as_polynomial(other)
        {
            return Ok(Value::Symbolic(Symbolic::Sum(sum.plus(addend))));
        }
        let left = operand(0);
        self.context.watch.spend(4 + left.term_count())?;
        Ok(field_value(match primitive {
            ToNat => return Ok(quantity_value(Quantity::new(Subject::Field(left), Rational::ZERO))),
            Add => {
                let right = operand(1);
                let is_lopsided = left.term_count() >= PENDING_SUM_TERMS.max(8 * right.term_count() + 1);
                if self.context.tuning.takes(Shortcut::PendingSums, is_lopsided) {
                    return Ok(Value::Symbolic(Symbolic::Sum(Sum::new(left, self.field.clone()).plus(right))));
                }
                ring.add(&left, &right)
            }
            Subtract => ring.subtract(&left, &operand(1)),
            Negate => ring.negate(&left),
            Multiply => self.multiply(left, operand(1))?,
            Divide => self.multiply(left, self.invert(operand(1))?)?,
            _ => self.power(left, whole(&self.ground(&arguments[1])?, "an exponent")?)?,
        }))
    }

    fn constant(&self, polynomial: Polynomial) -> Result<Element, Stop> {
        Ok(self
            .counter
            .ring
            .field
            .element_at(&self.measure(&Quantity::new(Subject::Field(polynomial), Rational::ZERO))?))
    }

    pub(super) fn multiply(&self, left: Polynomial, right: Polynomial) -> Result<Polynomial, Stop> {
        let ring = &self.counter.ring;
        let (short, long) = if left.term_count() <= right.term_count() { (left, right) } else { (right, left) };
        let pairs = short.term_count() * long.term_count();
        self.context.watch.spend(pairs.saturating_mul(WORK_PER_TERM))?;
        match ring.multiply(&short, &long) {
            Some(product) => Ok(product),
            None => Ok(ring.scale(&long, &self.constant(short)?)),
        }
    }

    pub(super) fn invert(&self, divisor: Polynomial) -> Result<Polynomial, Stop> {
        let ring = &self.counter.ring;
        let divisor = self.simplified(&divisor);
        match divisor.as_constant() {
            Some(constant) if !constant.is_zero() => return Ok(Polynomial::constant(ring.field.invert(&constant))),
            _ if self.decide(Fact::zero(divisor.clone()))? => return Err(division_by_zero().into()),
            _ => {}
        }
        let level = self.common_level(ring.symbols(&divisor))?;
        let inverses = self.paths[level as usize].knowledge().map_or(&[][..], |knowledge| &knowledge.inverses);
        match inverses.iter().find(|(known, _)| *known == divisor) {
            Some((_, symbol)) => Ok(ring.variable(*symbol)),
            None => fork(level, Need::Inverse(divisor)),
        }
    }

    fn power(&self, base: Polynomial, exponent: &Rational) -> Result<Polynomial, Stop> {
        let (ring, field) = (&self.counter.ring, &self.counter.ring.field);
        if exponent.is_negative() {
            return self.power(self.invert(base)?, &-exponent);
        }
        // Away from zero, an exponent just below a multiple of q − 1 is a small negative one.
        let shortfall = (-exponent).remainder(&field.units());
        if exponent.bits() > SMALL_FIELD_BITS && shortfall.bits() <= 4 && base.as_constant().is_none() {
            return match (self.decide(Fact::zero(base.clone()))?, shortfall.is_zero()) {
                (true, _) => Ok(Polynomial::constant(Element::ZERO)),
                (false, true) => Ok(Polynomial::constant(Element::ONE)),
                (false, false) => self.power(self.invert(base)?, &shortfall),
            };
        }
        let (tuning, may_name) = (&self.context.tuning, base.term_count() > 1 && self.plain_levels.is_empty());
        let is_expanded = !(may_name && tuning.forces(Shortcut::Factors));
        match is_expanded.then(|| ring.power(&base, exponent)).flatten() {
            Some(power) => {
                self.context.watch.spend(base.term_count() * power.term_count())?;
                Ok(power)
            }
            None if may_name && tuning.takes(Shortcut::Factors, field.size().bits() > SMALL_FIELD_BITS) => {
                Ok(ring.power(&self.named(&base)?, exponent).expect("a power of one term is one term"))
            }
            None => Ok(Polynomial::constant(field.power(&self.constant(base)?, exponent))),
        }
    }

    /// The polynomial as one term: a symbol that the path knows to equal it, if need be.
    fn named(&self, polynomial: &Polynomial) -> Result<Polynomial, Stop> {
        let (ring, polynomial) = (&self.counter.ring, self.simplified(polynomial));
        if polynomial.term_count() <= 1 {
            return Ok(polynomial);
        }
        self.look();
        let level = self.common_level(ring.symbols(&polynomial))?;
        let name = self.paths[level as usize].facts().iter().find_map(|fact| {
            let Fact { test: Test::Zero(equation), holds: true } = fact else { return None };
            let is_name = |symbol: &&Symbol| ring.solve(equation, **symbol).as_ref() == Some(&polynomial);
            ring.symbols(equation).iter().find(is_name).copied()
        });
        self.look();
        name.map_or_else(|| fork(level, Need::Name(polynomial)), |name| Ok(ring.variable(name)))
    }
}
