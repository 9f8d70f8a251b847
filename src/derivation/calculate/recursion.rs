//! A program that calls itself last, or only adds to the result of that call. Its wp gets a name `W`, as a loop's does.
//!
//! For `n <- tails(); return n + 1`, `W` has one more parameter, `k`: it is the wp of `tails()` if `k` is yet to be added to
//! the result. Then the call and the addition together are `W(k + 1)`, and the equation of `W` is that of a loop that counts.

use super::iteration::claim;
use super::rules::state_variable;
use super::{Annotated, Calculator, Form, Pass, Post, Recurrence, Round, Rule};
use crate::derivation::algebra::lowest_terms;
use crate::derivation::term::{Head, Mode, Name, Names, Operator, Part, Pattern, Sort, Symbol, Term};

pub const RECURSION_RULE: &str = "wp_recursion";

/// The recursion whose equation is being calculated.
#[derive(Clone)]
pub struct Recursion {
    function: Symbol,
    /// For each argument, its value if that is the same in all calls. The others are parameters of `W`.
    constants: Vec<Option<Term>>,
    /// What is yet to be added to the result, if anything ever is.
    pending: Option<Name>,
    /// `W` at its parameters: the arguments, what is pending, and the state if there is one.
    call: Term,
    /// What a recursive call is worth, in those parameters: that same `W`, or an invariant.
    worth: Term,
    post: Post,
}

impl Calculator<'_> {
    /// The wp of a call of a recursive function, by the equation of that function. `None` if it is not one.
    pub(super) fn recursion(&mut self, program: &Term, post: &Post, state: &Term) -> Option<Annotated> {
        let (symbol, arguments) = program.applied().filter(|_| self.plan.fixed_points && self.recursion.is_none())?;
        let definition = self.library.definition(symbol).filter(|definition| *definition.head() == Head::Lambda)?;
        let (function, calls_itself) = (&definition.parts()[0], |term: &Term| is_call_of(symbol, term));
        let is_hidden = self.plan.visible_only && !self.library.is_visible(&definition);
        if is_hidden || *program.head() != Head::Call || !function.term.contains(&calls_itself) {
            return None;
        }

        let is_target = self.plan.bounds_recursion && !self.reserved.iter().any(|name| self.is_rebound(name));
        let (mut taken, mut constants, mut formal) = (self.taken(post), Vec::new(), Vec::new());
        let (mut parameters, mut starts) = (Vec::new(), Vec::new());
        // An invariant is a function of the arguments that change. To the others the assumptions apply.
        let mut fixed: Names = post.free();
        if self.plan.bounds_recursion {
            taken.extend(program.free().iter().cloned());
        }
        for (position, (pattern, argument)) in function.binds.iter().zip(arguments).enumerate() {
            let name = if let Pattern::Name(name) = pattern.untyped() { name.clone() } else { "argument".into() };
            let changes = |term: &Term| calls_itself(term) && *term.at(position + 1) != Term::local(&name);
            let value = self.argument(&argument.term);
            if (value.is_value() || self.plan.bounds_recursion) && !function.term.contains(&changes) {
                fixed.extend(value.free().iter().cloned());
                formal.push(value.clone());
                constants.push(Some(value));
                continue;
            }
            let name = claim(&mut taken, &name);
            formal.push(Term::local(&name));
            constants.push(None);
            parameters.push(name);
            starts.push(value);
        }
        let accumulator = match &parameters[..] {
            [only] => Term::local(only),
            all => Term::new(Head::Tuple, all.iter().map(Term::local)),
        };
        let adds = |term: &Term| {
            *term.head() == Head::Bind && calls_itself(term.at(0)) && returned_number(term.at(1)).is_some()
        };
        let pending = function.term.contains(&adds).then(|| claim(&mut taken, "k"));
        let mut own_post = post.clone();
        if let Some(pending) = &pending {
            let result = claim(&mut taken, "result");
            let (state_pattern, last) = state_variable(state, &taken);
            let worth = post.at(&Term::local(&result).join(Operator::Add, Term::local(pending)), &last);
            own_post =
                post.with(Part::new([Pattern::Name(result), state_pattern], self.simplifier.expectation(&worth)));
            parameters.push(pending.clone());
            starts.push(Term::whole(0));
        }
        let (state_pattern, now) = state_variable(state, &taken);
        parameters.extend(state_pattern.names());
        starts.extend((!state.is_unit()).then(|| state.clone()));

        let (varying, index, depth) = (parameters.len(), self.record.definitions.len(), self.changing.len());
        self.simplifier.introduce_first(&parameters);
        self.changing.extend(parameters.iter().cloned());
        parameters.extend(fixed);
        let call = self.define(parameters, varying, own_post.wp(&program.at(0).call(formal.clone()), &now));
        let start = with_arguments(&call, starts);
        let takes_invariant = pending.is_none() && !self.aside && post.mode != Mode::Liberal;
        let (function_name, worth) = (symbol.clone(), call.clone());
        self.recursion =
            Some(Recursion { function: function_name, constants, pending, call, worth, post: own_post.clone() });
        let (aside, lenient) = (self.aside, self.simplifier.lenient);
        (self.aside, self.simplifier.lenient) = (true, true);
        let pass = Pass { program: function.apply(&formal), state: now, recursion: Some(symbol.clone()) };
        let mut inner = self.within(symbol.clone(), |this| this.program(&pass.program, &own_post, &pass.state));

        let round = Round { guard: true.into(), again: inner.pre.clone(), stop: Term::whole(0), counter: None };
        let (mode, characteristic) = (post.mode, inner.pre.clone());
        self.record.definitions[index].recurrence =
            Some(Recurrence { mode, round, characteristic, iterates: Vec::new(), solution: None, takes_invariant });
        self.iterates(index);
        if let Some(candidate) = self.candidate.take_if(|_| takes_invariant && is_target) {
            inner = self.induction(candidate, index, accumulator, pass, post).0;
        }
        self.recursion = None;
        self.changing.truncate(depth);
        let closed = self.solve(&start, None);
        (self.aside, self.simplifier.lenient) = (aside, lenient);

        self.step(Rule::Wp(RECURSION_RULE), &start);
        let mut pre = start;
        if let Some((rule, formula)) = closed {
            let formula = self.simplifier.expectation(&formula);
            pre = lowest_terms(self.formulas, &self.simplifier, &formula);
            self.step(rule, &pre);
        }
        Some(Annotated { pre, form: Form::Expanded(program.clone(), Box::new(inner)) })
    }

    /// The wp of the function's body, if a call of the function itself is worth this much.
    pub(super) fn body_with(&mut self, worth: &Term, function: &Symbol, pass: &Pass, post: &Post) -> Annotated {
        let recursion = self.recursion.as_mut().expect("its equation is being calculated");
        (recursion.worth, recursion.post) = (worth.clone(), post.clone());
        self.within(function.clone(), |this| this.program(&pass.program, post, &pass.state))
    }

    /// The wp of the recursive call, with what is added to its result, as a call of `W`.
    pub(super) fn recursive_call(&mut self, program: &Term, post: &Post, state: &Term) -> Option<Term> {
        let recursion = self.recursion.clone().filter(|recursion| recursion.post == *post)?;
        let (call, addend) = match program.head() {
            Head::Bind if is_call_of(&recursion.function, program.at(0)) => {
                (program.at(0), self.addend(&program.parts()[1])?)
            }
            _ if is_call_of(&recursion.function, program) => (program, Term::whole(0)),
            _ => return None,
        };
        let mut arguments = Vec::new();
        for (argument, constant) in call.terms().skip(1).zip(&recursion.constants) {
            let argument = self.argument(argument);
            match constant {
                Some(constant) if *constant == argument => {}
                Some(_) => return None,
                None => arguments.push(argument),
            }
        }
        let pending = recursion.pending.map(|pending| Term::local(&pending).join(Operator::Add, addend));
        arguments.extend(pending.map(|pending| self.simplifier.simplify(&pending)));
        arguments.extend((!state.is_unit()).then(|| state.clone()));
        let Head::Defined(function) = *recursion.call.head() else { unreachable!("it is a call of `W`") };
        Some(self.record.definitions[function].at(&recursion.worth, &with_arguments(&recursion.call, arguments)))
    }

    /// The `d` of a rest `|result| return result + d`.
    fn addend(&mut self, rest: &Part) -> Option<Term> {
        let Pattern::Name(result) = rest.binds[0].untyped() else { return None };
        let sum = returned_number(&rest.term)?;
        let difference = self.normal_form(&sum.join(Operator::Subtract, Term::local(result)));
        Some(self.simplifier.present(&difference, Sort::Num)).filter(|addend| !addend.mentions(result))
    }
}

fn returned_number(program: &Term) -> Option<&Term> {
    (*program.head() == Head::Return).then(|| program.at(0)).filter(|value| value.sort() == Sort::Num)
}

fn is_call_of(function: &Symbol, term: &Term) -> bool {
    *term.head() == Head::Call && term.applied().is_some_and(|(symbol, _)| symbol == function)
}

/// The call with these in place of its first arguments.
fn with_arguments(call: &Term, first: Vec<Term>) -> Term {
    let others = call.terms().skip(first.len()).cloned();
    Term::new(call.head().clone(), first.into_iter().chain(others))
}
