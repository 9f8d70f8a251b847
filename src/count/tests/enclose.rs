//! Holds the bounds to the exact count, in fields where they are tight enough to be wrong.

use super::*;
use crate::count::Effort;

/// Draws and answers whose keys are mostly earlier answers, as in a tree, and facts that mostly compare two of them.
fn hashes_and_facts(counter: &mut Counter, random: &mut Rng) -> Vec<Fact> {
    let mut symbols: Vec<_> = (1..=random.u32(1..=2)).map(|index| declare(counter, index, Definition::Draw)).collect();
    let part = |counter: &Counter, symbols: &[Symbol], random: &mut Rng| match random.u8(..8) {
        0 => polynomial(counter, symbols, random.usize(0..=2), random),
        1 => counter.ring.negate(&counter.ring.variable(symbols[0])),
        2 => Polynomial::constant(Element::ZERO),
        _ => counter.ring.variable(*random.choice(symbols).unwrap()),
    };
    for _ in 0..random.u8(2..=6) {
        let group = random.u32(0..2);
        let key = (0..=group).map(|_| part(counter, &symbols, random)).collect();
        let symbol = declare(counter, 0, Definition::Answer(group, key));
        symbols.extend((!symbols.contains(&symbol)).then_some(symbol));
    }
    let late = &symbols[symbols.len() / 2..];
    let fact = |_| {
        let gap = counter.ring.subtract(&part(counter, late, random), &part(counter, late, random));
        Test::Zero(gap).holding(random.bool())
    };
    (0..1 + symbols.len() % 3).map(fact).collect()
}

#[test]
fn each_order_of_coincidences_encloses_the_exact_count() {
    let mut tight = [0; 4];
    for seed in 0..600 {
        let (mut counter, random) = (new_counter([101, 65537, 3 * 3 * 3 * 3 * 3][seed % 3]), &mut seeded(seed as u64));
        let facts = hashes_and_facts(&mut counter, random);
        let Ok(exact) = counter.probability(facts.clone()) else { continue };
        for (order, tight) in tight.iter_mut().enumerate() {
            let tolerance = counter.coincidences(order as u32);
            let effort = Effort { tolerance, exact_fuel: 0, independent_fuel: 1 << 20, expansion_fuel: 1 << 22 };
            let bounds = counter.enclose(facts.clone(), &effort, &mut Default::default()).unwrap().bounds;
            assert!(bounds.contains(&exact), "seed {seed}, order {order}: {exact} is not in {bounds:?}");
            *tight += usize::from(!bounds.is_point() && bounds.width() <= &effort.tolerance * &Rational::integer(4));
        }
    }
    assert!(tight.iter().all(|cases| *cases > 20), "{tight:?}");
}

#[test]
fn tests_that_are_not_counted_are_enclosed() {
    let mut informative = 0;
    for seed in 0..1000 {
        let (mut counter, random) = (new_counter([7, 8, 9, 11][seed % 4]), &mut seeded(seed as u64));
        let symbols: Vec<_> = (0..2).map(|index| declare(&mut counter, index, Definition::Draw)).collect();
        let facts: Vec<_> = (0..random.u8(1..4)).map(|_| field_fact(&counter, &symbols, 3, random)).collect();
        let exact = brute_force(&counter, &symbols, &facts, &mut Model::default(), 0);
        let effort = Effort { tolerance: Rational::ZERO, exact_fuel: 0, independent_fuel: 0, expansion_fuel: 0 };
        let bounds = counter.enclose(facts, &effort, &mut Default::default()).unwrap().bounds;
        assert!(bounds.contains(&exact), "seed {seed}: {exact} is not in {bounds:?}");
        informative += usize::from(!bounds.is_point() && !bounds.width().is_one());
    }
    assert!(informative > 200, "{informative}");
}
