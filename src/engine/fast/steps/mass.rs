//! The weights of a repetition's states: whole numbers over one shared denominator, so that a step takes no greatest common
//! divisors.

use std::collections::BTreeMap;
use std::rc::Rc;

use num_bigint::BigInt;
use num_integer::lcm;
use num_traits::{One, Zero};

use crate::engine::ending::{Exit, Exits};
use crate::engine::fast::{Endings, World};
use crate::number::{Rational, extend_multiple, gcd};

/// What one step does from one state, over a denominator of its own.
pub struct Row {
    denominator: BigInt,
    targets: Vec<(usize, BigInt)>,
    exits: Vec<(Exit, BigInt)>,
}

fn regrouped(weights: Vec<BigInt>, places: &[usize], count: usize) -> Vec<BigInt> {
    debug_assert_eq!(weights.len(), places.len());
    let mut totals = vec![BigInt::zero(); count];
    weights.into_iter().zip(places).for_each(|(weight, place)| totals[*place] += weight);
    totals
}

impl Row {
    pub fn new(targets: Vec<(usize, Rational)>, exits: Exits) -> Self {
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

pub struct Mass {
    pub denominator: BigInt,
    /// For each state. Some may be zero.
    pub weights: Vec<BigInt>,
    /// For each state that takes no further step.
    finished: Vec<BigInt>,
    exits: BTreeMap<Exit, BigInt>,
    /// The length of the denominator when it was last reduced.
    reduced_bits: u64,
}

impl Mass {
    /// All of it, on one state.
    pub fn whole() -> Self {
        Self {
            denominator: BigInt::one(),
            weights: vec![BigInt::one()],
            finished: Vec::new(),
            exits: BTreeMap::new(),
            reduced_bits: 0,
        }
    }

    pub fn finished_count(&self) -> usize {
        self.finished.len()
    }

    /// Takes out of the states those that have finished, in order.
    pub fn retire(&mut self, mut has_finished: impl Iterator<Item = bool>) {
        self.finished.extend(self.weights.extract_if(.., |_| has_finished.next() == Some(true)));
    }

    /// Takes their weight, but leaves them their places. Gives those that had any.
    pub fn retire_in_place(&mut self, has_finished: impl Iterator<Item = bool>) -> Vec<usize> {
        let is_due =
            |(state, has_finished): (usize, bool)| (has_finished && !self.weights[state].is_zero()).then_some(state);
        let retired: Vec<usize> = has_finished.enumerate().filter_map(is_due).collect();
        self.finished.extend(retired.iter().map(|state| std::mem::take(&mut self.weights[*state])));
        retired
    }

    /// Moves the weight of each state to its new place, of `count`.
    pub fn regroup(&mut self, places: &[usize], count: usize) {
        self.weights = regrouped(std::mem::take(&mut self.weights), places, count);
    }

    pub fn regroup_finished(&mut self, places: &[usize], count: usize) {
        self.finished = regrouped(std::mem::take(&mut self.finished), places, count);
    }

    /// Takes one step to `count` states. There is a row for each state that has weight.
    pub fn advance(&mut self, rows: &[Option<Rc<Row>>], count: usize) {
        let steps = std::mem::take(&mut self.weights).into_iter().zip(rows);
        let steps: Vec<_> =
            steps.filter_map(|(weight, row)| Some((row.as_ref().filter(|_| !weight.is_zero())?, weight))).collect();
        let mut common = BigInt::one();
        steps.iter().for_each(|(row, _)| extend_multiple(&mut common, &row.denominator));
        if !common.is_one() {
            let settled = self.exits.values_mut().chain(&mut self.finished);
            settled.chain([&mut self.denominator]).for_each(|number| *number *= &common);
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

    /// Takes the weight of each state that has at most `light`, but for the heaviest. Tells how many there were.
    pub fn drop_light(&mut self, light: &Rational) -> usize {
        let most = &self.denominator * light.numerator() / light.denominator();
        let heaviest = (0..self.weights.len()).max_by_key(|state| &self.weights[*state]);
        let others = self.weights.iter_mut().enumerate().filter(|(state, _)| Some(*state) != heaviest);
        others.filter(|(_, weight)| !weight.is_zero() && **weight <= most).map(|(_, weight)| weight.set_zero()).count()
    }

    pub fn reduce(&mut self) {
        let numbers = self.weights.iter().chain(&self.finished).chain(self.exits.values());
        let common = numbers.fold(self.denominator.clone(), |common, number| gcd(&common, number));
        if !common.is_one() {
            self.weights
                .iter_mut()
                .chain(&mut self.finished)
                .chain(self.exits.values_mut())
                .chain([&mut self.denominator])
                .for_each(|number| *number /= &common);
        }
        self.reduced_bits = self.denominator.bits();
    }

    /// The worlds are those of the states, and then those that have finished.
    pub fn into_endings(self, worlds: impl IntoIterator<Item = World>) -> Endings {
        let fraction = |numerator: BigInt| Rational::new(numerator, self.denominator.clone());
        let worlds = worlds
            .into_iter()
            .zip(self.weights.into_iter().chain(self.finished))
            .filter(|(_, weight)| !weight.is_zero());
        let exits = self.exits.into_iter().map(|(exit, amount)| (exit, fraction(amount)));
        Endings {
            worlds: worlds.map(|(world, weight)| (world, fraction(weight))).collect(),
            exits: Exits(exits.collect()),
        }
    }
}
