//! The names that the program has for the variables of a loop. Only pages and offered invariants need them.

use super::evaluate::Evaluator;
use super::value::{Tag, Value};
use crate::base::collections::IndexMap;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::ir::{ExpressionKind, Function, Pattern, Program, Slot};
use crate::number::Symbol;

/// What a run holds when it enters a loop.
#[derive(Clone)]
pub struct Head {
    /// The loop's own variable, or the arguments of a recursive call.
    pub carried: Vec<Value>,
    /// Of several values with one name, this has the innermost.
    pub named: IndexMap<String, Value>,
}

struct Namer<'a> {
    program: &'a Program,
    names: Vec<(String, Value)>,
}

impl Head {
    /// Names the variables, and finds the loop's place. `held` is the value, the state, and the stack from its top.
    pub(super) fn new(evaluator: &Evaluator, held: &Value, variables: &[Symbol]) -> (Self, Span) {
        let (symbols, program, value) = (evaluator.symbols, evaluator.program, &held.parts()[0]);
        let (closure, carried) = match (value.tag(), held.parts().get(2).map_or(&[][..], Value::parts)) {
            (Some(Tag::Call), _) => (&value.parts()[0], value.parts()[1..].to_vec()),
            (Some(Tag::Opaque), [range, body]) => (body, vec![range.parts()[0].clone()]),
            (_, [Value::Form(Tag::Range, ends), body]) => (body, vec![value.clone(), ends[0].clone()]),
            (_, frame) => (&frame[0], vec![value.clone()]),
        };
        let (mut namer, mut site) = (Namer { program, names: Vec::new() }, Span::default());
        if let Some(Tag::Closure(function)) = closure.tag() {
            let function = &program.functions[*function as usize];
            namer.parameters(function, &carried);
            site = function.span;
        }
        namer.captures(held);
        namer.names.push(("state".into(), held.parts()[1].clone()));

        let mut named = IndexMap::default();
        let mut nameless = variables.to_vec();
        for (mut name, value) in namer.names {
            let variable = if let Value::Num(own) | Value::Bool(own) = &value { symbols.as_symbol(own) } else { None };
            named.entry(name.clone()).or_insert(value);
            if let Some(position) = nameless.iter().position(|own| Some(*own) == variable) {
                while variables.iter().any(|other| !nameless.contains(other) && *symbols.name(*other) == name) {
                    name.push('\'');
                }
                symbols.rename(nameless.remove(position), &name);
            }
        }
        for (position, variable) in nameless.into_iter().enumerate() {
            symbols.rename(variable, &format!("_{}", position + 1));
        }
        (Self { carried, named }, site)
    }
}

impl Namer<'_> {
    fn slot(&mut self, function: &Function, slot: Slot, value: &Value) {
        let place = function.variables.iter().find(|(own, _)| *own == slot);
        if let Some(name) = place.and_then(|(_, span)| self.program.variables.get(span)) {
            self.whole(name, value);
        }
    }

    /// A value, and each of its members.
    fn whole(&mut self, name: &str, value: &Value) {
        self.names.push((name.to_owned(), value.clone()));
        let members = match value.tag() {
            Some(Tag::Variant(constructor)) => self.program.constructors[*constructor as usize].members.as_ref(),
            Some(Tag::Tuple | Tag::List) => None,
            _ => return,
        };
        for (position, part) in value.parts().iter().enumerate() {
            let member = members.map_or(position.to_string(), |members| members[position].clone());
            deep(|| self.whole(&format!("{name}.{member}"), part));
        }
    }

    fn parameters(&mut self, function: &Function, arguments: &[Value]) {
        for (slot, argument) in arguments.iter().enumerate() {
            self.slot(function, slot as Slot, argument);
        }
        let ExpressionKind::Let { bindings, .. } = &function.body.kind else { return };
        for (pattern, bound) in bindings {
            if let ExpressionKind::Local(slot) = bound.kind
                && let Some(argument) = arguments.get(slot as usize)
            {
                self.pattern(function, pattern, argument);
            }
        }
    }

    fn pattern(&mut self, function: &Function, pattern: &Pattern, value: &Value) {
        match pattern {
            Pattern::Bind(slot) => self.slot(function, *slot, value),
            Pattern::Members(members) => {
                for (member, part) in members.iter().zip(value.parts()) {
                    deep(|| self.pattern(function, member, part));
                }
            }
            _ => {}
        }
    }

    fn captures(&mut self, value: &Value) {
        if let Some(Tag::Closure(function)) = value.tag() {
            let function = &self.program.functions[*function as usize];
            for (position, captured) in value.parts().iter().enumerate() {
                self.slot(function, (function.parameters.len() + position) as Slot, captured);
            }
        }
        for part in value.parts() {
            deep(|| self.captures(part));
        }
    }
}
