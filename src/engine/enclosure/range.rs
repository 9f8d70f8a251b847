//! Bounds on all that a post-expectation can give, which is what a run that was cut off may be worth.
//!
//! They are read off the function's text by interval analysis. Its parameters may be anything, and what it has captured
//! is known. It sees through `if`, `match`, `let`, calls, arithmetic, `%`, and comparisons with a variable, so that it
//! bounds `ind(…)`, `x % 6`, `max(0, min(x, 10))` and `1 / (1 + abs(x))`.

use crate::base::collections::HashMap;
use crate::base::stack::deep;
use crate::engine::context::Context;
use crate::engine::value::{Kind, Value, interval_of};
use crate::ir::{Expression, ExpressionKind, FunctionId, Pattern, Primitive, Slot};
use crate::number::{Interval, Rational};

/// The analysis gives up after so many expressions, which also ends a recursion.
const MOST_EXPRESSIONS: usize = 10_000;
/// A power with a constant exponent up to this is taken as a product.
const MOST_FACTORS: usize = 8;

/// An interval that holds each number that the function can return, if one is to be found.
pub fn range_of(context: &Context, function: &Value) -> Option<Interval> {
    Analysis { context, fuel: MOST_EXPRESSIONS }.call(&Known::of(function), Vec::new()).interval()
}

/// What is known of a value.
#[derive(Clone)]
enum Known {
    /// If it is a number, it lies between these ends, where there are any.
    Between(Option<Rational>, Option<Rational>),
    Closure(FunctionId, Vec<Known>),
    /// A value in which nothing has been looked at yet.
    Exactly(Value),
}

const NOTHING: Known = Known::Between(None, None);

type Variables = HashMap<Slot, Known>;

impl Known {
    fn of(value: &Value) -> Self {
        interval_of(value).map_or_else(|| Self::Exactly(value.clone()), Self::within)
    }

    fn within(Interval { low, high }: Interval) -> Self {
        Self::Between(Some(low), Some(high))
    }

    fn ends(&self) -> (Option<Rational>, Option<Rational>) {
        if let Self::Between(low, high) = self { (low.clone(), high.clone()) } else { (None, None) }
    }

    fn interval(&self) -> Option<Interval> {
        let (low, high) = self.ends();
        // Ends can cross in a branch that is never taken.
        Some(Interval::between(low?, high?))
    }

    fn point(number: Rational) -> Self {
        Self::within(Interval::point(number))
    }

    fn is_at_least(&self, bound: &Rational) -> bool {
        self.ends().0.is_some_and(|low| low >= *bound)
    }

    fn negated(&self) -> Self {
        let (low, high) = self.ends();
        Self::Between(high.map(|high| -&high), low.map(|low| -&low))
    }

    fn floored(&self) -> Self {
        let (low, high) = self.ends();
        Self::Between(low.map(|low| low.floor()), high.map(|high| high.floor()))
    }

    fn plus(&self, other: &Self) -> Self {
        let ((low, high), (other_low, other_high)) = (self.ends(), other.ends());
        let add = |(one, other): (Rational, Rational)| &one + &other;
        Self::Between(low.zip(other_low).map(add), high.zip(other_high).map(add))
    }

    fn times(&self, other: &Self) -> Self {
        if let Some((own, theirs)) = self.interval().zip(other.interval()) {
            return Self::within(&own * &theirs);
        }
        let lows = self.ends().0.zip(other.ends().0).filter(|(one, other)| !one.is_negative() && !other.is_negative());
        Self::Between(lows.map(|(one, other)| &one * &other), None)
    }

    fn reciprocal(&self) -> Self {
        match self.ends() {
            // Ends that cross belong to a branch that is never taken.
            (Some(low), Some(high)) if low > high => NOTHING,
            (Some(low), high) if low > Rational::ZERO => {
                Self::Between(Some(high.map_or(Rational::ZERO, |high| high.reciprocal())), Some(low.reciprocal()))
            }
            (_, Some(high)) if high.is_negative() => self.negated().reciprocal().negated(),
            _ => NOTHING,
        }
    }

    fn power(&self, exponent: &Self) -> Self {
        let (zero, one) = (Rational::ZERO, Rational::ONE);
        let plain_exponent = exponent.interval().filter(Interval::is_point).and_then(|point| point.low.to_usize());
        if let Some(factors) = plain_exponent.filter(|factors| *factors <= MOST_FACTORS) {
            return (0..factors).fold(Self::point(one), |product, _| product.times(self));
        }
        let is_small = self.is_at_least(&-&one) && self.negated().is_at_least(&-&one);
        let shrinks =
            is_small && exponent.is_at_least(&zero) || self.is_at_least(&one) && exponent.negated().is_at_least(&zero);
        let is_natural = self.is_at_least(&zero);
        let low = if is_natural { Some(zero) } else { shrinks.then(|| -&one) };
        Self::Between(low, shrinks.then_some(one))
    }

    fn or(self, other: Self) -> Self {
        let ((low, high), (other_low, other_high)) = (self.ends(), other.ends());
        Self::Between(
            low.zip(other_low).map(|(one, other)| one.min(other)),
            high.zip(other_high).map(|(one, other)| one.max(other)),
        )
    }
}

struct Analysis<'a> {
    context: &'a Context,
    fuel: usize,
}

impl Analysis<'_> {
    fn call(&mut self, callee: &Known, arguments: Vec<Known>) -> Known {
        let (id, captured) = match callee {
            Known::Closure(id, captured) => (*id, captured.clone()),
            Known::Exactly(value) => match value.kind() {
                Some(Kind::Closure(id)) => (id, value.items().iter().map(Known::of).collect()),
                _ => return NOTHING,
            },
            Known::Between(..) => return NOTHING,
        };
        let function = &self.context.program.functions[id as usize];
        let first_captured = function.parameters.len() as Slot;
        let mut variables = (0..).zip(arguments).chain((first_captured..).zip(captured)).collect();
        self.analyse(&function.body, &mut variables)
    }

    fn analyse(&mut self, expression: &Expression, variables: &mut Variables) -> Known {
        let Some(fuel) = self.fuel.checked_sub(1) else { return NOTHING };
        self.fuel = fuel;
        let variable = |slot: &Slot| variables.get(slot).cloned().unwrap_or(NOTHING);
        match &expression.kind {
            ExpressionKind::Num(number) => Known::within(Interval::point(number.clone())),
            ExpressionKind::Local(slot) => variable(slot),
            ExpressionKind::Global(id) => self.context.known_global(*id).map_or(NOTHING, |value| Known::of(&value)),
            ExpressionKind::Closure { function, captures } => {
                Known::Closure(*function, captures.iter().map(variable).collect())
            }
            _ => deep(|| self.analyse_compound(expression, variables)),
        }
    }

    fn analyse_compound(&mut self, expression: &Expression, variables: &mut Variables) -> Known {
        match &expression.kind {
            ExpressionKind::Call { callee, arguments } => {
                let callee = self.analyse(callee, variables);
                let arguments = arguments.iter().map(|argument| self.analyse(argument, variables)).collect();
                self.call(&callee, arguments)
            }
            ExpressionKind::Member { value, index } => match self.analyse(value, variables) {
                Known::Exactly(whole) => whole.items().get(*index as usize).map_or(NOTHING, Known::of),
                _ => NOTHING,
            },
            ExpressionKind::Let { bindings, body } => {
                for (pattern, bound) in bindings {
                    if let Pattern::Bind(slot) = pattern {
                        let known = self.analyse(bound, variables);
                        variables.insert(*slot, known);
                    }
                }
                self.analyse(body, variables)
            }
            ExpressionKind::If { condition, then, otherwise } => {
                let mut branch = |body, truth| {
                    let mut variables = self.assuming(condition, truth, variables.clone());
                    self.analyse(body, &mut variables)
                };
                branch(then, true).or(branch(otherwise, false))
            }
            ExpressionKind::Match { arms, .. } => {
                arms.iter().map(|(_, body)| self.analyse(body, variables)).reduce(Known::or).unwrap_or(NOTHING)
            }
            ExpressionKind::Primitive { primitive, arguments } => {
                let operands: Vec<_> = arguments.iter().map(|part| self.analyse(part, variables)).collect();
                self.arithmetic(*primitive, &operands).unwrap_or(NOTHING)
            }
            _ => NOTHING,
        }
    }

    fn arithmetic(&self, primitive: Primitive, operands: &[Known]) -> Option<Known> {
        let field_size = || self.context.field().ok().map(|field| field.size().clone());
        let result = match (primitive, operands) {
            (Primitive::Negate, [operand]) => operand.negated(),
            (Primitive::Add, [left, right]) => left.plus(right),
            (Primitive::Subtract, [left, right]) => left.plus(&right.negated()),
            (Primitive::Multiply, [left, right]) => left.times(right),
            (Primitive::Divide, [left, right]) => left.times(&right.reciprocal()),
            (Primitive::Quotient, [left, right]) => left.times(&right.reciprocal()).floored(),
            (Primitive::Remainder, [_, modulus]) => modulus.clone().or(Known::point(Rational::ZERO)),
            (Primitive::Power, [base, exponent]) => base.power(exponent),
            (Primitive::Length, _) => Known::Between(Some(Rational::ZERO), None),
            (Primitive::FieldSize, _) => Known::point(field_size()?),
            (Primitive::ToNat, _) => Known::Between(Some(Rational::ZERO), field_size()),
            _ => return None,
        };
        let (low, high) = result.ends();
        let bits = low.iter().chain(&high).map(Rational::bits).max().unwrap_or(0);
        self.context.watch.allow_bits(bits).ok().map(|()| result)
    }

    /// What is known of the variables where the condition has this truth.
    fn assuming(&mut self, condition: &Expression, truth: bool, mut variables: Variables) -> Variables {
        use Primitive::{Greater, GreaterOrEqual, Less, LessOrEqual};
        let ExpressionKind::Primitive { primitive, arguments } = &condition.kind else { return variables };
        let (lesser, greater) = match (primitive, truth, arguments.as_slice()) {
            (Less | LessOrEqual, true, [left, right]) | (Greater | GreaterOrEqual, false, [left, right]) => {
                (left, right)
            }
            (Less | LessOrEqual, false, [left, right]) | (Greater | GreaterOrEqual, true, [left, right]) => {
                (right, left)
            }
            _ => return variables,
        };
        let (floor, lesser_high) = self.analyse(lesser, &mut variables).ends();
        let (greater_low, ceiling) = self.analyse(greater, &mut variables).ends();
        if let ExpressionKind::Local(slot) = lesser.kind {
            variables.insert(slot, Known::Between(floor.clone(), lesser_high.into_iter().chain(ceiling.clone()).min()));
        }
        if let ExpressionKind::Local(slot) = greater.kind {
            variables.insert(slot, Known::Between(greater_low.into_iter().chain(floor).max(), ceiling));
        }
        variables
    }
}
