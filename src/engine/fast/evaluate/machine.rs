//! The stack machine that evaluates expressions on one path.
//!
//! An instruction that cannot go on without knowing more about a draw stops with its operands still in place. The
//! machine is then copied, and each copy tries that instruction again on a path that knows.

use std::rc::Rc;

use crate::base::source::Span;
use crate::engine::code::{Code, Form, Instruction, loop_slot};
use crate::engine::fast::{Fast, Stop};
use crate::engine::query::Semantics;
use crate::engine::value::{Kind, Value};
use crate::ir::Primitive;
use crate::number::Rational;

#[derive(Clone)]
pub struct Frame {
    pub code: Rc<Code>,
    /// The instruction under way.
    pub address: usize,
    /// Where its slots start on the stack. The callee's place is just below.
    base: usize,
    /// The step at which the call began.
    pub started: u64,
}

#[derive(Clone, Default)]
pub struct Machine {
    pub stack: Vec<Value>,
    frames: Vec<Frame>,
}

/// Why the machine hands back control, other than for a fork or an error.
pub enum Pause {
    /// The lowest frame has returned.
    Returned(Value),
    /// It is about to go round again: a loop with this accumulator, or a tail call of this callee and these arguments.
    Edge(Value),
    /// The instruction under way may have several results, and is for the engine to carry out.
    Delegated,
}

impl Machine {
    /// Starts a call on the top `count` values, above the callee.
    #[inline]
    pub fn enter(&mut self, code: Rc<Code>, count: usize, started: u64) {
        let base = self.stack.len() - count;
        self.stack[base - 1].take().give_items(&mut self.stack);
        self.stack.resize_with(base + code.slots, Value::default);
        self.frames.push(Frame { code, address: 0, base, started });
    }

    #[inline]
    pub fn top(&self) -> &Frame {
        self.frames.last().expect("a machine at work has a frame")
    }

    pub fn depth(&self) -> usize {
        self.frames.len()
    }

    /// Where it stands, and the calls that led there.
    pub fn places(&self) -> impl Iterator<Item = Span> {
        self.frames.iter().rev().map(|frame| frame.code.spans[frame.address])
    }

    /// Goes on after the instruction under way, with this as its result.
    #[inline]
    pub fn receive(&mut self, result: Value) {
        self.stack.push(result);
        self.frames.last_mut().into_iter().for_each(|frame| frame.address += 1);
    }

    /// Takes off the top frame, as a machine of its own. This one is left waiting to receive its result.
    pub fn split_top(&mut self) -> Self {
        let frame = self.frames.pop().expect("a machine at work has a frame");
        Self { stack: self.stack.split_off(frame.base - 1), frames: vec![Frame { base: 1, ..frame }] }
    }

    /// Makes the machine ready for another call.
    pub fn clear(&mut self) {
        self.stack.clear();
        self.frames.clear();
    }

    /// The slots of the top frame.
    pub fn slots(&self) -> &[Value] {
        let Frame { code, base, .. } = self.top();
        &self.stack[*base..base + code.slots]
    }

    /// All that a machine of one frame can still read, as one value.
    pub fn into_value(mut self) -> Value {
        let Frame { code, address, base, .. } = self.top().clone();
        let live = code.live_at(address);
        (0..code.slots)
            .filter(|slot| !live.contains(&(*slot as u32)))
            .for_each(|slot| self.stack[base + slot] = Value::Unit);
        Value::node(Kind::Tuple, self.stack)
    }

    pub fn from_value(value: Value, frame: Frame) -> Self {
        let mut stack = Vec::new();
        value.give_items(&mut stack);
        Self { stack, frames: vec![frame] }
    }

    /// Runs until the lowest frame returns, or with `stops_at_edges` until it is about to go round again.
    pub fn resume(&mut self, engine: &mut Fast, stops_at_edges: bool) -> Result<Pause, Stop> {
        loop {
            let Frame { code, mut address, base, started } = self.top().clone();
            let is_watched = stops_at_edges && self.frames.len() == 1;
            let steps = self.run_to_call(engine, &code, base, &mut address, is_watched);
            self.frames.last_mut().into_iter().for_each(|frame| frame.address = address);
            let watch = &engine.context.watch;
            watch.spend(steps?)?;
            let now = watch.steps.get();
            match &code.instructions[address] {
                Instruction::Return => {
                    let result = self.pop();
                    code.account.note_cost(now - started, engine.tables.costly);
                    self.frames.pop();
                    self.stack.truncate(base - 1);
                    if self.frames.is_empty() {
                        return Ok(Pause::Returned(result));
                    }
                    self.receive(result);
                }
                Instruction::Repeat => return Ok(Pause::Edge(self.stack[base + loop_slot::ACCUMULATOR].take())),
                &Instruction::Call { count, demand, recurs } => {
                    let callee = self.stack.len() - count as usize - 1;
                    if recurs && is_watched {
                        return Ok(Pause::Edge(Value::node(Kind::Tuple, self.stack.drain(callee..))));
                    }
                    let Some(Kind::Closure(function)) = self.stack[callee].kind() else {
                        let answer = engine.solver.ask(&self.stack[callee], &self.stack[callee + 1])?;
                        self.stack.truncate(callee);
                        self.receive(answer);
                        continue;
                    };
                    watch.allow_depth(engine.depth + self.frames.len())?;
                    let code = engine.codes.get(function, demand);
                    if code.account.is_worth_tabling() && !recurs {
                        return Ok(Pause::Delegated);
                    }
                    self.enter(code, count as usize, now);
                }
                Instruction::Loop(code) => {
                    let Form::Loop { inputs } = code.form else { unreachable!("this is the code of a loop") };
                    self.enter(code.clone(), loop_slot::INPUTS + inputs, now);
                }
                _ => return Ok(Pause::Delegated),
            }
        }
    }

    #[inline]
    fn pop(&mut self) -> Value {
        self.stack.pop().unwrap_or_default()
    }

    /// Does the commonest operations on small whole numbers on the spot. Tells whether this was one.
    #[inline]
    fn on_words(&mut self, primitive: Primitive) -> bool {
        let [.., first, Value::Num(right)] = self.stack.as_mut_slice() else { return false };
        let (Value::Num(left), Some(right)) = (&*first, right.to_i64()) else { return false };
        let Some(left) = left.to_i64() else { return false };
        let number = |number: Option<i64>| number.map(|number| Value::Num(Rational::integer(number)));
        let result = match primitive {
            Primitive::Add => number(left.checked_add(right)),
            Primitive::Subtract => number(left.checked_sub(right)),
            Primitive::Multiply => number(left.checked_mul(right)),
            Primitive::Remainder if right > 0 => number(Some(left.rem_euclid(right))),
            Primitive::Quotient if right > 0 => number(Some(left.div_euclid(right))),
            Primitive::Equal => Some(Value::Bool(left == right)),
            Primitive::NotEqual => Some(Value::Bool(left != right)),
            Primitive::Less => Some(Value::Bool(left < right)),
            Primitive::LessOrEqual => Some(Value::Bool(left <= right)),
            Primitive::Greater => Some(Value::Bool(left > right)),
            Primitive::GreaterOrEqual => Some(Value::Bool(left >= right)),
            _ => None,
        };
        let Some(result) = result else { return false };
        // Small numbers own nothing, so that there is nothing to drop.
        std::mem::forget((std::mem::replace(first, result), self.stack.pop()));
        true
    }

    /// Runs up to an instruction that [`Self::resume`] deals with, and gives the number of steps.
    #[inline]
    fn run_to_call(
        &mut self,
        engine: &mut Fast,
        code: &Code,
        base: usize,
        address: &mut usize,
        is_watched: bool,
    ) -> Result<usize, Stop> {
        let mut steps = 1;
        loop {
            let mut next = *address + 1;
            match &code.instructions[*address] {
                Instruction::Constant(value) => self.stack.push(value.clone()),
                Instruction::Copy(slot) => self.stack.push(self.stack[base + *slot as usize].clone()),
                Instruction::Move(slot) => {
                    let value = self.stack[base + *slot as usize].take();
                    self.stack.push(value);
                }
                Instruction::Store(slot) => self.stack[base + *slot as usize] = self.pop(),
                Instruction::Pop => _ = self.pop(),
                Instruction::Global(id) => {
                    let value = match engine.context.plain_global(*id) {
                        Some(value) => value,
                        None => engine.deeper(self.frames.len(), |engine| engine.global(*id))?,
                    };
                    self.stack.push(value);
                }
                Instruction::Build(kind, count) => {
                    let node = Value::node(*kind, self.stack.drain(self.stack.len() - *count as usize..));
                    self.stack.push(node);
                }
                Instruction::Primitive(primitive, 2) if self.on_words(*primitive) => {}
                Instruction::MemberOf(slot, index) => {
                    self.stack.push(self.stack[base + *slot as usize].items()[*index as usize].clone());
                    next += 1;
                }
                Instruction::Nothing => {}
                Instruction::Primitive(primitive, count) => {
                    let (first, span) = (self.stack.len() - *count as usize, code.spans[*address]);
                    let Some(value) =
                        engine.primitive(*primitive, &mut self.stack[first..], span, self.frames.len())?
                    else {
                        return Ok(steps);
                    };
                    self.stack.truncate(first);
                    self.stack.push(value);
                }
                Instruction::Member(index) => {
                    let member = self.pop().items()[*index as usize].clone();
                    self.stack.push(member);
                }
                Instruction::Jump(to) => next = *to as usize,
                Instruction::JumpUnless(to) => {
                    if let Some(condition @ Value::Node(_)) = self.stack.last_mut() {
                        *condition = engine.solver.ground(condition)?;
                    }
                    next = if self.pop().is_true() { next } else { *to as usize };
                }
                Instruction::IsVariant(constructor) => {
                    let fits = self.pop().kind() == Some(Kind::Data(*constructor));
                    self.stack.push(Value::Bool(fits));
                }
                Instruction::Next(done) => {
                    let watch = &engine.context.watch;
                    watch.spend(std::mem::take(&mut steps))?;
                    let (list, position) = (&self.stack[base + loop_slot::LIST], base + loop_slot::POSITION);
                    debug_assert!(matches!(list.kind(), Some(Kind::List | Kind::Range)));
                    match list.entry(self.stack[position].number()) {
                        Some(entry) => {
                            watch.allow_position(self.stack[position].number(), || list.length())?;
                            self.stack[position] = (self.stack[position].number() + &Rational::ONE).into();
                            self.stack.push(entry);
                        }
                        None => next = *done as usize,
                    }
                }
                Instruction::Repeat if !is_watched => next = 0,
                Instruction::Call { .. } | Instruction::Loop(_) | Instruction::Repeat | Instruction::Return => {
                    return Ok(steps);
                }
            }
            (*address, steps) = (next, steps + 1);
        }
    }
}
