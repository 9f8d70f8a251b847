//! A core program joined to an engine, whose answers point back into the sources.

use std::sync::Arc;

use num_traits::ToPrimitive;

use super::{Answer, Endings, Error, Item, ItemKind, Options, Places, Statistics, Strategy, Witness};
use crate::base::diagnostic::{Diagnostic, ErrorKind, TraceLine};
use crate::base::source::Span;
use crate::engine::{Datum, Engine, Evaluation, Evaluator};
use crate::front::compile::{self, Entry};
use crate::front::lower::{Clue, Diagnosis};
use crate::ir::{GlobalId, Program};
use crate::proof::{self, Solved};

/// Evaluates items, which share the values that they have in common and one time limit.
pub struct Session {
    pub places: Arc<Places>,
    pub program: Arc<Program>,
    evaluator: Evaluator,
    options: Options,
}

impl Session {
    pub fn new(program: Program, places: Arc<Places>, options: &Options) -> Result<Self, Error> {
        let program = Arc::new(program);
        match Evaluator::new(program.clone(), options.settings()) {
            Ok(evaluator) => Ok(Self { places, program, evaluator, options: options.clone() }),
            Err(problem) => Err(Error::new(vec![problem], &places)),
        }
    }

    pub fn item(&self, item: compile::Item) -> Item {
        match item {
            compile::Item::Param { name, span, doc, entry } => {
                let name = if self.places.sources.original(span) == span { name } else { self.places.quote(span) };
                self.describe(ItemKind::Param, name, span, doc, entry)
            }
            compile::Item::Query { name, span, doc, entry } => {
                // A question in pGCL has no name but its text.
                let name = if self.places.sources.original(span) == span { name } else { self.places.quote(span) };
                self.describe(ItemKind::Query, name, span, doc, entry)
            }
            compile::Item::Check { span, doc, entry, sides, diagnosis } => {
                let name = self.places.quote(self.body(entry.global));
                Item { sides, diagnosis, ..self.describe(ItemKind::Check, name, span, doc, entry) }
            }
        }
    }

    /// An expression as a query that is named by its text.
    pub fn expression(&self, text: &str, entry: Entry) -> Item {
        let span = self.program.globals[entry.global as usize].span;
        self.describe(ItemKind::Query, text.to_owned(), span, String::new(), entry)
    }

    pub fn answer(&mut self, item: &Item) -> Result<Answer, Error> {
        let evaluation = self.evaluate(self.global(item)?).map_err(|problem| self.blame(problem, item))?;
        let sides = match (&evaluation.value, item.sides) {
            (Datum::Bool(false), Some((left, right))) => Some((self.value(left, item)?, self.value(right, item)?)),
            _ => None,
        };
        let has_chooser = evaluation.breakdowns.iter().any(|breakdown| breakdown.has_chooser);
        let strategies = if self.options.strategies && has_chooser { self.strategies(item)? } else { Vec::new() };
        let endings = evaluation.breakdowns.into_iter().filter_map(|breakdown| Endings::of(breakdown, &self.places));
        let mut answer = Answer {
            value: evaluation.value,
            sides,
            point: Vec::new(),
            false_part: None,
            endings: endings.collect(),
            has_chooser,
            strategies,
        };
        if let Some(diagnosis) = item.diagnosis.as_ref().filter(|_| item.is_false(&answer)) {
            self.diagnose(diagnosis, &mut answer);
        }
        Ok(answer)
    }

    /// Where the engine refuses a loop outright, a formula that can be proved for it may still give the value. A limit that
    /// the user can set is left to stand, and so is the reference engine's word.
    fn evaluate(&mut self, global: GlobalId) -> Result<Evaluation, Diagnostic> {
        let refusal = match self.evaluator.evaluate(global) {
            Err(refusal) if refusal.kind == ErrorKind::Limit && refusal.flag.is_none() => refusal,
            result => return result,
        };
        if self.options.engine != Engine::Fast || self.evaluator.is_stopped() {
            return Err(refusal);
        }
        let value = match proof::solve(&super::prove::watch(&self.options), &self.program, global) {
            Ok(Some(Solved::Number(number))) => Datum::Num(number.to_big()),
            Ok(Some(Solved::Truth(truth))) => Datum::Bool(truth),
            Ok(Some(Solved::Infinite)) => return Err(refusal.note("the value is infinite, as `prex prove` can show")),
            _ => return Err(refusal),
        };
        Ok(Evaluation { value, breakdowns: Vec::new() })
    }

    /// Says where a check is false. If that meets a limit, the check is no less false.
    fn diagnose(&mut self, diagnosis: &Diagnosis, answer: &mut Answer) {
        let Ok(Datum::List(findings)) = self.evaluator.evaluate(diagnosis.global).map(|evaluation| evaluation.value)
        else {
            return;
        };
        for finding in findings {
            let Datum::Tuple(pair) = finding else { continue };
            let [Datum::Num(number), value] = &pair[..] else { continue };
            match (number.to_usize().map(|number| diagnosis.clues[number]), value) {
                (Some(Clue::Point(pattern)), _) => answer.point.push((self.places.quote(pattern), value.clone())),
                (Some(Clue::Condition(part)), _) if diagnosis.has_parts => {
                    answer.false_part = Some(self.places.quote(part))
                }
                (Some(Clue::Sides), Datum::Tuple(sides)) => answer.sides = Some((sides[0].clone(), sides[1].clone())),
                _ => {}
            }
        }
    }

    pub fn witnesses(&mut self, item: &Item) -> Result<Vec<Witness>, Error> {
        let runs = self.evaluator.witnesses(self.global(item)?).map_err(|problem| self.blame(problem, item))?;
        Ok(runs.into_iter().map(|run| Witness::of(run, &self.places)).collect())
    }

    pub fn simulate(&mut self, item: &Item, how: &crate::SimulateOptions) -> Result<super::Estimate, Error> {
        let sample = self.evaluator.simulate(item.global, how).map_err(|problem| self.blame(problem, item))?;
        Ok(super::Estimate::of(sample, &item.name, how, &self.places))
    }

    pub fn statistics(&self) -> Statistics {
        Statistics::of(self.evaluator.statistics(), &self.places)
    }

    fn strategies(&mut self, item: &Item) -> Result<Vec<Strategy>, Error> {
        let strategies = self.evaluator.strategies(item.global).map_err(|problem| self.blame(problem, item))?;
        Ok(strategies.into_iter().map(|strategy| Strategy::of(strategy, &self.places)).collect())
    }

    fn describe(&self, kind: ItemKind, name: String, span: Span, doc: String, entry: Entry) -> Item {
        let Entry { global, type_text: type_name } = entry;
        let (location, body, places) = (self.places.locate(span), self.body(global), self.places.clone());
        Item { kind, name, doc, type_name, location, global, sides: None, diagnosis: None, body, places }
    }

    fn body(&self, global: GlobalId) -> Span {
        self.program.functions[self.program.globals[global as usize].function as usize].body.span
    }

    /// In another program an item's number would stand for something else.
    fn global(&self, item: &Item) -> Result<GlobalId, Error> {
        match Arc::ptr_eq(&item.places, &self.places) {
            true => Ok(item.global),
            false => Err(Error::mistake(format!("`{}` is not an item of this model", item.name))),
        }
    }

    fn value(&mut self, global: GlobalId, item: &Item) -> Result<Datum, Error> {
        Ok(self.evaluate(global).map_err(|problem| self.blame(problem, item))?.value)
    }

    /// Makes sure that a problem leads back to the user's own text, if only to the item that was asked for.
    fn blame(&self, problem: Diagnostic, item: &Item) -> Error {
        let mut problem = problem.at(item.location.span);
        let is_own = |span: Span| !self.places.is_bundled(span);
        if !problem.labels.iter().take(1).chain(&problem.calls).any(|step| is_own(step.span)) {
            problem.calls.push(TraceLine { span: item.location.span, text: format!("in `{}`", item.name) });
        }
        Error::new(vec![problem], &self.places)
    }
}
