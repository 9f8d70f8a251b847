//! Compiles the slice of a function for the stack machine.

use super::slice::{Slice, Treatment};
use super::{Address, Code, Codes, Demand, Form, Instruction, liveness, loop_slot};
use crate::base::collections::IndexSet;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::engine::tuning::Shortcut;
use crate::engine::value::{Kind, Value};
use crate::ir::{Expression, ExpressionKind, FunctionId, Iterate, Pattern, Slot};
use crate::number::Rational;

/// The code of a function's body, or of a part of it.
pub fn function(codes: &Codes, function: FunctionId, body: &Expression, slice: &Slice, demand: Demand) -> Code {
    let slots = codes.context.program.functions[function as usize].slots;
    let mut compiler = Compiler { codes, function, slice, instructions: Vec::new(), spans: Vec::new(), slots };
    compiler.expression(body);
    compiler.finish(body.span, Form::Function, demand)
}

struct Compiler<'a> {
    codes: &'a Codes,
    function: FunctionId,
    slice: &'a Slice,
    instructions: Vec<Instruction>,
    spans: Vec<Span>,
    slots: Slot,
}

impl Compiler<'_> {
    fn finish(mut self, span: Span, form: Form, demand: Demand) -> Code {
        self.emit(Instruction::Return, span);
        let Self { mut instructions, spans, slots, slice, .. } = self;
        let used = liveness::move_last_reads(&mut instructions);
        liveness::fuse(&mut instructions);
        liveness::find_tail_calls(&mut instructions);
        let (arguments, account, live) = ([slice.slot(0), slice.slot(1)], Default::default(), Default::default());
        Code { instructions, spans, slots: slots as usize, form, used, demand, arguments, account, live }
    }

    fn emit(&mut self, instruction: Instruction, span: Span) -> usize {
        self.instructions.push(instruction);
        self.spans.push(span);
        self.instructions.len() - 1
    }

    fn emit_all<const N: usize>(&mut self, instructions: [Instruction; N], span: Span) {
        instructions.into_iter().for_each(|instruction| _ = self.emit(instruction, span));
    }

    /// Makes the jump at `from` lead to the next instruction.
    fn land(&mut self, from: usize) {
        let here = self.instructions.len() as Address;
        if let Instruction::Jump(to) | Instruction::JumpUnless(to) | Instruction::Next(to) =
            &mut self.instructions[from]
        {
            *to = here;
        }
    }

    fn temporary(&mut self) -> Slot {
        self.slots += 1;
        self.slots - 1
    }

    fn all(&mut self, expressions: &[Expression]) -> u32 {
        expressions.iter().for_each(|expression| self.expression(expression));
        expressions.len() as u32
    }

    fn expression(&mut self, expression: &Expression) {
        if let Some(last) = deep(|| self.as_planned(expression)) {
            self.emit(last, expression.span);
        }
    }

    /// Emits the code of an expression, except for a last instruction that is handed back.
    fn as_planned(&mut self, expression: &Expression) -> Option<Instruction> {
        let context = &self.codes.context;
        let replacement = match (self.slice.treatment(expression), &expression.kind) {
            (Treatment::Compute(demand), _) => {
                let constant = self.codes.effects.constant(expression).map(Instruction::Constant);
                return constant.or_else(|| self.computed(expression, demand));
            }
            (Treatment::Capture(inner), ExpressionKind::Closure { function, captures }) => {
                let first = context.program.functions[*function as usize].parameters.len();
                for (outer, own) in captures.iter().zip(first..) {
                    let is_read = inner.slot(own) != Demand::NOTHING;
                    let capture = if is_read { Instruction::Copy(*outer) } else { Instruction::Constant(Value::Unit) };
                    self.emit(capture, expression.span);
                }
                return Some(build(Kind::Closure(*function), captures.len() as u32));
            }
            (Treatment::Capture(_), _) => unreachable!("only a closure captures"),
            (Treatment::Parts, _) => {
                for part in expression.parts() {
                    self.expression(part);
                    self.emit(Instruction::Pop, part.span);
                }
                Value::Unit
            }
            (Treatment::Omit, _) => Value::Unit,
            (Treatment::Idle, _) => context.skip.clone(),
        };
        context.tuning.count(Shortcut::Slicing, (!expression.parts().is_empty()).into());
        Some(Instruction::Constant(replacement))
    }

    fn computed(&mut self, Expression { kind, span }: &Expression, demand: Demand) -> Option<Instruction> {
        use Instruction::*;
        Some(match kind {
            ExpressionKind::Bool(_) | ExpressionKind::Num(_) | ExpressionKind::Str(_) => {
                unreachable!("a literal is a constant")
            }
            // It is not a constant, so there is no field. This reports that, if a run gets here.
            ExpressionKind::Field(_) => Primitive(crate::ir::Primitive::FieldSize, 0),
            ExpressionKind::Local(slot) => Copy(*slot),
            ExpressionKind::Global(id) => Global(*id),
            ExpressionKind::Closure { function, captures } => {
                captures.iter().for_each(|slot| _ = self.emit(Copy(*slot), *span));
                build(Kind::Closure(*function), captures.len() as u32)
            }
            ExpressionKind::Call { callee, arguments } => {
                self.expression(callee);
                let circle = |function| self.codes.effects.circle(function);
                let recurs =
                    callee.named_function().and_then(circle).is_some_and(|own| Some(own) == circle(self.function));
                Call { count: self.all(arguments), demand, recurs }
            }
            ExpressionKind::Primitive { primitive, arguments } => Primitive(*primitive, self.all(arguments)),
            ExpressionKind::Tuple(items) => build(Kind::Tuple, self.all(items)),
            ExpressionKind::List(items) => build(Kind::List, self.all(items)),
            ExpressionKind::Construct { constructor, arguments } => {
                build(Kind::Data(*constructor), self.all(arguments))
            }
            ExpressionKind::Member { value, index } => {
                self.expression(value);
                Member(*index)
            }
            ExpressionKind::Let { bindings, body } => {
                for (pattern, bound) in bindings {
                    self.expression(bound);
                    self.pattern(pattern, bound.span, None);
                }
                self.expression(body);
                return None;
            }
            ExpressionKind::If { condition, then, otherwise } => {
                self.expression(condition);
                let to_otherwise = self.emit(JumpUnless(0), *span);
                self.expression(then);
                let to_end = self.emit(Jump(0), *span);
                self.land(to_otherwise);
                self.expression(otherwise);
                self.land(to_end);
                return None;
            }
            ExpressionKind::Match { subject, arms } => {
                self.arms(subject, arms);
                return None;
            }
            ExpressionKind::Iterate(iterate) => self.iterate(iterate, *span, demand),
        })
    }

    fn arms(&mut self, subject: &Expression, arms: &[(Pattern, Expression)]) {
        let (slot, span, mut to_end) = (self.temporary(), subject.span, Vec::new());
        self.expression(subject);
        self.emit(Instruction::Store(slot), span);
        for (position, (pattern, body)) in arms.iter().enumerate() {
            // The arms cover every case, so that the last needs no tests.
            let mut mismatches = Vec::new();
            self.emit(Instruction::Copy(slot), span);
            self.pattern(pattern, span, (position + 1 < arms.len()).then_some(&mut mismatches));
            self.expression(body);
            to_end.push(self.emit(Instruction::Jump(0), span));
            mismatches.into_iter().for_each(|jump| self.land(jump));
        }
        to_end.into_iter().for_each(|jump| self.land(jump));
    }

    /// Emits the arguments of a loop, and gives the instruction that runs it.
    fn iterate(&mut self, iterate: &Iterate, span: Span, demand: Demand) -> Instruction {
        use Instruction::*;
        let mut body = Compiler { instructions: Vec::new(), spans: Vec::new(), ..*self };
        let start = body.emit(Next(0), span);
        body.emit(Store(iterate.item), span);
        let stop = iterate.proceed.as_ref().map(|proceed| {
            body.expression(proceed);
            body.emit(JumpUnless(0), span)
        });
        body.expression(&iterate.step);
        body.emit_all([Store(iterate.accumulator), Repeat], span);
        stop.into_iter().chain([start]).for_each(|jump| body.land(jump));
        body.emit(Copy(iterate.accumulator), span);
        let inputs = body.renumber_for_loop(iterate.accumulator);

        self.emit(Constant(Value::Unit), span);
        self.expression(&iterate.list);
        self.expression(&iterate.initial);
        self.emit(Constant(Rational::ZERO.into()), span);
        inputs.iter().for_each(|slot| _ = self.emit(Copy(*slot), span));
        let form = Form::Loop { inputs: inputs.len() };
        Loop(body.finish(span, form, demand).into())
    }

    /// Puts the slots in the order of [`loop_slot`], and leaves out the unused. Gives the old numbers of the inputs.
    fn renumber_for_loop(&mut self, accumulator: Slot) -> Vec<Slot> {
        use Instruction::{Copy, Store};
        // Each variable has a slot of its own, so one that the loop never stores in comes from outside.
        let stored: IndexSet<Slot> =
            self.instructions.iter().filter_map(|own| if let Store(slot) = own { Some(*slot) } else { None }).collect();
        let read = self.instructions.iter().filter_map(|own| if let Copy(slot) = own { Some(*slot) } else { None });
        let inputs: IndexSet<Slot> = read.filter(|slot| !stored.contains(slot)).collect();

        let mut own = [Slot::MAX, Slot::MAX - 1, Slot::MAX - 2];
        own[loop_slot::ACCUMULATOR] = accumulator;
        let order: IndexSet<Slot> = own.into_iter().chain(inputs.iter().copied()).chain(stored).collect();
        for instruction in &mut self.instructions {
            if let Copy(slot) | Store(slot) = instruction {
                *slot = order.get_index_of(slot).expect("each slot is read or stored") as Slot;
            }
        }
        self.slots = order.len() as Slot;
        inputs.into_iter().collect()
    }

    /// Takes the top value apart. With `mismatches` it tests the value too, and notes the jumps for when it does not fit.
    fn pattern(&mut self, pattern: &Pattern, span: Span, mut mismatches: Option<&mut Vec<usize>>) {
        use crate::ir::Primitive::{Equal, GreaterOrEqual, Index, Length, Slice};
        use Instruction::*;
        let slot = match pattern {
            _ if !self.slice.reads(pattern) => return self.emit_all([Pop], span),
            Pattern::Bind(slot) => return self.emit_all([Store(*slot)], span),
            _ => self.temporary(),
        };
        self.emit(Store(slot), span);
        let count = |count: usize| Constant(Rational::from(count).into());
        if let Some(mismatches) = mismatches.as_deref_mut().filter(|_| !matches!(pattern, Pattern::Members(_))) {
            self.emit(Copy(slot), span);
            match pattern {
                Pattern::Literal(literal) => {
                    self.expression(literal);
                    self.emit(Primitive(Equal, 2), literal.span);
                }
                Pattern::Variant { constructor, .. } => self.emit_all([IsVariant(*constructor)], span),
                Pattern::List { first, rest } => {
                    let test = if rest.is_some() { GreaterOrEqual } else { Equal };
                    self.emit_all([Primitive(Length, 1), count(first.len()), Primitive(test, 2)], span);
                }
                Pattern::Ignore | Pattern::Bind(_) | Pattern::Members(_) => {}
            }
            mismatches.push(self.emit(JumpUnless(0), span));
        }
        let (parts, rest) = match pattern {
            Pattern::Members(parts) | Pattern::Variant { arguments: parts, .. } => (parts.as_slice(), None),
            Pattern::List { first, rest } => (first.as_slice(), rest.as_deref()),
            _ => return,
        };
        let slice = self.slice;
        for (position, part) in parts.iter().chain(rest).enumerate().filter(|(_, part)| slice.reads(part)) {
            self.emit(Copy(slot), span);
            match pattern {
                Pattern::List { .. } if position < parts.len() => {
                    self.emit_all([count(position), Primitive(Index, 2)], span)
                }
                Pattern::List { .. } => {
                    self.emit_all([count(position), Copy(slot), Primitive(Length, 1), Primitive(Slice, 3)], span)
                }
                _ => self.emit_all([Member(position as u32)], span),
            }
            deep(|| self.pattern(part, span, mismatches.as_deref_mut()));
        }
    }
}

fn build(kind: Kind, count: u32) -> Instruction {
    if count == 0 { Instruction::Constant(Value::node(kind, [])) } else { Instruction::Build(kind, count) }
}
