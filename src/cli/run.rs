//! `prex run`: a file's queries and checks.

use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use super::listing::Listing;
use super::setup::{Reporting, Setup};
use super::suggest::{shell_line, unknown};
use super::supervise::supervise;
use crate::api::{Error, Item, ItemKind, Model};
use crate::report::layout::Detail;

#[derive(Args, Debug)]
#[command(after_help = "Examples:
  prex run dice.prex
  prex run square_sequence.prex --field 97 --set length=8 --set scale=4
  prex run dice.prex doubles seven --json")]
pub struct Run {
    /// A Prex program, or - for standard input
    file: PathBuf,
    /// Evaluate only these queries, and no checks
    #[arg(value_name = "QUERY")]
    names: Vec<String>,
    /// Leave nothing out: every digit, repeated errors, and how the runs of every query end
    #[arg(long)]
    full: bool,
    #[command(flatten)]
    pub reporting: Reporting,
    #[command(flatten)]
    setup: Setup,
}

impl Run {
    pub fn execute(self, console: &Console) -> Result<(), Error> {
        console.set("results", Vec::<String>::new().into());
        supervise(console, self.setup.limits(), move |job| {
            let mut model = Model::load(&self.setup.read(&self.file)?, &self.setup.options(job)?, &[])?;
            let items = self.select(&model)?;
            if items.is_empty() {
                job.console.remark("The file has no mistakes, and no `query` or `check` to evaluate.\n");
            }
            let witness_command = &|expression: &str| {
                let words = ["prex", "witness", &self.file.to_string_lossy(), expression].map(str::to_owned);
                shell_line(words.into_iter().chain(self.setup.words()))
            };
            let outcome = Listing { job, detail: Detail { full: self.full }, witness_command }.show(&mut model, &items);
            self.reporting.finish(model, job);
            outcome
        })
    }

    fn select(&self, model: &Model) -> Result<Vec<Item>, Error> {
        let questions = model.questions();
        if self.names.is_empty() {
            return Ok(questions);
        }
        let queries = || questions.iter().filter(|item| item.kind == ItemKind::Query);
        let find = |name: &String| {
            queries().find(|item| item.name == *name).cloned().ok_or_else(|| {
                let problem = unknown("query", name, queries().map(|item| item.name.as_str()));
                problem.hint("`prex eval FILE EXPR` evaluates any expression").into()
            })
        };
        self.names.iter().map(find).collect()
    }
}
