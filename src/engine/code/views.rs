//! Finds out how little a function sees of one of its parameters.
//!
//! A *view* is a part of the function's body that depends only on the parameter and on captured values. If every use of
//! the parameter lies in a view, then two arguments with equal views are as good as each other. The body of a fold that
//! looks only at `i % 2` has just two different steps.

use std::rc::Rc;

use super::slice::Slice;
use super::{Code, Codes, Demand, compile};
use crate::base::collections::HashMap;
use crate::engine::tuning::threshold::{VIEW_DEPTH, VIEW_SEARCH};
use crate::engine::value::{Kind, Value};
use crate::ir::{Expression, ExpressionKind, FunctionId, Slot};

#[derive(Clone, Copy, PartialEq)]
enum Source {
    Parameter,
    Captured(usize),
}

type Sources = HashMap<Slot, Source>;

pub struct View {
    pub code: Rc<Code>,
    inputs: Vec<(Slot, Source)>,
}

impl View {
    /// The slots on which the view's code runs, unless they would hold draws.
    pub fn slots(&self, closure: &Value, argument: &Value) -> Option<Vec<Value>> {
        let mut slots = vec![Value::Unit; self.code.slots];
        for (slot, source) in &self.inputs {
            let input = if let Source::Captured(position) = source { &closure.items()[*position] } else { argument };
            slots[*slot as usize] = (!input.is_open()).then(|| input.clone())?;
        }
        Some(slots)
    }
}

impl Codes {
    /// The views through which a closure sees a parameter, or `None` if it may see all of it. So much is read of its result.
    pub fn views(&mut self, closure: &Value, parameter: Slot, result: Demand) -> Option<Rc<[View]>> {
        let Some(Kind::Closure(id)) = closure.kind() else { return None };
        if let Some(known) = self.views.get(&(id, parameter, result)) {
            return known.clone();
        }
        let slice = self.slice(id, result);
        let function = &self.context.program.functions[id as usize];
        let slots = function.parameters.len() as Slot..;
        let captured = slots.zip((0..closure.items().len()).map(Source::Captured));
        // A view is not sliced, so it must keep away from captured values that may have `()` for a part.
        let whole = captured.filter(|(slot, _)| slice.slot(*slot as usize) == Demand::ALL);
        let sources = whole.chain([(parameter, Source::Parameter)]).collect();
        let mut search = Search { codes: self, fuel: VIEW_SEARCH, views: Vec::new() };
        let views: Option<Rc<[View]>> = search.visit_body(id, &sources, 0).map(|()| search.views.into());
        self.views.insert((id, parameter, result), views.clone());
        views
    }
}

struct Search<'a> {
    codes: &'a Codes,
    /// How many more instructions it may look at, which ends recursion too.
    fuel: usize,
    views: Vec<View>,
}

impl Search<'_> {
    fn visit_body(&mut self, function: FunctionId, sources: &Sources, depth: usize) -> Option<()> {
        let codes = self.codes;
        self.visit(function, &codes.context.program.functions[function as usize].body, sources, depth + 1)
    }

    /// Gathers the views in an expression, or gives `None` if the parameter is used outside them.
    fn visit(&mut self, function: FunctionId, expression: &Expression, sources: &Sources, depth: usize) -> Option<()> {
        let code = compile::function(self.codes, function, expression, &Slice::default(), Demand::ALL);
        self.fuel = self.fuel.checked_sub(code.instructions.len()).filter(|_| depth < VIEW_DEPTH)?;
        let is_parameter = |slot: &Slot| sources.get(slot) == Some(&Source::Parameter);
        let Some(parameter) = code.used.iter().copied().find(is_parameter) else { return Some(()) };
        let source_of = |argument: &Expression| match argument.kind {
            ExpressionKind::Local(slot) => sources.get(&slot).copied(),
            _ => None,
        };
        let passes_on = matches!(&expression.kind, ExpressionKind::Call { callee, arguments }
            if callee.named_function().is_some() && arguments.iter().any(|own| source_of(own) == Some(Source::Parameter)));
        let is_one_name = code.used.iter().filter(|slot| is_parameter(slot)).count() == 1;
        let inputs: Option<Vec<_>> = code.used.iter().map(|slot| Some((*slot, *sources.get(slot)?))).collect();
        if let Some(inputs) = inputs.filter(|_| is_one_name && !passes_on && !encloses(expression, parameter)) {
            self.views.push(View { code: Rc::new(code), inputs });
            return Some(());
        }
        match &expression.kind {
            ExpressionKind::Local(_) => None,
            ExpressionKind::Closure { function: inner, captures } => {
                let first = self.codes.context.program.functions[*inner as usize].parameters.len() as Slot;
                let passed =
                    captures.iter().zip(first..).filter_map(|(outer, slot)| Some((slot, *sources.get(outer)?)));
                self.visit_body(*inner, &passed.collect(), depth)
            }
            ExpressionKind::Call { callee, arguments } if passes_on => {
                let mut others = arguments.iter().filter(|argument| source_of(argument).is_none()).chain([&**callee]);
                others.try_for_each(|other| self.visit(function, other, sources, depth + 1))?;
                let passed = arguments.iter().zip(0..).filter_map(|(own, slot)| Some((slot, source_of(own)?)));
                self.visit_body(callee.named_function()?, &passed.collect(), depth)
            }
            _ => expression.parts().into_iter().try_for_each(|part| self.visit(function, part, sources, depth + 1)),
        }
    }
}

/// Whether a closure inside captures the slot, so that the value may hold it whole.
fn encloses(expression: &Expression, slot: Slot) -> bool {
    let captures =
        |part: &Expression| matches!(&part.kind, ExpressionKind::Closure { captures, .. } if captures.contains(&slot));
    expression.any_part(&captures)
}
