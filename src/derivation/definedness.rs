//! The condition under which an expression has a value, or a program makes no mistake.
//!
//! The rules and the simplifier pass over mistakes: `x * (x - 3) / (x - 3)` becomes `x`, and a coin of bias 2 gets the
//! weights 2 and -1. A proof must not, so this reads the terms as they were written, and gathers what each operation needs:
//!
//! ```text
//! if x > 0 { c <- sample bernoulli(1 / x); … }    needs    !(x > 0) || x != 0 && 0 <= 1 / x && 1 / x <= 1 && …
//! ```
//!
//! It runs backwards through a program, as a weakest liberal precondition does. A draw from a long list, or the variable
//! of an inner loop, becomes a new variable. The condition is sufficient if it holds for all values of those. Whatever
//! cannot be read becomes a new variable too, so that it is never proved.

use super::library::Library;
use super::simplify::{Facts, LARGEST_TERM, Simplifier};
use super::term::{Builtin, Head, Name, Names, Operator, Part, Pattern, Sort, Symbol, Term};
use crate::base::stack::deep;
use crate::number::Rational;

/// How many nodes are read, and how many calls deep.
const FUEL: usize = 50_000;
const DEEPEST_CALL: usize = 100;
/// The entries of a longer list are not gone through one by one.
const LONGEST_LIST: usize = 16;
/// The prelude's primitives that take any arguments, besides those that [`Builtin::is_total`] knows.
const TOTAL: [&str; 16] = [
    "sort",
    "show",
    "empty_map",
    "insert",
    "lookup",
    "remove",
    "entries",
    "field_size",
    "characteristic",
    "uniform_field",
    "random_function",
    "hidden",
    "get",
    "put",
    "modify",
    "reveal",
];

pub struct Definedness<'a> {
    simplifier: Simplifier<'a>,
    /// Whether `infinity()` is a value, as it is in an invariant. In a program it is a mistake.
    pub allows_infinity: bool,
    /// A function whose calls are left to the induction that this is a step of.
    pub recursion: Option<Symbol>,
    /// The variables that hold a random function.
    oracles: Names,
    calls: Vec<Symbol>,
    variables: usize,
    fuel: usize,
}

/// What must hold of the result and the last state of a program.
type Goal = Part;

fn is_whole(number: &Term) -> Term {
    number.join(Operator::Equal, Builtin::Floor.call([number.clone()]))
}

fn at_most(less: &Term, greater: &Term) -> Term {
    less.join(Operator::LessOrEqual, greater.clone())
}

fn is_positive(number: &Term) -> Term {
    number.join(Operator::Greater, Term::whole(0))
}

fn is_nonzero(number: &Term, sort: Sort) -> Term {
    match sort.min(number.sort()) {
        Sort::Field => {
            Term::binary(Operator::NotEqual, Sort::Field, number.clone(), Head::Field(Rational::ZERO).into())
        }
        _ => number.join(Operator::NotEqual, Term::whole(0)),
    }
}

fn length(list: &Term) -> Term {
    Builtin::Len.call([list.clone()])
}

fn no_goal() -> Goal {
    Part::new([Pattern::Ignore, Pattern::Ignore], true.into())
}

impl<'a> Definedness<'a> {
    pub fn new(library: &'a Library<'a>) -> Self {
        let (simplifier, (oracles, calls)) = (Simplifier::new(library, Vec::new()), Default::default());
        Self { simplifier, allows_infinity: false, recursion: None, oracles, calls, variables: 0, fuel: FUEL }
    }

    /// A condition under which no run of the program from this state makes a mistake.
    pub fn of_program(&mut self, program: &Term, state: &Term) -> Term {
        self.run(program, state, &no_goal())
    }

    /// A condition under which the term has a value. If that is a program, it is not run.
    pub fn of_value(&mut self, term: &Term) -> Term {
        self.guarded(|this| match term.head() {
            Head::Lambda => true.into(),
            Head::If | Head::Match | Head::Let | Head::Binary(Operator::And | Operator::Or, _) => {
                this.branches(term, &mut Self::of_value)
            }
            Head::Global(symbol) => match this.simplifier.library.definition(symbol) {
                None if !this.simplifier.library.is_too_long(symbol) => true.into(),
                _ => this.unfolded(term, &mut Self::of_value),
            },
            Head::Call if term.variant().is_none() => this.call(term),
            Head::Each => {
                let entries = this.for_all(term.at(0), |this, entry| this.of_value(&term.parts()[1].apply(&[entry])));
                this.of_value(term.at(0)).and(&entries)
            }
            Head::Wp(..) | Head::Defined(_) => this.unknown(),
            _ => {
                let operands = term.parts().iter().filter(|part| part.binds.is_empty());
                this.all(operands.map(|part| &part.term)).and(&needs(term))
            }
        })
    }

    fn guarded(&mut self, work: impl FnOnce(&mut Self) -> Term) -> Term {
        self.fuel = self.fuel.saturating_sub(1);
        if self.fuel == 0 {
            return self.unknown();
        }
        let condition = deep(|| work(self));
        if condition.size() > LARGEST_TERM { self.unknown() } else { self.simplifier.simplify(&condition) }
    }

    /// A name that no source has.
    fn variable(&mut self) -> Name {
        self.variables += 1;
        format!("${}", self.variables).into()
    }

    fn unknown(&mut self) -> Term {
        Term::local(&self.variable())
    }

    fn all<'t>(&mut self, terms: impl Iterator<Item = &'t Term>) -> Term {
        terms.fold(true.into(), |so_far, term| so_far.and(&self.of_value(term)))
    }

    fn for_all(&mut self, list: &Term, condition: impl FnOnce(&mut Self, Term) -> Term) -> Term {
        let (name, list) = (self.variable(), self.simplifier.simplify(list));
        let condition = condition(self, Term::local(&name));
        if let Some(entries) = list.entries(LONGEST_LIST) {
            let at = |entry: Term| condition.substitute(&[(name.clone(), entry)]);
            return entries.into_iter().fold(true.into(), |so_far, entry| so_far.and(&at(entry)));
        }
        Builtin::Contains.call([list, Term::local(&name)]).implies(&condition)
    }

    /// A value in its shortest form, unless it holds code, whose mistakes are yet to come.
    fn evaluated(&mut self, term: &Term) -> Term {
        let is_code = |part: &Term| *part.head() == Head::Lambda;
        let holds_code = term.contains(&is_code) || self.simplifier.library.is_effectful(term);
        if holds_code { term.clone() } else { self.simplifier.simplify(term) }
    }

    /// For a form that evaluates its first part, and then at most one of the others.
    fn branches(&mut self, term: &Term, inner: &mut dyn FnMut(&mut Self, &Term) -> Term) -> Term {
        let (first, subject) = (self.of_value(term.at(0)), self.evaluated(term.at(0)));
        let rest = match (term.head(), subject.truth()) {
            (Head::Let, _) => inner(self, &term.parts()[1].apply(&[subject])),
            (Head::If, Some(truth)) => inner(self, term.at(if truth { 1 } else { 2 })),
            (Head::If, None) => subject.selects(&inner(self, term.at(1)), &inner(self, term.at(2))),
            (Head::Binary(operator, _), _) => {
                let goes_on = if *operator == Operator::And { subject } else { subject.not() };
                if goes_on.truth() == Some(false) { true.into() } else { goes_on.implies(&inner(self, term.at(1))) }
            }
            _ => {
                let mut arms = vec![subject.into()];
                for arm in &term.parts()[1..] {
                    // The arm's variables must hide none that `inner` brings in.
                    let (mut binds, mut body) = (arm.binds.clone(), arm.term.clone());
                    for old in arm.bound() {
                        let new = self.variable();
                        let renamed = |name: &Name| Pattern::Name(if *name == old { &new } else { name }.clone());
                        binds = binds.iter().map(|pattern| pattern.rename(&renamed)).collect();
                        body = body.substitute(&[(old, Term::local(&new))]);
                    }
                    arms.push(Part::new(binds, inner(self, &body)));
                }
                Term::binding(Head::Match, arms)
            }
        };
        first.and(&rest)
    }

    /// For a call or a name: its arguments have values, and `inner` holds of what it stands for.
    fn unfolded(&mut self, term: &Term, inner: &mut dyn FnMut(&mut Self, &Term) -> Term) -> Term {
        let is_call = *term.head() == Head::Call;
        let callee = if is_call { term.at(0) } else { term };
        let given = self.all(term.terms().skip(1));
        let arguments: Vec<Term> = term.terms().skip(1).map(|argument| self.evaluated(argument)).collect();
        let applied = |function: &Term| match function.head() {
            _ if !is_call => function.clone(),
            Head::Lambda => function.parts()[0].apply(&arguments),
            _ => function.call(arguments.clone()),
        };
        let rest = match callee.head() {
            Head::Lambda if is_call => inner(self, &applied(callee)),
            Head::Global(symbol) if self.recursion.as_ref() == Some(symbol) => true.into(),
            Head::Global(symbol) => {
                let is_closed = arguments.iter().all(Term::is_value);
                // The prelude's functions are often nested, as two `map`s are, but do not recurse without end.
                let may_recurse = is_closed || matches!(symbol, Symbol::Prelude(_)) || !self.calls.contains(symbol);
                let definition = self.simplifier.library.definition(symbol);
                let Some(definition) = definition.filter(|_| may_recurse && self.calls.len() < DEEPEST_CALL) else {
                    return self.unknown();
                };
                self.calls.push(symbol.clone());
                let condition = inner(self, &applied(&definition));
                self.calls.pop();
                condition
            }
            _ => self.unknown(),
        };
        given.and(&rest)
    }

    fn call(&mut self, term: &Term) -> Term {
        let (zero, one) = (Term::whole(0), Term::whole(1));
        let is_total = match term.at(0).head() {
            Head::Local(name) => self.oracles.contains(name),
            Head::Global(Symbol::Prelude(name)) => TOTAL.contains(&&**name),
            _ => false,
        };
        let own = match term.builtin() {
            name if is_total || name.is_some_and(Builtin::is_total) => true.into(),
            Some(Builtin::Bind | Builtin::WithState) => true.into(),
            Some(Builtin::Infinity) => self.allows_infinity.into(),
            Some(Builtin::Error) => false.into(),
            Some(Builtin::Div) => is_nonzero(term.at(2), Sort::Num),
            Some(Builtin::OfNat) => is_whole(term.at(1)),
            Some(Builtin::Tick) => at_most(&zero, term.at(1)),
            Some(Builtin::Uniform) => is_positive(&length(term.at(1))),
            Some(Builtin::Bernoulli) => at_most(&zero, term.at(1)).and(&at_most(term.at(1), &one)),
            Some(Builtin::Categorical) => match self.weighted_entries(term.at(1)) {
                Some(entries) => {
                    let weights = || entries.iter().map(|(_, weight)| weight);
                    let total = weights().fold(zero.clone(), |sum, weight| sum.join(Operator::Add, weight.clone()));
                    weights().fold(total.join(Operator::Equal, one), |all, weight| all.and(&at_most(&zero, weight)))
                }
                None => self.unknown(),
            },
            Some(Builtin::Slice) => {
                let (start, end) = (term.at(2), term.at(3));
                let bounds = [at_most(&zero, start), at_most(start, end), at_most(end, &length(term.at(1)))];
                Term::all(bounds.into_iter().chain([is_whole(start), is_whole(end)]))
            }
            Some(Builtin::ReduceWhile) => {
                let accumulator = self.unknown();
                let goes_on = term.at(3).call([accumulator.clone()]);
                self.for_all(term.at(1), |this, entry| {
                    let step = this.of_value(&term.at(4).call([accumulator, entry]));
                    this.of_value(&goes_on).and(&goes_on.implies(&step))
                })
            }
            _ => return self.unfolded(term, &mut Self::of_value),
        };
        self.all(term.terms().skip(1)).and(&own)
    }

    fn weighted_entries(&mut self, list: &Term) -> Option<Vec<(Term, Term)>> {
        let list = self.simplifier.simplify(list);
        let pairs = self.simplifier.expand(&list, &Facts::default())?;
        Some(pairs.iter().map(|pair| (pair.member(&"0".into()), pair.member(&"1".into()))).collect())
    }

    /// A condition under which the program has a value, its runs make no mistake, and those that end meet the goal.
    fn run(&mut self, program: &Term, state: &Term, goal: &Goal) -> Term {
        let ends = |value: &Term, state: &Term| goal.apply(&[value.clone(), state.clone()]);
        let unit = Term::unit();
        self.guarded(|this| {
            let mut inner = |this: &mut Self, inner: &Term| this.run(inner, state, goal);
            let afterwards = match (program.head(), program.builtin()) {
                (Head::If | Head::Match | Head::Let, _) => return this.branches(program, &mut inner),
                (Head::Bind, _) => {
                    return this.bind(program.at(0), |value| program.parts()[1].apply(&[value]), state, goal);
                }
                (_, Some(Builtin::Bind)) => {
                    let whole = this.bind(program.at(1), |value| program.at(2).call([value]), state, goal);
                    return this.of_value(program.at(2)).and(&whole);
                }
                (Head::Return, _) => ends(program.at(0), state),
                (Head::Fail, _) => true.into(),
                (Head::Assert | Head::Observe, _) => program.at(0).implies(&ends(&unit, state)),
                (Head::Sample, _) => this.draw(program.at(0), &|value| ends(value, state)),
                (Head::Choose, _) => this.for_all(program.at(0), |_, entry| ends(&entry, state)),
                (Head::Loop | Head::Fold | Head::For, _) => this.repetition(program, state, goal),
                (_, Some(Builtin::Tick | Builtin::Reveal)) => ends(&unit, state),
                (_, Some(Builtin::Get)) => ends(state, state),
                (_, Some(Builtin::Put)) => ends(&unit, program.at(1)),
                (_, Some(Builtin::Modify)) => {
                    let next = program.at(1).call([state.clone()]);
                    this.of_value(&next).and(&ends(&unit, &next))
                }
                (_, Some(Builtin::WithState)) => {
                    let names = [this.variable(), this.variable()];
                    let condition = ends(&Term::new(Head::Tuple, names.iter().map(Term::local)), state);
                    this.run(program.at(2), program.at(1), &Part::new(names.map(Pattern::Name), condition))
                }
                _ => return this.unfolded(program, &mut inner),
            };
            this.of_value(program).and(&afterwards)
        })
    }

    fn bind(&mut self, first: &Term, rest: impl FnOnce(Term) -> Term, state: &Term, goal: &Goal) -> Term {
        let [value, middle] = [self.variable(), self.variable()];
        if *first.head() == Head::Sample && first.at(0).builtin() == Some(Builtin::RandomFunction) {
            self.oracles.insert(value.clone());
        }
        let condition = self.run(&rest(Term::local(&value)), &Term::local(&middle), goal);
        self.run(first, state, &Part::new([Pattern::Name(value), Pattern::Name(middle)], condition))
    }

    /// The condition holds of each value that can be drawn.
    fn draw(&mut self, distribution: &Term, holds: &dyn Fn(&Term) -> Term) -> Term {
        let distribution = self.simplifier.simplify(distribution);
        let entries = match distribution.builtin() {
            Some(Builtin::Uniform) => return self.for_all(distribution.at(1), |_, entry| holds(&entry)),
            Some(Builtin::Bernoulli) => {
                let chance = distribution.at(1).clone();
                Some(vec![
                    (false.into(), Term::whole(1).join(Operator::Subtract, chance.clone())),
                    (true.into(), chance),
                ])
            }
            Some(Builtin::Categorical) => self.weighted_entries(distribution.at(1)),
            _ => None,
        };
        let any = holds(&self.unknown());
        match entries.filter(|_| any != holds(&Term::unit())) {
            Some(entries) => entries
                .iter()
                .fold(true.into(), |all, (value, weight)| all.and(&is_positive(weight).implies(&holds(value)))),
            None => any,
        }
    }

    /// With no invariant of its own, an inner loop has to be safe from any state.
    fn repetition(&mut self, program: &Term, state: &Term, goal: &Goal) -> Term {
        let accumulator = self.unknown();
        let state = if state.is_unit() { state.clone() } else { self.unknown() };
        let afterwards = goal.apply(&[accumulator.clone(), state.clone()]);
        let (parts, now) = (program.parts(), std::slice::from_ref(&accumulator));
        let passes = match program.head() {
            Head::Loop => {
                let (guard, pass) = (parts[1].apply(now), self.of_program(&parts[2].apply(now), &state));
                return self.of_value(&guard).and(&guard.selects(&pass, &afterwards));
            }
            Head::For => self.for_all(program.at(0), |this, entry| this.of_program(&parts[1].apply(&[entry]), &state)),
            _ => self
                .for_all(program.at(1), |this, entry| this.of_program(&parts[2].apply(&[accumulator, entry]), &state)),
        };
        passes.and(&afterwards)
    }
}

/// What an operator or a form of program needs of operands that have values.
fn needs(term: &Term) -> Term {
    let zero = Term::whole(0);
    match *term.head() {
        Head::Binary(Operator::Divide | Operator::Remainder, sort) => is_nonzero(term.at(1), sort),
        Head::Binary(Operator::Power, sort) => {
            is_whole(term.at(1)).and(&at_most(&zero, term.at(1)).or(&is_nonzero(term.at(0), sort)))
        }
        Head::Binary(operator, _) if operator.is_range() => is_whole(term.at(0)).and(&is_whole(term.at(1))),
        Head::Index => {
            let index = term.at(1);
            Term::all([is_whole(index), at_most(&zero, index), index.join(Operator::Less, length(term.at(0)))])
        }
        Head::Choose => is_positive(&length(term.at(0))),
        _ => true.into(),
    }
}
