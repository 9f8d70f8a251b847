//! Forgets the order of what is only added up, so that histories with the same summands are one run.
//!
//! A run can hold its history in two ways:
//!
//! - `rolls <- for _ in 0..n { … }; return sum(rolls)` keeps the results so far. If the rest of the program reads them
//!   only as a *bag*, by their number, by a search, by sorting or by adding something for each, they may be in any order.
//! - `later <- play(n - 1); return later + gain` leaves a frame for each call. Each of these only *shifts* the result by
//!   an amount that does not depend on it, and shifts commute, so that neighbouring ones may be in any order.
//!
//! Either is then sorted, by any fixed order. Twelve dice leave 6,188 runs in place of 6¹². The chooser sees nothing of
//! this: neither a sum nor a shift draws or shows anything, and what it has seen of the history has had its effect.

use crate::base::collections::{HashMap, hash_of};
use crate::base::stack::deep;
use crate::engine::value::{Kind, Value};
use crate::ir::{Expression, ExpressionKind, FunctionId, Primitive, Program, Slot};

/// Only so many frames from the top are sorted, which bounds the cost of one step of a deep recursion.
const MOST_FRAMES: usize = 256;

/// What is known about the functions of one program.
#[derive(Default)]
pub struct Orders {
    shifts: HashMap<FunctionId, bool>,
    bags: HashMap<(FunctionId, Slot, Role), bool>,
}

/// What becomes of an expression's value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    /// It is a program that is run. Any other might be shown to the chooser, with all that it has captured.
    Run,
    Other,
}

impl Orders {
    /// The frames of a [run](crate::engine::choice::run) in their fixed order, unless they have that already.
    pub fn sorted(&mut self, program: &Program, frames: &Value) -> Option<Value> {
        let chain = || std::iter::successors(Some(frames), |frame| frame.items().last()).take(MOST_FRAMES);
        let may_change = |frame: &Value| match frame.items() {
            [_, below] => self.shifts(program, frame) && self.shifts(program, below),
            _ => self.gathers_bag(program, frame),
        };
        let deepest = chain().map(may_change).enumerate().filter(|(_, may)| *may).last()?.0;
        let old: Vec<&Value> = chain().take(deepest + 2).filter(|frame| frame.kind().is_some()).collect();
        let are_shifts: Vec<bool> = old.iter().map(|frame| self.shifts(program, frame)).collect();
        let mut new: Vec<(bool, &Value)> = are_shifts.into_iter().zip(old.iter().copied()).collect();
        for neighbours in new.chunk_by_mut(|upper, lower| upper.0 && lower.0) {
            neighbours.sort_by_cached_key(|(_, frame)| hash_of(&frame.items()[0]));
        }
        let mut rebuilt = old.last()?.items().last()?.clone();
        for (_, frame) in new.into_iter().rev() {
            let (_, own) = frame.items().split_last()?;
            let mut items = own.to_vec();
            if self.gathers_bag(program, frame) {
                let mut results = items[0].items().to_vec();
                results.sort_by_cached_key(hash_of);
                items[0] = Value::node(Kind::List, results);
            }
            rebuilt = Value::node(frame.kind()?, items.into_iter().chain([rebuilt]));
        }
        (rebuilt != *frames).then_some(rebuilt)
    }

    fn shifts(&mut self, program: &Program, frame: &Value) -> bool {
        let Some(rest) = rest_of(frame) else { return false };
        *self.shifts.entry(rest).or_insert_with(|| is_shift(&program.functions[rest as usize].body, 0, Role::Run))
    }

    fn gathers_bag(&mut self, program: &Program, frame: &Value) -> bool {
        let (Some(Kind::For(_)), [results, .., below]) = (frame.kind(), frame.items()) else { return false };
        results.kind() == Some(Kind::List)
            && results.items().len() > 1
            && rest_of(below).is_some_and(|rest| self.takes_bag(program, rest, 0, Role::Run))
    }

    /// Whether the function does the same for every order of the list in this slot.
    fn takes_bag(&mut self, program: &Program, function: FunctionId, slot: Slot, role: Role) -> bool {
        let key = (function, slot, role);
        if let Some(known) = self.bags.get(&key) {
            return *known;
        }
        // A recursion finds this.
        self.bags.insert(key, false);
        let takes_bag = self.reads_bag(program, &program.functions[function as usize].body, slot, role);
        self.bags.insert(key, takes_bag);
        takes_bag
    }

    fn reads_bag(&mut self, program: &Program, expression: &Expression, slot: Slot, role: Role) -> bool {
        let is_free = |part: &Expression| !part.mentions(slot);
        let mut reads = |part: &Expression, role| deep(|| self.reads_bag(program, part, slot, role));
        match &expression.kind {
            ExpressionKind::Local(own) => *own != slot,
            ExpressionKind::Closure { captures, .. } => !captures.contains(&slot),
            ExpressionKind::Primitive { primitive, arguments } => match (primitive, &arguments[..]) {
                (Primitive::Length | Primitive::Sort | Primitive::Contains, [list, others @ ..])
                    if is_bag(list, slot) =>
                {
                    others.iter().all(|other| reads(other, Role::Other))
                }
                (Primitive::Bind, [first, Expression { kind: ExpressionKind::Closure { function, captures }, .. }])
                    if role == Role::Run =>
                {
                    // The rest's one parameter comes before what it captures.
                    reads(first, role)
                        && (captures.iter().zip(1..).filter(|(outer, _)| **outer == slot))
                            .all(|(_, inner)| self.takes_bag(program, *function, inner, role))
                }
                _ => arguments.iter().all(|argument| reads(argument, Role::Other)),
            },
            ExpressionKind::Iterate(sum) if !sum.is_comprehension && is_bag(&sum.list, slot) => {
                sum.proceed.is_none()
                    && is_shift(&sum.step, sum.accumulator, Role::Other)
                    && is_free(&sum.initial)
                    && is_free(&sum.step)
            }
            ExpressionKind::Call { callee, arguments } => {
                let (bags, others): (Vec<_>, Vec<_>) =
                    arguments.iter().zip(0..).partition(|(own, _)| is_bag(own, slot));
                is_free(callee)
                    && others.into_iter().all(|(other, _)| reads(other, Role::Other))
                    && bags.into_iter().all(|(_, inner)| {
                        callee.named_function().is_some_and(|function| self.takes_bag(program, function, inner, role))
                    })
            }
            ExpressionKind::Let { bindings, body } => {
                bindings.iter().all(|(_, bound)| reads(bound, Role::Other)) && reads(body, role)
            }
            ExpressionKind::If { condition, then, otherwise } => {
                reads(condition, Role::Other) && reads(then, role) && reads(otherwise, role)
            }
            _ => expression.parts().into_iter().all(|part| reads(part, Role::Other)),
        }
    }
}

/// The function that a `Bind` frame hands its result to.
fn rest_of(frame: &Value) -> Option<FunctionId> {
    let (Some(Kind::Bind(_)), [rest, _]) = (frame.kind(), frame.items()) else { return None };
    if let Some(Kind::Closure(function)) = rest.kind() { Some(function) } else { None }
}

/// Whether it is the list in the slot, or a comprehension over that. Another order of that list only reorders it.
fn is_bag(expression: &Expression, slot: Slot) -> bool {
    match &expression.kind {
        ExpressionKind::Local(own) => *own == slot,
        ExpressionKind::Iterate(each) if each.is_comprehension => {
            deep(|| is_bag(&each.list, slot)) && !each.initial.mentions(slot) && !each.step.mentions(slot)
        }
        _ => false,
    }
}

/// Whether it is the value in the slot plus something that does not depend on that. A program must `return` such a sum.
fn is_shift(expression: &Expression, slot: Slot, role: Role) -> bool {
    let is_free = |part: &Expression| !part.mentions(slot);
    let shifts = |part: &Expression| deep(|| is_shift(part, slot, role));
    let operand_shifts = |part: &Expression| deep(|| is_shift(part, slot, Role::Other));
    match &expression.kind {
        ExpressionKind::Local(own) => *own == slot && role == Role::Other,
        ExpressionKind::Primitive { primitive, arguments } => match (primitive, &arguments[..]) {
            (Primitive::Add, [left, right]) if is_free(left) => operand_shifts(right),
            (Primitive::Add | Primitive::Subtract, [left, right]) => is_free(right) && operand_shifts(left),
            (Primitive::Return, [value]) if role == Role::Run => operand_shifts(value),
            _ => false,
        },
        ExpressionKind::Let { bindings, body } => bindings.iter().all(|(_, bound)| is_free(bound)) && shifts(body),
        ExpressionKind::If { condition, then, otherwise } => is_free(condition) && shifts(then) && shifts(otherwise),
        ExpressionKind::Match { subject, arms } => is_free(subject) && arms.iter().all(|(_, arm)| shifts(arm)),
        _ => false,
    }
}
