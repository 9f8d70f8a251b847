//! Takes runs to their next pauses. Nothing on the way is seen, so no choice is made and it is a Markov chain.
//!
//! The states of that chain are *junctions*: runs that have just branched, or have gone on for long. Equal junctions
//! are one, so a hidden fold costs what its different states cost, and a hidden loop comes round to a known state.
//! The expected visits to each junction solve a linear system, and weigh what happens between it and the next.

use super::run::{Run, Runner, Runs, Standstill, Step};
use crate::base::collections::IndexSet;
use crate::engine::ending::{Exit, Stop, World};
use crate::linear::{Equation, components, solve};
use crate::number::Rational;

/// A run that has not branched becomes a junction after so many steps, so that a cycle is noticed.
const STRIDE: u32 = 32;

/// Where a run gets to in silence. With `Exit::Cost` it passes a tick, and goes on.
pub enum Halt<Path> {
    Paused(Run<Path>),
    Yielded(World<Path>),
    Exit(Exit, Path),
    /// It is followed no further, for an enclosure.
    CutOff(Path),
}

pub type Halts<Path> = Vec<(Halt<Path>, Rational)>;

/// What happens from one junction up to the next ones.
struct Stretch<Path> {
    halts: Halts<Path>,
    junctions: Vec<(usize, Rational)>,
}

impl<Path> Default for Stretch<Path> {
    fn default() -> Self {
        Self { halts: Vec::new(), junctions: Vec::new() }
    }
}

/// Where the runs get to, and with what weights.
pub fn settle<R: Runner>(
    runner: &mut R,
    runs: impl IntoIterator<Item = (Run<R::Path>, Rational)>,
) -> Result<Halts<R::Path>, Stop<R::Need>> {
    let (mut junctions, mut first) = (IndexSet::default(), Stretch::default());
    for (run, weight) in runs {
        advance(runner, run, weight, &mut junctions, &mut first)?;
    }
    if junctions.is_empty() {
        return Ok(first.halts);
    }
    let mut stretches = Vec::new();
    while let Some(run) = junctions.get_index(stretches.len()).cloned() {
        let (mut stretch, place) = (Stretch::default(), run.place());
        runner.context().watch.allow_states(junctions.len()).map_err(|error| error.at(place))?;
        if runner.has_explored_enough(stretches.len()) {
            stretch.halts.push((Halt::CutOff(run.path), Rational::ONE));
        } else {
            advance(runner, run, Rational::ONE, &mut junctions, &mut stretch)?;
        }
        stretches.push(stretch);
    }
    end_in_traps(&junctions, &mut stretches);

    // visits(to) = arrivals(to) + Σ visits(from)·P(from, to)
    let mut equations = vec![Equation::default(); stretches.len()];
    first.junctions.iter().for_each(|(to, weight)| equations[*to].constant += weight);
    for (from, stretch) in stretches.iter_mut().enumerate() {
        stretch.junctions.drain(..).for_each(|(to, share)| equations[to].terms.push((from, share)));
    }
    let visits = solve(&equations, &runner.context().watch)?;
    for (stretch, visits) in stretches.into_iter().zip(visits).filter(|(_, visits)| !visits.is_zero()) {
        first.halts.extend(stretch.halts.into_iter().map(|(halt, share)| (halt, &share * &visits)));
    }
    Ok(first.halts)
}

/// Follows every branch of a run until it halts or becomes a junction.
fn advance<R: Runner>(
    runner: &mut R,
    run: Run<R::Path>,
    weight: Rational,
    junctions: &mut IndexSet<Run<R::Path>>,
    stretch: &mut Stretch<R::Path>,
) -> Result<(), Stop<R::Need>> {
    let (mut waiting, mut next) = (Vec::new(), Some((run, weight, STRIDE)));
    while let Some((mut run, weight, steps_left)) = next.take().or_else(|| waiting.pop()) {
        if let Some(standstill) = run.standstill() {
            let halt = match standstill {
                Standstill::Paused => Halt::Paused(run),
                Standstill::Yielded => Halt::Yielded(run.into_result()),
                Standstill::Exit(exit) => Halt::Exit(exit, run.path),
            };
            stretch.halts.push((halt, weight));
            continue;
        }
        if steps_left == 0 {
            runner.prune(&mut run);
            stretch.junctions.push((junctions.insert_full(run).0, weight));
            continue;
        }
        let mut branch = |runs: Runs<R::Path>, steps_left: u32| {
            waiting.extend(runs.into_iter().rev().map(|(run, share)| (run, &share * &weight, steps_left)));
        };
        match run.step(runner)? {
            Step::Taken => next = Some((run, weight, steps_left - 1)),
            Step::Ticked(cost) => {
                if !cost.is_zero() {
                    stretch.halts.push((Halt::Exit(Exit::Cost, run.path.clone()), &cost * &weight));
                }
                next = Some((run, weight, steps_left - 1));
            }
            Step::Forked(runs) => branch(runs, 0),
            // One more step hands the draw to the rest of the program, which may not keep all of it.
            Step::Drawn(runs, exits) => {
                branch(runs, 1);
                let exit = |(exit, share): (Exit, Rational)| (Halt::Exit(exit, run.path.clone()), &share * &weight);
                stretch.halts.extend(exits.0.into_iter().map(exit));
            }
        }
    }
    Ok(())
}

/// Makes a run endless as soon as it comes to a set of junctions that it can never leave.
fn end_in_traps<Path: Clone + Default>(junctions: &IndexSet<Run<Path>>, stretches: &mut [Stretch<Path>]) {
    let sets = components(stretches.len(), |from| stretches[from].junctions.iter().map(|(to, _)| *to));
    for mut set in sets {
        set.sort_unstable();
        let stays = |from: &usize| {
            let stretch = &stretches[*from];
            stretch.halts.iter().all(|(halt, _)| matches!(halt, Halt::Exit(Exit::Cost, _)))
                && stretch.junctions.iter().all(|(to, _)| set.binary_search(to).is_ok())
        };
        if !set.iter().all(stays) {
            continue;
        }
        let ticks = set.iter().any(|from| !stretches[*from].halts.is_empty());
        for from in set {
            let run = &junctions[from];
            let exits = [Exit::Endless].into_iter().chain(ticks.then(|| Exit::EndlessCost(run.place())));
            let halts = exits.map(|exit| (Halt::Exit(exit, run.path.clone()), Rational::ONE));
            stretches[from] = Stretch { halts: halts.collect(), junctions: Vec::new() };
        }
    }
}
