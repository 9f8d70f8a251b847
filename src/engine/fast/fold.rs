//! Runs `fold` and `for`: a distribution over states, pushed through one step at a time.
//!
//! The weights are whole numbers over one shared denominator, so that a step takes no greatest common divisors. Where
//! every step is the same, what it does from each state is worked out once.

use std::collections::BTreeMap;
use std::rc::Rc;

use num_bigint::BigInt;
use num_integer::lcm;
use num_traits::{One, Zero};

use super::path::Origins;
use super::run::{Caller, Worlds, merge_by};
use super::{Endings, Fast, Stop, World};
use crate::collections::IndexSet;
use crate::engine::ending::{Exit, Exits};
use crate::engine::query::{Semantics, Wanted};
use crate::engine::value::Value;
use crate::number::{Rational, gcd};

/// A fold this short does not gain from remembering its steps.
const SHORT: usize = 6;

/// What one step does from one state, over a denominator of its own.
struct Row {
    denominator: BigInt,
    targets: Vec<(usize, BigInt)>,
    exits: Vec<(Exit, BigInt)>,
}

fn extend_multiple(multiple: &mut BigInt, number: &BigInt) {
    if multiple != number && !(&*multiple % number).is_zero() {
        *multiple *= number / gcd(multiple, number);
    }
}

impl Row {
    fn new(targets: Vec<(usize, Rational)>, exits: Exits) -> Self {
        let weights = || targets.iter().map(|(_, weight)| weight).chain(exits.0.values());
        let in_words = weights().try_fold(1, |multiple, weight| {
            u32::try_from(lcm(u64::from(multiple), weight.small_parts()?.1.into())).ok()
        });
        let mut denominator = BigInt::from(in_words.unwrap_or(1));
        if in_words.is_none() {
            weights().for_each(|weight| extend_multiple(&mut denominator, &weight.denominator()));
        }
        let scaled = |weight: Rational| match (in_words, weight.small_parts()) {
            (Some(multiple), Some((top, bottom))) => BigInt::from(i128::from(top) * i128::from(multiple / bottom)),
            _ => weight.numerator() * (&denominator / weight.denominator()),
        };
        let targets = targets.into_iter().map(|(target, weight)| (target, scaled(weight))).collect();
        let exits = exits.0.into_iter().map(|(exit, weight)| (exit, scaled(weight))).collect();
        Self { denominator, targets, exits }
    }
}

struct Mass {
    denominator: BigInt,
    /// For each state. Some may be zero.
    weights: Vec<BigInt>,
    exits: BTreeMap<Exit, BigInt>,
    /// The length of the denominator when it was last reduced.
    reduced_bits: u64,
}

impl Mass {
    /// Takes one step to `count` states. There is a row for each state that has weight.
    fn advance(&mut self, rows: &[Option<Rc<Row>>], count: usize) {
        let steps = std::mem::take(&mut self.weights).into_iter().zip(rows);
        let steps: Vec<_> =
            steps.filter_map(|(weight, row)| Some((row.as_ref().filter(|_| !weight.is_zero())?, weight))).collect();
        let mut common = BigInt::one();
        steps.iter().for_each(|(row, _)| extend_multiple(&mut common, &row.denominator));
        if !common.is_one() {
            self.exits.values_mut().chain([&mut self.denominator]).for_each(|number| *number *= &common);
        }
        self.weights.resize(count, BigInt::zero());
        for (row, mut weight) in steps {
            if row.denominator != common {
                weight *= &common / &row.denominator;
            }
            let add = |total: &mut BigInt, share: &BigInt| {
                if share.is_one() { *total += &weight } else { *total += &weight * share }
            };
            row.targets.iter().for_each(|(target, share)| add(&mut self.weights[*target], share));
            row.exits.iter().for_each(|(exit, share)| add(self.exits.entry(exit.clone()).or_default(), share));
        }
        if self.denominator.bits() > 2 * self.reduced_bits + 64 {
            self.reduce();
        }
    }

    fn reduce(&mut self) {
        let numbers = self.weights.iter().chain(self.exits.values());
        let common = numbers.fold(self.denominator.clone(), |common, number| gcd(&common, number));
        if !common.is_one() {
            self.weights
                .iter_mut()
                .chain(self.exits.values_mut())
                .chain([&mut self.denominator])
                .for_each(|number| *number /= &common);
        }
        self.reduced_bits = self.denominator.bits();
    }

    fn into_endings(self, worlds: impl IntoIterator<Item = World>) -> Endings {
        let fraction = |numerator: BigInt| Rational::new(numerator, self.denominator.clone());
        let worlds = worlds.into_iter().zip(self.weights).filter(|(_, weight)| !weight.is_zero());
        let exits = self.exits.into_iter().map(|(exit, amount)| (exit, fraction(amount)));
        Endings {
            worlds: worlds.map(|(world, weight)| (world, fraction(weight))).collect(),
            exits: Exits(exits.collect()),
        }
    }
}

/// The step of a fold.
struct Stepper {
    body: Value,
    form: Form,
    pinned: Origins,
    /// How many more steps of a lone world may go untidied, which keeps the cost of tidying in proportion.
    respite: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Fold,
    /// A `for` whose results are gathered in the world's value.
    Gather,
    /// A `for` whose results are dropped.
    Effects,
}

impl Fast {
    /// `gathers` tells a `for` from a `fold`.
    pub(super) fn run_fold(
        &mut self,
        starts: Worlds,
        list: Value,
        body: Value,
        gathers: bool,
        caller: Caller,
    ) -> Result<Endings, Stop> {
        let form = match (gathers, caller.wanted.value) {
            (false, _) => Form::Fold,
            (true, true) => Form::Gather,
            (true, false) => Form::Effects,
        };
        let is_uniform =
            form != Form::Gather && !self.uses_parameter(&body, usize::from(!gathers)) && !self.is_following();
        let mut stepper = Stepper { body, form, pinned: caller.pinned, respite: 0 };
        let (mut entries, mut first) = (list.entries(), Endings { worlds: starts, ..Default::default() });

        // Most folds never branch, and then need no weights.
        while first.worlds.len() == 1 && first.worlds[0].1.is_one() && first.exits.0.is_empty() {
            let Some(entry) = entries.next() else { return Ok(first) };
            first = self.step(&mut stepper, first.worlds.remove(0).0, entry, 1)?;
        }
        let mut mass =
            Mass { denominator: BigInt::one(), weights: vec![BigInt::one()], exits: BTreeMap::new(), reduced_bits: 0 };
        let mut worlds = self.advance(&mut mass, vec![first])?;
        for (done, entry) in entries.by_ref().enumerate() {
            let crowd = worlds.len();
            let steps = worlds.into_iter().map(|world| self.step(&mut stepper, world, entry.clone(), crowd));
            let steps = steps.collect::<Result<_, _>>()?;
            worlds = self.advance(&mut mass, steps)?;
            if worlds.is_empty() {
                break;
            }
            if is_uniform && worlds.len() > 1 && done > 0 && list.length() > SHORT.into() {
                return self.run_uniform_steps(stepper, mass, worlds, entries);
            }
        }
        Ok(mass.into_endings(worlds))
    }

    /// One step from one of `crowd` worlds.
    fn step(&mut self, stepper: &mut Stepper, world: World, entry: Value, crowd: usize) -> Result<Endings, Stop> {
        let World { value, state, path } = world;
        let wanted = Wanted { value: stepper.form != Form::Effects, state: true };
        let mut endings = match stepper.form {
            Form::Fold => self.call_and_run(&stepper.body, [value, entry], (state, path), wanted)?,
            Form::Effects => self.call_and_run(&stepper.body, [entry], (state, path), wanted)?,
            Form::Gather => {
                let mut endings = self.call_and_run(&stepper.body, [entry], (state, path), wanted)?;
                let (watch, count) = (&self.context.watch, endings.worlds.len());

                for ((world, _), mut results) in endings.worlds.iter_mut().zip(std::iter::repeat_n(value, count)) {
                    watch.spend(results.cost_to_change())?;
                    results.append(&[world.value.take()]);
                    world.value = results;
                }
                endings
            }
        };
        let is_alone = crowd == 1 && endings.worlds.len() == 1;
        if is_alone && stepper.respite > 0 {
            stepper.respite -= 1;
        } else if endings.worlds.iter().any(|(world, _)| world.path.origins.count() > 0) {
            let mut worlds = Worlds::with_capacity(endings.worlds.len());
            for (mut world, weight) in endings.worlds {
                let work = self.tidy_step(&mut world, stepper.pinned);
                self.context.watch.spend(work)?;
                stepper.respite = work / 16;
                self.collapse(world, weight, stepper.pinned, crowd, &mut worlds)?;
            }
            endings.worlds = worlds;
        }
        Ok(endings)
    }

    /// Moves the mass on by the step of each world, and gives the new worlds.
    fn advance(&mut self, mass: &mut Mass, steps: Vec<Endings>) -> Result<Vec<World>, Stop> {
        let (mut arrivals, mut shares) = (Vec::new(), Vec::new());
        for Endings { worlds, exits } in steps {
            let weights = worlds.into_iter().map(|(world, weight)| {
                arrivals.push((world, ()));
                weight
            });
            shares.push((weights.collect::<Vec<_>>(), exits));
        }
        let mut positions = Vec::with_capacity(arrivals.len());
        match arrivals.len() {
            1 => positions.push(0),
            _ => arrivals = merge_by(arrivals, |_, _| {}, |position| positions.push(position)),
        }
        let mut positions = positions.into_iter();
        let row = |(weights, exits): (Vec<Rational>, Exits)| {
            Some(Rc::new(Row::new(
                weights.into_iter().zip(positions.by_ref()).map(|(weight, to)| (to, weight)).collect(),
                exits,
            )))
        };
        self.move_mass(mass, &shares.into_iter().map(row).collect::<Vec<_>>(), arrivals.len())?;
        Ok(arrivals.into_iter().map(|(world, _)| world).collect())
    }

    fn move_mass(&self, mass: &mut Mass, rows: &[Option<Rc<Row>>], count: usize) -> Result<(), Stop> {
        let watch = &self.context.watch;
        watch.allow_states(count)?;
        mass.advance(rows, count);
        watch.spend(count * (8 + mass.denominator.bits() as usize / 64))?;
        if watch.allow_bits(mass.denominator.bits()).is_err() {
            mass.reduce();
            watch.allow_bits(mass.denominator.bits())?;
        }
        Ok(())
    }

    /// The remaining steps, where the body does not look at the entry.
    fn run_uniform_steps(
        &mut self,
        mut stepper: Stepper,
        mut mass: Mass,
        worlds: Vec<World>,
        entries: impl Iterator<Item = Value>,
    ) -> Result<Endings, Stop> {
        let (mut states, mut rows): (IndexSet<World>, Vec<Option<Rc<Row>>>) =
            (worlds.into_iter().collect(), Vec::new());
        for entry in entries {
            let crowd = mass.weights.iter().filter(|weight| !weight.is_zero()).count();
            if crowd == 0 {
                break;
            }
            if states.len() > (4 * crowd + 256).min(self.context.watch.limits.states / 2).max(crowd) {
                // Most of the states are left behind, and perhaps for good.
                let mut weights = mass.weights.iter();
                states.retain(|_| weights.next().is_some_and(|weight| !weight.is_zero()));
                mass.weights.retain(|weight| !weight.is_zero());
                rows.clear();
            }
            rows.resize(states.len(), None);
            for state in 0..rows.len() {
                if rows[state].is_none() && !mass.weights[state].is_zero() {
                    let Endings { worlds, exits } =
                        self.step(&mut stepper, states[state].clone(), entry.clone(), crowd.max(2))?;
                    let targets = worlds.into_iter().map(|(world, weight)| (states.insert_full(world).0, weight));
                    rows[state] = Some(Rc::new(Row::new(targets.collect(), exits)));
                    self.context.watch.allow_states(states.len())?;
                }
            }
            self.move_mass(&mut mass, &rows, states.len())?;
        }
        Ok(mass.into_endings(states))
    }
}
