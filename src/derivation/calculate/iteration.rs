//! `for`, `fold` and `loop`. A short one is unrolled. Any other gets a name `W`, and the equation that `W` satisfies.

use super::rules::{bind, state_variable};
use super::{Annotated, Calculator, Counter, Form, Pass, Post, Recurrence, Round, Rule};
use crate::derivation::algebra::lowest_terms;
use crate::derivation::term::{Builtin, Head, Mode, Name, Names, Operator, Part, Pattern, Shape, Term, fresh};

pub fn claim(taken: &mut Names, base: &str) -> Name {
    let name = fresh(base, |name| taken.contains(name));
    taken.insert(name.clone());
    name
}

fn yielding(value: Term) -> Term {
    Term::new(Head::Return, [value])
}

impl Calculator<'_> {
    pub(super) fn iteration(&mut self, program: &Term, post: &Post, state: &Term) -> Annotated {
        if *program.head() == Head::Loop {
            return self.recurrence(program, None, post, state);
        }
        let is_for = *program.head() == Head::For;
        let rule = Rule::Wp(if is_for { "wp_for" } else { "wp_fold" });
        let list = self.simplifier.simplify(program.at(usize::from(!is_for)));
        let collects = post.success.uses(0);
        if let Some(entries) = list.entries(self.plan.unroll) {
            self.record.unrolled = true;
            let block = if is_for { unroll_for(program, &entries, collects) } else { unroll_fold(program, &entries) };
            // The type of the result has changed, so its pattern must go too.
            let post = if collects { post.clone() } else { post.with(post.success.pruned()) };
            self.expand(rule, program, &block, &post, state)
        } else if is_for {
            let fold = self.rewrite(rule, &for_as_fold(program, collects), &post.with(post.success.pruned()), state);
            // The listing shows the `for` as it was written, unless its formulas speak of the results so far.
            match fold.form {
                Form::Repeated(_, round, _) if !collects && matches!(round.form, Form::Bind(..)) => {
                    let Form::Bind(_, parts) = round.form else { unreachable!("it has just matched") };
                    let [body, rest] = *parts;
                    Annotated { pre: fold.pre, form: Form::Repeated(program.clone(), Box::new(body), rest.pre) }
                }
                form => Annotated { pre: fold.pre, form },
            }
        } else {
            self.recurrence(program, Some(list), post, state)
        }
    }

    fn recurrence(&mut self, program: &Term, list: Option<Term>, post: &Post, state: &Term) -> Annotated {
        let post = &self.abbreviate(program, post, state, 40);
        let (initial, body) = (program.at(0), &program.parts()[2]);
        let mut fixed = post.free();
        fixed.extend(body.free());
        fixed.extend(list.as_ref().map_or(program.parts()[1].free(), |list| list.free().iter().cloned().collect()));
        let mut taken: Names = fixed.union(&self.reserved).cloned().collect();
        let (accumulator_pattern, accumulator) = name_accumulator(&body.binds[0], initial, &mut taken);
        let counter = list.as_ref().map(|list| self.counter(list, body, &mut taken));
        let (state_pattern, now) = state_variable(state, &taken);

        let (condition, once, remaining) = match (&list, &counter) {
            (Some(list), Some(counter)) => {
                let at = Term::local(&counter.name);
                let (entry, rest) = match list.span() {
                    Some(_) => (at.clone(), list.replace(0, at.clone())),
                    None => {
                        let rest = Builtin::Drop.call([list.clone(), at.clone()]);
                        (Term::new(Head::Index, [list.clone(), at.clone()]), rest)
                    }
                };
                let condition = at.join(Operator::Less, counter.end.clone());
                (condition, body.apply(&[accumulator.clone(), entry]), program.replace(1, rest))
            }
            _ => {
                let now = std::slice::from_ref(&accumulator);
                (program.parts()[1].apply(now), body.apply(now), program.clone())
            }
        };
        let changing: Vec<Name> = accumulator_pattern.names().into_iter().chain(state_pattern.names()).collect();
        let parameters: Vec<Name> =
            counter.iter().map(|counter| &counter.name).chain(&changing).chain(&fixed).cloned().collect();
        let varying = parameters.len() - fixed.len();
        self.simplifier.introduce_first(&parameters[..varying]);
        let function = self.record.definitions.len();
        let call = self.define(parameters, varying, post.wp(&remaining.replace(0, accumulator.clone()), &now));
        let call_at = |position: &dyn Fn(&Counter) -> Term| match &counter {
            Some(counter) => call.replace(0, position(counter)),
            None => call.clone(),
        };
        let from = |call| Part::new([accumulator_pattern.clone(), state_pattern.clone()], call);

        let next = call_at(&|counter| Term::local(&counter.name).join(Operator::Add, Term::whole(1)));
        let candidate = if list.is_none() && !self.plan.bounds_recursion { self.take_candidate(post) } else { None };
        let (aside, lenient, depth) = (self.aside, self.simplifier.lenient, self.changing.len());
        (self.aside, self.simplifier.lenient) = (true, true);
        self.changing.extend(counter.iter().map(|counter| counter.name.clone()).chain(changing));
        let inner = self.program(&once, &post.with(from(next.clone())), &now);
        let stop = self.simplifier.expectation(&post.at(&accumulator, &now));
        let characteristic =
            self.simplifier.simplify(&Term::branch(condition.clone(), inner.pre.clone(), stop.clone()));
        let start = from(call_at(&|counter| counter.first.clone())).apply(&[initial.clone(), state.clone()]);
        let start = self.simplifier.simplify(&start);
        let round = Round { guard: condition, again: inner.pre.clone(), stop, counter };
        let takes_invariant = list.is_none() && !aside && post.mode != Mode::Liberal;
        let recurrence = Recurrence {
            mode: post.mode,
            round,
            characteristic,
            iterates: Vec::new(),
            solution: None,
            takes_invariant,
        };
        self.record.definitions[function].recurrence = Some(recurrence);
        let last_iterate = self.iterates(function);
        let (inner, next) = match candidate {
            Some(candidate) => {
                let pass = Pass { program: once, state: now, recursion: None };
                let post = post.with(from(next));
                self.induction(candidate, function, accumulator, pass, &post)
            }
            None => (inner, next),
        };
        self.changing.truncate(depth);
        let closed = self.solve(&start, last_iterate);
        (self.aside, self.simplifier.lenient) = (aside, lenient);

        self.step(Rule::Wp(if list.is_some() { "wp_fold" } else { "wp_loop" }), &start);
        let pre = match closed {
            Some((rule, formula)) => {
                if rule == Rule::FixedPoint {
                    self.step_once(&start);
                }
                let formula = self.simplifier.expectation(&formula);
                let formula = lowest_terms(self.formulas, &self.simplifier, &formula);
                self.step(rule, &formula);
                formula
            }
            None => start,
        };
        Annotated { pre, form: Form::Repeated(program.clone(), Box::new(inner), next) }
    }

    fn counter(&mut self, list: &Term, body: &Part, taken: &mut Names) -> Counter {
        let rounds = self.simplifier.simplify(&Builtin::Len.call([list.clone()]));
        let (base, first, end) = match (list.span(), body.binds[1].untyped()) {
            (Some(span), item) => {
                let end = self.simplifier.simplify(&list.at(0).join(Operator::Add, span));
                (if let Pattern::Name(name) = item { &**name } else { "i" }, list.at(0).clone(), end)
            }
            (None, _) => ("i", Term::whole(0), rounds.clone()),
        };
        Counter { name: claim(taken, base), first, end, rounds }
    }
}

/// A pattern that names the whole accumulator, as much like the program's own as can be, and the term that it matches.
fn name_accumulator(pattern: &Pattern, initial: &Term, taken: &mut Names) -> (Pattern, Term) {
    match pattern.untyped() {
        _ if initial.is_unit() => (Pattern::Ignore, Term::unit()),
        Pattern::Of(Shape::Tuple, inner) => {
            let named = inner.iter().map(|pattern| name_accumulator(pattern, &false.into(), taken));
            let (patterns, terms): (Vec<_>, Vec<_>) = named.unzip();
            (Pattern::Of(Shape::Tuple, patterns), Term::new(Head::Tuple, terms))
        }
        other => {
            let name = claim(taken, if let Pattern::Name(name) = other { name } else { "value" });
            (Pattern::Name(name.clone()), Term::local(&name))
        }
    }
}

fn unroll_fold(fold: &Term, entries: &[Term]) -> Term {
    let Some((first, later)) = entries.split_first() else { return yielding(fold.at(0).clone()) };
    let body = fold.parts()[2].avoiding(&entries.iter().flat_map(Term::free).cloned().collect());
    let round = |entry: &Term| Part::new([body.binds[1].clone()], body.term.clone()).apply(std::slice::from_ref(entry));
    let mut rounds: Vec<Term> = later.iter().map(round).collect();
    rounds.insert(0, body.apply(&[fold.at(0).clone(), first.clone()]));
    let chain = rounds.into_iter().rev().reduce(|rest, round| bind(round, body.binds[0].untyped().clone(), rest));
    chain.expect("there is a first round")
}

fn unroll_for(program: &Term, entries: &[Term], collects: bool) -> Term {
    let rounds = entries.iter().map(|entry| program.parts()[1].apply(std::slice::from_ref(entry)));
    if !collects {
        let chain = rounds.rev().reduce(|rest, round| bind(round, Pattern::Ignore, rest));
        return chain.unwrap_or_else(|| yielding(Term::unit()));
    }
    let mut taken: Names = entries.iter().chain([program]).flat_map(Term::free).cloned().collect();
    let names: Vec<Name> = entries.iter().map(|_| claim(&mut taken, "r1")).collect();
    let last = yielding(Term::new(Head::List, names.iter().map(Term::local)));
    rounds.zip(names).rfold(last, |rest, (round, name)| bind(round, Pattern::Name(name), rest))
}

fn for_as_fold(program: &Term, collects: bool) -> Term {
    let body = &program.parts()[1];
    let mut taken: Names = body.term.free().iter().cloned().chain(body.bound()).collect();
    let (initial, accumulator, round) = if collects {
        let (results, result) = (claim(&mut taken, "results"), claim(&mut taken, "result"));
        let longer = Term::local(&results).join(Operator::Concatenate, Term::new(Head::List, [Term::local(&result)]));
        (Head::List.into(), Pattern::Name(results), bind(body.term.clone(), Pattern::Name(result), yielding(longer)))
    } else {
        (Term::unit(), Pattern::Ignore, bind(body.term.clone(), Pattern::Ignore, Builtin::Skip.call([])))
    };
    let parts = [initial.into(), program.at(0).clone().into(), Part::new([accumulator, body.binds[0].clone()], round)];
    Term::binding(Head::Fold, parts)
}
