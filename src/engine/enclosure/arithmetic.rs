//! Enclosures as values: arithmetic that encloses, and comparisons that answer only if the answer is the same throughout.

use super::undecided;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::engine::context::Context;
use crate::engine::primitives::{self, division_by_zero};
use crate::engine::value::{Kind, Value, interval_of};
use crate::ir::Primitive::{self, *};
use crate::number::{Interval, Rational};

/// Each result is rounded outward, by its width over two to this power. Even a long calculation hardly feels that.
const GUARD_BITS: i64 = 40;

/// The `Num` that stands for any number of the interval.
pub fn value_within(interval: Interval) -> Value {
    if interval.is_point() {
        return interval.low.into();
    }
    let Interval { low, high } = interval.rounded_outward(GUARD_BITS);
    Value::node(Kind::Enclosure, [low.into(), high.into()])
}

/// Whether [`apply`] is the one to take these arguments.
pub fn takes(primitive: Primitive, arguments: &[Value]) -> bool {
    let is_arithmetic = matches!(primitive, Add | Subtract | Multiply | Divide | Negate | Power | Quotient | Remainder);
    let is_comparison = matches!(primitive, Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual);
    (is_arithmetic || is_comparison) && arguments.iter().any(|argument| argument.kind() == Some(Kind::Enclosure))
}

/// Applies a primitive to arguments that are plain `Num`s or enclosures.
pub fn apply(context: &Context, primitive: Primitive, arguments: &[Value], span: Span) -> Result<Value, Diagnostic> {
    let operands: Vec<_> = arguments.iter().filter_map(interval_of).collect();
    let result = match (primitive, operands.as_slice()) {
        (Negate, [operand]) => -operand,
        (Add, [left, right]) => left + right,
        (Subtract, [left, right]) => left - right,
        (Multiply, [left, right]) => left * right,
        (Divide, [left, right]) => left * &reciprocal(context, right)?,
        (Quotient, [left, right]) => quotient(context, left, right)?,
        (Remainder, [left, right]) => left - &(right * &quotient(context, left, right)?),
        (Power, [base, exponent]) if exponent.is_point() => power(context, base, &exponent.low, span)?,
        (Power, _) => return Err(undecided(context, "an exponent has to be one number, and this is an enclosure")),
        (_, [left, right]) => return compare(context, primitive, &(left - right)).map(Value::Bool),
        _ => unreachable!("the type checker let {primitive:?} take {arguments:?}"),
    };
    context.watch.allow_bits(result.low.bits().max(result.high.bits()))?;
    Ok(value_within(result))
}

fn reciprocal(context: &Context, divisor: &Interval) -> Result<Interval, Diagnostic> {
    divisor.reciprocal().ok_or_else(|| match divisor.is_point() {
        true => division_by_zero(),
        false => undecided(context, "this divisor is an enclosure that holds 0"),
    })
}

fn quotient(context: &Context, dividend: &Interval, divisor: &Interval) -> Result<Interval, Diagnostic> {
    let Interval { low, high } = dividend * &reciprocal(context, divisor)?;
    Ok(Interval { low: low.floor(), high: high.floor() })
}

fn power(context: &Context, base: &Interval, exponent: &Rational, span: Span) -> Result<Interval, Diagnostic> {
    if exponent.is_negative() {
        return power(context, &reciprocal(context, base)?, &-exponent, span);
    }
    let raise = |number: &Rational| -> Result<Rational, Diagnostic> {
        let mut arguments = [number.clone().into(), exponent.clone().into()];
        Ok(primitives::apply(context, Power, &mut arguments, span)?.number().clone())
    };
    // A power is monotone on either side of 0.
    let at_ends = Interval::between(raise(&base.low)?, raise(&base.high)?);
    match base.contains(&Rational::ZERO) {
        true => Ok(at_ends.hull(&Interval::point(raise(&Rational::ZERO)?))),
        false => Ok(at_ends),
    }
}

/// Compares two numbers, given their difference, which is not a point.
fn compare(context: &Context, comparison: Primitive, difference: &Interval) -> Result<bool, Diagnostic> {
    let holds_at = |difference: &Rational| {
        let order = difference.cmp(&Rational::ZERO);
        match comparison {
            Equal => order.is_eq(),
            NotEqual => order.is_ne(),
            Less => order.is_lt(),
            LessOrEqual => order.is_le(),
            Greater => order.is_gt(),
            _ => order.is_ge(),
        }
    };
    let nearest_to_zero = Rational::ZERO.clamp(difference.low.clone(), difference.high.clone());
    let truth = holds_at(&nearest_to_zero);
    if holds_at(&difference.low) == truth && holds_at(&difference.high) == truth {
        return Ok(truth);
    }
    let refusal = undecided(context, "this comparison is true for some numbers of an enclosure, and false for others");
    Err(refusal.hint("an enclosure cannot show that two numbers are equal; compare their difference with a bound"))
}
