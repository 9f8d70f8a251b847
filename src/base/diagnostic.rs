//! What every phase reports when it cannot go on.

use crate::base::source::Span;

/// How many problems a phase reports at one time. More would only be noise, and hints take time to find.
pub const MOST_PROBLEMS: usize = 30;

/// Whose fault an [`Error`](crate::Error) is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A mistake in the call or the program.
    Mistake,
    /// A [limit](crate::Limits) was reached, or the work was stopped.
    Limit,
}

/// A place in the source, with a few words to print under it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub span: Span,
    pub text: String,
}

/// One step of the way to a mistake at run time, such as "in `verify`" or "drew 3".
pub type TraceLine = Label;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Details {
    pub kind: ErrorKind,
    pub message: String,
    /// For a limit that a flag raises, what follows `--max-`.
    pub flag: Option<&'static str>,
    /// The first is the place of the problem, and any others explain it.
    pub labels: Vec<Label>,
    pub notes: Vec<String>,
    pub hints: Vec<String>,
    /// The calls that were under way, innermost first.
    pub calls: Vec<TraceLine>,
    /// The draws of one run that gets here, earliest first.
    pub draws: Vec<TraceLine>,
}

/// A problem to show to the user. It is boxed to keep `Result`s small on hot paths.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic(Box<Details>);

impl Diagnostic {
    pub fn mistake(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Mistake, message.into())
    }

    pub fn limit(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Limit, message.into())
    }

    fn new(kind: ErrorKind, message: String) -> Self {
        let (labels, notes, hints, calls, draws) = Default::default();
        Self(Box::new(Details { kind, message, flag: None, labels, notes, hints, calls, draws }))
    }

    pub fn label(mut self, span: Span, text: impl Into<String>) -> Self {
        self.labels.push(Label { span, text: text.into() });
        self
    }

    /// Gives the problem a place, unless it has one already.
    pub fn at(self, span: Span) -> Self {
        if self.labels.is_empty() { self.label(span, "") } else { self }
    }

    /// Whether this refuses a value for being infinite, or for having two infinite parts. No single run is to blame then.
    pub fn is_about_infinity(&self) -> bool {
        let endings = [" is infinite", " is minus infinity", " does not exist"];
        let subjects = ["the expected cost", "the expectation", "the value"];
        subjects.iter().any(|subject| self.message.strip_prefix(subject).is_some_and(|rest| endings.contains(&rest)))
    }

    pub fn note(mut self, text: impl Into<String>) -> Self {
        self.notes.push(text.into());
        self
    }

    pub fn hint(mut self, text: impl Into<String>) -> Self {
        self.hints.push(text.into());
        self
    }
}

impl std::ops::Deref for Diagnostic {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

impl std::ops::DerefMut for Diagnostic {
    fn deref_mut(&mut self) -> &mut Details {
        &mut self.0
    }
}
