//! Which expressions can be left out without anyone noticing.
//!
//! An expression is *total* if it always has a value: it makes no mistake, and it ends. A program is *idle* if it is
//! total, always yields, and leaves the state and the cost alone. Whatever is not plainly so counts as not.

use std::rc::Rc;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::base::collections::HashMap;
use crate::base::stack::deep;
use crate::engine::context::Context;
use crate::engine::primitives;
use crate::engine::value::{Kind, Value};
use crate::ir::{Expression, ExpressionKind, FunctionId, Pattern, Primitive, Program};
use crate::number::Rational;

/// Constants are folded up to this depth, so that trying it everywhere stays linear.
const CONSTANT_DEPTH: u32 = 6;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Property {
    Total,
    /// It is total, and lies in `0..=1`.
    Probability,
    /// It is a total distribution that always yields.
    Distribution,
    Idle,
}

/// A bit for each of the first slots that is known to hold a probability.
type Probabilities = u64;

pub struct Effects {
    context: Rc<Context>,
    /// For each function that can reach itself, a number that it shares with the others in that circle.
    circles: HashMap<FunctionId, usize>,
    known: HashMap<(usize, Property, Probabilities), bool>,
}

/// What tells an expression from all others, for as long as the program lives.
pub fn identity(expression: &Expression) -> usize {
    std::ptr::from_ref(expression).addr()
}

/// Whether the primitive has a value whatever its arguments turn out to be, of which the `second` may be known. A limit may
/// still be met.
pub fn cannot_fail(primitive: Primitive, second: impl Fn() -> Option<Value>) -> bool {
    use Primitive::*;
    match primitive {
        Divide | Remainder | Quotient => matches!(second(), Some(Value::Num(divisor)) if !divisor.is_zero()),
        Power => matches!(second(), Some(Value::Num(exponent)) if exponent.is_integer() && !exponent.is_negative()),
        Add | Subtract | Multiply | Negate | Not | Equal | NotEqual | Less | LessOrEqual | Greater => true,
        GreaterOrEqual | Concatenate | Append | Numerator | Denominator | ToNat | Length | Contains | Sort => true,
        EmptyMap | Insert | Lookup | Remove | Entries | Return | Bind | Sample | Assert | Fail | Observe => true,
        Get | Put | Modify | WithState | For | Fold | Loop => true,
        _ => false,
    }
}

impl Effects {
    pub fn new(context: Rc<Context>) -> Self {
        Self { circles: circles(&context.program), context, known: HashMap::default() }
    }

    pub fn circle(&self, function: FunctionId) -> Option<usize> {
        self.circles.get(&function).copied()
    }

    /// The function that a callee plainly is, unless it is recursive.
    pub fn transparent(&self, callee: &Expression) -> Option<FunctionId> {
        callee.named_function().filter(|function| self.circle(*function).is_none())
    }

    pub fn is_total(&mut self, expression: &Expression) -> bool {
        self.has(expression, Property::Total, 0)
    }

    pub fn is_idle(&mut self, program: &Expression) -> bool {
        self.has(program, Property::Idle, 0)
    }

    pub fn cannot_fail(&self, primitive: Primitive, arguments: &[Expression]) -> bool {
        cannot_fail(primitive, || self.constant(&arguments[1]))
    }

    /// The value of a literal, or of a range, a distribution or a draw that is made of literals.
    pub fn constant(&self, expression: &Expression) -> Option<Value> {
        self.folded(expression, CONSTANT_DEPTH)
    }

    fn folded(&self, Expression { kind, span }: &Expression, depth: u32) -> Option<Value> {
        use Primitive::*;
        let all = |parts: &[Expression]| -> Option<Vec<Value>> {
            parts.iter().map(|part| self.folded(part, depth.checked_sub(1)?)).collect()
        };
        Some(match kind {
            ExpressionKind::Bool(truth) => Value::Bool(*truth),
            ExpressionKind::Num(number) => number.clone().into(),
            ExpressionKind::Str(text) => text.clone().into(),
            ExpressionKind::Field(number) => Value::Field(self.context.field().ok()?.element(number)),
            ExpressionKind::Tuple(items) => Value::node(Kind::Tuple, all(items)?),
            ExpressionKind::List(items) => Value::node(Kind::List, all(items)?),
            ExpressionKind::Construct { constructor, arguments } => {
                Value::node(Kind::Data(*constructor), all(arguments)?)
            }
            ExpressionKind::Primitive {
                primitive:
                    primitive @ (Negate | Divide | Range | RangeInclusive | Uniform | Bernoulli | Categorical | UniformField
                    | Sample),
                arguments,
            } => primitives::apply(&self.context, *primitive, &mut all(arguments)?, *span).ok()?,
            _ => return None,
        })
    }

    fn has(&mut self, expression: &Expression, property: Property, probabilities: Probabilities) -> bool {
        let key = (identity(expression), property, probabilities);
        if let Some(known) = self.known.get(&key) {
            return *known;
        }
        let truth = deep(|| self.has_in_each_branch(expression, property, probabilities));
        self.known.insert(key, truth);
        truth
    }

    fn has_in_each_branch(&mut self, expression: &Expression, property: Property, mut known: Probabilities) -> bool {
        match &expression.kind {
            ExpressionKind::If { condition, then, otherwise } => {
                self.is_total(condition) && self.has(then, property, known) && self.has(otherwise, property, known)
            }
            ExpressionKind::Match { subject, arms } => {
                self.is_total(subject) && arms.iter().all(|(_, body)| self.has(body, property, known))
            }
            ExpressionKind::Let { bindings, body } => {
                for (pattern, bound) in bindings {
                    if let Pattern::Bind(slot) = pattern {
                        known |= self.bit_if_probability(bound, *slot as usize, property, known);
                    }
                }
                bindings.iter().all(|(_, bound)| self.is_total(bound)) && self.has(body, property, known)
            }
            ExpressionKind::Call { callee, arguments } => {
                let mut passed = 0;
                for (slot, argument) in arguments.iter().enumerate() {
                    passed |= self.bit_if_probability(argument, slot, property, known);
                }
                self.transparent(callee).is_some()
                    && self.are_parts_total(expression)
                    && self.body_has(callee, property, passed)
            }
            _ => self.has_directly(expression, property, known),
        }
    }

    fn bit_if_probability(&mut self, value: &Expression, slot: usize, sought: Property, known: Probabilities) -> u64 {
        let matters = sought != Property::Total && slot < Probabilities::BITS as usize;
        if matters && self.has(value, Property::Probability, known) { 1 << slot } else { 0 }
    }

    fn body_has(&mut self, closure: &Expression, property: Property, known: Probabilities) -> bool {
        let program = self.context.program.clone();
        // A circle of functions is always closed by a call, and those are followed only if they are transparent.
        let is_lambda = |function: &FunctionId| program.functions[*function as usize].name.is_none();
        let function = self.transparent(closure).or(closure.named_function().filter(is_lambda));
        function.is_some_and(|function| self.has(&program.functions[function as usize].body, property, known))
    }

    fn are_parts_total(&mut self, expression: &Expression) -> bool {
        expression.parts().into_iter().all(|part| self.is_total(part))
    }

    fn has_directly(&mut self, expression: &Expression, property: Property, known: Probabilities) -> bool {
        use Primitive::*;
        match (property, self.constant(expression)) {
            (Property::Probability, Some(Value::Num(number))) => {
                return !number.is_negative() && number <= Rational::ONE;
            }
            (Property::Probability, Some(_)) => return false,
            (_, Some(_)) => return true,
            (_, None) => {}
        }
        let (primitive, arguments) = match (&expression.kind, property) {
            (ExpressionKind::Primitive { primitive, arguments }, _) => (*primitive, arguments.as_slice()),
            (ExpressionKind::Local(slot), Property::Probability) => {
                return known.checked_shr(*slot).unwrap_or(0) & 1 == 1;
            }
            (ExpressionKind::Global(_) | ExpressionKind::Field(_), _) => return false,
            _ => return property == Property::Total && self.are_parts_total(expression),
        };
        match (property, primitive, arguments) {
            (Property::Total, ..) => self.cannot_fail(primitive, arguments) && self.are_parts_total(expression),
            (Property::Distribution, Bernoulli, [chance]) => self.has(chance, Property::Probability, known),
            (Property::Idle, Sample, [distribution]) => self.has(distribution, Property::Distribution, known),
            (Property::Idle, Return | Get, _) => self.are_parts_total(expression),
            (Property::Idle, Bind, [first, rest]) => {
                self.has(first, property, known) && self.is_total(rest) && self.body_has(rest, property, 0)
            }
            (Property::Idle, For | Fold, [.., body]) => {
                self.are_parts_total(expression) && self.body_has(body, property, 0)
            }
            _ => false,
        }
    }
}

fn circles(program: &Program) -> HashMap<FunctionId, usize> {
    let mut graph = DiGraph::<(), ()>::new();
    program.functions.iter().for_each(|_| _ = graph.add_node(()));
    for (from, function) in program.functions.iter().enumerate() {
        let mut pending = vec![&function.body];
        while let Some(expression) = pending.pop() {
            if let ExpressionKind::Closure { function: to, .. } = expression.kind {
                graph.add_edge(NodeIndex::new(from), NodeIndex::new(to as usize), ());
            }
            pending.extend(expression.parts());
        }
    }
    let mut circles = HashMap::default();
    for (circle, members) in kosaraju_scc(&graph).into_iter().enumerate() {
        if members.len() > 1 || graph.contains_edge(members[0], members[0]) {
            circles.extend(members.into_iter().map(|member| (member.index() as FunctionId, circle)));
        }
    }
    circles
}
