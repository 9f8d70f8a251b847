//! The equations of the named loops, as a process for the solver in [`crate::markov`].
//!
//! A call `W(true, c + 1)` is a place: its numbers are taken out, and the rest of it is the control. A step puts the
//! numbers into the right-hand side of `W`, and reads that as a combination of further calls plus a reward.

use std::collections::BTreeMap;

use super::{Definition, Row};
use crate::base::collections::IndexSet;
use crate::derivation::algebra::{Atoms, Reader, Writer, counter_symbol, counters_in, is_condition};
use crate::derivation::simplify::{Extended, Simplifier, is_negative, negate};
use crate::derivation::term::{Builtin, Head, Mode, Name, Operator, Sort, Term, fresh, is_arithmetic};
use crate::markov::{
    Chain, Counter, Counters, Domain, FIRST_COUNTER, Formula, Formulas, Obstacle, Place, Relation, Solved, Step,
    Variable, Work,
};
use crate::number::{Rational, Symbol};

/// The accounts: the value of `W`, whether a state is worth ∞, and the value of stopping at a [`Horizon`].
pub const WORTH: usize = 0;
pub const INFINITE: usize = 1;
pub const AT_THE_END: usize = 2;

/// While one right-hand side is read, the calls in it have the symbols from here on.
const FIRST_CALL: Symbol = FIRST_COUNTER / 2;
/// Stands in a control where a number was taken out.
const HOLE: &str = "?";

/// A loop or a fold whose number of rounds is known at its start. The terms are in its function's parameters.
#[derive(Clone)]
pub struct Horizon {
    pub function: usize,
    /// It may be negative, which means none.
    pub rounds: Term,
    /// The right-hand side while there are rounds to go, and afterwards.
    pub again: Term,
    pub stop: Term,
}

/// The call, marked as one that does not end a round: the loop has gone round, and come no nearer to its horizon.
pub fn within_round(call: &Term) -> Term {
    Term::new(call.head().clone(), call.terms().cloned().chain([Term::unit()]))
}

pub struct Process<'a> {
    pub formulas: Formulas<'a>,
    pub simplifier: Simplifier<'a>,
    pub atoms: Atoms,
    /// What some step divides by.
    pub divisors: IndexSet<Formula>,
    definitions: &'a [Definition],
    /// The functions before this one belong to other queries.
    first_function: usize,
    horizon: Option<&'a Horizon>,
    mode: Mode,
    controls: Vec<Term>,
    control_ids: BTreeMap<Term, usize>,
    /// For each, a function and the positions that lead from a call to the number.
    variables: IndexSet<(usize, Vec<usize>)>,
    /// Whether what is being read is surely evaluated, so that it may be something that could be a mistake.
    is_sure: bool,
    counters: Counters,
    calls: IndexSet<Place<usize>>,
}

impl<'a> Process<'a> {
    pub fn new(
        (formulas, simplifier): (Formulas<'a>, Simplifier<'a>),
        (definitions, first_function): (&'a [Definition], usize),
        horizon: Option<&'a Horizon>,
        mode: Mode,
    ) -> Self {
        let (atoms, divisors, controls, control_ids, variables, counters, calls) = Default::default();
        let is_sure = false;
        Self {
            formulas,
            simplifier,
            atoms,
            divisors,
            definitions,
            first_function,
            horizon,
            mode,
            controls,
            control_ids,
            variables,
            is_sure,
            counters,
            calls,
        }
    }

    pub fn writer(&self) -> Writer<'_> {
        Writer { formulas: self.formulas, atoms: &self.atoms, simplifier: &self.simplifier }
    }

    /// Reads what is evaluated before the loop starts.
    pub fn before<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T, Obstacle>) -> Result<T, Obstacle> {
        self.is_sure = true;
        let result = read(self);
        self.is_sure = false;
        result
    }

    /// Whether a round starts at this control.
    pub fn is_head(&self, control: usize) -> bool {
        let (call, function) = (&self.controls[control], function_of(&self.controls[control]));
        self.horizon.is_some_and(|horizon| horizon.function == function)
            && call.parts().len() == self.definitions[function].parameters.len()
    }

    pub fn step(&mut self, place: &Place<usize>, counters: &Counters) -> Result<Step<usize>, Obstacle> {
        let (formulas, function) = (self.formulas, function_of(&self.controls[place.control]));
        let definition = &self.definitions[function];
        let horizon = self.horizon.filter(|horizon| horizon.function == function);
        let recurrence = definition.recurrence.as_ref().ok_or(Obstacle::Unsupported)?;
        let call = self.call_at(place.control, place.numbers.iter().map(|(_, number)| number))?;
        self.counters = counters.clone();
        self.calls.clear();

        let side = definition.at(horizon.map_or(&recurrence.characteristic, |horizon| &horizon.again), &call);
        let (is_infinite, side) = self.read_extended(&side)?;
        let (mut moves, mut worth, mut leaving) = (Vec::new(), Formula::ZERO, Formula::ONE);
        for (monomial, coefficient) in formulas.expand(&side, |symbol| (FIRST_CALL..FIRST_COUNTER).contains(&symbol))? {
            match monomial.powers() {
                [] => worth = coefficient,
                [_] if coefficient.has_counters() => return Err(counters.needs_value(&coefficient)),
                [(symbol, 1)] => {
                    leaving = formulas.subtract(&leaving, &coefficient)?;
                    moves.push((coefficient, self.calls[(symbol - FIRST_CALL) as usize].clone()));
                }
                _ => return Err(Obstacle::Unsupported),
            }
        }
        moves.reverse();
        // An endless run is worth 1 to `wlp`. So each run gets 1 at the start, and gives it back when it ends.
        let refund = |mass: &Formula| if self.mode == Mode::Liberal { mass.clone() } else { Formula::ZERO };
        let (mut rewards, at_the_end) =
            (vec![(WORTH, formulas.subtract(&worth, &refund(&leaving))?)], refund(&Formula::ONE));
        if let Some(horizon) = horizon.filter(|_| self.is_head(place.control)) {
            let stop = self.read(&definition.at(&horizon.stop, &call))?;
            if stop.symbols().iter().any(|symbol| (FIRST_CALL..FIRST_COUNTER).contains(symbol)) {
                return Err(Obstacle::Unsupported);
            }
            rewards.push((AT_THE_END, formulas.subtract(&stop, &at_the_end)?));
        }
        match self.horizon {
            _ if is_infinite.is_zero() => {}
            Some(_) => return Err(Obstacle::Unsupported),
            None => rewards.push((INFINITE, is_infinite)),
        }
        Ok(Step { moves, rewards, refinements: Vec::new() })
    }

    /// The value of `W`, from the total of [`WORTH`].
    pub fn value(&self, total: &Formula) -> Work<Formula> {
        self.formulas.add(total, &(self.mode == Mode::Liberal).into())
    }

    fn read(&mut self, term: &Term) -> Result<Formula, Obstacle> {
        self.formulas.watch.spend(64 * term.size())?;
        let simplified = self.simplifier.simplify(term);
        if self.simplifier.is_spent() { Err(Obstacle::Unsupported) } else { self.number(&simplified) }
    }

    /// 1 where the term is ∞, and its value elsewhere.
    fn read_extended(&mut self, term: &Term) -> Result<(Formula, Formula), Obstacle> {
        if !term.has_infinity() {
            return Ok((Formula::ZERO, self.read(term)?));
        }
        let Extended { above, below, finite } = Extended::of(&self.simplifier.expectation(term));
        if !self.read(&Term::indicator(below))?.is_zero() {
            return Err(Obstacle::Unsupported);
        }
        Ok((self.read(&Term::indicator(above.clone()))?, self.read(&above.selects(&Term::whole(0), &finite))?))
    }

    /// The call that has these numbers in the holes of a control.
    fn call_at<'f>(&self, control: usize, numbers: impl Iterator<Item = &'f Formula>) -> Work<Term> {
        fn fill(term: &Term, numbers: &mut std::vec::IntoIter<Term>) -> Term {
            match term.head() {
                _ if !term.mentions(&HOLE.into()) => term.clone(),
                Head::Local(_) => numbers.next().expect("each hole has its number"),
                _ => term.map(|part| part.with(fill(&part.term, numbers))),
            }
        }
        let numbers: Vec<Term> = numbers.map(|number| self.writer().plain(number)).collect::<Work<_>>()?;
        Ok(fill(&self.controls[control], &mut numbers.into_iter()))
    }

    pub fn place(&mut self, call: &Term) -> Result<Place<usize>, Obstacle> {
        let function = function_of(call);
        let (definition, mut numbers, mut arguments) = (&self.definitions[function], Vec::new(), Vec::new());
        for (position, argument) in call.terms().enumerate() {
            let is_constant = position >= definition.varying && counters_in(argument).next().is_none();
            arguments.push(match is_constant {
                true => argument.clone(),
                false => self.take_numbers(argument, (function, vec![position]), &mut numbers)?,
            });
        }
        let control = Term::new(Head::Defined(function), arguments);
        let id = *self.control_ids.entry(control.clone()).or_insert(self.controls.len());
        self.controls.extend((id == self.controls.len()).then_some(control));
        Ok(Place { control: id, numbers })
    }

    /// The term with a hole for each number, and with each test of a counter settled.
    fn take_numbers(
        &mut self,
        term: &Term,
        (function, path): (usize, Vec<usize>),
        numbers: &mut Vec<(Variable, Formula)>,
    ) -> Result<Term, Obstacle> {
        let has_counters = counters_in(term).next().is_some();
        let is_arithmetic = matches!(term.head(), Head::Negate(Sort::Other))
            || matches!(term.head(), Head::Binary(operator, Sort::Other) if is_arithmetic(*operator));
        let is_number = self.is_number(term) || (path.len() == 1 && self.takes_number(function, path[0]));
        if is_number || (has_counters && is_arithmetic) {
            let variable = self.variables.insert_full((function, path)).0;
            numbers.push((variable, self.number(term)?));
            return Ok(Term::local(&HOLE.into()));
        }
        if matches!(term.head(), Head::Tuple | Head::List | Head::Struct(..)) || term.variant().is_some() {
            let mut parts = Vec::new();
            for (position, part) in term.terms().enumerate() {
                parts.push(self.take_numbers(part, (function, [&path[..], &[position]].concat()), numbers)?);
            }
            return Ok(Term::new(term.head().clone(), parts));
        }
        if !has_counters {
            return Ok(term.clone());
        }
        let condition = if *term.head() == Head::If { term.at(0) } else { term };
        let truth = if is_condition(condition) { self.truth(condition)? } else { return Err(self.needs_value(term)) };
        match (truth.number(), term.head()) {
            (None, _) => Err(Obstacle::Unsupported),
            (Some(_), Head::If) => {
                self.take_numbers(term.at(if truth.is_one() { 1 } else { 2 }), (function, path), numbers)
            }
            (Some(_), _) => Ok(truth.is_one().into()),
        }
    }

    /// Whether the function's own equation shows that this parameter is a number.
    fn takes_number(&self, function: usize, position: usize) -> bool {
        let passes_number =
            |term: &Term| *term.head() == Head::Defined(function) && term.at(position).sort() == Sort::Num;
        let recurrence = self.definitions[function].recurrence.as_ref();
        recurrence.is_some_and(|recurrence| recurrence.characteristic.contains(&passes_number))
    }

    fn needs_value(&self, term: &Term) -> Obstacle {
        self.counters.needs_values(counters_in(term))
    }

    /// For each state of a solved chain, its equation and, where the loop goes on, its value.
    pub fn rows(&mut self, solved: &Solved<usize>, most: usize) -> Work<[Vec<Row>; 2]> {
        let formulas = self.formulas;
        let values = solved.chain.values(formulas, WORTH)?.filter(|_| !has_infinite_state(&solved.chain));
        let [mut equations, mut solutions] = [Vec::new(), Vec::new()];
        for (position, state) in solved.chain.states.iter().enumerate().skip(1).take(most) {
            // Each counter is shown as the variable that it stands for, and not as its n.
            let (mut names, mut indices, mut conditions) = (Vec::<Name>::new(), Vec::new(), Vec::new());
            for counter in &state.counters.0 {
                let (function, path) = &self.variables[counter.variable];
                if let Some(base) = &counter.power_of {
                    let own = state.counters.0.iter().position(|other| other.variable == counter.variable);
                    let exponent = Term::local(&names[own.expect("a power has its exponent")]);
                    let power = self.writer().write(base)?.join(Operator::Power, exponent);
                    indices.push(self.atoms.formula(formulas, &power));
                    continue;
                }
                let base = if path.len() == 1 { &*self.definitions[*function].parameters[path[0]] } else { "k" };
                names.push(fresh(base, |name| names.contains(name)));
                let variable = Term::local(&names[names.len() - 1]);
                indices.push(counter.index(formulas, &self.atoms.formula(formulas, &variable))?);
                conditions.extend(class_conditions(counter, &variable));
            }
            let named = |formula: &Formula| {
                let index = |symbol: Symbol| indices.get(symbol.checked_sub(FIRST_COUNTER)? as usize).cloned();
                formulas.substitute(formula, index).map(Option::unwrap_or_default)
            };
            let call = |target: usize, indices: Vec<Formula>| {
                let numbers = solved.chain.states[target].numbers(formulas, indices)?;
                self.call_at(solved.controls[target - 1], numbers.iter())
            };
            let (mut summands, mut worth) = (Vec::new(), named(&state.rewards[0].1)?);
            let mut leaving = Formula::ONE;
            for passage in &state.moves {
                let update = passage.update.iter().map(named).collect::<Work<_>>()?;
                summands.push((passage.weight.clone(), call(passage.target, update)?));
                leaving = formulas.subtract(&leaving, &passage.weight)?;
            }
            formulas.add_product(&mut worth, &leaving, &(self.mode == Mode::Liberal).into())?;
            let mut right = match summands.is_empty() {
                true => self.writer().write(&worth)?,
                false => self.writer().combination(summands.into_iter().chain([(worth, Term::whole(1))]))?,
            };
            if let Some((_, is_infinite)) = state.rewards.iter().find(|(account, _)| *account == INFINITE) {
                let test = self.writer().write(is_infinite)?.join(Operator::NotEqual, Term::whole(0));
                right = self.simplifier.refuelled().simplify(&test).selects(&Term::infinity(), &right);
            }
            let (left, condition) =
                (call(position, indices.clone())?, (!conditions.is_empty()).then(|| Term::all(conditions)));
            if let Some(values) = values.as_ref().filter(|_| !state.moves.is_empty()) {
                let right = self.writer().write(&self.value(&named(&values[position])?)?)?;
                // A sum whose convergence is a plain yes or no is better told by the cases of the result.
                if !right.contains(&divides_by_indicator) {
                    solutions.push(Row { left: left.clone(), right, condition: condition.clone() });
                }
            }
            equations.push(Row { left, right, condition });
        }
        Ok([equations, solutions])
    }
}

fn divides_by_indicator(term: &Term) -> bool {
    matches!(term.head(), Head::Binary(Operator::Divide, _)) && term.at(1).builtin() == Some(Builtin::Indicator)
}

pub fn has_infinite_state(chain: &Chain) -> bool {
    chain.states.iter().flat_map(|state| &state.rewards).any(|(account, _)| *account == INFINITE)
}

fn function_of(call: &Term) -> usize {
    let Head::Defined(function) = call.head() else { unreachable!("a place is a call of a named function") };
    *function
}

/// What a counter's class says of its variable.
fn class_conditions(counter: &Counter, variable: &Term) -> Vec<Term> {
    let is_falling = counter.step.is_negative();
    let side = match (counter.domain, is_falling) {
        (Domain::Any | Domain::Whole, _) => None,
        (Domain::Positive, false) => Some(Operator::Greater),
        (Domain::Positive, true) => Some(Operator::Less),
        (Domain::Natural, false) => Some(Operator::GreaterOrEqual),
        (Domain::Natural, true) => Some(Operator::LessOrEqual),
    };
    let modulus: Rational = if is_falling { -&counter.step } else { counter.step.clone() };
    let remainder = counter.domain.is_whole().then(|| {
        variable
            .join(Operator::Remainder, modulus.clone().into())
            .join(Operator::Equal, counter.base.remainder(&modulus).into())
    });
    side.map(|side| variable.join(side, counter.base.clone().into())).into_iter().chain(remainder).collect()
}

impl<'a> Reader<'a> for Process<'a> {
    type Halt = Obstacle;

    fn formulas(&self) -> Formulas<'a> {
        self.formulas
    }

    fn keeps_whole(&self, term: &Term) -> bool {
        counters_in(term).next().is_none() && !term.is_unfinished() && *term.head() != Head::If
    }

    fn is_number(&self, term: &Term) -> bool {
        term.sort() == Sort::Num || counter_symbol(term).is_some()
    }

    fn atom(&mut self, term: &Term) -> Result<Formula, Obstacle> {
        match term.head() {
            &Head::Defined(function) if function >= self.first_function && !self.is_sure => {
                let definition = &self.definitions[function];
                if definition.recurrence.is_none() {
                    return self.read(&definition.at(&definition.body, term));
                }
                let place = self.place(term)?;
                Ok(self.formulas.symbol(FIRST_CALL + self.calls.insert_full(place).0 as Symbol))
            }
            _ if term.is_unfinished() => Err(Obstacle::Unsupported),
            Head::Binary(Operator::Power, _) if counters_in(term.at(1)).next().is_some() => {
                let (base, exponent) = (self.number(term.at(0))?, self.number(term.at(1))?);
                self.counters.power(self.formulas, &base, &exponent)
            }
            _ if counter_symbol(term).is_none() && counters_in(term).next().is_some() => Err(self.needs_value(term)),
            // The formula will evaluate each atom, even where no run does.
            _ if self.is_sure || self.simplifier.is_total(term) || self.atoms.has(term) => {
                Ok(self.atoms.formula(self.formulas, term))
            }
            _ => Err(Obstacle::Unsupported),
        }
    }

    fn atomic_truth(&mut self, term: &Term) -> Result<Formula, Obstacle> {
        if !is_negative(term) {
            return self.atom(&Term::indicator(term.clone()));
        }
        let opposite = self.atom(&Term::indicator(negate(term)))?;
        Ok(self.formulas.subtract(&Formula::ONE, &opposite)?)
    }

    fn holds(&mut self, number: &Formula, relation: Relation) -> Result<bool, Obstacle> {
        if number.has_parameters() { Err(Obstacle::Unsupported) } else { self.counters.decide(number, relation) }
    }

    fn floor(&mut self, number: &Formula) -> Result<Formula, Obstacle> {
        self.counters.quotient(self.formulas, number, &Rational::ONE)
    }

    fn divides_by(&mut self, divisor: &Formula) -> Result<(), Obstacle> {
        if divisor.is_zero() || divisor.has_counters() {
            return Err(self.counters.needs_value(divisor));
        }
        self.divisors.extend(divisor.has_parameters().then(|| divisor.clone()));
        Ok(())
    }
}
