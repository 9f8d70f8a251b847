//! All integration tests, as modules of one binary so that it is linked once.

mod api;
mod cases;
mod cli_files;
mod cli_repl;
mod cli_report;
mod cli_run;
mod cli_sweep;
mod docs;
mod examples;
mod explain;
mod explain_generator;
mod explain_properties;
mod invariant;
mod language;
mod library;
mod mistakes;
mod modules;
mod soundness;
mod source_limits;
mod stark;
mod engines;
mod generator;
mod laws;
mod support;
mod tutorial;
