//! Bindings that are meant as assignments. They make a new variable, which is gone at the end of its block.

use crate::base::source::{Sources, Span};
use crate::base::stack::deep;
use crate::front::syntax::ast::{Expression, ExpressionKind, Name, Pattern, PatternKind, Statement};

/// A variable that hides another of its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Assignment {
    pub span: Span,
    pub slip: Slip,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slip {
    /// It stands in a loop, and nothing reads it.
    Unread,
    /// It stands in a statement whose result is dropped, and the variable that it hides is read afterwards.
    Lost,
}

impl Assignment {
    pub fn warning(self, sources: &Sources) -> String {
        let (file, name) = (sources.file(self.span.file), sources.text(self.span));
        let line = 1 + file.text[..self.span.start as usize].matches('\n').count();
        let problem = match self.slip {
            Slip::Unread => format!(
                "nothing reads this `{name}`. A `let` makes a new variable, and changes no other. To carry `{name}` from \
                 round to round, make it part of the variable of a `loop` or a `fold`, and `return` its next value"
            ),
            Slip::Lost => format!(
                "this `{name}` is lost at the end of its block, and what follows reads the earlier `{name}`. A `let` or a \
                 `<-` makes a new variable, and changes no other. To carry it out, `return` it and bind the result, as in \
                 `{name} <- if … {{ return … }} else {{ return {name} }}`. If that is not meant, give it another name"
            ),
        };
        format!("{}:{line}: {problem}", file.name)
    }
}

/// Adds the variables that the statements of a program's branches and loop bodies bind.
pub fn inner_variables<'a>(program: &'a Expression, found: &mut Vec<(&'a Name, Span)>) {
    deep(|| match program.kind() {
        ExpressionKind::Block { statements, last } => {
            for statement in statements {
                match statement {
                    Statement::Let { binder, .. } | Statement::Bind { binder, .. } => variables(&binder.pattern, found),
                    Statement::Run(inner) => inner_variables(inner, found),
                }
            }
            inner_variables(last, found);
        }
        ExpressionKind::If { then, otherwise, .. } => {
            [then].into_iter().chain(otherwise).for_each(|branch| inner_variables(branch, found));
        }
        ExpressionKind::Match { arms, .. } => arms.iter().for_each(|(_, arm)| inner_variables(arm, found)),
        ExpressionKind::For { body, .. } | ExpressionKind::Fold { body, .. } | ExpressionKind::Loop { body, .. } => {
            inner_variables(body, found);
        }
        _ => {}
    })
}

fn variables<'a>(pattern: &'a Pattern, found: &mut Vec<(&'a Name, Span)>) {
    match pattern.kind() {
        PatternKind::Name(name) if !name.starts_with('_') => found.push((name, pattern.span)),
        kind => deep(|| kind.children().for_each(|child| variables(child, found))),
    }
}
