//! Lays out a pGCL program with one statement to a line, so that formulas can stand between them.

use super::notation::{Dialect, text};
use crate::base::source::{Sources, Span};
use crate::base::stack::deep;
use crate::front::pgcl::ast::{Expression, Selector, Statement, StatementKind};

/// A line of a listing, and how many blocks it stands in.
#[derive(Clone, Debug)]
pub enum Row {
    Code(usize, String),
    Expectation(usize, Expression),
}

/// `before` gives the formula that stands above the statement at a place, and `after` the one below a loop's body.
pub fn listing(
    sources: &Sources,
    statements: &[Statement],
    before: &dyn Fn(Span) -> Option<Expression>,
    after: &dyn Fn(Span) -> Option<Expression>,
) -> Vec<Row> {
    let mut lister = Lister { sources, before, after, rows: Vec::new() };
    lister.block(statements, 0);
    lister.rows
}

struct Lister<'a> {
    sources: &'a Sources,
    before: &'a dyn Fn(Span) -> Option<Expression>,
    after: &'a dyn Fn(Span) -> Option<Expression>,
    rows: Vec<Row>,
}

impl Lister<'_> {
    fn code(&mut self, depth: usize, line: impl Into<String>) {
        self.rows.push(Row::Code(depth, line.into()));
    }

    /// A statement without blocks, as it is written but on one line.
    fn simple(&self, statement: &Statement) -> Option<String> {
        if matches!(
            statement.kind(),
            StatementKind::Branch { .. } | StatementKind::While { .. } | StatementKind::Repeat { .. }
        ) {
            return None;
        }
        let lines = self.sources.text(statement.span).lines();
        let code = lines.map(|line| line.split('#').next().and_then(|line| line.split("//").next()).unwrap_or(line));
        Some(code.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" "))
    }

    /// A block that needs no lines of its own.
    fn short(&self, statements: &[Statement]) -> Option<String> {
        match statements {
            [] => Some("skip".into()),
            [only] if (self.before)(only.span).is_none() => self.simple(only),
            _ => None,
        }
    }

    fn block(&mut self, statements: &[Statement], depth: usize) {
        for (position, statement) in statements.iter().enumerate() {
            self.rows.extend((self.before)(statement.span).map(|formula| Row::Expectation(depth, formula)));
            deep(|| self.statement(statement, depth));
            if let Some(Row::Code(_, line)) = self.rows.last_mut().filter(|_| position + 1 < statements.len()) {
                line.push(';');
            }
        }
    }

    fn statement(&mut self, statement: &Statement, depth: usize) {
        let written = |expression: &Expression| text(expression, Dialect::Pgcl);
        let (opening, body) = match statement.kind() {
            StatementKind::While { guard, body } => (format!("while ({}) {{", written(guard)), body),
            StatementKind::Repeat { times, body } => (format!("loop({}) {{", written(times)), body),
            StatementKind::Branch { selector, left, right } => {
                let (opening, middle) = match selector {
                    Selector::Condition(condition) => (format!("if ({}) {{", written(condition)), "} else {".into()),
                    Selector::Chance(chance) => ("{".into(), format!("}} [{}] {{", written(chance))),
                    Selector::Demon => ("{".into(), "} [] {".to_owned()),
                };
                if let Some((left, right)) = self.short(left).zip(self.short(right)) {
                    return self.code(depth, format!("{opening} {left} {middle} {right} }}"));
                }
                self.code(depth, opening);
                self.block(left, depth + 1);
                if right.is_empty() && matches!(selector, Selector::Condition(_)) {
                    return self.code(depth, "}");
                }
                (middle, right)
            }
            _ => return self.code(depth, self.simple(statement).unwrap_or_default()),
        };
        self.code(depth, opening);
        self.block(body, depth + 1);
        self.rows.extend((self.after)(statement.span).map(|formula| Row::Expectation(depth + 1, formula)));
        self.code(depth, "}");
    }
}
