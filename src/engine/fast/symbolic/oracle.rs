//! Calls of random functions.
//!
//! One with uniform field values answers with a symbol named by the function and the key, and never forks. Any other
//! keeps a table in the path, as the reference engine does.

use smallvec::SmallVec;

use super::decide::{as_polynomial, field_value};
use super::rewrite::try_rewrite;
use super::{Need, Solver, Stop, fork};
use crate::base::stack::deep;
use crate::count::{Definition, Group, Key, Origin};
use crate::engine::symbolic::{Quantity, Symbolic, View};
use crate::engine::value::{Kind, Value};
use crate::number::{Rational, Symbol};

/// A key with its field elements left out, in prefix order.
pub type Shape = SmallVec<[Token; 4]>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Token {
    Node(Kind, usize),
    Hole,
    Atom(Value),
}

impl Solver {
    pub fn ask(&mut self, oracle: &Value, key: &Value) -> Result<Value, Stop> {
        let (Some(Kind::Oracle(origin)), [distribution]) = (oracle.kind(), oracle.items()) else {
            unreachable!("{oracle:?} is not a function")
        };
        let is_symbolic = distribution.kind() == Some(Kind::UniformField) && !self.counts_at(origin.level);
        let is_concrete = self.is_concrete(self.field.size());
        let forced = try_rewrite(key, &mut |part| match part.kind() {
            Some(Kind::Counted(_)) => Ok(None),
            _ => self.force(part),
        })?;
        let key = forced.as_ref().unwrap_or(key);
        let local = try_rewrite(key, &mut |part| match part {
            Value::Symbolic(leaf) if is_concrete => self.ground_leaf(leaf).map(Some),
            Value::Symbolic(leaf) => self.localized(leaf, origin.level, is_symbolic),
            _ => Ok(None),
        })?;
        let key = local.as_ref().unwrap_or(key);
        if !is_symbolic {
            return self.look_up(origin, distribution, key);
        }
        let name = self.name_answer(origin, key)?;
        self.census.add(name, self.field.size());
        let answer = field_value(self.counter.ring.variable(name));
        if is_concrete { self.ground(&answer) } else { Ok(answer) }
    }

    /// A part of a key, changed if need be so that it has only symbols of the function's own query.
    fn localized(&self, leaf: &Symbolic, level: u32, fields_only: bool) -> Result<Option<Value>, Stop> {
        let ring = &self.counter.ring;
        let polynomial = match leaf.view() {
            View::Field(polynomial) => polynomial,
            View::Num(_) if fields_only || leaf.any_symbol(ring, &mut |symbol| self.level_of(symbol) != level) => {
                return self.ground_leaf(leaf).map(Some);
            }
            View::Num(_) => return Ok(None),
        };
        let mut local = None;
        for &symbol in ring.symbols(polynomial).iter().filter(|symbol| self.level_of(**symbol) != level) {
            let value =
                ring.field.element_at(&self.measure(&Quantity::new(self.counter.subject(symbol), Rational::ZERO))?);
            local = Some(
                ring.evaluate(local.as_ref().unwrap_or(polynomial), |other| (other == symbol).then(|| value.clone())),
            );
        }
        // A pending sum may name foreign symbols that cancel.
        Ok(local.or_else(|| matches!(leaf, Symbolic::Sum(_)).then(|| polynomial.clone())).map(field_value))
    }

    fn name_answer(&mut self, origin: Origin, key: &Value) -> Result<Symbol, Stop> {
        let (mut shape, mut parts) = (Shape::new(), Key::new());
        self.split_key(key, &mut shape, &mut parts)?;
        self.context.watch.spend(8 * shape.len())?;
        let group = self.groups.insert_full((origin, shape)).0 as Group;
        let symbol = self.counter.symbol(origin, Definition::Answer(group, parts));
        if self.context.is_tracing.get() {
            self.keys.insert(symbol, key.clone());
        }
        Ok(symbol)
    }

    pub(super) fn split_key(&self, key: &Value, shape: &mut Shape, parts: &mut Key) -> Result<(), Stop> {
        if let Some(forced) = self.force(key)? {
            return self.split_key(&forced, shape, parts);
        }
        let Some(kind) = key.kind() else {
            let part = as_polynomial(key);
            shape.push(if part.is_some() { Token::Hole } else { Token::Atom(key.clone()) });
            parts.extend(part);
            return Ok(());
        };
        let sorted = if kind == Kind::Map { Some(self.ground_keys(key)?) } else { None };
        let items = sorted.as_ref().unwrap_or(key).built(&self.context.watch)?;
        shape.push(Token::Node(if kind == Kind::Range { Kind::List } else { kind }, items.len()));
        items.iter().try_for_each(|item| deep(|| self.split_key(item, shape, parts)))
    }

    fn look_up(&mut self, origin: Origin, distribution: &Value, key: &Value) -> Result<Value, Stop> {
        let path = &self.paths[origin.level as usize];
        self.look();
        self.context.watch.spend(path.entries().len())?;
        for entry in path.entries().iter().filter(|entry| entry.oracle == origin.index) {
            if self.equal(&entry.key, key)? {
                return Ok(entry.answer.clone());
            }
        }
        self.insist_on_fresh(origin, key)?;
        let (distribution, key) = (distribution.clone(), key.clone());
        fork(origin.level, Need::Answer { oracle: origin.index, distribution, key })
    }
}
