//! Closed forms for loops and long folds, from the solver in [`crate::markov`].
//!
//! With parameters, the solver's formula holds only where its pivots behave. Each exception that the assumptions leave
//! possible becomes a case of its own. One such as `p == 0` is solved afresh with that value. One in which runs are
//! trapped in the loop is solved without their share, unless [`super::support`] finds that to be infinite. Any other keeps
//! its `W`. No case is left out, since the formula may go on to be a part of others.

use super::assumptions::assumed;
use super::chain::{AT_THE_END, Horizon, Process, WORTH, has_infinite_state};
use super::support::{Regions, leaks, regions};
use super::{Definition, Row, Solution};
use crate::derivation::algebra::{Reader, Writer, lowest_terms};
use crate::derivation::prove::{decide, refutes};
use crate::derivation::simplify::{Extended, Simplifier, negate};
use crate::derivation::term::{Builtin, Head, Mode, Name, Operator, Sort, Term, fresh};
use crate::markov::{
    self, Condition, Explorer, Formula, Formulas, LinearRecurrence, Obstacle, Polynomial, Solved, Total, Work,
};
use crate::number::Rational;

/// A variable with more values than this is taken for a counter.
pub const PATIENCE: usize = 12;
const MOST_STATES: usize = 300;
/// The most exceptions of one formula.
const MOST_CASES: usize = 12;
/// The equations of so many states are shown.
const STATES_SHOWN: usize = 14;
const LARGEST_FORMULA: usize = 400;
/// The steps for one closed form.
const EFFORT: u64 = 12_000_000;

pub struct Solver<'a> {
    pub formulas: Formulas<'a>,
    pub simplifier: Simplifier<'a>,
    pub definitions: &'a [Definition],
    /// The functions before this one belong to other queries.
    pub first_function: usize,
    pub horizon: Option<&'a Horizon>,
    pub mode: Mode,
    pub cases: usize,
    /// The work behind the first call that was solved.
    pub shown: Option<Solution>,
}

/// A set of parameters at which the general formula may fail.
struct Exception {
    condition: Term,
    /// The value that the condition gives to a variable.
    pin: Option<(Name, Term)>,
    /// The chance of leaving a cycle that it makes 0.
    trap: Option<Formula>,
}

/// One call and its chain.
struct Attempt<'a> {
    call: &'a Term,
    process: Process<'a>,
    solved: Solved<usize>,
    /// Whether the chain is that of one region of the parameters.
    is_pruned: bool,
}

impl<'a> Solver<'a> {
    /// A formula for the call that holds wherever the facts do, and the work behind it.
    pub fn solve(mut self, call: &Term, facts: &[Term]) -> Option<(Term, Option<Solution>)> {
        let formula = self.formulas.watch.within(EFFORT, || self.closed(call, facts.to_vec()))?.ok()?;
        let normal = self.simplifier.expectation(&formula);
        let formula = lowest_terms(self.formulas, &self.simplifier, &normal);
        (formula.size() <= LARGEST_FORMULA && formula != *call).then_some((formula, self.shown))
    }

    fn closed(&mut self, call: &Term, mut facts: Vec<Term>) -> Result<Term, Obstacle> {
        let Head::Defined(function) = *call.head() else { return Err(Obstacle::Unsupported) };
        let definition = &self.definitions[function];
        facts.extend(call.terms().flat_map(sure_divisors));
        let Some(horizon) = self.horizon else {
            // A variable that only seemed to count may have few values after all.
            let mut attempt = match self.attempt(call, PATIENCE) {
                Ok(attempt) if attempt.solved.solution.is_settled() => attempt,
                Err(obstacle @ Obstacle::Endless(..)) => return Err(obstacle),
                _ => self.attempt(call, usize::MAX)?,
            };
            if self.shown.is_none() {
                let [equations, values] = attempt.process.rows(&attempt.solved, STATES_SHOWN)?;
                let omitted = attempt.solved.controls.len() - equations.len();
                self.shown = Some(Solution::Equations { equations, values, omitted });
            }
            let side = definition.recurrence.as_ref().map(|recurrence| definition.at(&recurrence.characteristic, call));
            facts.extend(side.iter().flat_map(|side| sure_divisors(&self.simplifier.simplify(side))));
            facts.extend(first_weights(&attempt)?);
            return self.total(&mut attempt, facts, &[]);
        };
        let rounds = self.simplifier.expectation(&definition.at(&horizon.rounds, call));
        let rounds = self.simplifier.expectation(&assumed(self.formulas, &rounds, &facts));
        let unrounded = if rounds.builtin() == Some(Builtin::Ceil) { rounds.at(1) } else { &rounds };
        let compared = |operator| unrounded.join(operator, Term::whole(0));
        if decide(self.formulas, &facts, &compared(Operator::GreaterOrEqual)) == Some(true) {
            return self.after_rounds(call, &rounds, facts);
        }
        let stop = definition.at(&horizon.stop, call);
        facts.push(compared(Operator::Greater));
        Ok(Term::branch(compared(Operator::Greater), self.after_rounds(call, &rounds, facts)?, stop))
    }

    fn attempt<'c>(&self, call: &'c Term, patience: usize) -> Result<Attempt<'c>, Obstacle>
    where
        'a: 'c,
    {
        let tools = (self.formulas, self.simplifier.refuelled());
        let mut process = Process::new(tools, (self.definitions, self.first_function), self.horizon, self.mode);
        let start = process.before(|process| process.place(call))?;
        let mut explorer = Explorer::new(self.formulas, patience, MOST_STATES);
        let step = |place: &_, counters: &_| process.step(place, counters);
        let solved = match self.horizon {
            Some(_) => markov::unsolved(&mut explorer, &start, step)?,
            None => markov::solve(&mut explorer, &start, step)?,
        };
        Ok(Attempt { call, process, solved, is_pruned: false })
    }

    /// The value of a loop that runs until it ends. `trapped` lists the chances of leaving that are 0 here.
    fn total(&mut self, attempt: &mut Attempt, mut facts: Vec<Term>, trapped: &[Formula]) -> Result<Term, Obstacle> {
        let Attempt { process, solved, .. } = &*attempt;
        let for_trapped = if trapped.is_empty() { None } else { Some(solved.chain.totals(self.formulas, trapped)?) };
        let solution = for_trapped.as_ref().unwrap_or(&solved.solution);
        let (reaches_infinity, is_cost) = (has_infinite_state(&solved.chain), self.mode == Mode::Cost);
        let mut weights = solved.chain.states.iter().flat_map(|state| &state.moves).map(|passage| &passage.weight);
        // With a parameter, the states whose sums diverge may be out of reach.
        let is_plain = solution.conditions.is_empty() && !weights.any(Formula::has_parameters);
        let value = match solution.total(WORTH) {
            Total::Finite(total) => process.value(&total)?,
            Total::Infinite if is_plain => return Ok(Term::infinity()),
            Total::MinusInfinite if is_plain && !reaches_infinity => return Ok(Extended::infinite(false, true).term()),
            Total::Undefined if is_plain => return Ok(Extended::infinite(true, true).term()),
            _ if is_cost && !attempt.is_pruned => {
                let regions = regions(process.writer(), &solved.chain, self.mode, &facts)?;
                return self.by_regions(attempt, regions);
            }
            _ => return Err(Obstacle::Unsupported),
        };
        // The total leaves out what trapped runs collect, which in a cost may be ticks without end.
        let mut is_infinite = Term::from(false);
        if reaches_infinity || (is_cost && !trapped.is_empty()) {
            let condition = regions(process.writer(), &solved.chain, self.mode, &facts)?.condition();
            is_infinite = self.simplifier.simplify(&condition);
            facts.push(negate(&is_infinite));
        }
        if is_infinite.truth() == Some(true) {
            return Ok(Term::infinity());
        }
        let general = process.writer().write(&value)?;
        let exceptions = self.exceptions(attempt, solution.conditions.clone(), &facts)?;
        Ok(is_infinite.selects(&Term::infinity(), &self.with_exceptions(attempt, general, exceptions, facts, trapped)?))
    }

    /// The cost of a loop that is infinite for most parameters. The others have chains of their own.
    fn by_regions(&mut self, attempt: &mut Attempt, regions: Regions) -> Result<Term, Obstacle> {
        match regions {
            Regions::Infinite => Ok(Term::infinity()),
            Regions::Split(test, sides) => {
                let [then, otherwise] = *sides;
                Ok(test.selects(&self.by_regions(attempt, then)?, &self.by_regions(attempt, otherwise)?))
            }
            Regions::Finite(region) => {
                let chain = region.pruned(&attempt.solved.chain);
                let (solution, controls) = (chain.totals(self.formulas, &[])?, attempt.solved.controls.clone());
                let whole = std::mem::replace(&mut attempt.solved, Solved { chain, controls, solution });
                attempt.is_pruned = true;
                let value = self.total(attempt, region.facts, &[]);
                (attempt.solved, attempt.is_pruned) = (whole, false);
                value
            }
        }
    }

    fn after_rounds(&mut self, call: &Term, rounds: &Term, facts: Vec<Term>) -> Result<Term, Obstacle> {
        let (formulas, mut attempt) = (self.formulas, self.attempt(call, PATIENCE)?);
        let Attempt { process, solved, .. } = &mut attempt;
        let is_head = |state: usize| process.is_head(solved.controls[state - 1]);
        let series = solved.chain.series(formulas, is_head, [WORTH, AT_THE_END])?.ok_or(Obstacle::Unsupported)?;
        let count = process.before(|process| process.number(rounds))?;
        let sequence = series.coefficient(formulas, &count)?.ok_or(Obstacle::Unsupported)?;
        if self.shown.is_none() {
            self.shown = Some(self.recurrence_rows(process, &series.recurrence(formulas)?)?);
        }

        let powers = sequence.powers.into_iter().map(|(base, factor)| {
            let power = (!base.is_one()).then(|| process.writer().write(&base)).transpose()?;
            Ok((power.map_or(Term::whole(1), |base| base.join(Operator::Power, rounds.clone())), factor))
        });
        let early = sequence.exceptions.into_iter().map(|(round, value)| {
            Ok((Term::indicator(rounds.join(Operator::Equal, Term::whole(round.into()))), value))
        });
        let mut value = process.value(&Formula::ZERO)?;
        for (term, factor) in powers.chain(early).collect::<Work<Vec<_>>>()? {
            let atom = if term.is_whole(1) { Formula::ONE } else { process.atoms.formula(formulas, &term) };
            formulas.add_product(&mut value, &atom, &factor)?;
            process.divisors.insert(formulas.polynomial(formulas.parts(&factor).1.clone()));
        }
        let general = process.writer().write(&value)?;
        let mut exceptions = self.exceptions(&attempt, series.conditions, &facts)?;
        exceptions.iter_mut().for_each(|exception| exception.trap = None);
        self.with_exceptions(&mut attempt, general, exceptions, facts, &[])
    }

    /// `V(0) = …`, `V(1) = …`, and `V(k)` in terms of the values before it.
    fn recurrence_rows(&self, process: &Process, recurrence: &LinearRecurrence) -> Work<Solution> {
        let (formulas, writer) = (self.formulas, process.writer());
        let is_taken = |name: &Name| process.atoms.mention(name);
        let (name, index) = (fresh("V", is_taken), Term::local(&fresh("k", is_taken)));
        let at = |round: Term| Term::local(&name).call([round]);
        let mut rows = Vec::new();
        for (value, round) in recurrence.first.iter().zip(0..) {
            rows.push(Row {
                left: at(Term::whole(round)),
                right: writer.write(&process.value(value)?)?,
                condition: None,
            });
        }
        let earlier = recurrence
            .factors
            .iter()
            .cloned()
            .zip((1..).map(|back| at(index.join(Operator::Subtract, Term::whole(back)))));
        let remainder =
            recurrence.factors.iter().try_fold(Formula::ONE, |rest, factor| formulas.subtract(&rest, factor))?;
        let constant = formulas.multiply(&remainder, &process.value(&Formula::ZERO)?)?;
        let right = writer.combination(earlier.chain([(constant, Term::whole(1))]))?;
        let condition = index.join(Operator::GreaterOrEqual, Rational::from(rows.len()).into());
        rows.push(Row { left: at(index), right, condition: Some(condition) });
        Ok(Solution::Recurrence { name, rows })
    }

    fn exceptions(&mut self, attempt: &Attempt, conditions: Vec<Condition>, facts: &[Term]) -> Work<Vec<Exception>> {
        let (formulas, writer) = (self.formulas, attempt.process.writer());
        let compared = |formula: &Formula, operator| Ok(writer.write(formula)?.join(operator, Term::whole(0)));
        // While every move and every way out is possible, the same states can be left as for any other parameters.
        let (chain, leaks) = (&attempt.solved.chain, leaks(formulas, &attempt.solved.chain)?);
        let mut weights =
            chain.states.iter().flat_map(|state| &state.moves).map(|passage| &passage.weight).chain(&leaks);
        let mut seen = Vec::new();
        let is_general = weights.try_fold(true, |so_far, weight| -> Work<bool> {
            if !so_far || !weight.has_parameters() || seen.contains(&weight) {
                return Ok(so_far);
            }
            seen.push(weight);
            Ok(refutes(formulas, &[facts, &[compared(weight, Operator::LessOrEqual)?]].concat()))
        })?;
        let divisors = attempt.process.divisors.iter().map(|divisor| (divisor.clone(), false));
        let (mut zeros, mut signs): (Vec<_>, Vec<Term>) = (divisors.collect(), Vec::new());
        for condition in conditions {
            match condition {
                Condition::Leaves(_) if is_general => {}
                Condition::Leaves(chance) => zeros.push((chance, true)),
                Condition::Converges(pivot) => signs.push(compared(&pivot, Operator::LessOrEqual)?),
                Condition::Unsigned(factor) => signs.push(compared(&factor, Operator::Less)?),
            }
        }
        let mut exceptions = Vec::new();
        for (formula, is_trap) in zeros {
            for (factor, _) in formulas.factor(&formulas.parts(&formula).0, &[])?.factors {
                let condition =
                    self.simplifier.simplify(&writer.expanded(&factor).join(Operator::Equal, Term::whole(0)));
                let pin = pin(writer, &factor)?;
                exceptions.push(Exception { condition, pin, trap: is_trap.then(|| formula.clone()) });
            }
        }
        // A later pivot divides by the earlier ones, so they keep their order.
        let sign = |condition| Exception { condition: self.simplifier.simplify(&condition), pin: None, trap: None };
        exceptions.extend(signs.into_iter().map(sign));
        Ok(exceptions)
    }

    fn with_exceptions(
        &mut self,
        attempt: &mut Attempt,
        mut general: Term,
        exceptions: Vec<Exception>,
        mut facts: Vec<Term>,
        trapped: &[Formula],
    ) -> Result<Term, Obstacle> {
        let mut cases = Vec::new();
        for Exception { condition, pin, trap } in exceptions {
            let here = [&facts[..], std::slice::from_ref(&condition)].concat();
            if refutes(self.formulas, &here) {
                continue;
            }
            self.cases += 1;
            if self.cases > MOST_CASES {
                return Err(Obstacle::Unsupported);
            }
            let pinned = |term: &Term| term.substitute(pin.as_slice());
            let value = match (&pin, trap) {
                (Some(_), _) => {
                    let call = self.simplifier.simplify(&pinned(attempt.call));
                    self.special_case(&call, facts.iter().map(pinned).collect())
                }
                (None, Some(chance)) => self.total(attempt, here, &[trapped, &[chance]].concat()),
                (None, None) => Err(Obstacle::Unsupported),
            };
            let value = match value {
                Ok(value) => value,
                Err(Obstacle::Error(error)) => return Err(error.into()),
                Err(_) => attempt.call.clone(),
            };
            facts.push(negate(&condition));
            if refutes(self.formulas, &facts) {
                general = value;
                break;
            }
            if pin.is_none() || !self.agree(&value, &pinned(&general)) {
                cases.push((condition, value));
            }
        }
        Ok(cases.into_iter().rfold(general, |otherwise, (condition, value)| Term::branch(condition, value, otherwise)))
    }

    /// Solves a call afresh, with one parameter fixed. The loop may then never get through a round.
    fn special_case(&mut self, call: &Term, facts: Vec<Term>) -> Result<Term, Obstacle> {
        match self.closed(call, facts.clone()) {
            Err(Obstacle::Unsupported) if self.horizon.is_some() => {
                let horizon = self.horizon.take();
                let value = self.closed(call, facts);
                self.horizon = horizon;
                value
            }
            value => value,
        }
    }

    /// Whether the general formula has the special value too, and no division by 0 on the way.
    fn agree(&mut self, special: &Term, general: &Term) -> bool {
        let divisors = sure_divisors(general);
        divisors.iter().all(|divisor| self.simplifier.simplify(divisor).truth() == Some(true))
            && self.simplifier.expectation(special) == self.simplifier.expectation(general)
    }
}

/// The value of some variable at which a polynomial is 0, if it is linear in one.
fn pin(writer: Writer, polynomial: &Polynomial) -> Work<Option<(Name, Term)>> {
    for symbol in polynomial.symbols() {
        let (atom, slope) = (writer.atoms.term(symbol), polynomial.leading_in(symbol));
        if let Head::Local(name) = atom.head()
            && polynomial.degree_in(symbol) == 1
            && slope.is_constant()
        {
            let excess = writer.formulas.ratio(polynomial, &slope)?;
            let value = writer.plain(&writer.formulas.subtract(&writer.formulas.symbol(symbol), &excess)?)?;
            if !value.mentions(name) {
                return Ok(Some((name.clone(), value)));
            }
        }
    }
    Ok(None)
}

/// The first step is surely taken, so that its weights are probabilities wherever the call has a value.
fn first_weights(attempt: &Attempt) -> Work<Vec<Term>> {
    let weights = attempt.solved.chain.states[1].moves.iter().map(|passage| &passage.weight);
    let (formulas, mut facts, mut rest) = (attempt.process.formulas, Vec::new(), Formula::ONE);
    let mut note = |chance: &Formula| -> Work<()> {
        if chance.is_polynomial() && chance.has_parameters() {
            facts.push(attempt.process.writer().plain(chance)?.join(Operator::GreaterOrEqual, Term::whole(0)));
        }
        Ok(())
    };
    for weight in weights {
        note(weight)?;
        rest = formulas.subtract(&rest, weight)?;
    }
    note(&rest)?;
    Ok(facts)
}

/// `d != 0` for each divisor that is evaluated whenever the term is.
fn sure_divisors(term: &Term) -> Vec<Term> {
    let operands = match term.head() {
        Head::Binary(Operator::And | Operator::Or, _) | Head::If | Head::Match => &term.parts()[..1],
        Head::Binary(..) | Head::Negate(_) | Head::Defined(_) | Head::Call | Head::Tuple => term.parts(),
        _ => &[],
    };
    let mut divisors: Vec<Term> =
        crate::base::stack::deep(|| operands.iter().flat_map(|part| sure_divisors(&part.term)).collect());
    if let (Head::Binary(Operator::Divide, sort), [_, divisor]) = (term.head(), term.parts()) {
        divisors.extend((*sort != Sort::Field).then(|| divisor.term.join(Operator::NotEqual, Term::whole(0))));
    }
    divisors
}
