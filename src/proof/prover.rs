//! Tries the ways to prove a bound on a system, from the cheap to the costly.

use std::rc::Rc;

use super::check::{Bound, Checked, Failure, Open, Side};
use super::logic::{Case, Condition, Symbols, Tree};
use super::search::{self, Regions, Search, Shape, accepted, attempt};
use super::system::System;
use crate::markov::Work;

/// The steps for one attempt of the cheapest kind.
pub const STEPS: u64 = 3_000_000;
/// The most states of a system that is unfolded, and the most cases of its starts.
const MOST_STATES: usize = 400;
const MOST_CASES: usize = 64;

/// How hard to try.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    /// The offered invariants, the claim itself, and exact values.
    Direct,
    /// Templates with few regions, and k-induction.
    Templates,
    /// The same for each case of the starts, with its states listed if they are few.
    Cases,
    /// Templates with many regions.
    Regions,
}

/// A bound to prove at some starts.
pub struct Task<'a> {
    pub side: Side,
    pub start: Case<'a>,
}

/// Invariants that left a premise open. There are none if the premise is about the program alone.
pub struct Attempt<'a> {
    pub open: Open<'a>,
    pub side: Side,
    pub invariants: Vec<Tree>,
}

pub struct Prover<'a, 'p> {
    symbols: &'a Symbols<'a>,
    system: &'p System,
    claimed: &'p Tree,
    offered: &'p [Option<Tree>],
    /// Each pair is the value itself, bounded from above and from below.
    pub exact: Vec<[Rc<Bound<'a>>; 2]>,
    /// The starts for which it was sought in vain.
    inexact: Vec<Vec<Condition>>,
    pub first_attempt: Option<Attempt<'a>>,
    pub failed_offer: Option<Attempt<'a>>,
}

impl<'a, 'p> Prover<'a, 'p> {
    pub fn new(symbols: &'a Symbols<'a>, system: &'p System, claimed: &'p Tree, offered: &'p [Option<Tree>]) -> Self {
        Self {
            symbols,
            system,
            claimed,
            offered,
            exact: Vec::new(),
            inexact: Vec::new(),
            first_attempt: None,
            failed_offer: None,
        }
    }

    /// Bounds that together prove the claim.
    pub fn prove(&mut self, task: &Task<'a>, effort: Effort) -> Work<Option<Vec<Rc<Bound<'a>>>>> {
        if effort != Effort::Cases {
            return Ok(self.prove_whole(task, effort)?.map(|bound| vec![bound]));
        }
        let Some(cases) = attempt(self.symbols, STEPS, || cases(self.system, self.claimed, &task.start))? else {
            return Ok(None);
        };
        let mut bounds = Vec::new();
        for start in cases {
            let part = Task { side: task.side, start };
            let mut bound = None;
            if part.start.conditions != task.start.conditions {
                bound = self.prove_whole(&part, Effort::Direct)?;
            }
            if bound.is_none()
                && let Some(found) = self.prove_unfolded(&part)?
            {
                bounds.extend(found);
                continue;
            }
            match bound.map_or_else(|| self.prove_whole(&part, Effort::Cases), |bound| Ok(Some(bound)))? {
                Some(bound) => bounds.push(bound),
                None => return Ok(None),
            }
        }
        Ok(Some(bounds))
    }

    fn prove_unfolded(&mut self, task: &Task<'a>) -> Work<Option<Vec<Rc<Bound<'a>>>>> {
        let Some(chains) = attempt(self.symbols, 3 * STEPS, || unfolded(self.system, &task.start))? else {
            return Ok(None);
        };
        let mut bounds = Vec::new();
        for (start, chain) in chains {
            let Some(setting) = attempt(self.symbols, 5 * STEPS, || accepted(search::setting(&chain, &start, false)))?
            else {
                return Ok(None);
            };
            let search = Search::new(setting);
            let bound = match attempt(self.symbols, 10 * STEPS, || search.exact())? {
                Some(pair) => self.by_value(pair, task.side)?,
                None => {
                    let (shape, given) = (Shape { degree: 0, regions: Regions::Whole }, vec![None; chain.loops.len()]);
                    self.useful(10 * STEPS, || search.synthesise(task.side, self.claimed, &given, shape))?
                }
            };
            let Some(bound) = bound else { return Ok(None) };
            bounds.push(bound);
        }
        Ok(Some(bounds))
    }

    /// What the checker accepts within so many steps, or else the premise that it left open, if it got that far.
    fn checked<T>(&self, steps: u64, work: impl FnOnce() -> Checked<'a, T>) -> Work<Result<T, Option<Open<'a>>>> {
        let result = attempt(self.symbols, steps, || match work() {
            Ok(result) => Ok(Some(Ok(result))),
            Err(Failure::Open(open)) => Ok(Some(Err(Some(*open)))),
            Err(Failure::Error(error)) => Err(error),
        })?;
        Ok(result.unwrap_or(Err(None)))
    }

    /// A bound that `work` finds in so many steps, if it implies the claim.
    fn useful(&self, steps: u64, work: impl FnOnce() -> Work<Option<Rc<Bound<'a>>>>) -> Work<Option<Rc<Bound<'a>>>> {
        attempt(self.symbols, steps, || match work()? {
            Some(bound) => Ok(accepted(bound.implies(self.claimed))?.map(|()| bound)),
            None => Ok(None),
        })
    }

    fn by_candidate(
        &self,
        search: &Search<'a>,
        side: Side,
        invariants: Vec<Tree>,
    ) -> Work<Result<Rc<Bound<'a>>, Option<Attempt<'a>>>> {
        let certify = || {
            search.certify(side, invariants.clone(), 1).and_then(|bound| bound.implies(self.claimed).map(|()| bound))
        };
        Ok(self.checked(5 * STEPS, certify)?.map_err(|open| open.map(|open| Attempt { open, side, invariants })))
    }

    fn by_offer(&mut self, search: &Search<'a>, side: Side) -> Work<Option<Rc<Bound<'a>>>> {
        if let Some(invariants) = self.offered.iter().cloned().collect() {
            let result = self.by_candidate(search, side, invariants)?;
            return Ok(result.map_err(|failure| self.failed_offer = self.failed_offer.take().or(failure)).ok());
        }
        for (degree, regions) in [(1, Regions::Whole), (1, Regions::Tests), (2, Regions::Whole)] {
            let found =
                self.useful(STEPS, || search.synthesise(side, self.claimed, self.offered, Shape { degree, regions }))?;
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    fn by_value(&mut self, pair: [Rc<Bound<'a>>; 2], side: Side) -> Work<Option<Rc<Bound<'a>>>> {
        if self.value_at(&pair[0].setting().start).is_none() {
            self.exact.push(pair.clone());
        }
        self.useful(STEPS, || Ok(pair.into_iter().find(|bound| bound.side() == side)))
    }

    fn value_at(&self, start: &Case) -> Option<[Rc<Bound<'a>>; 2]> {
        self.exact.iter().find(|[upper, _]| upper.setting().start.conditions == start.conditions).cloned()
    }

    fn prove_whole(&mut self, task: &Task<'a>, effort: Effort) -> Work<Option<Rc<Bound<'a>>>> {
        let (side, claimed, system) = (task.side, self.claimed, self.system);
        let search = match self.checked(10 * STEPS, || search::setting(system, &task.start, effort == Effort::Cases))? {
            Ok(setting) => Search::new(setting),
            Err(open) => {
                self.first_attempt =
                    self.first_attempt.take().or(open.map(|open| Attempt { open, side, invariants: Vec::new() }));
                return Ok(None);
            }
        };
        let as_claimed = search.claim_as_invariant(claimed)?;
        if effort == Effort::Direct || effort == Effort::Cases {
            if self.offered.iter().any(Option::is_some)
                && let Some(bound) = self.by_offer(&search, side)?
            {
                return Ok(Some(bound));
            }
            match self.by_candidate(&search, side, as_claimed.clone())? {
                Ok(bound) => return Ok(Some(bound)),
                Err(failure) => self.first_attempt = self.first_attempt.take().or(failure),
            }
            let is_new = effort == Effort::Cases || !self.inexact.contains(&task.start.conditions);
            match self.value_at(&task.start) {
                Some(pair) => return self.by_value(pair, side),
                None if is_new && let Some(pair) = attempt(self.symbols, 15 * STEPS, || search.exact())? => {
                    return self.by_value(pair, side);
                }
                None => self.inexact.push(task.start.conditions.clone()),
            }
            if effort == Effort::Direct {
                return Ok(None);
            }
        }

        let (shapes, depths, steps) = match effort {
            Effort::Regions => {
                let regions = [
                    Regions::Values,
                    Regions::Intervals(4),
                    Regions::Ends,
                    Regions::Intervals(12),
                    Regions::Intervals(40),
                ];
                (
                    Vec::from_iter([(3, Regions::Whole)].into_iter().chain(regions.map(|regions| (1, regions)))),
                    &[4, 6, 9][..],
                    15 * STEPS,
                )
            }
            _ => (
                vec![(0, Regions::Whole), (1, Regions::Whole), (1, Regions::Tests), (2, Regions::Whole)],
                &[2, 3][..],
                2 * STEPS,
            ),
        };
        // The last loops may have exact values although the first have none.
        let mut givens = vec![vec![None; system.loops.len()]];
        if system.loops.len() > 1
            && let Some(values) = attempt(self.symbols, 5 * STEPS, || search.values().map(Some))?
        {
            givens.extend(
                Some(if side == Side::Upper { values.upper } else { values.lower })
                    .filter(|known| known.iter().any(Option::is_some)),
            );
        }
        for (degree, regions) in shapes {
            let steps = if degree > 1 { STEPS } else { steps };
            for given in givens.iter().rev() {
                if let Some(bound) =
                    self.useful(steps, || search.synthesise(side, claimed, given, Shape { degree, regions }))?
                {
                    return Ok(Some(bound));
                }
            }
        }
        for depth in depths.iter().filter(|_| side == Side::Upper) {
            let offered = self.offered.iter().cloned().collect::<Option<Vec<_>>>();
            for invariants in offered.filter(|offered| !offered.is_empty()).into_iter().chain([as_claimed.clone()]) {
                if let Some(bound) = self.useful(2 * STEPS, || accepted(search.certify(side, invariants, *depth)))? {
                    return Ok(Some(bound));
                }
            }
        }
        Ok(None)
    }
}

/// The starts, divided by the tests in a formula and by which of the fixed probabilities are 0.
pub fn cases<'a>(system: &System, formula: &Tree, start: &Case<'a>) -> Work<Option<Vec<Case<'a>>>> {
    let pieces = system.loops.iter().map(|each| &each.pass);
    let weights: Vec<_> = pieces.flat_map(Tree::weights).filter(|weight| start.symbols.is_fixed(weight)).collect();
    let parts = start.split(|case| {
        weights.iter().try_for_each(|weight| case.is_positive(weight).map(drop))?;
        formula.value(case)
    })?;
    Ok((parts.len() <= MOST_CASES).then(|| parts.into_iter().map(|(case, _)| case).collect()))
}

/// The system with its states listed, for each case of the starts that run alike. `None` if they are too many.
pub fn unfolded<'a>(system: &System, start: &Case<'a>) -> Work<Option<Vec<(Case<'a>, System)>>> {
    let mut chains = Vec::new();
    let stuck = start.find(|case| {
        if case.conditions.len() > start.conditions.len() + MOST_CASES / 2 || chains.len() >= MOST_CASES {
            return Ok(true);
        }
        let (chain, is_whole) = system.unfold(case, MOST_STATES)?;
        chains.push((case.clone(), chain));
        Ok(!is_whole)
    })?;
    Ok(stuck.is_none().then_some(chains))
}

/// The value of a system at all the starts of some cases, with the bounds that prove it.
pub fn exact_value<'a>(system: &System, starts: &[Case<'a>]) -> Work<Option<(Tree, Vec<Rc<Bound<'a>>>)>> {
    let exact = |system: &System, start: &Case<'a>| {
        attempt(start.symbols, 10 * STEPS, || {
            let Some(search) = accepted(search::setting(system, start, false))?.map(Search::new) else {
                return Ok(None);
            };
            search.exact()
        })
    };
    let mut pairs = Vec::new();
    for start in starts {
        if let Some(pair) = exact(system, start)? {
            pairs.push(pair);
            continue;
        }
        let Some(parts) = attempt(start.symbols, STEPS, || cases(system, &Tree::zero(), start))? else {
            return Ok(None);
        };
        for part in parts {
            if part.conditions != start.conditions
                && let Some(pair) = exact(system, &part)?
            {
                pairs.push(pair);
                continue;
            }
            let Some(chains) = attempt(start.symbols, STEPS, || unfolded(system, &part))? else { return Ok(None) };
            for (part, chain) in chains {
                let Some(pair) = exact(&chain, &part)? else { return Ok(None) };
                pairs.push(pair);
            }
        }
    }
    let pieces: Vec<_> =
        pairs.iter().map(|[upper, _]| (&upper.setting().start.conditions[..], upper.at_start().clone())).collect();
    let value = Tree::by_cases(&pieces)?;
    Ok(Some((value, pairs.into_iter().flatten().collect())))
}
