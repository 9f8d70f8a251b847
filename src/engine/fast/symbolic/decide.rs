//! Answers questions about symbolic values from what the paths know, or else asks for a fork.
//!
//! A nested query takes the draws around it as fixed. So a question about those alone forks the outer path, and one
//! that mixes them with its own makes the outer ones concrete first.

use std::rc::Rc;

use super::combination::is_combination;
use super::product::is_product;
use super::rewrite::{has_open_key, map_of, try_rewrite};
use super::{Need, Path, Solver, Stop, fork};
use crate::base::stack::deep;
use crate::count::{Comparison, Fact, Normal, Subject, Test};
use crate::engine::enclosure::needs_one_number;
use crate::engine::symbolic::{Quantity, Symbolic, View};
use crate::engine::tuning::threshold::COMPARED_VALUES;
use crate::engine::value::{Kind, Value};
use crate::ir::Primitive;
use crate::number::{Polynomial, Rational, Symbol};

pub fn field_value(polynomial: Polynomial) -> Value {
    polynomial.as_constant().map_or(Value::Symbolic(Symbolic::Polynomial(polynomial)), Value::Field)
}

pub fn quantity_value(quantity: Quantity) -> Value {
    Value::Symbolic(Symbolic::Quantity(Rc::new(quantity)))
}

pub fn as_polynomial(value: &Value) -> Option<Polynomial> {
    match value {
        Value::Field(element) => Some(Polynomial::constant(element.clone())),
        Value::Symbolic(leaf) => match leaf.view() {
            View::Field(polynomial) => Some(polynomial.clone()),
            View::Num(_) => None,
        },
        _ => None,
    }
}

pub fn as_quantity(value: &Value) -> Option<&Quantity> {
    match value {
        Value::Symbolic(Symbolic::Quantity(quantity)) => Some(quantity),
        _ => None,
    }
}

impl Solver {
    /// The symbol's value, if its path has fixed it.
    pub fn known(&self, symbol: Symbol) -> Option<&Rational> {
        self.paths[self.level_of(symbol) as usize].value(symbol).inspect(|_| self.look())
    }

    /// The fact with the values put in that this path knows.
    pub(super) fn with_known_values(&self, path: &Path, fact: Fact) -> Fact {
        let known =
            fact.symbols(&self.counter.ring).into_iter().filter_map(|symbol| Some((symbol, path.value(symbol)?)));
        known.fold(fact, |fact, (symbol, value)| self.counter.assign(&[fact], symbol, value).remove(0))
    }

    /// What a watched number is, or a product or a combination worked out. Any value that is no stand-in is `None`.
    pub fn force(&self, value: &Value) -> Result<Option<Value>, Stop> {
        match (value.kind(), value.items()) {
            (Some(Kind::Product), _) => self.expanded_value(value).map(Some),
            (Some(Kind::Combination), _) => self.combined_value(value).map(Some),
            (Some(Kind::Counted(_)), _) => Err(self.needs_value_of(value)),
            (Some(Kind::Enclosure), _) => Err(needs_one_number(&self.context).into()),
            (Some(Kind::Watched(watch)), [number]) => {
                self.end_watch(watch);
                Ok(Some(number.clone()))
            }
            _ => Ok(None),
        }
    }

    /// The polynomial with the known values put in.
    pub(super) fn simplified(&self, polynomial: &Polynomial) -> Polynomial {
        let ring = &self.counter.ring;
        ring.evaluate(polynomial, |symbol| self.known(symbol).map(|value| ring.field.element_at(value)))
    }

    /// The level of the symbols, none of which is known. If they differ in level, it asks for the outermost.
    pub(super) fn common_level(&self, symbols: &[Symbol]) -> Result<u32, Stop> {
        let Some(&outermost) = symbols.iter().min_by_key(|symbol| self.level_of(**symbol)) else { return Ok(0) };
        let level = self.level_of(outermost);
        match symbols.iter().all(|symbol| self.level_of(*symbol) == level) {
            true => Ok(level),
            false => fork(level, Need::Value(Quantity::new(self.counter.subject(outermost), Rational::ZERO))),
        }
    }

    pub fn decide(&self, fact: Fact) -> Result<bool, Stop> {
        let ring = &self.counter.ring;
        let mut fact = fact.map_polynomials(&|polynomial| Some(self.simplified(polynomial))).unwrap_or(fact);
        for symbol in fact.symbols(ring) {
            fact = self.known(symbol).map(|value| fact.replace_range(symbol, None, value)).unwrap_or(fact);
        }
        let mut fact = match fact.normalize(ring) {
            Normal::Known(truth) => return Ok(truth),
            Normal::Open(fact) => fact,
        };
        let symbols = fact.symbols(ring);
        self.look();
        let level = self.common_level(&symbols);
        if let Test::All(parts) = &fact.test {
            let mut open = Vec::new();
            for part in parts.iter() {
                match if let Ok(level) = level {
                    self.paths[level as usize].truth(part)
                } else {
                    Some(self.decide(part.clone())?)
                } {
                    Some(true) => {}
                    Some(false) => return Ok(!fact.holds),
                    None => open.push(part.clone()),
                }
            }
            fact = match Test::All(open.into()).holding(fact.holds).normalize(ring) {
                Normal::Known(truth) => return Ok(truth),
                Normal::Open(fact) => fact,
            };
        }
        let level = level?;
        self.paths[level as usize].truth(&fact).map_or_else(|| fork(level, Need::Truth(fact)), Ok)
    }

    /// How many values a quantity can take, whatever is known of it.
    pub fn size_of(&self, quantity: &Quantity) -> Rational {
        quantity.count(self.counter.size(&quantity.subject))
    }

    /// The value of a quantity.
    pub fn measure(&self, quantity: &Quantity) -> Result<Rational, Stop> {
        let (subject, level) = match &quantity.subject {
            Subject::Range(symbol) => match self.known(*symbol) {
                Some(value) => return Ok(quantity.at(value)),
                None => {
                    self.look();
                    (quantity.subject.clone(), self.level_of(*symbol))
                }
            },
            Subject::Field(polynomial) => {
                let polynomial = self.simplified(polynomial);
                if let Some(constant) = polynomial.as_constant() {
                    return Ok(quantity.at(&constant.to_rational()));
                }
                let symbols = self.counter.ring.symbols(&polynomial);
                self.look();
                let level = self.common_level(symbols)?;
                (Subject::Field(polynomial), level)
            }
        };
        let quantity = Quantity { subject, ..quantity.clone() };
        self.paths[level as usize].quantity(&quantity).map_or_else(|| fork(level, Need::Value(quantity)), Ok)
    }

    pub fn ground_leaf(&self, leaf: &Symbolic) -> Result<Value, Stop> {
        let number = self.measure(&leaf.quantity())?;
        Ok(match leaf {
            Symbolic::Quantity(_) => number.into(),
            _ => Value::Field(self.counter.ring.field.element_at(&number)),
        })
    }

    /// The value with all its symbolic parts made concrete.
    pub fn ground(&self, value: &Value) -> Result<Value, Stop> {
        let ground_part = &mut |part: &Value| match part {
            Value::Symbolic(leaf) => self.ground_leaf(leaf).map(Some),
            _ => self.force(part)?.map(|forced| self.ground(&forced)).transpose(),
        };
        Ok(try_rewrite(value, ground_part)?.unwrap_or_else(|| value.clone()))
    }

    /// The map with concrete keys, and so in order.
    pub(super) fn ground_keys(&self, map: &Value) -> Result<Value, Stop> {
        if !has_open_key(map.items()) {
            return Ok(map.clone());
        }
        let items = map
            .items()
            .iter()
            .enumerate()
            .map(|(at, item)| if at % 2 == 0 { self.ground(item) } else { Ok(item.clone()) });
        Ok(map_of(items.collect::<Result<_, _>>()?))
    }

    pub fn equal(&self, left: &Value, right: &Value) -> Result<bool, Stop> {
        if let Some(truth) = self.is_among(left, std::slice::from_ref(right), &mut Vec::new())? {
            return Ok(truth);
        }
        match self.equality(left, right)? {
            Normal::Known(truth) => Ok(truth),
            Normal::Open(fact) => self.decide(fact),
        }
    }

    /// The fact that two values are equal. It is not yet in normal form.
    pub(super) fn equality(&self, left: &Value, right: &Value) -> Result<Normal, Stop> {
        let mut facts = Vec::new();
        Ok(match (self.agree(left, right, &mut facts)?, facts.len()) {
            (false, _) => Normal::Known(false),
            (true, 0) => Normal::Known(true),
            (true, 1) => Normal::Open(facts.remove(0)),
            (true, _) => Normal::Open(Test::All(facts.into()).holding(true)),
        })
    }

    /// Gathers what has to hold for the values to be equal. False if they plainly differ.
    fn agree(&self, left: &Value, right: &Value, facts: &mut Vec<Fact>) -> Result<bool, Stop> {
        if !left.is_open() && !right.is_open() {
            return Ok(left.compare(right).is_eq());
        }
        if let Some(truth) = self.counted_equality(left, right)? {
            return Ok(truth);
        }
        if is_product(left) || is_product(right) {
            facts.push(self.products_agree(left, right)?);
            return Ok(true);
        }
        if (is_combination(left) || is_combination(right))
            && let Some(Value::Bool(truth)) =
                self.with_combinations(Primitive::Equal, &[left.clone(), right.clone()])?
        {
            return Ok(truth);
        }
        if let Some(left) = self.force(left)? {
            return self.agree(&left, right, facts);
        }
        if let Some(right) = self.force(right)? {
            return self.agree(left, &right, facts);
        }
        if let (Some(left), Some(right)) = (as_polynomial(left), as_polynomial(right)) {
            facts.extend((left != right).then(|| Fact::zero(self.counter.ring.subtract(&left, &right))));
            return Ok(true);
        }
        let all_agree = |left: &Value, right: &Value, facts: &mut Vec<Fact>| {
            self.context.watch.spend(left.items().len())?;
            let mut pairs = left.entries().zip(right.entries());
            pairs.try_fold(left.length() == right.length(), |same, (left, right)| {
                Ok(same && deep(|| self.agree(&left, &right, facts))?)
            })
        };
        let fact = match (as_quantity(left), as_quantity(right), left.kind(), right.kind()) {
            (Some(one), Some(other), ..) if one == other => return Ok(true),
            (Some(one), Some(other), ..) => match self.to_be_listed([(left, one), (right, other)]) {
                Some(narrow) if std::ptr::eq(narrow, left) => return self.agree(&self.ground(left)?, right, facts),
                Some(_) => return self.agree(left, &self.ground(right)?, facts),
                None => Comparison::equal(one.clone(), other.clone()),
            },
            (Some(quantity), None, ..) => {
                let (number, subject) = (right.number(), &quantity.subject);
                let bare = number - &quantity.offset;
                if !bare.is_integer()
                    || bare.is_negative()
                    || bare >= *self.counter.size(subject) && quantity.modulus.is_none()
                {
                    return Ok(false);
                }
                if quantity.modulus.is_some() {
                    quantity.within(number, number)
                } else {
                    self.counter.equality(subject, &bare)
                }
            }
            (None, Some(_), ..) => return self.agree(right, left, facts),
            (.., Some(Kind::Map), _) => return all_agree(&self.ground_keys(left)?, &self.ground_keys(right)?, facts),
            (.., Some(Kind::Data(one)), Some(Kind::Data(other))) if one != other => return Ok(false),
            _ => return all_agree(left, right, facts),
        };
        facts.push(fact);
        Ok(true)
    }

    /// Whether `left < right`, for `Num`s.
    pub fn less(&self, left: &Value, right: &Value) -> Result<bool, Stop> {
        match (as_quantity(left), as_quantity(right)) {
            (None, None) => Ok(left.number() < right.number()),
            (Some(quantity), None) => {
                let highest = &-&(-right.number()).floor() - &Rational::ONE;
                self.decide(quantity.within(&quantity.offset, &highest))
            }
            (None, Some(quantity)) => self.decide(quantity.within(&quantity.offset, &left.number().floor()).negated()),
            (Some(one), Some(other)) => match self.to_be_listed([(left, one), (right, other)]) {
                Some(narrow) if std::ptr::eq(narrow, left) => self.less(&self.ground(left)?, right),
                Some(_) => self.less(left, &self.ground(right)?),
                None => self.decide(Comparison::at_most(other.clone(), one.clone()).negated()),
            },
        }
    }

    /// The one of two quantities that is better made concrete than compared with the other, if either is.
    fn to_be_listed<'a>(&self, sides: [(&'a Value, &Quantity); 2]) -> Option<&'a Value> {
        let [(_, left), (_, right)] = sides;
        let is_range = |quantity: &Quantity| matches!(quantity.subject, Subject::Range(_));
        if left.is_bare() && right.is_bare() && is_range(left) == is_range(right) {
            return None;
        }
        let (value, narrow) = sides.into_iter().min_by_key(|(_, quantity)| self.size_of(quantity))?;
        (!self.stays_symbolic(narrow, COMPARED_VALUES)).then_some(value)
    }
}
