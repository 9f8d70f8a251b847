//! Traces pure code. Like the compiler it follows the slices, since a closure has only the captures that those read.

use super::lists::entries_of;
use super::{Halt, Operation, Traced, Tracer, list_of};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::engine::code::{Demand, Slice, Treatment};
use crate::engine::plan::{Executor, Task};
use crate::engine::value::{Kind, Value};
use crate::ir::{Expression, ExpressionKind, Iterate, Pattern, Primitive};

/// One call under way.
struct Frame<'a> {
    slots: Vec<Value>,
    slice: &'a Slice,
}

impl<E: Executor> Tracer<'_, E> {
    pub(super) fn call(&mut self, callee: &Value, arguments: Vec<Value>, demand: Demand, place: Span) -> Traced {
        let operands = list_of([callee.clone()].into_iter().chain(arguments.iter().cloned()));
        let operation = Operation::Task(Task::Call(demand));
        let id = match (callee.kind(), callee.items()) {
            (Some(Kind::Oracle(origin)), [distribution]) => {
                return self.ask(origin.index, distribution, &arguments[0], place);
            }
            (Some(Kind::Either), [condition, then, otherwise]) => {
                let chosen = |truth| if truth { then } else { otherwise };
                return self
                    .branch(condition, |this, truth| this.call(chosen(truth), arguments.clone(), demand, place));
            }
            (Some(Kind::Closure(id)), _) if operands.is_open() => id,
            _ => return self.compute(operation, operands.items(), place),
        };
        let key = (demand, operands);
        if let Some(known) = self.calls.get(&key) {
            return Ok(known.clone());
        }
        let (program, slice, guarded) =
            (self.context.program.clone(), self.engine.codes().slice(id, demand), self.guarded);
        let function = &program.functions[id as usize];
        let mut slots = [&arguments[..], callee.items()].concat();
        slots.resize(function.slots as usize, Value::Unit);
        self.context.watch.spend(16 + slots.len())?;
        let body = |this: &mut Self| this.evaluate(&function.body, &mut Frame { slots, slice: &slice });
        let result = self.enter((function.body.span, place), (operation, &key.1), body)?;
        if self.guarded == guarded {
            self.calls.insert(key, result.clone());
        }
        Ok(result)
    }

    fn evaluate_all(&mut self, expressions: &[Expression], frame: &mut Frame) -> Traced<Vec<Value>> {
        expressions.iter().map(|expression| self.evaluate(expression, frame)).collect()
    }

    fn evaluate(&mut self, expression: &Expression, frame: &mut Frame) -> Traced {
        self.context.watch.spend(2)?;
        match (frame.slice.treatment(expression), &expression.kind) {
            (Treatment::Compute(demand), _) => deep(|| self.computed(expression, demand, frame)),
            (Treatment::Capture(inner), ExpressionKind::Closure { function, captures }) => {
                let first = self.context.program.functions[*function as usize].parameters.len();
                let captured = captures.iter().zip(first..).map(|(outer, own)| match inner.slot(own) {
                    Demand::NOTHING => Value::Unit,
                    _ => frame.slots[*outer as usize].clone(),
                });
                Ok(Value::node(Kind::Closure(*function), captured))
            }
            (Treatment::Parts, _) => {
                for part in expression.parts() {
                    deep(|| self.evaluate(part, frame))?;
                }
                Ok(Value::Unit)
            }
            (Treatment::Idle, _) => Ok(self.context.skip.clone()),
            _ => Ok(Value::Unit),
        }
    }

    fn computed(&mut self, expression: &Expression, demand: Demand, frame: &mut Frame) -> Traced {
        let place = expression.span;
        match &expression.kind {
            ExpressionKind::Bool(truth) => Ok(Value::Bool(*truth)),
            ExpressionKind::Num(number) => Ok(number.clone().into()),
            ExpressionKind::Field(number) => self.apply_as_is(Primitive::OfNat, &mut [number.clone().into()], place),
            ExpressionKind::Str(text) => Ok(text.clone().into()),
            ExpressionKind::Local(slot) => Ok(frame.slots[*slot as usize].clone()),
            ExpressionKind::Global(id) => match self.engine.global(*id) {
                Ok(value) if value.is_open() => Err(Halt::Unfit),
                result => result.map_err(|error| self.raise(error, place)),
            },
            ExpressionKind::Closure { function, captures } => Ok(Value::node(
                Kind::Closure(*function),
                captures.iter().map(|slot| frame.slots[*slot as usize].clone()),
            )),
            ExpressionKind::Call { callee, arguments } => {
                let (callee, arguments) = (self.evaluate(callee, frame)?, self.evaluate_all(arguments, frame)?);
                self.call(&callee, arguments, demand, place)
            }
            ExpressionKind::Primitive { primitive, arguments } => {
                let mut arguments = self.evaluate_all(arguments, frame)?;
                self.primitive(*primitive, &mut arguments, place)
            }
            ExpressionKind::Tuple(items) => Ok(Value::node(Kind::Tuple, self.evaluate_all(items, frame)?)),
            ExpressionKind::List(items) => Ok(list_of(self.evaluate_all(items, frame)?)),
            ExpressionKind::Construct { constructor, arguments } => {
                Ok(Value::node(Kind::Data(*constructor), self.evaluate_all(arguments, frame)?))
            }
            ExpressionKind::Member { value, index } => {
                let value = self.evaluate(value, frame)?;
                self.member(&value, None, *index as usize)
            }
            ExpressionKind::Let { bindings, body } => {
                for (pattern, bound) in bindings {
                    let value = self.evaluate(bound, frame)?;
                    self.matches(pattern, &value, frame)?;
                }
                self.evaluate(body, frame)
            }
            ExpressionKind::If { condition, then, otherwise } => {
                let condition = self.evaluate(condition, frame)?;
                self.branch(&condition, |this, truth| this.evaluate(if truth { then } else { otherwise }, frame))
            }
            ExpressionKind::Match { subject, arms } => {
                let subject = self.evaluate(subject, frame)?;
                self.first_arm(&subject, arms, frame)
            }
            ExpressionKind::Iterate(iterate) => self.iterate(iterate, frame),
        }
    }

    pub(super) fn member(&mut self, value: &Value, kind: Option<Kind>, position: usize) -> Traced {
        match value.kind() {
            Some(Kind::Traced(_)) => {
                self.compute(Operation::Member(kind, position), std::slice::from_ref(value), self.place())
            }
            // What has been sliced away has no members.
            _ => Ok(value.items().get(position).cloned().unwrap_or_default()),
        }
    }

    fn first_arm(&mut self, subject: &Value, arms: &[(Pattern, Expression)], frame: &mut Frame) -> Traced {
        let ((pattern, body), later) = arms.split_first().expect("a match has an arm");
        let fits = self.matches(pattern, subject, frame)?;
        // The arms cover every case, also where their conditions do not show it.
        if later.is_empty() {
            return if fits == Value::Bool(false) { Err(Halt::Ended) } else { self.evaluate(body, frame) };
        }
        self.branch(&fits, |this, fits| match fits {
            true => this.evaluate(body, frame),
            false => deep(|| this.first_arm(subject, later, frame)),
        })
    }

    /// Whether the value fits the pattern. Its variables are bound to what they are where it does.
    fn matches(&mut self, pattern: &Pattern, value: &Value, frame: &mut Frame) -> Traced {
        let place = self.place();
        let (has_shape, kind, parts) = match pattern {
            Pattern::Bind(slot) => {
                frame.slots[*slot as usize] = value.clone();
                return Ok(Value::Bool(true));
            }
            Pattern::Literal(literal) => {
                let literal = self.computed(literal, Demand::ALL, frame)?;
                return self.apply(Primitive::Equal, &[value.clone(), literal], place);
            }
            Pattern::Members(parts) if frame.slice.reads(pattern) => (Value::Bool(true), None, parts),
            Pattern::Ignore | Pattern::Members(_) => return Ok(Value::Bool(true)),
            Pattern::Variant { constructor, arguments } => {
                let kind = Kind::Data(*constructor);
                let has_kind = match value.kind() {
                    Some(Kind::Traced(_)) => self.compute(Operation::Is(kind), std::slice::from_ref(value), place)?,
                    own => Value::Bool(own == Some(kind)),
                };
                (has_kind, Some(kind), arguments)
            }
            Pattern::List { first, rest } => {
                let length = self.primitive(Primitive::Length, &mut [value.clone()], place)?;
                let test = if rest.is_some() { Primitive::GreaterOrEqual } else { Primitive::Equal };
                (self.apply(test, &[length, number(first.len())], place)?, None, first)
            }
        };
        let mut fits = has_shape;
        let rest = if let Pattern::List { rest, .. } = pattern { rest.as_deref() } else { None };
        for (position, part) in parts.iter().chain(rest).enumerate().filter(|(_, part)| frame.slice.reads(part)) {
            fits = self.branch(&fits, |this, fits_so_far| {
                let item = match pattern {
                    _ if !fits_so_far => return Ok(Value::Bool(false)),
                    Pattern::List { .. } if position < parts.len() => {
                        this.primitive(Primitive::Index, &mut [value.clone(), number(position)], place)?
                    }
                    Pattern::List { .. } => {
                        let length = this.primitive(Primitive::Length, &mut [value.clone()], place)?;
                        this.primitive(Primitive::Slice, &mut [value.clone(), number(position), length], place)?
                    }
                    _ => this.member(value, kind, position)?,
                };
                deep(|| this.matches(part, &item, frame))
            })?;
        }
        Ok(fits)
    }

    fn iterate(&mut self, iterate: &Iterate, frame: &mut Frame) -> Traced {
        let list = self.evaluate(&iterate.list, frame)?;
        let (list, mut result) = (self.with_entries(&list)?, self.evaluate(&iterate.initial, frame)?);
        let accumulator = iterate.accumulator as usize;
        // Each step of a comprehension is traced on the empty list, so that no two long lists have to be merged.
        let gathers = iterate.is_comprehension && frame.slice.slot(accumulator) != Demand::NOTHING;
        let (mut pieces, was_gathering) = (vec![result.clone()], self.is_gathering);
        for (guard, entry) in entries_of(&list) {
            let before = if gathers { list_of([]) } else { result.take() };
            frame.slots[accumulator] = before.clone();
            // The test is only made if there is an entry to go on to.
            let is_taken = self.branch(&guard, |this, is_present| match &iterate.proceed {
                Some(test) if is_present => this.evaluate(test, frame),
                _ => Ok(Value::Bool(is_present)),
            })?;
            if guard.is_true() && is_taken == Value::Bool(false) {
                return Ok(before);
            }
            frame.slots[iterate.item as usize] = entry;
            self.is_gathering = gathers;
            result = self.branch(&is_taken, |this, is_taken| {
                if is_taken { this.evaluate(&iterate.step, frame) } else { Ok(before.clone()) }
            })?;
            self.is_gathering = was_gathering;
            pieces.extend(gathers.then(|| result.take()));
        }
        if gathers { self.concatenation(&pieces) } else { Ok(result) }
    }
}

pub fn number(whole: usize) -> Value {
    Value::Num(whole.into())
}
