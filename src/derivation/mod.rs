//! The wp calculator: rewrites an expression by the wp rules, and keeps every step.
//!
//! Checked syntax becomes terms (`library`), `calculate` applies the rules with the help of `simplify`, and `render`
//! writes the page. A loop's equations go to the solver in [`crate::markov`], by way of `algebra`, and `prove` settles
//! conditions on the parameters, and the premises of Park `induction`. The engine only supplies values, through `lines`.
//!
//! Each module imports only from those before it here: `term`, `library`, `simplify`, `algebra`, `prove`, `definedness`,
//! `calculate`, `render`, `lines`, `induction`, `problem`, `driver`.

mod algebra;
mod calculate;
mod conclusion;
mod definedness;
mod driver;
mod induction;
mod library;
mod lines;
mod problem;
mod prove;
mod render;
mod simplify;
mod term;

pub use conclusion::ProvedFormula;
pub use render::{STYLE_SHEET, Verdict, latex_document, latex_text};

use crate::base::diagnostic::Diagnostic;
use crate::base::source::Sources;
use crate::engine::Settings;
use crate::front::compile::Loaded;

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
    /// Conditions on a lambda's parameters. The result need hold only where they all do.
    pub assume: Vec<String>,
    /// A function of the loop's variable, for Park induction. It may use the parameters.
    pub invariant: Option<String>,
    /// A function of the loop's variable that says which states the induction is about. `None` is all.
    pub states: Option<String>,
}

/// The notation of a rendered derivation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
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
    /// A fragment of a web page, with its own style and no script. Formulas are MathML.
    Html,
    /// The body of the LaTeX document, for one that has the packages `amsmath` and `color`.
    LatexFragment,
}

/// Which parts of a derivation to render.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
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
pub struct Derivation {
    page: render::Page,
}

impl Derivation {
    /// The whole page, ending in a newline. JSON is the same for every view.
    pub fn render(&self, format: Format, view: View) -> String {
        self.page.render(format, view)
    }

    /// What came of Park induction, if an invariant was given.
    pub fn verdict(&self) -> Option<Verdict> {
        self.page.induction.as_ref().map(|induction| induction.verdict)
    }

    /// The members of the object that `prex explain --json` prints.
    pub fn json(&self) -> serde_json::Value {
        self.page.json()
    }
}

/// Calculates `expression` in the scope of the main file.
pub fn explain(
    sources: &mut Sources,
    loaded: &Loaded,
    settings: &Settings,
    expression: &str,
    options: &ExplainOptions,
) -> Result<Derivation, Vec<Diagnostic>> {
    let page = driver::derive(&mut lines::Scope { sources, loaded, settings: settings.clone() }, expression, options)?;
    Ok(Derivation { page })
}
