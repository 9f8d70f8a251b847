//! One rule for each form of program.

use super::{Annotated, Calculator, Form, Post, Reason, Rule, SUCCESS};
use crate::base::stack::deep;
use crate::derivation::simplify::{LARGEST_TERM, choose_arm, negate};
use crate::derivation::term::{Builtin, Head, Mode, Names, Operator, Part, Pattern, Symbol, Term, fresh};

/// A larger post-expectation or program is not rewritten any further.
const LARGEST_POST: usize = 1_000;
const LARGEST_PROGRAM: usize = 2_000;
/// An unfinished one that is larger than this gets a name before a rule copies it.
pub const LARGEST_COPY: usize = 150;

/// A variable for the state, which is not needed where the state is `()`.
pub fn state_variable(state: &Term, taken: &Names) -> (Pattern, Term) {
    if state.is_unit() {
        return (Pattern::Ignore, Term::unit());
    }
    let name = fresh("state", |name| taken.contains(name));
    (Pattern::Name(name.clone()), Term::local(&name))
}

pub fn bind(program: Term, pattern: Pattern, rest: Term) -> Term {
    Term::binding(Head::Bind, [program.into(), Part::new([pattern], rest)])
}

impl Calculator<'_> {
    /// Calculates the term in focus, which is `post.wp(program, state)`.
    pub(super) fn program(&mut self, program: &Term, post: &Post, state: &Term) -> Annotated {
        self.applied += 1;
        let too_large = post.success.term.size() > LARGEST_POST || program.size().max(state.size()) > LARGEST_PROGRAM;
        if self.applied > self.plan.effort || too_large {
            return self.keep(program, post, state, Reason::Effort);
        }
        if let Some((rule, raw)) = self.axiom(program, post, state) {
            return Annotated::simple(self.conclude(rule, &raw), program);
        }
        if let Some(call) = self.recursive_call(program, post, state) {
            return Annotated::simple(call, program);
        }
        deep(|| match program.head() {
            Head::Bind => self.bind(program, post, state),
            Head::Let => self.assignment(program, post, state),
            Head::If | Head::Match => self.choice(program, post, state),
            Head::Sample => self.sample(program, post, state),
            Head::Choose => self.choose(program, post, state),
            Head::For | Head::Fold | Head::Loop => self.iteration(program, post, state),
            _ => self.call(program, post, state),
        })
    }

    /// The rules that need no further calculation.
    fn axiom(&self, program: &Term, post: &Post, state: &Term) -> Option<(Rule, Term)> {
        let go_on = || post.at(&Term::unit(), state);
        let (name, raw) = match (program.head(), program.builtin()) {
            (Head::Return, _) => return Some((Rule::Return, post.at(program.at(0), state))),
            (_, Some(Builtin::Skip)) => return Some((Rule::Return, go_on())),
            (Head::Fail, _) => ("wp_throw", post.failure.clone()),
            (Head::Assert, _) => ("wp_assert", self.cases(program.at(0), go_on(), Some(post.failure.clone()))),
            (Head::Observe, _) => ("wp_observe", self.cases(program.at(0), go_on(), None)),
            (_, Some(Builtin::Reveal)) => ("wp_reveal", go_on()),
            (_, Some(Builtin::Get)) => ("wp_get", post.at(state, state)),
            (_, Some(Builtin::Put)) => ("wp_put", post.at(&Term::unit(), program.at(1))),
            (_, Some(Builtin::Modify)) => {
                let function = program.at(1);
                let next = match function.head() {
                    Head::Lambda => function.parts()[0].apply(std::slice::from_ref(state)),
                    _ => function.call([state.clone()]),
                };
                ("wp_modify", post.at(&Term::unit(), &next))
            }
            (_, Some(Builtin::Tick)) if post.mode == Mode::Cost => {
                ("wp_tick", program.at(1).join(Operator::Add, go_on()))
            }
            (_, Some(Builtin::Tick)) => ("wp_tick", go_on()),
            _ => return None,
        };
        Some((Rule::Wp(name), raw))
    }

    /// `ind(b) * then + ind(!b) * otherwise`, or an `if` where one of them could be a mistake.
    fn cases(&self, condition: &Term, then: Term, otherwise: Option<Term>) -> Term {
        if !std::iter::once(&then).chain(&otherwise).all(|side| self.simplifier.is_total(side)) {
            return Term::branch(condition.clone(), then, otherwise.unwrap_or(Term::whole(0)));
        }
        let case = |condition: Term, worth| Term::indicator(condition).join(Operator::Multiply, worth);
        let holds = case(condition.clone(), then);
        otherwise.map_or(holds.clone(), |worth| holds.join(Operator::Add, case(negate(condition), worth)))
    }

    /// Goes on with a program that means the same.
    pub(super) fn rewrite(&mut self, rule: Rule, program: &Term, post: &Post, state: &Term) -> Annotated {
        self.step(rule, &post.wp(program, state));
        self.program(program, post, state)
    }

    /// The same, but the listing shows where the new program came from.
    pub(super) fn expand(&mut self, rule: Rule, old: &Term, new: &Term, post: &Post, state: &Term) -> Annotated {
        let inner = self.rewrite(rule, new, post, state);
        Annotated { pre: inner.pre.clone(), form: Form::Expanded(old.clone(), Box::new(inner)) }
    }

    fn bind(&mut self, program: &Term, post: &Post, state: &Term) -> Annotated {
        let mut taken = self.taken(post);
        let (first, rest) = (program.at(0), program.parts()[1].avoiding(&taken));
        taken.extend(rest.term.free().iter().cloned().chain(rest.bound()));
        let (state_pattern, middle) = state_variable(state, &taken);
        self.simplifier.introduce(state_pattern.names().into_iter().chain(rest.bound()));
        let then = |worth| post.with(Part::new([rest.binds[0].clone(), state_pattern.clone()], worth));

        let split = then(post.wp(&rest.term, &middle)).wp(first, state);
        self.step(Rule::Bind, &split);
        let second = self.inside(&split, SUCCESS, |this| this.program(&rest.term, post, &middle));
        let first = self.program(first, &then(second.pre.clone()), state);
        Annotated { pre: first.pre.clone(), form: Form::Bind(rest.binds[0].clone(), Box::new([first, second])) }
    }

    fn assignment(&mut self, program: &Term, post: &Post, state: &Term) -> Annotated {
        let mut taken = self.taken(post);
        taken.extend(state.free().iter().cloned());
        let (value, rest) = (program.at(0), program.parts()[1].avoiding(&taken));
        let annotated = |pre, inner| Annotated { pre, form: Form::Let(rest.binds[0].clone(), value.clone(), inner) };

        // The rules need to see programs, functions and what a fold runs over. Other values wait, as on paper.
        let is_code = self.library.is_effectful(value) || *value.head() == Head::Lambda;
        let known = if is_code { value.clone() } else { self.simplifier.simplify(value) };
        let steers =
            |term: &Term| matches!(term.head(), Head::For | Head::Fold | Head::Loop | Head::Global(Symbol::Item(_)));
        let is_constant = known.is_value() || (known.builtin().is_some() && known.free().is_empty());
        if is_code || (is_constant && (!known.is_literal() || rest.term.contains(&steers))) {
            let inner = self.rewrite(Rule::Wp("wp_let"), &rest.apply(&[known]), post, state);
            return annotated(inner.pre.clone(), Box::new(inner));
        }
        let moved = Term::binding(Head::Let, [value.clone().into(), rest.with(post.wp(&rest.term, state))]);
        self.step(Rule::Bind, &moved);
        let inner = self.inside(&moved, 1, |this| this.program(&rest.term, post, state));
        let raw = rest.with(inner.pre.clone()).apply(std::slice::from_ref(value));
        let raw = if raw.size() <= LARGEST_TERM { raw } else { moved.replace(1, inner.pre.clone()) };
        annotated(self.conclude(Rule::Wp("wp_let"), &raw), Box::new(inner))
    }

    fn choice(&mut self, program: &Term, post: &Post, state: &Term) -> Annotated {
        let is_if = *program.head() == Head::If;
        let rule = Rule::Wp(if is_if { "wp_if" } else { "wp_match" });
        let subject = self.simplifier.simplify(program.at(0));
        let decided = match subject.truth() {
            Some(truth) if is_if => Some(program.at(if truth { 1 } else { 2 }).clone()),
            _ if is_if || !subject.free().is_empty() => None,
            _ => choose_arm(&program.replace(0, subject)),
        };
        if let Some(branch) = decided {
            return self.rewrite(rule, &branch, post, state);
        }

        let post = self.abbreviate(program, post, state, LARGEST_COPY);
        let mut taken = self.taken(&post);
        taken.extend(state.free().iter().cloned());
        let arms: Vec<Part> = program.parts()[1..].iter().map(|arm| arm.avoiding(&taken)).collect();
        let pushed = arms.iter().map(|arm| arm.with(post.wp(&arm.term, state)));
        let mut whole =
            Term::binding(program.head().clone(), std::iter::once(program.at(0).clone().into()).chain(pushed));
        self.step(rule, &whole);
        let mut done = Vec::new();
        for (arm, position) in arms.iter().zip(1..) {
            let branch = self.inside(&whole, position, |this| this.program(&arm.term, &post, state));
            whole = whole.replace(position, branch.pre.clone());
            done.push(branch);
        }
        let form = if is_if {
            Form::If(program.at(0).clone(), Box::new([done.remove(0), done.remove(0)]))
        } else {
            Form::Match(program.at(0).clone(), arms.iter().map(|arm| arm.binds[0].clone()).zip(done).collect())
        };
        Annotated { pre: self.conclude(Rule::Simplify, &whole), form }
    }

    fn call(&mut self, program: &Term, post: &Post, state: &Term) -> Annotated {
        match program.builtin() {
            Some(Builtin::Bind) => {
                let next = super::queries::as_function(program.at(2), &["x"]);
                let block = Term::binding(Head::Bind, [program.at(1).clone().into(), next]);
                return self.program(&block, post, state);
            }
            Some(Builtin::WithState) => return self.with_state(program, post, state),
            _ => {}
        }
        if let Some(annotated) = self.recursion(program, post, state) {
            return annotated;
        }
        match self.unfold(program) {
            Ok((Some(symbol), body)) => {
                self.within(symbol.clone(), |this| this.expand(Rule::Unfold(symbol), program, &body, post, state))
            }
            Ok((None, body)) => self.rewrite(Rule::Simplify, &body, post, state),
            Err(reason) => self.keep(program, post, state, reason),
        }
    }

    fn with_state(&mut self, program: &Term, post: &Post, state: &Term) -> Annotated {
        let (own, inner) = (program.at(1), program.at(2));
        let mut taken = self.taken(post);
        taken.extend(state.free().iter().cloned());
        let result = fresh("result", |name| taken.contains(name));
        let (state_pattern, last) = state_variable(own, &taken);
        let worth = post.at(&Term::new(Head::Tuple, [Term::local(&result), last]), state);
        let inner_post =
            post.with(Part::new([Pattern::Name(result), state_pattern], self.simplifier.expectation(&worth)));
        let own = self.simplifier.simplify(own);
        let heading = program.at(0).call([own.clone(), Term::from(Head::Local("…".into()))]);
        self.expand(Rule::Wp("wp_with_state"), &heading, inner, &inner_post, &own)
    }

    pub(super) fn within<T>(&mut self, symbol: Symbol, work: impl FnOnce(&mut Self) -> T) -> T {
        self.calls.push(symbol);
        if self.most_calls < usize::MAX {
            self.record.deepest = self.record.deepest.max(self.depth());
        }
        let result = work(self);
        self.calls.pop();
        result
    }

    /// The prelude's combinators are as good as syntax, and don't count.
    fn depth(&self) -> usize {
        self.calls.iter().filter(|symbol| matches!(symbol, Symbol::Item(_))).count()
    }

    /// What a call or a name stands for, with the global that was unfolded.
    pub(super) fn unfold(&mut self, term: &Term) -> Result<(Option<Symbol>, Term), Reason> {
        let is_call = *term.head() == Head::Call;
        let (callee, arguments) = if is_call { (term.at(0), &term.parts()[1..]) } else { (term, &[][..]) };
        let arguments: Vec<Term> = arguments.iter().map(|argument| self.argument(&argument.term)).collect();
        let call = |function: &Term| match function.head() {
            _ if !is_call => function.clone(),
            Head::Lambda => function.parts()[0].apply(&arguments),
            _ => function.call(arguments.clone()),
        };
        match callee.head() {
            Head::Lambda if is_call => Ok((None, call(callee))),
            Head::Global(symbol) => {
                let missing = if self.library.is_too_long(symbol) { Reason::Length } else { Reason::NoRule };
                let definition = self.library.definition(symbol).ok_or(missing)?;
                if self.calls.contains(symbol) && !self.plan.recursion && !arguments.iter().all(Term::is_value) {
                    Err(Reason::Recursion)
                } else if matches!(symbol, Symbol::Item(_)) && self.depth() >= self.most_calls {
                    Err(Reason::Depth)
                } else if self.plan.visible_only && !self.library.is_visible(&definition) {
                    Err(Reason::Hidden)
                } else {
                    Ok((Some(symbol.clone()), call(&definition)))
                }
            }
            Head::Call if is_call => self.unfold(callee).map(|(symbol, function)| (symbol, call(&function))),
            _ => Some((None, self.simplifier.simplify(term))).filter(|(_, new)| new != term).ok_or(Reason::NoRule),
        }
    }

    /// Programs stay as they were written. So do functions in a proof, which must see their mistakes.
    pub(super) fn argument(&mut self, argument: &Term) -> Term {
        let is_proof = self.candidate.is_some() || self.record.induction.is_some();
        if argument.contains(&|term| term.head().is_program() || (is_proof && *term.head() == Head::Lambda)) {
            argument.clone()
        } else {
            self.simplifier.simplify(argument)
        }
    }
}
