//! Applies the wp rules, and records each step.
//!
//! The calculation runs backwards, as on paper: the rest of a bind is finished before its first program is touched, so
//! each rule meets a post-expectation that is already tidy. The annotated program is a by-product of the same pass.

mod assumptions;
mod chain;
mod choosing;
mod closed_form;
mod induction;
mod iterates;
mod iteration;
mod queries;
mod record;
mod recursion;
mod rules;
mod sampling;
mod support;

pub use choosing::with_every_choice;
pub use record::*;
pub use recursion::RECURSION_RULE;
pub use sampling::is_proper;

use super::library::Library;
use super::simplify::Simplifier;
use super::term::{Chooser, Head, Mode, Name, Names, Part, Pattern, Symbol, Term};
use crate::markov::Formulas;

/// What is to be calculated.
pub struct Problem {
    /// With no patterns if it is not a lambda.
    pub function: Part,
    /// Conditions on the parameters, none of them a conjunction.
    pub assumptions: Vec<Term>,
    pub candidate: Option<Candidate>,
}

/// An invariant for Park induction, and the states that are meant. Each is a function of the loop's variable.
pub struct Candidate {
    pub invariant: Term,
    pub states: Option<Term>,
}

/// How far one calculation goes.
#[derive(Clone, Copy)]
pub struct Plan {
    pub depth: usize,
    pub unroll: usize,
    /// Whether to unfold a function inside itself even where its arguments are not known.
    pub recursion: bool,
    /// Whether a function that calls itself gets an equation, and is not unfolded.
    pub fixed_points: bool,
    /// Whether the invariant is for such a function, and not for a loop.
    pub bounds_recursion: bool,
    /// Whether to unfold only the functions whose text the main file could have written.
    pub visible_only: bool,
    /// How many rules to apply at most.
    pub effort: usize,
}

/// What the runs of a program are worth.
#[derive(Clone, PartialEq)]
pub struct Post {
    pub mode: Mode,
    pub chooser: Option<Chooser>,
    /// Binds the result and the last state.
    pub success: Part,
    pub failure: Term,
}

impl Post {
    fn wp(&self, program: &Term, state: &Term) -> Term {
        let parts = [program.clone().into(), state.clone().into(), self.success.clone(), self.failure.clone().into()];
        Term::binding(Head::Wp(self.mode, self.chooser), parts)
    }

    fn at(&self, value: &Term, state: &Term) -> Term {
        self.success.apply(&[value.clone(), state.clone()])
    }

    /// The worth as a function of the result alone, for a program that leaves this state as it is.
    fn in_state(&self, state: &Term) -> Part {
        let success = self.success.avoiding(&state.free().iter().cloned().collect());
        let at_state = Part::new([success.binds[1].clone()], success.term.clone()).apply(std::slice::from_ref(state));
        Part::new([success.binds[0].untyped().clone()], at_state)
    }

    fn with(&self, success: Part) -> Self {
        Self { success, ..self.clone() }
    }

    fn free(&self) -> Names {
        self.success.free().into_iter().chain(self.failure.free().iter().cloned()).collect()
    }
}

/// The position of the worth of success among the parts of a `wp`.
const SUCCESS: usize = 2;
/// A step to a term with more nodes than this is not recorded.
pub const LARGEST_STEP: usize = 10_000;
/// Once the lines have this many nodes, all further steps are recorded as one.
const LARGEST_CHAIN: usize = 50_000;

struct Calculator<'a> {
    simplifier: Simplifier<'a>,
    library: &'a Library<'a>,
    formulas: Formulas<'a>,
    plan: Plan,
    assumptions: &'a [Term],
    /// Until a loop takes it.
    candidate: Option<&'a Candidate>,
    /// The parameters that the candidate and its assumptions use, which no variable of the program may hide.
    reserved: Names,
    /// The variables of the loops around the term in focus.
    changing: Vec<Name>,
    /// The first of the definitions that the present query has made.
    first_function: usize,
    /// The calls for which a closed form has been sought.
    tried: Vec<Term>,
    /// The lambda's parameters that cannot hold a program.
    plain: Names,
    /// The terms around the one being rewritten, outermost first, each with the position that leads inwards.
    context: Vec<(Term, usize)>,
    /// The functions being unfolded.
    calls: Vec<Symbol>,
    recursion: Option<recursion::Recursion>,
    /// How deep those may go. On the way to a query there is no bound.
    most_calls: usize,
    /// Set during a calculation aside, whose steps are no part of the chain.
    aside: bool,
    /// How many rules have been applied, and how many nodes the lines so far have.
    applied: usize,
    written: usize,
    record: Record,
}

pub fn calculate(library: &Library, formulas: Formulas, problem: &Problem, plan: Plan) -> Record {
    let Part { binds: parameters, term: body } = &problem.function;
    let functions =
        problem.candidate.iter().flat_map(|candidate| [&candidate.invariant].into_iter().chain(&candidate.states));
    let functions = functions.chain(problem.assumptions.iter().filter(|_| problem.candidate.is_some()));
    let names: Vec<Name> = parameters.iter().flat_map(Pattern::names).collect();
    let mut calculator = Calculator {
        simplifier: Simplifier::new(library, names),
        library,
        formulas,
        plan,
        assumptions: &problem.assumptions,
        candidate: problem.candidate.as_ref(),
        reserved: functions.flat_map(Term::free).cloned().collect(),
        changing: Vec::new(),
        first_function: 0,
        tried: Vec::new(),
        plain: parameters.iter().filter(|pattern| queries::is_plain(pattern)).flat_map(Pattern::names).collect(),
        context: Vec::new(),
        calls: Vec::new(),
        recursion: None,
        most_calls: usize::MAX,
        aside: false,
        applied: 0,
        written: 0,
        record: Record::starting_at(body),
    };
    calculator.finish(body);
    calculator.record
}

impl Calculator<'_> {
    /// Records that the term in focus is now `term`.
    fn step(&mut self, rule: Rule, term: &Term) {
        // A chain with a line less is still a chain.
        if self.aside || term.size() > LARGEST_STEP {
            return;
        }
        let whole = self.context.iter().rfold(term.clone(), |inner, (outer, position)| outer.replace(*position, inner));
        let path: Vec<usize> = self.context.iter().map(|(_, position)| *position).collect();
        let last = self.record.steps.last_mut().expect("a record starts with a step");
        if last.whole == whole {
            return;
        }
        // The statements of one block come apart in one step.
        if last.rule == Rule::Several || (rule == Rule::Bind && last.rule == Rule::Bind && path.starts_with(&last.path))
        {
            last.whole = whole;
        } else if self.written > LARGEST_CHAIN {
            self.record.steps.push(Step { rule: Rule::Several, whole, path: Vec::new() });
        } else {
            self.written += whole.size();
            self.record.steps.push(Step { rule, whole, path });
        }
    }

    /// Whether a name means something else, at the term in focus, than it does in the lambda.
    fn is_rebound(&self, name: &Name) -> bool {
        self.changing.contains(name)
            || self.context.iter().any(|(outer, position)| outer.parts()[*position].bound().contains(name))
    }

    /// The assumptions that apply to the term in focus.
    fn facts(&self) -> Vec<Term> {
        self.assumptions.iter().filter(|fact| !fact.free().iter().any(|name| self.is_rebound(name))).cloned().collect()
    }

    /// The names that a variable of the program must not have, if it is to stand around this post-expectation.
    fn taken(&self, post: &Post) -> Names {
        post.free().union(&self.reserved).cloned().collect()
    }

    /// Works on one part of the term in focus.
    fn inside<T>(&mut self, outer: &Term, position: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        self.context.push((outer.clone(), position));
        let result = work(self);
        self.context.pop();
        result
    }

    /// Records a rule's result, and then its tidy form.
    fn conclude(&mut self, rule: Rule, raw: &Term) -> Term {
        // A choice on a coin that is yet to be tossed reads better as it was written.
        let on_coin = *raw.head() == Head::If
            && rule == Rule::Return
            && matches!(raw.at(0).head(), Head::Local(name) if !self.plain.contains(name));
        let tidy = if on_coin { self.simplifier.simplify(raw) } else { self.simplifier.expectation(raw) };
        // Moving terms about is not worth a line.
        self.step(rule, if tidy.size() == raw.size() { &tidy } else { raw });
        self.step(Rule::Simplify, &tidy);
        tidy
    }

    /// Gives a name to a function of `parameters`, and returns its call at those parameters.
    fn define(&mut self, parameters: Vec<Name>, varying: usize, body: Term) -> Term {
        let definitions = &mut self.record.definitions;
        let call = Term::new(Head::Defined(definitions.len()), parameters.iter().map(Term::local));
        definitions.push(Definition { parameters, varying, body, recurrence: None });
        call
    }

    /// The same post-expectation, under a name if it has more than `size` nodes and can no longer be tidied away.
    fn abbreviate(&mut self, program: &Term, post: &Post, state: &Term, size: usize) -> Post {
        let success = &post.success.term;
        if success.size() <= size || !success.is_unfinished() || matches!(success.head(), Head::Defined(_)) {
            return post.clone();
        }
        let post = post.with(post.success.with(self.define(success.free().to_vec(), 0, success.clone())));
        self.step(Rule::Naming, &post.wp(program, state));
        post
    }

    /// Leaves a program's wp as it is.
    fn keep(&mut self, program: &Term, post: &Post, state: &Term, reason: Reason) -> Annotated {
        self.record.kept.push((program.clone(), reason));
        let post = self.abbreviate(program, post, state, 12);
        Annotated::simple(post.wp(program, state), program)
    }
}
