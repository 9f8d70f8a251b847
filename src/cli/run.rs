//! `prex run`: a file's queries and checks.

use std::path::PathBuf;

use clap::Args;
use prex::report::Listing;
use prex::{Error, Item, ItemKind, Model};

use super::console::Console;
use super::listing;
use super::setup::{Reporting, Setup};
use super::suggest::shell_line;
use super::supervise::supervise;

#[derive(Args, Debug)]
#[command(after_help = "Examples:
  prex run dice.prex
  prex run square_sequence.prex --field 97 --set length=8 --set scale=4
  prex run dice.prex doubles seven --json")]
pub struct Run {
    /// A Prex or pGCL program, or - for Prex on standard input
    file: PathBuf,
    /// Evaluate only these queries, and no checks
    #[arg(value_name = "QUERY")]
    names: Vec<String>,
    /// Leave nothing out: every digit, repeated errors, and how the runs of every query end
    #[arg(long)]
    full: bool,
    /// Show what the chooser does, for each query such as `prob_max`
    #[arg(long)]
    strategy: bool,
    #[command(flatten)]
    pub reporting: Reporting,
    #[command(flatten)]
    setup: Setup,
}

impl Run {
    pub fn execute(mut self, console: &Console) -> Result<(), Error> {
        self.setup.strategies = self.strategy;
        console.set("results", Vec::<String>::new().into());
        supervise(console, &self.setup.plain_options(), move |job| {
            let mut model = self.setup.load(&self.file, job)?;
            let items = self.select(&model)?;
            if items.is_empty() {
                let questions = if model.source().is_pgcl() { "`?Ex` or `?Pr`" } else { "`query` or `check`" };
                job.console.remark(&format!("The file has no mistakes, and no {questions} to evaluate.\n"));
            }
            let witness_command = &|expression: &str| {
                let words = ["prex", "witness", &self.file.to_string_lossy(), expression].map(str::to_owned);
                shell_line(words.into_iter().chain(self.setup.words()))
            };
            let outcome = listing::show(&mut model, &items, Listing::new(self.full, witness_command), job);
            self.reporting.finish(model, Model::statistics, job);
            outcome
        })
    }

    fn select(&self, model: &Model) -> Result<Vec<Item>, Error> {
        if self.names.is_empty() {
            return Ok(model.items().iter().filter(|item| item.kind != ItemKind::Param).cloned().collect());
        }
        let queries = || model.items().iter().filter(|item| item.kind == ItemKind::Query);
        let find = |name: &String| {
            queries().find(|item| item.name == *name).cloned().ok_or_else(|| {
                let problem = Error::unknown("query", name, queries().map(|item| item.name.as_str()));
                problem.hint("`prex eval FILE EXPR` evaluates any expression")
            })
        };
        self.names.iter().map(find).collect()
    }
}
