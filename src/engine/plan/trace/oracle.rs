//! Traces random functions. The answer at each key is a draw of its own, as long as any two keys are plainly the same or
//! plainly different. A key with few values is first split into those.

use super::{Halt, Operation, Traced, Tracer, list_of};
use crate::base::collections::IndexMap;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::count::Origin;
use crate::engine::code::Demand;
use crate::engine::plan::Executor;
use crate::engine::primitives::find_key;
use crate::engine::tuning::threshold::SPLIT_KEYS;
use crate::engine::value::{Kind, Value};
use crate::ir::Primitive;

/// What one random function has answered. Keys with the same traced parts are a *family*, and differ if their other parts
/// do. Each family has a map from the list of those parts to the pair of the key and its answer.
pub type Answers = IndexMap<Value, Value>;

fn is_compound(key: &Value) -> bool {
    matches!(key.kind(), Some(Kind::Tuple | Kind::List | Kind::Data(_)))
}

/// The key's family. The parts that it leaves out are added to `plain`.
fn family_of(key: &Value, plain: &mut Vec<Value>) -> Value {
    match key.kind() {
        _ if !key.is_open() => {
            plain.push(key.clone());
            Value::Unit
        }
        Some(kind) if is_compound(key) => {
            Value::node(kind, key.items().iter().map(|part| deep(|| family_of(part, plain))))
        }
        _ => key.clone(),
    }
}

/// Whether the keys differ in every run.
fn differ(one: &Value, other: &Value) -> bool {
    if !one.is_open() && !other.is_open() {
        return one.compare(other).is_ne();
    }
    is_compound(one)
        && is_compound(other)
        && (one.kind() != other.kind()
            || one.items().len() != other.items().len()
            || one.items().iter().zip(other.items()).any(|(one, other)| deep(|| differ(one, other))))
}

impl<E: Executor> Tracer<'_, E> {
    pub(super) fn new_oracle(&mut self, distribution: &Value) -> Value {
        self.oracles.push(Answers::default());
        Value::oracle(Origin { level: u32::MAX, index: self.oracles.len() as u32 - 1 }, distribution.clone())
    }

    pub(super) fn ask(&mut self, oracle: u32, distribution: &Value, key: &Value, place: Span) -> Traced {
        if key.is_open() && self.table_for(Operation::Identity, key).is_some_and(|cut| cut.rows <= SPLIT_KEYS) {
            let node = self.compute(Operation::Identity, std::slice::from_ref(key), place)?;
            let cases = self.graph.domain(&node).unwrap_or_else(|| [node.clone()].into());
            let mut answer = self.ask(oracle, distribution, &cases[0], place)?;
            for case in &cases[1..] {
                let (is_case, own) = (
                    self.apply(Primitive::Equal, &[node.clone(), case.clone()], place)?,
                    self.ask(oracle, distribution, case, place)?,
                );
                answer = self.merge(&is_case, &own, &answer)?;
            }
            return Ok(answer);
        }
        let mut plain = Vec::new();
        let (family, plain) = (family_of(key, &mut plain), list_of(plain));
        let answers = &mut self.oracles[oracle as usize];
        let known = answers.entry(family.clone()).or_insert_with(|| Value::node(Kind::Map, []));
        let position = match find_key(known, &plain) {
            Ok(position) => return Ok(known.items()[position + 1].items()[1].clone()),
            Err(position) => position,
        };
        self.context.watch.spend((known.items().len() - position) / 32)?;
        for (_, others) in answers.iter().filter(|(other, _)| **other != family) {
            self.context.watch.spend(2 * others.items().len())?;
            if !others.items().iter().skip(1).step_by(2).all(|pair| differ(key, &pair.items()[0])) {
                return Err(Halt::Entangled);
            }
        }
        // An answer is the same under all guards, so it must not be drawn under the present ones.
        let guards = std::mem::take(&mut self.guards);
        let answer = self.compute(
            Operation::Draw(Demand::ALL),
            list_of([Value::node(Kind::Sample(place), [distribution.clone()])]).items(),
            place,
        );
        self.guards = guards;
        let answer = answer?;
        self.oracles[oracle as usize][&family]
            .splice(position..position, &[plain, Value::pair(key.clone(), answer.clone())]);
        Ok(answer)
    }
}
