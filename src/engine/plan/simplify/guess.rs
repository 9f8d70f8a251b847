//! Lets the readers of a node run before it, by trying each of its values and checking later which was right.
//!
//! `count(xs, |x| x == maximum(xs))` needs the last die before it can count the first, and so holds them all. With the
//! maximum guessed, each die is counted as it comes, beside a running maximum that has to meet the guess in the end.
//!
//! This is sound because each guess has weight 1 and just one is right in any run. Nothing else may end a run or add to its
//! cost before the check, which therefore is the effect of the highest priority.

use num_bigint::BigInt;
use num_traits::One;

use crate::engine::plan::network::{Action, CONTINUE, Code, Distributions, Inputs, Network, Node, NodeId, Rule};

/// The network must have no opaque effect: that would wait for the check, which could depend on it.
pub fn guess(network: &mut Network, id: NodeId) {
    let (size, place) = (network.nodes[id].size, network.nodes[id].place);
    let row = (0..size as Code).map(|code| (code, BigInt::one())).collect();
    let rule = Rule::Draw(Distributions { rows: vec![row], denominator: BigInt::one() });
    // The guess takes the node's name, and with that its readers.
    let actual =
        std::mem::replace(&mut network.nodes[id], Node { rule, inputs: Inputs::new(), table: vec![0], size, place });
    let inputs = [id, network.add(actual)][..].into();
    let vanish = network.add_action(Action::Vanish);
    let table = (0..size * size).map(|row| if row / size == row % size { CONTINUE } else { vanish }).collect();
    let check = network.add(Node { rule: Rule::Effect, inputs, table, size: 1, place });
    network.effects.insert(0, check);
}
