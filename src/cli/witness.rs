//! `prex witness`: concrete runs that fail an assertion or reach an event.

use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use super::setup::{Reporting, Setup};
use super::suggest::unknown;
use super::supervise::supervise;
use crate::api::{Error, Model};
use crate::engine::{Witness, WitnessEnding};
use crate::report::witness;

#[derive(Args, Debug)]
#[command(after_help = "Examples:
  prex witness dice.prex 'wp_error(no_doubles())'
  prex witness dice.prex 'prob(roll(), |total| total == 12)'
  prex witness square_sequence.prex wrong_claim_rejected")]
pub struct Witnesses {
    /// A Prex program, or - for standard input
    file: PathBuf,
    /// A query's name, or an expression that calls a query function such as `wp_error` or `prob`
    #[arg(value_name = "EXPR", allow_hyphen_values = true)]
    expression: String,
    /// Show only the runs that fail an assertion with this text in its label
    #[arg(long, value_name = "TEXT")]
    label: Option<String>,
    #[command(flatten)]
    pub reporting: Reporting,
    #[command(flatten)]
    setup: Setup,
}

impl Witnesses {
    pub fn execute(self, console: &Console) -> Result<(), Error> {
        supervise(console, self.setup.limits(), move |job| {
            let (mut model, item) = self.setup.load_expression(&self.file, &self.expression, job)?;
            let shown = model
                .witnesses(&item)
                .and_then(|all| self.select(all))
                .map(|runs| self.show(&runs, &model, &job.console));
            self.reporting.finish(model, job);
            shown
        })
    }

    fn select(&self, all: Vec<Witness>) -> Result<Vec<Witness>, Error> {
        let Some(wanted) = &self.label else { return Ok(all) };
        let is_wanted = |run: &&Witness| label(run).is_some_and(|label| label.contains(wanted));
        let runs: Vec<_> = all.iter().filter(is_wanted).cloned().collect();
        if runs.is_empty() {
            return Err(unknown("failing assertion", wanted, all.iter().filter_map(label)).into());
        }
        Ok(runs)
    }

    fn show(&self, runs: &[Witness], model: &Model, console: &Console) {
        if self.reporting.json {
            console.set("witnesses", runs.iter().map(|run| witness::json(run, model.places())).collect());
        } else {
            console.print(&witness::text(runs, model.places()));
        }
    }
}

fn label(run: &Witness) -> Option<&str> {
    match &run.ending {
        WitnessEnding::Failed { label, .. } => Some(label),
        WitnessEnding::Yielded(_) => None,
    }
}
