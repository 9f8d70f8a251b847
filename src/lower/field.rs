//! Evaluates the constants of a `field` item, which must be known before anything runs.

use num_bigint::{BigInt, BigUint};
use num_traits::{Signed, ToPrimitive};

use crate::diagnostic::Diagnostic;
use crate::ir::FieldDeclaration;
use crate::limits::{Limits, exceeded};
use crate::source::Span;
use crate::stack::deep;
use crate::syntax::ast::{BinaryOperator, Expression, ExpressionKind, Item, ItemKind, Literal};

/// The `field` among the items of the main file.
pub fn declaration(items: &[Item], limits: &Limits) -> Result<Option<FieldDeclaration>, Diagnostic> {
    let mut fields = items.iter().filter_map(|item| match &item.kind {
        ItemKind::Field { prime, root } => Some((item.span, prime, root)),
        _ => None,
    });
    let Some((span, prime, root)) = fields.next() else { return Ok(None) };
    if let Some((again, ..)) = fields.next() {
        return Err(Diagnostic::mistake("a program has one field")
            .label(again, "a second one")
            .label(span, "the first"));
    }
    let root = root.as_ref().map(|root| natural(root, limits)).transpose()?;
    Ok(Some(FieldDeclaration { prime: natural(prime, limits)?, root, span }))
}

/// The value of whole numbers joined by `+`, `-`, `*` and `^`, which must not be negative.
pub fn natural(expression: &Expression, limits: &Limits) -> Result<BigUint, Diagnostic> {
    let negative = || Diagnostic::mistake("this number must not be negative").at(expression.span);
    constant(expression, limits)?.to_biguint().ok_or_else(negative)
}

fn constant(expression: &Expression, limits: &Limits) -> Result<BigInt, Diagnostic> {
    let span = expression.span;
    let (operator, left, right) = match expression.kind() {
        ExpressionKind::Literal(Literal::Whole(number)) => return Ok(number.numerator()),
        ExpressionKind::Binary { operator, left, right } => (operator, left, right),
        _ => return Err(not_constant(span)),
    };
    let left = deep(|| constant(left, limits))?;
    // A decimal digit holds a little over 3.32 bits.
    let fitting = |bits: Option<u64>| match bits.is_some_and(|bits| bits / 332 <= limits.digits as u64 / 100) {
        true => Ok(()),
        false => Err(exceeded("this number has too many digits", "digits", limits.digits).at(span)),
    };
    match operator {
        BinaryOperator::Add => Ok(left + deep(|| constant(right, limits))?),
        BinaryOperator::Subtract => Ok(left - deep(|| constant(right, limits))?),
        BinaryOperator::Multiply => {
            let right = deep(|| constant(right, limits))?;
            fitting(Some(left.bits() + right.bits())).map(|()| left * right)
        }
        BinaryOperator::Power => {
            let exponent = deep(|| natural(right, limits))?.to_u32();
            let growth = left.abs().bits().saturating_sub(1).max(1);
            fitting(exponent.and_then(|exponent| growth.checked_mul(exponent.into())))?;
            Ok(left.pow(exponent.unwrap_or_default()))
        }
        _ => Err(not_constant(span)),
    }
}

fn not_constant(span: Span) -> Diagnostic {
    Diagnostic::mistake("a field is given by a constant whole number")
        .label(span, "only whole numbers, `+`, `-`, `*` and `^` can stand here")
        .hint("`--field P` changes the prime for one run, and `field_size()` reads it")
}
