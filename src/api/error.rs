//! Problems, drawn with the source that they point at.

use std::fmt;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::{Location, Places};
use crate::base::collections::IndexMap;
use crate::base::diagnostic::{Diagnostic, ErrorKind, Label, TraceLine};
use crate::base::printable::{is_hidden, printable, printable_lines, shorten};
use crate::base::source::FileId;
use crate::base::spelling::closest;

/// A long trace keeps this many lines at each end.
const TRACE_ENDS: usize = 6;
const TRACE_WIDTH: usize = 100;
/// More choices than this are not listed in a hint.
const MOST_CHOICES: usize = 12;

/// Why there is no answer: one problem, or all that the checker found.
///
/// It displays as the command line shows it, with the source underlined and, for a mistake at run time, the calls and
/// draws that led there. The alternate form, `{:#}`, adds ANSI colours.
#[derive(Clone, thiserror::Error)]
pub struct Error {
    problems: Vec<Diagnostic>,
    places: Arc<Places>,
}

/// One of the problems in an [`Error`], as data.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Problem {
    /// Whose fault it is.
    pub kind: ErrorKind,
    /// Its headline.
    pub message: String,
    /// The first is its place, and any others explain it. There may be none.
    pub labels: Vec<Remark>,
    /// Further facts.
    pub notes: Vec<String>,
    /// What to do about it.
    pub hints: Vec<String>,
    /// The calls that were under way, innermost first.
    pub calls: Vec<Remark>,
    /// The draws of one run that gets here, earliest first.
    pub draws: Vec<Remark>,
}

/// A place in the source, with a few words about it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Remark {
    /// The place.
    pub location: Location,
    /// The words, which may be none.
    pub text: String,
}

impl Error {
    /// A mistake of the caller's own, to be shown like those that Prex finds.
    pub fn mistake(message: impl Into<String>) -> Self {
        Diagnostic::mistake(message).into()
    }

    /// A limit of the caller's own.
    pub fn limit(message: impl Into<String>) -> Self {
        Diagnostic::limit(message).into()
    }

    /// The mistake of asking for a `what` that does not exist, with the nearest name or else the choices.
    pub fn unknown<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        let known: Vec<_> = known.into_iter().collect();
        let error = Self::mistake(format!("there is no {what} called `{name}`"));
        match closest(name, known.iter().copied()) {
            Some(nearest) => error.hint(format!("did you mean `{nearest}`?")),
            None if (1..=MOST_CHOICES).contains(&known.len()) => {
                error.hint(format!("the choices are `{}`", known.join("`, `")))
            }
            None => error,
        }
    }

    /// Adds a fact to the first problem.
    #[must_use]
    pub fn note(mut self, text: impl Into<String>) -> Self {
        self.problems[0].notes.push(text.into());
        self
    }

    /// Adds advice to the first problem.
    #[must_use]
    pub fn hint(mut self, text: impl Into<String>) -> Self {
        self.problems[0].hints.push(text.into());
        self
    }

    /// All its problems, in the order of the source. There is at least one.
    pub fn problems(&self) -> Vec<Problem> {
        let remark = |label: &Label| Remark { location: self.places.locate(label.span), text: label.text.clone() };
        let remarks = |labels: &[Label]| labels.iter().map(remark).collect();
        let problems = self.problems.iter().map(|problem| Problem {
            kind: problem.kind,
            message: problem.message.clone(),
            labels: remarks(&problem.labels),
            notes: problem.notes.clone(),
            hints: problem.hints.clone(),
            calls: remarks(&problem.calls),
            draws: remarks(&problem.draws),
        });
        problems.collect()
    }

    /// A mistake, if any of the problems is one.
    pub fn kind(&self) -> ErrorKind {
        let is_mistake = self.problems.iter().any(|problem| problem.kind == ErrorKind::Mistake);
        if is_mistake { ErrorKind::Mistake } else { ErrorKind::Limit }
    }

    /// The headline of the first problem.
    pub fn message(&self) -> &str {
        &self.problems[0].message
    }

    /// The place of the first problem, if it has one.
    pub fn location(&self) -> Option<Location> {
        self.problems[0].labels.first().map(|label| self.places.locate(label.span))
    }

    /// There must be at least one problem.
    pub(crate) fn new(mut problems: Vec<Diagnostic>, places: &Arc<Places>) -> Self {
        for problem in &mut problems {
            point_at_own_call(problem, places);
            point_at_original(problem, places);
        }
        Self { problems, places: places.clone() }
    }

    /// What two errors share when they are one problem, however it was reached.
    pub(crate) fn identity(&self) -> (String, Option<Location>) {
        (self.message().to_owned(), self.location())
    }

    /// Whether it is the limit that `--max-{flag}` raises.
    pub(crate) fn is_limit(&self, flag: &str) -> bool {
        self.problems[0].flag == Some(flag)
    }

    fn group<'a>(&'a self, problem: &'a Diagnostic) -> Group<'a> {
        let mut by_file: IndexMap<FileId, Vec<_>> = IndexMap::default();
        for (position, Label { span, text }) in problem.labels.iter().enumerate() {
            let kind = if position == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
            let text = (!text.is_empty()).then(|| printable_lines(text));
            by_file.entry(span.file).or_default().push(kind.span(span.start as usize..span.end as usize).label(text));
        }
        let snippets = by_file.into_iter().map(|(file, annotations)| {
            let file = self.places.sources.file(file);
            Snippet::source(&file.text).path(printable(&file.name)).annotations(annotations)
        });
        let traces = [("the calls, innermost first:", &problem.calls), ("the draws of one such run:", &problem.draws)];
        let traces = traces.into_iter().filter(|(_, lines)| !lines.is_empty());
        Group::with_title(Level::ERROR.primary_title(printable_lines(&problem.message)))
            .elements(snippets)
            .elements(problem.notes.iter().map(|note| Level::NOTE.message(printable_lines(note))))
            .elements(traces.map(|(title, lines)| Level::NOTE.message(self.trace(title, lines))))
            .elements(problem.hints.iter().map(|hint| Level::HELP.message(printable_lines(hint))))
    }

    fn trace(&self, title: &str, steps: &[TraceLine]) -> String {
        let located =
            |step: &TraceLine| format!("{}, at {}", shorten(&step.text, TRACE_WIDTH), self.places.locate(step.span));
        let steps: Vec<_> = steps.iter().map(located).collect();
        let repeats: Vec<_> = steps.chunk_by(|step, next| step == next).collect();
        let describe = |same: &&[String]| match same.len() {
            1 => printable(&same[0]),
            times => format!("{} ({times} times)", printable(&same[0])),
        };
        let mut lines = vec![title.to_owned()];
        if repeats.len() > 2 * TRACE_ENDS + 1 {
            let (first, rest) = repeats.split_at(TRACE_ENDS);
            let (middle, last) = rest.split_at(rest.len() - TRACE_ENDS);
            lines.extend(first.iter().map(describe));
            lines.push(format!("… {} more …", middle.iter().map(|same| same.len()).sum::<usize>()));
            lines.extend(last.iter().map(describe));
        } else {
            lines.extend(repeats.iter().map(describe));
        }
        lines.join("\n  ")
    }
}

/// A problem inside a bundled library is for the user to mend at their own call, so that becomes its place.
fn point_at_own_call(problem: &mut Diagnostic, places: &Places) {
    if !problem.labels.first().is_some_and(|label| places.is_bundled(label.span)) {
        return;
    }
    let Some(call) = problem.calls.iter().find(|call| !places.is_bundled(call.span)) else { return };
    let mut label = Label { span: call.span, text: "it happens in here".to_owned() };
    // A library's source helps to understand it, but the prelude is as good as a part of the language.
    if places.is_prelude(problem.labels[0].span) {
        label.text = problem.labels.remove(0).text;
    }
    problem.labels.insert(0, label);
    problem.calls.retain(|call| !places.is_prelude(call.span));
    if problem.calls.len() == 1 {
        problem.calls.clear();
    }
}

/// The user has never seen a translation, nor the calls that it makes.
fn point_at_original(problem: &mut Diagnostic, places: &Places) {
    problem.calls.retain(|call| places.sources.original(call.span) == call.span);
    for label in &mut problem.labels {
        label.span = places.sources.original(label.span);
    }
}

#[doc(hidden)]
impl From<Diagnostic> for Error {
    /// For a problem that has no place in any source.
    fn from(problem: Diagnostic) -> Self {
        Self { problems: vec![problem], places: Arc::default() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let renderer = if out.alternate() { Renderer::styled() } else { Renderer::plain() };
        let parts: Vec<_> = self.problems.iter().map(|problem| renderer.render(&[self.group(problem)])).collect();
        // The renderer makes ASCII's control characters in the source visible, but not those of Latin-1, nor noncharacters.
        out.write_str(
            &parts.join("\n\n").replace(|character: char| !character.is_ascii() && is_hidden(character), "\u{fffd}"),
        )
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{self}")
    }
}
