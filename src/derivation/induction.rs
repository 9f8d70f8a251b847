//! Park induction: if I ≥ 0 and Φ(I) ≤ I on a set of states that a loop never leaves, then the loop is worth at most I.
//!
//! Both sides may be ∞. The rules pass over mistakes, so it is a premise too that a pass makes none, and that I has a value.
//!
//! The calculator has found Φ(I). Here each premise goes to the prover, which either excludes every counterexample or
//! offers some points. The engine then runs one pass of the loop at each, and only a point that it confirms refutes.

use super::algebra::is_condition;
use super::calculate::{Definition, Induction, Record, replace_defined, with_every_choice};
use super::definedness::Definedness;
use super::library::Library;
use super::lines::Scope;
use super::prove::{Point, Search, decide, search};
use super::render::{Conclusion, Counterexample, Fault, Finding, Naming, Premise};
use super::simplify::{Extended, Simplifier};
use super::term::{Builtin, Head, Name, Names, Operator, Sort, Term, fresh};
use crate::base::diagnostic::Diagnostic;
use crate::engine::Datum;
use crate::markov::Formulas;
use crate::number::Rational;

/// A state with more combinations of constructors than this is left to the prover as a whole.
const MOST_SHAPES: usize = 64;

/// A statement that is to be true wherever `given` holds.
struct Claim {
    given: Term,
    statement: Statement,
    state: Term,
}

enum Statement {
    /// `left ≤ right`. `unworked` is `left` before the rules were applied.
    AtMost { left: Term, unworked: Term, right: Term },
    /// The condition holds, so that `trial` makes no mistake.
    HasValue { condition: Term, trial: Term },
}

/// A variable that a point may leave out, and a value for it.
pub type Defaults = Vec<(Name, Option<Term>)>;

pub struct Judge<'a, 's> {
    pub formulas: Formulas<'a>,
    pub naming: &'a Naming<'a>,
    pub scope: &'a mut Scope<'s>,
    pub assumptions: &'a [Term],
    pub parameters: Defaults,
}

impl Judge<'_, '_> {
    pub fn findings(&mut self, record: &Record, induction: &Induction) -> Vec<(Premise, Finding)> {
        let definition = &record.definitions[induction.function];
        let round = &definition.recurrence.as_ref().expect("a loop has its equation").round;
        let mut starts = Vec::new();
        induction.start.visit(&mut |term| {
            starts.extend((*term.head() == Head::Defined(induction.function)).then(|| term.clone()))
        });
        starts.sort();
        starts.dedup();

        let claim = |given: Term, left: &Term, unworked: &Term, right: &Term| Claim {
            given,
            statement: Statement::AtMost { left: left.clone(), unworked: unworked.clone(), right: right.clone() },
            state: induction.accumulator.clone(),
        };
        let (zero, inside) = (Term::whole(0), || induction.inside.clone());
        let phi = |again: &Term| Term::branch(round.guard.clone(), again.clone(), round.stop.clone());
        let going_on = Term::all([inside(), round.guard.clone()]);
        let (worked, unworked) = &induction.after_pass;
        let mut claims = Vec::new();
        let mut findings = Vec::new();
        if induction.inside.truth() != Some(true) {
            findings.push((Premise::Start, self.start(definition, induction, &starts)));
            claims.push((Premise::Closed, claim(going_on, &induction.escape.0, &induction.escape.1, &zero)));
        }
        claims.extend(self.claims_of_value(induction, &round.guard));
        // In a recursion the post-expectation is a part of the pass.
        if induction.pass.recursion.is_none() {
            claims.push((Premise::PostNotNegative, claim(inside(), &zero, &zero, &round.stop)));
        }
        claims.push((Premise::NotNegative, claim(inside(), &zero, &zero, &induction.invariant)));
        claims.push((Premise::Inductive, claim(inside(), &phi(worked), &phi(unworked), &induction.invariant)));

        // A loop that comes earlier in the program hides the starts.
        let is_hidden = replace_defined(&induction.start, &mut |function, _| {
            (function == induction.function).then(|| zero.clone())
        })
        .is_unfinished();
        if starts.is_empty() {
            // No run reaches the loop, but the verdict still speaks of it.
            starts.push(Term::new(Head::Defined(induction.function), definition.parameters.iter().map(Term::local)));
        }
        let states = if is_hidden { None } else { Some(self.states(definition, &starts)) };
        for (premise, claim) in claims {
            let each =
                states.iter().flatten().map(|(call, defaults)| self.judge(&claim.at(definition, call), defaults));
            let finding = if is_hidden { Finding::Open } else { combined(each) };
            let goes_without_saying = premise == Premise::StatesHaveValue
                && (matches!(finding, Finding::Holds) || induction.written_inside.truth().is_some());
            if !goes_without_saying {
                findings.push((premise, finding));
            }
        }
        findings
    }

    /// That the states, a pass and the invariant have values.
    fn claims_of_value(&self, induction: &Induction, guard: &Term) -> [(Premise, Claim); 3] {
        let Induction { pass, inside, written_inside, written_invariant, .. } = induction;
        let claim = |given: &Term, condition: Term, trial: &Term| Claim {
            given: given.clone(),
            statement: Statement::HasValue { condition, trial: trial.clone() },
            state: induction.accumulator.clone(),
        };
        let mut definedness = Definedness::new(self.naming.library);
        definedness.recursion.clone_from(&pass.recursion);
        let of_states = definedness.of_value(written_inside);
        let of_pass =
            definedness.of_value(guard).and(&guard.implies(&definedness.of_program(&pass.program, &pass.state)));
        definedness.allows_infinity = true;
        let of_invariant = definedness.of_value(written_invariant);
        let one_pass = Term::branch(guard.clone(), induction.trial.clone(), Term::whole(0));
        [
            (Premise::StatesHaveValue, claim(&true.into(), of_states, written_inside)),
            (Premise::PassHasValue, claim(inside, of_pass, &one_pass)),
            (Premise::HasValue, claim(inside, of_invariant, &without_infinity(written_invariant))),
        ]
    }

    /// What follows for the whole expression, if the loop is at most the invariant.
    pub fn conclusion(&self, record: &Record, induction: &Induction) -> Conclusion {
        let (definition, result) = (&record.definitions[induction.function], record.result());
        let mut simplifier = Simplifier::new(self.naming.library, definition.parameters.clone());
        let with_invariant = |term: &Term| {
            replace_defined(term, &mut |function, call| {
                (function == induction.function).then(|| definition.at(&induction.invariant, call))
            })
        };
        let (part, is_number) = (simplifier.expectation(&induction.start), !is_condition(result));
        let bound = simplifier.expectation(&with_invariant(&part));
        // A query grows with `W`. What the expression makes of the query is for the prover to see.
        if is_number && (part == simplifier.expectation(result) || *result.head() == Head::Defined(induction.function))
        {
            return Conclusion::AtMost(simplifier.expectation(&with_invariant(result)));
        }
        let estimate = simplifier.simplify(&with_invariant(result));
        if !estimate.is_unfinished() && !self.naming.library.reaches_query(&estimate) {
            let facts = [self.assumptions, &[part.join(Operator::LessOrEqual, bound.clone())]].concat();
            let follows =
                |operator| decide(self.formulas, &facts, &result.join(operator, estimate.clone())) == Some(true);
            if !is_number && let Some(truth) = decide(self.formulas, &facts, result) {
                return Conclusion::Truth(truth);
            } else if result.sort() == Sort::Num && follows(Operator::LessOrEqual) {
                return Conclusion::AtMost(estimate);
            } else if result.sort() == Sort::Num && follows(Operator::GreaterOrEqual) {
                return Conclusion::AtLeast(estimate);
            }
        }
        Conclusion::Nothing { part, bound, is_claim: !is_number }
    }

    /// The query is linear in `W`, once its choices are sums. With `ind(!S)` in the place of `W`, it gains the chance of a start outside S.
    fn start(&mut self, definition: &Definition, induction: &Induction, starts: &[Term]) -> Finding {
        let linear = with_every_choice(&Extended::of(&induction.start).finite);
        let with = |value: &Term| {
            replace_defined(&linear, &mut |function, call| {
                (function == induction.function).then(|| definition.at(value, call))
            })
        };
        let outside = Term::indicator(Term::new(Head::Not, [induction.inside.clone()]));
        let left = with(&outside).join(Operator::Subtract, with(&Term::whole(0)));
        if left.is_unfinished() {
            return Finding::Open;
        }
        let at = |call: &Term| definition.at(&induction.accumulator, call);
        let state = starts.iter().fold(None, |others, call| {
            Some(
                others
                    .map_or(at(call), |others| Term::branch(definition.at(&induction.inside, call), others, at(call))),
            )
        });
        let Some(state) = state else { return Finding::Holds };
        let statement = Statement::AtMost { left: left.clone(), unworked: left, right: Term::whole(0) };
        self.judge(&Claim { given: true.into(), statement, state }, &[])
    }

    /// Calls of `W` that between them cover all its states, with variables in them that nothing else has.
    fn states(&self, definition: &Definition, starts: &[Term]) -> Vec<(Term, Defaults)> {
        let mut states: Vec<(Term, Defaults)> = Vec::new();
        for start in starts {
            let mut taken: Names = self.parameters.iter().map(|(name, _)| name).chain(start.free()).cloned().collect();
            let (mut calls, mut defaults) = (vec![start.clone()], Vec::new());
            for (position, name) in definition.parameters[..definition.varying].iter().enumerate() {
                let shapes = shapes(self.naming.library, start.at(position), name, &mut taken, &mut defaults);
                calls = with_each(&calls, position, &shapes);
            }
            calls.retain(|call| states.iter().all(|(known, _)| known != call));
            states.extend(calls.into_iter().map(|call| (call, defaults.clone())));
        }
        states
    }

    fn judge(&mut self, claim: &Claim, defaults: &[(Name, Option<Term>)]) -> Finding {
        let mut simplifier = Simplifier::new(self.naming.library, Vec::new());
        let broken = match &claim.statement {
            // Simplifying the comparison as a whole could cancel a division by 0.
            Statement::AtMost { left, right, .. } => {
                Extended::of(&simplifier.expectation(left)).exceeds(&Extended::of(&simplifier.expectation(right)))
            }
            Statement::HasValue { condition, .. } => simplifier.simplify(condition).not(),
        };
        if broken.truth() == Some(false) {
            return Finding::Holds;
        }
        let conditions = [self.assumptions, &[simplifier.simplify(&claim.given), broken]].concat();
        let Search::Possible(points) = search(self.formulas, &conditions) else { return Finding::Holds };
        points.into_iter().find_map(|point| self.confirm(claim, point, defaults)).map_or(Finding::Open, Finding::Fails)
    }

    fn confirm(
        &mut self,
        claim: &Claim,
        mut point: Point,
        defaults: &[(Name, Option<Term>)],
    ) -> Option<Counterexample> {
        for (name, default) in self.parameters.iter().chain(defaults) {
            if point.iter().all(|(known, _)| known != name) {
                point.extend(default.as_ref().map(|default| (name.clone(), default.substitute(&point))));
            }
        }
        let given = Term::all(self.assumptions.iter().chain([&claim.given]).cloned());
        let (Ok(Datum::Bool(true)), Ok(state)) = (self.evaluate(&given, &point)?, self.evaluate(&claim.state, &point)?)
        else {
            return None;
        };
        let (fault, terms) = match &claim.statement {
            Statement::HasValue { trial, .. } => {
                let mistake = self.evaluate(trial, &point)?.err().filter(|mistake| !mistake.is_about_infinity())?;
                (Fault::Mistake(mistake.message.clone()), vec![trial])
            }
            Statement::AtMost { left, unworked, right } => {
                let unworked = if self.naming.library.is_visible(unworked) { unworked } else { left };
                let (greater, less) = (self.number(unworked, left, &point)?, self.number(right, right, &point)?);
                let is_broken = Extended::of(&greater).exceeds(&Extended::of(&less));
                Simplifier::new(self.naming.library, Vec::new()).simplify(&is_broken).truth().filter(|truth| *truth)?;
                (Fault::Sides(self.naming.line(&greater), self.naming.line(&less)), vec![unworked, right])
            }
        };
        let matters = |name: &Name| claim.given.mentions(name) || terms.iter().any(|term| term.mentions(name));
        let value = |name: &Name| Some(self.naming.line(&point.iter().find(|(known, _)| known == name)?.1));
        let names = self.parameters.iter().map(|(name, _)| name).filter(|name| matters(name));
        let parameters = names.filter_map(|name| Some((name.to_string(), value(name)?))).collect();
        Some(Counterexample { state: state.to_string(), parameters, fault })
    }

    /// What the engine makes of a term at a point: its value or its mistake, unless it cannot tell.
    fn evaluate(&mut self, term: &Term, point: &Point) -> Option<Result<Datum, Diagnostic>> {
        let term = term.substitute(point);
        if !term.free().is_empty() || term.contains(&|term| matches!(term.head(), Head::Defined(_))) {
            return None;
        }
        self.scope.value_or_mistake(self.naming.line(&term))
    }

    /// The value of one side at a point, which may be infinite. The engine refuses a term that meets ∞ on its way, and
    /// then the formula that the rules gave for it says what comes of that.
    fn number(&mut self, unworked: &Term, formula: &Term, point: &Point) -> Option<Term> {
        let value = match self.evaluate(unworked, point)? {
            Err(mistake) if mistake.is_about_infinity() => {
                let formula = Simplifier::new(self.naming.library, Vec::new()).expectation(&formula.substitute(point));
                if Extended::of(&formula).is_infinite().truth() == Some(true) {
                    return Some(formula);
                }
                self.evaluate(&formula, point)?
            }
            value => value,
        };
        let Ok(Datum::Num(number)) = value else { return None };
        Some(Rational::new(number.numer().clone(), number.denom().clone()).into())
    }
}

impl Claim {
    fn at(&self, definition: &Definition, call: &Term) -> Self {
        let at = |term: &Term| definition.at(term, call);
        let statement = match &self.statement {
            Statement::AtMost { left, unworked, right } => {
                Statement::AtMost { left: at(left), unworked: at(unworked), right: at(right) }
            }
            Statement::HasValue { condition, trial } => {
                Statement::HasValue { condition: at(condition), trial: at(trial) }
            }
        };
        Self { given: at(&self.given), statement, state: at(&self.state) }
    }
}

/// The term with 1 for each ∞, so that the engine gets as far as its mistakes.
fn without_infinity(term: &Term) -> Term {
    match term.builtin() {
        Some(Builtin::Infinity) => Term::whole(1),
        _ if term.has_infinity() => term.map(|part| part.with(without_infinity(&part.term))),
        _ => term.clone(),
    }
}

/// The first failure, and else the first that is open.
fn combined(findings: impl Iterator<Item = Finding>) -> Finding {
    let mut worst = Finding::Holds;
    for finding in findings {
        match finding {
            Finding::Holds => {}
            Finding::Open => worst = Finding::Open,
            fails => return fails,
        }
    }
    worst
}

/// Terms that between them cover the type of `example`, with a fresh variable for each part that is no constructor.
fn shapes(library: &Library, example: &Term, base: &str, taken: &mut Names, defaults: &mut Defaults) -> Vec<Term> {
    let is_record = match example.head() {
        Head::Struct(_, members) => members.len() == example.parts().len(),
        head => *head == Head::Tuple,
    };
    let known = if is_record {
        (0..example.parts().len()).try_fold(vec![example.clone()], |records, position| {
            let parts = shapes(library, example.at(position), base, taken, defaults);
            Some(with_each(&records, position, &parts)).filter(|records| records.len() <= MOST_SHAPES)
        })
    } else {
        let constructors = example.variant().and_then(|(symbol, _)| library.plain_constructors(symbol));
        constructors.map(|constructors| constructors.into_iter().map(|symbol| Head::Global(symbol).into()).collect())
    };
    known.unwrap_or_else(|| {
        let name = fresh(base, |name| taken.contains(name));
        taken.insert(name.clone());
        defaults.push((name.clone(), Some(example.clone())));
        vec![Term::local(&name)]
    })
}

fn with_each(terms: &[Term], position: usize, parts: &[Term]) -> Vec<Term> {
    terms.iter().flat_map(|term| parts.iter().map(move |part| term.replace(position, part.clone()))).collect()
}
