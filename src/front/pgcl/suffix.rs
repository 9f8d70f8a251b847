//! The programs whose wp stands between the lines of an annotated one.

use super::ast::{Expression, ExpressionKind, Operator, Program, Selector, Statement, StatementKind, Value};
use crate::base::source::Span;
use crate::base::stack::deep;

/// A place in a program, with all that is left to run from there.
pub struct Suffix {
    pub span: Span,
    pub statements: Vec<Statement>,
    /// The conditions of the blocks around it, as far as nothing can have changed them.
    pub known: Vec<Expression>,
}

/// The suffix at each statement outside a `loop(n)`, from the last one, up to so many.
pub fn suffixes(program: &Program, most: usize) -> Vec<Suffix> {
    let mut found = Vec::new();
    add_suffixes(program, &program.body, (&[], &[]), &mut found, most);
    found
}

fn add_suffixes(
    program: &Program,
    block: &[Statement],
    (known, after): (&[Expression], &[Statement]),
    found: &mut Vec<Suffix>,
    most: usize,
) {
    for (position, statement) in block.iter().enumerate().rev() {
        if found.len() >= most {
            return;
        }
        let statements = [&block[position..], after].concat();
        // A loop's formula also stands at the end of its body.
        let is_loop = matches!(statement.kind(), StatementKind::While { .. });
        let changed = program.changes(&block[..position + usize::from(is_loop)]);
        let lasts = |condition: &&Expression| !program.reads(condition).iter().any(|read| changed.contains(read));
        let known: Vec<Expression> = known.iter().filter(lasts).cloned().collect();
        let mut inside = |block: &[Statement], condition: Option<Expression>, after: &[Statement]| {
            let known = Vec::from_iter(known.iter().cloned().chain(condition));
            deep(|| add_suffixes(program, block, (&known, after), found, most));
        };
        match statement.kind() {
            StatementKind::Branch { selector, left, right } => {
                let condition =
                    if let Selector::Condition(condition) = selector { Some(condition.clone()) } else { None };
                inside(
                    right,
                    condition.clone().map(|own| Expression::new(ExpressionKind::Not(own), statement.span)),
                    &statements[1..],
                );
                inside(left, condition, &statements[1..]);
            }
            StatementKind::While { guard, body } => inside(body, Some(guard.clone()), &statements),
            _ => {}
        }
        found.push(Suffix { span: statement.span, statements, known });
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
