//! The programs whose wp stands between the lines of an annotated one.

use super::ast::{Expression, ExpressionKind, Program, Selector, Statement, StatementKind};
use crate::base::source::Span;
use crate::base::stack::deep;

/// For each statement outside a `loop(n)`, all that is left to run when it is reached. The last statement comes first.
pub fn suffixes(statements: &[Statement], after: &[Statement], found: &mut Vec<(Span, Vec<Statement>)>, most: usize) {
    for (position, statement) in statements.iter().enumerate().rev() {
        if found.len() >= most {
            return;
        }
        let rest = [&statements[position..], after].concat();
        deep(|| match statement.kind() {
            StatementKind::Branch { left, right, .. } => {
                suffixes(right, &rest[1..], found, most);
                suffixes(left, &rest[1..], found, most);
            }
            StatementKind::While { body, .. } => suffixes(body, &rest, found, most),
            _ => {}
        });
        found.push((statement.span, rest));
    }
}

/// A loop that diverges once it has tested its guard so many times. Its wp is that iterate of Φ.
pub fn iterate(guard: &Expression, body: &[Statement], tests: usize, span: Span) -> Statement {
    (0..tests).fold(Statement::new(StatementKind::Diverge, span), |again, _| {
        let (selector, left) = (Selector::Condition(guard.clone()), [body, &[again]].concat());
        Statement::new(StatementKind::Branch { selector, left, right: Vec::new() }, span)
    })
}

/// That each probability which is made of parameters alone lies between 0 and 1.
pub fn proper_probabilities(program: &Program) -> Vec<Expression> {
    use super::ast::{Operator, Value};
    let (mut chances, mut pending) = (Vec::<&Expression>::new(), Vec::from_iter(&program.body));
    while let Some(statement) = pending.pop() {
        match statement.kind() {
            StatementKind::Branch { selector, left, right } => {
                chances.extend(if let Selector::Chance(chance) = selector { Some(chance) } else { None });
                pending.extend(left.iter().chain(right));
            }
            StatementKind::While { body, .. } | StatementKind::Repeat { body, .. } => pending.extend(body),
            StatementKind::Assign { value, .. } => match if let Value::Sum(each, _) = value { each } else { value } {
                Value::Bernoulli(chance) | Value::Geometric(chance) => chances.push(chance),
                Value::Categorical(outcomes) => chances.extend(outcomes.iter().map(|(_, chance)| chance)),
                _ => {}
            },
            _ => {}
        }
    }
    let mut conditions = Vec::new();
    for chance in chances.into_iter().rev() {
        let reads = program.reads(chance);
        let at = |kind| Expression::new(kind, chance.span);
        let at_most = |low, high| at(ExpressionKind::Binary(Operator::LessOrEqual, low, high));
        let [zero, one] = ["0", "1"].map(|digits| at(ExpressionKind::Number(digits.into())));
        let condition =
            at(ExpressionKind::Binary(Operator::And, at_most(zero, chance.clone()), at_most(chance.clone(), one)));
        if !reads.is_empty()
            && reads.iter().all(|name| program.variables[name].is_parameter)
            && !conditions.contains(&condition)
        {
            conditions.push(condition);
        }
    }
    conditions
}
