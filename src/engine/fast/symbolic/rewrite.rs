//! Replaces the symbolic values inside a value, sharing all that does not change.

use std::convert::Infallible;

use super::{field_value, quantity_value};
use crate::base::stack::deep;
use crate::engine::primitives::sorted_map;
use crate::engine::symbolic::{Quantity, Symbolic, View};
use crate::engine::value::{Kind, Value};
use crate::number::{Ring, Symbol};

/// Offers `change` each open part, from the outside in, and goes inside those for which it gives `None`. The result
/// is `None` if nothing changes.
pub fn try_rewrite<E>(
    value: &Value,
    change: &mut impl FnMut(&Value) -> Result<Option<Value>, E>,
) -> Result<Option<Value>, E> {
    if !value.is_open() {
        return Ok(None);
    }
    let changed = change(value)?;
    let Some(kind) = value.kind().filter(|_| changed.is_none()) else { return Ok(changed) };
    let mut items = None;
    for (position, item) in value.items().iter().enumerate().filter(|(_, item)| item.is_open()) {
        if let Some(new) = deep(|| try_rewrite(item, change))?.filter(|new| !new.is_same_node(item)) {
            items.get_or_insert_with(|| value.items().to_vec())[position] = new;
        }
    }
    Ok(items.map(|items| if kind == Kind::Map { map_of(items) } else { Value::node(kind, items) }))
}

/// The value with some of its symbolic numbers replaced.
pub fn rewritten(value: &Value, change: &mut impl FnMut(&Symbolic) -> Option<Value>) -> Value {
    let change_leaf = &mut |part: &Value| match part {
        Value::Symbolic(leaf) => Ok::<_, Infallible>(change(leaf)),
        _ => Ok(None),
    };
    let Ok(new) = try_rewrite(value, change_leaf);
    new.unwrap_or_else(|| value.clone())
}

/// The leaf with other names for its symbols, or `None` if it has the same. No two may get one name.
pub fn renamed(leaf: &Symbolic, ring: &Ring, new_name: &impl Fn(Symbol) -> Symbol) -> Option<Value> {
    leaf.any_symbol(ring, &mut |symbol| new_name(symbol) != symbol).then(|| match leaf.view() {
        View::Field(polynomial) => field_value(ring.rename(polynomial, new_name)),
        View::Num(quantity) => {
            quantity_value(Quantity { subject: quantity.subject.renamed(ring, new_name), ..quantity.clone() })
        }
    })
}

pub fn has_open_key(items: &[Value]) -> bool {
    items.iter().step_by(2).any(Value::is_open)
}

/// The map with these items, whose keys are distinct.
pub fn map_of(items: Vec<Value>) -> Value {
    if has_open_key(&items) { Value::node(Kind::Map, items) } else { sorted_map(items) }
}
