//! The syntax tree of pGCL, with its names and sorts checked.

use crate::base::collections::{IndexMap, IndexSet};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::front::syntax::ast::Node;
pub use crate::front::syntax::ast::{BinaryOperator as Operator, Name};

/// Each sort of number includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sort {
    Bool,
    Nat,
    Int,
    Real,
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    /// The parameters too, in the order of their declarations.
    pub variables: IndexMap<Name, Variable>,
    pub constants: IndexMap<Name, Constant>,
    pub body: Vec<Statement>,
    pub questions: Vec<Question>,
    /// What only Prodigy can do, such as `!Plot[x]`.
    pub directives: Vec<Span>,
    /// The guards of the `while` loops, in the order of the text.
    pub loops: Vec<Span>,
    /// Whether it has a `[]`.
    pub is_demonic: bool,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub sort: Sort,
    pub is_parameter: bool,
    /// The starting values that are meant, with both ends.
    pub range: Option<(Expression, Expression)>,
    pub span: Span,
}

/// An abbreviation, which is evaluated where it is used.
#[derive(Clone, Debug)]
pub struct Constant {
    pub value: Expression,
    pub sort: Sort,
    /// The variables that it reads.
    pub reads: Vec<Name>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Question {
    pub kind: QuestionKind,
    pub subject: Expression,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QuestionKind {
    /// `?Ex[e]`
    Mean,
    /// `?Pr[b]`
    Chance,
    /// `?Pr[e]`, for a number.
    Distribution,
}

pub type Statement = Node<StatementKind>;
pub type Expression = Node<ExpressionKind>;

#[derive(Clone, Debug)]
pub enum StatementKind {
    Skip,
    Diverge,
    /// `sort` is that of the value, which may be wider than the variable's.
    Assign {
        target: Name,
        value: Value,
        sort: Sort,
    },
    Branch {
        selector: Selector,
        left: Vec<Statement>,
        right: Vec<Statement>,
    },
    While {
        guard: Expression,
        body: Vec<Statement>,
    },
    Repeat {
        times: Expression,
        body: Vec<Statement>,
    },
    Tick(Expression),
    Observe(Expression),
}

/// What decides for the left of two blocks.
#[derive(Clone, Debug)]
pub enum Selector {
    Condition(Expression),
    Chance(Expression),
    Demon,
}

/// What stands after `:=`.
#[derive(Clone, Debug)]
pub enum Value {
    Plain(Expression),
    Uniform(Expression, Expression),
    Bernoulli(Expression),
    Geometric(Expression),
    /// Values with their probabilities.
    Categorical(Vec<(Expression, Expression)>),
    /// The sum of so many independent draws: `iid` and `binomial`.
    Sum(Box<Value>, Expression),
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExpressionKind {
    /// Its digits, perhaps with a point.
    Number(Name),
    Truth(bool),
    Infinity,
    Name(Name),
    Not(Expression),
    Negate(Expression),
    /// `[b]`
    Bracket(Expression),
    Binary(Operator, Expression, Expression),
    /// The difference of two natural numbers, which stops at 0.
    Monus(Expression, Expression),
    /// `min`, `max`, `abs`, `floor` or `ceil`. On a page it may be any function.
    Call(Name, Vec<Expression>),
    Query(Transformer, Expression),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transformer {
    Wp,
    Wlp,
    Cwp,
    Ert,
}

impl Transformer {
    pub const ALL: [Self; 4] = [Self::Wp, Self::Wlp, Self::Cwp, Self::Ert];

    pub fn name(self) -> &'static str {
        match self {
            Self::Wp => "wp",
            Self::Wlp => "wlp",
            Self::Cwp => "cwp",
            Self::Ert => "ert",
        }
    }
}

/// How tightly a form holds its operands. Prex agrees on all but `not`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Prefix,
    Power,
    Atom,
}

impl Precedence {
    /// That of an operator, and the least that its left and its right operand need to go without parentheses.
    pub fn of(operator: Operator) -> (Self, Self, Self) {
        match operator {
            Operator::Or => (Self::Or, Self::Or, Self::And),
            Operator::And => (Self::And, Self::And, Self::Not),
            Operator::Add | Operator::Subtract => (Self::Sum, Self::Sum, Self::Product),
            Operator::Multiply | Operator::Divide | Operator::Remainder => (Self::Product, Self::Product, Self::Prefix),
            Operator::Power => (Self::Power, Self::Atom, Self::Prefix),
            _ => (Self::Comparison, Self::Sum, Self::Sum),
        }
    }
}

impl Expression {
    pub fn parts(&self) -> Vec<&Self> {
        use ExpressionKind::*;
        match self.kind() {
            Number(_) | Truth(_) | Infinity | Name(_) => Vec::new(),
            Not(inner) | Negate(inner) | Bracket(inner) | Query(_, inner) => vec![inner],
            Binary(_, left, right) | Monus(left, right) => vec![left, right],
            Call(_, arguments) => arguments.iter().collect(),
        }
    }

    /// Whether the test holds here, or anywhere inside.
    pub fn contains(&self, test: &impl Fn(&ExpressionKind) -> bool) -> bool {
        test(self.kind()) || deep(|| self.parts().into_iter().any(|part| part.contains(test)))
    }

    pub fn has_query(&self) -> bool {
        self.contains(&|kind| matches!(kind, ExpressionKind::Query(..)))
    }
}

impl Program {
    /// The variables that an expression reads, itself or through constants.
    pub fn reads(&self, expression: &Expression) -> Vec<Name> {
        let (mut read, mut pending) = (IndexSet::default(), vec![expression]);
        while let Some(part) = pending.pop() {
            if let ExpressionKind::Name(name) = part.kind() {
                read.insert(name);
                read.extend(self.constants.get(name).into_iter().flat_map(|constant| &constant.reads));
            }
            pending.extend(part.parts());
        }
        self.variables.keys().filter(|name| read.contains(name)).cloned().collect()
    }

    /// The variables that some statements may change, in the order of their declarations.
    pub fn changes<'s>(&self, statements: impl IntoIterator<Item = &'s Statement>) -> Vec<Name> {
        let (mut changed, mut pending) = (IndexSet::default(), Vec::from_iter(statements));
        while let Some(statement) = pending.pop() {
            match statement.kind() {
                StatementKind::Assign { target, .. } => _ = changed.insert(target),
                StatementKind::Branch { left, right, .. } => pending.extend(left.iter().chain(right)),
                StatementKind::While { body, .. } | StatementKind::Repeat { body, .. } => pending.extend(body),
                _ => {}
            }
        }
        changed.sort_by_cached_key(|name| self.variables.get_index_of(*name));
        changed.into_iter().cloned().collect()
    }
}
