//! What a calculation leaves behind.

use super::Post;
use crate::derivation::term::{Builtin, Head, Mode, Name, Pattern, Symbol, Term};

/// Why a line equals the one before it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Rule {
    Start,
    Unfold(Symbol),
    /// The definition of a query in terms of `wp`.
    Query(Builtin),
    Bind,
    Return,
    /// Any other wp rule.
    Wp(&'static str),
    Naming,
    /// One use of the equation of a loop or a fold.
    Recurrence,
    Simplify,
    Induction,
    Iterates,
    FixedPoint,
    Assumption,
    /// All the steps for which the page has no room.
    Several,
}

pub struct Step {
    pub rule: Rule,
    pub whole: Term,
    /// The positions that lead from the whole line to what changed.
    pub path: Vec<usize>,
}

/// A function that stands for a term, to keep lines short.
pub struct Definition {
    pub parameters: Vec<Name>,
    /// How many of them, from the first, change from one round of a loop to the next.
    pub varying: usize,
    pub body: Term,
    pub recurrence: Option<Recurrence>,
}

/// The equation that the wp of a loop or a long fold satisfies.
#[derive(Clone)]
pub struct Recurrence {
    pub mode: Mode,
    pub round: Round,
    /// The right-hand side, which calls the function itself.
    pub characteristic: Term,
    /// For a loop Φ(0), Φ²(0), …, and for a fold the values with 0, 1, … rounds to go.
    pub iterates: Vec<Term>,
    pub solution: Option<Solution>,
    /// Whether `--invariant` could be about it.
    pub takes_invariant: bool,
}

/// A loop or a fold, seen from the start of any one round.
#[derive(Clone)]
pub struct Round {
    /// Whether there is one more round.
    pub guard: Term,
    /// The pre-expectation of one more round, in terms of `W`.
    pub again: Term,
    /// What stopping now is worth.
    pub stop: Term,
    pub counter: Option<Counter>,
}

/// How a fold goes through its list. It is the function's first parameter.
#[derive(Clone)]
pub struct Counter {
    pub name: Name,
    pub first: Term,
    /// The counter's value after the last round.
    pub end: Term,
    pub rounds: Term,
}

/// The work behind a closed form.
#[derive(Clone)]
pub enum Solution {
    /// One equation for each class of states that the loop reaches, less those omitted, and the values that solve them.
    Equations { equations: Vec<Row>, values: Vec<Row>, omitted: usize },
    /// The value after each number of rounds, as a function of this name.
    Recurrence { name: Name, rows: Vec<Row> },
}

/// `left = right`, where the condition holds.
#[derive(Clone)]
pub struct Row {
    pub left: Term,
    pub right: Term,
    pub condition: Option<Term>,
}

/// What Park induction needs to know of a loop. All but `start` are in the parameters of its function.
pub struct Induction {
    pub function: usize,
    /// The loop's variable.
    pub accumulator: Term,
    pub invariant: Term,
    /// Whether a state is one of those meant.
    pub inside: Term,
    /// The same two before they were simplified, which may have taken a mistake away.
    pub written_invariant: Term,
    pub written_inside: Term,
    pub pass: Pass,
    /// A query that runs the pass, and so meets its mistakes.
    pub trial: Term,
    /// The invariant's expected value after one pass: by the rules, and as a `wp`.
    pub after_pass: (Term, Term),
    /// Likewise the chance that a pass leaves the states that are meant.
    pub escape: (Term, Term),
    /// The query around the loop, in terms of `W`.
    pub start: Term,
}

/// The body of a loop at its variable, or that of a function at its arguments.
pub struct Pass {
    pub program: Term,
    pub state: Term,
    /// The function, whose calls of itself start the next pass.
    pub recursion: Option<Symbol>,
}

/// Why a wp was left as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Depth,
    Recursion,
    Hidden,
    Library,
    Length,
    Effort,
    /// The chooser may not see everything.
    Secret,
    NoRule,
}

/// A program, with the pre-expectation of each of its parts.
pub struct Annotated {
    pub pre: Term,
    pub form: Form,
}

pub enum Form {
    Simple(Term),
    /// The first program, and the rest.
    Bind(Pattern, Box<[Annotated; 2]>),
    Let(Pattern, Term, Box<Annotated>),
    If(Term, Box<[Annotated; 2]>),
    Match(Term, Vec<(Pattern, Annotated)>),
    /// A call or a short fold, and what it stands for.
    Expanded(Term, Box<Annotated>),
    /// A loop or a long fold, its body, and the post-expectation of that.
    Repeated(Term, Box<Annotated>, Term),
}

impl Annotated {
    pub fn simple(pre: Term, program: &Term) -> Self {
        Self { pre, form: Form::Simple(program.clone()) }
    }
}

pub struct Record {
    pub steps: Vec<Step>,
    pub definitions: Vec<Definition>,
    /// One for each query.
    pub programs: Vec<(Annotated, Post)>,
    pub kept: Vec<(Term, Reason)>,
    /// The most calls that were unfolded inside one another.
    pub deepest: usize,
    pub unrolled: bool,
    pub induction: Option<Induction>,
}

impl Record {
    pub(super) fn starting_at(term: &Term) -> Self {
        let steps = vec![Step { rule: Rule::Start, whole: term.clone(), path: Vec::new() }];
        Self {
            steps,
            definitions: Vec::new(),
            programs: Vec::new(),
            kept: Vec::new(),
            deepest: 0,
            unrolled: false,
            induction: None,
        }
    }

    pub fn result(&self) -> &Term {
        &self.steps[self.steps.len() - 1].whole
    }

    pub fn ran_out(&self) -> bool {
        self.kept.iter().any(|(_, reason)| *reason == Reason::Effort)
    }
}

impl Definition {
    /// A formula in the parameters, at the arguments of `call`.
    pub fn at(&self, formula: &Term, call: &Term) -> Term {
        formula.substitute(&self.parameters.iter().cloned().zip(call.terms().cloned()).collect::<Vec<_>>())
    }
}

/// Replaces the calls of defined functions, for which `change` has something.
pub fn replace_defined(term: &Term, change: &mut impl FnMut(usize, &Term) -> Option<Term>) -> Term {
    if !term.contains(&|term| matches!(term.head(), Head::Defined(_))) {
        return term.clone();
    }
    let term = term.map(|part| part.with(replace_defined(&part.term, change)));
    match term.head() {
        Head::Defined(index) => change(*index, &term).unwrap_or(term),
        _ => term,
    }
}
