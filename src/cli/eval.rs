//! `prex eval`: one value, and nothing else.

use std::path::PathBuf;

use clap::Args;
use prex::report::{json, printable, text};
use prex::{Error, Question};

use super::console::Console;
use super::setup::{Reporting, Setup};
use super::supervise::supervise;

#[derive(Args, Debug)]
#[command(after_help = "Examples:
  prex eval dice.prex doubles
  prex eval dice.prex 'prob(roll(), |total| total >= 10)' --set sides=8
  prex eval dice.prex 'dist(roll())' --pretty")]
pub struct Eval {
    /// A Prex or pGCL program, or - for Prex on standard input
    file: PathBuf,
    /// An expression, which sees every name that the file sees
    #[arg(value_name = "EXPR", allow_hyphen_values = true)]
    expression: String,
    /// Show the value as `prex run` would, with decimals and tables
    #[arg(long, conflicts_with = "json")]
    pretty: bool,
    /// Show what the chooser does, for each query such as `prob_max`
    #[arg(long)]
    strategy: bool,
    #[command(flatten)]
    pub reporting: Reporting,
    #[command(flatten)]
    setup: Setup,
}

impl Eval {
    pub fn execute(mut self, console: &Console) -> Result<(), Error> {
        self.setup.strategies = self.strategy;
        supervise(console, &self.setup.plain_options(), move |job| {
            let mut question = self.setup.load_question(&self.file, &self.expression, job)?;
            let answer = question.answer();
            match &answer {
                Err(_) => {}
                Ok(_) if self.reporting.json => job.console.set("result", json::result(question.item(), &answer)),
                Ok(answer) if self.pretty || self.strategy => {
                    job.console.show(&text::answer(question.item(), answer, false))
                }
                Ok(answer) => job.console.print(&(printable(&answer.value.to_string()) + "\n")),
            }
            self.reporting.finish(question, Question::statistics, job);
            answer.map(std::mem::forget)
        })
    }
}
