//! Turns answers into text, JSON, CSV, SVG and HTML. Nothing here reads or writes a file or a terminal.

pub mod html;
pub mod json;
pub mod layout;
pub mod number;
pub mod plot;
mod scale;
pub mod statistics;
pub mod style;
pub mod sweep;
pub mod table;
pub mod text;
pub mod witness;
