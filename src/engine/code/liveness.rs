//! Which variables may still be read, and the small improvements of the code that follow from it.

use std::collections::BTreeSet;

use super::Instruction::{self, *};
use super::loop_slot::{LIST, POSITION};
use crate::base::collections::{HashMap, HashSet};
use crate::ir::Slot;

fn jump_target(instruction: &Instruction) -> Option<usize> {
    match instruction {
        Jump(to) | JumpUnless(to) | Next(to) => Some(*to as usize),
        Repeat => Some(0),
        _ => None,
    }
}

/// Goes backwards until nothing changes, and shows `visit` the slots that are live after each instruction. The last
/// visit to an address is the one that counts. Gives the slots that are live before `start`.
fn analyse(
    instructions: &[Instruction],
    start: usize,
    mut visit: impl FnMut(usize, &BTreeSet<Slot>),
) -> BTreeSet<Slot> {
    let targets = instructions.iter().filter_map(jump_target).chain([start]);
    let mut live_at: HashMap<_, _> = targets.map(|target| (target, BTreeSet::new())).collect();
    loop {
        let (mut live, mut has_changed) = (BTreeSet::new(), false);
        for (address, instruction) in instructions.iter().enumerate().rev() {
            visit(address, &live);
            match *instruction {
                Copy(slot) | Move(slot) | MemberOf(slot, _) => _ = live.insert(slot),
                Store(slot) => _ = live.remove(&slot),
                Jump(to) => live.clone_from(&live_at[&(to as usize)]),
                Repeat => live.clone_from(&live_at[&0]),
                JumpUnless(to) => live.extend(&live_at[&(to as usize)]),
                Next(to) => live.extend(live_at[&(to as usize)].iter().chain(&[LIST as Slot, POSITION as Slot])),
                _ => {}
            }
            if let Some(known) = live_at.get_mut(&address).filter(|known| **known != live) {
                known.clone_from(&live);
                has_changed = true;
            }
        }
        if !has_changed {
            return live_at.remove(&start).unwrap_or_default();
        }
    }
}

pub fn live_at(instructions: &[Instruction], address: usize) -> BTreeSet<Slot> {
    analyse(instructions, address, |_, _| {})
}

/// Lets the last read of a variable move its value. So a list that is only extended has one owner, and grows in place.
/// Gives the slots that are live at the start.
pub fn move_last_reads(instructions: &mut [Instruction]) -> BTreeSet<Slot> {
    let mut is_last = vec![false; instructions.len()];
    let used = analyse(instructions, 0, |address, live| {
        is_last[address] = matches!(instructions[address], Copy(slot) if !live.contains(&slot));
    });
    for (instruction, is_last) in instructions.iter_mut().zip(is_last) {
        if let (Copy(slot), true) = (&*instruction, is_last) {
            *instruction = Move(*slot);
        }
    }
    used
}

/// Reads members straight from their variables, which spares a copy of the whole.
pub fn fuse(instructions: &mut [Instruction]) {
    let targets: HashSet<usize> = instructions.iter().filter_map(jump_target).collect();
    for address in (1..instructions.len()).filter(|address| !targets.contains(address)) {
        if let [Copy(slot), Member(index)] = instructions[address - 1..=address] {
            (instructions[address - 1], instructions[address]) = (MemberOf(slot, index), Nothing);
        }
    }
}

/// Leaves `recurs` set only on the calls whose value is returned as it is.
pub fn find_tail_calls(instructions: &mut [Instruction]) {
    let mut returns = vec![false; instructions.len() + 1];
    for (address, instruction) in instructions.iter_mut().enumerate().rev() {
        match instruction {
            Return => returns[address] = true,
            Jump(to) => returns[address] = returns[*to as usize],
            Call { recurs, .. } => *recurs &= returns[address + 1],
            _ => {}
        }
    }
}
