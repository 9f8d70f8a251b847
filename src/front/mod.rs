//! The front end, from text to a core program: [`load`], [`syntax`], [`names`], [`types`] and [`lower`], in that order.
//! [`compile`] runs them all. [`pgcl`] first becomes the text of a Prex file.

pub mod claim;
pub mod compile;
pub mod load;
pub mod lower;
pub mod names;
pub mod pgcl;
pub mod syntax;
pub mod types;
