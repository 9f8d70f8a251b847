//! Slicing: works out, backwards from what is wanted of a function's result, which of its expressions matter.
//!
//! Under `wp_error` nobody reads the value of `{ x <- sample d; assert x > 0; return total + x }`. So `total` is not read
//! either, the bind's rest does not capture it, and worlds that differ only in it merge. A draw that nothing reads is
//! not made at all.
//!
//! What is left out is replaced by `()`. That is sound because only [total](super::effects) expressions are left out:
//! one that may make a mistake is evaluated, with all that it needs, whether or not its value is wanted.
//!
//! A program is built under one demand and may be run under a smaller one. So a smaller demand on a result must never
//! ask for more of the arguments. To keep that plain, a recursive function always gets its arguments whole.

use std::rc::Rc;

use super::effects::identity;
use super::{Codes, Demand};
use crate::base::collections::HashMap;
use crate::base::stack::deep;
use crate::engine::tuning::Shortcut;
use crate::engine::value::{Kind, Value};
use crate::ir::{Expression, ExpressionKind, FunctionId, Iterate, Pattern, Primitive, Slot};

/// What the compiler makes of an expression.
#[derive(Clone)]
pub enum Treatment {
    Compute(Demand),
    /// Nothing: its value is `()`.
    Omit,
    /// The program that does nothing.
    Idle,
    /// Its parts, for the mistakes that they may make. Its value is `()`.
    Parts,
    /// A closure that captures only what this slice of its function reads.
    Capture(Rc<Slice>),
}

/// One function under one demand. The default leaves nothing out.
#[derive(Default)]
pub struct Slice {
    slots: Vec<Demand>,
    treatments: HashMap<usize, Treatment>,
}

impl Slice {
    pub fn slot(&self, slot: usize) -> Demand {
        self.slots.get(slot).copied().unwrap_or(Demand::ALL)
    }

    pub fn treatment(&self, expression: &Expression) -> Treatment {
        self.treatments.get(&identity(expression)).cloned().unwrap_or(Treatment::Compute(Demand::ALL))
    }

    /// Whether matching the pattern looks at the value.
    pub fn reads(&self, pattern: &Pattern) -> bool {
        match pattern {
            Pattern::Ignore => false,
            Pattern::Bind(slot) => self.slot(*slot as usize) != Demand::NOTHING,
            Pattern::Members(parts) => deep(|| parts.iter().any(|part| self.reads(part))),
            _ => true,
        }
    }
}

impl Codes {
    pub fn slice(&mut self, function: FunctionId, demand: Demand) -> Rc<Slice> {
        if !self.context.tuning.allows(Shortcut::Slicing) {
            return Rc::default();
        }
        if let Some(known) = self.slices.get(&(function, demand)) {
            return known.clone();
        }
        let program = self.context.program.clone();
        let source = &program.functions[function as usize];
        let slice = Slice { slots: vec![Demand::NOTHING; source.slots as usize], treatments: HashMap::default() };
        let mut slicer = Slicer { codes: self, slice };
        slicer.want(&source.body, demand);
        let slice = Rc::new(slicer.slice);
        self.slices.insert((function, demand), slice.clone());
        slice
    }

    /// What is read of the value that a fold or a loop carries, given what is read of it outside the body.
    fn carried(&mut self, body: FunctionId, mut carried: Demand) -> Demand {
        loop {
            let result = self.demands.yielding(carried);
            let read = self.slice(body, result).slot(0);
            match self.demands.join(carried, read) {
                same if same == carried => return carried,
                more => carried = more,
            }
        }
    }

    /// The same for a body that is a value.
    pub fn carried_by(&mut self, body: &Value, outside: Demand) -> Demand {
        match body.kind() {
            Some(Kind::Closure(function)) if outside != Demand::ALL => self.carried(function, outside),
            _ => Demand::ALL,
        }
    }

    /// What is read of each result of a `for`.
    pub fn gathered(list: Demand) -> Demand {
        if list == Demand::NOTHING { list } else { Demand::ALL }
    }
}

fn is_bare_constructor(expression: &Expression) -> bool {
    matches!(&expression.kind, ExpressionKind::Construct { arguments, .. } if arguments.is_empty())
}

struct Slicer<'a> {
    codes: &'a mut Codes,
    slice: Slice,
}

impl Slicer<'_> {
    fn want(&mut self, expression: &Expression, demand: Demand) {
        let treatment = deep(|| self.treatment(expression, demand));
        self.slice.treatments.insert(identity(expression), treatment);
    }

    fn want_parts(&mut self, expression: &Expression, demand: Demand) {
        expression.parts().into_iter().for_each(|part| self.want(part, demand));
    }

    fn want_slot(&mut self, slot: Slot, demand: Demand) {
        let known = &mut self.slice.slots[slot as usize];
        *known = self.codes.demands.join(*known, demand);
    }

    fn treatment(&mut self, expression: &Expression, demand: Demand) -> Treatment {
        let (effects, yielded) = (&mut self.codes.effects, self.codes.demands.yielded(demand));
        if demand == Demand::NOTHING {
            if effects.is_total(expression) {
                return Treatment::Omit;
            }
            let only_builds = match &expression.kind {
                ExpressionKind::Primitive { primitive, arguments } => effects.cannot_fail(*primitive, arguments),
                ExpressionKind::Tuple(_) | ExpressionKind::List(_) => true,
                kind => matches!(kind, ExpressionKind::Construct { .. } | ExpressionKind::Member { .. }),
            };
            if only_builds {
                self.want_parts(expression, demand);
                return Treatment::Parts;
            }
        } else if yielded == Some(Demand::NOTHING) && !self.codes.keeps_draws && effects.is_idle(expression) {
            return Treatment::Idle;
        }
        self.pass_on(expression, demand, yielded);
        Treatment::Compute(demand)
    }

    /// Hands the demand on to the parts, the later ones first, since they say what is wanted of a variable.
    fn pass_on(&mut self, expression: &Expression, demand: Demand, yielded: Option<Demand>) {
        match &expression.kind {
            ExpressionKind::Local(slot) => self.want_slot(*slot, demand),
            ExpressionKind::Closure { captures, .. } => {
                captures.iter().for_each(|slot| self.want_slot(*slot, Demand::ALL));
            }
            ExpressionKind::Call { callee, arguments } => {
                let inner = self.codes.effects.transparent(callee).map(|function| self.codes.slice(function, demand));
                for (position, argument) in arguments.iter().enumerate() {
                    self.want(argument, inner.as_ref().map_or(Demand::ALL, |inner| inner.slot(position)));
                }
                self.want(callee, Demand::ALL);
            }
            ExpressionKind::Tuple(members) | ExpressionKind::Construct { arguments: members, .. } => {
                for (position, member) in members.iter().enumerate() {
                    self.want(member, self.codes.demands.member(demand, position));
                }
            }
            ExpressionKind::Member { value, index } => {
                let mut members = vec![Demand::NOTHING; *index as usize];
                members.push(demand);
                let whole = self.codes.demands.members(members);
                self.want(value, whole);
            }
            ExpressionKind::Let { bindings, body } => {
                self.want(body, demand);
                for (pattern, bound) in bindings.iter().rev() {
                    let read = self.read_by(pattern);
                    self.want(bound, read);
                }
            }
            ExpressionKind::If { condition, then, otherwise } => {
                self.want(then, demand);
                self.want(otherwise, demand);
                self.want(condition, Demand::ALL);
            }
            ExpressionKind::Match { subject, arms } => {
                let mut read = Demand::NOTHING;
                for (pattern, body) in arms {
                    self.want(body, demand);
                    let own = self.read_by(pattern);
                    read = self.codes.demands.join(read, own);
                }
                self.want(subject, read);
            }
            ExpressionKind::Iterate(iterate) => self.iterate(iterate, demand),
            // `found == None` reads only the constructor.
            ExpressionKind::Primitive { primitive: Primitive::Equal | Primitive::NotEqual, arguments }
                if arguments.iter().any(is_bare_constructor) =>
            {
                let constructor = self.codes.demands.members(Vec::new());
                self.want_parts(expression, constructor);
            }
            ExpressionKind::Primitive { primitive, arguments } => {
                if yielded.and_then(|value| self.program(*primitive, arguments, value)).is_none() {
                    self.want_parts(expression, Demand::ALL);
                }
            }
            _ => self.want_parts(expression, Demand::ALL),
        }
    }

    fn read_by(&mut self, pattern: &Pattern) -> Demand {
        match pattern {
            _ if !self.slice.reads(pattern) => Demand::NOTHING,
            Pattern::Bind(slot) => self.slice.slot(*slot as usize),
            Pattern::Members(parts) | Pattern::Variant { arguments: parts, .. } => {
                let members = deep(|| parts.iter().map(|part| self.read_by(part)).collect());
                self.codes.demands.members(members)
            }
            _ => Demand::ALL,
        }
    }

    fn iterate(&mut self, iterate: &Iterate, demand: Demand) {
        self.want_slot(iterate.accumulator, demand);
        iterate.proceed.iter().for_each(|proceed| self.want(proceed, Demand::ALL));
        let mut carried = None;
        while let Some(more) = Some(self.slice.slot(iterate.accumulator as usize)).filter(|now| carried != Some(*now)) {
            carried = Some(more);
            self.want(&iterate.step, more);
        }
        self.want(&iterate.initial, self.slice.slot(iterate.accumulator as usize));
        self.want(&iterate.list, Demand::ALL);
    }

    /// The parts of a program of whose `value` so much is read. `None` if they are all needed whole.
    fn program(&mut self, primitive: Primitive, arguments: &[Expression], value: Demand) -> Option<()> {
        match (primitive, arguments) {
            (Primitive::Return, [result]) => self.want(result, value),
            (Primitive::Bind, [first, rest]) => {
                let read = self.continuation(rest, self.lambda(rest)?, value);
                let program = self.codes.demands.yielding(read);
                self.want(first, program);
            }
            (Primitive::For, [list, body]) => {
                self.continuation(body, self.lambda(body)?, Codes::gathered(value));
                self.want(list, Demand::ALL);
            }
            (Primitive::Fold, [initial, list, body]) => {
                let function = self.lambda(body)?;
                let carried = self.codes.carried(function, value);
                self.continuation(body, function, carried);
                self.want(initial, carried);
                self.want(list, Demand::ALL);
            }
            (Primitive::Loop, [initial, condition, body]) => {
                let (function, test) = (self.lambda(body)?, self.lambda(condition)?);
                let tested = self.codes.slice(test, Demand::ALL).slot(0);
                let outside = self.codes.demands.join(value, tested);
                let carried = self.codes.carried(function, outside);
                self.continuation(body, function, carried);
                self.want(initial, carried);
                self.want(condition, Demand::ALL);
            }
            _ => return None,
        }
        Some(())
    }

    /// The function of a closure that is written in place. Unlike a named one, it cannot lead back here.
    fn lambda(&self, closure: &Expression) -> Option<FunctionId> {
        let function = closure.named_function().filter(|_| matches!(closure.kind, ExpressionKind::Closure { .. }))?;
        self.codes.context.program.functions[function as usize].name.is_none().then_some(function)
    }

    /// A lambda whose program is only run, with so much read of its `value`. Gives what it reads of its first argument.
    fn continuation(&mut self, closure: &Expression, function: FunctionId, value: Demand) -> Demand {
        let result = self.codes.demands.yielding(value);
        let inner = self.codes.slice(function, result);
        let first_capture = self.codes.context.program.functions[function as usize].parameters.len();
        if let ExpressionKind::Closure { captures, .. } = &closure.kind {
            captures.iter().zip(first_capture..).for_each(|(outer, own)| self.want_slot(*outer, inner.slot(own)));
        }
        self.slice.treatments.insert(identity(closure), Treatment::Capture(inner.clone()));
        inner.slot(0)
    }
}
