//! Traces programs. The result of each is the pair of its value and the state after it.

use super::expression::number;
use super::lists::{entries_of, guarded_list};
use super::{Halt, Operation, Traced, Tracer, list_of};
use crate::base::source::Span;
use crate::engine::code::{Codes, Demand};
use crate::engine::ending::Exit;
use crate::engine::plan::network::Action;
use crate::engine::plan::{Executor, Task};
use crate::engine::value::{Kind, Value};
use crate::ir::Primitive;

impl<E: Executor> Tracer<'_, E> {
    fn run(&mut self, program: &Value, state: &Value, demand: Demand) -> Traced {
        let Some(Kind::Bind(site) | Kind::For(site) | Kind::Fold(site)) = program.kind() else {
            return self.run_inside(program, state, demand);
        };
        let (operation, operands) = (Operation::Task(Task::Run(demand)), list_of([program.clone(), state.clone()]));
        let result =
            self.enter((site, site), (operation, &operands), |this| this.run_inside(program, state, demand))?;
        self.unpacked(&result)
    }

    fn unpacked(&mut self, pair: &Value) -> Traced {
        Ok(Value::pair(self.member(pair, None, 0)?, self.member(pair, None, 1)?))
    }

    fn call_and_run(&mut self, function: &Value, arguments: Vec<Value>, state: &Value, demand: Demand) -> Traced {
        let result = self.engine.codes().demands.yielding(demand);
        let program = self.call(function, arguments, result, self.place())?;
        self.run(&program, state, demand)
    }

    pub(super) fn run_inside(&mut self, program: &Value, state: &Value, demand: Demand) -> Traced {
        let place = if let Some(Kind::Loop(place)) = program.kind() { place } else { self.place() };
        let yielding = |value: Value| Value::pair(value, state.clone());
        self.context.watch.spend(8)?;
        if let Some(exit) = Exit::of(program) {
            return Err(self.end(Action::Exit(exit), place));
        }
        match (program.kind().expect("a program is a node"), program.items()) {
            (Kind::Return, [value]) => Ok(yielding(value.clone())),
            (Kind::Get, _) => Ok(yielding(state.clone())),
            (Kind::Put, [new]) => Ok(Value::pair(Value::Unit, new.clone())),
            (Kind::Modify, [function]) => {
                Ok(Value::pair(Value::Unit, self.call(function, vec![state.clone()], Demand::ALL, place)?))
            }
            (Kind::Unseen, [draw]) => self.run(draw, state, demand),
            (Kind::Either, [condition, then, otherwise]) => {
                self.branch(condition, |this, truth| this.run(if truth { then } else { otherwise }, state, demand))
            }
            (Kind::Sample(place), [distribution]) => Ok(yielding(match (distribution.kind(), distribution.items()) {
                (Some(Kind::RandomFunction), [answers]) if self.splits_oracles => self.new_oracle(answers),
                (Some(Kind::Uniform), [list]) if list.is_open() => {
                    let positions = Value::node(Kind::Range, [number(0), list.length().into()]);
                    let draw = Value::node(Kind::Sample(place), [Value::node(Kind::Uniform, [positions])]);
                    let position = self.compute(Operation::Draw(Demand::ALL), &[draw], place)?;
                    self.primitive(Primitive::Index, &mut [list.clone(), position], place)?
                }
                _ => self.compute(Operation::Draw(demand), std::slice::from_ref(program), place)?,
            })),
            (Kind::Bind(site), [first, rest]) => {
                let codes = self.engine.codes();
                let result = codes.demands.yielding(demand);
                let [read, _] = codes.read_by(rest, result);
                let [value, state] = self.run(first, state, read)?.into_parts();
                if let Some(caller) = self.callers.last_mut().filter(|caller| **caller == site) {
                    *caller = Span::default();
                }
                self.call_and_run(rest, vec![value], &state, demand)
            }
            (Kind::WithState, [own_state, inner]) => {
                let read = self.engine.codes().demands.member(demand, 0);
                Ok(yielding(self.run(inner, own_state, read)?))
            }
            (Kind::Fold(_), [initial, list, body]) => {
                let (list, carried) = (self.with_entries(list)?, self.engine.codes().carried_by(body, demand));
                let mut result = yielding(initial.clone());
                for (guard, entry) in entries_of(&list) {
                    let [value, state] = result.clone().into_parts();
                    result = self.branch(&guard, |this, is_present| match is_present {
                        true => this.call_and_run(body, vec![value.clone(), entry.clone()], &state, carried),
                        false => Ok(result.clone()),
                    })?;
                }
                Ok(result)
            }
            (Kind::For(_), [_, list, body]) => self.run_for(list, body, state.clone(), Codes::gathered(demand)),
            (Kind::Choose(_), _) => Err(Halt::Unfit),
            _ if self.ignores_state(program) => {
                let place = self.graph.place_of(program).unwrap_or(place);
                Ok(yielding(self.compute(Operation::Draw(demand), std::slice::from_ref(program), place)?))
            }
            _ => {
                let result =
                    self.compute(Operation::Task(Task::Run(demand)), &[program.clone(), state.clone()], place)?;
                self.unpacked(&result)
            }
        }
    }

    fn run_for(&mut self, list: &Value, body: &Value, mut state: Value, demand: Demand) -> Traced {
        let (list, mut results) = (self.with_entries(list)?, Vec::new());
        for (guard, entry) in entries_of(&list) {
            state = self.branch(&guard, |this, is_present| {
                if !is_present {
                    return Ok(state.clone());
                }
                let [value, state] = this.call_and_run(body, vec![entry.clone()], &state, demand)?.into_parts();
                results.push((guard.clone(), value));
                Ok(state)
            })?;
        }
        Ok(Value::pair(guarded_list(results), state))
    }

    /// Whether a program, which may be a node, plainly neither reads nor changes the state.
    fn ignores_state(&self, program: &Value) -> bool {
        use Kind::*;
        let is_simple = |program: &Value| {
            matches!(program.kind(), Some(Sample(_) | Unseen | Return | Fail(_) | Discard(_) | Tick | Reveal(_)))
        };
        if let Some(Traced(node)) = program.kind()
            && let Some((Operation::Task(Task::Primitive(primitive, _)), _)) = self.graph.opaque.get(&node)
        {
            return matches!(primitive, Primitive::Sample | Primitive::Assert | Primitive::Observe | Primitive::Tick);
        }
        self.graph.domain(program).map_or_else(|| is_simple(program), |programs| programs.iter().all(is_simple))
    }
}
