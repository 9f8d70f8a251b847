//! Proves or refutes a claim about a query, for all starts.
//!
//! [`execute`] turns the core program into a [`system`] of equations, with one function for each loop. The [`search`]
//! guesses invariants for it, and the [`check`]er, which is all that has to be trusted beside the [`logic`] under it,
//! says whether they prove a bound. [`refute`] looks for a start at which the claim is false. The [`prover`] and
//! [`decide`] give these their turns, and [`page`] writes down what was checked.
//!
//! Each module imports only those before it here: `logic`, `system`, `execute`, `check`, `search`, `points`, `prover`,
//! `claim`, `refute`, `decide`, `page`.

mod check;
mod claim;
mod decide;
mod execute;
mod logic;
mod page;
mod points;
mod prover;
mod refute;
mod search;
mod system;

pub use check::Side;
pub use claim::{Claim, Lambdas};
pub use logic::Range;
pub use page::{ClosedForm, Presentation, Report};
pub use refute::Engine;

use crate::base::source::Span;
use crate::base::watch::Watch;
use crate::ir::{GlobalId, Program};
use crate::markov::{Formulas, Work};
use crate::number::Rational;
use crate::textbook::Dialect;
use logic::Symbols;

/// Decides a claim, as far as it can.
pub fn prove(watch: &Watch, claim: &Claim, engine: &mut dyn Engine, presentation: &Presentation) -> Work<Report> {
    let symbols = Symbols::new(Formulas { watch });
    let goal = claim::Goal::new(&symbols, claim)?;
    let decision = decide::decide(&goal, engine)?;
    page::report(&goal, &decision, presentation)
}

/// A formula for a lambda, with the exact value of each query in it. Where there is none, this gives what is in the way.
pub fn closed_form(
    watch: &Watch,
    lambdas: &Lambdas,
    lambda: GlobalId,
    dialect: Dialect,
    line_of: &dyn Fn(Span) -> usize,
) -> Work<Result<ClosedForm, String>> {
    let symbols = Symbols::new(Formulas { watch });
    let arguments = claim::Arguments::new(&symbols, lambdas)?;
    let found = search::attempt(&symbols, 15 * prover::STEPS, || {
        let goal = claim::Goal::of_formula(&symbols, arguments, lambdas.program, lambda)?;
        page::closed_form(&goal, dialect, line_of).map(Some)
    })?;
    Ok(found.unwrap_or_else(|| Err("more cases than are worth a page".into())))
}

/// A value that the engine could not compute.
pub enum Solved {
    Number(Rational),
    Truth(bool),
    Infinite,
}

/// The value of a global, if each query in it has an exact formula that can be proved.
pub fn solve(watch: &Watch, program: &Program, global: GlobalId) -> Work<Option<Solved>> {
    let symbols = Symbols::new(Formulas { watch });
    let everywhere = logic::Case::new(&symbols);
    let evaluate = |evaluator: &execute::Evaluator| everywhere.split(|case| evaluator.global(case, global));
    let solved = search::attempt(&symbols, 10 * prover::STEPS, || {
        claim::with_exact_values(&symbols, program, evaluate).map(Some)
    })?;
    let Some((results, _)) = solved else { return Ok(None) };
    Ok(match &results[..] {
        [(_, Ok(execute::Value::Num(number)))] => number.number().cloned().map(Solved::Number),
        [(_, Ok(execute::Value::Bool(truth)))] => Some(Solved::Truth(truth.is_one())),
        [(_, Ok(execute::Value::Infinite))] => Some(Solved::Infinite),
        _ => None,
    })
}
