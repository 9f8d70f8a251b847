//! The values of a program that runs from an unknown start.

use std::rc::Rc;

use crate::base::stack::deep;
use crate::ir::{ConstructorId, FunctionId, Primitive};
use crate::markov::{Formula, Work};

/// Its form is known, and only the numbers and truths in it are formulas.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Num(Formula),
    /// 0 or 1.
    Bool(Formula),
    Infinite,
    Form(Tag, Rc<[Value]>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Tag {
    Str(Rc<str>),
    Tuple,
    List,
    /// The first whole number, and the one after the last.
    Range,
    Variant(ConstructorId),
    /// What it captures.
    Closure(FunctionId),
    /// A closure and its arguments. A recursive program is unfolded only as far as it is run.
    Call,
    /// A program, a distribution or a query, with its arguments. On the stack, it is such a program that is under way.
    Primitive(Primitive),
    /// 1 less a query.
    Complement,
    /// On the stack, a `fold` or a `for` over a range that is too long to unroll: the rest of the range, and the body.
    Counted(Primitive),
    /// The list that such a `for` yields.
    Opaque,
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::Bool(truth.into())
    }
}

impl Value {
    pub fn form(tag: Tag, parts: impl IntoIterator<Item = Self>) -> Self {
        Self::Form(tag, parts.into_iter().collect())
    }

    pub fn unit() -> Self {
        Self::form(Tag::Tuple, [])
    }

    pub fn parts(&self) -> &[Self] {
        if let Self::Form(_, parts) = self { parts } else { &[] }
    }

    pub fn tag(&self) -> Option<&Tag> {
        if let Self::Form(tag, _) = self { Some(tag) } else { None }
    }

    pub fn is_query(&self) -> bool {
        matches!(self.tag(), Some(Tag::Primitive(Primitive::Query(_)) | Tag::Complement))
    }

    /// Replaces each number and truth, from left to right. `change` is told whether it has a truth.
    pub fn map_formulas(&self, change: &mut impl FnMut(&Formula, bool) -> Work<Formula>) -> Work<Self> {
        Ok(match self {
            Self::Num(number) => Self::Num(change(number, false)?),
            Self::Bool(truth) => Self::Bool(change(truth, true)?),
            Self::Infinite => Self::Infinite,
            Self::Form(tag, parts) => Self::Form(
                tag.clone(),
                deep(|| parts.iter().map(|part| part.map_formulas(change)).collect::<Work<_>>())?,
            ),
        })
    }
}
