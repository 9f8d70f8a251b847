//! `prex explain`: the wp derivation of an expression.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use prex::report::printable_lines;
use prex::{Error, ExplainOptions, Verdict};

use super::console::{Console, Status};
use super::output::{Output, extension};
use super::setup::Setup;
use super::supervise::supervise;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// For a terminal
    Text,
    /// A whole LaTeX document
    Latex,
    /// LaTeX to put into a document or a slide of your own
    LatexFragment,
    /// For notes and wikis
    Markdown,
    /// For scripts. Every line is a whole Prex expression
    Json,
    /// A web page, with the formulas typeset
    Html,
}

impl From<Format> for prex::Format {
    fn from(format: Format) -> Self {
        match format {
            Format::Text => Self::Text,
            Format::Latex => Self::Latex,
            Format::LatexFragment => Self::LatexFragment,
            Format::Markdown => Self::Markdown,
            Format::Json => Self::Json,
            Format::Html => Self::Html,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, ValueEnum)]
enum View {
    /// The program, then the chain
    #[default]
    Both,
    /// The program, with its pre-expectation above each statement
    Program,
    /// The chain of equalities, with the rule of each step
    Chain,
}

impl From<View> for prex::View {
    fn from(view: View) -> Self {
        match view {
            View::Both => Self::Both,
            View::Program => Self::Program,
            View::Chain => Self::Chain,
        }
    }
}

#[derive(Args, Debug)]
#[command(after_help = "Examples:
  prex explain dice.prex 'wp_error(no_doubles())'
  prex explain walk.prex '|x, q| wp_success(drift(x, q), |y, _| y)' --at x=0 --at q=1/3
  prex explain loops.prex '|p| expected_cost(tosses(p))' --assume '0 < p && p < 1'
  prex explain loops.prex '|x| expected_cost(walk(x))' --invariant '|x| 3 * max(x + 1, 0)'
  prex explain dice.prex doubles --view chain -o homework.tex")]
pub struct Explain {
    /// A Prex or pGCL program, or - for Prex on standard input
    file: PathBuf,
    /// A query to calculate, or a lambda around one, whose parameters stay symbolic
    #[arg(value_name = "EXPR", allow_hyphen_values = true)]
    expression: String,
    #[command(flatten)]
    how: How,
    #[command(flatten)]
    pub notation: Notation,
    #[command(flatten)]
    setup: Setup,
}

/// How and where a page is written.
#[derive(Args, Debug)]
#[group(skip)]
pub struct Notation {
    /// The notation [default: by the output's extension, or else text]
    #[arg(long, value_enum, group = "notation")]
    format: Option<Format>,
    /// The same as --format json
    #[arg(long, group = "notation")]
    json: bool,
    /// The same as --format latex
    #[arg(long, group = "notation")]
    latex: bool,
    /// The same as --format markdown
    #[arg(long, group = "notation")]
    markdown: bool,
    /// Write to this file
    #[arg(long, short, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

/// The options that the REPL's `:explain` takes too.
#[derive(Args, Debug)]
pub struct How {
    /// Give a parameter of the lambda a value, and show each line's value there (repeatable)
    #[arg(long, value_name = "NAME=EXPR")]
    at: Vec<String>,
    /// A condition on the lambda's parameters; the result need hold only there (repeatable)
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true)]
    assume: Vec<String>,
    /// Decide by Park induction whether this function of the loop's variable bounds the loop from above
    #[arg(long, value_name = "LAMBDA")]
    invariant: Option<String>,
    /// The states that the invariant is meant for [default: all]
    #[arg(long, value_name = "LAMBDA", requires = "invariant")]
    states: Option<String>,
    /// How many calls deep to unfold [default: as deep as fits a readable page]
    #[arg(long, value_name = "N")]
    depth: Option<usize>,
    /// The most rounds of a `fold` or `for` to unroll [default: as many as fit a readable page]
    #[arg(long, value_name = "N")]
    unroll: Option<usize>,
    /// Which parts to show
    #[arg(long, value_enum, default_value_t)]
    view: View,
}

impl How {
    pub fn options(&self) -> ExplainOptions {
        let mut how = ExplainOptions::default();
        how.depth = self.depth;
        how.unroll = self.unroll;
        how.at = self.at.clone();
        how.assume = self.assume.clone();
        how.invariant = self.invariant.clone();
        how.states = self.states.clone();
        how
    }

    pub fn view(&self) -> prex::View {
        self.view.into()
    }
}

/// What makes a fragment of HTML a page.
const PAGE_START: &str = "<!DOCTYPE html>\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
    <title>Derivation</title>\n<body style=\"max-width: 62rem; margin: 2rem auto; padding: 0 1rem; font-family: system-ui, sans-serif\">\n";

impl Format {
    /// What the library has rendered, as a file that stands by itself.
    pub fn whole(self, rendered: &str) -> String {
        if self == Self::Html { PAGE_START.to_owned() + rendered } else { rendered.to_owned() }
    }
}

impl Notation {
    pub fn format(&self) -> Format {
        self.format.unwrap_or(match self.output.as_deref().map(extension).as_deref() {
            _ if self.json => Format::Json,
            _ if self.latex => Format::Latex,
            _ if self.markdown => Format::Markdown,
            Some("json") => Format::Json,
            Some("tex") => Format::Latex,
            Some("html") => Format::Html,
            Some("md") => Format::Markdown,
            _ => Format::Text,
        })
    }
}

impl Explain {
    pub fn execute(self, console: &Console) -> Result<(), Error> {
        supervise(console, &self.setup.plain_options(), move |job| {
            let model = self.setup.load(&self.file, job)?;
            job.doing(&self.expression);
            let derivation = model.explain(&self.expression, &self.how.options())?;
            job.console.record(match derivation.verdict() {
                None | Some(Verdict::Proved) => Status::Fine,
                Some(Verdict::Refuted) => Status::FalseCheck,
                Some(_) => Status::Limit,
            });
            let (output, format) = (Output::new(self.notation.output.as_deref(), &model)?, self.notation.format());
            if format != Format::Json {
                let page = format.whole(&derivation.render(format.into(), self.how.view()));
                return output.write(&printable_lines(&page), &job.console);
            }
            let page = derivation.json();
            page.as_object().into_iter().flatten().for_each(|(key, value)| job.console.set(key, value.clone()));
            output.write(&job.console.end_json(), &job.console)
        })
    }
}
