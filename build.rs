//! Rebuilds the crate when a program is added to those inside the binary.

fn main() {
    println!("cargo::rerun-if-changed=programs");
}
