//! The wp calculator: rewrites an expression by the wp rules, and keeps every step.

use crate::diagnostic::Diagnostic;
use crate::engine::Settings;
use crate::source::Sources;

/// How far a derivation goes, and where it is evaluated.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExplainOptions {
    /// How many calls deep to unfold. `None` goes as deep as fits a readable page.
    pub depth: Option<usize>,
    /// The most rounds of a `fold` or `for` to unroll. `None` unrolls as many as fit a readable page.
    pub unroll: Option<usize>,
    /// Values for a lambda's parameters: each is `NAME=EXPR`, or several of those with commas between.
    pub at: Vec<String>,
}

/// The notation of a rendered derivation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Format {
    /// For a terminal.
    #[default]
    Text,
    /// A whole LaTeX document.
    Latex,
    /// For notes and wikis.
    Markdown,
    /// For scripts. Every line is a whole Prex expression.
    Json,
}

/// Which parts of a derivation to render.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum View {
    /// The program, then the chain.
    #[default]
    Both,
    /// The program, with its pre-expectation above each statement.
    Program,
    /// The chain of equalities, with the rule of each step.
    Chain,
}

/// A finished calculation.
#[derive(Clone, Debug)]
pub struct Derivation {}

impl Derivation {
    /// The whole page, ending in a newline. JSON is the same for every view.
    pub fn render(&self, _format: Format, _view: View) -> String {
        String::new()
    }
}

/// Calculates `expression` in the scope of the request's file. The request's own expressions are ignored.
pub fn explain<Request>(
    _sources: &mut Sources,
    _request: &Request,
    _settings: &Settings,
    _expression: &str,
    _options: &ExplainOptions,
) -> Result<Derivation, Vec<Diagnostic>> {
    Err(vec![Diagnostic::limit("no calculator")])
}
