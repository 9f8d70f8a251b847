//! Makes one value of the results of two branches.
//!
//! Values of one shape merge part by part, so that a list stays a list of nodes. A list that may or may not have gained
//! entries gets a guard on each of those. Two different programs or functions are kept as a choice, which is made where they
//! are run. Anything else becomes one node.

use super::{Operation, Traced, Tracer};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::engine::plan::Executor;
use crate::engine::value::{Kind, Value};

/// Whether a node of this kind is only ever called or run.
fn is_code(kind: Kind) -> bool {
    use Kind::*;
    let is_effect = matches!(kind, Sample(_) | Unseen | Fail(_) | Discard(_) | Tick | Get | Put | Modify);
    is_effect
        || matches!(kind, Either | Closure(_) | Oracle(_) | Return | Bind(_) | WithState | For(_) | Fold(_) | Loop(_))
}

/// Whether the tracer can take apart a node of this kind whose items are traced.
fn is_transparent(kind: Kind) -> bool {
    use Kind::*;
    matches!(kind, Tuple | Data(_) | List | Map | Closure(_) | Return | Bind(_) | Put)
}

impl<E: Executor> Tracer<'_, E> {
    /// The condition has codes.
    pub(super) fn merge(&mut self, condition: &Value, then: &Value, otherwise: &Value) -> Traced {
        self.context.watch.spend(4)?;
        if !condition.is_open() || then == otherwise {
            return Ok(if condition.is_true() { then } else { otherwise }.clone());
        }
        let (kinds, sides) = ([then.kind(), otherwise.kind()], [then, otherwise]);
        let keys = |map: &Value| map.items().iter().step_by(2).cloned().collect::<Vec<_>>();
        if let Some(kind) = kinds[0].filter(|kind| is_transparent(*kind) && kinds[0] == kinds[1])
            && then.items().len() == otherwise.items().len()
            && (kind != Kind::Map || keys(then) == keys(otherwise))
        {
            let mut items = Vec::with_capacity(then.items().len());
            for (then, otherwise) in then.items().iter().zip(otherwise.items()) {
                items.push(deep(|| self.merge(condition, then, otherwise))?);
            }
            return Ok(Value::node(kind, items));
        }
        let are_lists = kinds.iter().all(|kind| matches!(kind, Some(Kind::List | Kind::Guarded)));
        let has_grown = sides.iter().any(|list| list.items().is_empty() || list.kind() == Some(Kind::Guarded));
        // A list of symbolic draws that is read as it grows, as in `distinct`, is better off in a world.
        if are_lists && has_grown && (self.is_gathering || sides.iter().all(|list| self.graph.is_finite(list))) {
            return self.merge_lists(condition, then, otherwise);
        }
        let either = Value::node(Kind::Either, [condition, then, otherwise].map(Value::clone));
        if kinds.into_iter().flatten().any(is_code) {
            Ok(either)
        } else {
            self.compute(Operation::Identity, &[either], self.place())
        }
    }

    /// Whether `left` holds, and `right` has this truth. Both have codes.
    pub(super) fn and(&mut self, left: &Value, right: &Value, truth: bool) -> Traced {
        let right = if truth { right.clone() } else { self.merge(right, &Value::Bool(false), &Value::Bool(true))? };
        self.merge(left, &right, &Value::Bool(false))
    }

    /// The `Bool`, as one that has codes.
    pub(super) fn truth(&mut self, value: &Value) -> Traced {
        if self.graph.is_finite(value) {
            Ok(value.clone())
        } else {
            self.compute(Operation::Truth, std::slice::from_ref(value), self.place())
        }
    }

    /// For a node that no one expression stands for.
    pub(super) fn place(&self) -> Span {
        self.callers.last().copied().unwrap_or_default()
    }
}
