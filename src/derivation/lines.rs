//! The chain as whole expressions, which the front end must accept and the engine can evaluate.

use std::sync::Arc;

use super::calculate::{Definition, RECURSION_RULE, Record, Rule, replace_defined};
use super::render::{Line, Naming};
use super::term::{Builtin, Head, Part, Pattern, Term};
use crate::base::diagnostic::{Diagnostic, ErrorKind};
use crate::base::source::Sources;
use crate::engine::{Datum, Evaluator, Settings};
use crate::front::compile::{Compiled, Loaded};
use crate::ir::Aim;

/// A line that has more nodes than this, once its definitions are written out, is left out.
const LARGEST_LINE: usize = 8_000;

/// For each step, its line with the derivation's own functions written out, unless that is too long.
pub fn written_out(record: &Record) -> Vec<Option<Term>> {
    let mut bodies: Vec<Option<Term>> = Vec::new();
    let write_out = |term: &Term, bodies: &[Option<Term>]| {
        let mut body_at = |index: usize, call: &Term| {
            let definition: &Definition = &record.definitions[index];
            Some(definition.at(bodies[index].as_ref()?, call)).filter(|term| term.size() <= LARGEST_LINE)
        };
        let term = replace_defined(term, &mut body_at);
        (term.size() <= LARGEST_LINE && !term.contains(&|term| matches!(term.head(), Head::Defined(_)))).then_some(term)
    };
    // A definition calls only earlier ones.
    for definition in &record.definitions {
        bodies.push(write_out(&definition.body, &bodies));
    }
    record.steps.iter().map(|step| write_out(&step.whole, &bodies)).collect()
}

/// The lines whose names the main file can see. The first is the user's own text.
pub fn spelled(
    naming: &Naming,
    record: &Record,
    terms: &[Option<Term>],
    parameters: Option<&[Pattern]>,
    expression: &str,
) -> Vec<Line> {
    let mut lines = Vec::new();
    let mut last = String::new();
    let meets_infinity = record.steps.iter().any(|step| step.whole.has_infinity());
    for (step, term) in terms.iter().enumerate() {
        let Some(term) = term.as_ref().filter(|term| naming.library.is_visible(term)) else { continue };
        if meets_infinity && step > 0 && step + 1 < terms.len() && may_choose_against_infinity(term) {
            continue;
        }
        let whole =
            parameters.map_or(term.clone(), |binds| Term::binding(Head::Lambda, [Part::new(binds, term.clone())]));
        let (rule, source) = (&record.steps[step].rule, naming.line(&whole));
        let names_loop = matches!(rule, Rule::Wp("wp_loop" | "wp_fold" | RECURSION_RULE));
        match lines.last_mut() {
            Some(Line { step: same, .. }) if source == last && !names_loop => *same = step,
            None => lines.push(Line { step, rule: naming.rule(rule), source: expression.into(), value: None }),
            Some(_) => lines.push(Line { step, rule: naming.rule(rule), source: source.clone(), value: None }),
        }
        last = source;
    }
    lines
}

/// Whether a least value is taken among some that may be infinite. The engine would refuse that line where the expression
/// itself has a value.
fn may_choose_against_infinity(term: &Term) -> bool {
    let is_open = |part: &Term| part.has_infinity() || part.is_unfinished();
    term.contains(&|term| match term.head() {
        Head::Wp(_, Some(chooser)) => chooser.aim == Aim::Min && is_open(term.at(2)),
        _ => matches!(term.builtin(), Some(Builtin::Min | Builtin::Minimum)) && is_open(term),
    })
}

/// The main file, in which expressions are checked and evaluated.
pub struct Scope<'a> {
    pub sources: &'a mut Sources,
    pub loaded: &'a Loaded,
    pub settings: Settings,
}

impl Scope<'_> {
    pub fn compile(&mut self, expressions: Vec<String>) -> Result<Compiled, Vec<Diagnostic>> {
        self.loaded.compile(self.sources, &expressions)
    }

    /// Drops the lines that the front end refuses: those that reach into a sealed state or a private member of a
    /// library, and those that nest too deep.
    pub fn keep_accepted(&mut self, lines: &mut Vec<Line>) {
        while lines.len() > 1 {
            let Err(problems) = self.compile(lines[1..].iter().map(|line| line.source.clone()).collect()) else {
                return;
            };
            let places = problems.iter().flat_map(|problem| &problem.labels);
            let refused: Vec<&str> = places.map(|label| self.sources.file(label.span.file).text.as_str()).collect();
            let count = lines.len();
            lines.retain(|line| line.rule == "start" || !refused.contains(&line.source.as_str()));
            if lines.len() == count {
                lines.truncate(1);
            }
        }
    }

    /// The value of an expression or the mistake in evaluating it, unless it is refused or meets a limit.
    pub fn value_or_mistake(&mut self, expression: String) -> Option<Result<Datum, Diagnostic>> {
        let Compiled { program, expressions, .. } = self.compile(vec![expression]).ok()?;
        let mut evaluator = Evaluator::new(Arc::new(program), self.settings.clone()).ok()?;
        match evaluator.evaluate(expressions[0].global) {
            Err(problem) if problem.kind != ErrorKind::Mistake => None,
            result => Some(result.map(|evaluation| evaluation.value)),
        }
    }

    /// The value of each expression. A mistake in the first is an error, and a limit just leaves a value out.
    pub fn evaluate(&mut self, expressions: Vec<String>) -> Result<Vec<Result<Datum, Diagnostic>>, Vec<Diagnostic>> {
        let Compiled { program, expressions, .. } = self.compile(expressions)?;
        let mut evaluator =
            Evaluator::new(Arc::new(program), self.settings.clone()).map_err(|problem| vec![problem])?;
        let mut values = Vec::new();
        for entry in expressions {
            match evaluator.evaluate(entry.global) {
                // A later line may have an infinite part that the first has not.
                Err(problem) if !values.is_empty() && problem.is_about_infinity() => values.push(Err(problem)),
                Err(problem) if problem.kind == ErrorKind::Mistake || evaluator.is_stopped() => {
                    return Err(vec![problem]);
                }
                // The lines are equal, so the others would meet the same limit.
                Err(problem) if values.is_empty() => return Ok(vec![Err(problem)]),
                value => values.push(value.map(|evaluation| evaluation.value)),
            }
        }
        Ok(values)
    }
}

/// The text for each parameter, from `NAME=EXPR`s or plain expressions in order, with or without commas between.
pub fn point(parameters: &[String], given: &[String]) -> Result<Vec<String>, Diagnostic> {
    let usage = parameters.iter().map(|name| format!("--at {name}=…")).collect::<Vec<_>>().join(" ");
    let mistake =
        |message: String| Diagnostic::mistake(message).hint(format!("give each parameter a value: `{usage}`"));
    if parameters.is_empty() {
        return Err(Diagnostic::mistake(
            "`--at` gives values to the parameters of a lambda, and the expression has none",
        )
        .hint("write it as `|x| …`, or change a `param` with `--set`"));
    }
    let mut values: Vec<Option<String>> = vec![None; parameters.len()];
    for piece in given.iter().flat_map(|text| split_at_commas(text)) {
        let is_name = |name: &str| name.trim().chars().all(|letter| letter.is_alphanumeric() || letter == '_');
        let (position, value) =
            match piece.split_once('=').filter(|(name, value)| is_name(name) && !value.starts_with('=')) {
                Some((name, value)) => {
                    let position = parameters.iter().position(|parameter| parameter == name.trim());
                    (position.ok_or_else(|| mistake(format!("the lambda has no parameter `{}`", name.trim())))?, value)
                }
                None => {
                    let position = values.iter().position(Option::is_none);
                    (position.ok_or_else(|| mistake("`--at` gives more values than the lambda takes".into()))?, piece)
                }
            };
        values[position] = Some(value.trim().into());
    }
    let require =
        |(value, name): (Option<String>, &String)| value.ok_or_else(|| mistake(format!("`{name}` has no value")));
    values.into_iter().zip(parameters).map(require).collect()
}

/// Cuts at the commas that stand outside brackets, strings and a lambda's parameters.
fn split_at_commas(text: &str) -> Vec<&str> {
    let (mut pieces, mut start, mut depth) = (Vec::new(), 0, 0);
    let (mut quoted, mut escaped, mut in_bars) = (false, false, false);
    for (position, character) in text.char_indices() {
        match character {
            _ if escaped => escaped = false,
            '\\' if quoted => escaped = true,
            '"' => quoted = !quoted,
            _ if quoted => {}
            '|' => in_bars = !in_bars,
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth -= 1,
            ',' if depth == 0 && !in_bars => pieces.push(&text[std::mem::replace(&mut start, position + 1)..position]),
            _ => {}
        }
    }
    pieces.push(&text[start..]);
    pieces
}
