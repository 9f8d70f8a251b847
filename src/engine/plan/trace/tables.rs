//! The tables that have been filled in, so that nodes of one shape share theirs.
//!
//! The steps of a fold, and the passes of a loop, apply the same operations to inputs with the same values over and over.

use std::rc::Rc;

use super::Operation;
use crate::base::collections::{IndexMap, IndexSet};
use crate::engine::plan::network::Code;
use crate::engine::tuning::threshold::CACHE_ROOM;
use crate::engine::value::Value;

/// All that a table depends on.
#[derive(PartialEq, Eq, Hash)]
pub struct Shape {
    pub operation: Operation,
    /// What is traced in them is a position among the inputs and the functions of those.
    pub arguments: Value,
    /// The number of each input's domain. Then for each function, the number of its shape and the positions of its inputs.
    pub inputs: Vec<usize>,
}

#[derive(Default)]
pub struct Tables {
    domains: IndexSet<Rc<[Value]>>,
    /// Each table, with the number of its domain.
    shapes: IndexMap<Shape, (Vec<Code>, usize)>,
    entries: usize,
}

impl Tables {
    /// The tables for one trace, which has them to itself: the numbers of its domains and shapes must hold to its end.
    pub fn take(&mut self) -> Self {
        Some(std::mem::take(self)).filter(|tables| tables.entries <= CACHE_ROOM).unwrap_or_default()
    }

    pub fn number_of(&mut self, domain: Rc<[Value]>) -> usize {
        let length = domain.len();
        let (number, is_new) = self.domains.insert_full(domain);
        self.entries += if is_new { length } else { 0 };
        number
    }

    pub fn domain(&self, number: usize) -> Rc<[Value]> {
        self.domains[number].clone()
    }

    /// The number of the shape, its table, and the number of its domain.
    pub fn get(&self, shape: &Shape) -> Option<(usize, &[Code], usize)> {
        self.shapes.get_full(shape).map(|(number, _, (table, domain))| (number, &table[..], *domain))
    }

    /// Gives the shape's number, unless there is no room for it.
    pub fn insert(&mut self, shape: Shape, table: &[Code], domain: usize) -> Option<usize> {
        self.entries += table.len();
        (self.entries <= CACHE_ROOM).then(|| self.shapes.insert_full(shape, (table.to_vec(), domain)).0)
    }
}
