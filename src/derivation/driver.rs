//! Chooses how far to calculate, and puts the page together.

use std::sync::Arc;

use super::ExplainOptions;
use super::calculate::{Plan, Problem, Reason, Record, calculate};
use super::induction::{Defaults, Judge};
use super::library::Library;
use super::lines::{self, Scope};
use super::problem;
use super::prove::refutes;
use super::render::{Judgement, Line, Naming, Page, Verdict};
use super::simplify::Extended;
use super::term::{Head, Part, Pattern, Term};
use crate::base::diagnostic::{Diagnostic, ErrorKind};
use crate::base::watch::Watch;
use crate::engine::{Datum, Evaluator};
use crate::front::syntax::ast::{Expression, ExpressionKind};
use crate::front::types::{self, Checked};
use crate::markov::Formulas;
use crate::number::Rational;

/// Unless the user says how far to go, the calculator starts from these and backs off until a page is short enough.
const DEPTH: usize = 6;
const UNROLL: usize = 5;
/// The rules on a readable page, and on the longest one.
const READABLE: usize = 60;
const LONGEST: usize = 600;
const STATES_TO_CONFIRM: usize = 20_000;
/// The points at which a lambda is tried. Its parameters take a point's numbers in turn.
const POINTS: [&[&str]; 8] =
    [&["1"], &["1/4"], &["2", "1/2"], &["1/2", "2"], &["1", "3"], &["3", "1"], &["1", "2", "1/2"], &["0"]];
const STATES_TO_TRY: usize = 1000;
const STEPS_TO_TRY: u64 = 2_000_000;

/// The expression to calculate.
struct Task<'a> {
    text: &'a str,
    source: &'a Expression,
    library: &'a Library<'a>,
    formulas: Formulas<'a>,
    problem: Problem,
}

pub fn derive(scope: &mut Scope, text: &str, options: &ExplainOptions) -> Result<Page, Vec<Diagnostic>> {
    let compiled = scope.compile(vec![text.into()]).map_err(|problems| with_lambda_hint(scope, text, problems))?;
    let declared = compiled.program.field.as_ref().map(|field| &field.order);
    let order = scope.settings.field.as_ref().or(declared).cloned();
    // This refuses a field whose size is no power of a prime.
    Evaluator::new(Arc::new(compiled.program), scope.settings.clone()).map_err(|problem| vec![problem])?;
    let settings = scope.settings.clone();
    let watch = Watch::new(settings.limits, settings.monitor, settings.host);
    let (formulas, library) = (Formulas { watch: &watch }, Library::new(&compiled.checked, order.clone()));
    let source = problem::sources(&library, 1)[0];
    let function = problem::function(&library, text, source).map_err(|problem| vec![problem])?;

    let trial = options.invariant.as_ref().map(|_| {
        let problem = problem::with_any_invariant(function.clone());
        Task { text, source, library: &library, formulas, problem }.fit(options).0
    });
    let mut texts =
        problem::option_texts(&library, &function, options, trial.as_ref()).map_err(|problem| vec![problem])?;
    if texts.is_empty() {
        let problem = Problem { function, assumptions: Vec::new(), candidate: None };
        return Task { text, source, library: &library, formulas, problem }.derive(scope, options);
    }
    // Terms refer to what one compilation has made, so the expression goes through this one too.
    texts.insert(0, text.into());
    let (count, compiled) = (texts.len(), scope.compile(texts)?);
    let library = Library::new(&compiled.checked, order);
    let sources = problem::sources(&library, count);
    let problem = problem::function(&library, text, sources[0])
        .and_then(|function| problem::with_options(&library, function, options, &sources[1..]))
        .map_err(|problem| vec![problem])?;
    if refutes(formulas, &problem.assumptions) {
        return Err(vec![Diagnostic::mistake("the assumptions cannot all hold, so that any formula would do")]);
    }
    Task { text, source: sources[0], library: &library, formulas, problem }.derive(scope, options)
}

/// In pGCL a variable needs no declaration. If the names that are unknown would do as parameters, says so.
fn with_lambda_hint(scope: &mut Scope, text: &str, mut problems: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let mut names: Vec<String> = Vec::new();
    for label in problems.iter().filter_map(|problem| problem.labels.first()) {
        let name = &scope.sources.file(label.span.file).text[label.span.start as usize..label.span.end as usize];
        let is_new_word = name.chars().all(|letter| letter.is_alphanumeric() || letter == '_')
            && !names.iter().any(|known| known == name);
        names.extend(is_new_word.then(|| name.to_owned()));
    }
    let names = names.join(", ");
    let lambda = match text.trim_start().strip_prefix('|') {
        Some(rest) => format!("|{names}, {rest}"),
        None => format!("|{names}| {text}"),
    };
    let is_called = |name: &str| text.contains(&format!("{name}("));
    if !names.is_empty() && !names.split(", ").any(is_called) && scope.compile(vec![lambda.clone()]).is_ok() {
        problems[0].hints.insert(0, format!("a variable stays symbolic as a parameter of a lambda: `{lambda}`"));
    }
    problems
}

fn parameter_name(pattern: &Pattern) -> String {
    if let Pattern::Name(name) = pattern.untyped() { name.to_string() } else { "_".into() }
}

impl Task<'_> {
    fn is_lambda(&self) -> bool {
        matches!(self.source.kind(), ExpressionKind::Lambda { .. })
    }

    fn derive(&self, scope: &mut Scope, options: &ExplainOptions) -> Result<Page, Vec<Diagnostic>> {
        let (record, plan) = self.fit(options);
        if record.programs.is_empty() && record.kept.iter().any(|(_, reason)| *reason == Reason::Library) {
            let problem =
                Diagnostic::mistake("there is no wp to calculate here: the queries are the inner work of a library");
            return Err(vec![problem.at(self.source.span).hint("`prex eval` gives its value")]);
        }
        let (mut page, complete) = self.page(scope, &record, true);
        if page.lines.last().is_some_and(|line| line.step + 1 < record.steps.len()) {
            // People may read what a library keeps to itself, but a script's lines must stop short of it.
            let record = calculate(self.library, self.formulas, &self.problem, Plan { visible_only: true, ..plan });
            let rough = |line| Line { step: usize::MAX, ..line };
            page.lines = self.page(scope, &record, false).0.lines.into_iter().map(rough).collect();
            page.lines[0].step = 0;
        }
        page.omits = !complete;
        page.assumptions = options.assume.clone();
        // Work that the clock has cut short must not pass for work that found nothing.
        self.formulas.watch.check().map_err(|problem| vec![problem])?;

        if !options.at.is_empty() {
            let names: Vec<String> = self.problem.function.binds.iter().map(parameter_name).collect();
            page.point = lines::point(&names, &options.at).map_err(|problem| vec![problem])?;
            if !self.allows(scope, &page.point) {
                return Err(vec![Diagnostic::mistake("the assumptions do not hold at the point that `--at` gives")]);
            }
            match self.infinite_value(scope, record.result(), &page.point) {
                Some(value) => page.lines.iter_mut().for_each(|line| line.value = Some(value.clone())),
                None => add_values(scope, &mut page)?,
            }
            page.copy_values();
        }
        page.notes.extend(note_on_infinity(self.library, record.result()));
        let verdict = page.induction.as_ref().map(|induction| induction.verdict);
        if verdict.is_some_and(|verdict| verdict != Verdict::Proved) {
            return Ok(page);
        }
        if !self.is_lambda() && verdict.is_some() {
            // The premises are about the loop. What comes before it or after it may still be a mistake.
            limit_to_a_trial(scope);
            let mistake = scope.value_or_mistake(self.text.into()).and_then(Result::err);
            return mistake
                .filter(|mistake| !mistake.is_about_infinity())
                .map_or(Ok(page), |mistake| Err(vec![mistake]));
        }
        if !self.is_lambda() {
            return finish(scope, self.library, &record, self.text, &mut page).map(|()| page);
        }
        if page.point.is_empty()
            && let Some(mistake) = self.lasting_mistake(scope)
            && !(mistake.is_about_infinity() && record.result().has_infinity())
        {
            page.notes.push(format!("The expression may have no value anywhere, and the result then means nothing. At each point tried it is a mistake: {}.", mistake.message));
        }
        if !page.closed && verdict.is_none() {
            page.notes.insert(0, why_open(&record));
        }
        Ok(page)
    }

    /// The page, and whether each of its steps can be written as an expression in the main file.
    fn page(&self, scope: &mut Scope, record: &Record, judges: bool) -> (Page, bool) {
        let (library, Part { binds, .. }) = (self.library, &self.problem.function);
        let written = lines::written_out(record);
        let shown = record.steps.iter().map(|step| &step.whole).chain(record.definitions.iter().map(|each| &each.body));
        let premises = record.induction.iter().flat_map(|induction| {
            [&induction.after_pass.1, &induction.escape.1, &induction.written_invariant, &induction.written_inside]
        });
        let terms = shown.chain(written.iter().flatten()).chain(premises).chain(&self.problem.assumptions);
        let naming = Naming::new(library, &self.problem.function.bound(), &record.definitions, terms);
        let mut page = Page::new(&naming, record, binds);
        page.lines = lines::spelled(&naming, record, &written, self.is_lambda().then_some(&binds[..]), self.text);
        let count = page.lines.len();
        scope.keep_accepted(&mut page.lines);
        if let Some(induction) = record.induction.as_ref().filter(|_| judges) {
            let (assumptions, parameters) = (&self.problem.assumptions, self.defaults());
            let mut judge = Judge { formulas: self.formulas, naming: &naming, scope, assumptions, parameters };
            let (findings, conclusion) = (judge.findings(record, induction), judge.conclusion(record, induction));
            page.induction = Some(Judgement::new(&naming, record, induction, &findings, &conclusion));
        }
        let all_spelled = written.iter().all(|term| term.as_ref().is_some_and(|term| library.is_visible(term)));
        let complete = all_spelled && page.lines.len() == count;
        (page, complete)
    }

    /// The calculation to show. An invariant that no loop takes is for a function that calls itself last.
    fn fit(&self, options: &ExplainOptions) -> (Record, Plan) {
        let best = self.fit_for_loops(options);
        if self.problem.candidate.is_none() || best.0.induction.is_some() {
            return best;
        }
        let bounded = self.deepest(options, true, true);
        if bounded.0.kept.is_empty() { bounded } else { best }
    }

    /// The calculation that unfolds calls, or if that leaves one, the one that solves a recursion by its equation.
    fn fit_for_loops(&self, options: &ExplainOptions) -> (Record, Plan) {
        let unfolded = self.deepest(options, false, false);
        let is_call = |(_, reason): &(Term, Reason)| matches!(reason, Reason::Recursion | Reason::Depth);
        if options.depth.is_some() || !unfolded.0.kept.iter().any(is_call) {
            return unfolded;
        }
        let solved = self.deepest(options, true, false);
        if solved.0.kept.is_empty() { solved } else { unfolded }
    }

    /// The deepest calculation that fits a page, within what the user asked for.
    fn deepest(&self, options: &ExplainOptions, fixed_points: bool, bounds_recursion: bool) -> (Record, Plan) {
        let unroll = options.unroll.unwrap_or(UNROLL).min(LONGEST);
        let asked = options.depth.is_some() || options.unroll.is_some() || options.invariant.is_some();
        let mut plan = Plan {
            depth: options.depth.unwrap_or(DEPTH),
            unroll,
            recursion: options.depth.is_some(),
            fixed_points,
            bounds_recursion,
            visible_only: false,
            effort: if asked { LONGEST } else { READABLE },
        };
        loop {
            let record = calculate(self.library, self.formulas, &self.problem, plan);
            if !record.ran_out() {
                return (record, plan);
            }
            plan = if record.unrolled && options.unroll.is_none() && plan.unroll > 0 {
                Plan { unroll: 0, ..plan }
            } else if record.deepest > 1 && options.depth.is_none() {
                Plan { depth: record.deepest - 1, unroll, ..plan }
            } else if plan.effort < LONGEST {
                Plan { effort: LONGEST, ..plan }
            } else {
                return (record, plan);
            };
        }
    }

    /// The kind of each parameter, where its type tells one.
    fn parameter_kinds(&self) -> Vec<Option<types::Head>> {
        let checked: &Checked = self.library.checked;
        let whole = checked.type_of(self.source.span).and_then(|id| checked.shape(id)).filter(|_| self.is_lambda());
        let parameters = whole.and_then(|(_, parts)| parts.split_last()).map_or(&[][..], |(_, parameters)| parameters);
        parameters.iter().map(|parameter| checked.shape(*parameter).map(|(kind, _)| kind)).collect()
    }

    fn defaults(&self) -> Defaults {
        let each = self.problem.function.binds.iter().zip(self.parameter_kinds()).flat_map(|(pattern, kind)| {
            let default = match (pattern.untyped(), kind) {
                (Pattern::Name(_), None | Some(types::Head::Num)) => Some(Term::whole(0)),
                (Pattern::Name(_), Some(types::Head::Bool)) => Some(false.into()),
                (Pattern::Name(_), Some(types::Head::Field)) => Some(Head::Field(Rational::ZERO).into()),
                _ => None,
            };
            pattern.names().into_iter().map(move |name| (name, default.clone()))
        });
        each.collect()
    }

    /// Whether the assumptions hold, unless the engine finds that they do not.
    fn allows(&self, scope: &mut Scope, point: &[String]) -> bool {
        let Problem { function, assumptions, .. } = &self.problem;
        if assumptions.is_empty() {
            return true;
        }
        let test = Term::binding(Head::Lambda, [function.with(Term::all(assumptions.iter().cloned()))]);
        let naming = Naming::new(self.library, &[], &[], std::iter::once(&test));
        !matches!(scope.evaluate(vec![call(&naming.line(&test), point)]).as_deref(), Ok([Ok(Datum::Bool(false))]))
    }

    /// The result at a point, if it is infinite there. The engine has no such value.
    fn infinite_value(&self, scope: &mut Scope, result: &Term, point: &[String]) -> Option<String> {
        let number = Some(result).filter(|result| result.has_infinity()).map(Extended::of)?;
        let tests = Term::new(Head::Tuple, [number.above, number.below]);
        let tests = Term::binding(Head::Lambda, [self.problem.function.with(tests)]);
        let naming = Naming::new(self.library, &[], &[], std::iter::once(&tests));
        let Datum::Tuple(truths) = scope.value_or_mistake(call(&naming.line(&tests), point))?.ok()? else {
            return None;
        };
        let [above, below] = [0, 1].map(|position| truths[position] == Datum::Bool(true));
        if !above && !below {
            return None;
        }
        match scope.value_or_mistake(call(self.text, point)) {
            Some(Err(mistake)) if !mistake.is_about_infinity() => None,
            _ => Some(naming.line(&Extended::infinite(above, below).term())),
        }
    }

    /// The rules pass over mistakes, so the engine tries a lambda at a few points. Gives the first mistake, if all have one.
    fn lasting_mistake(&self, scope: &mut Scope) -> Option<Diagnostic> {
        limit_to_a_trial(scope);
        let mut first = None;
        for numbers in POINTS {
            let arguments =
                self.parameter_kinds().into_iter().zip(numbers.iter().cycle()).map(|(kind, number)| match kind {
                    None | Some(types::Head::Num) => Some((*number).to_owned()),
                    Some(types::Head::Field) => Some(format!("prelude::of_nat(prelude::ceil({number}))")),
                    Some(types::Head::Bool) => Some(format!("{number} == 1")),
                    _ => None,
                });
            let point = arguments.collect::<Option<Vec<_>>>()?;
            if self.allows(scope, &point) {
                let problem = scope.evaluate(vec![call(self.text, &point)]).err()?.swap_remove(0);
                first.get_or_insert((problem.kind == ErrorKind::Mistake).then_some(problem)?);
            }
        }
        first
    }
}

/// Why a lambda's result still holds a `wp`, and what may help.
fn why_open(record: &Record) -> String {
    let is_open_loop = |term: &Term, is_solved: bool| match term.head() {
        Head::Defined(function) => record.definitions[*function].recurrence.as_ref().is_some_and(|recurrence| {
            recurrence.solution.is_some() == is_solved && (is_solved || recurrence.takes_invariant)
        }),
        _ => false,
    };
    let advice = if record.result().contains(&|term| is_open_loop(term, true)) {
        " Where it does, the value may be infinite or not exist. `--assume` can exclude those cases."
    } else if record.result().contains(&|term| is_open_loop(term, false)) {
        " `--invariant` can prove a bound on a loop, or on a function that calls itself last."
    } else {
        ""
    };
    format!("The rules gave no closed form, so the result still holds a `wp`.{advice}")
}

fn limit_to_a_trial(scope: &mut Scope) {
    let limits = &mut scope.settings.limits;
    (limits.states, limits.steps) = (limits.states.min(STATES_TO_TRY), STEPS_TO_TRY);
}

fn note_on_infinity(library: &Library, result: &Term) -> Option<String> {
    let undefined = Extended::infinite(true, true).term();
    let line = |term: &Term| Naming::new(library, &[], &[], std::iter::empty()).line(term);
    let mut note =
        format!("`{}` stands for ∞. Where the value is infinite, `prex eval` gives an error.", line(&Term::infinity()));
    if result.contains(&|part| *part == undefined) {
        note += &format!(
            " Where it is `{}`, it does not exist: its gains and its losses are both infinite.",
            line(&undefined)
        );
    }
    result.has_infinity().then_some(note)
}

fn call(lambda: &str, arguments: &[String]) -> String {
    // The line break ends a comment that the user's text may end in.
    format!("({lambda}{})({})", if lambda.contains("//") { "\n" } else { "" }, arguments.join(", "))
}

fn add_values(scope: &mut Scope, page: &mut Page) -> Result<(), Vec<Diagnostic>> {
    let values = scope.evaluate(page.lines.iter().map(|line| call(&line.source, &page.point)).collect())?;
    if let Some(Err(limit)) = values.first() {
        page.notes.push(format!("There is no exact value at this point: {}.", limit.message));
    }
    for (line, value) in page.lines.iter_mut().zip(values) {
        line.value = value.ok().map(|value| value.to_string());
    }
    Ok(())
}

/// Has the engine evaluate an expression that is no lambda. That finds the mistakes which the rules pass over, and
/// the value where they stop short of it.
fn finish(
    scope: &mut Scope,
    library: &Library,
    record: &Record,
    text: &str,
    page: &mut Page,
) -> Result<(), Vec<Diagnostic>> {
    let result = record.result();
    let meets_infinity = record.steps.iter().any(|step| step.whole.has_infinity());
    let is_infinite = Extended::of(result).is_infinite().truth() == Some(true);
    if result.is_value() || is_infinite {
        // The value is known, perhaps for a loop with endless states, so a long search would gain little.
        scope.settings.limits.states = scope.settings.limits.states.min(STATES_TO_CONFIRM);
    }
    let value = match scope.evaluate(vec![text.into()]) {
        // To the calculator ∞ is a value, and may be a part of one, as in `min(expected_cost(m), 5)`.
        Err(problems) if problems[0].is_about_infinity() && (is_infinite || result.is_value()) && meets_infinity => {
            return Ok(());
        }
        values => values?.remove(0),
    };
    match value {
        Ok(value) if result.is_value() || is_infinite => {
            let differs = |number: &Rational| match &value {
                Datum::Enclosure(ends) => number.to_big() < ends.low || ends.high < number.to_big(),
                _ => number.to_string() != value.to_string(),
            };
            if is_infinite || result.number().is_some_and(differs) {
                let problem =
                    Diagnostic::mistake(format!("the rules give {}, but the engine gives {value}", page.result.text));
                return Err(vec![problem.note("this is a fault in Prex; please report it, with the program")]);
            }
        }
        Ok(value) => {
            let (opening, rest) =
                if page.closed { ("", "formula") } else { ("The rules gave no closed form. ", "`wp`") };
            let why = match encloses(&value) {
                true => format!(
                    "{opening}The engine enclosed the {rest} that remains: its value lies between the two ends."
                ),
                false if page.closed => "The engine evaluated the formula that remains.".to_owned(),
                false => format!("{opening}The engine evaluated the `wp` that remains, exactly."),
            };
            page.evaluated(&Naming::new(library, &[], &[], std::iter::empty()), &value);
            page.notes.insert(0, why);
        }
        Err(_) if page.closed => {}
        Err(limit) => {
            page.notes.insert(0, format!("The rules gave no closed form, and the engine no value: {}.", limit.message))
        }
    }
    Ok(())
}

/// Whether some number in the value is known only to lie between two ends.
fn encloses(value: &Datum) -> bool {
    match value {
        Datum::Enclosure(_) => true,
        Datum::Tuple(parts) | Datum::List(parts) | Datum::Variant(_, parts) => parts.iter().any(encloses),
        Datum::Struct(_, members) => members.iter().any(|(_, member)| encloses(member)),
        Datum::Map(entries) => entries.iter().any(|(_, entry)| encloses(entry)),
        _ => false,
    }
}
