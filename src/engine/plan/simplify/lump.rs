//! Lumps together the values of a node that nothing tells apart.
//!
//! Two codes of a node are alike if each reader does the same with both, whatever its other inputs are, up to the reader's
//! own codes that are alike. So the classes are found from the last node to the first. If only `sum(xs) % 10` is read, each
//! partial sum has ten classes, and a count that is only compared with 5 has six. A node with one class is not read at all.
//!
//! This is sound because putting a code in the place of one that is alike changes the class of no later node.

use crate::base::collections::IndexSet;
use crate::base::diagnostic::Diagnostic;
use crate::base::watch::Watch;
use crate::engine::plan::network::{CONTINUE, Code, Network, Node, NodeId, Rule, combined};

/// The class of each code of one node. Classes are numbered in the order of their first codes.
type Classes = Vec<Code>;

pub fn lump(network: &mut Network, watch: &Watch) -> Result<(), Diagnostic> {
    let needed = network.needed();
    let mut classes = vec![Classes::new(); network.nodes.len()];
    for &id in &needed {
        let node = &network.nodes[id];
        classes[id] = if node.has_table() { vec![0; node.size] } else { all_different(node) };
    }
    for &output in &network.outputs {
        classes[output] = all_different(&network.nodes[output]);
    }
    let mut read_inputs = vec![Vec::new(); network.nodes.len()];
    for &id in needed.iter().rev() {
        write_in_classes(&mut network.nodes[id], &classes[id]);
        let node = &network.nodes[id];
        watch.spend(16 + node.table.len() * (1 + node.inputs.len()) / 2)?;
        for (position, &input) in node.inputs.iter().enumerate() {
            if !node.has_table() {
                classes[input] = all_different(&network.nodes[input]);
            } else if refine(&mut classes[input], node, network.rows(&node.inputs[position + 1..])) {
                read_inputs[id].push(input);
            }
        }
    }
    // The readers go first, since their old tables are laid out by the old sizes.
    let mut codes = vec![0; network.nodes.len()];
    for &id in needed.iter().rev() {
        if network.nodes[id].has_table() {
            let table = table_of_classes(network, id, &read_inputs[id], &classes, &mut codes);
            let node = &mut network.nodes[id];
            (node.table, node.inputs) = (table, read_inputs[id].as_slice().into());
            node.size = first_codes(&classes[id]).len();
        }
    }
    let nodes = &network.nodes;
    network.effects.retain(|effect| nodes[*effect].table != [CONTINUE]);
    Ok(())
}

fn all_different(node: &Node) -> Classes {
    (0..node.size as Code).collect()
}

fn first_codes(classes: &Classes) -> Vec<Code> {
    let mut firsts = Vec::new();
    for (code, class) in (0..).zip(classes) {
        if *class as usize == firsts.len() {
            firsts.push(code);
        }
    }
    firsts
}

/// Makes the node give classes in the place of codes. Entries of its table that then mean the same become equal.
fn write_in_classes(node: &mut Node, classes: &Classes) {
    let new_entries = match &mut node.rule {
        Rule::Function => classes.clone(),
        Rule::Draw(draw) => {
            let (mut rows, mut new_entries) = (IndexSet::default(), Vec::new());
            for row in std::mem::take(&mut draw.rows) {
                let lumped = row.into_iter().map(|(code, weight)| (classes[code as usize], weight)).collect();
                new_entries.push(rows.insert_full(combined(lumped)).0 as Code);
            }
            draw.rows = rows.into_iter().collect();
            new_entries
        }
        _ => return,
    };
    for entry in &mut node.table {
        *entry = new_entries[*entry as usize];
    }
}

/// Splits the classes of an input by what its reader does with them, and tells whether the reader depends on it. In the
/// reader's table the input's code changes after every `stride` entries.
fn refine(classes: &mut Classes, reader: &Node, stride: usize) -> bool {
    let (mut behaviours, mut finer) = (IndexSet::default(), IndexSet::default());
    let period = stride * classes.len();
    for (code, class) in classes.iter_mut().enumerate() {
        let blocks = reader.table.chunks(period);
        let entries: Vec<Code> = blocks.flat_map(|block| &block[code * stride..][..stride]).copied().collect();
        let behaviour = behaviours.insert_full(entries).0;
        *class = finer.insert_full((*class, behaviour)).0 as Code;
    }
    behaviours.len() > 1
}

/// The node's table over the classes of some inputs. It does not depend on the others, so any code will do for those.
fn table_of_classes(
    network: &Network,
    id: NodeId,
    inputs: &[NodeId],
    classes: &[Classes],
    codes: &mut [Code],
) -> Vec<Code> {
    let node = &network.nodes[id];
    let firsts: Vec<Vec<Code>> = inputs.iter().map(|input| first_codes(&classes[*input])).collect();
    let rows: usize = firsts.iter().map(Vec::len).product();
    let mut table = Vec::with_capacity(rows);
    for mut row in 0..rows {
        for (input, firsts) in inputs.iter().zip(&firsts).rev() {
            codes[*input] = firsts[row % firsts.len()];
            row /= firsts.len();
        }
        table.push(network.entry(node, codes));
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::plan::network::testing::watch;

    #[test]
    fn a_sum_that_is_only_read_modulo_three_has_three_values_throughout() {
        let mut network = Network::default();
        let (mut total, unread) = (network.die(10), network.die(10));
        for _ in 0..20 {
            let die = network.die(10);
            total = network.function(&[total, die], |codes| codes[0] + codes[1]);
        }
        network.outputs = vec![network.function(&[unread, total], |codes| codes[1] % 3)];
        lump(&mut network, &watch()).unwrap();
        let needed = network.needed();
        assert!(needed.iter().all(|node| network.nodes[*node].size == 3));
        assert!(!needed.contains(&unread));
    }
}
