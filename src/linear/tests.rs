use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::Target::{Sink, State};
use super::*;
use crate::base::watch::Watch;
use crate::number::Rational;

fn watch() -> Watch {
    Watch::new(Default::default(), Default::default(), Default::default())
}

fn fraction(numerator: i64, denominator: i64) -> Rational {
    &Rational::integer(numerator) / &Rational::integer(denominator)
}

/// The row that goes to each of these with the same probability.
fn uniform(targets: &[Target]) -> Row {
    let mut row = Row::default();
    for target in targets {
        *row.entry(*target).or_default() += &fraction(1, targets.len() as i64);
    }
    row
}

fn chain_of(rows: impl IntoIterator<Item = Row>) -> Chain {
    let mut chain = Chain::default();
    for row in rows {
        chain.push(row, &watch()).unwrap();
    }
    chain
}

fn absorbed(chain: &mut Chain, start: usize) -> Row {
    chain.absorb(uniform(&[State(start)]), true, &watch(), |_| panic!("no state is a trap")).unwrap()
}

/// A fair walk on so many states in a line, with sink 0 at its left end.
fn walk(length: usize, right_end: Target) -> Chain {
    chain_of((0..length).map(|state| {
        let left = if state == 0 { Sink(0) } else { State(state - 1) };
        let right = if state + 1 == length { right_end } else { State(state + 1) };
        uniform(&[left, right])
    }))
}

#[test]
fn a_component_comes_after_those_that_it_leads_to() {
    let edges = [vec![1], vec![2], vec![1, 3], vec![]];
    let mut found = components(edges.len(), |from| edges[from].iter().copied());
    found[1].sort_unstable();
    assert_eq!(found, [vec![3], vec![1, 2], vec![0]]);
}

#[test]
fn a_solved_chain_serves_every_start_and_further_states() {
    let mut chain = walk(9, Sink(1));
    for start in [4, 0, 8, 2] {
        assert_eq!(absorbed(&mut chain, start)[&Sink(1)], fraction(start as i64 + 1, 10));
    }
    chain.push(uniform(&[State(10), State(0)]), &watch()).unwrap();
    chain.push(uniform(&[State(9), State(6)]), &watch()).unwrap();
    assert_eq!(absorbed(&mut chain, 9)[&Sink(1)], fraction(3, 10));
    assert_eq!(absorbed(&mut chain, 10)[&Sink(1)], fraction(1, 2));
}

#[test]
fn the_caller_says_what_becomes_of_a_trap() {
    let mut chain = chain_of([uniform(&[Sink(0), State(1)]), uniform(&[State(2)]), uniform(&[State(1), State(2)])]);
    let ends = chain.absorb(uniform(&[State(0)]), false, &watch(), |_| uniform(&[Sink(7)])).unwrap();
    assert_eq!(ends, uniform(&[Sink(0), Sink(7)]));
}

#[test]
fn only_states_that_behave_alike_are_lumped() {
    assert!(walk(9, Sink(0)).lump(32, &watch()).unwrap(), "the mirror images are alike");
    assert!(!walk(9, Sink(1)).lump(32, &watch()).unwrap(), "the two ends differ");
    assert!(!walk(9, Sink(0)).lump(2, &watch()).unwrap(), "two rounds do not reach the middle");
}

#[test]
fn the_order_and_the_repeats_of_actions_do_not_matter() {
    let actions = [vec!['a', 'b'], vec!['b', 'a', 'a'], vec!['a'], vec!['a']];
    let partition = lump(4, 8, |state, _| Ok(&actions[state])).unwrap().unwrap();
    assert_eq!((partition.blocks, partition.representatives), (vec![0, 0, 1, 1], vec![0, 2]));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    /// Each state goes to a sink or to one of two states. It has a twin, so that there is something to lump.
    #[test]
    fn chains_and_equations_agree(moves in prop::collection::vec((0..2usize, [0..16usize, 0..16usize]), 1..9)) {
        let count = 2 * moves.len();
        let twins = || moves.iter().chain(&moves);
        let equation = |(sink, next): &(usize, [usize; 2])| Equation {
            constant: fraction(*sink as i64, 3),
            terms: next.iter().map(|state| (state % count, fraction(1, 3))).collect(),
        };
        let equations: Vec<_> = twins().map(equation).collect();
        let values = solve(&equations, &watch()).unwrap();

        let rows = || twins().map(|(sink, [one, other])| uniform(&[Sink(*sink), State(one % count), State(other % count)]));
        let (mut plain, mut lumped) = (chain_of(rows()), chain_of(rows()));
        prop_assert!(lumped.lump(32, &watch()).unwrap());
        for (state, equation) in equations.iter().enumerate() {
            let terms = equation.terms.iter().map(|(unknown, factor)| factor * &values[*unknown]);
            prop_assert_eq!(&(&equation.constant + &terms.sum()), &values[state]);
            for chain in [&mut plain, &mut lumped] {
                prop_assert_eq!(&absorbed(chain, state).swap_remove(&Sink(1)).unwrap_or_default(), &values[state]);
            }
        }
    }
}
